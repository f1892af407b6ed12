"""The result of the panel ARDL: the long run, the short run, and the way from one to the other."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from math import ceil
from typing import TYPE_CHECKING, Any, Protocol, cast, get_args

import numpy as np
import pandas as pd
from scipy.special import chdtrc, ndtr, ndtri

from panelcoint_sm import _checks
from panelcoint_sm._text import enumerated, format_pvalue
from panelcoint_sm._typing import Floats, Inference
from panelcoint_sm.base.results.common import Model
from panelcoint_sm.estimators.adjustment import adjusting, who_adjusts
from panelcoint_sm.estimators.ardl.contrasts import (
    GroupTest,
    Hausman,
    bootstrap_hausman,
    group_test,
    members_of,
)
from panelcoint_sm.estimators.ardl.estimates import ARDLEstimates
from panelcoint_sm.estimators.ardl.multipliers import cumulative_multipliers
from panelcoint_sm.estimators.ardl.procedure import SYSTEMS, ARDLProcedure
from panelcoint_sm.estimators.dynamics.bootstrap import Sampling
from panelcoint_sm.estimators.dynamics.regression import Orders
from panelcoint_sm.estimators.dynamics.system import DynamicModel
from panelcoint_sm.estimators.estimates import Bootstrapped, Estimates
from panelcoint_sm.estimators.results import PanelEstimationResults
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.inference.half_life import HalfLife, grid_bootstrap
from panelcoint_sm.kernels.half_lives import half_life
from panelcoint_sm.panel.data import Panel
from panelcoint_sm.panel.formula.spelling import spelled
from panelcoint_sm.parallel.blas import single_threaded_blas

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from panelcoint_sm.base.summary.formats import Table

# The methods for which Hausman's own statistic is defined. Each assumes more than the one before.
_EFFICIENCY = ["mg", "system", "pmg", "dfe"]


class ARDLModel(Model, Protocol):
    """What a result needs of `PanelARDL`."""

    method: str
    trend: str
    average_lags: int | None
    shift: str | None

    def procedure(self) -> ARDLProcedure: ...

    def dynamic_model(self) -> DynamicModel: ...


class PanelARDLResults(PanelEstimationResults):
    """The result of `PanelARDL`. It has all that `PanelEstimationResults` has.

    Attributes
    ----------
    params : Series
        The long-run slopes. ``unit_params`` are those of each entity's unrestricted regression.
    short_run, short_run_bse : Series
        The means over the entities, as published: "adjustment", the differences, then the terms.
    unit_short_run, unit_short_run_bse : DataFrame
        The same for each entity.
    adjustment, half_life : float
        The mean error-correction coefficient, and the periods in which y then corrects half of a
        deviation. Both are as published, without a correction for their bias.
    unit_adjustment, unit_half_life : Series
        A half-life is infinite if the entity does not adjust.
    adjustment_corrected : float or None
        With the bootstrap, ``adjustment`` minus its bias. Least squares finds it too fast.
    order : tuple
        (p, q), or (p, q1, q2, ...) if the regressors' lags differ.
    llf : float
        The log likelihood.
    peaks : DataFrame
        For "pmg" and "system", the slopes and ``llf`` at each local maximum found, highest first.
    converged : bool
    resid, fittedvalues : Series
        Of the regression of y on its past and on x, and not of the long-run relation alone.
    """

    _stored = (
        *("short_run", "short_run_bse", "unit_short_run", "unit_short_run_bse"),
        *("adjustment_corrected", "order", "llf", "peaks", "converged"),
        *("_published_covariance", "_dynamic_covariance"),
    )
    _transient = ("_time_effects",)

    def __init__(
        self, model: Model, panel: Panel, estimates: Estimates, draws: Bootstrapped | None
    ) -> None:
        super().__init__(model, panel, estimates, draws)
        ardl = cast(ARDLEstimates, estimates)
        means = spelled(ardl.short_run.index, model.formula)
        each = spelled(ardl.unit_short_run.columns, model.formula)
        self.short_run = ardl.short_run.set_axis(means)
        self.short_run_bse = ardl.short_run_bse.set_axis(means)
        self.unit_short_run = ardl.unit_short_run.set_axis(each, axis=1)
        self.unit_short_run_bse = ardl.unit_short_run_bse.set_axis(each, axis=1)
        self.order = ardl.order
        self.llf = ardl.llf
        self.peaks = ardl.optima
        self.converged = ardl.converged
        self._published_covariance = ardl.published_covariance
        self._dynamic_covariance = ardl.dynamic_covariance
        self._time_effects = ardl.removed_effects
        self.adjustment_corrected: float | None = None
        if draws is None:
            return
        self.adjustment_corrected = self.adjustment - draws.resampled.speed_bias
        y = self.speeds.index[1]
        if regressors := [name for name in adjusting(self.speeds) if name != y]:
            verb = "adjusts" if len(regressors) == 1 else "adjust"
            note = (
                f"{enumerated(regressors)} {verb} to deviations from the long run. So the "
                f"adjustment coefficient and the response do not describe {y} alone. See the "
                "attribute speeds."
            )
            if self._method not in SYSTEMS:
                better = "system" if estimates.is_pooled else "system_mg"
                note += f" That biases this estimator too. Prefer method={better!r}."
            self.notes.insert(0, note)

    @property
    def adjustment(self) -> float:
        return float(self.short_run.iloc[0])

    @property
    def half_life(self) -> float:
        return self._half_life(self.short_run.to_numpy())

    @property
    def unit_adjustment(self) -> pd.Series:
        return self.unit_short_run.iloc[:, 0]

    @property
    def unit_half_life(self) -> pd.Series:
        values = [self._half_life(row) for row in self.unit_short_run.to_numpy()]
        return pd.Series(values, self.unit_short_run.index, name="half_life")

    def half_life_interval(
        self, alpha: float = 0.05, reps: int = 499, seed: int = 0
    ) -> tuple[float, float]:
        """Return a 1 - ``alpha`` interval (lower, upper) for the half-life, in periods.

        It is valid near a unit root, and the upper end is infinite if it cannot be ruled out that
        deviations are permanent. It need not contain ``half_life``, which is biased downwards.

        The method is Hansen's (1999) grid bootstrap, with ``reps`` draws at each speed. It lets the
        slopes differ between entities, whatever ``method`` is, and assumes that y alone adjusts.
        """
        return self.half_life_unbiased(alpha, reps, seed)[1:]

    def half_life_unbiased(self, alpha: float = 0.05, reps: int = 499, seed: int = 0) -> HalfLife:
        """Return (estimate, lower, upper): a median-unbiased half-life, and its interval."""
        alpha = _checks.share("alpha", alpha)
        sampling = Sampling.checked(reps, seed, None, None)
        if alpha * (sampling.reps + 1) < 2:
            raise SpecificationError(
                f"reps={reps} is too few for alpha={alpha:g}. Use at least {ceil(2 / alpha) - 1:,}."
            )
        with single_threaded_blas():
            regression = self._ardl.procedure().regression
            model, unit_root = regression.given_x(), regression.without_adjustment()
            return grid_bootstrap(model, unit_root, alpha, sampling.reps, sampling.seed)

    def hausman(
        self,
        other: PanelARDLResults,
        inference: Inference | None = None,
        reps: int = 499,
        seed: int = 0,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> Hausman:
        """Test whether this fit and ``other``, by another method, have the same long run.

        A small p-value speaks against the more restrictive method, such as "pmg" beside "mg".

        Parameters
        ----------
        other : PanelARDLResults
            A fit of the same model to the same data.
        inference : {"asymptotic", "bootstrap"}, optional
            The first is Hausman's statistic with the published covariances, whatever ``cov_type``
            is. It exists only if their difference is positive definite. The second always exists,
            and allows for dependence between entities and for the estimators' bias. The default is
            the first where it exists. The result's ``inference`` says which was used.
        reps, seed, n_jobs, progress
            For the bootstrap, as in ``fit``.
        """
        _checks.choice("inference", inference, (*get_args(Inference), None))
        sampling = Sampling.checked(reps, seed, n_jobs, progress)
        self._require_slopes()
        self._check_comparable(other)
        if inference != "bootstrap" and (test := self._textbook_hausman(other)):
            return test
        if inference == "asymptotic":
            raise SpecificationError(
                f"Hausman's statistic does not exist for {self._method!r} and {other._method!r} "
                "here, because neither has the smaller covariance. Use inference='bootstrap'."
            )
        pair = sorted((fit._ardl.procedure() for fit in (self, other)), key=lambda p: p.method)
        with single_threaded_blas():
            return bootstrap_hausman(self._ardl.dynamic_model(), pair, sampling)

    def group_test(
        self,
        groups: Mapping[Hashable, Hashable] | pd.Series,
        reps: int = 499,
        seed: int = 0,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> GroupTest:
        """Test whether groups of entities, such as rich and poor countries, have the same slopes.

        Each group is estimated on its own, by this fit's method. The p-value is from the bootstrap,
        and allows for dependence within and between the groups.

        Parameters
        ----------
        groups : mapping or Series
            Each entity's group. A Series may be on the entities, or be a column of the data.
        reps, seed, n_jobs, progress
            As in ``fit``.
        """
        sampling = Sampling.checked(reps, seed, n_jobs, progress)
        self._require_slopes()
        members = members_of(groups, self.panel.entities)
        model = self._ardl
        with single_threaded_blas():
            return group_test(
                model.dynamic_model(), model.procedure(), members, self.params.index, sampling
            )

    def response(
        self, slope: str | None = None, periods: int = 20, alpha: float = 0.05
    ) -> pd.DataFrame:
        """Return the cumulative multipliers: y's path after x rises by one for good in period 0.

        The columns are ``response``, and its 1 - ``alpha`` band in ``lower`` and ``upper``. The
        path is that of the mean coefficients, with ``adjustment_corrected`` if there are draws.
        ``slope`` names the regressor, by default the first.
        """
        name = self._slope_named(slope)
        periods = _checks.count("periods", periods, minimum=1, maximum=10_000)
        lower, upper = self.conf_int(alpha).loc[name]
        p = self.order[0]
        regressors = self._long_run_regressors
        variable = 1 + regressors[list(self.params.index).index(name) % len(regressors)]
        used = [
            0,
            *(1 + j for j, (v, _) in enumerate(self._difference_terms) if v in (0, variable)),
        ]
        short_run = self.short_run.fillna(0).to_numpy()[used]
        if self.adjustment_corrected is not None:
            if len(used) > p:  # The effect in period 0 stays as it was estimated.
                short_run[p] += self.adjustment_corrected * self._centre[name]
                short_run[p] -= self.adjustment * self.params[name]
            short_run[0] = self.adjustment_corrected
        critical = ndtri(1 - alpha / 2)
        multipliers, bse = cumulative_multipliers(
            slope=self._centre[name],
            slope_bse=(upper - lower) / 2 / critical,  # So that the band ends in the interval.
            short_run=short_run,
            covariance=self._dynamic_covariance[np.ix_(used, used)],
            p=p,
            periods=periods,
        )
        band = {"lower": multipliers - critical * bse, "upper": multipliers + critical * bse}
        return pd.DataFrame({"response": multipliers, **band}).rename_axis("period")

    def plot_response(
        self,
        slope: str | None = None,
        periods: int = 20,
        *,
        ax: Axes | None = None,
        fig: Figure | None = None,
        figsize: tuple[float, float] | None = None,
    ) -> Figure:
        """`response`, with its 95% band and the long run that it approaches."""
        from panelcoint_sm.base.plots.canvas import Target
        from panelcoint_sm.base.plots.series import plot_response

        name = self._slope_named(slope)
        return plot_response(
            self.response(name, periods), self._centre[name], name, Target(ax, fig, figsize)
        )

    def predict(self, exog: pd.DataFrame | None = None) -> pd.Series:
        """``fittedvalues``, or the same for the rows of a frame like the one that was fitted.

        Each is one period ahead, so the frame needs y too, and the periods before. Any
        ``common_terms`` keep their fitted values.
        """
        if exog is None:
            return super().predict()
        rows = self._rows(exog, needs_y=True)
        coefficients = self.unit_short_run.fillna(0).to_numpy()[rows.entity].T
        before = rows.earlier(rows.y, 1)
        regressors = self._long_run_regressors
        levels = np.vstack([rows.y, rows.x])
        differences = levels - rows.earlier(levels, 1)
        columns = [before - rows.long_run(self._unit_coefficients().to_numpy(), regressors)]
        columns += [
            rows.earlier(differences[variable], lag) for variable, lag in self._difference_terms
        ]
        columns += list(np.delete(rows.x, regressors, axis=0))
        dy = (coefficients[: len(columns)] * columns).sum(axis=0)
        return rows.labelled(before + dy + rows.terms(self.unit_terms, self.common_terms))

    @property
    def _ardl(self) -> ARDLModel:
        return cast(ARDLModel, self.model)

    @property
    def _method(self) -> str:
        return self._ardl.method

    @property
    def _difference_terms(self) -> list[tuple[int, int]]:
        """The (variable, lag) of the coefficients that follow "adjustment" in ``short_run``."""
        return Orders.from_order(self.order).difference_terms(self._long_run_regressors)

    def _check_comparable(self, other: object) -> None:
        if not isinstance(other, PanelARDLResults) or other._method == self._method:
            raise SpecificationError(
                "hausman needs the result of PanelARDL with another method, such as 'mg' for 'pmg'."
            )
        advice = "Fit both to the same formula and data, with the same options but for method."
        same_sample = self.nobs == other.nobs and self.panel.entities.equals(other.panel.entities)
        if not (same_sample and self.params.index.equals(other.params.index)):
            raise SpecificationError(
                f"These two fits differ in their slopes or their sample. {advice}"
            )
        ours, theirs = self._specified(), other._specified()
        for what in ours:
            if not np.array_equal(ours[what], theirs[what]):
                values = f" ({ours[what]} and {theirs[what]})" if np.ndim(ours[what]) < 2 else ""
                raise SpecificationError(f"These two fits differ in {what}{values}. {advice}")

    def _specified(self) -> dict[str, Any]:
        """What two fits must share to be compared."""
        model, panel = self._ardl, self.panel
        return {
            "their dependent variable": panel.endog_name,
            "their regressors": panel.exog_names,
            "their data": np.hstack([panel.arrays.y[:, None], panel.arrays.x]),
            "trend": model.trend,
            "order": self.order,
            "average_lags": model.average_lags,
            "time_effects": model.time_effects,
            "shift": model.shift,
            "break_dates": self._breaks,
        }

    def _textbook_hausman(self, other: PanelARDLResults) -> Hausman | None:
        """Return H = d'(V_c - V_e)^-1 d, or None unless V_c - V_e is positive definite.

        d is the consistent estimate minus the efficient one, and V are their published covariances.
        """
        if not {self._method, other._method} <= set(_EFFICIENCY):
            return None
        consistent, efficient = sorted(
            (self, other), key=lambda fit: _EFFICIENCY.index(fit._method)
        )
        scale = np.sqrt(np.diag(consistent._published_covariance))
        difference = (consistent.params - efficient.params).to_numpy() / scale
        covariance = consistent._published_covariance - efficient._published_covariance
        covariance = covariance / np.outer(scale, scale)
        if np.linalg.eigvalsh(covariance)[0] <= 1e-10:
            return None
        stat = float(difference @ np.linalg.solve(covariance, difference))
        return Hausman(stat, len(scale), float(chdtrc(len(scale), stat)))

    def _adjustment_in_words(self) -> str:
        """Name only the variables that adjust, as the speed is in the table of the short run."""
        return who_adjusts(self.speeds)

    def _half_life(self, short_run: Floats) -> float:
        dy_coefficients = np.nan_to_num(short_run[1 : self.order[0]])
        return half_life(short_run[0], dy_coefficients, after_shock=self.params.empty)

    def _removed(self) -> Floats:
        return self._time_effects

    def __repr__(self) -> str:
        if self.params.empty:
            return f"<PanelARDL result: half-life = {self.half_life:.3g} periods>"
        return super().__repr__()

    def _more_tables(self, alpha: float) -> list[Table]:
        from panelcoint_sm.base.summary.tables import from_columns, overview

        width = len(self._dynamic_covariance)
        coefficients = self.short_run.iloc[:width]
        bse = self.short_run_bse.iloc[:width]
        ratios = coefficients / bse
        columns = {
            "coef": coefficients.map("{:.4g}".format),
            "std err": bse.map("{:.4g}".format),
            "z": ratios.map("{:.3f}".format),
            "P>|z|": (2 * ndtr(-ratios.abs())).map(format_pvalue),
        }
        facts = {"Half-life": f"{self.half_life:.3g} periods", "Log likelihood": f"{self.llf:.3f}"}
        facts["Caution"] = (
            "Least squares overstates the adjustment in a short panel. A significant adjustment "
            "coefficient does not show cointegration, because its t-ratio is not normal without it."
        )
        if self.params.empty:
            facts["Caution"] = facts["Caution"].replace("cointegration", "stationarity")
        if self.params.empty and self.reps:
            reps = max(self.reps, ceil(2 / alpha) - 1)
            estimate, lower, upper = self.half_life_unbiased(alpha, reps, self.seed)
            facts["Half-life"] += (
                f" by least squares, and {estimate:.3g} without its bias ({1 - alpha:.0%} interval "
                f"{lower:.3g} to {upper:.3g})"
            ).replace("inf", "infinity")
        elif self.reps:
            facts["Caution"] += " half_life_unbiased() removes the bias, and gives an interval."
        title = "Short run (means over the entities)"
        return [from_columns(title, coefficients.index, columns), overview("Fit", facts)]

    def _units_table(self) -> Table:
        from panelcoint_sm.base.summary.formats import Table

        header, *rows = super()._units_table().all_rows
        speeds = zip(rows, self.unit_adjustment, self.unit_half_life, strict=True)
        rows = [[*row, f"{speed:.3f}", f"{life:.3g}"] for row, speed, life in speeds]
        title = "Entities" if self.params.empty else "Entities (own slopes, with standard errors)"
        return Table(title, [*header, "adjustment", "half-life"], rows)
