"""The dynamics that a bootstrap gives to stationary errors, which must not copy a unit root."""

from typing import NamedTuple

import numpy as np

from panelcoint_sm._typing import Bools, Floats, Ints
from panelcoint_sm.resampling.ar import LARGEST, from_scores, shrunken, sizes, unbiased_partials

_FEWEST_STATIONARY, _OUTLYING = 0.25, 2.5  # A share of the entities; standard deviations.


class Distances(NamedTuple):
    """How far a draw's root is from 1 at least, times the root of T: as a rule, and for a factor
    that looks integrated. The more a test minds persistence, the less these may be."""

    usual: float = 1.0
    integrated_factor: float = 1.0


NEAREST = Distances()


class Stationary(NamedTuple):
    """The coefficients (N, lags) that turn errors into shocks, and those that draws are given."""

    whitening: Floats
    drawn: Floats


def fit_stationary(errors: Floats, own: Bools, regressors: Floats, bound: Floats) -> Stationary:
    """For residuals in levels from ``regressors``. No sum of coefficients is over ``bound``.

    An entity that looks integrated, beside others that plainly are not, is drawn like those. At
    the bound it would still look so, and the draws would copy the alternative.
    """
    nobs, order = sizes(own)
    partial, noise = unbiased_partials(errors, own, regressors, order)
    scores = np.arcsin(np.clip(partial, -1, 1))
    usual = ~_stands_out(scores[:, 0], noise[:, 0], most_persistent(nobs))
    mean, variance, deviations = shrunken(partial[usual], noise[usual])
    fitted = np.tile(_towards_zero(mean, variance), (len(errors), 1))
    fitted[usual] += deviations
    drawn = _stationary(fitted, bound)
    return Stationary(np.where(usual[:, None], drawn, from_scores(scores)), drawn)


def _stands_out(scores: Floats, noise: Floats, bound: Floats) -> Bools:
    """Of the first lag: whether it is over the bound, and far above those that are not."""
    over = scores > np.arcsin(bound)
    rest = scores[~over]
    if len(rest) < max(_FEWEST_STATIONARY * len(scores), 2):
        return np.zeros(len(scores), dtype=bool)
    spread = max(np.median(np.abs(rest - np.median(rest))) / 0.6745, np.sqrt(noise.mean()))
    return over & (scores > np.median(rest) + _OUTLYING * spread)


def most_persistent(nobs: Ints, distance: float = 1.0) -> Floats:
    """The largest sum of coefficients that a stationary draw may have.

    Without a bound the draws would copy a unit root. With a ``distance`` of 1 it is Sul, Phillips
    and Choi's (2005).
    """
    return np.maximum(1 - distance / np.sqrt(nobs), 0)


def _stationary(scores: Floats, bound: Floats) -> Floats:
    # One less the sum of the coefficients is the product of one less each partial.
    later = (1 - np.sin(np.clip(scores[:, 1:], -LARGEST, LARGEST))).prod(axis=1)
    first = np.arcsin(np.maximum(1 - (1 - bound) / later, -1))
    return from_scores(np.column_stack([np.minimum(scores[:, 0], first), scores[:, 1:]]))


def fit_stationary_factors(factors: Floats, distances: Distances) -> Stationary:
    """For factors in levels, each on its own."""
    whole = np.ones(factors.shape, dtype=bool)
    nobs, order = sizes(whole)
    partial, noise = unbiased_partials(factors, whole, factors[:, None][:, :0], order)
    scores = np.arcsin(np.clip(partial, -1, 1))
    # With one series, to shrink a positive first lag would cost size.
    first = np.maximum(scores[:, :1], _towards_zero(scores, noise)[:, :1])
    scores = np.hstack([first, _towards_zero(scores, noise)[:, 1:]])
    whitening = from_scores(scores)
    is_integrated = whitening.sum(axis=1) > most_persistent(nobs)
    usual, integrated = (most_persistent(nobs, distance) for distance in distances)
    return Stationary(whitening, _stationary(scores, np.where(is_integrated, integrated, usual)))


def _towards_zero(scores: Floats, noise: Floats) -> Floats:
    """Zero within one standard error (two, past the first lag), and little changed far out."""
    threshold = noise * np.where(np.arange(scores.shape[-1]) == 0, 1, 4)
    return scores * (1 - threshold / np.maximum(scores**2, threshold))
