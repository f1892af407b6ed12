"""The LM statistic itself: Proposition A.1 of the 2005 paper, which gives no table for it."""

from functools import cache

import numpy as np
from scipy.special import ndtri

from panelcoint_sm._typing import Floats, Ints
from panelcoint_sm.inference.distributions import Distribution
from panelcoint_sm.kernels.regression import sum_of_squares

_WALKS, _LENGTH = 40_000, 200
_PROBABILITIES = np.array([0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.975, 0.99, 0.999])


def score_statistics(changes: Floats, nobs: Ints) -> Floats:
    r"""Each entity's term of :math:`\xi_{NT}`, from the ``changes`` (N, T - 1) of :math:`S`.

    .. math:: (\sum_t \Delta S_{it} S_{i,t-1})^2 / (\hat\sigma^2 \sum_t S_{i,t-1}^2)

    :math:`\hat\sigma^2` is the sum of all the squared changes, over NT.
    """
    inside = np.arange(changes.shape[1]) < nobs[:, None] - 1
    lagged = (changes.cumsum(axis=1) - changes) * inside
    variance = sum_of_squares(changes).sum() / nobs.sum()
    return (changes * lagged).sum(axis=1) ** 2 / (variance * sum_of_squares(lagged))


@cache
def _simulated(trend: str) -> Floats:
    changes = np.random.default_rng(2005).standard_normal((_WALKS, _LENGTH - 1))
    if trend == "ct":
        changes -= changes.mean(axis=1, keepdims=True)
    return score_statistics(changes, np.full(_WALKS, _LENGTH))


def score_moments(trend: str) -> Floats:
    """The mean and variance of one entity's term, for independent random walks."""
    return np.array([_simulated(trend).mean(), _simulated(trend).var()])


def score_distribution(trend: str) -> Distribution:
    return Distribution(ndtri(_PROBABILITIES), np.quantile(_simulated(trend), _PROBABILITIES))
