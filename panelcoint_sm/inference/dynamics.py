"""The short-run dynamics that a bootstrap gives to each entity.

A panel statistic averages over entities, so an error that is common to them is magnified by
the root of N, and noise in each entity's estimate passes for heterogeneity. Choosing an order
for each entity has both faults when T is 30. So the estimates here are corrected for their
bias, and then drawn together until they differ only as much as the true values seem to.
"""

import numpy as np

from panelcoint_sm._typing import Bools, Floats
from panelcoint_sm.kernels.adf import rule_of_thumb
from panelcoint_sm.kernels.filters import partial_autocorrelations, to_coefficients
from panelcoint_sm.kernels.regression import orthonormal_basis, sum_of_squares

# Partial autocorrelations inside (-1, 1) make an autoregression stationary.
_LARGEST = np.arcsin(0.95)


def centred(values: Floats, own: Bools) -> Floats:
    """Each row less its mean, with the padding left at zero."""
    return (values - (values.sum(axis=1) / own.sum(axis=1))[:, None]) * own


def fit_dynamics(errors: Floats, own: Bools, regressors: Floats, pool: bool = True) -> Floats:
    """Stationary autoregressive coefficients (N, lags) for the rows of ``errors``.

    The rows are residuals from ``regressors`` (N, P, T). ``pool`` says whether they are alike
    enough to borrow from one another.
    """
    nobs = own.sum(axis=1, dtype=np.int64)
    order = min(int(rule_of_thumb(nobs.mean() + 1)), int(nobs.min()) // 3)
    lag, n = np.arange(1, order + 1), nobs[:, None]
    partial = partial_autocorrelations(centred(errors, own), nobs, order)

    # To order 1 / n, the estimate at lag j is too low by the regressors' own autocorrelations
    # (1 for the mean), by 1 more if j is even, and by its value times j + 1 + their number.
    basis = orthonormal_basis(np.concatenate([own[:, None], regressors], axis=1))
    rank = sum_of_squares(basis).sum(axis=1, keepdims=True)
    inherited = [np.einsum("npt,npt->n", basis[:, :, j:], basis[:, :, :-j]) for j in lag]
    gain = 1 + (lag + 1 + rank) / n
    partial = partial * gain + (np.column_stack(inherited) + 1 - lag % 2) * gain / n
    scores = np.arcsin(np.clip(partial, -1, 1))  # On this scale the noise is about constant.
    noise = gain**2 / (n - lag)
    scores = _pooled(scores, noise) if pool and len(scores) > 1 else _towards_zero(scores, noise)
    return to_coefficients(np.sin(np.clip(scores, -_LARGEST, _LARGEST)))


def _pooled(scores: Floats, noise: Floats) -> Floats:
    precision = (1 / noise).sum(axis=0)
    mean = (scores / noise).sum(axis=0) / precision
    spread = np.maximum(scores.var(axis=0, ddof=1) - noise.mean(axis=0), 0)
    # The root of the usual weight leaves the entities with the variance `spread`, not less.
    return _towards_zero(mean, 1 / precision) + np.sqrt(spread / (spread + noise)) * (scores - mean)


def _towards_zero(estimate: Floats, noise: Floats) -> Floats:
    """James and Stein's rule: zero within a standard error, and nearly unchanged far beyond."""
    return estimate * (1 - noise / np.maximum(estimate**2, noise))
