"""`Panel`: the validated arrays of a formula and a frame, with the labels for results."""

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

_TOLERANCE = 1e-6  # First differences count as equal within this share of the largest.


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
        """Evaluate ``formula`` on ``data``, and return the rows that have every variable.

        Parameters
        ----------
        formula, data
            A patsy formula, and a long frame or a linearmodels PanelData.
        entity, time
            The names of the key columns, or None to take them from the index.
        gaps : {"raise", "drop_entity", "longest_run", "ignore"}
            What to do with an entity that lacks a period between its first and its last.
        one_variable
            Whether the method tests a single series. See `evaluate_formula`.
        """
        _checks.choice("gaps", gaps, get_args(Gaps))
        frame = as_frame(data)
        rows = RowIndex.from_frame(frame, entity, time)
        names, values, formula_notes = evaluate_formula(
            formula, frame, rows, skip_holes=gaps == "ignore", one_variable=one_variable
        )
        used = rows.order[~np.isnan(values).take(rows.order, axis=1).any(axis=0)]
        if len(used) == 0:
            raise PanelDataError(f"No row of data has a value for all of {listing(names)}.")

        holes = _holes(rows, used)
        problems = {i: f"has a hole: it lacks {where}" for i, where in holes.items()}
        dropped = []
        notes = [*rows.notes, *formula_notes]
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
        """Return a sentence that gives the first entity's problem and names the others.

        ``problems`` maps an entity's position to a phrase such as "has a hole".
        """
        return _first_problem(self.entities, problems)

    def without(self, problems: Mapping[int, str]) -> Panel:
        """Return the panel without the entities in ``problems``, which maps position to reason."""
        if not problems:
            return self
        if len(problems) == len(self.entities):
            raise PanelDataError(f"No entity is left to test. {self.describe(problems)}")
        keep = ~np.isin(np.arange(len(self.entities)), list(problems))
        arrays = self.arrays.take(keep)
        return replace(
            self,
            arrays=arrays,
            entities=self.entities[keep],
            row=self.row[keep, : arrays.y.shape[1]],
            dropped=(*self.dropped, *((self.entities[i], why) for i, why in problems.items())),
        )

    def variable(self, number: int) -> Panel:
        """Return a panel of only the dependent variable (0) or one regressor (1, 2, ...)."""
        y = self.arrays.x[:, number - 1].copy() if number else self.arrays.y
        arrays = PanelArrays(y, self.arrays.x[:, :0], self.arrays.period)
        name = [self.endog_name, *self.exog_names][number]
        return replace(self, arrays=arrays, endog_name=name, exog_names=[])

    def as_one_series(self) -> Panel | None:
        """Return a panel of only the longest entity if y is common to all, and else None.

        y counts as common if dy_it equals its cross-section mean in every period, and at least two
        entities overlap.
        """
        arrays = self.arrays
        calendar = arrays.difference_calendar
        if (calendar.observed.sum(axis=0) < 2).all():
            return None
        dy = arrays.difference(arrays.y)
        if np.abs(calendar.demean(dy)).max() > _TOLERANCE * np.abs(dy).max():
            return None
        keep = np.arange(len(self.entities)) == arrays.nobs.argmax()
        return replace(
            self, arrays=arrays.take(keep), entities=self.entities[keep], row=self.row[keep]
        )

    def differenced(self) -> Panel:
        """Return the panel with every variable in first differences, named diff(...)."""
        endog, *exog = (f"diff({name})" for name in (self.endog_name, *self.exog_names))
        arrays = self.arrays.differenced()
        return replace(self, arrays=arrays, endog_name=endog, exog_names=exog, row=self.row[:, 1:])

    def on_index(self, values: Floats, sample: PanelArrays, name: str) -> pd.Series:
        """Return ``values`` as a Series on the user's index, NaN in rows outside ``sample``.

        ``sample`` is this panel's arrays, perhaps cut by `PanelArrays.shorten`, and ``values`` has
        the shape (N, T) of ``sample.y``.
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


def _adjacency(rows: RowIndex, used: Ints) -> tuple[Bools, Bools]:
    """Return whether each pair of adjacent rows shares an entity, and is one period apart."""
    return np.diff(rows.entity[used]) == 0, np.diff(rows.time.ticks[rows.period[used]]) == 1


def _holes(rows: RowIndex, used: Ints) -> dict[int, str]:
    """Describe the first hole of each entity that has one, by the entity's position."""
    same_entity, consecutive = _adjacency(rows, used)
    jumps = np.flatnonzero(same_entity & ~consecutive)
    entities, first = np.unique(rows.entity[used[jumps]], return_index=True)
    return {
        int(i): rows.time.describe_hole(*rows.period[used[jump : jump + 2]])
        for i, jump in zip(entities, jumps[first], strict=True)
    }


def _longest_runs(rows: RowIndex, used: Ints) -> Ints:
    """Return the rows of each entity's longest run of periods. The latest run wins a tie."""
    same_entity, consecutive = _adjacency(rows, used)
    starts = np.append(True, ~(same_entity & consecutive))
    run = starts.cumsum() - 1
    run_entity = rows.entity[used[starts]]
    ranked = np.lexsort((np.bincount(run), run_entity))
    longest = ranked[np.append(np.diff(run_entity[ranked]) != 0, True)]
    return used[np.isin(run, longest)]
