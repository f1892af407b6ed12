"""The ADF regression with at most a constant, solved from its cross-products."""

import numpy as np

from panelcoint_sm._typing import Floats, Ints
from panelcoint_sm.kernels._jit import dot, inner, int64, jit
from panelcoint_sm.kernels.adf.definitions import ADF, AIC, T_STAT, LagChoice
from panelcoint_sm.kernels.regression import back_substitute_many, eliminate_many

# Positions in the table of cross-products. LEVEL is y_{t-1}, and DY + j is dy_{t-j}.
CONSTANT, LEVEL, DY = range(3)

_BLOCK, _BLOCK_CELLS = 64, 1_000_000  # The most series, and cross-products, solved together.


def by_cross_products(series: Floats, nobs: Ints, lags: LagChoice, *, constant: bool) -> ADF:
    """Compute `adf` for ``series`` (N, T), with no other regressor than a ``constant``, if any."""
    n, width = series.shape
    fit = ADF(
        rho=np.empty(n),
        information=np.empty(n),
        ssr=np.empty(n),
        nobs=np.empty(n, dtype=np.int64),
        lags=lags.order.copy(),
        residuals=np.zeros((n, width - 1)),
    )
    max_lags = int(lags.order.max())
    rule, critical = lags.settings()
    _adf(np.ascontiguousarray(series), nobs, constant, rule, critical, max_lags, *fit)
    return fit


@jit
def _adf(
    series: Floats,
    lengths: Ints,
    constant: bool,
    rule: int,
    critical: float,
    max_lags: int,
    rho: Floats,
    information: Floats,
    ssr: Floats,
    nobs: Ints,
    lags: Ints,
    residuals: Floats,
) -> None:
    """Fill the fields of `ADF`, ``rho`` to ``residuals``, for ``series`` (N, T) of ``lengths``.

    On entry ``lags`` (N,) holds each entity's largest order. The series are solved in blocks, by
    `solve_tables`. The SSR is then summed from the residuals, which is more precise.
    """
    size = max_lags + 3
    block = max(1, min(_BLOCK, len(series), _BLOCK_CELLS // size**2))
    tables, initial = np.empty((size, size, block)), np.empty((max_lags + 1, block))
    estimates = np.empty((size + 1, block))
    level, dy = np.empty((block, series.shape[1])), np.empty((block, series.shape[1]))
    for first in range(0, len(series), block):
        count = min(block, len(series) - first)
        tables[:] = 0.0
        for d in range(count):
            y, n = series[first + d], lengths[first + d] - 1
            origin = y[n // 2] if constant else 0.0  # Keeps the cross-products small.
            for t in range(n):
                level[d, t], dy[d, t] = y[t] - origin, y[t + 1] - y[t]
            for t in range(max_lags + 1):
                initial[t, d] = y[min(t, n)] - origin
            _cross_products(level[d], dy[d, :n], lags[first + d], tables[:, :, d])
        orders = lags[first : first + count]
        solve_tables(tables, initial, rule, critical, orders, estimates, constant=constant)
        for d in range(count):
            i = first + d
            n, order = lengths[i] - 1, lags[i]
            rho[i], information[i], nobs[i] = estimates[0, d], estimates[1, d], n - order
            errors, target, lagged = residuals[i, order:n], dy[d, order:], level[d, order:]
            intercept, slope = estimates[3, d], rho[i]
            for t in range(n - order):
                errors[t] = target[t] - intercept - slope * lagged[t]
            for j in range(1, order + 1):
                weight, lagged = estimates[3 + j, d], dy[d, order - j :]
                for t in range(n - order):
                    errors[t] -= weight * lagged[t]
            ssr[i] = dot(errors, errors)


@inner
def _cross_products(level: Floats, dy: Floats, order: int, table: Floats) -> None:
    """Write the cross-products of (1, y_{t-1}, dy_t, ..., dy_{t-order}) to the upper ``table``.

    ``level`` holds y_{t-1} and ``dy`` holds dy_t. The sums leave out the first ``order``
    differences, and cost O(T order).
    """
    n = len(dy)
    total_level = total_dy = 0.0
    used_level, used_dy = level[order:n], dy[order:n]
    for t in range(n - order):
        total_level += used_level[t]
        total_dy += used_dy[t]
    table[CONSTANT, CONSTANT] = n - order
    table[CONSTANT, LEVEL] = total_level
    table[LEVEL, LEVEL] = dot(used_level, used_level)
    for j in range(order + 1):
        lagged = dy[order - j : n - j]
        with_level = with_dy = 0.0
        for t in range(n - order):
            with_level += used_level[t] * lagged[t]
            with_dy += used_dy[t] * lagged[t]
        table[LEVEL, DY + j], table[DY, DY + j] = with_level, with_dy
        # One more lag on both sides moves the window back by one observation.
        if j > 0:
            total_dy += dy[order - j] - dy[n - j]
        table[CONSTANT, DY + j] = total_dy
        for k in range(1, j + 1):
            table[DY + k, DY + j] = (
                table[DY + k - 1, DY + j - 1]
                + dy[order - k] * dy[order - j]
                - dy[n - k] * dy[n - j]
            )


@jit
def solve_tables(
    tables: Floats,
    initial: Floats,
    rule: int,
    critical: float,
    lags: Ints,
    estimates: Floats,
    constant: bool,
) -> None:
    """Choose the lags and fit the ADF regressions of n series, from their cross-products.

    Parameters
    ----------
    tables : (max_lags + 3, max_lags + 3, n) array
        The upper triangles of the cross-products, in the order CONSTANT, LEVEL, DY + j. Each is
        for the sample that the series' largest order leaves. They are overwritten.
    initial : (max_lags + 1 or more, n) array
        The first values of each series, from which the samples of lower orders are extended.
    rule, critical
        The result of `LagChoice.settings`.
    lags : (n,) array
        The largest orders on entry, and the chosen ones on return.
    estimates : (max_lags + 4, n) array
        Its rows receive rho, its information, the SSR, the intercept and the lags' coefficients.
    constant
        Whether the regression has an intercept.
    """
    n, max_lags = len(lags), len(tables) - 3
    moments, row = np.empty((max_lags + 4, max_lags + 3, n)), np.empty((max_lags + 3, n))
    largest, columns = lags.copy(), np.empty(max_lags + 3, dtype=np.int64)
    if rule >= AIC:
        _reduce(tables, max_lags, int64(1), columns, moments, constant=constant)
        for d in range(n):
            count = tables[CONSTANT, CONSTANT, d]
            penalty = 2.0 if rule == AIC else np.log(count)
            ssr, lowest = moments[max_lags + 2, max_lags + 2, d], np.inf
            for order in range(largest[d], -1, -1):
                value = count * np.log(ssr) + penalty * order
                if value <= lowest:
                    lags[d], lowest = order, value
                # Dropping this lag adds what it explained to the SSR.
                ssr += (
                    moments[order + 1, max_lags + 2, d] ** 2 * moments[max_lags + 3, order + 1, d]
                )

    for order in range(max_lags, -1, -1):
        wanted = below = False
        for d in range(n):
            wanted |= lags[d] == order
            below |= lags[d] <= order
        if not below:
            break
        if order < max_lags:
            _add_observation(initial, order, largest, tables, row, constant=constant)
        if not wanted:
            continue
        _reduce(tables, order, order + 1, columns, moments, constant=constant)
        level, dy, inverse = order + 1, order + 2, moments[order + 3]
        back_substitute_many(moments, order + 3, n)
        for d in range(n):
            if lags[d] != order:
                continue
            ssr = moments[dy, dy, d]
            if rule == T_STAT and order > 0:
                # The variance of the last lag's coefficient is ssr / nobs times its diagonal entry
                # of (X'X)^-1, which has a term for the level that is eliminated after it.
                overlap = (moments[order, level, d] * inverse[order, d]) ** 2 * inverse[level, d]
                variance = ssr / tables[CONSTANT, CONSTANT, d] * (inverse[order, d] + overlap)
                if not moments[order, dy, d] ** 2 > critical * variance:
                    lags[d] -= 1
                    continue
            estimates[0, d], estimates[2, d] = moments[level, dy, d], ssr
            estimates[1, d] = moments[level, level, d] if inverse[level, d] > 0 else 0.0
            for j in range(order + 1):
                estimates[3 + j, d] = moments[j, dy, d]


@inner
def _add_observation(
    initial: Floats, order: int, largest: Ints, tables: Floats, row: Floats, constant: bool
) -> None:
    """Add to ``tables`` the observation that is gained by going from ``order + 1`` lags to
    ``order``.

    Series whose ``largest`` (n,) order is at most ``order`` have it already. ``row`` is scratch
    space.
    """
    n = len(largest)
    for d in range(n):
        row[CONSTANT, d] = 1.0 if largest[d] > order else 0.0
        row[LEVEL, d] = initial[order, d] * row[CONSTANT, d]
        tables[CONSTANT, CONSTANT, d] += row[CONSTANT, d]
    for j in range(order + 1):
        for d in range(n):
            row[DY + j, d] = (initial[order + 1 - j, d] - initial[order - j, d]) * row[CONSTANT, d]
    for j in range(CONSTANT if constant else LEVEL, order + 3):
        for k in range(max(j, LEVEL), order + 3):
            target, left, right = tables[j, k], row[j], row[k]
            for d in range(n):
                target[d] += left[d] * right[d]


@inner
def _reduce(
    tables: Floats, order: int, level_at: int, columns: Ints, moments: Floats, constant: bool
) -> None:
    """Copy the regression with ``order`` lags from ``tables`` to ``moments``, and eliminate it.

    The variables are arranged as the constant, the lags with y_{t-1} inserted at position
    ``level_at``, and dy_t. ``columns`` receives their positions in ``tables``.
    """
    size, n, start = order + 3, moments.shape[2], 0 if constant else 1
    columns[0], columns[level_at], columns[size - 1] = CONSTANT, LEVEL, DY
    for j in range(1, order + 1):
        columns[j if j < level_at else j + 1] = DY + j
    for j in range(size):
        for k in range(j, size):
            source = tables[min(columns[j], columns[k]), max(columns[j], columns[k])]
            target = moments[j, k]
            for d in range(n):
                target[d] = source[d] if j >= start else 0.0
        for d in range(n):
            moments[size, j, d] = moments[j, j, d]
    eliminate_many(moments, size, start, size - 1, n, 0.0)
