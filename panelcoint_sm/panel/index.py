"""Find the entity and the period of each row of the user's frame."""

from __future__ import annotations

import sys
from collections.abc import Hashable
from dataclasses import dataclass
from difflib import get_close_matches

import numpy as np
import pandas as pd

from panelcoint_sm._text import label, listing
from panelcoint_sm._typing import Ints
from panelcoint_sm.exceptions import PanelDataError, SpecificationError
from panelcoint_sm.panel.data_warnings import lookalike_entities
from panelcoint_sm.panel.roles import looks_like_time, named_as_entity, named_as_time
from panelcoint_sm.panel.time import TimeAxis

# Limits on entities times periods. The second applies if under a tenth of the cells have a row.
_MAX_CELLS, _MAX_SPARSE_CELLS = 200_000_000, 10_000_000


def as_frame(data: pd.DataFrame) -> pd.DataFrame:
    """Return the DataFrame behind ``data``, and refuse other types and empty frames."""
    # If linearmodels has not been imported, nothing can be its PanelData.
    module = sys.modules.get("linearmodels.panel.data")
    if module is not None and isinstance(data, module.PanelData):
        data = data.dataframe
    if not isinstance(data, pd.DataFrame):
        raise PanelDataError(
            f"data must be a DataFrame or a linearmodels PanelData, not {type(data).__name__}. "
            "For Series and arrays use from_arrays."
        )
    if len(data) == 0:
        raise PanelDataError("data has no rows.")
    return data


def column(frame: pd.DataFrame, name: Hashable) -> pd.Series | None:
    """Return the column, or else the index level, of this name, or None if there is neither."""
    if name in frame.columns:
        if isinstance(values := frame[name], pd.DataFrame):
            raise PanelDataError(f"data has several columns named {name!r}. Rename or drop one.")
        return values
    if name is not None and name in frame.index.names:
        return frame.index.get_level_values(name).to_series(index=frame.index)
    return None


def suggest_column(frame: pd.DataFrame, name: object) -> str:
    """Return a sentence for an error that suggests a column like ``name``, or lists the columns."""
    names = {str(known).lower(): str(known) for known in [*frame.columns, *frame.index.names]}
    wanted = str(name).lower()
    # A long name, such as the World Bank's, is also near to its own beginning.
    if close := get_close_matches(wanted, names, n=1) or [n for n in names if n.startswith(wanted)]:
        return f"Did you mean {names[close[0]]!r}?"
    return f"The columns are {listing(frame.columns, most=10)}."


@dataclass(frozen=True)
class RowIndex:
    """The entity and the period of each row of a frame.

    Attributes
    ----------
    entities, time
        The distinct labels, sorted.
    entity, period : (rows,) array
        Each row's position in ``entities`` and in ``time``.
    order : (rows,) array
        The permutation that sorts the rows by entity and period.
    notes
        Cautions about the labels.
    """

    entities: pd.Index
    time: TimeAxis
    entity: Ints
    period: Ints
    order: Ints
    notes: list[str]

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, entity: Hashable, time: Hashable) -> RowIndex:
        """Index the rows by the columns ``entity`` and ``time``, or by the index where None.

        Raises `PanelDataError` for missing labels, duplicate rows, or swapped index levels.
        """
        (entity_codes, entities), (time_codes, times) = _keys(frame, entity, time)
        for kind, codes in (("entity", entity_codes), ("time", time_codes)):
            if (codes < 0).any():
                row = int(np.argmax(codes < 0))
                raise PanelDataError(
                    f"Row {row} of data ({label(frame.index[row])}) has no {kind} label. "
                    'Fill it in or drop the row. (pandas reads the text "NA" as missing unless '
                    "keep_default_na=False.)"
                )
        if entity is None and time is None:
            _refuse_swapped(entities, times)
        _refuse_huge_grid(len(entities), len(times), len(frame))
        axis, positions = TimeAxis.from_labels(times)
        entities, ranks = _sorted(entities)
        entity_codes = ranks[entity_codes]
        time_codes = positions[time_codes]
        cells = entity_codes * len(times) + time_codes
        rows = cls(
            entities, axis, entity_codes, time_codes, np.argsort(cells, kind="stable"), axis.notes()
        )
        repeated = rows.order[1:][np.diff(cells[rows.order]) == 0]
        if len(repeated):
            raise PanelDataError(
                f"There are duplicate rows for {rows.describe(repeated[0])} "
                f"({len(repeated):,} extra in all). Keep one row for each entity and period, "
                "and check that entity= and time= name the right columns."
            )
        rows.notes.extend(lookalike_entities(entities, entity_codes, time_codes))
        return rows

    def describe(self, row: int) -> str:
        """Return "entity ... in period ..." for the row at this position."""
        period = self.time.labels[self.period[row]]
        return f"entity {label(self.entities[self.entity[row]])} in period {label(period)}"

    def earlier(self, lag: int, skip_holes: bool) -> Ints:
        """Return the position (rows,) of the same entity's row ``lag`` periods before, or -1.

        With ``skip_holes``, the lag counts the entity's rows instead of periods.
        """
        n = len(self.order)
        entity = self.entity[self.order]
        ticks = np.arange(n) if skip_holes else self.time.ticks[self.period[self.order]]
        cells = pd.MultiIndex.from_arrays([entity, ticks])
        found = cells.get_indexer(pd.MultiIndex.from_arrays([entity, ticks - lag]))
        source = np.empty(n, dtype=np.int64)
        source[self.order] = np.where(found >= 0, self.order[found], -1)
        return source


def _keys(frame: pd.DataFrame, entity: Hashable, time: Hashable) -> list[tuple[Ints, pd.Index]]:
    """Return the codes (rows,) and the distinct labels of the entities, then of the periods."""
    index = frame.index
    keys = {"entity": entity, "time": time}
    if entity is not None and entity == time:
        raise SpecificationError(f"entity= and time= both name {entity!r}. They must differ.")
    found: dict[str, int | pd.Index] = {}
    for option, name in keys.items():
        if name is not None:
            values = column(frame, name) if isinstance(name, Hashable) else None
            if values is None:
                raise SpecificationError(
                    f"{option}={name!r} is not a column of data. {suggest_column(frame, name)}"
                )
            found[option] = pd.Index(values, name=name, tupleize_cols=False)

    # What is not named comes from the index, unless that merely numbers the rows.
    numbering = index.nlevels == 1 and index.name is None and index.dtype.kind in "iu"
    spare = [
        level
        for level, name in enumerate(index.names)
        if not numbering and (name is None or name not in (entity, time))
    ]
    unnamed = [option for option in keys if option not in found]
    if len(spare) == len(unnamed):
        found.update(zip(unnamed, spare, strict=True))
    elif entity is None and len(spare) == len(unnamed) - 1:  # A single time series.
        found["time"] = spare[0] if spare else found["time"]
        found["entity"] = pd.Index(["series"], name="entity").repeat(len(index))
        if len(_factorized(index, found["time"])[1]) < len(index):
            found = {}
    if len(found) < 2:
        raise PanelDataError(
            "data needs a MultiIndex with the two levels (entity, time), or entity= and time= "
            "naming its columns, as in entity='country', time='year'."
        )
    return [_factorized(index, found[option]) for option in keys]


def _factorized(index: pd.Index, key: int | pd.Index) -> tuple[Ints, pd.Index]:
    """Return the codes and the distinct labels of ``key``: labels, or a level of ``index``."""
    if isinstance(key, int) and isinstance(index, pd.MultiIndex) and index.codes[key].min() >= 0:
        codes, used = pd.factorize(index.codes[key])
        return codes, index.levels[key][used]
    values = index.get_level_values(key) if isinstance(key, int) else key
    codes, labels = values.factorize()
    return codes, labels.rename(values.name)


def _refuse_huge_grid(n_entities: int, n_periods: int, n_rows: int) -> None:
    cells = n_entities * n_periods
    limit = _MAX_SPARSE_CELLS if cells > 10 * n_rows else _MAX_CELLS
    if cells > limit:
        raise PanelDataError(
            f"The index is too {'sparse' if limit < _MAX_CELLS else 'large'}: {n_entities:,} "
            f"entities by {n_periods:,} periods is a grid of {cells:,} cells for {n_rows:,} rows, "
            f"and the limit is {limit:,}. Check that entity= and time= name the right columns, and "
            "that the entities share their time labels (months, say, and not time stamps)."
        )


def _refuse_swapped(first: pd.Index, second: pd.Index) -> None:
    def resemblance_to_time(level: pd.Index) -> tuple[bool, bool, bool, bool]:
        return (
            isinstance(level, pd.DatetimeIndex | pd.PeriodIndex),
            named_as_time(level.name),
            not named_as_entity(level.name),
            len(level) > 1 and looks_like_time(level),
        )

    if resemblance_to_time(first) > resemblance_to_time(second):
        raise PanelDataError(
            f"The index looks like (time, entity): its first level holds {listing(first, most=3)}. "
            "Use data.swaplevel(), or name the levels with entity= and time=."
        )


def _sorted(labels: pd.Index) -> tuple[pd.Index, Ints]:
    """Return the sorted labels, and the new position of each. Mixed types sort by their repr."""
    if isinstance(labels, pd.CategoricalIndex):
        labels = labels.astype(labels.categories.dtype)
    try:
        order = labels.argsort()
    except TypeError:
        order = labels.map(repr).argsort()
    return labels[order], np.argsort(order)
