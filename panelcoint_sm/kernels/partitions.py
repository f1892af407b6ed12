"""The best dates of a regression in levels, for every number of breaks up to a maximum."""

from math import comb

import numpy as np

from panelcoint_sm._typing import Bools, Floats, Ints
from panelcoint_sm.kernels._jit import dot, int64, jit
from panelcoint_sm.kernels.break_count import chosen_dates, count_in_levels
from panelcoint_sm.kernels.break_search import segments
from panelcoint_sm.kernels.breaks import BreakDesign, BreakSearch, Window, best_partitions
from panelcoint_sm.kernels.regression import eliminate, least_squares
from panelcoint_sm.panel.arrays import Calendar

# Every set of dates is tried if an entity has at most this many. With more, bounds are faster.
_MOST_ENUMERATED = 50_000
_LONGEST_ENUMERATED = 400  # The most periods for that: the table of segments grows with T^2.


class Partitions:
    """The least-squares break dates of a ``design`` in levels, for 0 to ``max_breaks`` breaks.

    The dates lie in the ``window``. With a ``calendar``, they are common to all entities.

    Attributes
    ----------
    most : int
        The largest number of breaks for which any entity has room, or with a calendar all have.
    possible : (N, most + 1) array
        Whether each entity has room for each number, with three degrees of freedom to spare.
    unbroken : (N, P, T) array
        The regressors without a break.
    n_sets : int
        The number of sets of 1 to ``most`` dates in the widest window.
    """

    def __init__(
        self, design: BreakDesign, window: Window, max_breaks: int, calendar: Calendar | None
    ) -> None:
        self.design = design
        self.window = window
        self.calendar = calendar
        self.unbroken = np.hstack([design.switching, design.shared])
        nobs = self.unbroken.any(axis=1).sum(axis=1)
        possible = [np.ones(len(nobs), dtype=bool)]
        for number in range(1, max_breaks + 1):
            width = self.unbroken.shape[1] + number * design.switching.shape[1]
            fits = (window.slack(number) >= 0) & (nobs - width >= 3)
            if calendar is not None:
                fits[:] = fits.all() and BreakSearch(window, number, calendar).is_possible()
            if not fits.any():
                break
            possible.append(fits)
        self.possible: Bools = np.column_stack(possible)
        self.most = len(possible) - 1
        self.n_sets = sum(comb(int(window.slack(m).max()) + m, m) for m in range(1, len(possible)))

    def dates(self, y: Floats) -> Ints:
        """Return the dates (N, most + 1, most) that minimise the SSR of ``y`` (N, T).

        Those of m breaks are in [:, m, :m]. They are 0 where an entity has no room for m.
        """
        n, length = y.shape
        errors = least_squares(self.unbroken, y).residuals
        dates = np.zeros((n, self.most + 1, self.most), dtype=np.int64)
        is_small = self.n_sets <= _MOST_ENUMERATED and length <= _LONGEST_ENUMERATED
        if self.calendar is None and self.design.shared.shape[1] == 0:
            dates = best_partitions(self.unbroken, errors, self.window, self.most)[1]
        elif self.calendar is None and is_small:
            data = np.hstack([self.unbroken, errors[:, None]])
            _enumerate(data, self.design.switching.shape[1], np.column_stack(self.window), dates)
        else:
            for number in range(1, self.most + 1):
                fits = self.possible[:, number]
                window = Window(*(limit[fits] for limit in self.window))
                search = BreakSearch(window, number, self.calendar)
                dates[fits, number, :number] = search.minimise(self.design.take(fits), errors[fits])
        return dates * self.possible[:, :, None]

    def residuals(self, y: Floats, dates: Ints) -> Floats:
        """Return the residuals (N, most + 1, T) of ``y`` (N, T) at the result of `dates`."""
        fits = [self.design.fit(y, dates[:, m, :m]) for m in range(self.most + 1)]
        return np.stack([fit.residuals for fit in fits], axis=1)

    def supported(self, y: Floats, observed: Bools, strictness: float = 1.0) -> Ints:
        """Return the dates (N, m) of as many breaks as `count_in_levels` finds in ``y`` (N, T).

        ``observed`` (N, T) marks the cells with data, and ``strictness`` multiplies the penalty. An
        entity with fewer than the largest number m is padded with zeros.
        """
        dates = self.dates(y)
        q = self.design.switching.shape[1]
        residuals = self.residuals(y, dates)
        numbers = count_in_levels(residuals, self.possible, observed, q, self.calendar, strictness)
        return chosen_dates(dates, numbers)


@jit
def _enumerate(data: Floats, q: int, limits: Ints, dates: Ints) -> None:
    """Write the best ``dates`` (N, m + 1, m) for 1 to m breaks, by trying every set depth first.

    ``data`` (N, M, T) holds the ``q`` switching regressors, the shared ones and the dependent
    variable, and ``limits`` (N, 3) is the window. The cross-products of every segment are tabulated
    with the switching regressors partialled out. A set's SSR follows from the sum of its segments'
    entries, by eliminating the shared regressors.
    """
    _, width, length = data.shape
    max_breaks, size = dates.shape[2], width - q
    no_scores, work = np.empty((0, 0)), np.empty((width + 1, width, length))
    # table[a, b] is the segment from a to b, and table[length, b] that from b to the end.
    table = np.empty((length + 1, length + 1, size, size))
    before, total = np.zeros((max_breaks + 1, size, size)), np.empty((size + 1, size))
    path, lowest = np.zeros(max_breaks + 1, dtype=np.int64), np.empty(max_breaks + 1)
    for i in range(len(data)):
        first, last, distance = limits[i, 0], limits[i, 1], limits[i, 2]
        for start in range(-1, last - distance + 1):
            if 0 < start < first:
                continue
            nearest = start + distance if start > 0 else first
            segments(data[i], q, int64(0), no_scores, start, nearest, last - nearest + 1, work)
            for date in range(nearest, last + 1):
                for j in range(size):
                    for k in range(j, size):
                        cross = work[q + j, q + k, date - nearest]
                        table[start, date, j, k] = cross
        lowest[:] = np.inf
        m, path[1] = 1, first
        while m > 0:
            start, date = path[m - 1], path[m]
            if date > last:
                m -= 1
                path[m] += m > 0
                continue
            if size == 2:  # The usual case, of one column that does not break, written out.
                xx = before[m, 0, 0] = before[m - 1, 0, 0] + table[start, date, 0, 0]
                xy = before[m, 0, 1] = before[m - 1, 0, 1] + table[start, date, 0, 1]
                yy = before[m, 1, 1] = before[m - 1, 1, 1] + table[start, date, 1, 1]
                xx += table[length, date, 0, 0]
                xy += table[length, date, 0, 1]
                cost = yy + table[length, date, 1, 1] - (xy * xy / xx if xx > 0 else 0.0)
            else:
                for j in range(size):
                    for k in range(j, size):
                        before[m, j, k] = before[m - 1, j, k] + table[start, date, j, k]
                        total[j, k] = before[m, j, k] + table[length, date, j, k]
                eliminate(total, size)
                cost = total[size - 1, size - 1]
            if cost < lowest[m]:
                lowest[m] = cost * (1 - 1e-12)
                for j in range(m):
                    dates[i, m, j] = path[j + 1]
            if m < max_breaks and date + distance <= last:
                m += 1
                path[m] = date + distance
            else:
                path[m] += 1


def split_squares(data: Floats, ends: Ints, distance: Ints) -> tuple[Floats, Floats, Floats]:
    """Return what the test of one more break needs, at each date b: three arrays (N, T + 1).

    They are the SSR of the regime that contains b, its SSR when it is split at b, and its length.
    ``data`` (N, q + 1, T) holds the switching regressors and then the residuals of the current
    regimes. ``ends`` (N, regimes + 1) holds 0, the current dates and the number of observations.
    The results are NaN where b is less than ``distance`` (N,) from one of those.
    """
    out = np.full((3, len(data), data.shape[2] + 1), np.nan)
    _split(np.ascontiguousarray(data), ends, distance, out)
    return out[0], out[1], out[2]


@jit
def _split(data: Floats, ends: Ints, distance: Ints, out: Floats) -> None:
    """Write the three results of `split_squares` to ``out`` (3, N, T + 1), regime by regime."""
    _, width, length = data.shape
    q, no_scores, regime = width - 1, np.empty((0, 0)), np.empty((width, length))
    initial, finals = np.empty((width + 1, width, length + 1)), np.empty((width + 1, width, length))
    for i in range(len(data)):
        for r in range(ends.shape[1] - 1):
            start, stop = ends[i, r], ends[i, r + 1]
            first = start + distance[i]
            n = stop - distance[i] - first + 1
            if n < 1:
                continue
            for j in range(width):
                for t in range(length):
                    regime[j, t] = data[i, j, t] if start <= t < stop else 0.0
            segments(regime, q, int64(0), no_scores, int64(0), first, n, initial)
            segments(regime, q, int64(0), no_scores, int64(-1), first, n, finals)
            whole = dot(regime[q], regime[q])
            for d in range(n):
                out[0, i, first + d] = whole
                out[1, i, first + d] = initial[q, q, d] + finals[q, q, d]
                out[2, i, first + d] = stop - start
