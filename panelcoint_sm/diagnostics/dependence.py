"""Tests of correlation between entities: Pesaran's CD, and Breusch and Pagan's LM."""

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
from panelcoint_sm.base.screening import FEWEST_PERIODS, without_variation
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
from panelcoint_sm.resampling.stationary import (
    StationaryDGP,
    stationary_around,
)

_USUAL_FACTORS = 4  # As in Stata's xtcd2.
_MOST_FOR_ALL = 4000  # Entities. These statistics need every pair's correlation at once.


@dataclass(frozen=True)
class DependenceOutcome(Outcome):
    residuals: Floats
    slopes: Floats
    n_pairs: int


class DependenceProcedure(Procedure[DependenceOutcome]):
    """With ``n_factors`` there are the corrected statistics too."""

    def __init__(
        self, sample: PanelArrays, trend: str, common_slopes: bool, n_factors: int | None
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
        own = least_squares(self.terms, y).residuals
        calendar = self.sample.calendar
        fit = (pooled if self.common_slopes else least_squares)(self.x, own)
        with np.errstate(divide="ignore", invalid="ignore"):
            pairs, plain, weighted, squares = correlation_sums(
                calendar.spread(fit.residuals), calendar.observed
            )
            scaled = (squares - pairs) / np.sqrt(2 * pairs)
            statistics = np.array([weighted / np.sqrt(pairs), squares, scaled])
            values = np.array([plain / pairs, squares, squares])
        exact = ~(sum_of_squares(fit.residuals) > COLLINEAR**2 * sum_of_squares(y))
        if self.n_factors is not None and not exact.any():
            by_period = calendar.spread(fit.residuals), calendar.observed
            more = [cd_star(*by_period, self.n_factors), *weighted_cd(*by_period, self.weights)]
            values, statistics = np.append(values, more), np.append(statistics, more)
        slopes = np.broadcast_to(fit.coefficients, self.x.shape[:2])
        units = np.empty((len(y), 0))
        return DependenceOutcome(
            values, statistics, units, exact, fit.residuals, slopes, int(pairs)
        )

    def null(self, outcome: DependenceOutcome) -> StationaryDGP:
        terms = self.terms if self.common_slopes else np.hstack([self.terms, self.x])
        residuals = replace(self.sample, y=outcome.residuals)
        return stationary_around(residuals, terms, SieveOptions(independent=True))

    def distributions(self, outcome: DependenceOutcome) -> list[Distribution]:
        return [NORMAL, chi_squared(outcome.n_pairs), *[NORMAL] * (len(self.tails) - 2)]

    def unit_probabilities(self, outcome: DependenceOutcome) -> Floats:
        return outcome.units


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
            The constructor's.
        """
        residuals = getattr(results, "resids", None)
        residuals = getattr(results, "resid", None) if residuals is None else residuals
        if not isinstance(residuals, pd.Series):
            raise SpecificationError(
                f"{type(results).__name__} has no residuals with an index. Pass the result of "
                "fit() for a model of pandas data."
            )
        if isinstance(results, FittedPanel):  # As in linearmodels, effects are no residuals.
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
        lost = 1 if self.difference else 0
        return nobs >= max(FEWEST_PERIODS, n_regressors + 5 + lost)

    def _length_depends_on(self, n_regressors: int) -> str:
        return f"trend={self.trend!r} and {counted(n_regressors, 'regressor')}"

    def _unusable_entities(self, panel: Panel) -> dict[int, str]:
        return without_variation(
            panel, trend=self.trend == "ct" or self.difference, time_effects=False
        )

    def _make_procedure(self, panel: Panel) -> DependenceProcedure:
        sample = panel.arrays.differenced() if self.difference else panel.arrays
        observed = sample.calendar.observed
        if correlation_sums(np.arange(observed.shape[1]) * 1.0 * observed, observed)[0] == 0:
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
        n = len(sample.y)
        possible = min(n, int(sample.nobs.min())) // 3
        if not 3 <= n <= _MOST_FOR_ALL:
            raise SpecificationError(
                f"all_statistics=True needs from 3 to {_MOST_FOR_ALL:,} entities. Leave it out."
            )
        if (self.n_factors or 0) > possible:
            raise SpecificationError(
                f"n_factors={self.n_factors} is too many for this panel. Use at most {possible}."
            )
        return self.n_factors or min(_USUAL_FACTORS, possible)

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
        rest = sample.y - np.einsum("nk,nkt->nt", outcome.slopes, sample.x)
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
            lags=np.zeros_like(sample.nobs),
            params=with_terms(slopes, sample, self.trend, rest),
            residuals=residuals,
        )
