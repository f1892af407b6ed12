"""The score statistic ``lm`` of Proposition A.1 (2005), and its simulated null distribution."""

from functools import cache

import numpy as np
from scipy.special import ndtri

from panelcoint_sm._typing import Floats, Ints
from panelcoint_sm.inference.distributions import Distribution
from panelcoint_sm.kernels.regression import sum_of_squares

_N_WALKS, _LENGTH = 40_000, 200
_PROBABILITIES = np.array([0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.975, 0.99, 0.999])


def score_statistics(ds: Floats, nobs: Ints) -> Floats:
    r"""Return each entity's term (N,) of :math:`\xi_{NT}`, from ``ds`` (N, T - 1).

    .. math:: (\sum_t \Delta S_{it} S_{i,t-1})^2 / (\hat\sigma^2 \sum_t S_{i,t-1}^2)

    S is the cumulated sum of the idiosyncratic residuals ``ds``, from zero. :math:`\hat\sigma^2`
    is the sum of all entities' squares of ``ds``, divided by the total of ``nobs`` (N,).
    """
    observed = np.arange(ds.shape[1]) < nobs[:, None] - 1
    lagged_s = (ds.cumsum(axis=1) - ds) * observed
    variance = sum_of_squares(ds).sum() / nobs.sum()
    return (ds * lagged_s).sum(axis=1) ** 2 / (variance * sum_of_squares(lagged_s))


@cache
def _simulated(trend: str) -> Floats:
    """Return the term for independent random walks, as the paper has no table for it."""
    ds = np.random.default_rng(2005).standard_normal((_N_WALKS, _LENGTH - 1))
    if trend == "ct":
        ds -= ds.mean(axis=1, keepdims=True)
    return score_statistics(ds, np.full(_N_WALKS, _LENGTH))


def score_moments(trend: str) -> Floats:
    """Return the mean and variance (2,) of one entity's term under the null."""
    return np.array([_simulated(trend).mean(), _simulated(trend).var()])


def score_distribution(trend: str) -> Distribution:
    """Return the distribution of one entity's term under the null."""
    return Distribution(ndtri(_PROBABILITIES), np.quantile(_simulated(trend), _PROBABILITIES))
