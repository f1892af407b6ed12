"""Autoregressive filters and their inverses, partial sums, and Burg's estimator."""

import math

import numpy as np

from panelcoint_sm._typing import Bools, Floats, Ints
from panelcoint_sm.kernels._jit import dot, jit

_ROWS = 16  # The number of series whose recursions are interleaved.


def autoregression(shocks: Floats, coefficients: Floats) -> Floats:
    """Return y_t = a_1 y_{t-1} + ... + a_p y_{t-p} + e_t, (..., N, T), with zeros before the
    sample.

    ``shocks`` (..., N, T) is e. The ``coefficients`` a are (p,), or (N, p) if they vary by entity.
    """
    series = np.array(shocks, order="C")
    if not coefficients.any():
        return series
    by_row = np.full((*series.shape[:-1], coefficients.shape[-1]), coefficients, dtype=float)
    n_rows = math.prod(series.shape[:-1])
    _recur(series.reshape(n_rows, series.shape[-1]), by_row.reshape(n_rows, by_row.shape[-1]))
    return series


def cumulated(dy: Floats) -> Floats:
    """Return the partial sums of each row of ``dy`` (N, T). Unlike ``cumsum``, it frees the GIL."""
    levels = np.array(dy, order="C")
    _cumulate(levels)
    return levels


def integrate(dy: Floats, observed: Bools) -> Floats:
    """Return the levels (..., N, T) that start at zero and have differences ``dy`` (..., N, T - 1).

    They are zero where not ``observed`` (N, T).
    """
    levels = np.empty((*dy.shape[:-1], dy.shape[-1] + 1))
    levels[..., 0] = 0
    levels[..., 1:] = dy
    _cumulate(levels.reshape(-1, levels.shape[-1]))
    return levels if observed.all() else np.multiply(levels, observed, out=levels)


def innovations(series: Floats, coefficients: Floats) -> Floats:
    """Return e_t = y_t - a_1 y_{t-1} - ... - a_p y_{t-p}, which inverts `autoregression`.

    ``series`` (N, ..., T) is y, taken as zero before the sample, and ``coefficients`` (N, p) is a.
    """
    shocks = np.array(series, dtype=float, order="C")
    by_row = np.full((len(series), coefficients.shape[1]), coefficients, dtype=float)
    shape = len(series), math.prod(series.shape[1:-1]), series.shape[-1]
    _subtract_lags(shocks.reshape(shape), by_row)
    return shocks


def partial_autocorrelations(series: Floats, nobs: Ints, order: int) -> Floats:
    """Return Burg's estimates (N, order) of the partial autocorrelations, which lie in [-1, 1].

    They use the first ``nobs`` (N,) values of each row of ``series`` (N, T), which are not
    demeaned.
    """
    out = np.zeros((len(series), order))
    _burg(np.array(series, order="C"), np.array(series, order="C"), nobs, out)
    return out


def to_coefficients(partial: Floats) -> Floats:
    """Convert partial autocorrelations r (N, p) to the coefficients a (N, p) of an autoregression.

    The Durbin-Levinson recursion is a_{k,k} = r_k and a_{k,j} = a_{k-1,j} - r_k a_{k-1,k-j}.
    """
    coefficients = partial.copy()
    for j in range(1, partial.shape[1]):
        coefficients[:, :j] -= partial[:, j, None] * coefficients[:, j - 1 :: -1]
    return coefficients


@jit
def _recur(series: Floats, coefficients: Floats) -> None:
    """Turn the shocks in ``series`` (N, T) into autoregressions with ``coefficients`` (N, p)."""
    # The inner loop is over a few series, so that the processor can overlap their recursions.
    n, length = series.shape
    for first in range(0, n, _ROWS):
        for t in range(length):
            for j in range(min(coefficients.shape[1], t)):
                for i in range(first, min(first + _ROWS, n)):
                    series[i, t] += coefficients[i, j] * series[i, t - 1 - j]


@jit
def _cumulate(series: Floats) -> None:
    """Replace each row of ``series`` (N, T) by its partial sums."""
    for i in range(len(series)):
        total = 0.0
        for t in range(series.shape[1]):
            total = series[i, t] = total + series[i, t]


@jit
def _subtract_lags(series: Floats, coefficients: Floats) -> None:
    """Replace y_t in ``series`` (N, K, T) by y_t - sum_j a_j y_{t-j}, for a in ``coefficients``."""
    n, width, length = series.shape
    unfiltered = np.empty(length)
    for i in range(n):
        for k in range(width):
            for t in range(length):
                unfiltered[t] = series[i, k, t]
            for j in range(min(coefficients.shape[1], length)):
                weight, later = coefficients[i, j], series[i, k, j + 1 :]
                for t in range(len(later)):
                    later[t] -= weight * unfiltered[t]


@jit
def _burg(forward: Floats, backward: Floats, nobs: Ints, out: Floats) -> None:
    """Write Burg's partial autocorrelations to ``out`` (N, p).

    ``forward`` and ``backward`` (N, T) start as copies of the series, and become its prediction
    errors f and b. At each order::

        r = 2 sum_t f_t b_{t-1} / sum_t (f_t^2 + b_{t-1}^2)
        f_t, b_t = f_t - r b_{t-1}, b_{t-1} - r f_t
    """
    for i in range(len(out)):
        for j in range(out.shape[1]):
            ahead, behind = forward[i, j + 1 : nobs[i]], backward[i, : nobs[i] - j - 1]
            squares = dot(ahead, ahead) + dot(behind, behind)
            partial = out[i, j] = 2 * dot(ahead, behind) / squares if squares > 0 else 0.0
            for t in range(len(ahead)):
                ahead[t], behind[t] = ahead[t] - partial * behind[t], behind[t] - partial * ahead[t]
