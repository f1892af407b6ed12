"""The class that users call for the panel ARDL."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Annotated, Literal, cast

import numpy as np

from panelcoint_sm import _checks
from panelcoint_sm._text import counted, listing
from panelcoint_sm._typing import Bools, Ints
from panelcoint_sm.base.options import common as option
from panelcoint_sm.base.options.declaration import declared
from panelcoint_sm.base.options.variable_names import check_names, named
from panelcoint_sm.base.screening import MIN_PERIODS, without_variation
from panelcoint_sm.base.summary.specification import describe_terms
from panelcoint_sm.estimators.ardl.estimates import describe
from panelcoint_sm.estimators.ardl.formula import ADVICE, find_lag_or_difference, formula_notes
from panelcoint_sm.estimators.ardl.procedure import SYSTEMS, ARDLProcedure, best_orders
from panelcoint_sm.estimators.ardl.results import PanelARDLResults
from panelcoint_sm.estimators.base import CovType, PanelEstimator
from panelcoint_sm.estimators.dynamics.bootstrap import Estimator
from panelcoint_sm.estimators.dynamics.regression import DynamicRegression, Orders, Setting
from panelcoint_sm.estimators.dynamics.specification import (
    has_common_differences,
    system_regression,
)
from panelcoint_sm.estimators.estimates import Estimates
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.kernels.regression import COLLINEAR, least_squares, sum_of_squares
from panelcoint_sm.panel.arrays import TERMS
from panelcoint_sm.panel.break_dates import check_known, known_periods
from panelcoint_sm.panel.data import Panel
from panelcoint_sm.panel.formula.syntax import with_tilde

_CRITERIA = ("aic", "bic")
_DEFAULT_MAX_LAGS = 3
_FEWEST_FOR_MEANS = 3


def _check_order(name: str, value: object) -> object:
    if isinstance(value, str) and value in _CRITERIA:
        return value
    lags = list(value) if isinstance(value, tuple | list) else []
    are_counts = all(_checks.is_integer(lag) and 0 <= lag <= 10**6 for lag in lags)
    if len(lags) > 1 and are_counts and lags[0] >= 1:
        return tuple(map(int, lags))
    raise SpecificationError(
        f"{name}={value!r} is not valid. Use a pair (p, q), with p at least 1 and q at least 0; "
        "or (p, q1, q2, ...), with a q for each regressor; or 'aic' or 'bic'."
    )


@declared
class PanelARDL(PanelEstimator):
    r"""Long-run slopes and the speed of adjustment, where y follows x gradually.

    .. math::

        \Delta y_{it} = \phi_i (y_{i,t-1} - \theta' x_{it})
            + \sum_{j=1}^{p-1} \lambda_{ij} \Delta y_{i,t-j}
            + \sum_{j=0}^{q-1} \delta_{ij}' \Delta x_{i,t-j} + \mu_i + e_{it}

    The regressors may be I(1), I(0) or mixed. The result's ``params`` is :math:`\theta`, and its
    ``adjustment`` the mean :math:`\phi_i`. By default ``fit`` bootstraps, as the published
    standard errors are far too small in short panels.

    With the formula ``"q ~ 1"`` it is an autoregression of one variable, such as a relation with a
    known vector. There are then no slopes, and the result is about the speed and the half-life.

    References
    ----------
    Pesaran, M. H., Y. Shin and R. P. Smith (1999). Pooled Mean Group Estimation of Dynamic
    Heterogeneous Panels. Journal of the American Statistical Association 94, 621-634.

    Blackburne, E. F. and M. W. Frank (2007). Estimation of Nonstationary Heterogeneous Panels.
    Stata Journal 7, 197-208.

    Chudik, A., M. H. Pesaran and R. P. Smith (2023). Revisiting the Great Ratios Hypothesis.
    Oxford Bulletin of Economics and Statistics 85, 1023-1047.

    Examples
    --------
    >>> import panelcoint_sm as pc
    >>> data = pc.simulation.Economic("slow").sample(25, 40)
    >>> result = pc.PanelARDL("y ~ x", data).fit(reps=99)
    >>> lower, upper = result.conf_int().loc["x"]
    >>> lower < 1 < upper
    True
    """

    method: Annotated[
        Literal["pmg", "mg", "weighted_mg", "bewley", "dfe", "system", "system_mg"],
        'The pooled mean group, "pmg", has one long run for all entities. With "mg", the mean '
        'group, each has its own. "weighted_mg" gives less weight to the imprecise ones among '
        'those. "bewley", the pooled Bewley estimator, has the model of "pmg" but needs no '
        'iteration. With "dfe", dynamic fixed effects, all have one short run too. "system" is the '
        "pooled mean group with equations for the integrated regressors, which may adjust too. "
        '"system_mg" is the weighted mean group of such systems.',
    ] = "pmg"
    order: Annotated[
        tuple[int, ...] | Literal["aic", "bic"],
        "(p, q): the lags of y and of x, in levels. (p, q1, q2, ...) gives each long-run regressor "
        'its own, in the order of ``exog_names``. "aic" and "bic" choose one pair for all '
        "entities.",
        _check_order,
    ] = (1, 1)
    max_lags: Annotated[
        int | None,
        'The largest p and q that "aic" or "bic" may choose. By default 3, or fewer in a short '
        "panel.",
        partial(_checks.count, rules=(None,), minimum=1),
    ] = None
    average_lags: Annotated[
        int | None,
        "Allow for common factors by the cross-section means of y and x, with this many lags of "
        "them (CS-ARDL). By default there are no means.",
    ] = None
    trend: option.Trend = "c"
    shift: option.KnownShift = None
    break_dates: option.BreakDates = None
    time_effects: option.TimeEffects = False
    short_run_only: Annotated[
        str | Sequence[str] | None,
        "Regressors of the formula that have no long-run slope, such as dummies. They enter the "
        "equation for the change in y as they are, without lags, like EViews' fixed regressors.",
        check_names,
    ] = None

    default_cov_type = "bootstrap"
    _results = PanelARDLResults

    def _check_together(self) -> None:
        super()._check_together()
        if self.time_effects and self.average_lags is not None:
            raise SpecificationError(
                "time_effects=True would remove the means that average_lags uses. Leave out one."
            )

    def fit(
        self,
        cov_type: CovType | None = None,
        reps: int = 499,
        seed: int = 0,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> PanelARDLResults:
        return cast(PanelARDLResults, super().fit(cov_type, reps, seed, n_jobs, progress))

    def procedure(self) -> ARDLProcedure:
        """Return the estimator as a function of arrays, with its orders chosen for this data."""
        panel = self._panel
        sample, setting = self._arrays(panel), self._setting(panel)
        regression = DynamicRegression(sample, setting, self._orders(panel))
        system = None
        if self.method in SYSTEMS and panel.exog_names:
            system = system_regression(sample, setting, self._min_lags(panel))
        return ARDLProcedure(self.method, regression, system)

    @property
    def _required_orders(self) -> Orders:
        """The orders that every entity must have room for: those given, or else ``max_lags``."""
        if isinstance(self.order, tuple):
            return Orders.from_order(self.order, self.average_lags)
        return Orders(self.max_lags or 1, self.max_lags or 1, self.average_lags)

    @property
    def _short_run_names(self) -> list[str]:
        names = self.short_run_only or []
        return [names] if isinstance(names, str) else list(dict.fromkeys(names))

    def _n_coefficients(self, orders: Orders, n_regressors: int) -> int:
        """Count the coefficients in an entity's unrestricted regression with these orders."""
        k = n_regressors - len(self._short_run_names)
        each_break = self.breaks.n_switching(k) + orders.p
        count = len(TERMS[self.trend]) + self.breaks.n_known * each_break
        count += 1 + n_regressors + len(orders.difference_terms(range(k)))
        if orders.average_lags is not None:
            count += (1 + k) * (1 + orders.average_lags)
        return count

    def _is_long_enough(self, nobs: Ints, n_regressors: int) -> Bools:
        orders = self._required_orders
        df_resid = nobs - orders.lost - self._n_coefficients(orders, n_regressors)
        return (nobs >= MIN_PERIODS) & (df_resid >= 3)

    def _length_depends_on(self, n_regressors: int) -> str:
        demands = [f"order={self.order!r}"]
        if self.order in _CRITERIA and self.max_lags:
            demands.append(f"max_lags={self.max_lags}")
        if self.average_lags is not None:
            demands.append(f"average_lags={self.average_lags}")
        if self.breaks.n_known:
            demands.append(counted(self.breaks.n_known, "break"))
        return f"{', '.join(demands)} and {counted(n_regressors, 'regressor')}"

    def _read_as(self) -> str:
        return with_tilde(self.formula)

    def _screen(self, panel: Panel) -> Panel:
        names = self._long_run_part(panel).exog_names
        if panel.exog_names and not names:
            raise SpecificationError(
                "short_run_only names every regressor. Leave at least one for the long run."
            )
        if isinstance(self.order, tuple) and len(self.order) not in (2, 1 + len(names)):
            raise SpecificationError(
                f"order={self.order!r} has lags for {len(self.order) - 1} regressors, but the long "
                f"run has {len(names)}: {listing(names, 20)}. Give one q for all, or one for each."
            )
        return super()._screen(panel)

    def _long_run_part(self, panel: Panel) -> Panel:
        """Return the panel without the regressors that are in the short run only."""
        kept = ~named("short_run_only", self._short_run_names, panel.exog_names)
        names = list(np.array(panel.exog_names, dtype=object)[kept])
        arrays = replace(panel.arrays, x=panel.arrays.x[:, kept])
        return replace(panel, arrays=arrays, exog_names=names)

    def _unusable_entities(self, panel: Panel) -> dict[int, str]:
        problems = self._singular_entities(panel)
        if len(problems) == len(panel.entities) and (sentence := find_lag_or_difference(panel)):
            raise SpecificationError(f"{sentence} {ADVICE}")
        return problems

    def _singular_entities(self, panel: Panel) -> dict[int, str]:
        """Return the entities whose regression is collinear or fits exactly, with the reason."""
        long_run = self._long_run_part(panel)
        trend = self.trend == "ct"
        if problems := without_variation(long_run, trend=trend, time_effects=self.time_effects):
            return problems
        orders = self._required_orders
        sample = self._arrays(panel)
        self._check_dates(panel, orders)
        if self.average_lags is not None:
            _check_means(long_run)
        setting = self._setting(panel)
        columns = DynamicRegression(sample, setting, orders).columns(sample)
        n_others = columns.terms.shape[1] + columns.dynamics.shape[1]
        dy = columns.differences[:, 0]
        fit = least_squares(columns.unrestricted, dy)
        is_identified, levels_identified = np.split(fit.identified, [n_others], axis=1)
        first = n_others - len(setting.short_run_only)
        for column, k in enumerate(setting.short_run_only, start=first):
            if not is_identified[:, column].any():
                raise SpecificationError(
                    f"{panel.exog_names[k]} is constant, or repeats other terms of the model, in "
                    "every entity. PanelARDL adds a constant, lags and differences itself. Leave "
                    "it out."
                )
        lacking = columns.levels.any(axis=2) & ~levels_identified
        exact = ~(sum_of_squares(fit.residuals) > COLLINEAR * sum_of_squares(dy))
        problems = dict.fromkeys(np.flatnonzero(exact).tolist(), "is fitted exactly")
        within = " within a regime, or" if self.breaks.in_slopes else ""
        reason = (
            f"has a variable that is constant or collinear{within} with its own changes or the "
            "other terms of its regression"
        )
        return problems | dict.fromkeys(np.flatnonzero(lacking.any(axis=1)).tolist(), reason)

    def _check_dates(self, panel: Panel, orders: Orders) -> None:
        """Raise an error if a known break leaves a regime too short for these orders."""
        shortest = self.breaks.n_switching(len(self._long_run_part(panel).exog_names)) + orders.p
        known = known_periods(self.breaks.known, panel)
        check_known(known, panel.arrays.shorten(orders.lost, 0), shortest, panel)

    def _setting(self, panel: Panel) -> Setting:
        is_short_run = named("short_run_only", self._short_run_names, panel.exog_names)
        setting = super()._setting(panel)
        return setting._replace(
            has_slope=~is_short_run,
            has_means=self.average_lags is not None,
            short_run_only=tuple(np.flatnonzero(is_short_run).tolist()),
        )

    def _largest_orders(self, panel: Panel) -> Orders:
        """Return the largest orders for a criterion. By default they use at most half of T."""
        nobs = panel.arrays.nobs
        for max_lags in range(1 if self.max_lags else _DEFAULT_MAX_LAGS, 1, -1):
            orders = Orders(max_lags, max_lags, self.average_lags)
            used = orders.lost + self._n_coefficients(orders, len(panel.exog_names))
            if (used <= nobs / 2).all():
                try:
                    self._check_dates(panel, orders)
                except SpecificationError:  # A break is too near the start of this shorter sample.
                    continue
                return orders
        return self._required_orders

    def _orders(self, panel: Panel) -> Orders:
        if isinstance(self.order, tuple):
            return self._required_orders
        sample, max_lags = self._arrays(panel), self._largest_orders(panel).p
        return best_orders(sample, self._setting(panel), max_lags, self.average_lags, self.order)

    def _min_lags(self, panel: Panel) -> int:
        return max(self._orders(panel).order) - 1

    def _estimator(self, panel: Panel, estimates: Estimates) -> Estimator:
        return replace(self.procedure(), start=estimates.slopes)

    def _estimates(self, panel: Panel, cov_type: CovType | None) -> Estimates:
        procedure = self.procedure()
        orders = procedure.regression.orders
        lags = f"ARDL{orders.order}" if panel.exog_names else f"AR({orders.p})"
        if isinstance(self.order, str):
            lags += f", by {self.order.upper()} from at most {self._largest_orders(panel).p}"
        specification = {
            "Deterministic": describe_terms(self.trend, time_effects=self.time_effects),
            "Breaks": self.breaks.describe(procedure.regression.setting.dates),
            "Lags": lags,
        }
        if self.average_lags is not None:
            means = counted(self.average_lags, "lag")
            specification["Common factors"] = f"cross-section means, {means}"
        estimates = describe(
            panel, procedure, self.exog_names, cov_type, time_effects=self.time_effects
        )
        notes = formula_notes(panel, procedure.regression.setting.has_slope) + estimates.notes
        if self.max_lags is not None and self.order not in _CRITERIA:
            notes.append("max_lags has no effect unless order is 'aic' or 'bic'.")
        specification |= estimates.specification
        return replace(estimates, specification=specification, notes=notes)


def _check_means(panel: Panel) -> None:
    """Raise an error unless the slopes can be told from those of the cross-section means."""
    sample = panel.arrays
    if len(sample.y) < _FEWEST_FOR_MEANS:
        raise SpecificationError(
            f"average_lags needs at least {_FEWEST_FOR_MEANS} entities for its cross-section "
            f"means, and the panel has {len(sample.y)}. Leave it out."
        )
    if (is_common := has_common_differences(sample)).any():
        names = np.array(panel.exog_names, dtype=object)[is_common]
        raise SpecificationError(
            f"{listing(names)} changes alike in all entities, so its slope cannot be told from "
            "the cross-section means'. Leave out either it or average_lags."
        )
