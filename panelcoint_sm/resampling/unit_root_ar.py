"""The autoregressions of differenced errors and factors, under a unit root.

If the errors are in fact stationary, their differences are negatively autocorrelated. Draws that
copied this would look like the alternative, and the test would have no power. So mean reversion is
measured at lags beyond the short-run dynamics, and taken out.
"""

import numpy as np

from panelcoint_sm._typing import Bools, Floats
from panelcoint_sm.kernels.filters import partial_autocorrelations
from panelcoint_sm.kernels.persistence import first_autocorrelations
from panelcoint_sm.kernels.regression import centred, orthonormal_basis, partial_out, sum_of_squares
from panelcoint_sm.resampling import tuning
from panelcoint_sm.resampling.ar import ar_order, from_scores, shrink, to_scores, unbiased_partials
from panelcoint_sm.resampling.tuning import FactorAR

# The candidates for the mean reversion at the lags past the order. At 0.2 the root is about 0.
_REVERSION_GRID = np.linspace(0, 0.2, 81)


def fit_differenced_ar(errors: Floats, observed: Bools, regressors: Floats) -> Floats:
    """The coefficients (N, lags) for ``errors`` (N, T), the residuals from ``regressors``.

    If mean reversion alone accounts for the panel's mean partial autocorrelations, those are set
    to zero. Otherwise only as much mean reversion is taken out as is plainly there.
    """
    nobs = observed.sum(axis=1)
    order = ar_order(observed)
    n_lags = min(order + tuning.REVERSION_LAGS, int(nobs.min()) // 2)
    partial, noise = unbiased_partials(errors, observed, regressors, n_lags)
    mean, variance, deviations = shrink(partial, noise)
    variance *= _design_effect(errors, observed, order)
    if _is_mean_reversion(np.sin(mean), variance, order, nobs.mean()):
        return from_scores(deviations[:, :order])

    beyond = -np.average(partial[:, order:], axis=0, weights=nobs).mean()
    beyond -= tuning.REVERSION_MARGIN / np.sqrt(nobs.sum() * (n_lags - order))
    reversion = _mean_reversion(max(beyond, 0), order, n_lags, nobs.mean())
    mean, _, deviations = shrink((partial + reversion)[:, :order], noise[:, :order])
    return from_scores(mean + deviations)


def fit_ar_beside_cosines(errors: Floats, observed: Bools, regressors: Floats) -> Floats:
    """`fit_differenced_ar`, where the ``regressors`` have the cosines of a changing drift.

    Residuals without their slowest movements always look mean-reverting, so none is taken out.
    """
    partials = unbiased_partials(
        errors, observed, regressors, ar_order(observed), second_order=True
    )
    mean, _, deviations = shrink(*partials)
    return from_scores(mean + deviations)


def fit_factor_ar(factors: Floats, rule: FactorAR) -> Floats:
    """The coefficients (r, lags) for differenced ``factors`` (r, periods), each on its own.

    One series cannot show whether it is a cycle or a trend. So the autoregression is long and is
    not shrunk, and copies whatever mean reversion the factor has.
    """
    whole = np.ones(factors.shape, dtype=bool)
    length = factors.shape[1]
    order = ar_order(whole)
    longer = min(int(length * tuning.FACTOR_LAGS_SHARE), 3 * order)
    order = min(max(order + tuning.FACTOR_LAGS_BEYOND, longer), length // 3)
    lag = np.arange(1, order + 1)
    partial = partial_autocorrelations(centred(factors, whole), whole.sum(axis=1), order)
    if rule.corrects_bias:
        partial = partial + (2 - lag % 2) / (length - lag)  # See `unbiased_partials`.
    if rule.chooses_order:
        gains = (length * partial**2 - np.log(length)).cumsum(axis=1)
        by_bic = np.pad(gains, ((0, 0), (1, 0))).argmax(axis=1)
        line = np.vander(np.arange(float(length)), 2).T
        levels = partial_out(factors.cumsum(axis=1)[None], orthonormal_basis(line[None]))[0]
        is_stationary = length * (1 - first_autocorrelations(levels)) > tuning.STATIONARY_FACTOR
        partial = partial * (lag <= np.where(is_stationary, order, by_bic)[:, None])
    return from_scores(to_scores(partial))


def _design_effect(errors: Floats, observed: Bools, order: int) -> float:
    """By how much dependence between entities raises the variance of a mean autocorrelation."""
    unit = centred(errors, observed)
    unit /= np.sqrt(np.maximum(sum_of_squares(unit), np.finfo(float).tiny))[:, None]
    by_period = [(unit[:, j:] * unit[:, :-j]).sum(axis=0) for j in range(1, order + 1)]
    variance = np.mean([products.var() * len(products) for products in by_period])
    return max(float(variance / (1 / observed.sum(axis=1)).sum()), 1)


def _mean_reversion(beyond: float | Floats, order: int, n_lags: int, nobs: float) -> Floats:
    """What mean reversion takes from each lag, if it takes ``beyond`` from those past ``order``.

    Errors with a root r < 1 have differences whose partial autocorrelation at lag j is
    -1 / (2 / (1 - r) + j - 1). It is never below its value for r = 0, which is -1 / (1 + j). In a
    sample of ``nobs`` periods it dies out faster, because the errors have lost their mean.
    """
    lag = np.arange(1, n_lags + 1)
    distance = (order + 1 + n_lags) / 2 - lag
    decay = beyond + tuning.SHORT_SAMPLE_DECAY / nobs
    return np.minimum(beyond / np.maximum(1 - distance * decay, np.finfo(float).eps), 1 / (1 + lag))


def _is_mean_reversion(partial: Floats, variance: Floats, order: int, nobs: float) -> bool:
    """Whether it fits the panel's partial autocorrelations better than short-run dynamics do.

    Those are one lag, or ``order`` lags with a penalty of 1 for each after the first.
    """
    patterns = _mean_reversion(_REVERSION_GRID[:, None], order, len(partial), nobs)
    misfit = ((partial + patterns) ** 2 / variance).sum(axis=1).min()
    unexplained = partial**2 / variance
    return bool(misfit < min(unexplained[1:].sum(), unexplained[order:].sum() + order - 1))
