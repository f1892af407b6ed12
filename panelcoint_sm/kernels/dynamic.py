"""Regressions of a change on its lagged level and on any other columns.

`adf` is far faster, but takes no column beyond a constant. Arrays are aligned with the
differences, and entities may differ in their columns and in the rows that they use.
"""

from dataclasses import replace

import numpy as np

from panelcoint_sm._typing import Bools, Floats, Ints
from panelcoint_sm.kernels.adf import ADF, LagChoice
from panelcoint_sm.kernels.blocks import in_blocks
from panelcoint_sm.kernels.regression import fit_with_information, orthonormal_basis, sum_of_squares


def shifted(values: Floats, steps: int) -> Floats:
    """The value ``steps`` earlier, or later if that is negative, and zero beyond the ends."""
    out, length = np.zeros(values.shape), values.shape[-1]
    out[..., max(steps, 0) : length + min(steps, 0)] = values[
        ..., max(-steps, 0) : length - max(steps, 0)
    ]
    return out


def shifts(values: Floats, first: Ints, last: Ints) -> Floats:
    """Columns (N, K, T) shifted by each entity's ``first`` to ``last`` steps. Others are zero."""
    blocks = [
        shifted(values, j) * ((first <= j) & (j <= last))[:, None, None]
        for j in range(first.min(), last.max() + 1)
    ]
    return np.concatenate([values[:, :0], *blocks], axis=1)


def rows(start: Ints, stop: Ints, length: int) -> Bools:
    t = np.arange(length)
    return (start[:, None] <= t) & (t < stop[:, None])


def extended_adf(
    series: Floats, nobs: Ints, lags: LagChoice, terms: Floats, lagged_too: Floats
) -> ADF:
    """`adf` with the columns ``terms``, and as many lags of ``lagged_too`` as of the change."""
    width = terms.shape[1] + 1 + lags.order.max() * (1 + lagged_too.shape[1])

    def fit(own: slice) -> ADF:
        choice = replace(lags, order=lags.order[own])
        return _of_block(series[own], nobs[own], choice, terms[own], lagged_too[own])

    return ADF(*in_blocks(fit, len(series), width * series.shape[1]))


def _of_block(
    series: Floats, nobs: Ints, lags: LagChoice, terms: Floats, lagged_too: Floats
) -> ADF:
    change, one = np.diff(series), np.ones_like(nobs)
    dynamic = np.concatenate([change[:, None], lagged_too], axis=1)

    def fit(order: Ints, start: Ints) -> ADF:
        used = rows(start, nobs - 1, change.shape[1])
        design = np.concatenate([terms, shifts(dynamic, one, order), series[:, None, :-1]], axis=1)
        design *= used[:, None]
        own, information = fit_with_information(design, change * used)
        ssr = sum_of_squares(own.residuals)
        return ADF(
            own.coefficients[:, -1], information, ssr, nobs - 1 - start, order, own.residuals
        )

    order = lags.order
    if lags.rule == "t-stat":
        settled = order == 0
        while not settled.all():
            full, fewer = fit(order, order), fit(np.maximum(order - 1, 0), order)
            settled |= fewer.ssr - full.ssr > lags.settings()[1] * full.ssr / full.nobs
            order = order - ~settled
            settled |= order == 0
    elif lags.rule != "fixed":
        n = nobs - 1 - order
        penalty = (2 if lags.rule == "aic" else np.log(n)) * dynamic.shape[1]
        # Later lags come last, so each order's sum of squares follows from one decomposition.
        used, first = rows(order, nobs - 1, change.shape[1]), terms.shape[1] + 1
        columns = np.hstack([terms, series[:, None, :-1], shifts(dynamic, one, order)])
        basis = orthonormal_basis(columns * used[:, None])
        weights = np.einsum("npt,nt->np", basis, change)
        least = sum_of_squares(change * used - np.einsum("np,npt->nt", weights, basis))
        gains = sum_of_squares(weights[:, first:].reshape(len(n), order.max(), dynamic.shape[1]))
        ssr = np.vstack([least, gains.T[::-1]]).cumsum(axis=0)[::-1]
        criterion = n * np.log(np.maximum(ssr, np.finfo(float).tiny))
        order = (criterion + penalty * np.arange(len(ssr))[:, None]).argmin(axis=0)
    return fit(order, order)
