"""A regression with one break, at every date in turn, by updating its cross-products.

Columns come in the order: switching, shared, dependent. A break at b leaves b observations
before it. Arrays with an entry for each date have the date on their last axis.
"""

import numpy as np

from panelcoint_sm._typing import Floats, Ints
from panelcoint_sm.kernels._jit import boolean, int64, jit, needs_compiling
from panelcoint_sm.kernels.adf import LagChoice
from panelcoint_sm.kernels.adf.cross_products import CHANGE, LEVEL, solve_tables
from panelcoint_sm.kernels.breaks import BreakDesign, Window
from panelcoint_sm.kernels.regression import back_substitute_many, eliminate_many

# Cross-products cannot resolve residuals below this share of the sum of squares without a break.
_EXACT = 1e-13


def differenced_residuals(design: BreakDesign, changes: Floats, dates: Ints) -> Floats:
    """The residuals (D, N, T - 1) of ``design.fit`` at each row of ascending ``dates`` (D, N)."""
    rows = np.concatenate([design.switching, design.shared, changes[:, None]], axis=1)
    out = np.empty((len(dates), *changes.shape))
    _differenced_residuals(rows, design.switching.shape[1], np.ascontiguousarray(dates), out)
    return out


def most_stationary_dates(
    before: Floats, after: Floats, switching: int, nobs: Ints, window: Window, lags: LagChoice
) -> Ints:
    """Each entity's dates (N, 2) with the lowest ADF t-ratio and coefficient of the residuals.

    The regression is in levels, on the columns ``before`` (N, M, T) up to the break and
    ``after`` from there on. They may differ in the origin of the switching columns. The cost
    is linear in T.
    """
    dates = np.empty((len(nobs), 2), dtype=np.int64)
    limits = window.first, window.last
    _most_stationary(before, after, switching, nobs, *limits, lags.order, *lags.settings(), dates)
    return dates


def is_compiled() -> bool:
    """Of the search for the most stationary date, which takes the longest to compile."""
    return not needs_compiling(_most_stationary)


@jit
def _weights(before: Floats, after: Floats, switching: int, gap: int, first: int, n: int) -> Floats:
    """At ``n`` dates from ``first``, the weights (2, M, n) that turn the columns into residuals.

    One set is for the rows before b - ``gap``, the other for those from b. Sums grow outwards
    from the ends, so that a short regime loses no precision to the long one.
    """
    width, size = len(before), len(before) + switching
    moments = np.zeros((size + 1, size, n))
    for j in range(width):
        for k in range(j, width):
            total = 0.0
            for t in range(first - gap):
                total += before[j, t] * before[k, t]
            a, b = before[j, first - gap :], before[k, first - gap :]
            sums = moments[j + switching * (j >= switching), k + switching * (k >= switching)]
            for d in range(n):
                sums[d] += total
                total += a[d] * b[d]
            a, b, sums = after[j, first:], after[k, first:], moments[j + switching, k + switching]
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
            weights[0, j, d] = -moments[j + switching * (j >= switching), size - 1, d]
            weights[1, j, d] = -moments[j + switching, size - 1, d]
    return weights


@jit
def _differenced_residuals(rows: Floats, switching: int, dates: Ints, out: Floats) -> None:
    _, width, length = rows.shape
    for i in range(len(rows)):
        first = dates[0, i]
        weights = _weights(rows[i], rows[i], switching, int64(1), first, dates[-1, i] - first + 1)
        for d in range(len(dates)):
            date, residuals = dates[d, i], out[d, i]
            for t in range(length):
                residuals[t] = rows[i, width - 1, t]
            residuals[date - 1] = 0.0
            later = residuals[date:]
            for j in range(width - 1):
                weight, column = weights[0, j, date - first], rows[i, j]
                for t in range(date - 1):
                    residuals[t] += weight * column[t]
                weight, column = weights[1, j, date - first], rows[i, j, date:]
                for t in range(length - date):
                    later[t] += weight * column[t]


@jit
def _most_stationary(
    before: Floats,
    after: Floats,
    switching: int,
    nobs: Ints,
    firsts: Ints,
    lasts: Ints,
    orders: Ints,
    rule: int,
    critical: float,
    dates: Ints,
) -> None:
    width = before.shape[1]
    for i in range(len(nobs)):
        length, order, first, n = nobs[i], orders[i], firsts[i], lasts[i] - firsts[i] + 1
        weights = _weights(before[i], after[i], switching, int64(0), first, n)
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
        solve_tables(
            tables,
            head,
            constant=boolean(False),
            rule=rule,
            critical=critical,
            lags=lags,
            estimates=estimates,
        )

        floor = 0.0
        for t in range(length):
            floor += _EXACT * before[i, width - 1, t] ** 2
        lowest_t = lowest_rho = np.inf
        dates[i, 0] = dates[i, 1] = first
        for d in range(n):
            rho = estimates[0, d]
            ratio = rho * np.sqrt(estimates[1, d] * (length - 1 - lags[d]) / estimates[2, d])
            if sums[0, d] <= floor:  # The caller's own fit at this date will tell.
                ratio = rho = -np.inf
            if ratio < lowest_t:
                lowest_t, dates[i, 0] = ratio - 1e-10 * abs(ratio), first + d
            if rho < lowest_rho:
                lowest_rho, dates[i, 1] = rho - 1e-10 * abs(rho), first + d


@jit
def _autocovariances(columns: Floats, weights: Floats, start: int, margin: int) -> Floats:
    """The sums of e[t] e[t - k] for k below ``margin``. The first date is at ``start``."""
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
    """The first ``margin`` residuals, and the last ones backwards."""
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
    """The ADF regression's cross-products, from those of the residuals' levels."""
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
        out, a, b = tables[LEVEL, CHANGE + k], levels[min(1, k), max(1, k)], levels[1, k + 1]
        for d in range(n):
            out[d] = a[d] - b[d]
        for j in range(k + 1):
            out, a, b = tables[CHANGE + j, CHANGE + k], levels[j, k], levels[j + 1, k + 1]
            y, z = levels[j, k + 1], levels[min(j + 1, k), max(j + 1, k)]
            for d in range(n):
                out[d] = a[d] + b[d] - y[d] - z[d]
    return tables
