"""The compiled search for the break dates that minimise a regression's SSR, exactly.

A break at b ends a segment, and in differences removes row b - 1, which its dummy fits. The first q
regressors switch: they have new coefficients in every segment. The others are shared, which couples
the segments and makes Bai and Perron's recursion inexact. With the switching regressors partialled
out, a segment is a small matrix of cross-products. The SSR of a set of dates follows from the sum
of its segments' matrices.

Several breaks are found by branch and bound. Letting each segment choose its shared coefficients c
separately gives a lower bound, which the recursion does minimise. Lagrange multipliers tighten it.
With s_b the sum, over the rows before b, of the shared regressors times the residuals of a good
first solution, the segment from a to b costs::

    min over c of SSR(c) + 2 c'(s_b - s_a)

As s is zero at both ends of the sample, the added terms cancel over a whole set of dates with one
c. So they change no SSR, only how much of the search can be skipped.

The functions share these arguments:

    data : (G, M, T) array
        The switching regressors, the shared ones and the dependent variable, for a group of G
        entities that have the same dates.
    scores : (G, shared, T + 1) array
        The multipliers s, or an array with no rows for each entity if there are none.
    limits : (4,) array
        The first and last date, the least distance between two, and ``skip``: the number of rows
        that a break removes, which is 1 in differences and 0 in levels.
    allowed : (dates,) array
        Whether each date may be a break.

Cross-products are laid out for `eliminate_many`, as (M + 1, M, n) for n dates.
"""

import numpy as np

from panelcoint_sm._typing import Bools, Floats, Ints
from panelcoint_sm.kernels._jit import dot, inner, int64, jit
from panelcoint_sm.kernels.regression import eliminate_many

_NO_BOUND = -1e250
_TIE = 1e-12  # Among dates this close in their sum of squares, the earliest wins.


@inner
def segments(
    data: Floats, q: int, skip: int, scores: Floats, start: int, first: int, n: int, out: Floats
) -> None:
    """Write to ``out`` (M + 1, M, n) the cross-products of one entity's segments at ``n`` dates.

    For b = first + d, out[:, :, d] is for rows ``start`` to b - skip - 1 of ``data`` (M, T), or for
    rows b to the end if ``start`` is negative. The ``q`` switching regressors are partialled out,
    and s_b - s_a is subtracted from the shared regressors' products with the dependent variable.
    Sums are only ever added to, so a huge jump at a break costs no precision in the segments beside
    it.
    """
    width, origin = len(data), first - (skip if start >= 0 else 1)
    for j in range(width):
        for k in range(j, width):
            a, b, sums = data[j, origin:], data[k, origin:], out[j, k]
            if start >= 0:
                total = dot(data[j, start:origin], data[k, start:origin])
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
    eliminate_many(out, width, int64(0), q, n, 0.0)
    for j in range(len(scores)):
        cross, at_date = out[q + j, width - 1], scores[j, first:]
        for d in range(n):
            cross[d] -= at_date[d] - scores[j, start] if start >= 0 else -at_date[d]


@inner
def _costs(
    data: Floats,
    q: int,
    skip: int,
    scores: Floats,
    before: Floats,
    finals: Floats,
    start: int,
    first: int,
    n: int,
    work: Floats,
    out: Floats,
) -> None:
    """Write to ``out`` (n,) the group's cost of adding the segment from ``start`` to each date.

    ``before`` (G, M + 1, M) holds the summed cross-products of the earlier segments. If ``finals``
    (G, M + 1, M, dates) holds those of the segments that end the sample, the cost is the exact SSR.
    If it is empty, the cost is a lower bound on these segments' part of the SSR.
    """
    width = data.shape[1]
    # Multipliers can push a segment that does not identify its coefficients to minus infinity.
    singular = _NO_BOUND if len(finals) == 0 and scores.shape[1] > 0 else 0.0
    out[:n] = 0.0
    for i in range(len(data)):
        segments(data[i], q, skip, scores[i], start, first, n, work)
        for j in range(q, width + 1):
            for k in range(j if j < width else q, width):
                sums, earlier = work[j, k], before[i, j, k]
                for d in range(n):
                    sums[d] += earlier
                if len(finals) > 0:
                    final = finals[i, j, k, finals.shape[3] - n :]
                    for d in range(n):
                        sums[d] += final[d]
        eliminate_many(work, width, q, width - 1, n, singular)
        for d in range(n):
            out[d] += work[width - 1, width - 1, d]


@jit
def lower_bounds(
    data: Floats, q: int, scores: Floats, limits: Ints, allowed: Bools, dates: Ints
) -> Floats:
    """Run Bai and Perron's recursion, with every coefficient free in every segment.

    It returns bounds (m + 1, last + 1), the least cost of the sample after date b with r more
    breaks. Date 0 is the start of the sample::

        bounds[0, b] = cost(b, T)
        bounds[r, b] = min over a of cost(b, a) + bounds[r - 1, a]

    Row r of ``dates`` (m + 1, m) receives the r dates that attain bounds[r, 0].
    """
    first, last, distance, skip = limits[0], limits[1], limits[2], limits[3]
    size, width, _ = data.shape
    n = last - first + 1
    work, costs = np.empty((width + 1, width, n)), np.empty(n)
    bounds = np.full((len(dates), last + 1), np.inf)
    next_date = np.zeros(bounds.shape, dtype=np.int64)
    nothing, no_finals = np.zeros((size, width + 1, width)), np.empty((0, 0, 0, 0))
    _costs(data, q, skip, scores, nothing, no_finals, int64(-1), first, n, work, costs)
    for d in range(n):
        if allowed[first + d]:
            bounds[0, first + d] = costs[d]
    for start in range(last - distance, -1, -1):
        if start > 0 and not (start >= first and allowed[start]):
            continue
        nearest = start + distance if start > 0 else first
        n = last - nearest + 1
        _costs(data, q, skip, scores, nothing, no_finals, start, nearest, n, work, costs)
        for r in range(1, len(bounds)):
            lowest, date = np.inf, 0
            for d in range(n):
                value = costs[d] + bounds[r - 1, nearest + d]
                if value < lowest:
                    lowest, date = value, nearest + d
            bounds[r, start], next_date[r, start] = lowest, date
    for m in range(1, len(dates)):
        date = 0
        for j in range(m):
            date = dates[m, j] = next_date[m - j, date]
    return bounds


@jit
def branch_and_bound(
    data: Floats,
    q: int,
    scores: Floats,
    limits: Ints,
    allowed: Bools,
    bounds: Floats,
    ceiling: float,
    best: Ints,
) -> None:
    """Write to ``best`` (m,) the group's dates with the least SSR, if that is below ``ceiling``.

    The search is depth first, one break at each depth. It skips a date if the cost so far, plus the
    entry of ``bounds`` from `lower_bounds` for the remaining breaks, is no less than the best SSR
    yet. With one break the bounds are not read.
    """
    first, last, distance, skip = limits[0], limits[1], limits[2], limits[3]
    size, width, _ = data.shape
    n_breaks, n = len(best), last - first + 1
    work, costs = np.empty((width + 1, width, n)), np.empty((n_breaks, n))
    finals, no_finals = np.empty((size, width + 1, width, n)), np.empty((0, 0, 0, 0))
    for i in range(size):
        segments(data[i], q, skip, scores[i], int64(-1), first, n, finals[i])
    before = np.zeros((n_breaks, size, width + 1, width))
    path = np.zeros(n_breaks + 1, dtype=np.int64)  # The start of the sample, then the dates.
    depth, is_new_node = 0, True
    while depth >= 0:
        start, remaining = path[depth], n_breaks - 1 - depth
        nearest = start + distance if depth > 0 else first
        n = last - remaining * distance - nearest + 1
        if is_new_node:
            closing, out = (finals if remaining == 0 else no_finals), costs[depth]
            _costs(data, q, skip, scores, before[depth], closing, start, nearest, n, work, out)
            path[depth + 1] = nearest - 1
        is_new_node = False
        for date in range(path[depth + 1] + 1, nearest + n):
            cost = costs[depth, date - nearest]
            if remaining > 0:
                cost += bounds[remaining, date]
            if allowed[date] and cost < ceiling:
                path[depth + 1] = date
                if remaining > 0:
                    is_new_node = True
                    break
                ceiling = cost - _TIE * abs(cost)
                for j in range(n_breaks):
                    best[j] = path[j + 1]
        if not is_new_node:
            depth -= 1
            continue
        for i in range(size):
            segments(data[i], q, skip, scores[i], start, path[depth + 1], int64(1), work)
            for j in range(q, width + 1):
                for k in range(j if j < width else q, width):
                    before[depth + 1, i, j, k] = before[depth, i, j, k] + work[j, k, 0]
        depth += 1


@jit
def one_break_each(data: Floats, q: int, limits: Ints, dates: Ints) -> None:
    """Write to ``dates`` (N, 1) each entity's least-squares date of one break, by trying them all.

    ``data`` is (N, M, T) and ``limits`` is (N, 4).
    """
    _, width, length = data.shape
    initial, finals = np.empty((width + 1, width, length)), np.empty((width + 1, width, length))
    scores = np.empty((0, 0))
    for i in range(len(data)):
        first, n, skip = limits[i, 0], limits[i, 1] - limits[i, 0] + 1, limits[i, 3]
        segments(data[i], q, skip, scores, int64(0), first, n, initial)
        segments(data[i], q, skip, scores, int64(-1), first, n, finals)
        for j in range(q, width + 1):
            for k in range(j if j < width else q, width):
                for d in range(n):
                    initial[j, k, d] += finals[j, k, d]
        eliminate_many(initial, width, q, width - 1, n, 0.0)
        lowest = np.inf
        for d in range(n):
            cost = initial[width - 1, width - 1, d]
            if cost < lowest:
                lowest, dates[i, 0] = cost - _TIE * abs(cost), first + d


@jit
def partitions(data: Floats, limits: Ints, ssr: Floats, dates: Ints) -> None:
    """Find each entity's best dates for every number of breaks, when all regressors switch.

    The recursion is then exact. ``data`` is (N, M, T) and ``limits`` is (N, 4). For entity i and
    m >= 1 breaks, it fills ssr[i, m] and dates[i, m, :m].
    """
    scores, q = np.empty((1, 0, 0)), data.shape[1] - 1
    allowed = np.ones(data.shape[2] + 1, dtype=np.bool_)
    for i in range(len(data)):
        bounds = lower_bounds(data[i : i + 1], q, scores, limits[i], allowed, dates[i])
        for m in range(1, len(bounds)):
            ssr[i, m] = bounds[m, 0]
