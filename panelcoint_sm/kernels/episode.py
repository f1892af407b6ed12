"""Papell's (2002) episode: a rise and fall, or the reverse, that returns to the same mean."""

import numpy as np

from panelcoint_sm._typing import Floats, Ints
from panelcoint_sm.kernels._jit import jit
from panelcoint_sm.kernels.breaks import Window
from panelcoint_sm.kernels.regression import COLLINEAR, least_squares, orthonormal_basis


def episode(dates: Ints, length: int) -> Floats:
    """Zero up to each row's first date and from its third, one at its second, linear between."""
    t = np.arange(1, length + 1)
    start, peak, end = dates.T[:, :, None]
    rise = (t - start) / np.maximum(peak - start, 1)
    fall = (end - t) / np.maximum(end - peak, 1)
    return np.maximum(np.minimum(rise, fall), 0)


def episode_dates(changes: Floats, others: Floats, window: Window) -> Ints:
    """The dates (N, 3) of the least-squares fit in differences, beside the columns ``others``."""
    basis = orthonormal_basis(others)
    rows = np.concatenate([least_squares(basis, changes).residuals[:, None], basis], axis=1)
    sums = np.pad(rows.cumsum(axis=2), ((0, 0), (0, 0), (2, 0)))  # Indexed by the date.
    dates = np.empty((len(changes), 3), dtype=np.int64)
    _search(sums, np.column_stack(window), dates)
    return dates


@jit
def _search(sums: Floats, limits: Ints, dates: Ints) -> None:
    """A column times the episode's changes is its mean in the rise less that in the fall."""
    _, width, size = sums.shape
    falls, inverse, left = np.empty((width, size)), np.empty(size), np.empty(size)
    for i in range(len(sums)):
        first, last, distance = limits[i, 0], limits[i, 1], limits[i, 2]
        best = -1.0
        for peak in range(first + distance, last - distance + 1):
            n = last - peak - distance + 1
            for d in range(n):
                inverse[d] = 1 / (distance + d)
                for j in range(width):
                    falls[j, d] = (sums[i, j, peak + distance + d] - sums[i, j, peak]) * inverse[d]
            for start in range(first, peak - distance + 1):
                share = 1 / (peak - start)
                for d in range(n):
                    left[d] = share + inverse[d]
                for j in range(1, width):
                    rise = (sums[i, j, peak] - sums[i, j, start]) * share
                    for d in range(n):
                        left[d] -= (rise - falls[j, d]) ** 2
                rise, better = (sums[i, 0, peak] - sums[i, 0, start]) * share, 0
                for d in range(n):
                    better += (rise - falls[0, d]) ** 2 > best * left[d]
                for d in range(n if better else 0):
                    gain = (rise - falls[0, d]) ** 2 / left[d] if left[d] > COLLINEAR else 0.0
                    if gain > best:
                        best = gain * (1 + 1e-12)
                        dates[i, 0], dates[i, 1], dates[i, 2] = start, peak, peak + distance + d
