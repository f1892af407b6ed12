"""Kernel estimates of long-run variances and covariances, and rules for their bandwidth.

No function here demeans its series. ``weights`` (N, L) holds the weights w_j of lags 1 to L, as
`kernel_weights` returns them.
"""

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

from panelcoint_sm._typing import Floats, Ints, Kernel
from panelcoint_sm.kernels._jit import dot, jit
from panelcoint_sm.kernels.regression import sum_of_squares

# Beyond this the Fourier transform is faster. The quadratic-spectral kernel weights every lag.
_MOST_DIRECT_LAGS = 400

# Each kernel's characteristic exponent q, constant c, and exponent a of the pilot bandwidth.
_NEWEY_WEST = {
    "bartlett": (1, 1.1447, 2 / 9),
    "parzen": (2, 2.6614, 4 / 25),
    "qs": (2, 1.3221, 2 / 25),
}


def long_bandwidth(nobs: Ints) -> Ints:
    """Return ceil(12 (T/100)^(1/4)) for each T in ``nobs``, as in Harris, Leybourne and McCabe."""
    return np.ceil(12 * (nobs / 100) ** 0.25).astype(np.int64)


def newey_west(values: Floats, nobs: Ints, kernel: Kernel) -> Floats:
    """Return Newey and West's (1994) bandwidth M (N,) for ``values`` (N, K, T) of lengths ``nobs``.

    With g_j the autocovariance at lag j, summed over the K series as in Stata, and with sums over
    j = 1, ..., int(4 (T/100)^a)::

        s_0 = g_0 + 2 sum_j g_j
        s_q = 2 sum_j j^q g_j
        M = c (T (s_q / s_0)^2)^(1 / (2 q + 1))

    The kernel sets q, c and a. M is at most 100 T, and is rounded down unless the kernel is "qs".
    """
    q, constant, exponent = _NEWEY_WEST[kernel]
    pilot = (4 * (nobs / 100) ** exponent).astype(np.int64)
    s_0 = sum_of_squares(values).sum(axis=1)
    s_q = np.zeros(len(nobs))
    for j in range(1, pilot.max() + 1):
        products = 2 * np.einsum("nkt,nkt->n", values[:, :, j:], values[:, :, :-j]) * (j <= pilot)
        s_0 = s_0 + products
        s_q = s_q + j**q * products
    bandwidth = constant * (nobs * np.nan_to_num(s_q / s_0) ** 2) ** (1 / (2 * q + 1))
    return np.minimum(bandwidth if kernel == "qs" else np.floor(bandwidth), 100.0 * nobs)


def kernel_weights(kernel: Kernel, bandwidth: Ints | Floats, length: int) -> Floats:
    """Return the weights w_j = k(j / (M + 1)), (N, L), of lags 1 to L for each ``bandwidth`` M
    (N,).

    L is the largest bandwidth, rounded up, and at most ``length`` - 1. The quadratic-spectral
    kernel weights all ``length`` - 1 lags. A bandwidth of zero gives zero weights, with every
    kernel.
    """
    max_lag = length - 1 if kernel == "qs" else min(int(np.ceil(bandwidth.max())), length - 1)
    z = np.arange(1, max_lag + 1) / (bandwidth[:, None] + 1)
    if kernel == "bartlett":
        return np.maximum(1 - z, 0)
    if kernel == "parzen":
        return np.where(z <= 0.5, 1 - 6 * z**2 + 6 * z**3, 2 * np.maximum(1 - z, 0) ** 3)
    angle = 6 * np.pi * z / 5
    return 3 * (np.sin(angle) / angle - np.cos(angle)) / angle**2 * (bandwidth[:, None] > 0)


def long_run_variance(values: Floats, start: Ints, nobs: Ints, weights: Floats) -> Floats:
    """Return (sum_t v_t^2 + 2 sum_j w_j sum_t v_t v_{t-j}) / nobs, (N,), for each row of
    ``values``.

    v is the ``nobs`` (N,) entries from column ``start`` (N,) of ``values`` (N, T). ``weights`` is
    (N, L), or (1, L) for all rows.
    """
    if weights.shape[1] > _MOST_DIRECT_LAGS:
        t = np.arange(values.shape[1]) - start[:, None]
        values = (values * ((t >= 0) & (t < nobs[:, None])))[:, None]
        each = weights[np.arange(len(values)) % len(weights)]
        return np.einsum("nkt,nkt->n", values, smoothed(values, each)) / nobs
    values, out = np.ascontiguousarray(values), np.empty(len(values))
    _weighted_products(values, values, start, nobs, weights, out, same=True)
    return out / nobs


def weighted_products(a: Floats, b: Floats, weights: Floats) -> Floats:
    """Return T times the long-run covariance (N,) of each row of ``a`` with that of ``b`` (N, T).

    That is sum_t a_t b_t + sum_j w_j sum_t (a_t b_{t-j} + a_{t-j} b_t). ``weights`` is (N, L), or
    (1, L) for all rows.
    """
    n, length = a.shape
    start = np.zeros(n, dtype=np.int64)
    out = np.empty(n)
    pair = np.ascontiguousarray(a), np.ascontiguousarray(b)
    _weighted_products(*pair, start, start + length, weights, out, same=a is b)
    return out


def kpss_parts(errors: Floats, nobs: Ints, weights: Floats) -> tuple[Floats, Floats]:
    """Return the KPSS statistic's numerator sum_t S_t^2 / T^2 and its long-run variance, each (N,).

    S_t is the partial sum of ``errors`` (N, T), and T is ``nobs`` (N,). Each row must sum to zero,
    so that its padding adds nothing.
    """
    variance = long_run_variance(errors, np.zeros_like(nobs), nobs, weights)
    return sum_of_squares(errors.cumsum(axis=1)) / nobs**2, variance


def smoothed(values: Floats, weights: Floats, *, leads: bool = True) -> Floats:
    """Return v_t + sum_j w_j (v_{t-j} + v_{t+j}), (N, K, T), for the series v in ``values``.

    Its sum of products with another series is T times their long-run covariance. Without ``leads``
    the terms v_{t+j} are left out, which gives the one-sided covariance.
    """
    if weights.shape[1] > _MOST_DIRECT_LAGS:
        length = values.shape[2]
        size = next_fast_len(length + weights.shape[1], real=True)
        of_lags = rfft(np.pad(weights, ((0, 0), (1, 0))), size)[:, None]
        response = 1 + (2 * of_lags.real if leads else of_lags)
        return irfft(rfft(values, size) * response, size)[:, :, :length]
    out = np.array(values, order="C")
    _add_neighbours(np.ascontiguousarray(values), np.ascontiguousarray(weights), out, leads=leads)
    return out


def long_run_covariances(values: Floats, nobs: Ints, weights: Floats) -> tuple[Floats, Floats]:
    """Return the two-sided and one-sided long-run covariances (N, K, K) of ``values`` (N, K, T).

    With G_j = sum_t v_t v_{t-j}' / nobs, the one-sided matrix is D = G_0 + sum_j w_j G_j, and the
    two-sided one is D + D' - G_0.
    """
    scaled = values / nobs[:, None, None]
    one_sided = scaled @ smoothed(values, weights, leads=False).swapaxes(1, 2)
    return one_sided + one_sided.swapaxes(1, 2) - scaled @ values.swapaxes(1, 2), one_sided


@jit
def _add_neighbours(values: Floats, weights: Floats, out: Floats, leads: bool) -> None:
    """Add the weighted lags of ``values`` (N, K, T) to ``out``, and their ``leads`` if asked."""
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
    a: Floats, b: Floats, start: Ints, nobs: Ints, weights: Floats, out: Floats, same: bool
) -> None:
    """Write to ``out`` (N,) the sums of `weighted_products`, over ``nobs`` entries from ``start``.

    ``same`` says that ``a`` is ``b``, which halves the work.
    """
    for i in range(len(a)):
        n = nobs[i]
        one, other = a[i, start[i] : start[i] + n], b[i, start[i] : start[i] + n]
        total = dot(one, other)
        for j in range(1, min(weights.shape[1] + 1, n)):
            ahead = dot(one[j:], other[: n - j])
            behind = ahead if same else dot(other[j:], one[: n - j])
            total += weights[i % len(weights), j - 1] * (ahead + behind)
        out[i] = total
