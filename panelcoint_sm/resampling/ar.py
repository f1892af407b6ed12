"""Each entity's autoregression, from partial autocorrelations that are corrected and shrunk.

A panel statistic averages over entities. So it magnifies by the root of N any error that is common
to their estimates, and noise in the estimates passes for heterogeneity. Choosing an order for each
entity has both faults when T is 30. The estimates here are corrected for their bias, and are then
shrunk towards the panel's mean until they differ only as much as the true values seem to.

A "score" is the arcsine of a partial autocorrelation, whose variance is about 1 / T at any value.
"""

import numpy as np

from panelcoint_sm._typing import Bools, Floats, Ints
from panelcoint_sm.kernels.adf import rule_of_thumb
from panelcoint_sm.kernels.filters import partial_autocorrelations, to_coefficients
from panelcoint_sm.kernels.regression import centred, orthonormal_basis, sum_of_squares
from panelcoint_sm.resampling import tuning


def ar_order(observed: Bools) -> int:
    """The order int(4 (T/100)^(2/9)) for series that are ``observed`` (N, T), if they have room."""
    nobs = observed.sum(axis=1)
    return min(int(rule_of_thumb(nobs.mean() + 1)), int(nobs.min()) // 3)


def unbiased_partials(
    errors: Floats, observed: Bools, regressors: Floats, n_lags: int, *, second_order: bool = False
) -> tuple[Floats, Floats]:
    """Partial autocorrelations (N, n_lags), and the sampling variances of their scores.

    ``errors`` (N, T) are the residuals from ``regressors`` (N, P, T) and a constant. To order
    1 / T, Burg's estimate at lag j is too low by the regressors' autocorrelations at that lag (1
    for the constant), by 1 more if j is even, and by its value times j + 1 + their number.

    With several slowly moving regressors the first of these builds up from lag to lag, which the
    ``second_order`` correction allows for.
    """
    nobs: Ints = observed.sum(axis=1, dtype=np.int64)
    lag = np.arange(1, n_lags + 1)
    n = nobs[:, None]
    partial = partial_autocorrelations(centred(errors, observed), nobs, n_lags)
    basis = orthonormal_basis(np.concatenate([observed[:, None], regressors], axis=1))
    inherited = np.column_stack(
        [np.einsum("npt,npt->n", basis[:, :, j:], basis[:, :, :-j]) for j in lag]
    )
    k = sum_of_squares(basis).sum(axis=1, keepdims=True)
    bias = inherited / (n - lag)
    if second_order:
        earlier = inherited.cumsum(axis=1) - inherited
        bias = inherited / np.maximum(n - k - earlier, n / 3)
    gain = 1 + (lag + 1 + k) / n
    corrected = gain * (partial + bias + (1 - lag % 2) / (n - lag))
    return corrected, gain**2 / (n - lag)


def shrink(partial: Floats, noise: Floats, margin: float = 0.0) -> tuple[Floats, Floats, Floats]:
    """The panel's mean score (lags,), its variance, and the entities' deviations (N, lags).

    The arguments are from `unbiased_partials`. The deviations are shrunk so that their variance is
    that of the true values, as in Louis (1984). That variance is first lowered by ``margin`` of its
    standard errors.
    """
    scores = to_scores(partial)
    precision = (1 / noise).sum(axis=0)
    mean = (scores / noise).sum(axis=0) / precision
    by_chance = noise.mean(axis=0) * (1 + margin * np.sqrt(2 / len(scores)))
    spread = np.maximum(scores.var(axis=0, ddof=int(len(scores) > 1)) - by_chance, 0)
    return mean, 1 / precision, np.sqrt(spread / (spread + noise)) * (scores - mean)


def to_scores(partial: Floats) -> Floats:
    """The arcsines. A corrected partial autocorrelation may be beyond 1, and then counts as 1."""
    return np.arcsin(np.clip(partial, -1, 1))


def to_partials(scores: Floats) -> Floats:
    """The partial autocorrelations, kept inside (-1, 1) so that they are those of a stationary
    process."""
    largest = np.arcsin(tuning.LARGEST_PARTIAL)
    return np.sin(np.clip(scores, -largest, largest))


def from_scores(scores: Floats) -> Floats:
    """The coefficients (N, lags) of the autoregressions with these ``scores`` (N, lags)."""
    return to_coefficients(to_partials(scores))
