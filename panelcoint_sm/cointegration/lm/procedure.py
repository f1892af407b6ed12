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
from panelcoint_sm.inference.distributions import NORMAL, Distribution, table_rows, tabulated
from panelcoint_sm.kernels.adf import ADF, LagChoice, adf
from panelcoint_sm.kernels.filters import integrate
from panelcoint_sm.kernels.long_run_variance import long_run_variance

# Mean and variance of tau and phi, from section 2 of the 2005 paper. The 2006 paper swaps them.
PUBLISHED_MOMENTS = np.array([[-1.9675, 0.3301], [-8.4376, 25.8964]])

_EXTRA_TAILS: dict[str, Tail] = {"phi_plain": "left", "lm": "right"}

# Limits a search that refits the test regression at each set of dates: the sets, times T.
_MAX_REFITTED_OBSERVATIONS = 1e9


class LMProcedure(DifferencedProcedure):
    """The LM test: (8) is the regression in differences, (9) its factors, and (10) the test."""

    options: LMOptions

    @property
    def tails(self) -> Mapping[str, Tail]:  # type: ignore[override]
        usual: dict[str, Tail] = {"tau": "left", "phi": "left"}
        return usual | _EXTRA_TAILS if self.options.all_statistics else usual

    @cached_property
    def weights(self) -> Floats:
        """The kernel weights (N, lags) of the long-run variance."""
        return self.options.kernel_options.weights(self.sample.nobs)

    def distributions(self, outcome: DifferencedOutcome) -> list[Distribution]:
        if len(self.sample.y) > 1:
            return [NORMAL] * len(self.tails)
        return [self._unit_distribution(name, int(self.sample.nobs[0])) for name in self.tails]

    def unit_probabilities(self, outcome: DifferencedOutcome) -> Floats:
        probabilities = np.empty(outcome.units.shape)
        for nobs in np.unique(self.sample.nobs).tolist():
            same_length = self.sample.nobs == nobs
            for column, name in enumerate(self.tails):
                table = self._unit_distribution(name, nobs)
                probabilities[same_length, column] = table.cdf(outcome.units[same_length, column])
        return probabilities

    def _unit_distribution(self, name: str, nobs: int) -> Distribution:
        """Return the null distribution of a statistic for one entity with ``nobs`` periods."""
        if name == "lm":
            return score_distribution(self.options.trend)
        return tabulated("lm_quantiles", self.options.trend, name.removesuffix("_plain"), nobs=nobs)

    def unit_root_tests(self, idiosyncratic: Floats) -> tuple[ADF, Floats]:
        """Fit the test regression (10), and compute each entity's tau and phi.

        With S the cumulated idiosyncratic residuals, from S[1] = 0, the regression is

            dS[t] = c + rho S[t - 1] + sum_{j=1..p} a_j dS[t - j] + e[t],

        on n = T - 1 - p observations. Let sigma^2 = SSR / n, and let I be the sum of squares of
        S[t - 1] given the other regressors. With omega^2 the long-run variance of dS,

            tau = rho sqrt(I) / sigma,    phi = n rho omega / sigma.

        The semiparametric correction has p = 0, takes omega^2 from e, and uses

            tau = rho* sqrt(I) / omega,    phi = n rho*,
            rho* = rho omega^2 / sigma^2                  with a trend,
            rho* = rho - n (omega^2 - sigma^2) / (2 I)    without.

        ``variance="pooled"`` multiplies either tau by sigma / s, where s^2 = sum(SSR) / sum(n).
        """
        sample, options = self.sample, self.options
        fit = adf(integrate(idiosyncratic, sample.observed), sample.nobs, self.lags, constant=True)
        sigma2 = fit.ssr / fit.nobs
        tau_variance = fit.ssr.sum() / fit.nobs.sum() if options.variance == "pooled" else sigma2
        if options.correction == "parametric":
            ratio = long_run_variance(idiosyncratic, fit.lags, fit.nobs, self.weights) / sigma2
            tau = fit.rho * np.sqrt(fit.information / tau_variance)
            phi = fit.nobs * fit.rho * np.sqrt(ratio)
        else:
            ratio = long_run_variance(fit.residuals, fit.lags, fit.nobs, self.weights) / sigma2
            # Schmidt and Phillips's factor, which Remark 4 of the 2005 paper prints upside down,
            # holds only where a trend ties both ends of the errors to zero.
            rho = fit.rho * ratio
            if options.trend == "c":  # Phillips and Perron's correction.
                rho = fit.rho - fit.nobs * sigma2 * (ratio - 1) / (2 * fit.information)
            tau = rho * np.sqrt(fit.information / (tau_variance * ratio))
            phi = fit.nobs * rho
        columns = [tau, phi]
        if options.all_statistics:  # phi_plain and lm.
            columns += [fit.nobs * fit.rho, score_statistics(idiosyncratic, sample.nobs)]
        return fit, np.column_stack(columns)

    def _standardised(self, units: Floats, dates: Ints) -> Floats:
        """Return sqrt(N) (average - mean) / sqrt(variance). A single entity is not standardised."""
        if (n := units.shape[-2]) == 1:
            return units[..., 0, :]
        moments = PUBLISHED_MOMENTS
        if self.options.trend == "c":
            moments = np.vstack([table_rows("lm_moments", "c", name) for name in ("tau", "phi")])
        if self.options.all_statistics:
            moments = np.vstack([moments, moments[1], score_moments(self.options.trend)])
        mean, variance = moments.T
        return np.sqrt(n / variance) * (units.mean(axis=-2) - mean)

    def _stackable(self) -> bool:
        options = self.options
        is_usual = options.variance == "individual" and options.break_criterion == "differenced"
        return is_usual and not options.all_statistics and super()._stackable()

    def _max_date_sets(self) -> float:
        if self.options.break_criterion == "differenced":
            return super()._max_date_sets()
        n, length = self.sample.y.shape
        return _MAX_REFITTED_OBSERVATIONS / length / (1 + 20 / n)

    def find_dates(self, dy: Floats) -> Ints:
        """With "test_regression" the dates minimise the SSR of (10), before factors are removed."""
        if self.search is None or self.options.break_criterion == "differenced":
            return super().find_dates(dy)

        def test_regression_ssr(entities: Bools, dates: Ints) -> Floats:
            # The lags are fixed at their maximum, so that all dates use the same observations.
            residuals = self.design.take(entities).fit(dy[entities], dates).residuals
            levels = integrate(residuals, self.sample.observed[entities])
            lags = LagChoice(self.lags.order[entities])
            return adf(levels, self.sample.nobs[entities], lags, constant=True).ssr

        return self.search.minimise_function(test_regression_ssr)
