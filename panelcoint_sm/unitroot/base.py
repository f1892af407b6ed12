"""What the unit-root tests share: their options, each entity's regression, and their words."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Annotated, ClassVar, TypeVar

import numpy as np
import pandas as pd

from panelcoint_sm._typing import Bools, Floats, Ints
from panelcoint_sm.base.model import PanelTest
from panelcoint_sm.base.options import common as option
from panelcoint_sm.base.options.declaration import Options, declared, options_of
from panelcoint_sm.base.options.lags import LagOptions
from panelcoint_sm.base.results.coefficients import with_terms
from panelcoint_sm.base.results.details import FitDetails, Hypotheses
from panelcoint_sm.base.screening import FEWEST_PERIODS, fitted_exactly, unusable_series
from panelcoint_sm.base.summary.notes import time_effects_notes
from panelcoint_sm.base.summary.specification import describe_terms
from panelcoint_sm.inference.distributions import NORMAL, Distribution, dickey_fuller
from panelcoint_sm.inference.procedure import Null, Outcome, Procedure
from panelcoint_sm.kernels.adf import ADF, adf
from panelcoint_sm.kernels.factors import Factors
from panelcoint_sm.kernels.regression import least_squares
from panelcoint_sm.panel.arrays import TERMS, PanelArrays
from panelcoint_sm.panel.data import Panel
from panelcoint_sm.resampling.unit_root import UnitRootDGP

LAGS_COST_POWER = "Lags that are not needed cost this test much of its power."

Pooled = tuple[list[float], list[float]]  # The panel's values, and its statistics.


@declared
class UnitRootOptions(Options):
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
    convention: option.Convention = "paper"


@dataclass(frozen=True)
class UnitRootOutcome(Outcome):
    """``regression`` is the ADF regression, in a test that reports it."""

    lags: Ints
    dates: Ints
    factors: Factors | None = None
    regression: ADF | None = None


class UnitRootProcedure(Procedure[UnitRootOutcome]):
    """A subclass pools the entities' ADF regressions.

    Attributes
    ----------
    terms : (N, P, T) array
        The deterministic terms.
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
            fit, ratios = self._regressions(y)
            values, statistics = np.array(self._pool(y, fit, ratios), dtype=float)
        changes = self.sample.difference(y)
        exact = fitted_exactly(changes, changes, changes, fit.residuals) | (fit.information == 0)
        units = self._units(ratios)[:, None]
        return UnitRootOutcome(values, statistics, units, exact, fit.lags, self.no_dates, None, fit)

    def null(self, outcome: UnitRootOutcome) -> Null:
        n_removed = 0 if outcome.factors is None else len(outcome.factors.factors)
        return UnitRootDGP(
            self.sample, self.drift, time_effects=self.options.time_effects, n_removed=n_removed
        )

    def distributions(self, outcome: UnitRootOutcome) -> list[Distribution]:
        return [NORMAL]

    def unit_probabilities(self, outcome: UnitRootOutcome) -> Floats:
        return dickey_fuller(self.options.trend).cdf(outcome.units)

    def _pool(self, y: Floats, fit: ADF, ratios: Floats) -> Pooled:
        """The panel's values and statistics. By default both are the mean t-ratio."""
        return [ratios.mean()], [ratios.mean()]

    def _units(self, ratios: Floats) -> Floats:
        return ratios

    def _regressions(self, y: Floats) -> tuple[ADF, Floats]:
        """With t-ratios whose variance is corrected for the degrees of freedom."""
        nobs = self.sample.nobs
        trend = self.options.trend
        if trend == "ct":
            fit = adf(y - y[:, :1], nobs, self.lags, constant=True, terms=self.terms[:, 1:, 1:])
        else:
            fit = adf(y, nobs, self.lags, constant=trend == "c")
        return fit, fit.t_ratio * np.sqrt(1 - (fit.lags + 1 + self.terms.shape[1]) / fit.nobs)


ProcedureT = TypeVar("ProcedureT", bound=UnitRootProcedure)


@declared
class _SeriesTest(UnitRootOptions, PanelTest[ProcedureT, UnitRootOutcome]):
    formula: option.OneVariable = field(kw_only=False)


class UnitRootTest(_SeriesTest[ProcedureT]):
    """A subclass names its procedure and its title, and may add options."""

    one_variable = True
    _method: type[ProcedureT]
    _title: ClassVar[str]
    _alternative: ClassVar[str] = "at least some series are stationary"
    _assumes: ClassVar[str] = "independent entities"

    def _is_long_enough(self, nobs: Ints, n_regressors: int) -> Bools:
        lags = self.lag_options.choice(nobs).order
        return (nobs >= FEWEST_PERIODS) & (nobs - 1 - lags - self._n_coefficients(lags) >= 3)

    def _n_coefficients(self, lags: Ints) -> Ints:
        return lags + 1 + len(TERMS[self.trend])

    def _length_depends_on(self, n_regressors: int) -> str:
        return f"{self.lag_options.demand()} and trend={self.trend!r}"

    def _unusable_entities(self, panel: Panel) -> dict[int, str]:
        return unusable_series(
            panel, trend=self.trend == "ct", time_effects=self.time_effects, test=type(self)
        )

    def _make_procedure(self, panel: Panel) -> ProcedureT:
        return self._method(options_of(self, UnitRootOptions), panel.arrays)

    def _details(self, panel: Panel, procedure: ProcedureT, outcome: UnitRootOutcome) -> FitDetails:
        sample = procedure.sample
        roots = {} if outcome.regression is None else {"rho": outcome.regression.rho}
        single = len(panel.entities) == 1
        alternative = "the series is stationary" if single else self._alternative
        return FitDetails(
            title=f"{self._title} panel unit-root test",
            hypotheses=Hypotheses(
                null_hypothesis=f"A unit root{'' if single else ' in every series'}.",
                alternative_hypothesis=f"{alternative.capitalize()}.",
                null="a unit root",
                alternative=alternative,
            ),
            specification={
                "Deterministic": describe_terms(self.trend, time_effects=self.time_effects),
                "Lags": self.lag_options.describe(procedure.lags, outcome.lags),
            },
            notes=[
                *self.lag_options.notes(),
                *time_effects_notes(panel, time_effects=self.time_effects),
            ],
            asymptotic_caution=f"These asymptotic p-values assume {self._assumes} and a long "
            "panel, and can be far off otherwise. Prefer inference='bootstrap'.",
            lags=outcome.lags,
            factors=outcome.factors,
            params=with_terms(pd.DataFrame(roots), sample, self.trend, sample.y),
            residuals=least_squares(procedure.terms, sample.y).residuals,
        )


@declared
class ConventionalTest(ConventionalOptions, UnitRootTest[ProcedureT]):
    """For a test of which Stata's figures differ."""

    def _make_procedure(self, panel: Panel) -> ProcedureT:
        return self._method(options_of(self, ConventionalOptions), panel.arrays)

    def _details(self, panel: Panel, procedure: ProcedureT, outcome: UnitRootOutcome) -> FitDetails:
        details = super()._details(panel, procedure, outcome)
        row = {"Convention": "Stata's"} if procedure.is_stata else {}
        return replace(details, specification=details.specification | row)
