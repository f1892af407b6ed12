"""The autoregressions of stationary errors and factors, which must not copy a unit root."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from panelcoint_sm._typing import Bools, Floats, Ints
from panelcoint_sm.kernels.regression import MAD_OF_NORMAL
from panelcoint_sm.resampling import tuning
from panelcoint_sm.resampling.ar import (
    ar_order,
    from_scores,
    shrink,
    to_partials,
    to_scores,
    unbiased_partials,
)


class StationaryAR(NamedTuple):
    """Each array is (N, lags).

    Attributes
    ----------
    whitening
        The coefficients that turn the sample's errors into shocks.
    scores
        The arcsines of the partial autocorrelations for the draws, before any `bounded`.
    """

    whitening: Floats
    scores: Floats


def most_persistent(nobs: Ints, distance: float = 1.0) -> Floats:
    """The largest sum of coefficients that a stationary draw may have: 1 - distance / sqrt(T).

    With a ``distance`` of 1 it is the bound of Sul, Phillips and Choi (2005).
    """
    return np.maximum(1 - distance / np.sqrt(nobs), 0)


def bounded(scores: Floats, bound: Floats) -> Floats:
    """The coefficients (N, lags) for ``scores``, with the first lowered until their sum is at most
    ``bound`` (N,)."""
    # One less the sum of the coefficients is the product of one less each partial.
    later = (1 - to_partials(scores[:, 1:])).prod(axis=1)
    first = to_scores(1 - (1 - bound) / later)
    return from_scores(np.column_stack([np.minimum(scores[:, 0], first), scores[:, 1:]]))


def fit_stationary_ar(
    errors: Floats,
    observed: Bools,
    regressors: Floats,
    bound: Floats,
    shrinkage: Callable[[Floats, Floats], tuple[Floats, Floats, Floats]] = shrink,
) -> StationaryAR:
    """For ``errors`` (N, T) in levels, which are the residuals from ``regressors`` (N, P, T).

    An entity that looks integrated, beside others that plainly are not, is drawn like those. At
    the ``bound`` (N,) it would still look so, and the draws would copy the alternative.

    ``shrinkage`` pools the entities' partial autocorrelations, as `shrink` does.
    """
    partial, noise = unbiased_partials(errors, observed, regressors, ar_order(observed))
    scores = to_scores(partial)
    usual = ~_stands_out(scores[:, 0], noise[:, 0], most_persistent(observed.sum(axis=1)))
    mean, _, deviations = shrinkage(partial[usual], noise[usual])
    fitted = np.tile(mean, (len(errors), 1))
    fitted[usual] += deviations
    whitening = np.where(usual[:, None], bounded(fitted, bound), from_scores(scores))
    return StationaryAR(whitening, fitted)


def fit_stationary_factor_ar(factors: Floats) -> StationaryAR:
    """For ``factors`` (r, periods) in levels, each on its own."""
    whole = np.ones(factors.shape, dtype=bool)
    no_regressors = factors[:, None][:, :0]
    scores = to_scores(unbiased_partials(factors, whole, no_regressors, ar_order(whole))[0])
    return StationaryAR(from_scores(scores), scores)


def _stands_out(scores: Floats, noise: Floats, bound: Floats) -> Bools:
    """Whether an entity's first lag is over the bound, and far above those that are not.

    At least a quarter of the entities must be under it.
    """
    over = scores > np.arcsin(bound)
    rest = scores[~over]
    if len(rest) < max(len(scores) / 4, 2):
        return np.zeros(len(scores), dtype=bool)
    spread = max(np.median(np.abs(rest - np.median(rest))) / MAD_OF_NORMAL, np.sqrt(noise.mean()))
    return over & (scores > np.median(rest) + tuning.OUTLYING_ROOT * spread)
