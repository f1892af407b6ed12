"""A validated panel as plain arrays, the form in which every method receives it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from panelcoint_sm._typing import Bools, Floats, Ints

TERMS = {"n": (), "c": ("const",), "ct": ("const", "trend")}  # Of each value of the option trend.


class Calendar:
    """Moves values between each entity's own time axis and the periods of the whole panel.

    Parameters
    ----------
    period : (N, T) array
        The period of each value, and -1 on padding.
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
        """Give each period a column of (..., N, T) values, with zeros where an entity is absent."""
        return values if self.balanced else _taken(values, self._unpadded_cells, self.observed)

    def gather(self, values: Floats) -> Floats:
        """Undo `spread`."""
        return values if self.balanced else _taken(values, self._observed_cells, self.unpadded)

    def demean(self, values: Floats) -> Floats:
        """Subtract from each value the mean of the entities present in its period."""
        by_period = self.spread(values)
        return self.gather(
            by_period - by_period.sum(axis=-2, keepdims=True) / self.observed.sum(axis=0)
        )

    @cached_property
    def _unpadded_cells(self) -> Ints:
        return _sources(self.unpadded, self.observed)

    @cached_property
    def _observed_cells(self) -> Ints:
        return _sources(self.observed, self.unpadded)


def _sources(source: Bools, target: Bools) -> Ints:
    """For each cell of the target, the flat position of its value, or of its entity's first."""
    first = np.arange(len(source)) * source.shape[1] + source.argmax(axis=1)
    positions = np.repeat(first[:, None], target.shape[1], axis=1)
    positions[target] = np.flatnonzero(source)
    return positions


def _taken(values: Floats, positions: Ints, target: Bools) -> Floats:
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
        """From arrays with a column for each period, and NaN in y where an entity is absent."""
        present = ~np.isnan(y)
        own = np.arange(present.sum(axis=1).max()) < present.sum(axis=1)[:, None]
        arrays = cls(
            np.zeros(own.shape), np.zeros((*x.shape[:2], own.shape[1])), np.full(own.shape, -1)
        )
        arrays.y[own] = y[present]
        arrays.period[own] = np.nonzero(present)[1]
        for k in range(x.shape[1]):
            arrays.x[:, k][own] = x[:, k][present]
        return arrays

    @cached_property
    def observed(self) -> Bools:
        return self.period >= 0

    @cached_property
    def nobs(self) -> Ints:
        return self.observed.sum(axis=1, dtype=np.int64)

    @cached_property
    def padded(self) -> bool:
        return not self.observed.all()

    @cached_property
    def calendar(self) -> Calendar:
        return Calendar(self.period)

    @cached_property
    def difference_calendar(self) -> Calendar:
        """The calendar of first differences, each dated by its later period."""
        return Calendar(self.period[:, 1:])

    def difference(self, values: Floats) -> Floats:
        """First differences of an (N, T) or (N, K, T) array, with zeros on the padding."""
        changes = values[..., 1:] - values[..., :-1]
        keep = self.observed[:, 1:]
        if self.padded:
            changes *= keep if values.ndim == 2 else keep[:, None]
        return changes

    def mean_level(self, values: Floats) -> Floats:
        """The cross-section mean of (N, T) or (N, K, T) values, from zero at each entity's start.

        It is cumulated from the mean changes, so it does not jump when an entity enters or leaves.
        """
        calendar = self.difference_calendar
        changes = np.moveaxis(self.difference(values), 0, -2)
        levels = np.zeros((*changes.shape[:-1], values.shape[-1]))
        levels[..., 1:] = (changes - calendar.demean(changes)).cumsum(axis=-1)
        return np.moveaxis(levels * self.observed, -2, 0)

    def differenced(self) -> PanelArrays:
        return PanelArrays(
            self.difference(self.y), self.difference(self.x), self.period[:, 1:].copy()
        )

    def deterministic(self, trend: str) -> Floats:
        """The columns (N, P, T) of "n", "c" or "ct": the constant, and the trend from 1."""
        powers = np.arange(1.0, self.y.shape[1] + 1) ** np.arange(len(TERMS[trend]))[:, None]
        return powers * self.observed[:, None]

    def detrended_x(self, trend: str) -> Floats:
        """x less its least-squares fit on `deterministic`."""
        x = self.x
        t = self.deterministic("ct")
        t[:, 1] = (t[:, 1] - (self.nobs[:, None] + 1) / 2) * self.observed  # Now orthogonal.
        for j in range(len(TERMS[trend])):
            column = t[:, j, None]
            slopes = (x * column).sum(axis=2) / (column**2).sum(axis=2)
            x = x - column * slopes[:, :, None]
        return x

    def repeated(self, copies: int) -> PanelArrays:
        """The panel several times over, as one with more entities."""
        rows = np.tile(np.arange(len(self.y)), copies)
        return PanelArrays(self.y[rows], self.x[rows], self.period[rows])

    def take(self, entities: Bools) -> PanelArrays:
        """Some of the entities."""
        width = self.nobs[entities].max()
        return PanelArrays(
            self.y[entities, :width], self.x[entities, :, :width], self.period[entities, :width]
        )

    def shorten(self, head: int, tail: int) -> PanelArrays:
        """Without each entity's first ``head`` and last ``tail`` observations."""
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
        """The change in x at t - j for each j in ``shifts``, on ``shorten(head, tail)``."""
        changes = self.difference(self.x)
        stop = changes.shape[2] - tail
        keep = self.observed[:, None, head + tail :]
        blocks = [changes[:, :, head - 1 - j : stop - j] * keep for j in shifts]
        return np.concatenate([np.empty((len(keep), 0, keep.shape[2])), *blocks], axis=1)

    def without_time_effects(self) -> PanelArrays:
        """With each period's cross-section mean subtracted from every variable."""
        x = np.empty_like(self.x)
        for k in range(x.shape[1]):
            x[:, k] = self.calendar.demean(self.x[:, k])
        return replace(self, y=self.calendar.demean(self.y), x=x)
