"""The result of the panel ARDL: the long run, the short run, and the way from one to the other."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, cast

import numpy as np
import pandas as pd
from scipy.special import chdtrc, ndtr, ndtri

from panelcoint_sm import _checks
from panelcoint_sm._text import format_pvalue
from panelcoint_sm._typing import Floats
from panelcoint_sm.base.fitted import Model
from panelcoint_sm.estimators.adjustment import adjusting, half_life
from panelcoint_sm.estimators.ardl.findings import ARDLEstimates
from panelcoint_sm.estimators.ardl.response import response_with_errors
from panelcoint_sm.estimators.estimates import Bootstrapped, Estimates
from panelcoint_sm.estimators.results import PanelEstimationResults
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.panel.data import Panel
from panelcoint_sm.panel.formula.spelling import spelled

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from panelcoint_sm.base.rendering import Table

_EFFICIENCY = ["mg", "system", "pmg", "dfe"]  # Each assumes more than the one before.


@dataclass(frozen=True)
class Hausman:
    """A test of the null that the more restrictive of two estimators is consistent."""

    stat: float
    df: int
    pvalue: float

    @property
    def statistic(self) -> float:
        return self.stat


class PanelARDLResults(PanelEstimationResults):
    """The result of `PanelARDL`. It has all that `PanelEstimationResults` has.

    Attributes
    ----------
    params : Series
        The long-run slopes. ``unit_params`` are those of each entity's unrestricted regression.
    short_run, short_run_bse : Series
        The means over the entities, as published: "adjustment", the changes, then the terms.
    unit_short_run, unit_short_run_bse : DataFrame
        The same for each entity.
    adjustment, half_life : float
        The mean coefficient of the gap, and the periods in which y then closes half of one.
    unit_adjustment, unit_half_life : Series
        A half-life is infinite if the entity does not adjust.
    adjustment_corrected : float or None
        With the bootstrap, ``adjustment`` less its bias. Least squares finds it too fast.
    order : (p, q)
    llf : float
        The log likelihood.
    peaks : DataFrame
        For "pmg" and "system", the slopes and ``llf`` at each peak that was found, highest first.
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
        own = cast(ARDLEstimates, estimates)
        means = spelled(own.short_run.index, model.formula)
        each = spelled(own.unit_short_run.columns, model.formula)
        self.short_run = own.short_run.set_axis(means)
        self.short_run_bse = own.short_run_errors.set_axis(means)
        self.unit_short_run = own.unit_short_run.set_axis(each, axis=1)
        self.unit_short_run_bse = own.unit_short_run_errors.set_axis(each, axis=1)
        self.order = own.order
        self.llf = own.llf
        self.peaks = own.peaks
        self.converged = own.converged
        self._published_covariance = own.published_covariance
        self._dynamic_covariance = own.dynamic_covariance
        self._time_effects = own.removed
        self.adjustment_corrected: float | None = None
        if draws is None:
            return
        self.adjustment_corrected = float(draws.resampled.speed)
        regressors = [name for name in adjusting(self.speeds) if name != draws.variables[0]]
        if regressors:
            note = (
                f"{' and '.join(regressors)} adjusts to the gap. So the coefficient adjustment, "
                f"half_life and the response are not those of {draws.variables[0]} alone: see "
                "the attribute speeds."
            )
            if self._method != "system":
                note += " It biases this estimator too. Prefer method='system'."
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
        values = [self._half_life(own) for own in self.unit_short_run.to_numpy()]
        return pd.Series(values, self.unit_short_run.index, name="half_life")

    def hausman(self, other: PanelARDLResults) -> Hausman:
        """Test whether this fit and ``other``, by another method, have the same long run.

        It compares ``params`` by their published covariances, whatever ``cov_type`` is. A small
        p-value speaks against the more restrictive method, such as "pmg" beside "mg".
        """
        if not isinstance(other, PanelARDLResults) or other._method == self._method:
            raise SpecificationError(
                "hausman needs the result of PanelARDL with another method, such as 'mg' for 'pmg'."
            )
        same_sample = self.nobs == other.nobs and self.panel.entities.equals(other.panel.entities)
        if not (same_sample and self.params.index.equals(other.params.index)):
            raise SpecificationError(
                "These two fits differ in their slopes or their sample. Fit both to the same "
                "formula and data, with the same order."
            )
        loose, strict = sorted((self, other), key=lambda fit: _EFFICIENCY.index(fit._method))
        scale = np.sqrt(np.diag(loose._published_covariance))
        difference = (loose.params - strict.params).to_numpy() / scale
        covariance = loose._published_covariance - strict._published_covariance
        covariance = covariance / np.outer(scale, scale)
        if np.linalg.eigvalsh(covariance)[0] <= 1e-10:
            raise SpecificationError(
                f"The Hausman statistic does not exist here: the covariance of {loose._method!r} "
                f"less that of {strict._method!r} is not positive definite. Compare the two fits' "
                "bootstrap intervals instead."
            )
        stat = float(difference @ np.linalg.solve(covariance, difference))
        return Hausman(stat, len(scale), float(chdtrc(len(scale), stat)))

    def response(
        self, slope: str | None = None, periods: int = 20, alpha: float = 0.05
    ) -> pd.DataFrame:
        """How far y has moved, in each period after x rose by one for good in period 0.

        The columns are ``response``, ``lower`` and ``upper``. It is that of the mean coefficients,
        corrected if there are draws. ``slope`` names the regressor, by default the first.
        """
        name = self._slope_named(slope)
        periods = _checks.count("periods", periods, minimum=1, maximum=10_000)
        lower, upper = self.conf_int(alpha).loc[name]
        p, q = self.order
        k = len(self.panel.exog_names)
        regressor = list(self.params.index).index(name) % k
        used = [*range(p), *range(p + regressor, p + q * k, k)]
        short_run = self.short_run.fillna(0).to_numpy()[used]
        if self.adjustment_corrected is not None:
            if q > 0:  # The effect in period 0 stays as it was estimated.
                short_run[p] += self.adjustment_corrected * self._centre[name]
                short_run[p] -= self.adjustment * self.params[name]
            short_run[0] = self.adjustment_corrected
        critical = ndtri(1 - alpha / 2)
        path, errors = response_with_errors(
            slope=self._centre[name],
            slope_error=(upper - lower) / 2 / critical,  # So that the band ends in the interval.
            short_run=short_run,
            covariance=self._dynamic_covariance[np.ix_(used, used)],
            p=p,
            periods=periods,
        )
        band = {"lower": path - critical * errors, "upper": path + critical * errors}
        return pd.DataFrame({"response": path, **band}).rename_axis("period")

    def plot_response(
        self,
        slope: str | None = None,
        periods: int = 20,
        *,
        ax: Axes | None = None,
        fig: Figure | None = None,
    ) -> Figure:
        """`response`, with its 95% band and the long run that it approaches."""
        from panelcoint_sm.base.plots.series import plot_response

        name = self._slope_named(slope)
        return plot_response(self.response(name, periods), self._centre[name], name, ax, fig)

    def predict(self, exog: pd.DataFrame | None = None) -> pd.Series:
        """``fittedvalues``, or the same for the rows of a frame like the one that was fitted.

        Each is one period ahead, so the frame needs y too, and the periods before. Any
        ``common_terms`` keep their fitted values.
        """
        if exog is None:
            return super().predict()
        rows = self._rows(exog, needs_y=True)
        p, q = self.order
        coefficients = self.unit_short_run.fillna(0).to_numpy()[rows.entity].T
        before = rows.earlier(rows.y, 1)
        columns = [before - rows.long_run(self._unit_coefficients().to_numpy())]
        columns += [rows.earlier(rows.y - before, lag) for lag in range(1, p)]
        for lag in range(q):
            columns += list(rows.earlier(rows.x - rows.earlier(rows.x, 1), lag))
        change = (coefficients[: len(columns)] * columns).sum(axis=0)
        return rows.labelled(before + change + rows.terms(self.unit_terms, self.common_terms))

    @property
    def _method(self) -> str:
        return str(getattr(self.model, "method"))  # noqa: B009

    def _half_life(self, short_run: Floats) -> float:
        return half_life(short_run[0], np.nan_to_num(short_run[1 : self.order[0]]))

    def _removed(self) -> Floats:
        return self._time_effects

    def _more_tables(self, alpha: float) -> list[Table]:
        from panelcoint_sm.base.summary import from_columns, overview

        width = len(self._dynamic_covariance)
        coefficients = self.short_run.iloc[:width]
        errors = self.short_run_bse.iloc[:width]
        columns = {"coef": coefficients.map("{:.4g}".format)}
        facts = {"Half-life": f"{self.half_life:.3g} periods", "Log likelihood": f"{self.llf:.3f}"}
        if (speed := self.adjustment_corrected) is not None:
            life = self._half_life(np.append(speed, coefficients.iloc[1:]))
            facts["Corrected for bias"] = f"adjustment {speed:.4g}, half-life {life:.3g} periods"
        ratios = coefficients / errors
        columns["std err"] = errors.map("{:.4g}".format)
        columns["z"] = ratios.map("{:.3f}".format)
        columns["P>|z|"] = (2 * ndtr(-ratios.abs())).map(format_pvalue)
        title = "Short run (uncorrected means; a test of adjustment is none of cointegration)"
        return [from_columns(title, coefficients.index, columns), overview("Fit", facts)]

    def _units_table(self) -> Table:
        from panelcoint_sm.base.rendering import Table

        header, *rows = super()._units_table().all_rows
        speeds = zip(rows, self.unit_adjustment, self.unit_half_life, strict=True)
        rows = [[*row, f"{speed:.3f}", f"{life:.3g}"] for row, speed, life in speeds]
        title = "Entities (own slopes, with standard errors)"
        return Table(title, [*header, "adjustment", "half-life"], rows)
