"""Johansen's reduced-rank regression for every entity, and Saikkonen and Lütkepohl's version."""

from typing import NamedTuple

import numpy as np

from panelcoint_sm._typing import Bools, Floats, Ints
from panelcoint_sm.kernels.regression import (
    COLLINEAR,
    least_squares,
    orthonormal_basis,
    partial_out,
    sum_of_squares,
)
from panelcoint_sm.kernels.shifts import rows, shifted, shifts


class Johansen(NamedTuple):
    """The reduced-rank regressions of N entities, with the largest canonical correlation first.

    Attributes
    ----------
    traces : (N, K) array
        The trace statistics for the null hypotheses of rank 0 to K - 1.
    relations : (N, K, T - 1) array
        The cointegrating combinations of ``levels``, each scaled to a sum of squares of one.
    levels : (N, K or K + 1, T - 1) array
        The residuals of `lagged_levels` on the lagged differences and any unrestricted constant.
    degenerate : (N,) array
        Whether the variables are collinear, or a canonical correlation is one.
    """

    traces: Floats
    relations: Floats
    levels: Floats
    degenerate: Bools

    def vectors(self, rank: int) -> Floats:
        """Return the first ``rank`` cointegrating vectors (N, rank, K or K + 1)."""
        fits = [least_squares(self.levels, self.relations[:, j]).coefficients for j in range(rank)]
        return np.reshape(fits, (rank, *self.levels.shape[:2])).swapaxes(0, 1)


def lagged_levels(values: Floats, trend: str) -> Floats:
    """Return the regressors (N, K or K + 1, T - 1) that enter the cointegrating relations.

    They are the first lag of ``values`` (N, K, T), and a constant if ``trend`` is "rc" or a linear
    trend if it is "ct". Unless it is "n", each series is measured from its first value.
    """
    n, _, length = values.shape
    # Where a constant absorbs it, subtract the first value, as a large mean would cost precision.
    levels = (values if trend == "n" else values - values[:, :, :1])[:, :, :-1]
    if trend not in ("rc", "ct"):
        return levels
    restricted = np.arange(1.0, length) if trend == "ct" else np.ones(length - 1)
    return np.hstack([levels, np.broadcast_to(restricted, (n, 1, length - 1))])


def johansen(values: Floats, nobs: Ints, lags: Ints, trend: str) -> Johansen:
    """Fit Johansen's reduced-rank regression to each entity's ``values`` y (N, K, T).

    ``nobs`` (N,) counts its periods and ``lags`` (N,) its lagged differences. With
    l_1 >= ... >= l_K the squared canonical correlations of dy_t and y_{t-1}, given the short-run
    regressors::

        dy_t = alpha beta' y_{t-1} + sum_j Gamma_j dy_{t-j} + deterministic terms + e_t
        trace(r) = -(nobs - 1 - lags) sum_{j > r} log(1 - l_j)

    The ``trend`` "n", "rc", "c" or "ct" is Johansen's case 1, 2, 3 or 4: no terms, a constant in
    the relations, an unrestricted constant, or that and a trend in the relations.
    """
    k, length = values.shape[1:]
    used = rows(lags, nobs - 1, length - 1)[:, None]
    dy = np.diff(values)
    levels = lagged_levels(values, trend)
    short_run = shifts(dy, np.ones_like(lags), lags) * used
    if trend in ("c", "ct"):
        short_run = np.hstack([used, short_run])
    residuals = partial_out(np.hstack([dy, levels]) * used, orthonormal_basis(short_run))
    dy_basis, level_basis = orthonormal_basis(residuals[:, :k]), orthonormal_basis(residuals[:, k:])
    _, correlations, axes = np.linalg.svd(
        dy_basis @ level_basis.swapaxes(1, 2), full_matrices=False
    )
    unexplained = np.maximum(1 - correlations**2, COLLINEAR)
    traces = -np.log(unexplained)[:, ::-1].cumsum(axis=1)[:, ::-1] * used.sum(axis=2)
    has_full_rank = (sum_of_squares(np.hstack([dy_basis, level_basis])) > 0).all(axis=1)
    degenerate = ~has_full_rank | (unexplained[:, 0] <= COLLINEAR)
    return Johansen(traces, axes @ level_basis, residuals[:, k:], degenerate)


def detrended_trace(values: Floats, nobs: Ints, lags: Ints, relations: Floats) -> Floats:
    """Return Saikkonen and Lütkepohl's trace statistic (N,) for rank r, as in Arsova and Örsal.

    ``values`` (N, K, T) is y, and ``relations`` (N, r, K) holds the cointegrating vectors beta. The
    K - r common trends are z_t = beta_perp' y_t. Their constant and linear trend are estimated by
    GLS, given a VAR in dz_t with a constant and ``lags`` (N,) lags, and are subtracted. The
    statistic is Johansen's trace for rank 0 in what remains, with no deterministic terms.
    """
    n, k, length = values.shape
    rank = relations.shape[1]
    trends = np.linalg.svd(relations)[2][:, rank:] @ values if rank else values
    d = k - rank
    observed = rows(0 * nobs, nobs, length)[:, None]
    used = rows(lags, nobs - 1, length - 1)[:, None]
    dy = np.diff(trends)
    design = np.hstack([used, shifts(dy, np.ones_like(lags), lags) * used])
    fits = [least_squares(design, equation) for equation in (dy * used).swapaxes(0, 1)]
    gamma = np.stack([fit.coefficients[:, 1:] for fit in fits], axis=1).reshape(n, d, -1, d)
    shocks = np.stack([fit.residuals for fit in fits], axis=1)
    whitening = np.linalg.pinv(np.linalg.qr(shocks.swapaxes(1, 2)).R.swapaxes(1, 2))

    def filtered(series: Floats) -> Floats:
        """Filter (N, d, T) series by the VAR, from zeros. Whiten and stack them as (N, d T)."""
        dz = np.diff(series, prepend=0)
        out = dz - sum(gamma[:, :, j] @ shifted(dz, j + 1) for j in range(gamma.shape[2]))
        return (whitening @ out * observed).reshape(n, -1)

    powers = np.arange(1.0, length + 1) ** np.arange(2)[:, None]
    terms = np.einsum("ij,pt->ipjt", np.eye(d), powers).reshape(2 * d, 1, d, length)
    columns = np.stack([filtered(np.repeat(term, n, axis=0)) for term in terms], axis=1)
    coefficients = least_squares(columns, filtered(trends)).coefficients.reshape(n, d, 2)
    return johansen(trends - coefficients @ powers, nobs, lags, "n").traces[:, 0]
