"""Tell the rows of data from notes, totals and means."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from panelcoint_sm._text import listing
from panelcoint_sm._typing import Bools
from panelcoint_sm.panel.files import labels, names, periods
from panelcoint_sm.panel.files.keys import Keys
from panelcoint_sm.panel.files.numbers import holds_number, is_missing
from panelcoint_sm.panel.files.request import Notices
from panelcoint_sm.panel.time_labels import parse_label

_TOLERANCE = 0.005  # A difference within this share of the range over entities is rounding.
_MIN_PERIODS = 4


def _described(cells: pd.DataFrame, row: Hashable) -> str:
    first = next((cell for cell in cells.loc[row] if isinstance(cell, str) and cell), "")
    return f"{row} ({first})" if first else str(row)


def with_a_period(cells: pd.DataFrame, time: Hashable, notices: Notices) -> pd.DataFrame:
    """Return ``cells`` without the notes and summary rows, which have no period in ``time``.

    Any other row without a period stays, so that it is later reported as an error.
    """
    column = labels.filled_down(cells[time])
    unreadable = [value for value in column.unique() if not parse_label(periods.unmarked(value)[0])]
    doubtful = cells[column.isin(unreadable)]
    notes = []
    summaries = []
    for row, values in zip(doubtful.index, doubtful.to_numpy(), strict=True):
        if not any(map(holds_number, values[1:])) and not _is_entity_number(cells, values[0]):
            notes.append(row)
        elif any(map(names.is_summary, values)):
            summaries.append(row)
    if len(notes) + len(summaries) == len(cells):
        return cells
    described = [_described(cells, row) for row in summaries]
    notices.left_out("row", described, "a total or a mean has no period")
    return cells.drop([*notes, *summaries])


def _is_entity_number(cells: pd.DataFrame, first: object) -> bool:
    """Return whether a row's first cell is a number of the table, and not of a footnote."""
    return holds_number(first) and holds_number(cells.iloc[0, 0])


def without_summaries(row_labels: pd.DataFrame, with_numbers: Bools, notices: Notices) -> Bools:
    """Return the mask ``with_numbers`` (rows,) without the rows of totals and means.

    ``row_labels`` has the label columns of a table with periods in its header. A summary row has a
    label such as "Total", and lacks a label that most rows have.
    """
    if row_labels.shape[1] == 0:
        return with_numbers
    empty = row_labels.apply(labels.blank).to_numpy()
    regular = empty[with_numbers].sum(axis=0) < 0.5 * with_numbers.sum()
    summaries = np.zeros(len(row_labels), dtype=bool)
    for position in np.flatnonzero(with_numbers & empty[:, regular].any(axis=1)):
        summaries[position] = any(map(names.is_summary, row_labels.iloc[position]))
    rows = [_described(row_labels, row) for row in row_labels.index[summaries]]
    notices.left_out("row", rows, "a total or a mean is no entity")
    return with_numbers & ~summaries


def empty_series(
    row_labels: pd.DataFrame, values: pd.DataFrame, with_numbers: Bools, keys: Keys
) -> Bools:
    """Return a mask (rows,) of the series that have no data, as opposed to notes or headers.

    ``row_labels`` and ``values`` are the label columns and the period columns of a table, and
    ``with_numbers`` (rows,) marks the rows that hold a number.
    """
    columns = [*keys.entity, *keys.variable]
    if not columns:
        return np.zeros(len(row_labels), dtype=bool)
    key_cells = row_labels[columns]
    kept = ~with_numbers & ~key_cells.apply(labels.blank).any(axis=1).to_numpy()
    kept[kept] = [all(map(is_missing, row)) for row in values[kept].to_numpy()]
    key = labels.groups(key_cells, columns)
    kept &= ~np.isin(key, key[with_numbers])
    if keys.variable:
        known = [key_cells[name].isin(key_cells[name][with_numbers]) for name in columns]
        return np.asarray(kept & np.any(known, axis=0))

    for name in keys.entity:  # A second header, as in another language.
        kept[0] &= not names.is_entity(key_cells[name].iloc[0])
    # What follows an empty row after the last numbers is a note.
    last = np.flatnonzero(with_numbers)[-1]
    kept[last:] &= values.index[last:] - values.index[last] == np.arange(len(values) - last)
    return np.asarray(kept)


def without_totals(frame: pd.DataFrame, notices: Notices) -> pd.DataFrame:
    """Return an (entity, time) frame without the entities that are totals or means.

    An entity is left out if both its name and its numbers show it to be one. If only one of them
    does, it stays, and the user is told.
    """
    entities = frame.index.get_level_values(0)
    named = [entity for entity in entities.unique() if names.is_summary(entity)]
    aggregates = [entity for entity in entities.unique() if names.is_aggregate(entity)]
    numbers = frame.select_dtypes("number").astype(float)
    is_named = entities.isin(named)
    others = numbers[~is_named].groupby(level=1, sort=False)
    spread = others.max() - others.min()

    def equal(rows: pd.DataFrame, summary: pd.DataFrame) -> pd.Series:
        """Return, for each entity, whether some variable equals the summary in every period."""
        time = rows.index.get_level_values(1)
        scale = spread.reindex(time).to_numpy()
        distance = (rows - summary.reindex(time).to_numpy()).abs() / np.where(
            scale > 0, scale, np.nan
        )
        by_entity = distance.groupby(level=0, sort=False)
        return ((by_entity.max() <= _TOLERANCE) & (by_entity.count() >= _MIN_PERIODS)).any(axis=1)

    proven = []
    if named:
        summaries = map(others.agg, ("sum", "mean", "median", "std", "min", "max"))
        matches = pd.concat([equal(numbers[is_named], summary) for summary in summaries], axis=1)
        proven = [entity for entity in named if matches.loc[entity].any()]
        notices.left_out("summary row", proven, "the numbers are a total or mean of the others")
    suspects = [entity for entity in [*named, *aggregates] if entity not in proven]
    if entities.nunique() - len(named) > 3:
        # An entity that is the sum of the others is half of the sum of all.
        is_sum = equal(numbers[~is_named], others.sum() / 2)
        suspects += [entity for entity in is_sum.index[is_sum] if entity not in suspects]
    if suspects and entities.nunique() > 1:
        notices.add(
            f"Among the entities, {listing(suspects)} may be a total or a group of the others. To "
            f"leave one out, use data.drop({suspects[0]!r}, level=0)."
        )
    if not proven:
        return frame
    frame = frame[~entities.isin(proven)]
    return frame.set_axis(frame.index.remove_unused_levels())
