"""What the unit-root tests share: their options, each entity's regression, and their words."""

from abc import abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, TypeVar

import numpy as np
import pandas as pd

from panelcoint_sm import _checks
from panelcoint_sm._typing import Bools, Degenerate, Floats, Gaps, Ints, LagRule
from panelcoint_sm.base.coefficients import with_terms
from panelcoint_sm.base.model import PanelTest
from panelcoint_sm.base.options import LagOptions
from panelcoint_sm.base.results import Findings
from panelcoint_sm.base.screening import FEWEST_PERIODS, fitted_exactly, unusable_series
from panelcoint_sm.base.wording import describe_terms, time_effects_notes
from panelcoint_sm.inference.distributions import NORMAL, Distribution, dickey_fuller
from panelcoint_sm.inference.nulls import UnitRootNull
from panelcoint_sm.inference.procedure import Outcome, Procedure
from panelcoint_sm.kernels.adf import ADF, adf
from panelcoint_sm.kernels.dynamic import extended_adf
from panelcoint_sm.kernels.factors import Factors
from panelcoint_sm.kernels.regression import least_squares
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.panel.data import Panel


@dataclass(frozen=True)
class UnitRootOptions:
    trend: str
    lags: LagOptions
    time_effects: bool


@dataclass(frozen=True)
class UnitRootOutcome(Outcome):
    regression: ADF
    factors: Factors | None = None


class UnitRootProcedure(Procedure[UnitRootOutcome]):
    """A subclass pools the entities' ADF regressions.

    Attributes
    ----------
    terms : (N, P, T) array
        The deterministic terms.
    """

    def __init__(self, options: UnitRootOptions, arrays: PanelArrays) -> None:
        self.options = options
        sample = self.sample = arrays.without_time_effects() if options.time_effects else arrays
        self.terms = sample.deterministic(options.trend)
        self.drift = sample.difference(self.terms[:, 1:])
        self.lags = options.lags.choice(sample.nobs)

    def run(self, y: Floats) -> UnitRootOutcome:
        with np.errstate(divide="ignore", invalid="ignore"):
            fit, ratios = self._regressions(y)
            values, statistics = np.array(self._pool(y, fit, ratios), dtype=float)
        changes = self.sample.difference(y)
        exact = fitted_exactly(changes, changes, changes, fit.residuals) | (fit.information == 0)
        return UnitRootOutcome(values, statistics, self._units(ratios)[:, None], exact, fit)

    def null(self, outcome: UnitRootOutcome) -> UnitRootNull:
        n_removed = 0 if outcome.factors is None else len(outcome.factors.factors)
        return UnitRootNull(self.sample, self.drift, self.options.time_effects, n_removed)

    def distributions(self, outcome: UnitRootOutcome) -> list[Distribution]:
        return [NORMAL]

    def unit_probabilities(self, outcome: UnitRootOutcome) -> Floats:
        return dickey_fuller(self.options.trend).cdf(outcome.units)

    @abstractmethod
    def _pool(self, y: Floats, fit: ADF, ratios: Floats) -> tuple[Any, Any]:
        """The panel's values and statistics."""

    def _units(self, ratios: Floats) -> Floats:
        return ratios

    def _regressions(self, y: Floats) -> tuple[ADF, Floats]:
        """With t-ratios whose variance is corrected for the degrees of freedom."""
        nobs, trend = self.sample.nobs, self.options.trend
        if trend == "ct":
            fit = extended_adf(
                y - y[:, :1], nobs, self.lags, self.terms[:, :, 1:], self.drift[:, :0]
            )
        else:
            fit = adf(y, nobs, self.lags, constant=trend == "c")
        return fit, fit.t_ratio * np.sqrt(1 - (fit.lags + 1 + self.terms.shape[1]) / fit.nobs)


ProcedureT = TypeVar("ProcedureT", bound=UnitRootProcedure)


class UnitRootTest(PanelTest[ProcedureT]):
    """A subclass names its procedure and its title, and may add options."""

    _one_variable = True
    _method: type[ProcedureT]
    _title: ClassVar[str]
    _trends: ClassVar[tuple[str, ...]] = ("n", "c", "ct")
    _alternative: ClassVar[str] = "at least some series are stationary"
    _assumes: ClassVar[str] = "independent entities"

    def __init__(
        self,
        formula: str,
        data: Any,
        *,
        trend: Literal["n", "c", "ct"] = "c",
        lags: int | LagRule = "aic",
        max_lags: int | None = None,
        lag_alpha: float = 0.05,
        time_effects: bool = False,
        entity: Hashable = None,
        time: Hashable = None,
        gaps: Gaps = "raise",
        degenerate: Degenerate = "raise",
    ) -> None:
        self._options = UnitRootOptions(
            _checks.choice("trend", trend, self._trends),
            LagOptions(lags, max_lags, lag_alpha),
            _checks.flag("time_effects", time_effects),
        )
        super().__init__(formula, data, entity, time, time_effects, gaps, degenerate)

    def _fits(self, nobs: Ints, n_regressors: int) -> Bools:
        lags = self._options.lags.choice(nobs).order
        return (nobs >= FEWEST_PERIODS) & (nobs - 1 - lags - self._n_coefficients(lags) >= 3)

    def _n_coefficients(self, lags: Ints) -> Ints:
        return lags + 1 + len(self._options.trend.strip("n"))

    def _demands(self, n_regressors: int) -> str:
        return f"{self._options.lags.demand()} and trend={self._options.trend!r}"

    def _problems(self, panel: Panel) -> dict[int, str]:
        return unusable_series(panel, self._options.trend == "ct", self._time_effects, type(self))

    def _bind(self, panel: Panel) -> ProcedureT:
        return self._method(self._options, panel.arrays)

    def _findings(self, panel: Panel, procedure: ProcedureT, outcome: UnitRootOutcome) -> Findings:
        options, fit, sample = self._options, outcome.regression, procedure.sample
        single = len(panel.entities) == 1
        alternative = "the series is stationary" if single else self._alternative
        return Findings(
            title=f"{self._title} panel unit-root test",
            null_hypothesis=f"A unit root{'' if single else ' in every series'}.",
            alternative_hypothesis=f"{alternative.capitalize()}.",
            null="a unit root",
            alternative=alternative,
            specification={
                "Deterministic": describe_terms(options.trend, options.time_effects),
                "Lags": options.lags.describe(procedure.lags, fit.lags),
            },
            notes=[*options.lags.notes(), *time_effects_notes(panel, options.time_effects)],
            asymptotic_caution=f"These asymptotic p-values assume {self._assumes} and a long "
            "panel, and can be far off otherwise. Prefer inference='bootstrap'.",
            lags=fit.lags,
            factors=outcome.factors,
            params=with_terms(pd.DataFrame({"rho": fit.rho}), sample, options.trend, sample.y),
            residuals=least_squares(procedure.terms, sample.y).residuals,
        )
