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

_LARGEST = 0.95  # Partial autocorrelations inside (-1, 1) make an autoregression stationary.


def centred(values: Floats, own: Bools) -> Floats:
    """Each row less its mean, with the padding left at zero."""
    return (values - (values.sum(axis=1) / own.sum(axis=1))[:, None]) * own


def fit_dynamics(errors: Floats, own: Bools, n_estimated: Ints | int, pool: bool = True) -> Floats:
    """Stationary autoregressive coefficients (N, lags) for the rows of ``errors``.

    The rows are residuals from a mean and ``n_estimated`` further coefficients. ``pool`` says
    whether they are alike enough to borrow from one another.
    """
    nobs = own.sum(axis=1, dtype=np.int64)
    order = min(int(rule_of_thumb(nobs.mean() + 1)), int(nobs.min()) // 3)
    lag, n = np.arange(1, order + 1), nobs[:, None]
    partial = partial_autocorrelations(centred(errors, own), nobs, order)

    # To first order the estimate at lag j is too low by (1 or 2 + (j + 2) * its value) / n, for
    # j odd or even. Each estimated coefficient takes off another 1 / n of its value.
    gain = 1 + (lag + 2 + np.reshape(n_estimated, (-1, 1))) / n
    scores = np.arctanh(np.clip(partial * gain + (2 - lag % 2) / n, -_LARGEST, _LARGEST))
    noise = gain**2 / (n - lag)
    if not pool or len(scores) == 1:
        return to_coefficients(np.tanh(_towards_zero(scores, noise)))

    precision = (1 / noise).sum(axis=0)
    mean = (scores / noise).sum(axis=0) / precision
    spread = np.maximum(scores.var(axis=0, ddof=1) - noise.mean(axis=0), 0)
    # The root of the usual weight leaves the entities with the variance `spread`, not less.
    deviations = np.sqrt(spread / (spread + noise)) * (scores - mean)
    return to_coefficients(np.tanh(_towards_zero(mean, 1 / precision) + deviations))


def _towards_zero(estimate: Floats, noise: Floats) -> Floats:
    """James and Stein's rule: zero within a standard error, and nearly unchanged far beyond."""
    return estimate * (1 - noise / np.maximum(estimate**2, noise))
