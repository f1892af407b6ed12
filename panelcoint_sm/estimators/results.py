"""Estimated slopes, with the interface of statsmodels' regression results."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, cast

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from panelcoint_sm import _checks
from panelcoint_sm._text import format_pvalue, label
from panelcoint_sm._typing import Bools, Floats
from panelcoint_sm.base.results.common import FittedPanel, Model
from panelcoint_sm.estimators import adjustment
from panelcoint_sm.estimators.estimates import Bootstrapped, Estimates
from panelcoint_sm.estimators.pivots import Pivots
from panelcoint_sm.estimators.prediction import PredictionRows
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.panel.data import Panel
from panelcoint_sm.panel.formula.spelling import as_names, matching

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from numpy.typing import ArrayLike
    from statsmodels.iolib.summary import Summary
    from statsmodels.stats.contrast import ContrastResults

    from panelcoint_sm.base.summary.formats import Table
    from panelcoint_sm.estimators.restrictions import Restrictions, SlopeDistribution


class EstimatorModel(Model):
    """What a result needs of an estimator."""

    exog_names: list[str]
    has_slope: Bools


class PanelEstimationResults(FittedPanel):
    """The long-run slopes of a panel.

    Attributes
    ----------
    params : Series
        The estimator as published, whatever ``cov_type`` is.
    params_corrected : Series or None
        With ``cov_type="bootstrap"``, ``params`` minus their bias as estimated by the bootstrap.
        Where the bias cannot be estimated they equal ``params``, and a note says so.
    bse, tvalues, pvalues : Series
        They are about ``params``, as are all intervals and tests. A bootstrap standard error is a
        root mean squared error, and so includes the bias.
    unit_params, unit_bse : DataFrame
        Entity by slope. NaN is a regime that the entity does not have.
    cov_type : str
    reps, seed : int
        The number of bootstrap draws, which may be 0, and their seed.
    use_t, df_resid
        Whether inference uses the t distribution, and its degrees of freedom.
    speeds : DataFrame
        With the bootstrap, the mean share of a deviation that is corrected in a period: in all, and
        then by each variable that may adjust. The columns are ``coef``, ``lower``, ``upper`` (a
        95% interval) and ``pvalue``.
    unit_terms : DataFrame
        Each entity's other coefficients: its constant, trend, breaks and any ``common_terms``.
        With ``unit_params``, or ``params`` if they are pooled, they rebuild ``fittedvalues``.
    common_terms : DataFrame
        Period by term: what stands in for the common factors, if anything does.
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

    _stored: ClassVar[tuple[str, ...]] = (
        *("params", "params_corrected", "bse", "tvalues", "pvalues", "_covariance"),
        *("cov_type", "df_resid", "use_t", "reps", "seed", "_source", "_errors", "_covariances"),
        *("unit_params", "unit_bse", "unit_terms", "common_terms", "speeds", "_is_pooled"),
        "_is_about_corrected",
    )

    def __init__(
        self, model: Model, panel: Panel, estimates: Estimates, draws: Bootstrapped | None
    ) -> None:
        super().__init__(model, panel, estimates.sample, estimates.residuals, estimates.breaks)
        slopes = cast(EstimatorModel, model).exog_names
        names = as_names(slopes) if "`" in "".join(slopes) else pd.Index(slopes)
        self.title = estimates.title
        self.specification = estimates.specification
        self.params = pd.Series(estimates.slopes, names)
        self.unit_params = pd.DataFrame(estimates.unit_slopes, panel.entities, names)
        self.unit_bse = pd.DataFrame(estimates.unit_bse, panel.entities, names)
        self.unit_terms = estimates.unit_terms.set_axis(panel.entities)
        self.common_terms = pd.DataFrame(estimates.common_terms, panel.time.labels)
        self.notes = [*estimates.notes, *panel.notes, *self._dropped_notes()]
        self._is_pooled = estimates.is_pooled
        self._is_about_corrected = False

        self.params_corrected: pd.Series | None = None
        self.cov_type, self.df_resid = estimates.cov_type, estimates.df_resid
        self.speeds, self.seed = adjustment.no_speeds(), 0
        self._source = estimates.source
        self._errors: Floats = np.empty((0, len(names)))
        self._covariances: Floats = np.empty((0, len(names), len(names)))
        covariance = estimates.covariance
        if draws is not None:
            resampled, self.speeds, self.seed = draws
            self.params_corrected = self.params - resampled.bias
            self.cov_type, self.df_resid = "bootstrap", np.inf
            self._source = f"bootstrap, {len(resampled.errors)} draws, seed {self.seed}"
            self._errors, self._covariances = resampled.errors, resampled.covariances
            covariance = resampled.covariance
        self._covariance = pd.DataFrame(covariance, names, names)
        self.reps = len(self._errors)
        self.use_t = bool(np.isfinite(self.df_resid))
        self.bse = pd.Series(np.sqrt(np.diag(self._covariance)), names)
        self.tvalues = self.params / self.bse
        sizes = self.tvalues.abs().to_numpy()
        if self.reps:
            pvalues = self._pivots.pvalues(sizes)
        else:
            pvalues = 2 * (stdtr(self.df_resid, -sizes) if self.use_t else ndtr(-sizes))
        self.pvalues = pd.Series(pvalues, names)

    @classmethod
    def _upgraded(cls, state: dict[str, Any], version: int) -> dict[str, Any]:
        """In format 1, bootstrap inference was about ``params_corrected``. It stays as saved."""
        return {"_is_about_corrected": version < 2 and state["reps"] > 0} | state

    @property
    def _centre(self) -> pd.Series:
        """The slopes that inference is about."""
        return self.params_corrected if self._is_about_corrected else self.params

    @cached_property
    def _pivots(self) -> Pivots:
        return Pivots(self._errors / np.sqrt(np.einsum("rss->rs", self._covariances)))

    def cov_params(self) -> pd.DataFrame:
        """Return the covariance of ``params``, as a slope-by-slope frame."""
        return self._covariance.copy()

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return the 1 - ``alpha`` intervals: a row for each slope, with the columns 0 and 1."""
        level = 1 - _checks.share("alpha", alpha) / 2
        if self.reps:
            critical = self._pivots.ppf(level)
        else:
            critical = stdtrit(self.df_resid, level) if self.use_t else ndtri(level)
        margin = self.bse * critical
        return pd.DataFrame({0: self._centre - margin, 1: self._centre + margin})

    def t_test(self, restrictions: Restrictions) -> ContrastResults:
        """Test linear restrictions one by one: text such as ``"x = 1"``, a matrix, or (R, q).

        Returns statsmodels' ``ContrastResults``, as the two joint tests do.
        """
        from panelcoint_sm.estimators.restrictions import t_test  # statsmodels is slow to import.

        return t_test(self._distribution(), restrictions)

    def f_test(self, restrictions: Restrictions) -> ContrastResults:
        """Test linear restrictions together, such as ``"x = 1, z = 0"``, by their F ratio."""
        return self.wald_test(restrictions, use_f=True)

    def wald_test(
        self, restrictions: Restrictions, use_f: bool | None = None, scalar: bool = True
    ) -> ContrastResults:
        """Test linear restrictions together: by F if ``use_t``, and else by chi-squared.

        ``scalar`` is there for code written for statsmodels. The statistic is always a number.
        """
        from panelcoint_sm.estimators.restrictions import wald_test

        use_f = self.use_t if use_f is None else _checks.flag("use_f", use_f)
        return wald_test(self._distribution(), restrictions, use_f=use_f)

    def group_t(self, value: ArrayLike = 0.0) -> pd.Series:
        """Return Pedroni's group-mean t-ratios, sum_i ((b_i - value) / se_i) / sqrt(N).

        They are standard normal if every entity's slope is ``value``.
        """
        ratios = (self.unit_params - value) / self.unit_bse
        return ratios.sum() / np.sqrt(ratios.count())

    def predict(self, exog: pd.DataFrame | None = None) -> pd.Series:
        """``fittedvalues``, or the same for the rows of a frame like the one that was fitted.

        Its entities must be among those fitted. Any ``common_terms`` keep their fitted values,
        and then its periods must be too.
        """
        if exog is None:
            return self.fittedvalues.rename("predicted")
        rows = self._rows(exog, needs_y=False)
        long_run = rows.long_run(self._unit_coefficients().to_numpy(), self._long_run_regressors)
        return rows.labelled(long_run + rows.terms(self.unit_terms, self.common_terms))

    def summary(self, units: bool = False, alpha: float = 0.05) -> Summary:
        """A report for text, HTML, LaTeX or CSV, with intervals at the level 1 - ``alpha``.

        ``units=True`` adds each entity's slopes.
        """
        from panelcoint_sm.base.summary import formats, tables  # statsmodels is slow to import.

        overview = {
            "Formula": self.model.formula,
            "Sample": self.sample_description,
            **self.specification,
            "Standard errors": self._source,
        }
        if self.params.empty:
            del overview["Standard errors"]
        elif len(self.speeds):
            overview["Adjustment"] = self._adjustment_in_words()
        parts = [tables.overview(self.title, overview)]
        if not self.params.empty:
            parts.append(self._slopes_table(alpha))
        parts += self._more_tables(alpha)
        if units:
            parts.append(self._units_table())
        notes = [f"[{number}] {note}" for number, note in enumerate(self.notes, start=1)]
        return formats.Report(parts, notes)

    def plot_units(
        self,
        slope: str | None = None,
        *,
        ax: Axes | None = None,
        fig: Figure | None = None,
        figsize: tuple[float, float] | None = None,
    ) -> Figure:
        """Each entity's estimate of a slope, by default the first, beside the panel's."""
        from panelcoint_sm.base.plots.canvas import Target
        from panelcoint_sm.base.plots.evidence import plot_slopes

        name = self._slope_named(slope)
        interval = list(self.conf_int().loc[name])
        errors = self.unit_bse[name]
        return plot_slopes(
            self.unit_params[name], errors, self._centre[name], interval, Target(ax, fig, figsize)
        )

    def __repr__(self) -> str:
        slopes = ", ".join(f"{name} = {value:.4g}" for name, value in self._centre.items())
        corrected = " (corrected)" if self._is_about_corrected else ""
        return f"<{type(self.model).__name__} result: {slopes}{corrected}>"

    @property
    def _long_run_regressors(self) -> list[int]:
        """The positions of the regressors that have a slope."""
        return np.flatnonzero(cast(EstimatorModel, self.model).has_slope).tolist()

    def _adjustment_in_words(self) -> str:
        return adjustment.in_words(self.speeds)

    def _require_slopes(self) -> None:
        if self.params.empty:
            raise SpecificationError(
                "This model has no regressor, and so no slope. See adjustment, half_life and "
                "half_life_interval()."
            )

    def _slope_named(self, slope: str | None) -> str:
        """Return the label of the slope that the user names, by default the first."""
        self._require_slopes()
        names = tuple(self.params.index)
        return str(
            _checks.choice("slope", names[0] if slope is None else matching(slope, names), names)
        )

    def _unit_coefficients(self) -> pd.DataFrame:
        """Return the slopes in each entity's fitted values: the panel's, if they are pooled."""
        if not self._is_pooled:
            return self.unit_params
        slopes = np.tile(self.params, (self.n_entities, 1))
        return pd.DataFrame(slopes, self.unit_params.index, self.unit_params.columns)

    def _distribution(self) -> SlopeDistribution:
        from panelcoint_sm.estimators.restrictions import SlopeDistribution

        self._require_slopes()
        return SlopeDistribution(
            names=list(self.params.index),
            values=self._centre.to_numpy(),
            covariance=self._covariance.to_numpy(),
            df_resid=self.df_resid,
            errors=self._errors,
            covariances=self._covariances,
        )

    def _rows(self, data: pd.DataFrame, *, needs_y: bool) -> PredictionRows:
        if self.unit_terms.empty and getattr(self.model, "trend", None) != "n":
            raise SpecificationError(
                "This result is from version 0.2.0, and lacks the entities' constants. Use "
                "result.model.fit().predict(data)."
            )
        return PredictionRows(data, self.model, self.panel, self._breaks, needs_y=needs_y)

    def _slopes_table(self, alpha: float) -> Table:
        from panelcoint_sm.base.summary.tables import from_columns

        limits = self.conf_int(alpha)
        kind = "t" if self.use_t or self.reps else "z"
        title = "Slopes"
        columns = {"coef": self.params.map("{:.4g}".format)}
        if self._is_about_corrected:
            title += " (inference is about the corrected ones)"
            columns["corrected"] = self._centre.map("{:.4g}".format)
        columns |= {
            "std err": self.bse.map("{:.4g}".format),
            kind: self.tvalues.map("{:.3f}".format),
            f"P>|{kind}|": self.pvalues.map(format_pvalue),
            f"[{alpha / 2:g}": limits[0].map("{:.4g}".format),
            f"{1 - alpha / 2:g}]": limits[1].map("{:.4g}".format),
        }
        return from_columns(title, self.params.index, columns)

    def _more_tables(self, alpha: float) -> list[Table]:
        """Return the tables that a subclass adds to the summary."""
        return []

    def _units_table(self) -> Table:
        from panelcoint_sm.base.summary.formats import Table

        cells = self.unit_params.map("{:.4g}".format) + self.unit_bse.map(" ({:.3g})".format)
        cells = cells.where(self.unit_params.notna(), "")
        rows = [[label(entity), *row] for entity, *row in cells.itertuples(name=None)]
        return Table("Entities (standard errors)", ["", *cells.columns], rows)
