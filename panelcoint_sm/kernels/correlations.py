"""Sums over all pairs of entities of their correlations."""

import numpy as np

from panelcoint_sm._typing import Bools, Floats
from panelcoint_sm.kernels.regression import COLLINEAR, sum_of_squares

_FEWEST_SHARED = 4  # Periods. With fewer, a correlation says next to nothing.
_BLOCK_CELLS = 1_000_000


def correlation_sums(values: Floats, observed: Bools) -> Floats:
    """The number of pairs, and the sums of r, sqrt(T) r and T r^2, each pair on its own periods."""
    n, length = values.shape
    if observed.all():  # Then no N x N matrix is needed.
        unit = values - values.mean(axis=1, keepdims=True)
        unit /= np.sqrt(sum_of_squares(unit))[:, None]
        gram = unit @ unit.T if n < length else unit.T @ unit
        plain = (sum_of_squares(unit.sum(axis=0)) - n) / 2
        squares = ((gram**2).sum() - n) / 2
        return np.array([n * (n - 1) / 2, plain, np.sqrt(length) * plain, length * squares])

    present = observed.astype(float)
    totals = np.zeros(4)
    step = max(1, _BLOCK_CELLS // n)
    for first in range(0, n, step):
        a, has_a, b, has_b = (
            m[first:stop] for stop in (first + step, n) for m in (values, present)
        )
        r, shared = _pairs(a, has_a, b, has_b)
        weighted = np.sqrt(shared) * r
        totals += np.array([np.count_nonzero(shared), r.sum(), weighted.sum(), (weighted**2).sum()])
    return totals


def correlation_matrix(values: Floats, observed: Bools) -> tuple[Floats, Floats]:
    """Each pair's correlation, and its number of periods. Both are above the diagonal only."""
    present = observed.astype(float)
    return _pairs(values, present, values, present)


def _pairs(a: Floats, has_a: Floats, b: Floats, has_b: Floats) -> tuple[Floats, Floats]:
    """``b`` starts with the entities of ``a``. A pair that cannot be used has zeros."""
    shared = np.triu(has_a @ has_b.T, 1)
    count = np.maximum(shared, 1)
    sum_a = a @ has_b.T
    sum_b = has_a @ b.T
    raw_a = a**2 @ has_b.T
    raw_b = has_a @ (b**2).T
    spread_a = raw_a - sum_a**2 / count
    spread_b = raw_b - sum_b**2 / count
    used = (
        (shared >= _FEWEST_SHARED) & (spread_a > COLLINEAR * raw_a) & (spread_b > COLLINEAR * raw_b)
    )
    r = (a @ b.T - sum_a * sum_b / count) / np.sqrt(np.where(used, spread_a * spread_b, np.inf))
    return r, shared * used
