"""An error-correction t-ratio with one long-run slope for all entities."""

import numpy as np

from panelcoint_sm._typing import Floats
from panelcoint_sm.kernels.regression import COLLINEAR, orthonormal_basis, pooled, sum_of_squares
from panelcoint_sm.panel.arrays import PanelArrays


class PooledECM:
    r"""The t-ratios of :math:`\alpha_i` in

    .. math::

        \Delta y_{it} = d_t'\delta_i + \alpha_i (y_{i,t-1} - x_{i,t-1}'\hat\beta)
            + \Delta x_{it}'\gamma_i + e_{it}.

    :math:`\hat\beta` comes from the same regression with one :math:`\alpha`, each entity scaled
    by its changes. Where x trends, an entity's own slope acts as a trend, and costs as much power.
    """

    def __init__(self, sample: PanelArrays, trend: str) -> None:
        self.sample = sample
        self.inside = sample.observed[:, 1:]
        own = np.hstack([sample.deterministic(trend)[:, :, 1:], sample.difference(sample.x)])
        self.basis = orthonormal_basis(own)
        self.df_resid = sample.nobs - 2 - own.shape[1]
        self.lagged_x = self._left(sample.x[:, :, :-1] - sample.x[:, :, :1])

    def t_ratios(self, y: Floats) -> Floats:
        """NaN for an entity that is fitted exactly."""
        both = np.stack([self.sample.difference(y), y[:, :-1] - y[:, :1]], axis=1)
        changes, lagged_y = self._left(both).swapaxes(0, 1)
        levels = np.hstack([lagged_y[:, None], self.lagged_x])
        squares = sum_of_squares(changes)
        scale = np.sqrt(np.maximum(squares, np.finfo(float).tiny) / self.df_resid)[:, None]
        coefficients = pooled(levels / scale[:, None], changes / scale).coefficients
        # A t-ratio does not depend on the scale of the gap, so there is no division by alpha.
        gap = np.copysign(1, coefficients[0]) * coefficients @ levels
        with np.errstate(divide="ignore", invalid="ignore"):
            correlation = (gap * changes).sum(axis=1) / np.sqrt(sum_of_squares(gap) * squares)
            unexplained = np.where(correlation**2 < 1 - COLLINEAR, 1 - correlation**2, np.nan)
            return correlation * np.sqrt(self.df_resid / unexplained)

    def _left(self, values: Floats) -> Floats:
        values = values * self.inside[:, None]
        return values - values @ self.basis.swapaxes(1, 2) @ self.basis
