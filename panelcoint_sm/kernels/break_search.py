"""The break dates that minimise a regression's sum of squares, exactly.

A break at b ends a segment, and in differences removes row b - 1, which its dummy fits. Some
columns get new coefficients in every segment; the others are shared, which couples the segments and
makes Bai and Perron's recursion inexact. With the switching columns partialled out, a
segment is a small matrix of cross-products, and a set of dates costs the sum of its matrices.

Several breaks are found by branch and bound. Letting each segment choose its own shared
coefficients gives a lower bound that the recursion does minimise. To tighten it, Lagrange
multipliers (``pull``) charge a segment for straying from a good first solution. They cancel
over a whole set of dates, so they change no sum of squares, only how much can be skipped.

``rows`` is (entities that share the dates, columns, rows), its columns in the order:
switching, shared, dependent. ``limits`` is (first date, last date, least distance, gap), where
the gap is 1 in differences and 0 in levels.
Cross-products are laid out for `eliminate_many`, with the date on their last axis.
"""

import numpy as np

from panelcoint_sm._typing import Bools, Floats, Ints
from panelcoint_sm.kernels._jit import dot, inner, int64, jit
from panelcoint_sm.kernels.regression import eliminate_many

_NO_BOUND = -1e250
_TIE = 1e-12  # Among dates this close in their sum of squares, the earliest wins.


@inner
def segments(
    rows: Floats,
    switching: int,
    gap: int,
    pull: Floats,
    start: int,
    first: int,
    n: int,
    out: Floats,
) -> None:
    """The segments from row ``start`` to each of ``n`` dates from ``first``.

    With ``start`` negative: from each of those dates to the end. Sums grow outwards and are
    never subtracted, so a huge jump at a break costs no precision in the segments beside it.
    """
    width, origin = len(rows), first - (gap if start >= 0 else 1)
    for j in range(width):
        for k in range(j, width):
            a, b, sums = rows[j, origin:], rows[k, origin:], out[j, k]
            if start >= 0:
                total = dot(rows[j, start:origin], rows[k, start:origin])
                for d in range(n):
                    sums[d] = total
                    total += a[d] * b[d]
            else:
                total = dot(a[n:], b[n:])
                for step in range(n):
                    back = np.uint64(n - 1 - step)  # Unsigned, which spares a test for wrapping.
                    sums[back] = total
                    total += a[back] * b[back]
        for d in range(n):
            out[width, j, d] = out[j, j, d]
    eliminate_many(out, width, int64(0), switching, n, 0.0)
    for j in range(len(pull)):
        cross, at_date = out[switching + j, width - 1], pull[j, first:]
        for d in range(n):
            cross[d] -= at_date[d] - pull[j, start] if start >= 0 else -at_date[d]


@inner
def _costs(
    rows: Floats,
    switching: int,
    gap: int,
    pull: Floats,
    before: Floats,
    tails: Floats,
    start: int,
    first: int,
    n: int,
    work: Floats,
    out: Floats,
) -> None:
    """The cost of the segments in ``before`` and one more, at each of ``n`` dates.

    With ``tails`` (else empty) the final segment is added, and the cost is the exact sum of
    squares. Without, it is a lower bound on these segments' part of it.
    """
    width = rows.shape[1]
    # Multipliers can push a segment that does not identify its coefficients to minus infinity.
    singular = _NO_BOUND if len(tails) == 0 and pull.shape[1] > 0 else 0.0
    for d in range(n):
        out[d] = 0.0
    for i in range(len(rows)):
        segments(rows[i], switching, gap, pull[i], start, first, n, work)
        for j in range(switching, width + 1):
            for k in range(j if j < width else switching, width):
                sums, earlier = work[j, k], before[i, j, k]
                for d in range(n):
                    sums[d] += earlier
                if len(tails) > 0:
                    final = tails[i, j, k, tails.shape[3] - n :]
                    for d in range(n):
                        sums[d] += final[d]
        eliminate_many(work, width, switching, width - 1, n, singular)
        for d in range(n):
            out[d] += work[width - 1, width - 1, d]


@jit
def lower_bounds(
    rows: Floats,
    switching: int,
    pull: Floats,
    limits: Ints,
    allowed: Bools,
    bounds: Floats,
    then: Ints,
) -> None:
    """Bai and Perron's recursion, with every coefficient free in every segment.

    ``bounds[r, b]``, infinite on entry, becomes the least cost after date b with r more
    breaks, and ``then[r, b]`` the next of them. Date 0 is the start of the sample.
    """
    first, last, distance, gap = limits[0], limits[1], limits[2], limits[3]
    size, width, _ = rows.shape
    n = last - first + 1
    work, costs = np.empty((width + 1, width, n)), np.empty(n)
    nothing, no_tails = np.zeros((size, width + 1, width)), np.empty((0, 0, 0, 0))
    _costs(rows, switching, gap, pull, nothing, no_tails, int64(-1), first, n, work, costs)
    for d in range(n):
        if allowed[first + d]:
            bounds[0, first + d] = costs[d]
    for start in range(last - distance, -1, -1):
        if start > 0 and not (start >= first and allowed[start]):
            continue
        nearest = start + distance if start > 0 else first
        n = last - nearest + 1
        _costs(rows, switching, gap, pull, nothing, no_tails, start, nearest, n, work, costs)
        for r in range(1, len(bounds)):
            lowest, date = np.inf, 0
            for d in range(n):
                value = costs[d] + bounds[r - 1, nearest + d]
                if value < lowest:
                    lowest, date = value, nearest + d
            bounds[r, start], then[r, start] = lowest, date


@jit
def branch_and_bound(
    rows: Floats,
    switching: int,
    pull: Floats,
    limits: Ints,
    allowed: Bools,
    bounds: Floats,
    ceiling: float,
    best: Ints,
) -> None:
    """Write to ``best`` the dates with the least sum of squares, if that is below ``ceiling``."""
    first, last, distance, gap = limits[0], limits[1], limits[2], limits[3]
    size, width, _ = rows.shape
    n_breaks, n = len(best), last - first + 1
    work, costs = np.empty((width + 1, width, n)), np.empty((n_breaks, n))
    tails, no_tails = np.empty((size, width + 1, width, n)), np.empty((0, 0, 0, 0))
    for i in range(size):
        segments(rows[i], switching, gap, pull[i], int64(-1), first, n, tails[i])
    before = np.zeros((n_breaks, size, width + 1, width))
    path = np.zeros(n_breaks + 1, dtype=np.int64)  # The start of the sample, then the dates.
    level, arrived = 0, True
    while level >= 0:
        start, remaining = path[level], n_breaks - 1 - level
        nearest = start + distance if level > 0 else first
        n = last - remaining * distance - nearest + 1
        if arrived:
            closing = tails if remaining == 0 else no_tails
            _costs(
                rows,
                switching,
                gap,
                pull,
                before[level],
                closing,
                start,
                nearest,
                n,
                work,
                costs[level],
            )
            path[level + 1] = nearest - 1
        arrived = False
        for date in range(path[level + 1] + 1, nearest + n):
            cost = costs[level, date - nearest]
            if remaining > 0:
                cost += bounds[remaining, date]
            if allowed[date] and cost < ceiling:
                path[level + 1] = date
                if remaining > 0:
                    arrived = True
                    break
                ceiling = cost - _TIE * abs(cost)
                for j in range(n_breaks):
                    best[j] = path[j + 1]
        if not arrived:
            level -= 1
            continue
        for i in range(size):
            segments(rows[i], switching, gap, pull[i], start, path[level + 1], int64(1), work)
            for j in range(switching, width + 1):
                for k in range(j if j < width else switching, width):
                    before[level + 1, i, j, k] = before[level, i, j, k] + work[j, k, 0]
        level += 1


@jit
def one_break_each(rows: Floats, switching: int, limits: Ints, dates: Ints) -> None:
    """For each entity on its own, where one break needs no bounds."""
    _, width, length = rows.shape
    heads, tails = np.empty((width + 1, width, length)), np.empty((width + 1, width, length))
    pull = np.empty((0, 0))
    for i in range(len(rows)):
        first, n, gap = limits[i, 0], limits[i, 1] - limits[i, 0] + 1, limits[i, 3]
        segments(rows[i], switching, gap, pull, int64(0), first, n, heads)
        segments(rows[i], switching, gap, pull, int64(-1), first, n, tails)
        for j in range(switching, width + 1):
            for k in range(j if j < width else switching, width):
                for d in range(n):
                    heads[j, k, d] += tails[j, k, d]
        eliminate_many(heads, width, switching, width - 1, n, 0.0)
        lowest = np.inf
        for d in range(n):
            cost = heads[width - 1, width - 1, d]
            if cost < lowest:
                lowest, dates[i, 0] = cost - _TIE * abs(cost), first + d


@jit
def partitions(rows: Floats, limits: Ints, ssr: Floats, dates: Ints) -> None:
    """With no shared column the recursion is exact, for every number of breaks at once.

    For entity i and m >= 1 breaks it fills ``ssr[i, m]`` and ``dates[i, m, :m]``.
    """
    pull, switching = np.empty((1, 0, 0)), rows.shape[1] - 1
    allowed = np.ones(rows.shape[2] + 1, dtype=np.bool_)
    for i in range(len(rows)):
        bounds = np.full((ssr.shape[1], limits[i, 1] + 1), np.inf)
        then = np.zeros(bounds.shape, dtype=np.int64)
        lower_bounds(rows[i : i + 1], switching, pull, limits[i], allowed, bounds, then)
        for m in range(1, len(bounds)):
            ssr[i, m], date = bounds[m, 0], 0
            for j in range(m):
                date = dates[i, m, j] = then[m - j, date]
