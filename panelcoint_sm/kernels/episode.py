"""Papell's (2002) episode: a rise and fall, or the reverse, that returns to the same mean."""

import numpy as np

from panelcoint_sm._typing import Floats, Ints
from panelcoint_sm.kernels._jit import jit
from panelcoint_sm.kernels.breaks import Window
from panelcoint_sm.kernels.regression import COLLINEAR, least_squares, orthonormal_basis


def episode(dates: Ints, length: int) -> Floats:
    """Return the episode regressor (N, length) for the ``dates`` (N, 3) of its start, peak and end.

    With t counted from 1, it is zero up to the start and from the end on, one at the peak, and
    linear in between.
    """
    t = np.arange(1, length + 1)
    start, peak, end = dates.T[:, :, None]
    rise = (t - start) / np.maximum(peak - start, 1)
    fall = (end - t) / np.maximum(end - peak, 1)
    return np.maximum(np.minimum(rise, fall), 0)


def episode_dates(dy: Floats, others: Floats, window: Window) -> Ints:
    """Return each entity's least-squares dates (N, 3) of an episode, among those in ``window``.

    The regression is of ``dy`` (N, T - 1) on the differences of `episode` and the differenced
    regressors ``others`` (N, P, T - 1).
    """
    basis = orthonormal_basis(others)
    rows = np.concatenate([least_squares(basis, dy).residuals[:, None], basis], axis=1)
    sums = np.pad(rows.cumsum(axis=2), ((0, 0), (0, 0), (2, 0)))  # Indexed by the date.
    dates = np.empty((len(dy), 3), dtype=np.int64)
    _search(sums, np.column_stack(window), dates)
    return dates


@jit
def _search(sums: Floats, limits: Ints, dates: Ints) -> None:
    """Write to ``dates`` (N, 3) the start, peak and end that reduce the SSR most.

    ``sums`` (N, 1 + P, T + 1) holds the partial sums of the residuals e without an episode, and of
    the orthonormal regressors q_j. ``limits`` (N, 3) is the window. The differenced episode z is
    1 / a in the a periods of its rise and -1 / b in the b periods of its fall. So z'x is the mean
    of x in the rise minus its mean in the fall, and the SSR falls by::

        gain = (z'e)^2 / variation,  where variation = 1 / a + 1 / b - sum_j (z'q_j)^2
    """
    _, width, size = sums.shape
    falls, inverse_fall, variation = np.empty((width, size)), np.empty(size), np.empty(size)
    for i in range(len(sums)):
        first, last, distance = limits[i, 0], limits[i, 1], limits[i, 2]
        best = -1.0
        for peak in range(first + distance, last - distance + 1):
            n = last - peak - distance + 1
            for d in range(n):
                inverse_fall[d] = 1 / (distance + d)
                for j in range(width):
                    falls[j, d] = (
                        sums[i, j, peak + distance + d] - sums[i, j, peak]
                    ) * inverse_fall[d]
            for start in range(first, peak - distance + 1):
                inverse_rise = 1 / (peak - start)
                for d in range(n):
                    variation[d] = inverse_rise + inverse_fall[d]
                for j in range(1, width):
                    rise = (sums[i, j, peak] - sums[i, j, start]) * inverse_rise
                    for d in range(n):
                        variation[d] -= (rise - falls[j, d]) ** 2
                rise, better = (sums[i, 0, peak] - sums[i, 0, start]) * inverse_rise, 0
                for d in range(n):
                    better += (rise - falls[0, d]) ** 2 > best * variation[d]
                for d in range(n if better else 0):
                    gain = (
                        (rise - falls[0, d]) ** 2 / variation[d]
                        if variation[d] > COLLINEAR
                        else 0.0
                    )
                    if gain > best:
                        best = gain * (1 + 1e-12)
                        dates[i, 0], dates[i, 1], dates[i, 2] = start, peak, peak + distance + d
