"""The mean and variance of an entity's t-ratio under the null: Table 3 and Theorem 2."""

import numpy as np

from panelcoint_sm._typing import Floats, Ints
from panelcoint_sm.inference.distributions import table_rows


def moments(trend: str, nobs: Ints, trend_breaks: Ints) -> Floats:
    """Return the mean and variance (2, ..., N) of each entity's t-ratio.

    ``nobs`` is (N,). ``trend_breaks`` (..., N, breaks) has the dates of any breaks in trend, and
    may have no columns. Up to one break the moments are interpolated in Table 3.
    """
    if trend_breaks.shape[-1] > 1:
        return _limiting_moments(np.diff(trend_breaks / nobs[:, None], prepend=0, append=1))
    rows = table_rows("banerjee_carrion_moments", trend)
    sizes = np.unique(rows[:, 0])
    # The interpolation is linear in 1 / T and in the break fraction, where 0 and 1 are no break.
    weights = [np.interp(-1 / nobs, -1 / sizes, indicator) for indicator in np.eye(len(sizes))]
    fraction = trend_breaks.sum(axis=-1) / nobs
    total = np.zeros((2, *fraction.shape))
    for weight, rows_of_size in zip(weights, np.split(rows, len(sizes)), strict=True):
        for moment, column in zip(total, rows_of_size.T[2:], strict=True):
            moment += weight * np.interp(fraction, rows_of_size[:, 1], column, period=1)
    return total


def _limiting_moments(shares: Floats) -> Floats:
    """Return the asymptotic moments (2, ...) for regimes with ``shares`` (..., regimes) of T.

    The t-ratio tends to -1 / (2 sqrt(Q)), where Q = sum_j share_j^2 integral(B_j^2) for independent
    Brownian bridges B_j. With r = sqrt(2 s), the Laplace transform E exp(-s Q) is

        L(r) = prod_j sqrt(share_j r / sinh(share_j r)).

    The mean is -integral(L dr) / sqrt(2 pi), and the second moment is integral(r L dr) / 4. Both
    are computed by the midpoint rule.
    """
    dr = 0.25
    r = np.arange(dr / 2, 150, dr)
    scaled = shares[..., None] * r
    transform = np.sqrt(scaled / np.sinh(scaled)).prod(axis=-2)
    mean = -transform.sum(axis=-1) * dr / np.sqrt(2 * np.pi)
    return np.array([mean, transform @ r * dr / 4 - mean**2])
