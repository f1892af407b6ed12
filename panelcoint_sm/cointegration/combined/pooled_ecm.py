"""An error-correction t-ratio with one long-run slope for all entities."""

import numpy as np

from panelcoint_sm._typing import Floats
from panelcoint_sm.kernels.regression import (
    COLLINEAR,
    orthonormal_basis,
    partial_out,
    pooled,
    sum_of_squares,
)
from panelcoint_sm.panel.arrays import PanelArrays


class PooledECM:
    r"""The t-ratios of :math:`\alpha_i` in

    .. math::

        \Delta y_{it} = d_t'\delta_i + \alpha_i (y_{i,t-1} - x_{i,t-1}'\hat\beta)
            + \Delta x_{it}'\gamma_i + e_{it}.

    :math:`\hat\beta` comes from the same regression with one :math:`\alpha` for all entities. There
    each entity is divided by sqrt(SSR / df_resid), with the SSR of dy on d and dx, and the degrees
    of freedom of the regression above. The slope is pooled because, where x trends, an entity's own
    slope acts as a trend and costs as much power.
    """

    def __init__(self, sample: PanelArrays, trend: str) -> None:
        self.sample = sample
        short_run = np.hstack([sample.deterministic(trend)[:, :, 1:], sample.difference(sample.x)])
        self.basis = orthonormal_basis(short_run)
        self.df_resid = sample.nobs - 2 - short_run.shape[1]
        self.lagged_x = self._partial_out(sample.x[:, :, :-1] - sample.x[:, :, :1])

    def t_ratios(self, y: Floats) -> Floats:
        """Return the t-ratios (N,) for y (N, T), with NaN for an entity that is fitted exactly."""
        both = np.stack([self.sample.difference(y), y[:, :-1] - y[:, :1]], axis=1)
        dy, lagged_y = self._partial_out(both).swapaxes(0, 1)
        levels = np.hstack([lagged_y[:, None], self.lagged_x])
        ssr = sum_of_squares(dy)
        scale = np.sqrt(np.maximum(ssr, np.finfo(float).tiny) / self.df_resid)[:, None]
        coefficients = pooled(levels / scale[:, None], dy / scale).coefficients
        # The coefficients are alpha (1, -beta). A t-ratio does not depend on the scale of its
        # regressor, so only the sign of alpha is divided out.
        equilibrium_error = np.copysign(1, coefficients[0]) * coefficients @ levels
        with np.errstate(divide="ignore", invalid="ignore"):
            norms = np.sqrt(sum_of_squares(equilibrium_error) * ssr)
            correlation = (equilibrium_error * dy).sum(axis=1) / norms
            unexplained = np.where(correlation**2 < 1 - COLLINEAR, 1 - correlation**2, np.nan)
            return correlation * np.sqrt(self.df_resid / unexplained)

    def _partial_out(self, values: Floats) -> Floats:
        """Return the residuals of ``values`` (N, K, T - 1) on the deterministic terms and dx."""
        return partial_out(values * self.sample.observed[:, None, 1:], self.basis)
