"""Estimated slopes, with the interface of statsmodels' regression results."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import patsy
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from panelcoint_sm import _checks
from panelcoint_sm._text import format_pvalue, label
from panelcoint_sm._typing import Floats, Ints
from panelcoint_sm.base.fitted import FittedPanel, Model
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.panel.data import Panel

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from numpy.typing import ArrayLike
    from statsmodels.iolib.summary import Summary
    from statsmodels.stats.contrast import ContrastResults


@dataclass(frozen=True, kw_only=True)
class Estimates:
    """``freedom`` is that of the t distribution, and infinite for the normal."""

    title: str
    names: list[str]
    slopes: Floats
    covariance: Floats
    is_pooled: bool
    cov_type: str
    freedom: float
    unit_slopes: Floats
    unit_errors: Floats
    residuals: Floats
    unit_terms: pd.DataFrame
    breaks: Ints
    specification: dict[str, str]
    notes: list[str]


class PanelEstimationResults(FittedPanel):
    """The long-run slopes of a panel.

    Attributes
    ----------
    params, bse, tvalues, pvalues : Series
    unit_params, unit_bse : DataFrame
        Entity by slope. NaN is a regime that the entity does not have.
    cov_type : str
    use_t, df_resid
        Whether inference uses the t distribution, and its degrees of freedom.
    unit_terms : DataFrame
        Each entity's other coefficients: its constant, trend, breaks and any cross-section means.
        With ``unit_params``, or ``params`` if they are pooled, they rebuild ``fittedvalues``.
    resid, fittedvalues : Series
        The deviations from the long-run relation, and the rest, on the data's index.
    time_effects : Series
        The part of ``resid`` that the option of this name removed.
    title, sample_description : str
    specification : dict
        The model in words.
    notes : list of str
        The cautions that apply to this fit.
    n_entities, nobs, periods
        The number of entities and of observations in the sample, and its time labels.
    dropped : Series
        For each entity that was left out, wholly or in part, the reason.
    model, panel
        The estimator that was fitted, and the data that it used.
    """

    _stored = (
        *("params", "bse", "tvalues", "pvalues", "_covariance", "cov_type", "df_resid", "use_t"),
        *("unit_params", "unit_bse", "unit_terms"),
    )
    _transient = ("_is_pooled",)

    def __init__(
        self, model: Model, panel: Panel, sample: PanelArrays, estimates: Estimates
    ) -> None:
        super().__init__(model, panel, sample, estimates.residuals, estimates.breaks)
        names = estimates.names
        self.title = estimates.title
        self.specification = estimates.specification
        self.cov_type = estimates.cov_type
        self.df_resid = estimates.freedom
        self.use_t = bool(np.isfinite(estimates.freedom))
        self._is_pooled = estimates.is_pooled
        self.params = pd.Series(estimates.slopes, names)
        self._covariance = pd.DataFrame(estimates.covariance, names, names)
        self.bse = pd.Series(np.sqrt(np.diag(estimates.covariance)), names)
        self.tvalues = self.params / self.bse
        left = -self.tvalues.abs()
        self.pvalues = 2 * (stdtr(self.df_resid, left) if self.use_t else ndtr(left))
        self.unit_params = pd.DataFrame(estimates.unit_slopes, panel.entities, names)
        self.unit_bse = pd.DataFrame(estimates.unit_errors, panel.entities, names)
        self.unit_terms = estimates.unit_terms.set_axis(panel.entities)
        self.notes = [*estimates.notes, *panel.notes, *self._dropped_notes()]

    def _unit_coefficients(self) -> pd.DataFrame:
        if self._is_pooled:
            return pd.DataFrame([self.params] * self.n_entities)
        return self.unit_params

    def cov_params(self) -> pd.DataFrame:
        return self._covariance.copy()

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """The lower and upper limits, in the columns 0 and 1."""
        level = 1 - _checks.share("alpha", alpha) / 2
        width = self.bse * (stdtrit(self.df_resid, level) if self.use_t else ndtri(level))
        return pd.DataFrame({0: self.params - width, 1: self.params + width})

    def t_test(
        self, restrictions: str | ArrayLike | tuple[ArrayLike, ArrayLike]
    ) -> ContrastResults:
        """Test linear restrictions one by one: text such as ``"x = 1"``, a matrix, or (R, q).

        Returns statsmodels' ``ContrastResults``.
        """
        from statsmodels.stats.contrast import ContrastResults  # Slow to import.

        names = list(self.params.index)
        try:
            constraint = patsy.DesignInfo(names).linear_constraint(restrictions)
        except (patsy.PatsyError, ValueError) as error:
            raise SpecificationError(
                f"The restriction cannot be read: {error}\nThe slopes are {names}."
            ) from None
        matrix = constraint.coefs
        effect = matrix @ self.params.to_numpy()
        sd = np.sqrt(np.einsum("ij,jk,ik->i", matrix, self._covariance.to_numpy(), matrix))
        t = (effect - constraint.constants[:, 0]) / sd
        if self.use_t:
            return ContrastResults(effect=effect, t=t, sd=sd, df_denom=self.df_resid)
        return ContrastResults(effect=effect, statistic=t, sd=sd, distribution="norm")

    def group_t(self, value: ArrayLike = 0.0) -> pd.Series:
        """Pedroni's group-mean t-ratios: the entities' own for this value, summed over root N.

        They are standard normal if every entity's slope is ``value``.
        """
        ratios = (self.unit_params - value) / self.unit_bse
        return ratios.sum() / np.sqrt(ratios.count())

    def summary(self, units: bool = False) -> Summary:
        """A report for text, HTML, LaTeX or CSV. ``units=True`` adds each entity's slopes."""
        from panelcoint_sm.base.rendering import Report, Table  # statsmodels is slow to import.

        errors = "from the entities' long-run variances"
        if self.use_t:
            errors = f"from the dispersion of the entities' slopes; t with {self.df_resid:g} df"
        overview = {
            "Formula": self.model.formula,
            "Sample": self.sample_description,
            **self.specification,
            "Standard errors": errors,
        }
        numbers = pd.concat([self.params, self.bse, self.conf_int()], axis=1).map("{:.4g}".format)
        rows = [
            [str(name), coef, error, f"{t:.3f}", format_pvalue(p), low, high]
            for (name, coef, error, low, high), t, p in zip(
                numbers.itertuples(name=None), self.tvalues, self.pvalues, strict=True
            )
        ]
        kind = "t" if self.use_t else "z"
        tables = [
            Table(self.title, [], [[f"{name}:", text] for name, text in overview.items()]),
            Table("Slopes", ["", "coef", "std err", kind, f"P>|{kind}|", "[0.025", "0.975]"], rows),
        ]
        if units:
            cells = self.unit_params.map("{:.4g}".format) + self.unit_bse.map(" ({:.3g})".format)
            cells = cells.where(self.unit_params.notna(), "")
            each = [[label(entity), *row] for entity, *row in cells.itertuples(name=None)]
            tables.append(Table("Entities (standard errors)", ["", *cells.columns], each))
        return Report(tables, [f"[{i}] {note}" for i, note in enumerate(self.notes, start=1)])

    def plot_units(
        self, slope: str | None = None, *, ax: Axes | None = None, fig: Figure | None = None
    ) -> Figure:
        """Each entity's estimate of a slope, by default the first, beside the panel's."""
        from panelcoint_sm.base.plots.evidence import chosen_name, plot_slopes

        name = chosen_name("slope", slope, list(self.params.index))
        interval = list(self.conf_int().loc[name])
        return plot_slopes(
            self.unit_params[name], self.unit_bse[name], self.params[name], interval, ax, fig
        )

    def __repr__(self) -> str:
        slopes = ", ".join(f"{name} = {value:.4g}" for name, value in self.params.items())
        return f"<{type(self.model).__name__} result: {slopes}>"
