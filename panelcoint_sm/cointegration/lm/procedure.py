"""The LM statistics as a function of arrays. Equation numbers are those of the 2006 paper."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType

import numpy as np

from panelcoint_sm._typing import Bools, Floats, Ints, LeadsLags, Tail
from panelcoint_sm.base.options import KernelOptions
from panelcoint_sm.cointegration.differenced.procedure import (
    DifferencedOptions,
    DifferencedOutcome,
    DifferencedProcedure,
)
from panelcoint_sm.inference.distributions import (
    NORMAL,
    Distribution,
    table_rows,
    tabulated,
    tabulated_cdf,
)
from panelcoint_sm.kernels.adf import ADF, LagChoice, adf
from panelcoint_sm.kernels.filters import integrate
from panelcoint_sm.kernels.long_run_variance import long_run_variance

# Mean and variance of tau and phi, from section 2 of the 2005 paper. The 2006 paper swaps them.
PUBLISHED_MOMENTS = np.array([[-1.9675, 0.3301], [-8.4376, 25.8964]])

# Divided by T, the most sets of dates that a search may have when each set is a full fit.
MOST_REFITTED_OBSERVATIONS = 1e9


@dataclass(frozen=True, kw_only=True)
class LMOptions(DifferencedOptions):
    break_criterion: str
    kernel: KernelOptions
    correction: str
    variance: str

    def fits(self, nobs: Ints, n_regressors: int, leads_lags: LeadsLags) -> Bools:
        used = np.maximum(nobs - sum(self.lost(leads_lags)), 0)
        room = self.kernel.bandwidths(used) < used - 1 - self.lags.choice(used).order
        return room & super().fits(nobs, n_regressors, leads_lags)

    def demands(self) -> list[str]:
        bandwidth = self.kernel.bandwidth
        return super().demands() + [f"{bandwidth=}"] * (bandwidth not in ("auto", 0))


class LMProcedure(DifferencedProcedure):
    """Equation (8) is the regression in differences, and (10) the test regression."""

    tails: Mapping[str, Tail] = MappingProxyType({"tau": "left", "phi": "left"})
    cautious = False
    options: LMOptions

    @cached_property
    def weights(self) -> Floats:
        return self.options.kernel.weights(self.sample.nobs)

    def distributions(self, outcome: DifferencedOutcome) -> list[Distribution]:
        if len(self.sample.y) > 1:
            return [NORMAL, NORMAL]
        trend, nobs = self.options.trend, int(self.sample.nobs[0])
        return [tabulated("lm_quantiles", trend, name, nobs=nobs) for name in self.tails]

    def unit_probabilities(self, outcome: DifferencedOutcome) -> Floats:
        return np.column_stack(
            [
                tabulated_cdf(values, self.sample.nobs, "lm_quantiles", self.options.trend, name)
                for name, values in zip(self.tails, outcome.units.T, strict=True)
            ]
        )

    def _test(self, errors: Floats) -> tuple[ADF, Floats]:
        fit = adf(
            integrate(errors, self.sample.observed), self.sample.nobs, self.lags, constant=True
        )
        return fit, self._unit_statistics(fit, errors)

    def _standardised(self, units: Floats, dates: Ints) -> Floats:
        if (n := units.shape[-2]) == 1:
            return units[..., 0, :]
        moments = PUBLISHED_MOMENTS
        if self.options.trend == "c":
            moments = np.vstack([table_rows("lm_moments", "c", name) for name in self.tails])
        mean, variance = moments.T
        return np.sqrt(n / variance) * (units.mean(axis=-2) - mean)

    def _stackable(self) -> bool:
        usual = (self.options.variance, self.options.break_criterion) == (
            "individual",
            "differenced",
        )
        return usual and super()._stackable()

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

    def _most_sets(self) -> float:
        if self.options.break_criterion == "differenced":
            return super()._most_sets()
        n, length = self.sample.y.shape
        return MOST_REFITTED_OBSERVATIONS / length / (1 + 20 / n)

    def _dates(self, changes: Floats) -> Ints:
        if self.search is None or self.options.break_criterion == "differenced":
            return super()._dates(changes)

        def test_regression_ssr(entities: Bools, dates: Ints) -> Floats:
            # With the most lags, so that every date is judged on the same observations.
            errors = self.design.take(entities).fit(changes[entities], dates).residuals
            levels = integrate(errors, self.sample.observed[entities])
            lags = LagChoice(self.lags.order[entities])
            return adf(levels, self.sample.nobs[entities], lags, constant=True).ssr

        return self.search.minimise_function(test_regression_ssr)
