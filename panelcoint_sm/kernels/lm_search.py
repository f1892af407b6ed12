"""The LM unit-root regression of Im, Lee and Tieslau, at the dates that minimise its t-ratio."""

import numpy as np

from panelcoint_sm._typing import Floats, Ints
from panelcoint_sm.kernels._jit import inner, jit
from panelcoint_sm.kernels.adf import LagChoice
from panelcoint_sm.kernels.adf.definitions import FIXED
from panelcoint_sm.kernels.regression import eliminate


def lowest_ratios(
    changes: Floats, nobs: Ints, candidates: Ints, limits: Ints, lags: LagChoice, in_trend: bool
) -> tuple[Floats, Ints, Ints]:
    """Each entity's lowest t-ratio, with its dates and its lags. It is infinite for an exact fit.

    ``candidates`` (1 or N, sets, breaks) are the dates to try, and 0 is no break. ``limits``
    (N, 3) has the first and last admissible date, and the least distance. Lags are fixed, or go
    down until the last is significant.
    """
    n = len(changes)
    rule, critical = lags.settings()
    ratios = np.full(n, np.inf)
    best = np.zeros((n, 2), dtype=np.int64)
    problem = np.ascontiguousarray(changes), nobs - 1, np.ascontiguousarray(candidates), limits
    _search(*problem, lags.order, 0.0 if rule == FIXED else critical, in_trend, ratios, best)
    return ratios, candidates[np.arange(n) % len(candidates), best[:, 0]], best[:, 1]


@jit
def _search(
    changes: Floats,
    lengths: Ints,
    candidates: Ints,
    limits: Ints,
    orders: Ints,
    critical: float,
    in_trend: bool,
    ratios: Floats,
    best: Ints,
) -> None:
    n_breaks, length = candidates.shape[2], changes.shape[1]
    widest = n_breaks + orders.max() + 3
    columns = np.empty((widest, length))
    steps, scaled, kept = np.empty(length), np.empty(length), np.empty(length)
    products, work = np.empty((widest, widest)), np.empty((widest + 1, widest))
    for i in range(len(changes)):
        n = lengths[i]
        for c in range(candidates.shape[1]):
            dates = candidates[i % len(candidates), c]
            if not _is_admissible(dates, limits[i]):
                continue
            n_terms = _detrend(
                changes[i, :n],
                dates,
                in_trend=in_trend,
                columns=columns,
                steps=steps,
                scaled=scaled,
                kept=kept,
            )
            # The order of the columns: terms, the lagged level, the lags, and the change.
            for t in range(n):
                for lag in range(1, orders[i] + 1):
                    columns[n_terms + lag, t] = scaled[t - lag] * kept[t] if t >= lag else 0.0
                columns[n_terms + orders[i] + 1, t] = steps[t]
            ratio, order = _regression(
                columns, kept, n, n_terms, orders[i], critical, products, work
            )
            if ratio < ratios[i] - 1e-10:
                ratios[i], best[i, 0], best[i, 1] = ratio, c, order


@inner
def _is_admissible(dates: Ints, limits: Ints) -> bool:
    earliest = limits[0]
    for date in dates:
        if date > 0 and not earliest <= date <= limits[1]:
            return False
        earliest = date + limits[2]
    return True


@inner
def _detrend(
    changes: Floats,
    dates: Ints,
    in_trend: bool,
    columns: Floats,
    steps: Floats,
    scaled: Floats,
    kept: Floats,
) -> int:
    """Fills the terms and the lagged level S; the residuals, and those as changes in S; and marks
    the rows that no dummy fits."""
    n = len(changes)
    for t in range(n):
        kept[t] = 1.0
    for date in dates:
        if date > 0:
            kept[date - 1] = 0.0
    n_terms = start = 0
    for j in range(len(dates) + 1):
        if j < len(dates) and not (in_trend and dates[j] > 0):
            continue
        stop = dates[j] if j < len(dates) else n
        total = count = 0.0
        for t in range(start, stop):
            total += changes[t] * kept[t]
            count += kept[t]
        for t in range(n):
            columns[n_terms, t] = kept[t] if start <= t < stop else 0.0
        for t in range(start, stop):
            steps[t] = (changes[t] - total / count) * kept[t]
        n_terms, start = n_terms + 1, stop

    # With breaks in trend, S is divided by its regime's share of the periods.
    level, start, j = 0.0, 0, 0
    for t in range(n):
        stop = dates[j] if j < n_terms - 1 else n + 1
        columns[n_terms, t] = level * kept[t]
        scaled[t] = steps[t] * (n + 1) / (stop - start)
        level += scaled[t]
        if t + 1 == stop:
            start, j = stop, j + 1
    return n_terms


@inner
def _regression(
    columns: Floats,
    kept: Floats,
    n: int,
    n_terms: int,
    most: int,
    critical: float,
    products: Floats,
    work: Floats,
) -> tuple[float, int]:
    """Each order is fitted on its own longest sample, so a lower one adds a row."""
    width = n_terms + most + 2
    count = 0.0
    for j in range(width):
        for k in range(j, width):
            total = 0.0
            for t in range(most, n):
                total += columns[j, t] * columns[k, t]
            products[j, k] = total
    for t in range(most, n):
        count += kept[t]
    for order in range(most, -1, -1):
        if order < most:
            count += kept[order]
            for j in range(width):
                for k in range(j, width):
                    products[j, k] += columns[j, order] * columns[k, order]
        if order > 0 and critical > 0:
            last_lag = _last_ratio(
                products, width, n_terms, order, of_level=False, count=count, work=work
            )
            if not last_lag**2 > critical:
                continue
        return _last_ratio(
            products, width, n_terms, order, of_level=True, count=count, work=work
        ), order
    return np.inf, 0


@inner
def _last_ratio(
    products: Floats,
    width: int,
    n_terms: int,
    order: int,
    of_level: bool,
    count: float,
    work: Floats,
) -> float:
    """The t-ratio of the lagged level, or of the last lag."""
    size = n_terms + order + 2
    for j in range(size):
        for k in range(j, size):
            a = _source(j, size, width, n_terms, of_level=of_level)
            b = _source(k, size, width, n_terms, of_level=of_level)
            work[j, k] = products[min(a, b), max(a, b)]
    eliminate(work, size)
    information, ssr = work[size - 2, size - 2], work[size - 1, size - 1]
    if not (information > 0 and ssr > 0):
        return np.inf
    return work[size - 2, size - 1] / np.sqrt(information * ssr / (count - size + 1))


@inner
def _source(position: int, size: int, width: int, n_terms: int, of_level: bool) -> int:
    """The change goes last, and before it the column that is tested."""
    if position == size - 1:
        return width - 1
    if of_level and position == size - 2:
        return n_terms
    return position + 1 if of_level and position >= n_terms else position
