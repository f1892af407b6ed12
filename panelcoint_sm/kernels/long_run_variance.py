"""Kernel estimates of the long-run variance."""

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

from panelcoint_sm._typing import Floats, Ints, Kernel
from panelcoint_sm.kernels._jit import dot, jit
from panelcoint_sm.kernels.regression import sum_of_squares

# Beyond this the Fourier transform is faster. The quadratic-spectral kernel weights every lag.
_MOST_DIRECT_LAGS = 400

# Each kernel's order, constant, and exponent of the pilot bandwidth.
_NEWEY_WEST = {
    "bartlett": (1, 1.1447, 2 / 9),
    "parzen": (2, 2.6614, 4 / 25),
    "qs": (2, 1.3221, 2 / 25),
}


def long_bandwidth(nobs: Ints) -> Ints:
    """ceil(12 (T/100)^(1/4)), as in Harris, Leybourne and McCabe."""
    return np.ceil(12 * (nobs / 100) ** 0.25).astype(np.int64)


def newey_west(values: Floats, nobs: Ints, kernel: Kernel) -> Floats:
    """Newey and West's (1994) bandwidth for the series (N, K, T), added up as in Stata."""
    order, factor, exponent = _NEWEY_WEST[kernel]
    pilot = (4 * (nobs / 100) ** exponent).astype(np.int64)
    level = sum_of_squares(values).sum(axis=1)
    slope = np.zeros(len(nobs))
    for j in range(1, pilot.max() + 1):
        products = 2 * np.einsum("nkt,nkt->n", values[:, :, j:], values[:, :, :-j]) * (j <= pilot)
        level = level + products
        slope = slope + j**order * products
    chosen = factor * (nobs * np.nan_to_num(slope / level) ** 2) ** (1 / (2 * order + 1))
    return np.minimum(chosen if kernel == "qs" else np.floor(chosen), 100.0 * nobs)


def kernel_weights(kernel: Kernel, bandwidth: Ints | Floats, length: int) -> Floats:
    """The weight k(j / (M + 1)) of lags j = 1, 2, ... for each entity's bandwidth M.

    A bandwidth of zero means no correction, also for the quadratic-spectral kernel, which
    otherwise weights every lag of a series of this ``length``.
    """
    most = length - 1 if kernel == "qs" else min(int(np.ceil(bandwidth.max())), length - 1)
    z = np.arange(1, most + 1) / (bandwidth[:, None] + 1)
    if kernel == "bartlett":
        return np.maximum(1 - z, 0)
    if kernel == "parzen":
        return np.where(z <= 0.5, 1 - 6 * z**2 + 6 * z**3, 2 * np.maximum(1 - z, 0) ** 3)
    angle = 6 * np.pi * z / 5
    return 3 * (np.sin(angle) / angle - np.cos(angle)) / angle**2 * (bandwidth[:, None] > 0)


def long_run_variance(values: Floats, start: Ints, nobs: Ints, weights: Floats) -> Floats:
    """Of the ``nobs`` values from ``start`` in each row: not demeaned, with divisor ``nobs``."""
    if weights.shape[1] > _MOST_DIRECT_LAGS:
        t = np.arange(values.shape[1]) - start[:, None]
        values = (values * ((t >= 0) & (t < nobs[:, None])))[:, None]
        each = weights[np.arange(len(values)) % len(weights)]
        return np.einsum("nkt,nkt->n", values, smoothed(values, each)) / nobs
    values, out = np.ascontiguousarray(values), np.empty(len(values))
    _weighted_products(values, values, same=True, start=start, nobs=nobs, weights=weights, out=out)
    return out / nobs


def weighted_products(a: Floats, b: Floats, weights: Floats) -> Floats:
    """T times the long-run covariance of each pair of rows. ``weights`` may have one row."""
    n, length = a.shape
    start = np.zeros(n, dtype=np.int64)
    out = np.empty(n)
    rows = np.ascontiguousarray(a), np.ascontiguousarray(b)
    _weighted_products(*rows, a is b, start, start + length, weights, out)
    return out


def kpss_parts(errors: Floats, nobs: Ints, weights: Floats) -> tuple[Floats, Floats]:
    """The KPSS statistic's numerator and denominator, for errors that add up to zero."""
    variance = long_run_variance(errors, np.zeros_like(nobs), nobs, weights)
    return sum_of_squares(errors.cumsum(axis=1)) / nobs**2, variance


def smoothed(values: Floats, weights: Floats, leads: bool = True) -> Floats:
    """Each of ``values`` (N, K, T) plus its weighted lags, and ``leads``.

    Its sum of products with another series is T times their long-run covariance.
    """
    if weights.shape[1] > _MOST_DIRECT_LAGS:
        length = values.shape[2]
        size = next_fast_len(length + weights.shape[1], real=True)
        response = rfft(np.pad(weights, ((0, 0), (1, 0))), size)[:, None]
        return irfft(rfft(values, size) * (1 + (2 * response.real if leads else response)), size)[
            :, :, :length
        ]
    out = np.array(values, order="C")
    _add_neighbours(
        np.ascontiguousarray(values), np.ascontiguousarray(weights), leads=leads, out=out
    )
    return out


def long_run_covariances(values: Floats, nobs: Ints, weights: Floats) -> tuple[Floats, Floats]:
    """Of ``values`` (N, K, T), not demeaned. The second sums E v_t v'_{t-j} over j >= 0 only."""
    scaled = values / nobs[:, None, None]
    one_sided = scaled @ smoothed(values, weights, leads=False).swapaxes(1, 2)
    return one_sided + one_sided.swapaxes(1, 2) - scaled @ values.swapaxes(1, 2), one_sided


@jit
def _add_neighbours(values: Floats, weights: Floats, leads: bool, out: Floats) -> None:
    n, width, length = values.shape
    for i in range(n):
        for k in range(width):
            for j in range(1, min(weights.shape[1] + 1, length)):
                weight, early, late = weights[i, j - 1], values[i, k], values[i, k, j:]
                first, later = out[i, k], out[i, k, j:]
                for t in range(length - j):
                    later[t] += weight * early[t]
                for t in range(length - j if leads else 0):
                    first[t] += weight * late[t]


@jit
def _weighted_products(
    a: Floats, b: Floats, same: bool, start: Ints, nobs: Ints, weights: Floats, out: Floats
) -> None:
    for i in range(len(a)):
        n = nobs[i]
        one, other = a[i, start[i] : start[i] + n], b[i, start[i] : start[i] + n]
        total = dot(one, other)
        for j in range(1, min(weights.shape[1] + 1, n)):
            ahead = dot(one[j:], other[: n - j])
            behind = ahead if same else dot(other[j:], one[: n - j])
            total += weights[i % len(weights), j - 1] * (ahead + behind)
        out[i] = total
