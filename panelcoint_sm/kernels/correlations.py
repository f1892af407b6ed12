"""The correlations between pairs of entities, and their sums for tests of dependence."""

import numpy as np

from panelcoint_sm._typing import Bools, Floats
from panelcoint_sm.kernels.regression import COLLINEAR, sum_of_squares

_FEWEST_SHARED = 4  # A correlation over fewer periods says next to nothing.
_BLOCK_CELLS = 1_000_000


def correlation_sums(values: Floats, observed: Bools) -> Floats:
    """Return the sums (4,) of 1, r_ij, sqrt(T_ij) r_ij and T_ij r_ij^2 over the pairs i < j.

    ``values`` (N, T) has a column for each period, and is zero where not ``observed`` (N, T). r_ij
    is the correlation over the T_ij periods that both entities have. Pairs that
    `correlation_matrix` cannot use are left out.
    """
    n, length = values.shape
    if observed.all():  # Then no N x N matrix is needed.
        unit = values - values.mean(axis=1, keepdims=True)
        unit /= np.sqrt(sum_of_squares(unit))[:, None]
        gram = unit @ unit.T if n < length else unit.T @ unit
        sum_r = (sum_of_squares(unit.sum(axis=0)) - n) / 2
        sum_r2 = ((gram**2).sum() - n) / 2
        return np.array([n * (n - 1) / 2, sum_r, np.sqrt(length) * sum_r, length * sum_r2])

    totals = np.zeros(4)
    block = max(1, _BLOCK_CELLS // n)
    for first in range(0, n, block):
        r, shared = correlation_matrix(values[first:], observed[first:], n_rows=block)
        weighted = np.sqrt(shared) * r
        totals += np.array([np.count_nonzero(shared), r.sum(), weighted.sum(), (weighted**2).sum()])
    return totals


def correlation_matrix(
    values: Floats, observed: Bools, n_rows: int | None = None
) -> tuple[Floats, Floats]:
    """Return the correlations r_ij and the numbers of shared periods T_ij, each (N, N), for i < j.

    ``values`` (N, T) is zero where not ``observed`` (N, T). Both results are zero for i >= j, and
    for a pair that shares fewer than four periods or of which one is constant in them. ``n_rows``
    limits the results to their first rows.
    """
    b, has_b = values, observed.astype(float)
    a, has_a = b[:n_rows], has_b[:n_rows]
    shared = np.triu(has_a @ has_b.T, 1)
    count = np.maximum(shared, 1)
    sum_a = a @ has_b.T
    sum_b = has_a @ b.T
    raw_a = a**2 @ has_b.T
    raw_b = has_a @ (b**2).T
    ss_a = raw_a - sum_a**2 / count
    ss_b = raw_b - sum_b**2 / count
    used = (shared >= _FEWEST_SHARED) & (ss_a > COLLINEAR * raw_a) & (ss_b > COLLINEAR * raw_b)
    r = (a @ b.T - sum_a * sum_b / count) / np.sqrt(np.where(used, ss_a * ss_b, np.inf))
    return r, shared * used
