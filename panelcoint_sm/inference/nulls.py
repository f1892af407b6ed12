"""Generators of panels that resemble the data but satisfy the null hypothesis."""

import numpy as np

from panelcoint_sm._typing import Floats
from panelcoint_sm.inference.dynamics import centred, fit_dynamics, fit_factor_dynamics
from panelcoint_sm.kernels.factors import FactorChoice, Factors, extract_factors
from panelcoint_sm.kernels.filters import autoregression, innovations
from panelcoint_sm.kernels.regression import sum_of_squares
from panelcoint_sm.panel.arrays import PanelArrays


class UnitRootNull:
    """A wild sieve bootstrap: the errors of y become integrated, with the same short run.

    Each entity's differenced errors are an autoregression whose shocks get random signs, which
    keeps outliers and changes in volatility where they are. Common factors that the test
    removes stay as observed. Any others are redrawn in the same way, once for all entities.
    (Resampling whole cross-sections instead would copy chance correlations.)

    Parameters
    ----------
    sample
        Its y, less the cumulated errors, stays fixed: trend, regressors and breaks.
    errors : (N, T - 1) array
        The residuals of the regression in differences.
    regressors : (N, P, T - 1) array
        That regression's columns.
    removed
        The factors that the test takes out of ``errors``.
    time_effects
        Whether the data had its cross-section means removed, as the draws then do.
    """

    def __init__(
        self,
        sample: PanelArrays,
        errors: Floats,
        regressors: Floats,
        removed: Factors,
        time_effects: bool,
    ) -> None:
        self.sample, self.time_effects = sample, time_effects
        calendar, n_removed = sample.difference_calendar, len(removed.factors)
        common, self.coefficients = _true_factors(sample, errors, regressors, removed)
        own = calendar.gather(common.residuals)
        self.shocks = innovations(centred(own, calendar.own), self.coefficients) * calendar.own
        n = sample.nobs - 1
        freedom = n - np.count_nonzero(regressors.any(axis=2), axis=1) - len(common.factors)
        self.shocks *= np.sqrt(n / np.maximum(freedom, 1))[:, None]

        self.loadings, factors = common.loadings[:, n_removed:], common.factors[n_removed:]
        self.fixed = sample.y - sample.cumulate(own + calendar.gather(self.loadings @ factors))
        if len(factors):
            whole = np.ones(factors.shape, dtype=bool)
            self.factor_coefficients = fit_factor_dynamics(factors)
            self.factor_shocks = innovations(centred(factors, whole), self.factor_coefficients)

        # Entities take their random numbers in an order set by their data, so that renaming or
        # rescaling them does not change a p-value.
        weights = np.sqrt(np.arange(errors.shape[1]))
        self.streams = (
            (errors**2 @ weights / sum_of_squares(errors)).argsort(kind="stable").argsort()
        )

    def __call__(self, rng: np.random.Generator) -> Floats:
        calendar = self.sample.difference_calendar
        signs = _signs(rng, *self.shocks.shape)[self.streams]
        errors = autoregression(self.shocks * signs, self.coefficients)
        if self.loadings.size:
            shocks = self.factor_shocks * _signs(rng, 1, len(calendar.periods))
            errors += calendar.gather(
                self.loadings @ autoregression(shocks, self.factor_coefficients)
            )
        if self.time_effects:
            errors = calendar.demean(errors)
        return self.fixed + self.sample.cumulate(errors)


def _signs(rng: np.random.Generator, rows: int, columns: int) -> Floats:
    return rng.integers(2, size=(rows, columns), dtype=bool) * 2.0 - 1.0


def _true_factors(
    sample: PanelArrays, errors: Floats, regressors: Floats, removed: Factors
) -> tuple[Factors, Floats]:
    """The factors that are really there, and the autoregression of what they leave.

    The test's own count will not do. Serial correlation and unequal variances make it find
    factors where there are none, and those take the persistence out of what is left; or the
    user may have asked for too few. So they are counted again in standardised shocks.
    """
    calendar = sample.difference_calendar
    n, shortest = len(errors), int(sample.nobs.min())
    common, most = removed, max(len(removed.factors), min(5, n // 3, shortest // 3))

    def dynamics(fit: Factors) -> Floats:
        factors = [calendar.gather(np.tile(factor, (n, 1)))[:, None] for factor in fit.factors]
        columns = np.concatenate([regressors, *factors], axis=1)
        return fit_dynamics(calendar.gather(fit.residuals), calendar.own, columns)

    coefficients = dynamics(common)
    for _ in range(2):  # The shocks depend on the count, and the count on the shocks.
        shocks = innovations(centred(errors, calendar.own), coefficients) * calendar.own
        scale = np.sqrt(sum_of_squares(shocks) / (sample.nobs - 1))[:, None]
        counted = extract_factors(
            calendar.spread(shocks / scale), calendar.observed, FactorChoice(most, "ic2")
        )
        before, most = len(common.factors), len(counted.factors)
        common = extract_factors(
            calendar.spread(errors / scale), calendar.observed, FactorChoice(most)
        )
        common = common._replace(
            loadings=common.loadings * scale, residuals=common.residuals * scale
        )
        if most or before:
            coefficients = dynamics(common)
        if most in (0, before):
            break
    return common, coefficients
