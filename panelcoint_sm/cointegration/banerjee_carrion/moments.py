"""The mean and variance of an entity's t-ratio under the null: Table 3 and Theorem 2."""

import numpy as np

from panelcoint_sm._typing import Floats, Ints
from panelcoint_sm.inference.distributions import table_rows


def moments(trend: str, nobs: Ints, trend_breaks: Ints) -> Floats:
    """Mean and variance (2, ..., N), given the dates (..., N, breaks) of any breaks in trend."""
    if trend_breaks.shape[-1] > 1:
        return _limit(np.diff(trend_breaks / nobs[:, None], prepend=0, append=1))
    rows = table_rows("banerjee_carrion_moments", trend)
    sizes = np.unique(rows[:, 0])
    # Linear in 1 / T and in the break fraction. A break at either end is no break.
    weights = [np.interp(-1 / nobs, -1 / sizes, own) for own in np.eye(len(sizes))]
    fraction = trend_breaks.sum(axis=-1) / nobs
    total = np.zeros((2, *fraction.shape))
    for weight, block in zip(weights, np.split(rows, len(sizes)), strict=True):
        for out, column in zip(total, block.T[2:], strict=True):
            out += weight * np.interp(fraction, block[:, 1], column, period=1)
    return total


def _limit(shares: Floats) -> Floats:
    """For regimes with these shares of the sample, which the table has for one break only.

    The limit is -1 / (2 sqrt Q), where Q sums the integrals of a squared Brownian bridge for
    each regime. Both moments are integrals of Q's Laplace transform, here over sqrt(2 s).
    """
    step = 0.25
    root = np.arange(step / 2, 150, step)
    scaled = shares[..., None] * root
    transform = np.sqrt(scaled / np.sinh(scaled)).prod(axis=-2)
    mean = -transform.sum(axis=-1) * step / np.sqrt(2 * np.pi)
    return np.array([mean, transform @ root * step / 4 - mean**2])
