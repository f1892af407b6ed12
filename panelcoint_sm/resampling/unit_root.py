"""Draws of y with a unit root in its errors: the null of no cointegration, or of a unit root."""

import numpy as np

from panelcoint_sm._typing import Floats
from panelcoint_sm.kernels.filters import autoregression, innovations, integrate
from panelcoint_sm.kernels.regression import least_squares, orthonormal_basis
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.resampling import tuning
from panelcoint_sm.resampling.factors import dependence_remains, factor_columns
from panelcoint_sm.resampling.short_run import fit_short_run
from panelcoint_sm.resampling.signs import (
    Generators,
    for_each_entity,
    period_signs,
)
from panelcoint_sm.resampling.tuning import FactorAR
from panelcoint_sm.resampling.unit_root_ar import fit_factor_ar

_LEAST_FREE = 0.1  # Guards against a division by zero where a dummy fits an observation exactly.


class UnitRootDGP:
    """The errors of y become integrated, and all else stays as in the sample.

    The shocks of `fit_short_run` get random signs. They stay in their periods, and so do outliers
    and changes in volatility. All entities get the same sign in a period, which keeps dependence of
    any form.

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
        and the factors stay as observed. They are drawn all the same where they cannot be told
        from the rest: beside a changing drift, or where they leave dependence behind.
    pooled_slopes
        For a test with one slope for all entities, which is sensitive to any difference between
        them. ``regressors`` then lack x, whose slopes differ only if the data says so.
    uses_levels_of_x
        False for a test that sees x only through its changes. Feedback from y to later x does
        not affect such a test, so the draws have no leads of x unless they need lags too. With
        leads alone they would be more persistent than y, wherever x responds slowly.
    factor_ar
        How the factors' autoregression is estimated.
    """

    def __init__(
        self,
        sample: PanelArrays,
        regressors: Floats,
        *,
        time_effects: bool = False,
        n_removed: int = 0,
        pooled_slopes: bool = False,
        uses_levels_of_x: bool = True,
        factor_ar: FactorAR = tuning.USUAL_FACTOR_AR,
    ) -> None:
        self.sample = sample
        self.time_effects = time_effects
        calendar = sample.difference_calendar
        model = self.model = fit_short_run(
            sample,
            regressors,
            pooled_slopes=pooled_slopes,
            n_removed=n_removed,
            with_leads=uses_levels_of_x,
        )
        columns = np.hstack([model.columns, factor_columns(model.factors, calendar)])
        columns = innovations(columns, model.ar) * calendar.unpadded[:, None]
        fit = least_squares(columns, innovations(model.dy, model.ar) * calendar.unpadded)

        shocks = fit.residuals
        leverage = (orthonormal_basis(columns) ** 2).sum(axis=1)
        self.shocks = shocks / np.sqrt(np.maximum(1 - leverage, _LEAST_FREE))

        self.factors = None
        if len(model.factors) and (
            not n_removed
            or model.has_slow_drift
            or dependence_remains(calendar.spread(shocks), len(model.factors))
        ):
            width = model.columns.shape[1]
            if model.has_slow_drift:  # The cosines leave a gap that a short order cannot copy.
                factor_ar = factor_ar._replace(chooses_order=False)
            self.factors = _Factors(model.factors, factor_ar)
            self.loadings = fit.coefficients[:, width:]
            columns = columns[:, :width]
            shocks = shocks + self._as_shocks(self.factors.replaced)
        self.held = orthonormal_basis(columns)
        self.fixed = sample.y - integrate(self._errors(shocks[None])[0], sample.observed)

    def __call__(self, rngs: Generators) -> Floats:
        """A y for each generator: (draws, N, T)."""
        calendar = self.sample.difference_calendar
        signs = period_signs(rngs, calendar)
        shocks = self.shocks * for_each_entity(signs, calendar)
        if self.factors is not None:
            shocks += self._as_shocks(self.factors.draw(signs))
        errors = self._errors(shocks)
        if self.time_effects:
            errors = calendar.demean(errors)
        levels = integrate(errors, self.sample.observed)
        return np.add(levels, self.fixed, out=levels)

    def _as_shocks(self, factors: Floats) -> Floats:
        """What these factors (..., r, periods) add to the entities' shocks."""
        common = self.sample.difference_calendar.gather(self.loadings @ factors)
        if common.ndim == 3:
            return innovations(common.swapaxes(0, 1), self.model.ar).swapaxes(0, 1)
        return innovations(common, self.model.ar)

    def _errors(self, shocks: Floats) -> Floats:
        """The differenced errors (draws, N, T - 1), without what would move a coefficient."""
        by_entity = shocks.swapaxes(0, 1)
        fitted = by_entity @ self.held.swapaxes(1, 2) @ self.held
        return autoregression(shocks - fitted.swapaxes(0, 1), self.model.ar)


class _Factors:
    """Differenced factors (r, periods), each an autoregression. A significant drift is kept."""

    def __init__(self, factors: Floats, rule: FactorAR) -> None:
        self.ar = fit_factor_ar(factors, rule)
        means = factors.mean(axis=1, keepdims=True)
        deviation = innovations(factors - means, self.ar).std(axis=1, keepdims=True)
        persistence = 1 - self.ar.sum(axis=1, keepdims=True)
        scaled_means = np.abs(means) * persistence * np.sqrt(factors.shape[1])
        self.drifting = scaled_means > tuning.FACTOR_DRIFT_T * deviation
        self.replaced = factors - means * self.drifting
        self.shocks = innovations(self.replaced, self.ar)

    def draw(self, signs: Floats) -> Floats:
        factors = autoregression(self.shocks * signs, self.ar)
        return factors - factors.mean(axis=2, keepdims=True) * self.drifting
