"""Generators of panels that resemble the data but satisfy the null hypothesis.

Each is called with several random generators, and gives a y (N, T) for each.
"""

from collections.abc import Sequence

import numpy as np

from panelcoint_sm._typing import Floats
from panelcoint_sm.kernels.filters import autoregression, innovations, integrate
from panelcoint_sm.kernels.regression import least_squares, orthonormal_basis
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.resampling.ar import fit_factors
from panelcoint_sm.resampling.factors import factor_columns
from panelcoint_sm.resampling.short_run import fit_short_run
from panelcoint_sm.resampling.signs import ONE_STREAM, are_correlated, entity_streams, random_signs

_LEAST_FREE = 0.1  # A residual is scaled up by at most the root of its inverse.


class UnitRootDGP:
    """The errors of y become integrated, and all else stays as in the sample.

    The shocks of `fit_short_run` get random signs. They stay in their periods, and so do outliers
    and changes in volatility. If they are still correlated between entities, all entities get the
    same sign in a period, which keeps dependence of any form.

    Every draw has the sample's own estimate of each entity's coefficients. Estimates are partly
    noise, and the draws would otherwise add as much again.

    Parameters
    ----------
    regressors : (N, P, T - 1) array
        The columns that the test gives each entity in differences: trend, x and breaks.
    time_effects
        Whether the data had its cross-section means removed, as the draws then do.
    n_removed
        How many factors the test takes out. If it takes any, its null is about what they leave,
        and the factors stay as observed. Otherwise they are drawn too, as they are when they
        leave some dependence: they are then only the largest of the shocks that entities share.
    pooled_slopes
        For a test with one slope for all entities, which is sensitive to any difference between
        them. ``regressors`` then lack x, whose slopes differ only if the data says so.
    cautious
        See `fit_dynamics`.
    unbiased_factors
        Whether the factors' autoregression is corrected for its bias, which gains power.
    short_factors
        See `fit_factors`.
    """

    def __init__(
        self,
        sample: PanelArrays,
        regressors: Floats,
        time_effects: bool,
        n_removed: int = 0,
        pooled_slopes: bool = False,
        cautious: bool = True,
        unbiased_factors: bool = True,
        short_factors: bool = False,
    ) -> None:
        self.sample = sample
        self.time_effects = time_effects
        calendar = sample.difference_calendar
        model = self.model = fit_short_run(sample, regressors, pooled_slopes, n_removed, cautious)
        columns = np.hstack([model.columns, factor_columns(model.factors, calendar)])
        columns = innovations(columns, model.dynamics) * calendar.own[:, None]
        fit = least_squares(columns, innovations(model.changes, model.dynamics) * calendar.own)

        shocks = fit.residuals
        leverage = (orthonormal_basis(columns) ** 2).sum(axis=1)
        self.shocks = shocks / np.sqrt(np.maximum(1 - leverage, _LEAST_FREE))
        n_shared_columns = model.has_drift + len(model.factors)
        self.shares_signs = are_correlated(calendar.spread(shocks), n_shared_columns)
        self.streams = entity_streams(shocks)

        self.factors = None
        if len(model.factors) and (self.shares_signs or not n_removed):
            width = model.columns.shape[1]
            self.factors = _Factors(model.factors, unbiased_factors, short_factors)
            self.loadings = fit.coefficients[:, width:]
            columns = columns[:, :width]
            shocks = shocks + self._as_shocks(self.factors.replaced)
        self.held = orthonormal_basis(columns)
        self.fixed = sample.y - integrate(self._errors(shocks[None])[0], sample.observed)

    def __call__(self, rngs: Sequence[np.random.Generator]) -> Floats:
        calendar = self.sample.difference_calendar
        common = random_signs(rngs, ONE_STREAM, len(calendar.periods))
        if self.shares_signs:
            signs = calendar.gather(np.broadcast_to(common, (len(rngs), *calendar.observed.shape)))
        else:
            signs = random_signs(rngs, self.streams, self.shocks.shape[1])
        shocks = self.shocks * signs
        if self.factors is not None:
            shocks += self._as_shocks(self.factors.draw(common))
        errors = self._errors(shocks)
        if self.time_effects:
            errors = calendar.demean(errors)
        levels = integrate(errors, self.sample.observed)
        return np.add(levels, self.fixed, out=levels)

    def _as_shocks(self, factors: Floats) -> Floats:
        """What these factors (..., r, periods) add to the entities' shocks."""
        calendar = self.sample.difference_calendar
        common = calendar.gather(self.loadings @ factors)
        if common.ndim == 3:
            return innovations(common.swapaxes(0, 1), self.model.dynamics).swapaxes(0, 1)
        return innovations(common, self.model.dynamics)

    def _errors(self, shocks: Floats) -> Floats:
        """The differenced errors (draws, N, T - 1), without what would move a coefficient."""
        by_entity = shocks.swapaxes(0, 1)
        fitted = by_entity @ self.held.swapaxes(1, 2) @ self.held
        return autoregression(shocks - fitted.swapaxes(0, 1), self.model.dynamics)


class _Factors:
    """Differenced factors (r, periods), each an autoregression. A significant drift is kept."""

    def __init__(self, factors: Floats, unbiased: bool, short: bool) -> None:
        self.dynamics = fit_factors(factors, unbiased, short)
        means = factors.mean(axis=1, keepdims=True)
        deviation = innovations(factors - means, self.dynamics).std(axis=1, keepdims=True)
        persistence = 1 - self.dynamics.sum(axis=1, keepdims=True)
        self.drifting = np.abs(means) * persistence * np.sqrt(factors.shape[1]) > 2 * deviation
        self.replaced = factors - means * self.drifting
        self.shocks = innovations(self.replaced, self.dynamics)

    def draw(self, signs: Floats) -> Floats:
        factors = autoregression(self.shocks * signs, self.dynamics)
        return factors - factors.mean(axis=2, keepdims=True) * self.drifting
