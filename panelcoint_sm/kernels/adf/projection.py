"""The ADF regression with any other regressors, solved by orthogonalising them."""

from dataclasses import replace

import numpy as np

from panelcoint_sm._typing import Floats, Ints
from panelcoint_sm.kernels.adf.definitions import ADF, LagChoice
from panelcoint_sm.kernels.blocks import in_blocks
from panelcoint_sm.kernels.regression import fit_with_information, orthonormal_basis, sum_of_squares
from panelcoint_sm.kernels.shifts import rows, shifts


def by_projection(
    series: Floats, nobs: Ints, lags: LagChoice, terms: Floats, lagged_too: Floats
) -> ADF:
    """Compute `adf` a few entities at a time. Any constant must be among the ``terms``."""
    width = terms.shape[1] + 1 + lags.order.max() * (1 + lagged_too.shape[1])

    def fit(block: slice) -> ADF:
        choice = replace(lags, order=lags.order[block])
        return _fit_block(series[block], nobs[block], choice, terms[block], lagged_too[block])

    return ADF(*in_blocks(fit, len(series), width * series.shape[1]))


def _fit_block(
    series: Floats, nobs: Ints, lags: LagChoice, terms: Floats, lagged_too: Floats
) -> ADF:
    """Choose the lag orders of these entities, and fit their regressions."""
    dy = np.diff(series)
    one = np.ones_like(nobs)
    dynamic = np.concatenate([dy[:, None], lagged_too], axis=1)

    def fit(order: Ints, start: Ints) -> ADF:
        """Fit ``order`` (N,) lags, leaving out the first ``start`` (N,) differences."""
        used = rows(start, nobs - 1, dy.shape[1])
        design = np.concatenate([terms, shifts(dynamic, one, order), series[:, None, :-1]], axis=1)
        design *= used[:, None]
        (coefficients, residuals, _), information = fit_with_information(design, dy * used)
        ssr = sum_of_squares(residuals)
        return ADF(coefficients[:, -1], information, ssr, nobs - 1 - start, order, residuals)

    order = lags.order
    if lags.rule == "t-stat":
        # The last lag's squared t-ratio is the rise in the SSR without it, over ssr / nobs.
        settled = order == 0
        while not settled.all():
            full = fit(order, order)
            fewer = fit(np.maximum(order - 1, 0), order)
            settled |= fewer.ssr - full.ssr > lags.settings()[1] * full.ssr / full.nobs
            order = order - ~settled
            settled |= order == 0
    elif lags.rule != "fixed":
        n = nobs - 1 - order
        penalty = (2 if lags.rule == "aic" else np.log(n)) * dynamic.shape[1]
        # Later lags come last, so each order's sum of squares follows from one decomposition.
        used = rows(order, nobs - 1, dy.shape[1])
        first = terms.shape[1] + 1
        columns = np.hstack([terms, series[:, None, :-1], shifts(dynamic, one, order)])
        basis = orthonormal_basis(columns * used[:, None])
        weights = np.einsum("npt,nt->np", basis, dy)
        full_ssr = sum_of_squares(dy * used - np.einsum("np,npt->nt", weights, basis))
        gains = sum_of_squares(weights[:, first:].reshape(len(n), order.max(), dynamic.shape[1]))
        ssr = np.vstack([full_ssr, gains.T[::-1]]).cumsum(axis=0)[::-1]
        criterion = n * np.log(np.maximum(ssr, np.finfo(float).tiny))
        order = (criterion + penalty * np.arange(len(ssr))[:, None]).argmin(axis=0)
    return fit(order, order)
