"""The ADF regression with at most a constant, solved from its cross-products."""

import numpy as np

from panelcoint_sm._typing import Floats, Ints
from panelcoint_sm.kernels._jit import dot, inner, int64, jit
from panelcoint_sm.kernels.adf.definitions import ADF, AIC, T_STAT, LagChoice
from panelcoint_sm.kernels.regression import back_substitute_many, eliminate_many

# Positions in the table of cross-products. The change at lag j is at CHANGE + j.
CONSTANT, LEVEL, CHANGE = range(3)

_BLOCK, _BLOCK_CELLS = 64, 1_000_000  # The most series, and cross-products, solved together.


def by_cross_products(series: Floats, nobs: Ints, lags: LagChoice, constant: bool) -> ADF:
    n, width = series.shape
    fit = ADF(
        rho=np.empty(n),
        information=np.empty(n),
        ssr=np.empty(n),
        nobs=np.empty(n, dtype=np.int64),
        lags=lags.order.copy(),
        residuals=np.zeros((n, width - 1)),
    )
    (rule, critical) = lags.settings()
    most = int(lags.order.max())
    _adf(np.ascontiguousarray(series), nobs, constant, rule, critical, most, *fit)
    return fit


@jit
def _adf(
    series: Floats,
    lengths: Ints,
    constant: bool,
    rule: int,
    critical: float,
    most: int,
    rho: Floats,
    information: Floats,
    ssr: Floats,
    nobs: Ints,
    lags: Ints,
    residuals: Floats,
) -> None:
    size, block = most + 3, max(1, min(_BLOCK, len(series), _BLOCK_CELLS // (most + 3) ** 2))
    tables, heads = np.empty((size, size, block)), np.empty((most + 1, block))
    estimates = np.empty((size + 1, block))
    level, changes = np.empty((block, series.shape[1])), np.empty((block, series.shape[1]))
    for first in range(0, len(series), block):
        count = min(block, len(series) - first)
        tables[:] = 0.0
        for d in range(count):
            own, n = series[first + d], lengths[first + d] - 1
            origin = own[n // 2] if constant else 0.0  # Keeps the cross-products small.
            for t in range(n):
                level[d, t], changes[d, t] = own[t] - origin, own[t + 1] - own[t]
            for t in range(most + 1):
                heads[t, d] = own[min(t, n)] - origin
            _cross_products(level[d], changes[d, :n], lags[first + d], tables[:, :, d])
        solve_tables(
            tables,
            heads,
            constant=constant,
            rule=rule,
            critical=critical,
            lags=lags[first : first + count],
            estimates=estimates,
        )
        for d in range(count):
            i = first + d
            n, order = lengths[i] - 1, lags[i]
            rho[i], information[i], nobs[i] = estimates[0, d], estimates[1, d], n - order
            errors, change, lagged = residuals[i, order:n], changes[d, order:], level[d, order:]
            intercept, slope = estimates[3, d], rho[i]
            for t in range(n - order):
                errors[t] = change[t] - intercept - slope * lagged[t]
            for j in range(1, order + 1):
                weight, lagged = estimates[3 + j, d], changes[d, order - j :]
                for t in range(n - order):
                    errors[t] -= weight * lagged[t]
            ssr[i] = dot(errors, errors)


@inner
def _cross_products(level: Floats, change: Floats, order: int, table: Floats) -> None:
    """Fill the upper triangle for the sample that ``order`` lags leave, in O(T * order)."""
    n = len(change)
    total_level = total_change = 0.0
    own_level, own_change = level[order:n], change[order:n]
    for t in range(n - order):
        total_level += own_level[t]
        total_change += own_change[t]
    table[CONSTANT, CONSTANT] = n - order
    table[CONSTANT, LEVEL] = total_level
    table[LEVEL, LEVEL] = dot(own_level, own_level)
    for j in range(order + 1):
        lagged = change[order - j : n - j]
        with_level = with_change = 0.0
        for t in range(n - order):
            with_level += own_level[t] * lagged[t]
            with_change += own_change[t] * lagged[t]
        table[LEVEL, CHANGE + j], table[CHANGE, CHANGE + j] = with_level, with_change
        # One more lag on both sides moves the window back by one observation.
        if j > 0:
            total_change += change[order - j] - change[n - j]
        table[CONSTANT, CHANGE + j] = total_change
        for k in range(1, j + 1):
            table[CHANGE + k, CHANGE + j] = (
                table[CHANGE + k - 1, CHANGE + j - 1]
                + change[order - k] * change[order - j]
                - change[n - k] * change[n - j]
            )


@jit
def solve_tables(
    tables: Floats,
    heads: Floats,
    constant: bool,
    rule: int,
    critical: float,
    lags: Ints,
    estimates: Floats,
) -> None:
    """Choose the lags and fit the regression of many series, which lie along the last axis.

    ``tables`` holds the upper triangle of each one's cross-products, on the sample that its
    ``lags`` leave, and ``heads`` its first values. ``lags`` becomes the order chosen, and
    ``estimates`` rho, its information, the ssr, the intercept and the lags' coefficients.
    """
    n, most = len(lags), len(tables) - 3
    moments, row = np.empty((most + 4, most + 3, n)), np.empty((most + 3, n))
    largest, columns = lags.copy(), np.empty(most + 3, dtype=np.int64)
    if rule >= AIC:
        _reduce(tables, most, int64(1), constant=constant, columns=columns, moments=moments)
        for d in range(n):
            count = tables[CONSTANT, CONSTANT, d]
            penalty = 2.0 if rule == AIC else np.log(count)
            ssr, lowest = moments[most + 2, most + 2, d], np.inf
            for order in range(largest[d], -1, -1):
                value = count * np.log(ssr) + penalty * order
                if value <= lowest:
                    lags[d], lowest = order, value
                ssr += moments[order + 1, most + 2, d] ** 2 * moments[most + 3, order + 1, d]

    for order in range(most, -1, -1):
        wanted = below = False
        for d in range(n):
            wanted |= lags[d] == order
            below |= lags[d] <= order
        if not below:
            break
        if order < most:
            _add_observation(heads, order, largest, constant=constant, tables=tables, row=row)
        if not wanted:
            continue
        _reduce(tables, order, order + 1, constant=constant, columns=columns, moments=moments)
        level, change, inverse = order + 1, order + 2, moments[order + 3]
        back_substitute_many(moments, order + 3, n)
        for d in range(n):
            if lags[d] != order:
                continue
            ssr = moments[change, change, d]
            if rule == T_STAT and order > 0:
                overlap = (moments[order, level, d] * inverse[order, d]) ** 2 * inverse[level, d]
                variance = ssr / tables[CONSTANT, CONSTANT, d] * (inverse[order, d] + overlap)
                if not moments[order, change, d] ** 2 > critical * variance:
                    lags[d] -= 1
                    continue
            estimates[0, d], estimates[2, d] = moments[level, change, d], ssr
            estimates[1, d] = moments[level, level, d] if inverse[level, d] > 0 else 0.0
            for j in range(order + 1):
                estimates[3 + j, d] = moments[j, change, d]


@inner
def _add_observation(
    heads: Floats, order: int, largest: Ints, constant: bool, tables: Floats, row: Floats
) -> None:
    """Extend the sample of ``order + 1`` lags to that of ``order``, where it started above."""
    n = len(largest)
    for d in range(n):
        row[CONSTANT, d] = 1.0 if largest[d] > order else 0.0
        row[LEVEL, d] = heads[order, d] * row[CONSTANT, d]
        tables[CONSTANT, CONSTANT, d] += row[CONSTANT, d]
    for j in range(order + 1):
        for d in range(n):
            row[CHANGE + j, d] = (heads[order + 1 - j, d] - heads[order - j, d]) * row[CONSTANT, d]
    for j in range(CONSTANT if constant else LEVEL, order + 3):
        for k in range(max(j, LEVEL), order + 3):
            target, left, right = tables[j, k], row[j], row[k]
            for d in range(n):
                target[d] += left[d] * right[d]


@inner
def _reduce(
    tables: Floats, order: int, level_at: int, constant: bool, columns: Ints, moments: Floats
) -> None:
    """Eliminate in the order: constant, lags with the level at ``level_at``, the change."""
    size, n, start = order + 3, moments.shape[2], 0 if constant else 1
    columns[0], columns[level_at], columns[size - 1] = CONSTANT, LEVEL, CHANGE
    for j in range(1, order + 1):
        columns[j if j < level_at else j + 1] = CHANGE + j
    for j in range(size):
        for k in range(j, size):
            source = tables[min(columns[j], columns[k]), max(columns[j], columns[k])]
            target = moments[j, k]
            for d in range(n):
                target[d] = source[d] if j >= start else 0.0
        for d in range(n):
            moments[size, j, d] = moments[j, j, d]
    eliminate_many(moments, size, start, size - 1, n, 0.0)
