"""A regression with structural breaks: its fit at given dates, and the search for the best.

A break at b makes the dummy one for t > b, with t counted from one: b is the number of observations
before the break. Dates are (N, breaks) integers, with 0 for "no further break".
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import combinations
from math import comb
from typing import NamedTuple

import numpy as np

from panelcoint_sm._typing import Bools, Floats, Ints
from panelcoint_sm.kernels.break_search import (
    branch_and_bound,
    lower_bounds,
    one_break_each,
    partitions,
)
from panelcoint_sm.kernels.regression import (
    LeastSquares,
    least_squares,
    sum_of_squares,
    two_stage_least_squares,
)
from panelcoint_sm.panel.arrays import Calendar

_DATE_PARAMETERS = 3  # The number of parameters that an estimated date counts as in BIC.


@dataclass(frozen=True)
class BreakDesign:
    """The regressors of y_t = z_t' d_r + x_t' c + e_t, where r is the regime of period t.

    If the regression is in differences, y is the differenced variable, and T stands for T - 1 in
    the shapes of this class.

    Attributes
    ----------
    switching : (N, q, T) array
        The regressors z, which have a coefficient for each regime.
    shared : (N, p, T) array
        The regressors x, which have one coefficient for all regimes.
    instruments
        If they are given, the fit is by two-stage least squares.
    differenced
        Whether the regression is in differences. Each break b then also has an impulse dummy for
        row b - 1, the difference that straddles it.
    """

    switching: Floats
    shared: Floats
    instruments: BreakDesign | None = None
    differenced: bool = True

    def take(self, entities: Bools | Ints) -> BreakDesign:
        """Return the design of the ``entities`` selected by a mask (N,) or by positions."""
        instruments = self.instruments.take(entities) if self.instruments else None
        blocks = self.switching[entities], self.shared[entities]
        return BreakDesign(*blocks, instruments, self.differenced)

    def repeated(self, copies: int) -> BreakDesign:
        """Return the design of ``copies`` panels stacked as one, with N x copies entities."""
        return self.take(np.tile(np.arange(len(self.shared)), copies))

    def columns(self, dates: Ints) -> Floats:
        """Return the regressors (N, q (m + 1) + p, T) at the break ``dates`` (N, m).

        The switching ones come first, regime by regime, and then the shared ones. In differences,
        the row of each impulse dummy is set to zero, which has the same effect as the dummy.
        """
        n, width, length = self.switching.shape
        regimes = dates.shape[1] + 1
        if width == 0:
            return self._without_break_rows(self.shared, dates)
        columns = np.empty((n, width * regimes + self.shared.shape[1], length))
        ends = np.column_stack([np.where(dates > 0, dates, length), np.full(n, length)])
        before = np.zeros((n, 1, length), dtype=bool)
        for r, end in enumerate(ends.T):
            through = np.arange(length) < end[:, None, None]
            np.multiply(self.switching, through ^ before, out=columns[:, r * width :][:, :width])
            before = through
        columns[:, width * regimes :] = self.shared
        return self._without_break_rows(columns, dates, copy=False)

    def with_dummies(self, dates: Ints) -> Floats:
        """Return `columns` and then the m impulse dummies themselves, (N, q (m + 1) + p + m, T)."""
        dummies = np.arange(1, self.shared.shape[2] + 1) == dates[:, :, None]
        return np.concatenate([self.columns(dates), dummies], axis=1)

    def fit(self, y: Floats, dates: Ints) -> LeastSquares:
        """Regress ``y`` (N, T) on `columns` at the ``dates`` (N, m).

        The residual is zero in the row of an impulse dummy.
        """
        design = self.columns(dates)
        target = self._without_break_rows(y, dates)
        if self.instruments is None:
            return least_squares(design, target)
        return two_stage_least_squares(design, self.instruments.columns(dates), target)

    def supports(self, y: Floats, dates: Ints, nobs: Ints) -> Bools:
        """Return whether BIC prefers each entity's m estimated ``dates`` (N, m) to no break, (N,).

        With n the ``nobs`` (N,) of the regression of ``y`` (N, T), the condition is
        n log(SSR_0 / SSR_m) > m k log(n). A break counts as k = q + 3 parameters, and one more in
        differences.
        """
        ssr, ssr_0 = (sum_of_squares(self.fit(y, d).residuals) for d in (dates, 0 * dates))
        per_break = self.switching.shape[1] + self.differenced + _DATE_PARAMETERS
        return ssr * nobs ** (per_break * np.count_nonzero(dates, axis=1) / nobs) < ssr_0

    def _without_break_rows(self, values: Floats, dates: Ints, *, copy: bool = True) -> Floats:
        entity, number = np.nonzero(dates)
        if self.differenced and len(entity):
            values = values.copy() if copy else values
            values[entity, ..., dates[entity, number] - 1] = 0
        return values


class Window(NamedTuple):
    """The ``first`` and ``last`` admissible date, and the least ``distance`` apart, each (N,)."""

    first: Ints
    last: Ints
    distance: Ints

    @classmethod
    def rounded(cls, nobs: Ints, trim: float, shortest: int) -> Window:
        """Return the window from round(trim T) to round((1 - trim) T), for each T in ``nobs`` (N,).

        Halves are rounded up, and no regime is shorter than ``shortest``. The least distance equals
        the first date.
        """
        half = 0.5 + 1e-9  # 0.15 * 30 is a little under 4.5 in binary.
        first = np.maximum((trim * nobs + half).astype(np.int64), shortest)
        last = np.minimum(((1 - trim) * nobs + half).astype(np.int64), nobs - shortest)
        return cls(first, last, first)

    @classmethod
    def truncated(cls, nobs: Ints, trim: float, shortest: int) -> Window:
        """Return the window from int(trim T) to int((1 - trim) T), and otherwise as `rounded`."""
        first, last = ((share * nobs + 1e-9).astype(np.int64) for share in (trim, 1 - trim))
        first = np.maximum(first, shortest)
        return cls(first, np.minimum(last, nobs - shortest), first)

    def slack(self, n_breaks: int) -> Ints:
        """Return the periods (N,) to spare when ``n_breaks`` dates are as close as they may be.

        It is negative for an entity that has no room for so many.
        """
        return self.last - self.first - (n_breaks - 1) * self.distance


class BreakSearch:
    """The admissible break dates of a panel, and the exact search among them.

    Parameters
    ----------
    window
        The dates that are admissible for each entity.
    n_breaks
        The number of breaks.
    calendar
        The calendar of the regression's rows if all entities share their dates, else None. Common
        dates minimise the total SSR, among those that are admissible for every entity.

    Attributes
    ----------
    limits : (groups, 3) array
        The window of each group of entities that share their dates: N groups, or one.
    allowed : (dates,) array
        Whether each date may be a break. Common dates count the periods of the calendar.
    own_dates : (N, periods + 1) array
        With a calendar only: each entity's number of observations before each common date.
    """

    def __init__(self, window: Window, n_breaks: int, calendar: Calendar | None = None) -> None:
        self.n_breaks = n_breaks
        self.calendar = calendar
        self.limits = np.column_stack(window)
        self.n_entities = len(self.limits)
        self.allowed = np.ones(window.last.max() + 1, dtype=bool)
        if calendar is not None:
            # Common date b falls after the calendar's column b - 1.
            present = np.pad(calendar.observed, ((0, 0), (1, 0)))
            self.own_dates = counts = present.cumsum(axis=1, dtype=np.int64)
            inside = (window.first[:, None] <= counts) & (counts <= window.last[:, None])
            follows_on = np.roll(present, 1, axis=1) | (counts == 1)  # It does not end a gap.
            self.allowed = (present & inside & follows_on).all(axis=0)
            dates = np.flatnonzero(self.allowed)
            ends = (dates[0], dates[-1]) if len(dates) else (1, 0)
            self.limits = np.array([[*ends, window.distance.max()]], dtype=np.int64)

    def repeated(self, copies: int) -> BreakSearch:
        """Return the search for ``copies`` panels stacked as one. The dates must not be common."""
        return BreakSearch(Window(*np.tile(self.limits.T, copies)), self.n_breaks)

    def is_possible(self) -> bool:
        """Return whether the common dates, if any, fit in the periods that all entities share."""
        date = self.limits[0, 0]
        for _ in range(self.n_breaks if self.calendar else 0):
            later = np.flatnonzero(self.allowed[date:])
            if len(later) == 0:
                return False
            date += later[0] + self.limits[0, 2]
        return True

    def size(self) -> int:
        """Return the number of sets of dates in the windows, summed over the entities."""
        slack, times = np.unique(Window(*self.limits.T).slack(self.n_breaks), return_counts=True)
        pairs = zip(slack.tolist(), times.tolist(), strict=True)
        total = sum(comb(room + self.n_breaks, self.n_breaks) * n for room, n in pairs if room >= 0)
        return total * (self.n_entities if self.calendar else 1)

    def minimise(self, design: BreakDesign, y: Floats) -> Ints:
        """Return the dates (N, n_breaks) that minimise the SSR of ``y`` (N, T) on the ``design``.

        The SSR is that of least squares, even if the design has instruments.
        """
        q = design.switching.shape[1]
        limits = _with_skip(self.limits, differenced=design.differenced)
        data = np.concatenate([design.switching, design.shared, y[:, None]], axis=1)
        if self.n_breaks == 1:
            dates = self.limits[:, :1].copy()
            if self.calendar is None:
                one_break_each(data, q, limits, dates)
            else:
                problem = self._grouped(data)[0], q, np.empty((len(data), 0, 0)), limits[0]
                branch_and_bound(*problem, self.allowed, np.empty((0, 0)), np.inf, dates[0])
            return self._by_entity(dates)

        by_number = np.zeros((len(limits), self.n_breaks + 1, self.n_breaks), dtype=np.int64)
        if self.calendar is None and design.shared.shape[1] == 0:
            partitions(data, limits, np.empty(by_number.shape[:2]), by_number)
            return by_number[:, -1].copy()

        # The recursion without multipliers gives a first solution. Its SSR is the one to beat.
        groups = self._grouped(data)
        no_scores = np.empty((groups.shape[1], 0, 0))
        plain_bounds = [
            lower_bounds(group, q, no_scores, limits[g], self.allowed, by_number[g])
            for g, group in enumerate(groups)
        ]
        dates = by_number[:, -1].copy()
        errors = replace(design, instruments=None).fit(y, self._by_entity(dates)).residuals
        ceilings = sum_of_squares(errors).reshape(len(groups), -1).sum(axis=1) * (1 + 1e-9)
        products = np.pad(self._grouped(design.shared * errors[:, None]), [(0, 0)] * 3 + [(1, 0)])
        for g, group in enumerate(groups):
            scores = products[g].cumsum(axis=2)
            bounds = lower_bounds(group, q, scores, limits[g], self.allowed, by_number[g])
            if bounds[-1, 0] < plain_bounds[g][-1, 0]:  # Very short regimes can loosen the bound.
                scores, bounds = no_scores, plain_bounds[g]
            problem = group, q, scores, limits[g]
            branch_and_bound(*problem, self.allowed, bounds, ceilings[g], dates[g])
        return self._by_entity(dates)

    def minimise_function(self, objective: Callable[[Bools, Ints], Floats]) -> Ints:
        """Return the dates (N, n_breaks) that minimise a positive criterion, by trying them all.

        ``objective(entities, dates)`` takes a mask (N,) that selects n entities and their dates
        (n, n_breaks), and returns their criteria (n,). Common dates minimise the sum.
        """
        lowest = np.full(len(self.limits), np.inf)
        best = self.limits[:, :1] + self.limits[:, 2:] * np.arange(self.n_breaks)
        everyone = np.ones(self.n_entities, dtype=bool)
        for dates, admits in self._candidates():
            values = np.full(len(lowest), np.inf)
            if self.calendar is None:
                values[admits] = objective(admits, np.tile(dates, (admits.sum(), 1)))
            else:
                values[0] = objective(everyone, self.own_dates[:, dates]).sum()
            better = values < lowest * (1 - 1e-12)
            lowest[better] = values[better]
            best[better] = dates
        return self._by_entity(best)

    def _candidates(self) -> Iterator[tuple[Ints, Bools]]:
        """Yield each set of dates that some group admits, and a mask of the groups that do."""
        first, last, distance = self.limits.T
        spacing = (distance.min() - 1) * np.arange(self.n_breaks)
        for chosen in combinations(range(first.min(), last.max() - spacing[-1] + 1), self.n_breaks):
            dates = spacing + chosen
            closest = np.diff(dates).min() if self.n_breaks > 1 else np.inf
            admits = (first <= dates[0]) & (dates[-1] <= last) & (distance <= closest)
            if admits.any() and self.allowed[dates].all():
                yield dates, admits

    def _grouped(self, columns: Floats) -> Floats:
        """Arrange ``columns`` (N, M, T) by group: as (N, 1, M, T), or as (1, N, M, periods)."""
        if self.calendar is None:
            return columns[:, None]
        grouped = np.empty((1, *columns.shape[:2], len(self.calendar.periods)))
        for j in range(columns.shape[1]):
            grouped[0, :, j] = self.calendar.spread(columns[:, j])
        return grouped

    def _by_entity(self, dates: Ints) -> Ints:
        """Convert the groups' ``dates`` to each entity's numbers of observations before them."""
        return dates if self.calendar is None else np.ascontiguousarray(self.own_dates[:, dates[0]])


def best_partitions(
    terms: Floats, errors: Floats, window: Window, max_breaks: int
) -> tuple[Floats, Ints]:
    """Return Bai and Perron's (2003) SSRs and dates, for 0 to m = ``max_breaks`` breaks.

    The regression is in levels, and all its ``terms`` (N, q, T) switch. ``errors`` (N, T) are its
    residuals without a break. The SSRs are (N, m + 1), and infinite where the breaks do not fit.
    The dates are (N, m + 1, m).
    """
    ssr = np.empty((len(errors), max_breaks + 1))
    ssr[:, 0], dates = sum_of_squares(errors), np.zeros((*ssr.shape, max_breaks), dtype=np.int64)
    data = np.concatenate([terms, errors[:, None]], axis=1)
    partitions(data, _with_skip(np.column_stack(window), differenced=False), ssr, dates)
    return ssr, dates


def _with_skip(limits: Ints, *, differenced: bool) -> Ints:
    """Append to ``limits`` (groups, 3) the number of rows that a break removes."""
    return np.column_stack([limits, np.full(len(limits), int(differenced))])
