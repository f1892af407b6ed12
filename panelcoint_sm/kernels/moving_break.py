"""A regression with one break, at every date in turn, by updating its cross-products.

The M variables come in this order: the q regressors whose coefficients switch, the regressors whose
coefficients are shared by both regimes, and the dependent variable. A break at b leaves b
observations before it. In compiled code the n candidate dates are on the last axis.
"""

import numpy as np

from panelcoint_sm._typing import Floats, Ints
from panelcoint_sm.kernels._jit import boolean, int64, jit, needs_compiling
from panelcoint_sm.kernels.adf import LagChoice
from panelcoint_sm.kernels.adf.cross_products import DY, LEVEL, solve_tables
from panelcoint_sm.kernels.breaks import BreakDesign, Window
from panelcoint_sm.kernels.regression import back_substitute_many, eliminate_many

# Cross-products cannot resolve residuals below this share of the sum of squares without a break.
_EXACT = 1e-13


def differenced_residuals(design: BreakDesign, dy: Floats, dates: Ints) -> Floats:
    """Return the residuals (D, N, T - 1) of ``design.fit`` for ``dy`` (N, T - 1) at D break dates.

    ``dates`` (D, N) must ascend in each column. The fit is least squares, without instruments.
    """
    data = np.concatenate([design.switching, design.shared, dy[:, None]], axis=1)
    out = np.empty((len(dates), *dy.shape))
    _differenced_residuals(data, design.switching.shape[1], np.ascontiguousarray(dates), out)
    return out


def most_stationary_dates(
    before: Floats, after: Floats, q: int, nobs: Ints, window: Window, lags: LagChoice
) -> Ints:
    """Return the break dates (N, 2) that minimise the residuals' ADF t-ratio, and their ADF rho.

    This is the search of Gregory and Hansen's test, at a cost that is linear in T. The regression
    is in levels. Its variables are ``before`` (N, M, T) up to the break and ``after`` (N, M, T)
    from there on, which may differ in the origin of the ``q`` switching regressors. The ADF
    regression of its residuals has no constant, and its t-ratio is that of `ADF.t_ratio`.
    """
    dates = np.empty((len(nobs), 2), dtype=np.int64)
    limits = window.first, window.last
    _most_stationary(before, after, q, nobs, *limits, lags.order, *lags.settings(), dates)
    return dates


def is_compiled() -> bool:
    """Return whether the kernel of `most_stationary_dates`, the slowest to compile, is on disk.

    It is also True if compiled code cannot be kept there.
    """
    return not needs_compiling(_most_stationary)


@jit
def _residual_weights(
    before: Floats, after: Floats, q: int, skip: int, first: int, n: int
) -> Floats:
    """Return the weights w (2, M, n) that give one entity's residuals, at ``n`` dates from
    ``first``.

    For the break b = first + d, the weights are minus the coefficients, and then one::

        e_t = sum_j w[0, j, d] before[j, t]  for t < b - skip
        e_t = sum_j w[1, j, d] after[j, t]   for t >= b

    ``before`` and ``after`` are (M, T). ``skip`` is 1 in differences, where a dummy fits row b - 1,
    and 0 in levels. Sums are accumulated from the ends of the sample, so that a short regime loses
    no precision to the long one.
    """
    width, size = len(before), len(before) + q
    moments = np.zeros((size + 1, size, n))
    for j in range(width):
        for k in range(j, width):
            total = 0.0
            for t in range(first - skip):
                total += before[j, t] * before[k, t]
            a, b = before[j, first - skip :], before[k, first - skip :]
            sums = moments[j + q * (j >= q), k + q * (k >= q)]
            for d in range(n):
                sums[d] += total
                total += a[d] * b[d]
            a, b, sums = after[j, first:], after[k, first:], moments[j + q, k + q]
            total = 0.0
            for t in range(n, len(a)):
                total += a[t] * b[t]
            for d in range(n - 1, -1, -1):
                if d < len(a):
                    total += a[d] * b[d]
                sums[d] += total
    for j in range(size):
        for d in range(n):
            moments[size, j, d] = moments[j, j, d]
    eliminate_many(moments, size, int64(0), size - 1, n, 0.0)
    back_substitute_many(moments, size, n)
    weights = np.ones((2, width, n))
    for j in range(width - 1):
        for d in range(n):
            weights[0, j, d] = -moments[j + q * (j >= q), size - 1, d]
            weights[1, j, d] = -moments[j + q, size - 1, d]
    return weights


@jit
def _differenced_residuals(data: Floats, q: int, dates: Ints, out: Floats) -> None:
    """Fill ``out`` (D, N, T-1) with the residuals of ``data`` (N, M, T-1) at ``dates`` (D, N)."""
    _, width, length = data.shape
    for i in range(len(data)):
        first = dates[0, i]
        weights = _residual_weights(data[i], data[i], q, int64(1), first, dates[-1, i] - first + 1)
        for d in range(len(dates)):
            date, residuals = dates[d, i], out[d, i]
            for t in range(length):
                residuals[t] = data[i, width - 1, t]
            residuals[date - 1] = 0.0
            later = residuals[date:]
            for j in range(width - 1):
                weight, column = weights[0, j, date - first], data[i, j]
                for t in range(date - 1):
                    residuals[t] += weight * column[t]
                weight, column = weights[1, j, date - first], data[i, j, date:]
                for t in range(length - date):
                    later[t] += weight * column[t]


@jit
def _most_stationary(
    before: Floats,
    after: Floats,
    q: int,
    nobs: Ints,
    firsts: Ints,
    lasts: Ints,
    orders: Ints,
    rule: int,
    critical: float,
    dates: Ints,
) -> None:
    """Write to ``dates`` (N, 2) the result of `most_stationary_dates`. The earliest wins a tie.

    The ADF regression at each date from ``firsts`` (N,) to ``lasts`` (N,) is built from the
    residuals' autocovariances and their first and last values, without forming the residuals.
    """
    width = before.shape[1]
    for i in range(len(nobs)):
        length, order, first, n = nobs[i], orders[i], firsts[i], lasts[i] - firsts[i] + 1
        weights = _residual_weights(before[i], after[i], q, int64(0), first, n)
        margin = order + 2  # Zeros on both sides stand for the lags outside the sample.
        columns = np.zeros((2, width, length + 2 * margin))
        for j in range(width):
            for t in range(length):
                columns[0, j, margin + t] = before[i, j, t]
                columns[1, j, margin + t] = after[i, j, t]
        sums = _autocovariances(columns, weights, margin + first, margin)
        head, tail = _ends(columns, weights, margin + first, margin)
        tables = _tables(sums, head, tail, length)
        lags, estimates = np.full(n, order), np.empty((order + 4, n))
        solve_tables(tables, head, rule, critical, lags, estimates, constant=boolean(False))

        floor = 0.0
        for t in range(length):
            floor += _EXACT * before[i, width - 1, t] ** 2
        lowest_t = lowest_rho = np.inf
        dates[i, 0] = dates[i, 1] = first
        for d in range(n):
            rho = estimates[0, d]
            ratio = rho * np.sqrt(estimates[1, d] * (length - 1 - lags[d]) / estimates[2, d])
            if (
                sums[0, d] <= floor
            ):  # An exact fit, which the caller detects when it fits this date.
                ratio = rho = -np.inf
            if ratio < lowest_t:
                lowest_t, dates[i, 0] = ratio - 1e-10 * abs(ratio), first + d
            if rho < lowest_rho:
                lowest_rho, dates[i, 1] = rho - 1e-10 * abs(rho), first + d


@jit
def _autocovariances(columns: Floats, weights: Floats, start: int, margin: int) -> Floats:
    """Return sum_t e_t e_{t-k}, (margin, n), for the lags k < ``margin`` and each of n dates.

    ``columns`` (2, M, T + 2 margin) holds the variables before and after the break, padded with
    zeros, and the first date is at its position ``start``. Within a regime the sum is a quadratic
    form of the ``weights`` (2, M, n) in running sums of the variables' lagged products.
    """
    _, width, n = weights.shape
    sums, near = np.zeros((margin, n)), np.zeros((2, margin, n))
    for k in range(margin):
        out = sums[k]
        for i in range(width):
            for j in range(i, width):
                half = 0.5 if i == j else 1.0
                now_i, now_j = columns[0, i, k:], columns[0, j, k:]
                past_i, past_j, total = columns[0, i], columns[0, j], 0.0
                for t in range(start - k):
                    total += now_i[t] * past_j[t] + now_j[t] * past_i[t]
                now_i, now_j = columns[0, i, start:], columns[0, j, start:]
                past_i, past_j = columns[0, i, start - k :], columns[0, j, start - k :]
                for d in range(n):
                    out[d] += half * weights[0, i, d] * weights[0, j, d] * total
                    total += now_i[d] * past_j[d] + now_j[d] * past_i[d]

                now_i, now_j = columns[1, i, start + k :], columns[1, j, start + k :]
                past_i, past_j, total = columns[1, i, start:], columns[1, j, start:], 0.0
                for t in range(n, len(now_i)):
                    total += now_i[t] * past_j[t] + now_j[t] * past_i[t]
                for step in range(n):
                    b = np.uint64(n - 1 - step)  # Unsigned, which spares a test for wrapping.
                    total += now_i[b] * past_j[b] + now_j[b] * past_i[b]
                    out[b] += half * weights[1, i, b] * weights[1, j, b] * total
        # The products that straddle the break come from the residuals next to it.
        for i in range(width):
            earlier, later = columns[0, i, start - 1 - k :], columns[1, i, start + k :]
            for d in range(n):
                near[0, k, d] += weights[0, i, d] * earlier[d]
            for d in range(n):
                near[1, k, d] += weights[1, i, d] * later[d]
        for m in range(k):
            earlier, later = near[0, m], near[1, k - 1 - m]
            for d in range(n):
                out[d] += earlier[d] * later[d]
    return sums


@jit
def _ends(columns: Floats, weights: Floats, start: int, margin: int) -> tuple[Floats, Floats]:
    """Return the first ``margin`` residuals, and the last ones in reverse, each (margin, n)."""
    _, width, n = weights.shape
    ends = np.zeros((2, margin, n))
    for side in range(2):
        for m in range(margin):
            t, out = margin + m if side == 0 else columns.shape[2] - 1 - margin - m, ends[side, m]
            for i in range(width):
                old, new = columns[0, i, t], columns[1, i, t]
                for d in range(n):
                    if_old, if_new = weights[0, i, d] * old, weights[1, i, d] * new
                    out[d] += if_old if t < start + d else if_new
    return ends[0], ends[1]


@jit
def _tables(sums: Floats, head: Floats, tail: Floats, length: int) -> Floats:
    """Return the ADF cross-products (p + 3, p + 3, n) for `solve_tables`, with p lags.

    ``sums`` (p + 2, n) comes from `_autocovariances`, and ``head`` and ``tail`` from `_ends`. The
    products of differences follow from those of levels, as de_t = e_t - e_{t-1}.
    """
    order, n = len(sums) - 2, sums.shape[1]
    # levels[j, k] is the sum of e[t - j] e[t - k] over the regression's sample.
    levels, tables = np.empty((order + 2, order + 2, n)), np.zeros((order + 3, order + 3, n))
    for k in range(order + 2):
        out = levels[0, k]
        for d in range(n):
            out[d] = sums[k, d]
        for t in range(k, order + 1):
            a, b = head[t], head[t - k]
            for d in range(n):
                out[d] -= a[d] * b[d]
        for j in range(1, k + 1):
            out, shorter = levels[j, k], levels[j - 1, k - 1]
            a, b, y, z = head[order + 1 - j], head[order + 1 - k], tail[j - 1], tail[k - 1]
            for d in range(n):
                out[d] = shorter[d] + a[d] * b[d] - y[d] * z[d]
    for d in range(n):
        tables[0, 0, d], tables[LEVEL, LEVEL, d] = length - 1 - order, levels[1, 1, d]
    for k in range(order + 1):
        out, a, b = tables[LEVEL, DY + k], levels[min(1, k), max(1, k)], levels[1, k + 1]
        for d in range(n):
            out[d] = a[d] - b[d]
        for j in range(k + 1):
            out, a, b = tables[DY + j, DY + k], levels[j, k], levels[j + 1, k + 1]
            y, z = levels[j, k + 1], levels[min(j + 1, k), max(j + 1, k)]
            for d in range(n):
                out[d] = a[d] + b[d] - y[d] - z[d]
    return tables
