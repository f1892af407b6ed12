"""Generators of panels that resemble the data but satisfy the null hypothesis."""

import numpy as np

from panelcoint_sm._typing import Bools, Floats, Ints
from panelcoint_sm.kernels.adf import ADF, LagChoice, adf, rule_of_thumb
from panelcoint_sm.kernels.factors import FactorChoice, extract_factors
from panelcoint_sm.kernels.filters import autoregression
from panelcoint_sm.kernels.regression import sum_of_squares
from panelcoint_sm.panel.arrays import PanelArrays

_BURN_IN = 30


class UnitRootNull:
    """Replaces the errors of y by integrated ones with the same short-run dynamics.

    Parameters
    ----------
    sample
        Its y, less the cumulated ``errors``, stays fixed: trend, regressors, breaks, factors.
    errors : (N, T - 1) array
        The residuals of the regression in differences.
    dependent
        Whether the errors may still share common shocks. These are then found by principal
        components and resampled by period. The rest is always resampled entity by entity:
        whole cross-sections would copy chance correlations, and rarely reject when N > T.
    time_effects
        Whether the errors had their cross-section means removed, as the draws then do.
    """

    def __init__(
        self, sample: PanelArrays, errors: Floats, dependent: bool, time_effects: bool
    ) -> None:
        self.sample, self.time_effects = sample, time_effects
        levels = sample.cumulate(errors)
        self.fixed = sample.y - levels
        calendar = sample.difference_calendar

        # The level term absorbs any mean reversion, and is then left out. So the dynamics are
        # estimated well under the alternative too, which keeps the test's power.
        dynamics = _stable_fit(levels, sample.nobs)
        self.coefficients, self.lags = dynamics.lag_coefficients, dynamics.lags
        self.sizes = dynamics.nobs
        shocks = dynamics.residuals
        deviation = np.sqrt(dynamics.ssr / (dynamics.nobs - dynamics.lags - 2))

        n = len(errors)
        most = min(5, n // 3, int(self.sizes.min()) // 3) if dependent else 0
        has_shock = calendar.own & (np.arange(errors.shape[1]) >= self.lags[:, None])
        shocks = shocks * (deviation / np.sqrt(dynamics.ssr / dynamics.nobs))[:, None]
        observed = calendar.spread(has_shock.astype(float)) > 0
        used = observed.any(axis=0)
        common = extract_factors(
            calendar.spread(shocks)[:, used], observed[:, used], FactorChoice(most, "ic1", True)
        )
        self.loadings, self.factors = common.loadings, common.factors
        self.pool = np.zeros(errors.shape)
        self.pool[has_shock] = common.residuals[observed[:, used]]

        # Entities take their random numbers in an order set by their data, so that renaming
        # them does not change a p-value.
        centre = self.pool**2 @ np.sqrt(np.arange(errors.shape[1])) / sum_of_squares(shocks)
        self.streams = centre.argsort(kind="stable").argsort()
        self.sizes = self.sizes[:, None]
        self.offsets = (np.arange(n) * errors.shape[1] + self.lags)[:, None]

    def __call__(self, rng: np.random.Generator) -> Floats:
        calendar = self.sample.difference_calendar
        n, length = len(self.pool), _BURN_IN + len(calendar.periods)
        if len(self.factors):
            changes = (
                self.loadings @ self.factors[:, rng.integers(self.factors.shape[1], size=length)]
            )
        else:
            changes = np.zeros((n, length))
        picks = (rng.random((n, length))[self.streams] * self.sizes).astype(np.int64)
        changes += self.pool.take(picks + self.offsets)
        errors = calendar.gather(autoregression(changes, self.coefficients)[:, _BURN_IN:])
        if self.time_effects:
            errors = calendar.demean(errors)
        return self.fixed + self.sample.cumulate(errors)


def _stable_fit(levels: Floats, nobs: Ints) -> ADF:
    """The order by BIC, lowered for an entity until its changes are stationary."""
    most = np.minimum(rule_of_thumb(nobs), (nobs - 6) // 2)
    while True:
        fit = adf(levels, nobs, LagChoice(most, "bic"), constant=True)
        unstable = ~_is_stable(fit.lag_coefficients)
        if not unstable.any():
            return fit
        most = np.where(unstable, fit.lags - 1, most)


def _is_stable(coefficients: Floats) -> Bools:
    """An autoregression is stationary when its partial autocorrelations are all inside (-1, 1)."""
    stable = np.ones(len(coefficients), dtype=bool)
    for order in range(coefficients.shape[1], 0, -1):
        stable &= np.abs(coefficients[:, -1]) < 1
        last, rest = (coefficients[:, -1] * stable)[:, None], coefficients[:, : order - 1]
        coefficients = (rest + last * rest[:, ::-1]) / (1 - last**2)
    return stable
