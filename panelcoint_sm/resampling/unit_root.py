"""Draws of y with a unit root in its errors: the null of no cointegration, or of a unit root."""

import numpy as np

from panelcoint_sm._typing import Floats
from panelcoint_sm.kernels.filters import autoregression, innovations, integrate
from panelcoint_sm.kernels.regression import least_squares, orthonormal_basis, partial_out
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.resampling import tuning
from panelcoint_sm.resampling.factors import dependence_remains, factor_columns
from panelcoint_sm.resampling.short_run import fit_short_run
from panelcoint_sm.resampling.signs import Generators, for_each_entity, period_signs
from panelcoint_sm.resampling.unit_root_ar import fit_factor_ar

_MIN_RESIDUAL_SHARE = 0.1  # The floor of 1 - leverage, which is 0 where a dummy fits exactly.


class UnitRootDGP:
    """Draws of y whose errors are integrated, while all else stays as in the sample.

    These are steps 7 and 8 of the algorithm in docs/methods/draws.md.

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
        False for a test that sees x only through dx. Feedback from y to later x does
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
        factor_ar: tuning.FactorAR = tuning.USUAL_FACTOR_AR,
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
        self.shocks = shocks / np.sqrt(np.maximum(1 - leverage, _MIN_RESIDUAL_SHARE))

        self.factors = None
        if len(model.factors) and (
            not n_removed
            or model.has_slow_drift
            or dependence_remains(calendar.spread(shocks), len(model.factors))
        ):
            n_columns = model.columns.shape[1]
            # The cosines remove the lowest frequencies, which a short autoregression cannot copy.
            if model.has_slow_drift:
                factor_ar = factor_ar._replace(chooses_order=False)
            self.factors = _DifferencedFactors(model.factors, factor_ar)
            self.loadings = fit.coefficients[:, n_columns:]
            columns = columns[:, :n_columns]
            shocks = shocks + self._as_shocks(self.factors.replaced[None])[0]
        self.fixed_basis = orthonormal_basis(columns)
        self.fixed = sample.y - integrate(self._errors(shocks[None])[0], sample.observed)

    def __call__(self, rngs: Generators) -> Floats:
        """Draw y (draws, N, T), one from each generator."""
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
        """Return A_i(L) lambda_i' f_t (draws, N, T - 1) for ``factors`` f (draws, r, periods)."""
        common = self.sample.difference_calendar.gather(self.loadings @ factors)
        return innovations(common.swapaxes(0, 1), self.model.ar).swapaxes(0, 1)

    def _errors(self, shocks: Floats) -> Floats:
        """Return the differenced errors A_i(L)^-1 M_i e for the ``shocks`` e (draws, N, T - 1).

        M_i removes the fit on the filtered columns, so that every draw has the sample's estimates.
        """
        orthogonal = partial_out(shocks.swapaxes(0, 1), self.fixed_basis)
        return autoregression(orthogonal.swapaxes(0, 1), self.model.ar)


class _DifferencedFactors:
    """Autoregressions of differenced ``factors`` (r, periods), keeping any significant drift."""

    def __init__(self, factors: Floats, rule: tuning.FactorAR) -> None:
        self.ar = fit_factor_ar(factors, rule)
        means = factors.mean(axis=1, keepdims=True)
        shock_std = innovations(factors - means, self.ar).std(axis=1, keepdims=True)
        ar_at_one = 1 - self.ar.sum(axis=1, keepdims=True)
        scaled_means = np.abs(means) * ar_at_one * np.sqrt(factors.shape[1])
        self.has_drift = scaled_means > tuning.FACTOR_DRIFT_T * shock_std
        self.replaced = factors - means * self.has_drift
        self.shocks = innovations(self.replaced, self.ar)

    def draw(self, signs: Floats) -> Floats:
        """Return the redrawn part (draws, r, periods) for ``signs`` (draws, 1, periods)."""
        factors = autoregression(self.shocks * signs, self.ar)
        return factors - factors.mean(axis=2, keepdims=True) * self.has_drift
