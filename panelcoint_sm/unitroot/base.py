"""The base classes of the unit-root tests: their options, ADF regressions and summaries."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, ClassVar, TypeVar

import numpy as np
import pandas as pd
from scipy.special import log_ndtr

from panelcoint_sm._typing import Bools, Floats, Ints
from panelcoint_sm.base.model import PanelTest
from panelcoint_sm.base.options import common as option
from panelcoint_sm.base.options.declaration import Options, declared, options_of
from panelcoint_sm.base.options.lags import LagOptions
from panelcoint_sm.base.results.coefficients import with_terms
from panelcoint_sm.base.results.details import FitDetails, Hypotheses
from panelcoint_sm.base.screening import MIN_PERIODS, fitted_exactly, unusable_series
from panelcoint_sm.base.summary.notes import time_effects_notes
from panelcoint_sm.base.summary.specification import describe_terms
from panelcoint_sm.inference.distributions import Distribution, dickey_fuller
from panelcoint_sm.inference.procedure import Null, Outcome, Procedure
from panelcoint_sm.kernels.adf import ADF, adf
from panelcoint_sm.kernels.factors import Factors
from panelcoint_sm.kernels.regression import least_squares
from panelcoint_sm.panel.arrays import TERMS, PanelArrays
from panelcoint_sm.panel.data import Panel
from panelcoint_sm.resampling.unit_root import UnitRootDGP

LAGS_COST_POWER = "Lags that are not needed cost this test much of its power."

# The panel statistics before and after standardising: Outcome.values and Outcome.statistics.
PanelStatistics = tuple[list[float], list[float]]


def t_ratios(fit: ADF, n_other: Ints | int = 0) -> Floats:
    """Return each entity's t-ratio (N,) of the lagged level, with error variance ssr / df_resid.

    ``n_other`` counts the regressors other than the lagged level and the lagged differences.
    """
    return fit.t_ratio * np.sqrt(1 - (fit.lags + 1 + n_other) / fit.nobs)


@declared
class UnitRootOptions(Options):
    """The deterministic terms, lags and time effects of a unit-root test."""

    trend: option.TrendOrNone = "c"
    lags: Annotated[option.Lags, LAGS_COST_POWER] = "aic"
    max_lags: option.MaxLags = None
    lag_alpha: option.LagAlpha = 0.05
    time_effects: option.TimeEffects = False

    @cached_property
    def lag_options(self) -> LagOptions:
        return LagOptions(self.lags, self.max_lags, self.lag_alpha)


@declared
class ConventionalOptions(UnitRootOptions):
    """The options of a test that can follow either its paper or Stata."""

    convention: option.Convention = "paper"


@dataclass(frozen=True)
class UnitRootOutcome(Outcome):
    """The statistics of a unit-root test, with the estimates behind them.

    Attributes
    ----------
    lags : (N,) array
        The number of lagged differences in each entity's regression.
    dates : (N, breaks) array
        The number of observations before each break, or 0 where there is none.
    factors, regression
        The factor model of the differences and the ADF regressions, if the test reports them.
    """

    lags: Ints
    dates: Ints
    factors: Factors | None = None
    regression: ADF | None = None


class UnitRootProcedure(Procedure[UnitRootOutcome]):
    """Fit an ADF regression to each entity, and combine them into panel statistics.

    With d_t for the deterministic terms, the null hypothesis is that every rho_i is zero in

        dy_it = rho_i y_i,t-1 + d_t' alpha_i + sum_{j=1..p_i} theta_ij dy_i,t-j + u_it.

    A subclass gives ``tails`` and overrides `_pool`, or `run` if it has another regression.

    Attributes
    ----------
    sample : PanelArrays
        The data, less each period's cross-section mean if there are time effects.
    terms : (N, P, T) array
        The deterministic terms d_t.
    drift : (N, 0 or 1, T - 1) array
        What differencing leaves of them: a constant if there is a trend, and otherwise nothing.
    no_dates : (N, 0) array
        The break dates of a test without breaks.
    lags : LagChoice
        Each p_i, or the rule that selects it.
    """

    def __init__(self, options: UnitRootOptions, arrays: PanelArrays) -> None:
        self.options = options
        self.is_stata = isinstance(options, ConventionalOptions) and options.convention == "stata"
        sample = self.sample = arrays.without_time_effects() if options.time_effects else arrays
        self.terms = sample.deterministic(options.trend)
        self.drift = sample.difference(self.terms[:, 1:])
        self.no_dates = sample.period[:, :0]
        self.lags = options.lag_options.choice(sample.nobs)

    def run(self, y: Floats) -> UnitRootOutcome:
        with np.errstate(divide="ignore", invalid="ignore"):
            fit, ratios = self._fit_adf(y)
            values, statistics = np.array(self._pool(y, fit, ratios), dtype=float)
        dy = self.sample.difference(y)
        exact = fitted_exactly(dy, dy, dy, fit.residuals) | (fit.information == 0)
        units = self._unit_statistics(ratios)[:, None]
        return UnitRootOutcome(values, statistics, units, exact, fit.lags, self.no_dates, None, fit)

    def null(self, outcome: UnitRootOutcome) -> Null:
        n_removed = 0 if outcome.factors is None else len(outcome.factors.factors)
        return UnitRootDGP(
            self.sample, self.drift, time_effects=self.options.time_effects, n_removed=n_removed
        )

    def unit_probabilities(self, outcome: UnitRootOutcome) -> Floats:
        return dickey_fuller(self.options.trend).cdf(outcome.units)

    def _pool(self, y: Floats, fit: ADF, ratios: Floats) -> PanelStatistics:
        """Return the panel statistics before and after standardising, in the order of ``tails``.

        ``fit`` holds the ADF regressions of y (N, T), and ``ratios`` (N,) their t-ratios. By
        default both results are the mean t-ratio.
        """
        return [ratios.mean()], [ratios.mean()]

    def _unit_statistics(self, ratios: Floats) -> Floats:
        """Return the statistic (N,) that is reported for each entity: by default its t-ratio."""
        return ratios

    def _fit_adf(self, y: Floats) -> tuple[ADF, Floats]:
        """Return the ADF regressions of y (N, T), and their `t_ratios` (N,)."""
        nobs = self.sample.nobs
        trend = self.options.trend
        if trend == "ct":
            fit = adf(y - y[:, :1], nobs, self.lags, constant=True, terms=self.terms[:, 1:, 1:])
        else:
            fit = adf(y, nobs, self.lags, constant=trend == "c")
        return fit, t_ratios(fit, self.terms.shape[1])


class PValueProcedure(UnitRootProcedure):
    """A test that combines the entities' p-values p_i. An entity's statistic is -2 log p_i.

    A subclass sets ``limit``, the null distribution of a t-ratio, whose left tail gives p_i.
    """

    limit: Distribution

    def unit_probabilities(self, outcome: UnitRootOutcome) -> Floats:
        """Under the null, -2 log p_i is chi-squared with two degrees of freedom."""
        return -np.expm1(-outcome.units / 2)

    def _unit_statistics(self, ratios: Floats) -> Floats:
        return -2 * log_ndtr(self.limit.score(ratios))


ProcedureT = TypeVar("ProcedureT", bound=UnitRootProcedure)


@declared
class _SeriesTest(UnitRootOptions, PanelTest[ProcedureT, UnitRootOutcome]):
    formula: option.OneVariable = field(kw_only=False)


class UnitRootTest(_SeriesTest[ProcedureT]):
    """The base class of the tests that one variable has a unit root in every entity.

    A subclass sets ``_title`` and ``_method``, its procedure, which is given the data and an
    instance of ``_options_class``. ``_assumes`` says what the asymptotic p-values assume.
    """

    one_variable = True
    has_unit_root_null = True
    _method: type[ProcedureT]
    _options_class: ClassVar[type[UnitRootOptions]] = UnitRootOptions
    _alternative = "at least some series are stationary"
    _assumes: ClassVar[str] = "independent entities"

    def _is_long_enough(self, nobs: Ints, n_regressors: int) -> Bools:
        lags = self.lag_options.choice(nobs).order
        return (nobs >= MIN_PERIODS) & (nobs - 1 - lags - self._n_coefficients(lags) >= 3)

    def _n_coefficients(self, lags: Ints) -> Ints:
        """Count the coefficients (N,) of each entity's test regression with these lags (N,)."""
        return lags + 1 + len(TERMS[self.trend])

    def _length_depends_on(self, n_regressors: int) -> str:
        return f"{self.lag_options.demand()} and trend={self.trend!r}"

    def _unusable_entities(self, panel: Panel) -> dict[int, str]:
        return unusable_series(
            panel, trend=self.trend == "ct", time_effects=self.time_effects, test=type(self)
        )

    def _make_procedure(self, panel: Panel) -> ProcedureT:
        return self._method(options_of(self, self._options_class), panel.arrays)

    def _hypotheses(self, panel: Panel) -> Hypotheses:
        single = len(panel.entities) == 1
        alternative = "the series is stationary" if single else self._alternative
        return Hypotheses(
            null_hypothesis=f"A unit root{'' if single else ' in every series'}.",
            alternative_hypothesis=f"{alternative.capitalize()}.",
            null="a unit root",
            alternative=alternative,
        )

    def _specification(self, procedure: ProcedureT, outcome: UnitRootOutcome) -> dict[str, str]:
        """Return the rows of the summary that describe the model, by their labels."""
        return {
            "Deterministic": describe_terms(self.trend, time_effects=self.time_effects),
            "Lags": self.lag_options.describe(procedure.lags, outcome.lags),
        }

    def _details(self, panel: Panel, procedure: ProcedureT, outcome: UnitRootOutcome) -> FitDetails:
        sample = procedure.sample
        rho = {} if outcome.regression is None else {"rho": outcome.regression.rho}
        return FitDetails(
            title=f"{self._title} panel unit-root test",
            hypotheses=self._hypotheses(panel),
            specification=self._specification(procedure, outcome),
            notes=[
                *self.lag_options.notes(),
                *time_effects_notes(panel, time_effects=self.time_effects),
            ],
            asymptotic_caution=f"These asymptotic p-values assume {self._assumes} and a long "
            "panel, and can be far off otherwise. Prefer inference='bootstrap'.",
            lags=outcome.lags,
            factors=outcome.factors,
            params=with_terms(pd.DataFrame(rho), sample, self.trend, sample.y),
            residuals=least_squares(procedure.terms, sample.y).residuals,
        )


@declared
class ConventionalTest(ConventionalOptions, UnitRootTest[ProcedureT]):
    """A unit-root test whose option ``convention`` chooses the paper's figures or Stata's."""

    _options_class = ConventionalOptions

    def _specification(self, procedure: ProcedureT, outcome: UnitRootOutcome) -> dict[str, str]:
        row = {"Convention": "Stata's"} if procedure.is_stata else {}
        return super()._specification(procedure, outcome) | row
