"""The panel Gregory-Hansen test: section 3 of Banerjee and Carrion-i-Silvestre (2006)."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from types import MappingProxyType
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from panelcoint_sm import _checks
from panelcoint_sm._text import counted, listing
from panelcoint_sm._typing import Bools, Degenerate, Floats, Gaps, Ints, LagRule, Shift, Tail
from panelcoint_sm.base.options import SHIFTS, BreakOptions, LagOptions
from panelcoint_sm.base.results import Findings
from panelcoint_sm.base.screening import FEWEST_PERIODS, fitted_exactly
from panelcoint_sm.base.wording import describe_terms, time_effects_notes
from panelcoint_sm.cointegration.base import (
    CointegrationTest,
    hypotheses,
    model_number,
)
from panelcoint_sm.cointegration.levels import LevelRegression, untabulated
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.inference.distributions import NORMAL, Distribution, table_rows, tabulated
from panelcoint_sm.inference.nulls import UnitRootNull
from panelcoint_sm.inference.procedure import Outcome, Procedure
from panelcoint_sm.kernels.adf import ADF, adf
from panelcoint_sm.kernels.breaks import BreakDesign, BreakSearch, Window
from panelcoint_sm.kernels.moving_break import most_stationary_dates
from panelcoint_sm.kernels.regression import least_squares, orthonormal_basis
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.panel.break_dates import labelled_dates
from panelcoint_sm.panel.data import Panel

_MOST_PRODUCTS = 5e7  # Held at once, for one entity.
_SHORTEST_SURFACE = 30  # Table 2 was fitted from this T on.
_LENGTH_QUANTILES = (0.125, 0.375, 0.625, 0.875)  # Of the entities, at which moments are simulated.
_SIMULATED_CELLS, _FEWEST_SIMULATED, _MOST_SIMULATED = 100_000, 100, 1500  # For each of those.
_TABULATED_TRIMS = (0, 0.15)  # For one series: the panel paper's, and Gregory and Hansen's.


@dataclass(frozen=True, kw_only=True)
class GregoryHansenOptions:
    trend: str
    breaks: BreakOptions
    model: int
    lags: LagOptions
    moments: str
    time_effects: bool

    def switches(self, n_regressors: int) -> Bools:
        """Which of the constant, the trend and the regressors have a coefficient per regime."""
        trend = [self.breaks.in_trend] * (self.trend == "ct")
        return np.array([True, *trend, *[self.breaks.in_slopes] * n_regressors])


class BrokenFit(NamedTuple):
    """The regression at some dates, and the ADF regression of its residuals."""

    dates: Ints
    residuals: Floats
    test_regression: ADF


@dataclass(frozen=True)
class GregoryHansenOutcome(Outcome):
    by_t: BrokenFit
    by_rho: BrokenFit


class GregoryHansenProcedure(Procedure[GregoryHansenOutcome]):
    """Equations (8) to (10) for these regressors."""

    tails: Mapping[str, Tail] = MappingProxyType({"t": "left", "rho": "left"})

    def __init__(self, options: GregoryHansenOptions, arrays: PanelArrays) -> None:
        self.options = options
        self.regression = LevelRegression(arrays, options.trend, options.time_effects)
        sample = self.sample = self.regression.sample
        n, k, _ = sample.x.shape
        self.lags = options.lags.choice(sample.nobs)
        self.window = Window.truncated(sample.nobs, options.breaks.trim, shortest=2)
        if (sample.nobs * (self.lags.order + 2 * k + 5.0) ** 2).max() > _MOST_PRODUCTS:
            raise SpecificationError(
                f"The search over dates is too large: T (lags + 2 K + 5)^2 is over "
                f"{_MOST_PRODUCTS:.0e} with {options.lags.demand()}. Use fewer lags or periods."
            )
        self.untabulated = untabulated(k)
        self.table_trim = min(_TABULATED_TRIMS, key=lambda trim: abs(trim - options.breaks.trim))

        switches = options.switches(k)
        self.switching = int(switches.sum())
        self.basis = orthonormal_basis(
            self.regression.columns[:, np.argsort(~switches, kind="stable")]
        )
        # Each regime is measured from its outer end, where it may have only two observations.
        self.before, self.after = self.basis.copy(), self.basis.copy()
        moving, inside = slice(1, self.switching), sample.observed[:, None]
        self.before[:, moving] -= self.basis[:, moving, :1] * inside
        self.after[:, moving] -= self.basis[np.arange(n), moving, sample.nobs - 1, None] * inside

    def run(self, y: Floats) -> GregoryHansenOutcome:
        sample = self.sample
        unbroken = least_squares(self.basis, self.regression.centred(y)).residuals
        before, after = (np.hstack([x, unbroken[:, None]]) for x in (self.before, self.after))
        dates = most_stationary_dates(
            before, after, self.switching, sample.nobs, self.window, self.lags
        )
        # The search only finds the dates: a fit of its own is more precise when a break is huge.
        by_t, by_rho = (self._fit(unbroken, own) for own in dates.T)
        with np.errstate(divide="ignore", invalid="ignore"):
            # The published moments are for T rho, without the text's division by the lag sum.
            ratio, bias = by_t.test_regression.t_ratio, sample.nobs * by_rho.test_regression.rho
        units = np.column_stack([ratio, bias])
        statistics = values = units.mean(axis=0)
        if len(y) > 1 and not self.untabulated:
            mean, variance = self._moments()
            statistics = (units.sum(axis=0) - mean) / np.sqrt(variance)

        steps, changes = sample.difference(y), sample.difference(by_t.residuals)
        steps[np.arange(len(y)), by_t.dates - 1] = 0  # A jump says nothing of the fit elsewhere.
        exact = fitted_exactly(steps, changes, changes, by_t.test_regression.residuals)
        exact |= (by_t.test_regression.information == 0) | ~steps.any(axis=1)
        return GregoryHansenOutcome(values, statistics, units, exact, by_t, by_rho)

    def null(self, outcome: GregoryHansenOutcome) -> UnitRootNull:
        """The draws keep the breaks that the regression in differences shows, by BIC.

        The paper's null has none, but integrated errors with a break look stationary to the test.
        """
        sample, columns = self.sample, self.regression.changes
        switches = self.options.switches(sample.x.shape[1])[1:]
        design = BreakDesign(columns.compress(switches, 1), columns.compress(~switches, 1))
        changes, n = sample.difference(sample.y), sample.nobs - 1
        dates = BreakSearch(self.window, 1).minimise(design, changes)
        dates *= design.supports(changes, dates, n)[:, None]
        return UnitRootNull(sample, design.with_dummies(dates), self.options.time_effects)

    def distributions(self, outcome: GregoryHansenOutcome) -> list[Distribution]:
        n = len(self.sample.y)
        if n == 1:
            return self._unit_distributions(self.table_trim)
        if self.has_published_lags:
            return [NORMAL, NORMAL]
        # The statistics stay as the paper standardises them, and their distribution is moved.
        mean, variance = n * _simulated_moments(self._case())
        published_mean, published_variance = self._moments()
        centres = (mean - published_mean) / np.sqrt(published_variance)
        spreads = np.sqrt(variance / published_variance)
        return [
            Distribution(NORMAL.scores, centre + spread * NORMAL.quantiles)
            for centre, spread in zip(centres, spreads, strict=True)
        ]

    @property
    def has_published_lags(self) -> bool:
        """Table 1 is for no lags, and Table 2 for the default rule."""
        lags = self.lags
        if self.options.moments == "asymptotic":
            return not lags.order.any()
        return (lags.rule, lags.alpha) == ("t-stat", 0.1) and bool((lags.order == 5).all())

    def _case(self) -> "_Case":
        options, lags = self.options, self.options.lags
        lengths = np.quantile(self.sample.nobs, _LENGTH_QUANTILES, method="nearest")
        return _Case(
            trend=options.trend,
            shift=str(options.breaks.shift),
            trim=options.breaks.trim,
            lags=(lags.lags, lags.max_lags, lags.lag_alpha),
            n_regressors=self.sample.x.shape[1],
            lengths=tuple(lengths.tolist()),
        )

    def unit_probabilities(self, outcome: GregoryHansenOutcome) -> Floats:
        pairs = zip(self._unit_distributions(self.table_trim), outcome.units.T, strict=True)
        return np.column_stack([distribution.cdf(values) for distribution, values in pairs])

    def split(self, before: Floats, after: Floats, dates: Ints) -> Floats:
        """The switching columns of each regime, then the shared ones."""
        late = np.arange(before.shape[2]) >= dates[:, None, None]
        s = self.switching
        return np.hstack([before[:, :s] * ~late, after[:, :s] * late, before[:, s:]])

    def _fit(self, unbroken: Floats, dates: Ints) -> BrokenFit:
        residuals = least_squares(self.split(self.before, self.after, dates), unbroken).residuals
        return BrokenFit(dates, residuals, adf(residuals, self.sample.nobs, self.lags, False))

    def _moments(self) -> Floats:
        """The means and variances of t and rho, summed over the entities."""
        model, nobs, k = str(self.options.model), self.sample.nobs, self.sample.x.shape[1]
        if self.options.moments == "asymptotic" and model == "6":
            # Table 1 is wrong here: it agrees with neither Table 2 nor a simulation.
            grid = np.linspace(0.0005, 0.9995, 1000)
            draws = np.array([own.ppf(grid) for own in self._unit_distributions(trim=0)])
            total = np.column_stack([draws.mean(axis=1), draws.var(axis=1)]) * len(nobs)
        elif self.options.moments == "asymptotic":
            total = table_rows("gregory_hansen_moments", model, str(k))[0] * len(nobs)
        else:
            rows = table_rows("gregory_hansen_surfaces", model)
            terms = k ** rows[:, 0] / np.maximum(nobs, _SHORTEST_SURFACE)[:, None] ** rows[:, 1]
            total = terms.sum(axis=0) @ rows[:, 2:]
        return total.reshape(2, 2).T

    def _unit_distributions(self, trim: float) -> list[Distribution]:
        key = str(self.options.model), str(self.sample.x.shape[1]), f"{trim:g}"
        return [tabulated("gregory_hansen_quantiles", *key, name, nobs=1) for name in self.tails]


class _Case(NamedTuple):
    """All that an entity's null distribution depends on."""

    trend: str
    shift: str
    trim: float
    lags: tuple[Any, int | None, float]
    n_regressors: int
    lengths: tuple[int, ...]


@lru_cache(maxsize=256)
def _simulated_moments(case: _Case) -> Floats:
    """The mean and variance (2, 2) of an entity's t and rho, for independent random walks."""
    options = GregoryHansenOptions(
        trend=case.trend,
        breaks=BreakOptions(case.shift, 1, case.trim, False, 0),
        model=model_number(case.trend, case.shift),
        lags=LagOptions(*case.lags, usual_maximum=5),
        moments="finite_sample",
        time_effects=False,
    )
    rng, units = np.random.default_rng(2006), []
    for length in case.lengths:
        n = int(np.clip(_SIMULATED_CELLS // length, _FEWEST_SIMULATED, _MOST_SIMULATED))
        walks = rng.standard_normal((n, 1 + case.n_regressors, length)).cumsum(axis=2)
        arrays = PanelArrays.from_grid(walks[:, 0], walks[:, 1:])
        units.append(GregoryHansenProcedure(options, arrays).run(arrays.y).units)
    return np.mean([[own.mean(axis=0), own.var(axis=0, ddof=1)] for own in units], axis=0)


class PanelGregoryHansenTest(CointegrationTest[GregoryHansenProcedure]):
    r"""A test of no cointegration against cointegration with one break in each entity.

    With :math:`D_{it} = 1` after entity i's break at :math:`b_i`, the widest model is

    .. math::

        y_{it} = \mu_i + \beta_i t + \theta_i D_{it} + \gamma_i (t - b_i) D_{it}
                 + x_{it}'\delta_i + D_{it} x_{it}'\kappa_i + e_{it}.

    The null hypothesis is that :math:`e_{it}` has a unit root for every entity. ``t`` and
    ``rho`` average each entity's lowest ADF t-ratio and normalised bias over the dates, and
    reject in the left tail. With one entity this is Gregory and Hansen's (1996) test.

    Parameters
    ----------
    formula : str
        Such as ``"y ~ x1 + np.log(x2)"``.
    data : DataFrame or linearmodels PanelData
        On an (entity, time) MultiIndex, or with ``entity`` and ``time`` naming its columns.
    trend : {"c", "ct"}
        A constant for each entity, or a constant and a trend.
    shift : {"level", "trend", "regime", "full"}
        What breaks: the constant, and with it the trend, the slopes, or both.
    trim : float
        The share of an entity's sample kept clear at its ends. The published moments are for
        0; Gregory and Hansen use 0.15.
    lags : int or {"t-stat", "auto", "aic", "bic"}
        In the ADF regression. A rule chooses again at each date.
    max_lags : int or None
        The most that may be chosen. None is the "auto" number.
    lag_alpha : float
        The two-sided level of the "t-stat" rule.
    moments : {"finite_sample", "asymptotic"}
        Standardise by the response surfaces of the paper's Table 2, or by its Table 1.
    time_effects : bool
        Whether to subtract each period's cross-section mean first.
    entity, time, gaps, degenerate
        As for `PanelLMCointegration`.

    References
    ----------
    Banerjee, A. and J. L. Carrion-i-Silvestre (2006). Cointegration in Panel Data with Breaks
    and Cross-Section Dependence. Working paper, section 3.

    Gregory, A. W. and B. E. Hansen (1996). Residual-Based Tests for Cointegration in Models with
    Regime Shifts. Journal of Econometrics 70, 99-126.

    Examples
    --------
    >>> import panelcoint_sm as pc
    >>> data = pc.datasets.load_ppp()
    >>> formula = "log_exchange_rate ~ log_relative_price"
    >>> pc.PanelGregoryHansenTest(formula, data, shift="regime").fit().break_dates.shape
    (20, 1)
    """

    _options: GregoryHansenOptions

    def __init__(
        self,
        formula: str,
        data: Any,
        *,
        trend: Literal["c", "ct"] = "c",
        shift: Shift = "level",
        trim: float = 0.0,
        lags: int | LagRule = "t-stat",
        max_lags: int | None = 5,
        lag_alpha: float = 0.1,
        moments: Literal["finite_sample", "asymptotic"] = "finite_sample",
        time_effects: bool = False,
        entity: Hashable = None,
        time: Hashable = None,
        gaps: Gaps = "raise",
        degenerate: Degenerate = "raise",
    ) -> None:
        if shift is None:
            raise SpecificationError(
                "shift=None is not valid: this test has a break. Use PedroniTest, or one of "
                f"{listing(map(repr, SHIFTS))}."
            )
        self._options = GregoryHansenOptions(
            model=model_number(trend, shift),
            trend=trend,
            breaks=BreakOptions(shift, 1, trim, False, 0),
            lags=LagOptions(lags, max_lags, lag_alpha, usual_maximum=5),
            moments=_checks.choice("moments", moments, ("finite_sample", "asymptotic")),
            time_effects=_checks.flag("time_effects", time_effects),
        )
        super().__init__(formula, data, entity, time, time_effects, gaps, degenerate)

    def _fits(self, nobs: Ints, n_regressors: int) -> Bools:
        lags, switches = self._options.lags.choice(nobs).order, self._options.switches(n_regressors)
        coefficients = np.maximum(len(switches) + switches.sum(), lags + 1)
        return (nobs >= FEWEST_PERIODS) & (nobs - 1 - lags - coefficients >= 3)

    def _demands(self, n_regressors: int) -> str:
        options = self._options
        return (
            f"{options.lags.demand()}, shift={options.breaks.shift!r} and "
            f"{counted(n_regressors, 'regressor')}"
        )

    def _bind(self, panel: Panel) -> GregoryHansenProcedure:
        return GregoryHansenProcedure(self._options, panel.arrays)

    def _findings(
        self, panel: Panel, procedure: GregoryHansenProcedure, outcome: GregoryHansenOutcome
    ) -> Findings:
        options, single = self._options, len(panel.entities) == 1
        fit, dates = outcome.by_t, outcome.by_t.dates[:, None]
        specification = {
            "Deterministic": describe_terms(options.trend, options.time_effects),
            "Breaks": f"{options.breaks.describe(dates)} (Model {options.model})",
            "Lags": options.lags.describe(procedure.lags, fit.test_regression.lags),
        }
        if not single and not procedure.untabulated:
            specification["Moments"] = options.moments.replace("_", "-")
            if (options.moments, options.model) == ("asymptotic", 6):
                specification["Moments"] += ", simulated: the paper's are wrong for Model 6"
        params = _params(panel, procedure, fit.dates)
        notes = [*_table_notes(procedure), *options.lags.notes()]
        if (unknown := params.isna().any(axis=1).to_numpy()).any():
            notes.append(
                "A regime is too short for its coefficients, or a regressor is constant in it, "
                f"for: {listing(panel.entities[unknown])}. The statistics are not affected, but "
                "those coefficients are NaN in params."
            )
        rho_dates = labelled_dates(outcome.by_rho.dates[:, None], procedure.sample, panel)
        return Findings(
            title=f"{'' if single else 'Panel '}Gregory-Hansen cointegration test",
            **hypotheses(panel, ", allowing for a break"),
            specification=specification,
            notes=[*notes, *time_effects_notes(panel, options.time_effects)],
            asymptotic_caution="These asymptotic p-values assume "
            + ("a long series" if single else "independent entities and no short-run dynamics")
            + ", and can be far off otherwise. Prefer inference='bootstrap'.",
            lags=fit.test_regression.lags,
            dates=dates,
            params=params,
            residuals=fit.residuals,
            unit_columns={
                "rho_break_date": rho_dates[1].array,
                "rho_lags": outcome.by_rho.test_regression.lags,
            },
        )


def _params(panel: Panel, procedure: GregoryHansenProcedure, dates: Ints) -> pd.DataFrame:
    """The coefficients of the first regime, then their changes."""
    regression, s = procedure.regression, procedure.switching
    switches = procedure.options.switches(len(panel.exog_names))
    order = np.argsort(~switches, kind="stable")
    columns = regression.columns[:, order]
    fit = least_squares(
        procedure.split(columns, columns, dates), regression.centred(procedure.sample.y)
    )
    coefficients = fit.coefficients.copy()
    for block in (slice(0, s), slice(s, 2 * s)):
        coefficients[~fit.identified[:, block].all(axis=1), block] = np.nan
    coefficients[~fit.identified[:, 2 * s :].all(axis=1)] = np.nan
    shared = coefficients[:, 2 * s :]
    old, new = (
        regression.in_original_units(np.hstack([own, shared])[:, order.argsort()])
        for own in (coefficients[:, :s], coefficients[:, s : 2 * s])
    )
    change = new - old
    if procedure.options.breaks.in_trend:
        change[:, 0] += change[:, 1] * dates  # The new trend is counted from the break.
    names = np.array([*regression.terms, *panel.exog_names], dtype=object)
    changes = ["break_1", *(f"break_1:{name}" for name in names[switches][1:])]
    return pd.DataFrame(np.hstack([old, change[:, switches]]), columns=[*names, *changes])


def _table_notes(procedure: GregoryHansenProcedure) -> list[str]:
    """Where this fit departs from the simulations behind the asymptotic p-values."""
    options, nobs = procedure.options, procedure.sample.nobs
    if procedure.untabulated:
        return []
    if len(nobs) == 1:
        trim = procedure.table_trim
        source, assumed = "table assumes", {f"{trim=:g}": options.breaks.trim == trim}
    elif not procedure.has_published_lags:
        theirs = "lags='t-stat'"
        if options.moments == "asymptotic":
            theirs = "lags=0"
        elif options.lags.lags == "t-stat":
            theirs = "lag_alpha=0.1" if (procedure.lags.order == 5).all() else "max_lags=5"
        return [
            f"The published moments assume {theirs}, unlike this fit. So the statistics are not "
            "standard normal, and their asymptotic p-values and critical values come from moments "
            "simulated for these lags."
        ]
    else:
        source, assumed = "published moments assume", {"trim=0": options.breaks.trim == 0}
        if options.moments == "finite_sample":
            assumed[f"at least {_SHORTEST_SURFACE} periods"] = nobs.min() >= _SHORTEST_SURFACE
        else:
            assumed["an infinite sample"] = False
    if all(assumed.values()):
        return []
    unmet = listing(name for name, holds in assumed.items() if not holds)
    return [
        f"The {source} {unmet}, unlike this fit, so the asymptotic p-values are only "
        "approximate. Bootstrap p-values do not depend on that."
    ]
