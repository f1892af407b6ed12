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
    """With the largest canonical correlation first.

    Attributes
    ----------
    traces : (N, K) array
        For the nulls of rank 0 to K - 1.
    relations : (N, K, T - 1) array
        The lagged cointegrating combinations, less their fit on the short run, with unit length.
    levels : (N, K or K + 1, T - 1) array
        What they are combinations of: the lagged levels and any restricted term, less that fit.
    """

    traces: Floats
    relations: Floats
    levels: Floats
    degenerate: Bools

    def vectors(self, rank: int) -> Floats:
        """The weights (N, rank, K or K + 1) of ``levels`` in the first relations."""
        fits = [least_squares(self.levels, self.relations[:, j]).coefficients for j in range(rank)]
        return np.reshape(fits, (rank, *self.levels.shape[:2])).swapaxes(0, 1)


def lagged_levels(values: Floats, trend: str) -> Floats:
    """The columns (N, K or K + 1, T - 1) of the relations: ``values`` and any restricted term."""
    n, _, length = values.shape
    # From their first values where a constant allows it, so that a large mean costs no precision.
    levels = (values if trend == "n" else values - values[:, :, :1])[:, :, :-1]
    if trend not in ("rc", "ct"):
        return levels
    restricted = np.arange(1.0, length) if trend == "ct" else np.ones(length - 1)
    return np.hstack([levels, np.broadcast_to(restricted, (n, 1, length - 1))])


def johansen(values: Floats, nobs: Ints, lags: Ints, trend: str) -> Johansen:
    """The regression for ``values`` (N, K, T), with each entity's ``lags`` of their changes.

    The ``trend`` "n", "rc", "c" or "ct" is Johansen's case 1, 2, 3 or 4: no terms, a constant in
    the relations, a free constant, or that and a trend in the relations.
    """
    k, length = values.shape[1:]
    used = rows(lags, nobs - 1, length - 1)[:, None]
    changes = np.diff(values)
    levels = lagged_levels(values, trend)
    short_run = shifts(changes, np.ones_like(lags), lags) * used
    if trend in ("c", "ct"):
        short_run = np.hstack([used, short_run])
    left = partial_out(np.hstack([changes, levels]) * used, orthonormal_basis(short_run))
    of_changes, of_levels = orthonormal_basis(left[:, :k]), orthonormal_basis(left[:, k:])
    _, correlations, axes = np.linalg.svd(
        of_changes @ of_levels.swapaxes(1, 2), full_matrices=False
    )
    unexplained = np.maximum(1 - correlations**2, COLLINEAR)
    traces = -np.log(unexplained)[:, ::-1].cumsum(axis=1)[:, ::-1] * used.sum(axis=2)
    is_full = (sum_of_squares(np.hstack([of_changes, of_levels])) > 0).all(axis=1)
    degenerate = ~is_full | (unexplained[:, 0] <= COLLINEAR)
    return Johansen(traces, axes @ of_levels, left[:, k:], degenerate)


def detrended_trace(values: Floats, nobs: Ints, lags: Ints, relations: Floats) -> Floats:
    """The trace of the common trends that the ``relations`` (N, r, K) leave, for rank 0.

    Their constant and trend are estimated by generalised least squares, as in Arsova and Örsal.
    """
    n, k, length = values.shape
    rank = relations.shape[1]
    trends = np.linalg.svd(relations)[2][:, rank:] @ values if rank else values
    d = k - rank
    observed = rows(0 * nobs, nobs, length)[:, None]
    used = rows(lags, nobs - 1, length - 1)[:, None]
    changes = np.diff(trends)
    design = np.hstack([used, shifts(changes, np.ones_like(lags), lags) * used])
    fits = [least_squares(design, own) for own in (changes * used).swapaxes(0, 1)]
    of_lags = np.stack([fit.coefficients[:, 1:] for fit in fits], axis=1).reshape(n, d, -1, d)
    shocks = np.stack([fit.residuals for fit in fits], axis=1)
    whitening = np.linalg.pinv(np.linalg.qr(shocks.swapaxes(1, 2)).R.swapaxes(1, 2))

    def filtered(series: Floats) -> Floats:
        """Through the fitted filter, with zeros before the sample, and as one long row."""
        steps = np.diff(series, prepend=0)
        out = steps - sum(of_lags[:, :, j] @ shifted(steps, j + 1) for j in range(of_lags.shape[2]))
        return (whitening @ out * observed).reshape(n, -1)

    powers = np.arange(1.0, length + 1) ** np.arange(2)[:, None]
    terms = np.einsum("ij,pt->ipjt", np.eye(d), powers).reshape(2 * d, 1, d, length)
    columns = np.stack([filtered(np.repeat(term, n, axis=0)) for term in terms], axis=1)
    coefficients = least_squares(columns, filtered(trends)).coefficients.reshape(n, d, 2)
    return johansen(trends - coefficients @ powers, nobs, lags, "n").traces[:, 0]
