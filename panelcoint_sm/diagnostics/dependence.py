"""Tests of cross-section dependence: Pesaran's CD, and Breusch and Pagan's LM."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from operator import attrgetter
from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd

from panelcoint_sm import _checks
from panelcoint_sm._text import counted
from panelcoint_sm._typing import Bools, Floats, Ints, Tail
from panelcoint_sm.base.model import PanelTest
from panelcoint_sm.base.options import common as option
from panelcoint_sm.base.options.declaration import declared
from panelcoint_sm.base.results.coefficients import with_terms
from panelcoint_sm.base.results.common import FittedPanel
from panelcoint_sm.base.results.details import FitDetails, Hypotheses
from panelcoint_sm.base.screening import MIN_PERIODS, without_variation
from panelcoint_sm.base.summary.specification import describe_terms
from panelcoint_sm.diagnostics.corrected_cd import cd_star, random_weights, weighted_cd
from panelcoint_sm.exceptions import PanelDataError, SpecificationError
from panelcoint_sm.inference.distributions import NORMAL, Distribution, chi_squared
from panelcoint_sm.inference.procedure import Outcome, Procedure
from panelcoint_sm.kernels.correlations import correlation_sums
from panelcoint_sm.kernels.persistence import looks_integrated
from panelcoint_sm.kernels.regression import COLLINEAR, least_squares, pooled, sum_of_squares
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.panel.data import Panel
from panelcoint_sm.resampling.sieve import SieveOptions
from panelcoint_sm.resampling.stationary import StationaryDGP, stationary_around

_DEFAULT_N_FACTORS = 4  # As in Stata's xtcd2.
_MAX_ENTITIES = 4000  # For all_statistics, which holds every pair's correlation in memory.


@dataclass(frozen=True)
class DependenceOutcome(Outcome):
    """The statistics, the ``residuals`` (N, T) and ``slopes`` (N, K), and the pairs counted."""

    residuals: Floats
    slopes: Floats
    n_pairs: int


class DependenceProcedure(Procedure[DependenceOutcome]):
    """Statistics of the correlations of the residuals of y on x and the deterministic terms.

    Each of M pairs of entities i < j has the correlation r_ij over its T_ij shared periods.

        cd = sum_ij sqrt(T_ij) r_ij / sqrt(M)        ~ N(0, 1)
        lm = sum_ij T_ij r_ij^2                      ~ chi-squared(M)
        scaled_lm = (lm - M) / sqrt(2M)              ~ N(0, 1)

    With ``common_slopes`` the slopes of x are pooled. Unless ``n_factors`` is None, the statistics
    of `cd_star` and `weighted_cd` follow.
    """

    def __init__(
        self, sample: PanelArrays, trend: str, *, common_slopes: bool, n_factors: int | None
    ) -> None:
        self.sample = sample
        self.terms = sample.deterministic(trend)
        self.x = sample.detrended_x(trend)
        self.common_slopes = common_slopes and self.x.size > 0
        self.n_factors = n_factors
        self.tails: dict[str, Tail] = {"cd": "both", "lm": "right", "scaled_lm": "right"}
        if n_factors is not None:
            self.tails |= {"cd_star": "both", "cdw": "both", "cdw_plus": "both"}
            self.weights = random_weights(least_squares(self.terms, sample.y).residuals)

    def run(self, y: Floats) -> DependenceOutcome:
        detrended = least_squares(self.terms, y).residuals
        fit = (pooled if self.common_slopes else least_squares)(self.x, detrended)
        by_period = self.sample.calendar.spread(fit.residuals), self.sample.calendar.observed
        with np.errstate(divide="ignore", invalid="ignore"):
            pairs, sum_r, sum_root_t_r, lm = correlation_sums(*by_period)
            cd = sum_root_t_r / np.sqrt(pairs)
            scaled_lm = (lm - pairs) / np.sqrt(2 * pairs)
            values, statistics = np.array([sum_r / pairs, lm, lm]), np.array([cd, lm, scaled_lm])
        exact = ~(sum_of_squares(fit.residuals) > COLLINEAR**2 * sum_of_squares(y))
        if self.n_factors is not None and not exact.any():
            more = [cd_star(*by_period, self.n_factors), *weighted_cd(*by_period, self.weights)]
            values, statistics = np.append(values, more), np.append(statistics, more)
        slopes = np.broadcast_to(fit.coefficients, self.x.shape[:2])
        units = np.empty((len(y), 0))
        return DependenceOutcome(
            values, statistics, units, exact, fit.residuals, slopes, int(pairs)
        )

    def null(self, outcome: DependenceOutcome) -> StationaryDGP:
        """Draw the entities independently, each with the serial correlation of its residuals."""
        terms = self.terms if self.common_slopes else np.hstack([self.terms, self.x])
        residuals = replace(self.sample, y=outcome.residuals)
        return stationary_around(residuals, terms, SieveOptions(independent=True))

    def distributions(self, outcome: DependenceOutcome) -> list[Distribution]:
        return [NORMAL, chi_squared(outcome.n_pairs), *[NORMAL] * (len(self.tails) - 2)]


@declared
class CrossSectionDependenceTest(PanelTest[DependenceProcedure, DependenceOutcome]):
    r"""Tests of the null that entities are uncorrelated, in a variable or in residuals.

    With :math:`r_{ij}` the correlation of two entities over the :math:`T_{ij}` periods that they
    share, ``cd`` standardises :math:`\sum \sqrt{T_{ij}} r_{ij}` and rejects in both tails. ``lm``
    is :math:`\sum T_{ij} r_{ij}^2`, and ``scaled_lm`` standardises it; they reject in the right.

    References
    ----------
    Pesaran, M. H. (2004). General Diagnostic Tests for Cross Section Dependence in Panels.
    Cambridge Working Papers in Economics 0435.

    Examples
    --------
    >>> import panelcoint_sm as pc
    >>> data = pc.datasets.load_ppp()
    >>> pc.CrossSectionDependenceTest("log_real_rate", data, difference=True).fit().pvalue
    0.002
    """

    one_variable = True

    formula: Annotated[
        str,
        'A variable, such as ``"q"``, or a regression whose residuals are tested: ``"y ~ x"``.',
    ] = field(kw_only=False)
    trend: option.Trend = "c"
    slopes: Annotated[
        Literal["individual", "common"], "A regression for each entity, or one with entity effects."
    ] = "individual"
    difference: Annotated[
        bool, "Whether to take first differences of all variables first. Integrated series need it."
    ] = False
    all_statistics: Annotated[
        bool,
        "Whether to add ``cd_star``, which tests what common factors leave; and ``cdw`` and "
        "``cdw_plus``, which hold for the residuals from time effects or cross-section means.",
    ] = False
    n_factors: Annotated[
        int | None,
        "The principal components that ``cd_star`` removes. By default min(4, N // 3, T // 3).",
        partial(_checks.count, rules=(None,), minimum=1),
    ] = None

    @classmethod
    def from_results(
        cls, results: object, data: pd.DataFrame | None = None, **options: Any
    ) -> Self:
        """Test the residuals of a fitted linearmodels, statsmodels or panelcoint_sm model.

        Parameters
        ----------
        results
            Its residuals must be on an (entity, time) index, or on the index of ``data``.
        data : DataFrame, optional
            The frame that was fitted, if ``entity`` and ``time`` name its columns.
        **options
            The options of the constructor.
        """
        residuals = getattr(results, "resids", None)
        residuals = getattr(results, "resid", None) if residuals is None else residuals
        if not isinstance(residuals, pd.Series):
            raise SpecificationError(
                f"{type(results).__name__} has no residuals with an index. Pass the result of "
                "fit() for a model of pandas data."
            )
        if isinstance(results, FittedPanel):  # Remove the time effects, as linearmodels does.
            residuals = residuals - results.time_effects.to_numpy()
        frame = residuals.to_frame("residual")
        if data is None:  # statsmodels keeps the frame in results.model.data.frame.
            with suppress(AttributeError):
                data = attrgetter("model.data.frame")(results)
        names = [options[key] for key in ("entity", "time") if options.get(key) is not None]
        if names and isinstance(data, pd.DataFrame):
            keys = data[[name for name in names if name in data.columns]]
            if not keys.index.equals(frame.index):
                if not keys.index.is_unique or not frame.index.isin(keys.index).all():
                    raise PanelDataError(
                        "The residuals cannot be matched to the rows of data. Fit the model on a "
                        "frame with a unique index, and pass that frame."
                    )
                keys = keys.loc[frame.index]
            frame = keys.assign(residual=residuals.to_numpy())
        return cls("residual", frame, **options)

    def _is_long_enough(self, nobs: Ints, n_regressors: int) -> Bools:
        return nobs >= max(MIN_PERIODS, n_regressors + (6 if self.difference else 5))

    def _unusable_entities(self, panel: Panel) -> dict[int, str]:
        return without_variation(
            panel, trend=self.trend == "ct" or self.difference, time_effects=False
        )

    def _make_procedure(self, panel: Panel) -> DependenceProcedure:
        sample = panel.arrays.differenced() if self.difference else panel.arrays
        observed = sample.calendar.observed
        # A time trend varies in any span of periods, so this counts every pair that overlaps.
        n_pairs = correlation_sums(np.arange(observed.shape[1]) * 1.0 * observed, observed)[0]
        if n_pairs == 0:
            raise PanelDataError(
                "No two entities share four periods or more, so there is no correlation to test. "
                "Use at least two entities that overlap."
            )
        n_factors = self._n_factors(sample) if self.all_statistics else None
        return DependenceProcedure(
            sample, self.trend, common_slopes=self.slopes == "common", n_factors=n_factors
        )

    def _check_together(self) -> None:
        if self.n_factors and not self.all_statistics:
            raise SpecificationError("n_factors is for cd_star, which needs all_statistics=True.")

    def _n_factors(self, sample: PanelArrays) -> int:
        """Return the number of principal components for cd_star, if the panel allows it."""
        n = len(sample.y)
        max_factors = min(n, int(sample.nobs.min())) // 3
        if not 3 <= n <= _MAX_ENTITIES:
            raise SpecificationError(
                f"all_statistics=True needs from 3 to {_MAX_ENTITIES:,} entities. Leave it out."
            )
        if (self.n_factors or 0) > max_factors:
            raise SpecificationError(
                f"n_factors={self.n_factors} is too many for this panel. Use at most {max_factors}."
            )
        return self.n_factors or min(_DEFAULT_N_FACTORS, max_factors)

    def _details(
        self, panel: Panel, procedure: DependenceProcedure, outcome: DependenceOutcome
    ) -> FitDetails:
        sample = procedure.sample
        notes = []
        residuals = outcome.residuals
        if looks_integrated(residuals, sample.nobs):
            notes.append(
                "The series look integrated. Independent random walks appear correlated, so these "
                "tests then reject far too often. Use difference=True."
            )
        totals = sample.calendar.spread(residuals).sum(axis=0)
        share = totals @ totals / sum_of_squares(residuals).sum()  # About 1 without dependence.
        if share < (0.2 if len(residuals) >= 5 else 1e-3):
            notes.append(
                "The series add up to about zero in each period, as with time effects or "
                "cross-section means. That makes them correlated, and cd and cd_star are then not "
                "valid. Use cdw_plus, which all_statistics=True gives."
            )
        if procedure.n_factors:
            notes.append(
                f"cd_star is about what {counted(procedure.n_factors, 'principal component')} "
                "leave, and so may differ from the others without contradicting them."
            )
        slopes = pd.DataFrame(outcome.slopes.copy(), columns=panel.exog_names)
        y_less_xb = sample.y - np.einsum("nk,nkt->nt", outcome.slopes, sample.x)
        tested = f"residuals, {self.slopes} slopes" if panel.exog_names else "the variable"
        if self.difference:
            tested += ", in first differences"
        return FitDetails(
            title="Tests of cross-section dependence",
            hypotheses=Hypotheses(
                null_hypothesis="The entities are uncorrelated with one another.",
                alternative_hypothesis="Some are correlated.",
                null="no cross-section dependence",
                alternative="the entities are correlated",
            ),
            specification={
                "Tested": tested,
                "Deterministic": describe_terms(self.trend, time_effects=False),
                "Pairs": f"{outcome.n_pairs:,}, with a mean correlation of {outcome.values[0]:.3f}",
            },
            notes=notes,
            asymptotic_caution="These asymptotic p-values assume no serial correlation, and those "
            "of lm and scaled_lm far more periods than entities. Prefer inference='bootstrap'.",
            params=with_terms(slopes, sample, self.trend, y_less_xb),
            residuals=residuals,
        )
