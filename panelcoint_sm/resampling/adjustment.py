"""Draws of y that corrects deviations at a given speed, for the interval of a half-life."""

from functools import cached_property

import numpy as np

from panelcoint_sm._typing import Bools, Floats
from panelcoint_sm.kernels.half_lives import half_life
from panelcoint_sm.kernels.regression import (
    fit_with_information,
    orthonormal_basis,
    partial_out,
    sum_of_squares,
)
from panelcoint_sm.kernels.shifts import shifted
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.resampling.signs import Generators, for_each_entity, period_signs
from panelcoint_sm.resampling.vecm import FittedVECM, Relations, fit_vecm


class ErrorCorrection:
    """Each entity's regression dy_t = -a y_{t-1} + sum_j lambda_j dy_{t-j} + z_t'c + u_t.

    a is the speed: the share of a deviation that is corrected in a period. z holds all that stays
    as observed: the deterministic terms, and the levels and differences of x. So each entity has
    its own long-run slopes and short-run coefficients.

    Parameters
    ----------
    controls : (N, P, T - 1) array
        The columns z.
    used : (N, T - 1) array
        The rows of the regression.
    n_lags
        The number of lagged differences of y.
    after_shock
        Which half-life is meant: see `half_life`.
    """

    def __init__(
        self, sample: PanelArrays, controls: Floats, used: Bools, n_lags: int, *, after_shock: bool
    ) -> None:
        self.sample = sample
        self.basis = orthonormal_basis(controls * used[:, None])
        self.used = used
        self.n_lags = n_lags
        self.after_shock = after_shock

    @cached_property
    def _observed(self) -> Floats:
        return self._variables(self.sample.y[None])[:, 0]

    def at_speed(self, speed: float) -> FittedVECM:
        """Fit all other coefficients by least squares, given that a is ``speed`` in each entity."""
        lagged, level, dy = np.split(self._observed, [-2, -1], axis=1)
        imposed = np.full((len(dy), 1, 1 + self.n_lags), np.nan)
        imposed[:, 0, 0] = -speed
        relation = Relations.without_breaks(level, np.ones((len(dy), 1, 1)))
        return fit_vecm(dy, relation, lagged, self.basis, self.used, imposed)

    def half_life(self, speed: float) -> float:
        """Return the half-life at this ``speed``, with the mean of the lambdas `at_speed`."""
        dy_coefficients = self.at_speed(speed).gamma[:, 0, :, 0].mean(axis=0)
        return half_life(-speed, dy_coefficients, after_shock=self.after_shock)

    def draw(self, fitted: FittedVECM, rngs: Generators) -> Floats:
        """Draw y (draws, N, T) from the model `at_speed`, from the sample's starting values.

        All shocks of a period get one random sign, and then lose their fit on z. So every draw has
        the sample's estimates of c, and their noise is not added a second time.
        """
        calendar = self.sample.difference_calendar
        signs = for_each_entity(period_signs(rngs, calendar), calendar)
        changes = [fitted.simulate(fitted.shocks * each[:, None])[:, 0] for each in signs]
        return self.sample.y + np.array(changes) * self.sample.observed

    def mean_t_ratios(self, ys: Floats, speed: float) -> Floats:
        """Return, for each panel in ``ys`` (draws, N, T), the mean of (a_i - speed) / se(a_i)."""
        variables = self._variables(ys)
        n, n_draws, width, length = variables.shape
        variables = partial_out(variables.reshape(n, -1, length), self.basis)
        variables = variables.reshape(-1, width, length)
        fit, information = fit_with_information(variables[:, :-1], variables[:, -1])
        df_resid = self.used.sum(axis=1) - self.basis.any(axis=2).sum(axis=1) - (width - 1)
        variances = sum_of_squares(fit.residuals) / np.repeat(df_resid, n_draws)
        ratios = (-fit.coefficients[:, -1] - speed) * np.sqrt(information / variances)
        return ratios.reshape(n, n_draws).mean(axis=0)

    def _variables(self, ys: Floats) -> Floats:
        """Return the lags of dy, the lagged y and dy, as (N, draws, n_lags + 2, T - 1)."""
        ys = ys.swapaxes(0, 1)
        dy = self.sample.difference(ys)
        lags = [shifted(dy, lag) for lag in range(1, self.n_lags + 1)]
        return np.stack([*lags, ys[:, :, :-1], dy], axis=2) * self.used[:, None, None]
