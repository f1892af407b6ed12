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

_MOST_ENUMERATED = (
    50_000  # Sets of dates in one entity. With more, bounds save more than they cost.
)
_LONGEST_ENUMERATED = 400  # Periods. The table of segments grows with their square.


class Partitions:
    """For these regressors. With a ``calendar`` all entities share their dates.

    Attributes
    ----------
    most : int
        The most breaks for which any entity has room, or with a ``calendar`` all have.
    possible : (N, most + 1) array
        The numbers of breaks for which each has.
    """

    def __init__(
        self, design: BreakDesign, window: Window, most: int, calendar: Calendar | None
    ) -> None:
        self.design = design
        self.window = window
        self.calendar = calendar
        self.unbroken = np.hstack([design.switching, design.shared])
        nobs = self.unbroken.any(axis=1).sum(axis=1)
        possible = [np.ones(len(nobs), dtype=bool)]
        for number in range(1, most + 1):
            width = self.unbroken.shape[1] + number * design.switching.shape[1]
            fits = (window.slack(number) >= 0) & (nobs - width >= 3)
            if calendar is not None:
                fits[:] = fits.all() and BreakSearch(window, number, calendar).is_possible()
            if not fits.any():
                break
            possible.append(fits)
        self.possible: Bools = np.column_stack(possible)
        self.most = len(possible) - 1
        numbers = range(1, self.most + 1)
        self.n_sets = sum(comb(int(window.slack(m).max()) + m, m) for m in numbers)

    def dates(self, y: Floats) -> Ints:
        """For 0 to ``most`` breaks (N, most + 1, most). They are 0 where there is no room."""
        n, length = y.shape
        errors = least_squares(self.unbroken, y).residuals
        dates = np.zeros((n, self.most + 1, self.most), dtype=np.int64)
        is_small = self.n_sets <= _MOST_ENUMERATED and length <= _LONGEST_ENUMERATED
        if self.calendar is None and self.design.shared.shape[1] == 0:
            dates = best_partitions(self.unbroken, errors, self.window, self.most)[1]
        elif self.calendar is None and is_small:
            rows = np.hstack([self.unbroken, errors[:, None]])
            _enumerate(rows, self.design.switching.shape[1], np.column_stack(self.window), dates)
        else:
            for number in range(1, self.most + 1):
                fits = self.possible[:, number]
                window = Window(*(limit[fits] for limit in self.window))
                search = BreakSearch(window, number, self.calendar)
                dates[fits, number, :number] = search.minimise(self.design.take(fits), errors[fits])
        return dates * self.possible[:, :, None]

    def residuals(self, y: Floats, dates: Ints) -> Floats:
        """At each of the sets of ``dates``: (N, most + 1, T)."""
        fits = [self.design.fit(y, dates[:, m, :m]) for m in range(self.most + 1)]
        return np.stack([fit.residuals for fit in fits], axis=1)

    def supported(self, y: Floats, own: Bools, strictness: float = 1.0) -> Ints:
        """The dates of as many breaks as the data supports. ``own`` marks each entity's rows."""
        dates = self.dates(y)
        q = self.design.switching.shape[1]
        residuals = self.residuals(y, dates)
        numbers = count_in_levels(residuals, self.possible, own, q, self.calendar, strictness)
        return chosen_dates(dates, numbers)


@jit
def _enumerate(rows: Floats, switching: int, limits: Ints, dates: Ints) -> None:
    """Try every set of dates. Each costs a sum of its segments' cross-products, from a table."""
    _, width, length = rows.shape
    most, size = dates.shape[2], width - switching
    pull, work = np.empty((0, 0)), np.empty((width + 1, width, length))
    table = np.empty((length + 1, length + 1, size, size))  # Its last row runs to the end.
    before, total = np.zeros((most + 1, size, size)), np.empty((size + 1, size))
    path, lowest = np.zeros(most + 1, dtype=np.int64), np.empty(most + 1)
    for i in range(len(rows)):
        first, last, distance = limits[i, 0], limits[i, 1], limits[i, 2]
        for start in range(-1, last - distance + 1):
            if 0 < start < first:
                continue
            nearest = start + distance if start > 0 else first
            segments(rows[i], switching, int64(0), pull, start, nearest, last - nearest + 1, work)
            for date in range(nearest, last + 1):
                for j in range(size):
                    for k in range(j, size):
                        cross = work[switching + j, switching + k, date - nearest]
                        table[start, date, j, k] = cross
        for m in range(most + 1):
            lowest[m] = np.inf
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
            if m < most and date + distance <= last:
                m += 1
                path[m] = date + distance
            else:
                path[m] += 1


def split_squares(rows: Floats, ends: Ints, distance: Ints) -> tuple[Floats, Floats, Floats]:
    """For each date (N, T + 1), of the regime that it lies in: the sum of squares as a whole, that
    when split at this date, and its length. They are NaN within ``distance`` of the ``ends``.

    ``rows`` (N, P, T) has the columns that break, and then the residuals of these regimes.
    """
    out = np.full((3, len(rows), rows.shape[2] + 1), np.nan)
    _split(np.ascontiguousarray(rows), ends, distance, out)
    return out[0], out[1], out[2]


@jit
def _split(rows: Floats, ends: Ints, distance: Ints, out: Floats) -> None:
    _, width, length = rows.shape
    q, pull, regime = width - 1, np.empty((0, 0)), np.empty((width, length))
    heads, tails = np.empty((width + 1, width, length + 1)), np.empty((width + 1, width, length))
    for i in range(len(rows)):
        for r in range(ends.shape[1] - 1):
            start, stop = ends[i, r], ends[i, r + 1]
            first = start + distance[i]
            n = stop - distance[i] - first + 1
            if n < 1:
                continue
            for j in range(width):
                for t in range(length):
                    regime[j, t] = rows[i, j, t] if start <= t < stop else 0.0
            segments(regime, q, int64(0), pull, int64(0), first, n, heads)
            segments(regime, q, int64(0), pull, int64(-1), first, n, tails)
            whole = dot(regime[q], regime[q])
            for d in range(n):
                out[0, i, first + d] = whole
                out[1, i, first + d] = heads[q, q, d] + tails[q, q, d]
                out[2, i, first + d] = stop - start
