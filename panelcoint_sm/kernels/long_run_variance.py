"""Kernel estimates of the long-run variance."""

import numpy as np

from panelcoint_sm._typing import Floats, Ints, Kernel
from panelcoint_sm.kernels._jit import dot, jit


def kernel_weights(kernel: Kernel, bandwidth: Ints, length: int) -> Floats:
    """The weight k(j / (M + 1)) of lags j = 1, 2, ... for each entity's bandwidth M.

    A bandwidth of zero means no correction, also for the quadratic-spectral kernel, which
    otherwise weights every lag of a series of this ``length``.
    """
    most = length - 1 if kernel == "qs" else min(int(bandwidth.max()), length - 1)
    z = np.arange(1, most + 1) / (bandwidth[:, None] + 1)
    if kernel == "bartlett":
        return np.maximum(1 - z, 0)
    if kernel == "parzen":
        return np.where(z <= 0.5, 1 - 6 * z**2 + 6 * z**3, 2 * np.maximum(1 - z, 0) ** 3)
    angle = 6 * np.pi * z / 5
    return 3 * (np.sin(angle) / angle - np.cos(angle)) / angle**2 * (bandwidth[:, None] > 0)


def long_run_variance(values: Floats, start: Ints, nobs: Ints, weights: Floats) -> Floats:
    """Of the ``nobs`` values from ``start`` in each row: not demeaned, with divisor ``nobs``."""
    out = np.empty(len(values))
    _weighted_autocovariances(np.ascontiguousarray(values), start, nobs, weights, out)
    return out


def smoothed(values: Floats, weights: Floats) -> Floats:
    """Each of ``values`` (N, K, T) plus its weighted leads and lags.

    Its sum of products with another series is T times their long-run covariance.
    """
    out = values.copy()
    for j, weight in enumerate(weights.T[:, :, None, None], start=1):
        out[:, :, j:] += weight * values[:, :, :-j]
        out[:, :, :-j] += weight * values[:, :, j:]
    return out


@jit
def _weighted_autocovariances(
    values: Floats, start: Ints, nobs: Ints, weights: Floats, out: Floats
) -> None:
    for i in range(len(values)):
        n = nobs[i]
        own = values[i, start[i] : start[i] + n]
        total = dot(own, own)
        for j in range(1, min(weights.shape[1] + 1, n)):
            total += 2 * weights[i, j - 1] * dot(own[j:], own[: n - j])
        out[i] = total / n
