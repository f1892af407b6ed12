"""The one class that turns a formula and a frame into validated arrays, and labels results."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np
import pandas as pd

from panelcoint_sm import _checks
from panelcoint_sm._text import counted, label, listing
from panelcoint_sm._typing import Bools, Floats, Gaps, Ints
from panelcoint_sm.exceptions import PanelDataError
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.panel.formula import evaluate_formula
from panelcoint_sm.panel.index import RowIndex, as_frame
from panelcoint_sm.panel.time import TimeAxis

_SAME = 1e-6  # Changes that differ by less than this share of the largest are the same.


@dataclass(frozen=True)
class Panel:
    """Validated arrays with their labels.

    Attributes
    ----------
    arrays
        The rows in which every variable is present. An entity may have none.
    entities, time
        The labels of the arrays' rows, and of their ``period`` values.
    endog_name, exog_names
        The variables, as the formula writes them.
    index, row : Index, (N, T) array
        The user's index, and the position in it of each observation.
    dropped
        What was left out, as (entity, reason) pairs.
    notes
        Cautions about the data.
    """

    arrays: PanelArrays
    entities: pd.Index
    time: TimeAxis
    endog_name: str
    exog_names: list[str]
    index: pd.Index
    row: Ints
    dropped: tuple[tuple[Hashable, str], ...] = ()
    notes: tuple[str, ...] = ()

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: pd.DataFrame,
        entity: Hashable,
        time: Hashable,
        gaps: Gaps,
        one_variable: bool,
    ) -> Panel:
        _checks.choice("gaps", gaps, get_args(Gaps))
        frame = as_frame(data)
        rows = RowIndex.from_frame(frame, entity, time)
        names, values, cautions = evaluate_formula(
            formula, frame, rows, skip_holes=gaps == "ignore", one_variable=one_variable
        )
        used = rows.order[~np.isnan(values).take(rows.order, axis=1).any(axis=0)]
        if len(used) == 0:
            raise PanelDataError(f"No row of data has a value for all of {listing(names)}.")

        holes = _holes(rows, used)
        problems = {i: f"has a hole: it lacks {where}" for i, where in holes.items()}
        dropped = []
        notes = [*rows.notes, *cautions]
        if holes and gaps == "raise":
            raise PanelDataError(
                f"{_first_problem(rows.entities, problems)} A row with NaN counts as missing. Fill "
                "the hole, or choose gaps='drop_entity', 'longest_run' or 'ignore'."
            )
        if holes and gaps == "ignore":
            notes.append(
                "Holes were ignored, so a difference may span several periods, in: "
                f"{listing(rows.entities[list(holes)])}."
            )
        if holes and gaps == "longest_run":
            used = _longest_runs(rows, used)
            for i in holes:
                first, last = np.searchsorted(rows.entity[used], [i, i + 1])
                ends = rows.time.labels[rows.period[used[[first, last - 1]]]]
                kept = " to ".join(map(label, ends))
                dropped.append((rows.entities[i], f"has a hole: only {kept} is used"))

        nobs = np.bincount(rows.entity[used], minlength=len(rows.entities))
        observed = np.arange(nobs.max()) < nobs[:, None]
        row = np.full(observed.shape, -1, dtype=np.int64)
        row[observed] = used
        stacked = np.where(observed, values.take(row, axis=1), 0)
        arrays = PanelArrays(
            y=np.ascontiguousarray(stacked[0]),
            x=np.ascontiguousarray(stacked[1:].transpose(1, 0, 2)),
            period=np.where(observed, rows.period[row], -1),
        )
        panel = cls(
            arrays=arrays,
            entities=rows.entities,
            time=rows.time,
            endog_name=names[0],
            exog_names=names[1:],
            index=frame.index.copy(),
            row=row,
            dropped=tuple(dropped),
            notes=tuple(notes),
        )
        return panel.without(problems) if gaps == "drop_entity" else panel

    def describe(self, problems: Mapping[int, str]) -> str:
        """A sentence on the first entity with a problem, and the names of the others."""
        return _first_problem(self.entities, problems)

    def without(self, problems: Mapping[int, str]) -> Panel:
        """Drop the entities at these positions, and record why."""
        if not problems:
            return self
        if len(problems) == len(self.entities):
            raise PanelDataError(f"No entity is left to test. {self.describe(problems)}")
        keep = np.ones(len(self.entities), dtype=bool)
        keep[list(problems)] = False
        arrays = self.arrays.take(keep)
        return replace(
            self,
            arrays=arrays,
            entities=self.entities[keep],
            row=self.row[keep, : arrays.y.shape[1]],
            dropped=(*self.dropped, *((self.entities[i], why) for i, why in problems.items())),
        )

    def variable(self, number: int) -> Panel:
        """The dependent variable (0) or a regressor (1, 2, ...) on its own."""
        y = self.arrays.x[:, number - 1].copy() if number else self.arrays.y
        arrays = PanelArrays(y, self.arrays.x[:, :0], self.arrays.period)
        name = [self.endog_name, *self.exog_names][number]
        return replace(self, arrays=arrays, endog_name=name, exog_names=[])

    def as_one_series(self) -> Panel | None:
        """If y changes alike in all of several entities, the longest of them on its own."""
        arrays = self.arrays
        calendar = self.arrays.difference_calendar
        if (calendar.observed.sum(axis=0) < 2).all():
            return None
        changes = arrays.difference(arrays.y)
        if np.abs(calendar.demean(changes)).max() > _SAME * np.abs(changes).max():
            return None
        keep = np.arange(len(self.entities)) == arrays.nobs.argmax()
        return replace(
            self, arrays=arrays.take(keep), entities=self.entities[keep], row=self.row[keep]
        )

    def differenced(self) -> Panel:
        """Every variable in first differences."""
        endog, *exog = (f"diff({name})" for name in (self.endog_name, *self.exog_names))
        arrays = self.arrays.differenced()
        return replace(self, arrays=arrays, endog_name=endog, exog_names=exog, row=self.row[:, 1:])

    def on_index(self, values: Floats, sample: PanelArrays, name: str) -> pd.Series:
        """Values on the user's index, NaN in the rows that ``sample`` does not use.

        ``sample`` is this panel's arrays, perhaps with each entity's ends cut off.
        """
        head = int(np.argmax(self.arrays.period[0] == sample.period[0, 0]))
        rows = self.row[:, head : head + values.shape[1]][sample.observed]
        column = np.full(len(self.index), np.nan)
        column[rows] = values[sample.observed]
        return pd.Series(column, index=self.index, name=name)


def _first_problem(entities: pd.Index, problems: Mapping[int, str]) -> str:
    first, *others = sorted(problems)
    sentence = f"Entity {label(entities[first])} {problems[first]}."
    if others:
        sentence += (
            f" Also affected: {counted(len(others), 'entity')} ({listing(entities[others])})."
        )
    return sentence


def _steps(rows: RowIndex, used: Ints) -> tuple[Bools, Bools]:
    """For neighbours among the sorted rows: same entity, and consecutive periods."""
    return np.diff(rows.entity[used]) == 0, np.diff(rows.time.ticks[rows.period[used]]) == 1


def _holes(rows: RowIndex, used: Ints) -> dict[int, str]:
    """The first hole of each entity that has one."""
    same_entity, consecutive = _steps(rows, used)
    jumps = np.flatnonzero(same_entity & ~consecutive)
    entities, first = np.unique(rows.entity[used[jumps]], return_index=True)
    return {
        int(i): rows.time.describe_hole(*rows.period[used[jump : jump + 2]])
        for i, jump in zip(entities, jumps[first], strict=True)
    }


def _longest_runs(rows: RowIndex, used: Ints) -> Ints:
    """The rows of each entity's longest unbroken stretch, the latest among equals."""
    same_entity, consecutive = _steps(rows, used)
    starts = np.append(True, ~(same_entity & consecutive))
    run = starts.cumsum() - 1
    owner = rows.entity[used[starts]]
    ranked = np.lexsort((np.bincount(run), owner))
    longest = ranked[np.append(np.diff(owner[ranked]) != 0, True)]
    return used[np.isin(run, longest)]
