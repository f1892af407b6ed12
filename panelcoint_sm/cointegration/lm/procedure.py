"""The LM statistics as a function of arrays. Equation numbers are those of the 2006 paper."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from panelcoint_sm._typing import Bools, Floats, Ints, LeadsLags, Tail
from panelcoint_sm.base.options import BreakOptions, FactorOptions, KernelOptions, LagOptions
from panelcoint_sm.base.screening import FEWEST_PERIODS, fitted_exactly
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.inference.distributions import (
    NORMAL,
    Distribution,
    table_rows,
    tabulated,
    tabulated_cdf,
)
from panelcoint_sm.inference.nulls import UnitRootNull
from panelcoint_sm.inference.procedure import Outcome, Procedure
from panelcoint_sm.kernels.adf import ADF, LagChoice, adf, rule_of_thumb
from panelcoint_sm.kernels.breaks import BreakDesign, Window
from panelcoint_sm.kernels.factors import Factors, extract_factors
from panelcoint_sm.kernels.long_run_variance import long_run_variance
from panelcoint_sm.kernels.regression import LeastSquares, sum_of_squares
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.panel.break_dates import observations_before

# Mean and variance of tau and phi, from section 2 of the 2005 paper. The 2006 paper swaps them.
PUBLISHED_MOMENTS = np.array([[-1.9675, 0.3301], [-8.4376, 25.8964]])

# The most sets of dates that a search may have. The first is for one regressor, and falls with
# the square of the number of columns. The second is divided by T, as each set is a full fit.
MOST_SETS, MOST_REFITTED_OBSERVATIONS = 1e11, 1e9


@dataclass(frozen=True, kw_only=True)
class LMOptions:
    """The checked specification."""

    trend: str
    breaks: BreakOptions
    break_criterion: str
    lags: LagOptions
    kernel: KernelOptions
    factors: FactorOptions
    leads_lags: LeadsLags
    instrument_lags: int
    correction: str
    variance: str
    time_effects: bool

    def shortest_regime(self, n_regressors: int) -> int:
        """K slopes need K differences."""
        return n_regressors + 1 if self.breaks.shift == "regime" else 1

    def lost(self, leads_lags: LeadsLags) -> tuple[int, int]:
        """The periods that leads, lags or instruments use up, at the start and at the end."""
        if isinstance(leads_lags, tuple):
            return leads_lags[1] + 1, leads_lags[0]
        return self.instrument_lags, 0

    def fits(self, nobs: Ints, n_regressors: int, leads_lags: LeadsLags) -> Bools:
        """Whether both regressions keep three degrees of freedom, and the breaks have room."""
        nobs = np.maximum(nobs - sum(self.lost(leads_lags)), 0)
        lags = self.lags.choice(nobs).order
        n_breaks = self.breaks.n_estimated or self.breaks.n_known
        blocks = (n_breaks + 1 if self.breaks.shift == "regime" else 1) * (
            self.instrument_lags or 1
        )
        blocks += len(_shifts(leads_lags))
        coefficients = (self.trend == "ct") + n_breaks + n_regressors * blocks
        fits = (nobs >= FEWEST_PERIODS) & (
            nobs - 1 - lags - np.maximum(lags + 2, coefficients) >= 3
        )
        if self.breaks.n_estimated:
            window = Window.rounded(nobs, self.breaks.trim, self.shortest_regime(n_regressors))
            fits &= window.slack(n_breaks) >= 0
        return fits & (self.kernel.bandwidths(nobs) < nobs - 1 - lags)


def _shifts(leads_lags: LeadsLags) -> range:
    """The j for which the change in x at t - j is a regressor (Remark 4)."""
    return range(-leads_lags[0], leads_lags[1] + 1) if isinstance(leads_lags, tuple) else range(0)


@dataclass(frozen=True)
class LMOutcome(Outcome):
    """With the steps on the way: the dates, regressions (8) and (10), and the factors."""

    dates: Ints
    differenced: LeastSquares
    factors: Factors
    idiosyncratic: Floats
    test_regression: ADF


class LMProcedure(Procedure[LMOutcome]):
    """The LM test for these regressors.

    ``known`` holds the periods of known breaks. ``lost`` shortens the sample further than
    ``leads_lags`` needs, so that several orders can be compared.
    """

    tails: ClassVar[dict[str, Tail]] = {"tau": "left", "phi": "left"}

    def __init__(
        self,
        options: LMOptions,
        arrays: PanelArrays,
        known: Ints,
        leads_lags: LeadsLags,
        lost: tuple[int, int] | None = None,
    ) -> None:
        self.options, self.leads_lags = options, leads_lags
        head, tail = lost or options.lost(leads_lags)
        sample = self.sample = arrays.shorten(head, tail)
        self.shifts = _shifts(leads_lags)
        self.controls = arrays.shifted_changes(self.shifts, head, tail)

        inside = sample.observed[:, None, 1:]
        drift = inside[:, : int(options.trend == "ct")].astype(float)
        others = np.concatenate([drift, sample.difference(self.controls)], axis=1)
        instruments = None
        if options.instrument_lags:
            lagged = arrays.shifted_changes(range(options.instrument_lags), head, tail)
            instruments = self._design(lagged[:, :, :-1] * inside, others, None)
        self.design = self._design(sample.difference(sample.x), others, instruments)

        self.lags = options.lags.choice(sample.nobs)
        self.weights = options.kernel.weights(sample.nobs)
        self.factors = options.factors.choice(sample.nobs, options.time_effects)
        self.moments = PUBLISHED_MOMENTS
        if options.trend == "c":
            self.moments = np.vstack([table_rows("lm_moments", "c", name) for name in self.tails])

        self.known_dates, self.search = observations_before(known, sample), None
        if options.breaks.n_estimated:
            k = sample.x.shape[1]
            window = Window.rounded(sample.nobs, options.breaks.trim, options.shortest_regime(k))
            most = MOST_SETS * min(1, (3 / (k + others.shape[1] + 1)) ** 2)
            if options.break_criterion == "test_regression":
                most = MOST_REFITTED_OBSERVATIONS / sample.y.shape[1] / (1 + 20 / len(sample.y))
            self.search = options.breaks.search(sample, window, most)

    @classmethod
    def for_panel(cls, options: LMOptions, arrays: PanelArrays, known: Ints) -> LMProcedure:
        """Remove the time effects and settle the leads and lags, which then stay fixed."""
        if options.time_effects:
            arrays = arrays.without_time_effects()
        procedure = cls(
            options, arrays, known, None if options.leads_lags == "bic" else options.leads_lags
        )
        if options.leads_lags != "bic":
            return procedure
        k = arrays.x.shape[1]
        for most in range(int(rule_of_thumb(arrays.nobs).min()), -1, -1):
            if not options.fits(arrays.nobs, k, (most, most)).all():
                continue
            lost = options.lost((most, most))
            orders = [None, *((order, order) for order in range(most + 1))]
            try:
                candidates = [cls(options, arrays, known, order, lost) for order in orders]
            except SpecificationError:  # The breaks or factors do not fit this shorter sample.
                continue
            dates, room = candidates[0].known_dates, options.shortest_regime(k)
            ends = candidates[0].sample.nobs[:, None]
            if ((known < 0) | ((dates >= room) & (dates <= ends - room))).all():
                return cls(options, arrays, known, min(candidates, key=cls._bic).leads_lags)
        return procedure

    def run(self, y: Floats) -> LMOutcome:
        sample, calendar = self.sample, self.sample.difference_calendar
        changes = sample.difference(y)
        dates = self._dates(changes)
        differenced = self.design.fit(changes, dates)  # Equation (8).
        factors = extract_factors(
            calendar.spread(differenced.residuals), calendar.observed, self.factors
        )
        errors = calendar.gather(factors.residuals)
        fit = adf(sample.cumulate(errors), sample.nobs, self.lags, constant=True)  # Equation (10).
        with np.errstate(divide="ignore", invalid="ignore"):
            units = self._unit_statistics(fit, errors)
            statistics = values = units.mean(axis=0)
            if len(y) > 1:
                mean, variance = self.moments.T
                statistics = np.sqrt(len(y) / variance) * (values - mean)
        exact = fitted_exactly(changes, differenced.residuals, errors, fit.residuals)
        return LMOutcome(
            values=values,
            statistics=statistics,
            units=units,
            degenerate=exact | (fit.information == 0),
            dates=dates,
            differenced=differenced,
            factors=factors,
            idiosyncratic=errors,
            test_regression=fit,
        )

    def null(self, outcome: LMOutcome) -> UnitRootNull:
        regressors = self.design.with_dummies(outcome.dates)
        errors, time_effects = outcome.differenced.residuals, self.options.time_effects
        return UnitRootNull(self.sample, errors, regressors, outcome.factors.factors, time_effects)

    def distributions(self) -> list[Distribution]:
        if len(self.sample.y) > 1:
            return [NORMAL, NORMAL]
        trend, nobs = self.options.trend, int(self.sample.nobs[0])
        return [tabulated("lm_quantiles", trend, name, nobs=nobs) for name in self.tails]

    def unit_probabilities(self, units: Floats) -> Floats:
        return np.column_stack(
            [
                tabulated_cdf(values, self.sample.nobs, "lm_quantiles", self.options.trend, name)
                for name, values in zip(self.tails, units.T, strict=True)
            ]
        )

    def _design(self, x: Floats, others: Floats, instruments: BreakDesign | None) -> BreakDesign:
        """Either way the columns come out as: x for each regime, drift, leads and lags."""
        if self.options.breaks.shift == "regime":
            return BreakDesign(x, others, instruments)
        return BreakDesign(x[:, :0], np.concatenate([x, others], axis=1), instruments)

    def _dates(self, changes: Floats) -> Ints:
        if self.search is None:
            return self.known_dates
        if self.options.break_criterion == "differenced":
            return self.search.minimise(self.design, changes)

        def test_regression_ssr(entities: Bools, dates: Ints) -> Floats:
            # With the most lags, so that every date is judged on the same observations.
            errors = self.design.take(entities).fit(changes[entities], dates).residuals
            levels = np.zeros((len(errors), errors.shape[1] + 1))
            np.cumsum(errors, axis=1, out=levels[:, 1:])
            lags = LagChoice(self.lags.order[entities])
            return adf(levels, self.sample.nobs[entities], lags, constant=True).ssr

        return self.search.minimise_function(test_regression_ssr)

    def _unit_statistics(self, fit: ADF, errors: Floats) -> Floats:
        variance = fit.ssr / fit.nobs
        scale = fit.ssr.sum() / fit.nobs.sum() if self.options.variance == "pooled" else variance
        tau, phi = fit.rho * np.sqrt(fit.information / scale), fit.nobs * fit.rho
        if self.options.correction == "parametric":
            ratio = long_run_variance(errors, fit.lags, fit.nobs, self.weights) / variance
            return np.column_stack([tau, phi * np.sqrt(ratio)])
        # Remark 4 of the 2005 paper prints this ratio upside down.
        ratio = long_run_variance(fit.residuals, fit.lags, fit.nobs, self.weights) / variance
        return np.column_stack([tau * np.sqrt(ratio), phi * ratio])

    def _bic(self) -> float:
        changes, n = self.sample.difference(self.sample.y), self.sample.nobs - 1
        ssr = sum_of_squares(self.design.fit(changes, self._dates(changes)).residuals)
        fit = n * np.log(np.maximum(ssr, np.finfo(float).tiny))
        return float((fit + self.controls.shape[1] * np.log(n)).sum())
