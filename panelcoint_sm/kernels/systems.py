"""Paths of several variables that move one another."""

import numpy as np

from panelcoint_sm._typing import Floats, Ints
from panelcoint_sm.kernels._jit import jit


def system_paths(shocks: Floats, of_levels: Floats, regime: Ints, of_changes: Floats) -> Floats:
    """The levels (N, M, T) of a vector error-correction model that starts from zero.

    Parameters
    ----------
    shocks : (N, M, T - 1) array
    of_levels : (N, regimes, M, M) array
        The effect of the levels before on each variable's change, in the ``regime`` (N, T - 1).
    of_changes : (N, M, lags, M) array
        That of the earlier changes.
    """
    n, width, length = shocks.shape
    levels = np.zeros((n, width, length + 1))
    shocks, of_levels, of_changes = map(np.ascontiguousarray, (shocks, of_levels, of_changes))
    _run(shocks, of_levels, np.ascontiguousarray(regime), of_changes, levels)
    return levels


def without_explosions(of_levels: Floats, of_changes: Floats) -> tuple[Floats, Floats]:
    """The coefficients of `system_paths`, with no root beyond one.

    An entity that has such a root, in any regime, gets all its roots divided by the largest.
    """
    n, width, lags, _ = of_changes.shape
    padded = np.pad(of_changes, ((0, 0), (0, 0), (1, 1), (0, 0)))
    padded = np.repeat(padded[:, None], of_levels.shape[1], axis=1)
    padded[..., 0, :] = -of_levels - np.eye(width)
    in_levels = np.nan_to_num(np.diff(padded, axis=3), posinf=0, neginf=0)
    size = width * (lags + 1)
    companion = np.tile(np.eye(size, k=-width), (*of_levels.shape[:2], 1, 1))
    companion[:, :, :width] = in_levels.reshape(n, -1, width, size)
    largest = np.maximum(np.abs(np.linalg.eigvals(companion)).max(axis=(1, 2)), 1)
    in_levels *= (largest[:, None] ** -np.arange(1.0, lags + 2))[:, None, None, :, None]
    later = in_levels[..., ::-1, :].cumsum(axis=3)[..., ::-1, :]
    return later[..., 0, :] - np.eye(width), -later[:, 0, :, 1:]


@jit
def _run(shocks: Floats, of_levels: Floats, regime: Ints, of_changes: Floats, out: Floats) -> None:
    n, width, length = shocks.shape
    for i in range(n):
        for t in range(length):
            for j in range(width):
                change = shocks[i, j, t]
                for k in range(width):
                    change += of_levels[i, regime[i, t], j, k] * out[i, k, t]
                    for lag in range(min(of_changes.shape[2], t)):
                        earlier = out[i, k, t - lag] - out[i, k, t - lag - 1]
                        change += of_changes[i, j, lag, k] * earlier
                out[i, j, t + 1] = out[i, j, t] + change
