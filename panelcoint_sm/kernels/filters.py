"""Autoregressions: their partial autocorrelations, and filtering to and from their shocks."""

import math

import numpy as np

from panelcoint_sm._typing import Bools, Floats, Ints
from panelcoint_sm.kernels._jit import dot, jit

_ROWS = 16


def autoregression(shocks: Floats, coefficients: Floats) -> Floats:
    """The autoregressions (..., N, T) from zero, with coefficients (lags,) or (N, lags)."""
    series = np.array(shocks, order="C")
    if not coefficients.any():
        return series
    each = np.empty((*series.shape[:-1], coefficients.shape[-1]))
    each[:] = coefficients
    n_rows = math.prod(series.shape[:-1])
    _recur(series.reshape(n_rows, series.shape[-1]), each.reshape(n_rows, each.shape[-1]))
    return series


def cumulated(changes: Floats) -> Floats:
    """Of each row. Unlike ``cumsum`` it lets other threads run."""
    levels = np.array(changes, order="C")
    _cumulate(levels)
    return levels


def integrate(changes: Floats, observed: Bools) -> Floats:
    """The levels (..., N, T) that start at zero."""
    levels = np.empty((*changes.shape[:-1], changes.shape[-1] + 1))
    levels[..., 0] = 0
    levels[..., 1:] = changes
    _cumulate(levels.reshape(-1, levels.shape[-1]))
    return levels if observed.all() else np.multiply(levels, observed, out=levels)


def innovations(series: Floats, coefficients: Floats) -> Floats:
    """The shocks from which `autoregression` makes ``series`` (N, ..., T), given (N, lags)."""
    shocks = np.array(series, dtype=float, order="C")
    each = np.empty((len(series), coefficients.shape[1]))
    each[:] = coefficients
    shape = len(series), math.prod(series.shape[1:-1]), series.shape[-1]
    _less_lags(shocks.reshape(shape), each)
    return shocks


def partial_autocorrelations(series: Floats, nobs: Ints, order: int) -> Floats:
    """Burg's estimates, which lie in [-1, 1], from the first ``nobs`` values of each row."""
    out = np.zeros((len(series), order))
    _burg(np.array(series, order="C"), np.array(series, order="C"), nobs, out)
    return out


def to_coefficients(partial: Floats) -> Floats:
    """The autoregression with these partial autocorrelations, by Durbin and Levinson."""
    coefficients = partial.copy()
    for j in range(1, partial.shape[1]):
        coefficients[:, :j] -= partial[:, j, None] * coefficients[:, j - 1 :: -1]
    return coefficients


@jit
def _recur(series: Floats, coefficients: Floats) -> None:
    # Time runs outside a few rows, whose recursions then overlap in the processor.
    n, length = series.shape
    for first in range(0, n, _ROWS):
        for t in range(length):
            for j in range(min(coefficients.shape[1], t)):
                for i in range(first, min(first + _ROWS, n)):
                    series[i, t] += coefficients[i, j] * series[i, t - 1 - j]


@jit
def _cumulate(series: Floats) -> None:
    for i in range(len(series)):
        total = 0.0
        for t in range(series.shape[1]):
            total = series[i, t] = total + series[i, t]


@jit
def _less_lags(series: Floats, coefficients: Floats) -> None:
    n, width, length = series.shape
    before = np.empty(length)
    for i in range(n):
        for k in range(width):
            for t in range(length):
                before[t] = series[i, k, t]
            for j in range(min(coefficients.shape[1], length)):
                weight, later = coefficients[i, j], series[i, k, j + 1 :]
                for t in range(len(later)):
                    later[t] -= weight * before[t]


@jit
def _burg(forward: Floats, backward: Floats, nobs: Ints, out: Floats) -> None:
    for i in range(len(out)):
        for j in range(out.shape[1]):
            ahead, behind = forward[i, j + 1 : nobs[i]], backward[i, : nobs[i] - j - 1]
            squares = dot(ahead, ahead) + dot(behind, behind)
            partial = out[i, j] = 2 * dot(ahead, behind) / squares if squares > 0 else 0.0
            for t in range(len(ahead)):
                ahead[t], behind[t] = ahead[t] - partial * behind[t], behind[t] - partial * ahead[t]
