"""A regression with structural breaks: its fit, and its best dates.

A break at b makes the dummy one for t > b, with t counted from one: b is the number of
observations before the break. Dates are (N, breaks) integers, with 0 for "no further break".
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

_DATE_PARAMETERS = 3  # What an estimated date costs in an information criterion.


@dataclass(frozen=True)
class BreakDesign:
    """The regressors, each block (N, columns, T), or T - 1 in differences.

    Attributes
    ----------
    switching
        Columns with a coefficient for each regime.
    shared
        Columns with one coefficient.
    instruments
        If given, the fit is two-stage least squares on these.
    differenced
        Whether each break also has a dummy for the change that straddles it.
    """

    switching: Floats
    shared: Floats
    instruments: BreakDesign | None = None
    differenced: bool = True

    def take(self, entities: Bools | Ints) -> BreakDesign:
        instruments = self.instruments.take(entities) if self.instruments else None
        blocks = self.switching[entities], self.shared[entities]
        return BreakDesign(*blocks, instruments, self.differenced)

    def repeated(self, copies: int) -> BreakDesign:
        return self.take(np.tile(np.arange(len(self.shared)), copies))

    def columns(self, dates: Ints) -> Floats:
        """The switching columns regime by regime, then the shared ones."""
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
        """`columns`, and each break's differenced dummy, which `fit` allows for without."""
        dummies = np.arange(1, self.shared.shape[2] + 1) == dates[:, :, None]
        return np.concatenate([self.columns(dates), dummies], axis=1)

    def fit(self, changes: Floats, dates: Ints) -> LeastSquares:
        """Regress ``changes`` on `columns`. A break's dummy leaves a residual of zero."""
        design = self.columns(dates)
        target = self._without_break_rows(changes, dates)
        if self.instruments is None:
            return least_squares(design, target)
        return two_stage_least_squares(design, self.instruments.columns(dates), target)

    def supports(self, changes: Floats, dates: Ints, nobs: Ints) -> Bools:
        """For each entity, whether BIC prefers its estimated breaks to none."""
        broken, whole = (sum_of_squares(self.fit(changes, d).residuals) for d in (dates, 0 * dates))
        each = self.switching.shape[1] + self.differenced + _DATE_PARAMETERS
        return broken * nobs ** (each * np.count_nonzero(dates, axis=1) / nobs) < whole

    def _without_break_rows(self, values: Floats, dates: Ints, copy: bool = True) -> Floats:
        entity, number = np.nonzero(dates)
        if self.differenced and len(entity):
            values = values.copy() if copy else values
            values[entity, ..., dates[entity, number] - 1] = 0
        return values


class Window(NamedTuple):
    """Each entity's first and last admissible date, and the least distance between two."""

    first: Ints
    last: Ints
    distance: Ints

    @classmethod
    def rounded(cls, nobs: Ints, trim: float, shortest: int) -> Window:
        """round(trim T) to round((1 - trim) T), halves up, and no regime below ``shortest``."""
        half = 0.5 + 1e-9  # 0.15 * 30 is a little under 4.5 in binary.
        first = np.maximum((trim * nobs + half).astype(np.int64), shortest)
        return cls(
            first, np.minimum(((1 - trim) * nobs + half).astype(np.int64), nobs - shortest), first
        )

    @classmethod
    def truncated(cls, nobs: Ints, trim: float, shortest: int) -> Window:
        """int(trim T) to int((1 - trim) T), and no regime below ``shortest``."""
        first, last = ((share * nobs + 1e-9).astype(np.int64) for share in (trim, 1 - trim))
        first = np.maximum(first, shortest)
        return cls(first, np.minimum(last, nobs - shortest), first)

    def slack(self, n_breaks: int) -> Ints:
        """How far the tightest set of dates can move; negative if it does not fit."""
        return self.last - self.first - (n_breaks - 1) * self.distance


class BreakSearch:
    """The admissible dates of a panel, and the exact search among them.

    Parameters
    ----------
    window, n_breaks
        What is admissible for each entity.
    calendar
        The calendar of the rows if all entities share their dates, else None. A common
        date minimises the total sum of squares, among those admissible for every entity.
    """

    def __init__(self, window: Window, n_breaks: int, calendar: Calendar | None = None) -> None:
        self.n_breaks = n_breaks
        self.calendar = calendar
        self.limits = np.column_stack(window)
        self.n_entities = len(self.limits)
        self.allowed = np.ones(window.last.max() + 1, dtype=bool)
        if calendar is not None:
            # Common date b is the calendar's row b - 1, and each entity's own_dates[:, b].
            present = np.pad(calendar.observed, ((0, 0), (1, 0)))
            self.own_dates = present.cumsum(axis=1, dtype=np.int64)
            inside = (self.own_dates >= window.first[:, None]) & (
                self.own_dates <= window.last[:, None]
            )
            follows_on = np.roll(present, 1, axis=1) | (self.own_dates == 1)
            self.allowed = (present & inside & follows_on).all(axis=0)
            dates = np.flatnonzero(self.allowed)
            ends = (dates[0], dates[-1]) if len(dates) else (1, 0)
            self.limits = np.array([[*ends, window.distance.max()]], dtype=np.int64)

    def repeated(self, copies: int) -> BreakSearch:
        """For this many panels as one. The dates must be each entity's own."""
        return BreakSearch(Window(*np.tile(self.limits.T, copies)), self.n_breaks)

    def is_possible(self) -> bool:
        """Whether the common dates, if any, fit in the periods that all entities share."""
        date = self.limits[0, 0]
        for _ in range(self.n_breaks if self.calendar else 0):
            later = np.flatnonzero(self.allowed[date:])
            if len(later) == 0:
                return False
            date += later[0] + self.limits[0, 2]
        return True

    def size(self) -> int:
        """The number of sets of dates, summed over the entities."""
        slack, times = np.unique(Window(*self.limits.T).slack(self.n_breaks), return_counts=True)
        pairs = zip(slack.tolist(), times.tolist(), strict=True)
        total = sum(comb(room + self.n_breaks, self.n_breaks) * n for room, n in pairs if room >= 0)
        return total * (self.n_entities if self.calendar else 1)

    def minimise(self, design: BreakDesign, changes: Floats) -> Ints:
        """The dates with the least sum of squared least-squares residuals."""
        switching = design.switching.shape[1]
        each = _with_gap(self.limits, differenced=design.differenced)
        rows = np.concatenate([design.switching, design.shared, changes[:, None]], axis=1)
        dates = self.limits[:, :1] + self.limits[:, 2:] * np.arange(self.n_breaks)
        if self.calendar is None and self.n_breaks == 1:
            one_break_each(rows, switching, each, dates)
            return dates

        if self.calendar is None and design.shared.shape[1] == 0:
            ssr = np.empty((len(rows), self.n_breaks + 1))
            by_number = np.zeros((*ssr.shape, self.n_breaks), dtype=np.int64)
            partitions(rows, each, ssr, by_number)
            return np.ascontiguousarray(by_number[:, -1])

        groups = self._grouped(rows)  # A group is the entities that share their dates.
        no_pull = np.empty((groups.shape[1], 0, 0))
        if self.n_breaks == 1:
            problem = (groups[0], switching, no_pull, each[0], self.allowed)
            branch_and_bound(*problem, np.empty((0, 0)), np.inf, dates[0])
            return self._own(dates)

        plain_bounds = []
        for group, limits, guess in zip(groups, each, dates, strict=True):
            bounds, then = self._bounds(group, switching, no_pull, limits)
            plain_bounds.append(bounds)
            date = 0
            for j in range(self.n_breaks):
                date = guess[j] = then[self.n_breaks - j, date]
        errors = replace(design, instruments=None).fit(changes, self._own(dates)).residuals
        ceilings = sum_of_squares(errors).reshape(len(groups), -1).sum(axis=1) * (1 + 1e-9)
        scores = np.pad(self._grouped(design.shared * errors[:, None]), [(0, 0)] * 3 + [(1, 0)])
        for g, (group, limits) in enumerate(zip(groups, each, strict=True)):
            pull = scores[g].cumsum(axis=2)
            bounds, _ = self._bounds(group, switching, pull, limits)
            if bounds[-1, 0] < plain_bounds[g][-1, 0]:  # As with very short regimes.
                pull = no_pull
                bounds = plain_bounds[g]
            problem = (group, switching, pull, limits, self.allowed)
            branch_and_bound(*problem, bounds, ceilings[g], dates[g])
        return self._own(dates)

    def minimise_function(self, objective: Callable[[Bools, Ints], Floats]) -> Ints:
        """The best dates for any criterion, by trying them all.

        ``objective(entities, dates)`` gives the criterion of the selected entities at their dates.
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
        return self._own(best)

    def _candidates(self) -> Iterator[tuple[Ints, Bools]]:
        """Every set of dates that some group admits, and the groups that do."""
        first, last, distance = self.limits.T
        spacing = (distance.min() - 1) * np.arange(self.n_breaks)
        for chosen in combinations(range(first.min(), last.max() - spacing[-1] + 1), self.n_breaks):
            dates = spacing + chosen
            closest = np.diff(dates).min() if self.n_breaks > 1 else np.inf
            admits = (first <= dates[0]) & (dates[-1] <= last) & (distance <= closest)
            if admits.any() and self.allowed[dates].all():
                yield dates, admits

    def _bounds(
        self, group: Floats, switching: int, pull: Floats, limits: Ints
    ) -> tuple[Floats, Ints]:
        bounds = np.full((self.n_breaks + 1, limits[1] + 1), np.inf)
        then = np.zeros(bounds.shape, dtype=np.int64)
        lower_bounds(group, switching, pull, limits, self.allowed, bounds, then)
        return bounds, then

    def _grouped(self, columns: Floats) -> Floats:
        if self.calendar is None:
            return columns[:, None]
        grouped = np.empty((1, *columns.shape[:2], len(self.calendar.periods)))
        for j in range(columns.shape[1]):
            grouped[0, :, j] = self.calendar.spread(columns[:, j])
        return grouped

    def _own(self, dates: Ints) -> Ints:
        return dates if self.calendar is None else np.ascontiguousarray(self.own_dates[:, dates[0]])


def best_partitions(
    terms: Floats, errors: Floats, window: Window, most: int
) -> tuple[Floats, Ints]:
    """Bai and Perron's (2003) dates for a regression in levels in which all ``terms`` switch.

    ``errors`` are its residuals without a break. Returns, for 0 to ``most`` breaks, the sums of
    squares (N, most + 1), infinite where the breaks do not fit, and the dates (N, most + 1, most).
    """
    ssr = np.empty((len(errors), most + 1))
    ssr[:, 0], dates = sum_of_squares(errors), np.zeros((*ssr.shape, most), dtype=np.int64)
    rows = np.concatenate([terms, errors[:, None]], axis=1)
    partitions(rows, _with_gap(np.column_stack(window), differenced=False), ssr, dates)
    return ssr, dates


def _with_gap(limits: Ints, differenced: bool) -> Ints:
    return np.column_stack([limits, np.full(len(limits), int(differenced))])
