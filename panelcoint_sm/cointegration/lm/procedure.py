"""The LM statistics as a function of arrays. Equation numbers are those of the 2006 paper."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from panelcoint_sm._typing import Bools, Floats, Ints, Tail
from panelcoint_sm.cointegration.differenced.procedure import (
    DifferencedOutcome,
    DifferencedProcedure,
)
from panelcoint_sm.cointegration.lm.options import LMOptions
from panelcoint_sm.cointegration.lm.score import score_distribution, score_moments, score_statistics
from panelcoint_sm.inference.distributions import (
    NORMAL,
    Distribution,
    table_rows,
    tabulated,
)
from panelcoint_sm.kernels.adf import ADF, LagChoice, adf
from panelcoint_sm.kernels.filters import integrate
from panelcoint_sm.kernels.long_run_variance import long_run_variance

# Mean and variance of tau and phi, from section 2 of the 2005 paper. The 2006 paper swaps them.
PUBLISHED_MOMENTS = np.array([[-1.9675, 0.3301], [-8.4376, 25.8964]])

_OF_2005: dict[str, Tail] = {"phi_plain": "left", "lm": "right"}

# Divided by T, the most sets of dates that a search may have when each set is a full fit.
MOST_REFITTED_OBSERVATIONS = 1e9


class LMProcedure(DifferencedProcedure):
    """Equation (8) is the regression in differences, and (10) the test regression."""

    options: LMOptions

    @property
    def tails(self) -> Mapping[str, Tail]:  # type: ignore[override]
        usual: dict[str, Tail] = {"tau": "left", "phi": "left"}
        return usual | _OF_2005 if self.options.all_statistics else usual

    @cached_property
    def weights(self) -> Floats:
        return self.options.kernel_options.weights(self.sample.nobs)

    def distributions(self, outcome: DifferencedOutcome) -> list[Distribution]:
        if len(self.sample.y) > 1:
            return [NORMAL] * len(self.tails)
        return [self._own_distribution(name, int(self.sample.nobs[0])) for name in self.tails]

    def unit_probabilities(self, outcome: DifferencedOutcome) -> Floats:
        probabilities = np.empty(outcome.units.shape)
        for nobs in np.unique(self.sample.nobs).tolist():
            own = self.sample.nobs == nobs
            for column, name in enumerate(self.tails):
                table = self._own_distribution(name, nobs)
                probabilities[own, column] = table.cdf(outcome.units[own, column])
        return probabilities

    def _own_distribution(self, name: str, nobs: int) -> Distribution:
        if name == "lm":
            return score_distribution(self.options.trend)
        return tabulated("lm_quantiles", self.options.trend, name.removesuffix("_plain"), nobs=nobs)

    def test_errors(self, errors: Floats) -> tuple[ADF, Floats]:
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
        if self.options.all_statistics:
            moments = np.vstack([moments, moments[1], score_moments(self.options.trend)])
        mean, variance = moments.T
        return np.sqrt(n / variance) * (units.mean(axis=-2) - mean)

    def _stackable(self) -> bool:
        options = self.options
        is_usual = options.variance == "individual" and options.break_criterion == "differenced"
        return is_usual and not options.all_statistics and super()._stackable()

    def _unit_statistics(self, fit: ADF, errors: Floats) -> Floats:
        variance = fit.ssr / fit.nobs
        scale = fit.ssr.sum() / fit.nobs.sum() if self.options.variance == "pooled" else variance
        tau = fit.rho * np.sqrt(fit.information / scale)
        phi = fit.nobs * fit.rho
        if self.options.correction == "parametric":
            ratio = long_run_variance(errors, fit.lags, fit.nobs, self.weights) / variance
            columns = [tau, phi * np.sqrt(ratio)]
        else:
            ratio = long_run_variance(fit.residuals, fit.lags, fit.nobs, self.weights) / variance
            # Schmidt and Phillips's factor, which Remark 4 of the 2005 paper prints upside down,
            # holds only where a trend ties both ends of the errors to zero.
            rho = fit.rho * ratio
            if self.options.trend == "c":  # Phillips and Perron's correction.
                rho = fit.rho - fit.nobs * variance * (ratio - 1) / (2 * fit.information)
            columns = [rho * np.sqrt(fit.information / (scale * ratio)), fit.nobs * rho]
        if self.options.all_statistics:
            columns += [phi, score_statistics(errors, self.sample.nobs)]
        return np.column_stack(columns)

    def _most_sets(self) -> float:
        if self.options.break_criterion == "differenced":
            return super()._most_sets()
        n, length = self.sample.y.shape
        return MOST_REFITTED_OBSERVATIONS / length / (1 + 20 / n)

    def find_dates(self, changes: Floats) -> Ints:
        if self.search is None or self.options.break_criterion == "differenced":
            return super().find_dates(changes)

        def test_regression_ssr(entities: Bools, dates: Ints) -> Floats:
            # With the most lags, so that every date is judged on the same observations.
            errors = self.design.take(entities).fit(changes[entities], dates).residuals
            levels = integrate(errors, self.sample.observed[entities])
            lags = LagChoice(self.lags.order[entities])
            return adf(levels, self.sample.nobs[entities], lags, constant=True).ssr

        return self.search.minimise_function(test_regression_ssr)
