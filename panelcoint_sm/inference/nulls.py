"""Generators of panels that resemble the data but satisfy the null hypothesis."""

from typing import NamedTuple

import numpy as np

from panelcoint_sm._typing import Floats
from panelcoint_sm.inference.dynamics import centred, fit_dynamics, fit_factor_dynamics
from panelcoint_sm.kernels.factors import FactorChoice, extract_factors
from panelcoint_sm.kernels.filters import autoregression, innovations
from panelcoint_sm.kernels.regression import least_squares, sum_of_squares
from panelcoint_sm.panel.arrays import PanelArrays

_JUMP = 3.3  # In standard deviations: one normal value in a thousand is larger.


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
    removed : (r, periods) array
        The differenced factors that the test takes out of ``errors``.
    time_effects
        Whether the data had its cross-section means removed, as the draws then do.
    conditional
        Whether every draw has the sample's own coefficients on ``regressors``. A test that
        tries many dates needs this: fitted breaks are partly noise, and the draws would
        otherwise add as much again.
    cautious
        See `fit_dynamics`. It suits statistics that may use no lags, and so feel the first
        autocorrelation in full.
    """

    def __init__(
        self,
        sample: PanelArrays,
        errors: Floats,
        regressors: Floats,
        removed: Floats,
        time_effects: bool,
        conditional: bool = False,
        cautious: bool = True,
    ) -> None:
        self.sample, self.time_effects = sample, time_effects
        calendar, n_removed = sample.difference_calendar, len(removed)
        model = _true_factors(sample, errors, regressors, removed, cautious)
        self.coefficients, self.jumps = model.coefficients, model.jumps
        self.shocks = innovations(centred(model.own, calendar.own), self.coefficients)
        n = sample.nobs - 1
        freedom = n - np.count_nonzero(regressors.any(axis=2), axis=1) - len(model.factors)
        self.shocks *= np.sqrt(n / np.maximum(freedom, 1))[:, None] * calendar.own

        self.loadings, factors = model.loadings[:, n_removed:], model.factors[n_removed:]
        redrawn = model.own + model.jumps + calendar.gather(self.loadings @ factors)
        self.held = regressors if conditional else None
        self.fixed = sample.y - sample.cumulate(self._free_part(redrawn))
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
        errors = autoregression(self.shocks * signs, self.coefficients) + self.jumps * signs
        if self.loadings.size:
            shocks = self.factor_shocks * _signs(rng, 1, len(calendar.periods))
            errors += calendar.gather(
                self.loadings @ autoregression(shocks, self.factor_coefficients)
            )
        errors = self._free_part(errors)
        if self.time_effects:
            errors = calendar.demean(errors)
        return self.fixed + self.sample.cumulate(errors)

    def _free_part(self, errors: Floats) -> Floats:
        if self.held is None:
            return errors
        return least_squares(self.held, errors * self.sample.observed[:, 1:]).residuals


def _signs(rng: np.random.Generator, rows: int, columns: int) -> Floats:
    return rng.integers(2, size=(rows, columns), dtype=bool) * 2.0 - 1.0


class _Model(NamedTuple):
    """Differenced errors as factors, an autoregression ``own``, and jumps."""

    factors: Floats
    loadings: Floats
    own: Floats
    jumps: Floats
    coefficients: Floats


def _true_factors(
    sample: PanelArrays, errors: Floats, regressors: Floats, removed: Floats, cautious: bool
) -> _Model:
    """The factors that are really there, and the autoregression of what they leave.

    The test's own count will not do. Serial correlation and unequal variances make it find
    factors where there are none, and those take the persistence out of what is left; or the
    user may have asked for too few. So they are counted again in standardised shocks.
    """
    calendar = sample.difference_calendar
    n, shortest = len(errors), int(sample.nobs.min())
    most = max(len(removed), min(5, n // 3, shortest // 3))

    def refit(factors: Floats) -> _Model:
        # Together with the regressors: else an entity's own part would keep what its slopes and
        # dummies took from the factors, which is noise that weakens the autoregression.
        own = [calendar.gather(np.tile(factor, (n, 1)))[:, None] for factor in factors]
        columns = np.concatenate([regressors, *own], axis=1)
        fit = least_squares(columns, errors)
        # A break that the search missed is a jump with no aftermath, and would weaken it too.
        squares, others = fit.residuals**2, (sample.nobs - 2)[:, None]
        rest = (squares.sum(axis=1, keepdims=True) - squares) / others
        jumps = fit.residuals * (squares > _JUMP**2 * rest)
        ordinary = fit.residuals - jumps
        loadings = fit.coefficients[:, regressors.shape[1] :]
        coefficients = fit_dynamics(ordinary, calendar.own, columns, cautious)
        return _Model(factors, loadings, ordinary, jumps, coefficients)

    model = refit(removed)
    for _ in range(2):  # The shocks depend on the count, and the count on the shocks.
        shocks = innovations(centred(errors, calendar.own), model.coefficients) * calendar.own
        scale = np.sqrt(sum_of_squares(shocks) / (sample.nobs - 1))[:, None]
        counted = extract_factors(
            calendar.spread(shocks / scale), calendar.observed, FactorChoice(most, "ic2")
        )
        before, most = len(model.factors), len(counted.factors)
        if most or before:
            standardised = calendar.spread(errors / scale)
            model = refit(
                extract_factors(standardised, calendar.observed, FactorChoice(most)).factors
            )
        if most in (0, before):
            break
    return model
