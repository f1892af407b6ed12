"""The autoregressions of differenced errors and factors, under a unit root.

If the errors are in fact stationary, their differences are negatively autocorrelated. Draws that
copied this would look like the alternative, and the test would have no power. So mean reversion is
measured at lags beyond the short-run dynamics, and taken out.
"""

import numpy as np

from panelcoint_sm._typing import Bools, Floats
from panelcoint_sm.kernels.filters import partial_autocorrelations
from panelcoint_sm.kernels.persistence import first_autocorrelations
from panelcoint_sm.kernels.regression import centred, orthonormal_basis, partial_out
from panelcoint_sm.resampling import tuning
from panelcoint_sm.resampling.ar import ar_order, corrected_pacf, shrink, to_ar, to_arcsines
from panelcoint_sm.resampling.scores import norms

# The candidates for the mean reversion at the lags past the order. At 0.2 the root is about 0.
_REVERSION_GRID = np.linspace(0, 0.2, 81)


def fit_differenced_ar(errors: Floats, observed: Bools, regressors: Floats) -> Floats:
    """Return autoregressive coefficients (N, lags) for differenced ``errors`` (N, T).

    The errors are the residuals from ``regressors`` (N, P, T) and a constant. If mean reversion
    alone accounts for the panel's mean partial autocorrelations, those are set to zero. Otherwise
    its estimate, less ``REVERSION_MARGIN`` standard errors, is taken out.
    """
    nobs = observed.sum(axis=1)
    order = ar_order(observed)
    n_lags = min(order + tuning.REVERSION_LAGS, int(nobs.min()) // 2)
    pacf, variances = corrected_pacf(errors, observed, regressors, n_lags)
    mean, variance, deviations = shrink(pacf, variances)
    variance *= _design_effect(errors, observed, order)
    if _is_mean_reversion(np.sin(mean), variance, order, nobs.mean()):
        return to_ar(deviations[:, :order])

    tail_reversion = -np.average(pacf[:, order:], axis=0, weights=nobs).mean()
    tail_reversion -= tuning.REVERSION_MARGIN / np.sqrt(nobs.sum() * (n_lags - order))
    reversion = _mean_reversion(max(tail_reversion, 0), order, n_lags, nobs.mean())
    mean, _, deviations = shrink((pacf + reversion)[:, :order], variances[:, :order])
    return to_ar(mean + deviations)


def fit_ar_given_cosines(errors: Floats, observed: Bools, regressors: Floats) -> Floats:
    """Do as `fit_differenced_ar`, for ``regressors`` that include the cosines of a slow drift.

    Residuals without their slowest movements always look mean-reverting, so no mean reversion is
    taken out.
    """
    order = ar_order(observed)
    pacf, variances = corrected_pacf(errors, observed, regressors, order, second_order=True)
    mean, _, deviations = shrink(pacf, variances)
    return to_ar(mean + deviations)


def fit_factor_ar(factors: Floats, rule: tuning.FactorAR) -> Floats:
    """Return autoregressive coefficients (r, lags) for differenced ``factors`` (r, periods).

    One series cannot show whether it is a cycle or a trend. So the autoregression is long and is
    not shrunk, and copies whatever mean reversion the factor has.
    """
    observed = np.ones(factors.shape, dtype=bool)
    length = factors.shape[1]
    order = ar_order(observed)
    longer = min(int(length * tuning.FACTOR_LAGS_SHARE), 3 * order)
    order = min(max(order + tuning.FACTOR_LAGS_BEYOND, longer), length // 3)
    lag = np.arange(1, order + 1)
    pacf = partial_autocorrelations(centred(factors, observed), observed.sum(axis=1), order)
    if rule.corrects_bias:
        pacf = pacf + (2 - lag % 2) / (length - lag)  # See `corrected_pacf`.
    if rule.chooses_order:
        gains = (length * pacf**2 - np.log(length)).cumsum(axis=1)
        bic_order = np.pad(gains, ((0, 0), (1, 0))).argmax(axis=1)
        line = np.vander(np.arange(float(length)), 2).T
        levels = partial_out(factors.cumsum(axis=1)[None], orthonormal_basis(line[None]))[0]
        is_stationary = length * (1 - first_autocorrelations(levels)) > tuning.STATIONARY_FACTOR
        pacf = pacf * (lag <= np.where(is_stationary, order, bic_order)[:, None])
    return to_ar(to_arcsines(pacf))


def _design_effect(errors: Floats, observed: Bools, order: int) -> float:
    """Return the factor by which dependence raises the variance of a mean autocorrelation."""
    normalized = centred(errors, observed)
    normalized /= norms(normalized)
    by_period = [(normalized[:, j:] * normalized[:, :-j]).sum(axis=0) for j in range(1, order + 1)]
    variance = np.mean([products.var() * len(products) for products in by_period])
    return max(float(variance / (1 / observed.sum(axis=1)).sum()), 1)


def _mean_reversion(tail: float | Floats, order: int, n_lags: int, nobs: float) -> Floats:
    """Return how much mean reversion lowers the pacf at each of the lags 1 to ``n_lags``.

    ``tail`` is that amount midway through the lags past ``order``.

    Errors with a root r < 1 have differences whose partial autocorrelation at lag j is
    -1 / (2 / (1 - r) + j - 1). It is never below its value for r = 0, which is -1 / (1 + j). In a
    sample of ``nobs`` periods it dies out faster, because the errors have lost their mean.
    """
    lag = np.arange(1, n_lags + 1)
    distance = (order + 1 + n_lags) / 2 - lag
    decay = tail + tuning.SHORT_SAMPLE_DECAY / nobs
    return np.minimum(tail / np.maximum(1 - distance * decay, np.finfo(float).eps), 1 / (1 + lag))


def _is_mean_reversion(pacf: Floats, variance: Floats, order: int, nobs: float) -> bool:
    """Return whether mean reversion fits the mean ``pacf`` better than short-run dynamics do.

    The short-run dynamics have one lag, or ``order`` lags with a penalty of 1 for each after the
    first. The fit is measured by the sum of squared deviations over their ``variance``.
    """
    curves = _mean_reversion(_REVERSION_GRID[:, None], order, len(pacf), nobs)
    misfit = ((pacf + curves) ** 2 / variance).sum(axis=1).min()
    unexplained = pacf**2 / variance
    return bool(misfit < min(unexplained[1:].sum(), unexplained[order:].sum() + order - 1))
