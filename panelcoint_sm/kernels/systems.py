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
