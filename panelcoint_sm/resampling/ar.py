"""Each entity's autoregression, from partial autocorrelations that are corrected and shrunk.

A panel statistic averages over entities. So it magnifies by the root of N any error that is common
to their estimates, and noise in the estimates passes for heterogeneity. Choosing an order for each
entity has both faults when T is 30. The estimates here are corrected for their bias, and are then
shrunk towards the panel's mean until they differ only as much as the true values seem to.

The partial autocorrelations (pacf) are pooled as arcsines, whose variance is about 1 / T whatever
the true value.
"""

import numpy as np

from panelcoint_sm._typing import Bools, Floats
from panelcoint_sm.kernels.adf import rule_of_thumb
from panelcoint_sm.kernels.filters import partial_autocorrelations, to_coefficients
from panelcoint_sm.kernels.regression import centred, orthonormal_basis, sum_of_squares
from panelcoint_sm.resampling import tuning


def ar_order(observed: Bools) -> int:
    """Return the order int(4 (T/100)^(2/9)) for series with the mask ``observed`` (N, T).

    Here T is the mean length plus 1. The order is at most a third of the shortest length.
    """
    nobs = observed.sum(axis=1)
    return min(int(rule_of_thumb(nobs.mean() + 1)), int(nobs.min()) // 3)


def corrected_pacf(
    errors: Floats, observed: Bools, regressors: Floats, n_lags: int, *, second_order: bool = False
) -> tuple[Floats, Floats]:
    """Return bias-corrected partial autocorrelations and the variances of their arcsines.

    Both are (N, n_lags). ``errors`` (N, T) are the residuals from ``regressors`` (N, P, T) and a
    constant, which have rank k and an orthonormal basis q. For an entity with n observations,
    Burg's estimate r_j at lag j is corrected to order 1 / n by::

        a_j = sum_t q_t' q_{t-j}
        g_j = 1 + (j + 1 + k) / n
        pacf_j = g_j (r_j + a_j / (n - j) + [j is even] / (n - j))
        variance_j = g_j^2 / (n - j)

    With several slowly moving regressors the bias builds up from lag to lag. The ``second_order``
    correction therefore divides a_j by max(n - k - a_1 - ... - a_{j-1}, n / 3) instead.
    """
    nobs = observed.sum(axis=1, dtype=np.int64)
    lag = np.arange(1, n_lags + 1)
    n = nobs[:, None]
    pacf = partial_autocorrelations(centred(errors, observed), nobs, n_lags)
    basis = orthonormal_basis(np.concatenate([observed[:, None], regressors], axis=1))
    regressor_acf = np.column_stack(
        [np.einsum("npt,npt->n", basis[:, :, j:], basis[:, :, :-j]) for j in lag]
    )
    k = sum_of_squares(basis).sum(axis=1, keepdims=True)
    bias = regressor_acf / (n - lag)
    if second_order:
        earlier = regressor_acf.cumsum(axis=1) - regressor_acf
        bias = regressor_acf / np.maximum(n - k - earlier, n / 3)
    gain = 1 + (lag + 1 + k) / n
    return gain * (pacf + bias + (1 - lag % 2) / (n - lag)), gain**2 / (n - lag)


def shrink(pacf: Floats, variances: Floats, margin: float = 0.0) -> tuple[Floats, Floats, Floats]:
    """Shrink the arcsines s of ``pacf`` (N, lags) towards their mean over the entities.

    Returns the precision-weighted mean m (lags,), its variance (lags,) and the shrunk deviations
    (N, lags), whose variance is that of the true values, as in Louis (1984). With v for the
    sampling ``variances`` (N, lags), at each lag::

        omega = max(var(s) - mean(v) (1 + margin sqrt(2 / N)), 0)
        deviation_i = sqrt(omega / (omega + v_i)) (s_i - m)

    So ``margin`` is the number of standard errors by which the true variance omega is lowered.
    """
    arcsines = to_arcsines(pacf)
    precision = (1 / variances).sum(axis=0)
    mean = (arcsines / variances).sum(axis=0) / precision
    sampling_variance = variances.mean(axis=0) * (1 + margin * np.sqrt(2 / len(arcsines)))
    omega = np.maximum(arcsines.var(axis=0, ddof=int(len(arcsines) > 1)) - sampling_variance, 0)
    return mean, 1 / precision, np.sqrt(omega / (omega + variances)) * (arcsines - mean)


def to_arcsines(pacf: Floats) -> Floats:
    """Return the arcsines of ``pacf``, after clipping corrected values to [-1, 1]."""
    return np.arcsin(np.clip(pacf, -1, 1))


def to_pacf(arcsines: Floats) -> Floats:
    """Invert `to_arcsines`, staying inside (-1, 1) so that the process is stationary."""
    limit = np.arcsin(tuning.LARGEST_PARTIAL)
    return np.sin(np.clip(arcsines, -limit, limit))


def to_ar(arcsines: Floats) -> Floats:
    """Convert the ``arcsines`` (N, lags) of a pacf to autoregressive coefficients (N, lags)."""
    return to_coefficients(to_pacf(arcsines))
