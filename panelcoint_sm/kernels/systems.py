"""Simulation of vector error-correction models, and the removal of their explosive roots."""

import numpy as np

from panelcoint_sm._typing import Floats, Ints
from panelcoint_sm.kernels._jit import jit


def system_paths(shocks: Floats, pi: Floats, regime: Ints, gamma: Floats) -> Floats:
    """Return the levels y (N, K, T) of a vector error-correction model that starts from zero.

    Each entity follows dy_t = Pi_{s(t)} y_{t-1} + sum_j Gamma_j dy_{t-j} + e_t.

    Parameters
    ----------
    shocks : (N, K, T - 1) array
        The errors e.
    pi : (N, regimes, K, K) array
        The matrix Pi of each regime.
    regime : (N, T - 1) array
        The regime s(t) of each difference.
    gamma : (N, K, lags, K) array
        Gamma_j is gamma[:, :, j - 1].
    """
    n, width, length = shocks.shape
    levels = np.zeros((n, width, length + 1))
    shocks, pi, gamma = map(np.ascontiguousarray, (shocks, pi, gamma))
    _simulate(shocks, pi, np.ascontiguousarray(regime), gamma, levels)
    return levels


def without_explosions(pi: Floats, gamma: Floats) -> tuple[Floats, Floats]:
    """Return ``pi`` and ``gamma``, shaped as for `system_paths`, with no root of modulus above one.

    The model is written as a VAR in levels, with matrices A_j. If an entity's largest root in any
    regime has modulus m > 1, each A_j is divided by m^j, which divides all its roots by m.
    """
    n, width, lags, _ = gamma.shape
    padded = np.pad(gamma, ((0, 0), (0, 0), (1, 1), (0, 0)))
    padded = np.repeat(padded[:, None], pi.shape[1], axis=1)
    padded[..., 0, :] = -pi - np.eye(width)
    var = np.nan_to_num(np.diff(padded, axis=3), posinf=0, neginf=0)
    size = width * (lags + 1)
    companion = np.tile(np.eye(size, k=-width), (*pi.shape[:2], 1, 1))
    companion[:, :, :width] = var.reshape(n, -1, width, size)
    largest = np.maximum(np.abs(np.linalg.eigvals(companion)).max(axis=(1, 2)), 1)
    var *= (largest[:, None] ** -np.arange(1.0, lags + 2))[:, None, None, :, None]
    tail_sums = var[..., ::-1, :].cumsum(axis=3)[..., ::-1, :]
    return tail_sums[..., 0, :] - np.eye(width), -tail_sums[:, 0, :, 1:]


@jit
def _simulate(shocks: Floats, pi: Floats, regime: Ints, gamma: Floats, out: Floats) -> None:
    """Run the recursion of `system_paths` in ``out`` (N, K, T), which is zero on entry."""
    n, width, length = shocks.shape
    for i in range(n):
        for t in range(length):
            for j in range(width):
                dy = shocks[i, j, t]
                for k in range(width):
                    dy += pi[i, regime[i, t], j, k] * out[i, k, t]
                    for lag in range(min(gamma.shape[2], t)):
                        lagged_dy = out[i, k, t - lag] - out[i, k, t - lag - 1]
                        dy += gamma[i, j, lag, k] * lagged_dy
                out[i, j, t + 1] = out[i, j, t] + dy
