"""The short-run dynamics that a bootstrap gives to each entity.

A panel statistic averages over entities, so an error that is common to them is magnified by
the root of N, and noise in each entity's estimate passes for heterogeneity. Choosing an order
for each entity has both faults when T is 30. So the estimates here are corrected for their
bias, and then drawn together until they differ only as much as the true values seem to.
"""

import numpy as np

from panelcoint_sm._typing import Bools, Floats, Ints
from panelcoint_sm.kernels.adf import rule_of_thumb
from panelcoint_sm.kernels.filters import partial_autocorrelations, to_coefficients
from panelcoint_sm.kernels.persistence import first_autocorrelations
from panelcoint_sm.kernels.regression import centred, less_fit, orthonormal_basis, sum_of_squares

# Partial autocorrelations inside (-1, 1) make an autoregression stationary.
LARGEST = np.arcsin(0.95)
_LAGS_BEYOND = 3  # The lags past the order, from which mean reversion is measured.
# The standard errors of that measure which are put down to chance, or to dynamics' tail.
_MARGIN = 2.0
_MOST_BOLDLY = 0.3  # Draws with a higher first autocorrelation than the data show false factors.
_PULLS = np.linspace(0, 0.2, 81)
_FACTOR_LAGS_BEYOND = 2
_DETRENDED_POINT = 18  # About Dickey and Fuller's 10% point of T (1 - root), with a trend.
_SIGNIFICANT = 2.2  # In standard errors: about 10% for the largest of three.


def fit_dynamics(errors: Floats, own: Bools, regressors: Floats, cautious: bool = True) -> Floats:
    """Stationary autoregressive coefficients (N, lags) of differenced errors, under a unit root.

    ``errors`` are the residuals from ``regressors`` (N, P, T). The panel's mean has one lag more
    than the last that is significant, since noise in the levels leaves a tail that is too small
    to see lag by lag. It has none if none is, or if mean reversion alone accounts for them.

    A test with lags enough for any dynamics need not be ``cautious`` with persistent changes.
    """
    nobs, order = sizes(own)
    n_lags = min(order + _LAGS_BEYOND, int(nobs.min()) // 2)
    partial, noise = unbiased_partials(errors, own, regressors, n_lags)
    seen, variance, deviations = shrunken(partial, noise)
    variance *= _design_effect(errors, own, order)
    if _is_mean_reversion(np.sin(seen), variance, nobs, order):
        return from_scores(deviations[:, :order])

    def taken(margin: float) -> Floats:
        """By mean reversion, if ``margin`` standard errors of it are put down to chance."""
        pull = -np.average(partial[:, order:], axis=0, weights=nobs).mean()
        pull -= margin / np.sqrt(nobs.sum() * (n_lags - order))
        return _mean_reversion(max(pull, 0), nobs, order, n_lags)[:order]

    allowance = taken(_MARGIN)
    negative = np.maximum(-np.sin(seen[:order]), 0)
    if seen[0] <= _SIGNIFICANT * np.sqrt(variance[0]):
        # It may cancel what mean reversion adds, but not create persistence that is not seen.
        allowance = np.minimum(allowance, negative)
    elif not cautious:
        room = np.append(_MOST_BOLDLY - np.sin(seen[0]), negative[1:])
        allowance = np.maximum(allowance, np.minimum(taken(0), room))
    mean, _, deviations = shrunken(partial[:, :order] + allowance, noise[:, :order])
    significant = np.flatnonzero(mean**2 > _SIGNIFICANT**2 * variance[:order])
    mean[significant[-1] + 2 if len(significant) else 0 :] = 0
    return from_scores(mean + deviations)


def shrunken(partial: Floats, noise: Floats) -> tuple[Floats, Floats, Floats]:
    """The mean arcsine of partial autocorrelations, its variance, and shrunken deviations."""
    scores = np.arcsin(np.clip(partial, -1, 1))
    precision = (1 / noise).sum(axis=0)
    mean = (scores / noise).sum(axis=0) / precision
    # What the entities' variance has beyond their noise, and its own standard error.
    chance = noise.mean(axis=0) * (1 + np.sqrt(2 / len(scores)))
    spread = np.maximum(scores.var(axis=0, ddof=int(len(scores) > 1)) - chance, 0)
    # The root of the usual weight leaves the entities with the variance `spread`, not less.
    deviations = np.sqrt(spread / (spread + noise)) * (scores - mean)
    return mean, 1 / precision, deviations


def fit_factors(factors: Floats, unbiased: bool = True, short: bool = False) -> Floats:
    """For differenced factors, each on its own.

    One series cannot show whether it is a cycle or a trend. So the autoregression is long and is
    not shrunk, and copies whatever mean reversion the factor has. For a test that looks hard for
    any, that copies the statistic too. With ``short`` a factor that does not look stationary has
    the order that BIC chooses.
    """
    whole = np.ones(factors.shape, dtype=bool)
    nobs, order = sizes(whole)
    length = factors.shape[1]
    order = min(max(order + _FACTOR_LAGS_BEYOND, min(length // 8, 3 * order)), length // 3)
    lag = np.arange(1, order + 1)
    partial = partial_autocorrelations(centred(factors, whole), nobs, order)
    if unbiased:  # Their bias would make a trend revert. See `unbiased_partials`.
        partial = partial + (2 - lag % 2) / (length - lag)
    if short:
        gains = (length * partial**2 - np.log(length)).cumsum(axis=1)
        chosen = np.pad(gains, ((0, 0), (1, 0))).argmax(axis=1)
        line = np.vander(np.arange(float(length)), 2).T
        levels = less_fit(factors.cumsum(axis=1)[None], orthonormal_basis(line[None]))[0]
        is_stationary = length * (1 - first_autocorrelations(levels)) > _DETRENDED_POINT
        partial = partial * (lag <= np.where(is_stationary, order, chosen)[:, None])
    return from_scores(np.arcsin(np.clip(partial, -1, 1)))


def sizes(own: Bools) -> tuple[Ints, int]:
    nobs = own.sum(axis=1, dtype=np.int64)
    return nobs, min(int(rule_of_thumb(nobs.mean() + 1)), int(nobs.min()) // 3)


def unbiased_partials(
    errors: Floats, own: Bools, regressors: Floats, n_lags: int
) -> tuple[Floats, Floats]:
    """Partial autocorrelations, and the variance of their arcsines, which is about constant.

    To order 1 / n, the estimate at lag j is too low by the regressors' own autocorrelations
    (1 for the mean), by 1 more if j is even, and by its value times j + 1 + their number.
    """
    nobs = own.sum(axis=1, dtype=np.int64)
    lag = np.arange(1, n_lags + 1)
    n = nobs[:, None]
    partial = partial_autocorrelations(centred(errors, own), nobs, n_lags)
    basis = orthonormal_basis(np.concatenate([own[:, None], regressors], axis=1))
    inherited = [np.einsum("npt,npt->n", basis[:, :, j:], basis[:, :, :-j]) for j in lag]
    gain = 1 + (lag + 1 + sum_of_squares(basis).sum(axis=1, keepdims=True)) / n
    return gain * (partial + (np.column_stack(inherited) + 1 - lag % 2) / (n - lag)), gain**2 / (
        n - lag
    )


def _design_effect(errors: Floats, own: Bools, order: int) -> float:
    """By how much dependence between entities raises the variance of a mean autocorrelation."""
    unit = centred(errors, own)
    unit /= np.sqrt(np.maximum(sum_of_squares(unit), np.finfo(float).tiny))[:, None]
    by_period = [(unit[:, j:] * unit[:, :-j]).sum(axis=0) for j in range(1, order + 1)]
    variance = np.mean([products.var() * len(products) for products in by_period])
    return max(float(variance / (1 / own.sum(axis=1)).sum()), 1)


def _mean_reversion(pull: float | Floats, nobs: Ints, order: int, n_lags: int) -> Floats:
    """What mean reversion takes from each lag, if it takes ``pull`` from those past ``order``.

    Errors with a root r < 1 have differences whose partial autocorrelation at lag j is
    -1 / (2 / (1 - r) + j - 1). Copied into the bootstrap, that would make the alternative look
    like the null. It dies out slowly, so it is measured where short-run dynamics have ended.
    """
    # Demeaning hides a part that is the same at all lags. Near r = 1 what is left is proportional
    # to 1 - 1.5 j / n, and so dies out faster than the formula says.
    lag = np.arange(1, n_lags + 1)
    distance = (order + 1 + n_lags) / 2 - lag
    implied = pull / np.maximum(1 - distance * (pull + 1.5 / nobs.mean()), 0.25)
    return np.minimum(implied, 1 / (1 + lag))  # What r = 0 would give.


def _is_mean_reversion(partial: Floats, variance: Floats, nobs: Ints, order: int) -> bool:
    """Whether it fits the panel's partial autocorrelations better than short-run dynamics do:
    better than one lag, and than ``order`` lags with a penalty of 1 for each further one."""
    patterns = _mean_reversion(_PULLS[:, None], nobs, order, len(partial))
    misfit = ((partial + patterns) ** 2 / variance).sum(axis=1).min()
    unexplained = partial**2 / variance
    return bool(misfit < min(unexplained[1:].sum(), unexplained[order:].sum() + order - 1))


def from_scores(scores: Floats) -> Floats:
    return to_coefficients(np.sin(np.clip(scores, -LARGEST, LARGEST)))
