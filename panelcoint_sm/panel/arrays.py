"""A validated panel as plain arrays, the form in which every method receives it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from panelcoint_sm._typing import Bools, Floats, Ints

# The deterministic terms for each value of the option trend.
TERMS = {"n": (), "c": ("const",), "ct": ("const", "trend")}


class Calendar:
    """Moves values between the padded layout and a layout with one column for each period.

    In the padded layout (N, T) each entity starts in column 0. In the calendar layout (N, S) a
    column is one of the S periods in which some entity is observed.

    Parameters
    ----------
    period : (N, T) array
        The period of each value, and -1 on padding.

    Attributes
    ----------
    unpadded : (N, T) array
        True where the padded layout holds an observation.
    observed : (N, S) array
        True where the calendar layout holds an observation.
    periods : (S,) array
        The period of each column of the calendar layout.
    balanced : bool
        Whether all entities have the same periods and no padding, so that the layouts coincide.
    """

    def __init__(self, period: Ints) -> None:
        self.unpadded: Bools = period >= 0
        self.balanced = bool(self.unpadded[0].all() and (period == period[0]).all())
        self.periods: Ints = period[0].copy()
        self.observed: Bools = self.unpadded
        if not self.balanced:
            self.periods = np.flatnonzero(np.bincount(period[self.unpadded]))
            self.observed = np.zeros((len(period), len(self.periods)), dtype=bool)
            columns = np.searchsorted(self.periods, period[self.unpadded])
            self.observed[np.nonzero(self.unpadded)[0], columns] = True

    def spread(self, values: Floats) -> Floats:
        """Return padded values (..., N, T) by period (..., N, S), zero where an entity is absent.

        For a balanced panel, this and `gather` return ``values`` itself and not a copy.
        """
        return values if self.balanced else _take_cells(values, self._unpadded_cells, self.observed)

    def gather(self, values: Floats) -> Floats:
        """Undo `spread`: return values by period (..., N, S) in the padded layout (..., N, T)."""
        return values if self.balanced else _take_cells(values, self._observed_cells, self.unpadded)

    def demean(self, values: Floats) -> Floats:
        """Subtract from values (..., N, T) the mean over the entities observed in each period."""
        by_period = self.spread(values)
        return self.gather(
            by_period - by_period.sum(axis=-2, keepdims=True) / self.observed.sum(axis=0)
        )

    @cached_property
    def _unpadded_cells(self) -> Ints:
        return _source_positions(self.unpadded, self.observed)

    @cached_property
    def _observed_cells(self) -> Ints:
        return _source_positions(self.observed, self.unpadded)


def _source_positions(source: Bools, target: Bools) -> Ints:
    """Return, for each cell of ``target``, the flat position of its value in ``source``.

    Both are masks of the observations. An empty cell points to its entity's first value.
    """
    first = np.arange(len(source)) * source.shape[1] + source.argmax(axis=1)
    positions = np.repeat(first[:, None], target.shape[1], axis=1)
    positions[target] = np.flatnonzero(source)
    return positions


def _take_cells(values: Floats, positions: Ints, target: Bools) -> Floats:
    flat = values.reshape(*values.shape[:-2], values.shape[-2] * values.shape[-1])
    return np.where(target, flat.take(positions, axis=-1), 0.0)


@dataclass(frozen=True)
class PanelArrays:
    """Each entity's observations start in column 0 and are followed by zeros.

    Zeros add nothing to a sum of products, so least squares needs no special case for
    entities of different lengths.

    Attributes
    ----------
    y : (N, T) array
    x : (N, K, T) array
    period : (N, T) array
        The position of each observation among the panel's time labels, and -1 on padding.
    """

    y: Floats
    x: Floats
    period: Ints

    @classmethod
    def from_grid(cls, y: Floats, x: Floats) -> PanelArrays:
        """Build the arrays from y (N, S) and x (N, K, S), which have a column for each period.

        An entity is absent where y is NaN.
        """
        present = ~np.isnan(y)
        observed = np.arange(present.sum(axis=1).max()) < present.sum(axis=1)[:, None]
        arrays = cls(
            np.zeros(observed.shape),
            np.zeros((*x.shape[:2], observed.shape[1])),
            np.full(observed.shape, -1),
        )
        arrays.y[observed] = y[present]
        arrays.period[observed] = np.nonzero(present)[1]
        for k in range(x.shape[1]):
            arrays.x[:, k][observed] = x[:, k][present]
        return arrays

    @cached_property
    def observed(self) -> Bools:
        """The mask (N, T) that is True for observations and False on padding."""
        return self.period >= 0

    @cached_property
    def nobs(self) -> Ints:
        """The number of observations (N,) of each entity."""
        return self.observed.sum(axis=1, dtype=np.int64)

    @cached_property
    def padded(self) -> bool:
        """Whether any entity has fewer than T observations."""
        return not self.observed.all()

    @cached_property
    def calendar(self) -> Calendar:
        """The `Calendar` of the levels."""
        return Calendar(self.period)

    @cached_property
    def difference_calendar(self) -> Calendar:
        """The calendar of first differences, each dated by its later period."""
        return Calendar(self.period[:, 1:])

    def difference(self, values: Floats) -> Floats:
        """Return the first differences (..., T - 1) of (N, T) or (N, K, T) values, zero-padded."""
        differences = values[..., 1:] - values[..., :-1]
        keep = self.observed[:, 1:]
        if self.padded:
            differences *= keep if values.ndim == 2 else keep[:, None]
        return differences

    def mean_level(self, values: Floats) -> Floats:
        """Return the cumulated cross-section mean differences of (N, T) or (N, K, T) values.

        The result has the shape of ``values``. It is zero in each entity's first period, and then
        m_it = m_i,t-1 + mean_j(dv_jt), over the entities j that have a difference in period t.
        Unlike the mean of the levels, it does not jump when an entity enters or leaves.
        """
        calendar = self.difference_calendar
        differences = np.moveaxis(self.difference(values), 0, -2)
        levels = np.zeros((*differences.shape[:-1], values.shape[-1]))
        levels[..., 1:] = (differences - calendar.demean(differences)).cumsum(axis=-1)
        return np.moveaxis(levels * self.observed, -2, 0)

    def differenced(self) -> PanelArrays:
        """Return the arrays of dy (N, T - 1) and dx (N, K, T - 1), dated by the later period."""
        return PanelArrays(
            self.difference(self.y), self.difference(self.x), self.period[:, 1:].copy()
        )

    def deterministic(self, trend: str) -> Floats:
        """Return the deterministic terms (N, P, T) of ``trend``, which is "n", "c" or "ct".

        They are none, a constant, or a constant and t = 1, ..., T_i, and are zero on padding.
        """
        powers = np.arange(1.0, self.y.shape[1] + 1) ** np.arange(len(TERMS[trend]))[:, None]
        return powers * self.observed[:, None]

    def detrended_x(self, trend: str) -> Floats:
        """Return the residuals (N, K, T) of each entity's x on the terms of ``trend``."""
        x = self.x
        t = self.deterministic("ct")
        t[:, 1] = (t[:, 1] - (self.nobs[:, None] + 1) / 2) * self.observed  # Centre the trend.
        for j in range(len(TERMS[trend])):
            column = t[:, j, None]
            slopes = (x * column).sum(axis=2) / (column**2).sum(axis=2)
            x = x - column * slopes[:, :, None]
        return x

    def repeated(self, copies: int) -> PanelArrays:
        """Return the panel stacked ``copies`` times, as one panel of copies * N entities."""
        rows = np.tile(np.arange(len(self.y)), copies)
        return PanelArrays(self.y[rows], self.x[rows], self.period[rows])

    def take(self, entities: Bools) -> PanelArrays:
        """Return the entities in the mask (N,), with T cut to the longest of them."""
        width = self.nobs[entities].max()
        return PanelArrays(
            self.y[entities, :width], self.x[entities, :, :width], self.period[entities, :width]
        )

    def shorten(self, head: int, tail: int) -> PanelArrays:
        """Return the arrays without each entity's first ``head`` and last ``tail`` observations."""
        if head == tail == 0:
            return self
        stop = self.y.shape[1] - tail
        keep = self.observed[:, head + tail :]
        return PanelArrays(
            self.y[:, head:stop] * keep,
            self.x[:, :, head:stop] * keep[:, None],
            np.where(keep, self.period[:, head:stop], -1),
        )

    def shifted_changes(self, shifts: range, head: int, tail: int) -> Floats:
        """Return the leads and lags dx_{t-j}, for j in ``shifts``, on ``shorten(head, tail)``.

        The shape is (N, len(shifts) * K, T - head - tail), with K columns for each j in turn. A
        negative j is a lead. Each j must satisfy -tail <= j < head.
        """
        dx = self.difference(self.x)
        stop = dx.shape[2] - tail
        keep = self.observed[:, None, head + tail :]
        blocks = [dx[:, :, head - 1 - j : stop - j] * keep for j in shifts]
        return np.concatenate([np.empty((len(keep), 0, keep.shape[2])), *blocks], axis=1)

    def without_time_effects(self) -> PanelArrays:
        """Return the arrays with each period's cross-section mean subtracted from y and x."""
        x = np.empty_like(self.x)
        for k in range(x.shape[1]):
            x[:, k] = self.calendar.demean(self.x[:, k])
        return replace(self, y=self.calendar.demean(self.y), x=x)
