"""Which rows are data, and which are notes, totals or means."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from panelcoint_sm._text import listing
from panelcoint_sm._typing import Bools
from panelcoint_sm.panel.files import labels, names, periods
from panelcoint_sm.panel.files.keys import Keys
from panelcoint_sm.panel.files.numbers import holds_number, is_missing
from panelcoint_sm.panel.files.request import Notices
from panelcoint_sm.panel.time_labels import readings

_CLOSE = 0.005  # A share of the entities' spread, within which a difference is rounding.
_FEWEST_CELLS = 4


def _described(cells: pd.DataFrame, row: Hashable) -> str:
    first = next((cell for cell in cells.loc[row] if isinstance(cell, str) and cell), "")
    return f"{row} ({first})" if first else str(row)


def with_a_period(cells: pd.DataFrame, time: Hashable, notices: Notices) -> pd.DataFrame:
    """A row without one is a note or a summary. Any other stays, and is reported as a fault."""
    column = labels.filled_down(cells[time])
    unreadable = [value for value in column.unique() if not readings(periods.unmarked(value)[0])]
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
    """Whether a row's first cell is a number of the table's, and not that of a footnote."""
    return holds_number(first) and holds_number(cells.iloc[0, 0])


def with_labels(described: pd.DataFrame, with_numbers: Bools, notices: Notices) -> Bools:
    """Of a table with periods in its header: the rows with numbers, less unlabelled summaries."""
    if described.shape[1] == 0:
        return with_numbers
    empty = described.apply(labels.blank).to_numpy()
    regular = empty[with_numbers].sum(axis=0) < 0.5 * with_numbers.sum()
    summaries = np.zeros(len(described), dtype=bool)
    for position in np.flatnonzero(with_numbers & empty[:, regular].any(axis=1)):
        summaries[position] = any(map(names.is_summary, described.iloc[position]))
    rows = [_described(described, row) for row in described.index[summaries]]
    notices.left_out("row", rows, "a total or a mean is no entity")
    return with_numbers & ~summaries


def merely_missing(
    described: pd.DataFrame, values: pd.DataFrame, with_numbers: Bools, keys: Keys
) -> Bools:
    """The rows without a number that are series without data, and not notes or more header."""
    columns = [*keys.entity, *keys.variable]
    if not columns:
        return np.zeros(len(described), dtype=bool)
    own = described[columns]
    kept = ~with_numbers & ~own.apply(labels.blank).any(axis=1).to_numpy()
    kept[kept] = [all(map(is_missing, row)) for row in values[kept].to_numpy()]
    key = labels.groups((own[name] for name in columns), len(own))
    kept &= ~np.isin(key, key[with_numbers])
    if keys.variable:
        known = [own[name].isin(own[name][with_numbers]) for name in columns]
        return np.asarray(kept & np.any(known, axis=0))

    for name in keys.entity:  # A second header, as in another language.
        kept[0] &= not names.is_entity(own[name].iloc[0])
    # What follows an empty row after the last numbers is a note.
    last = np.flatnonzero(with_numbers)[-1]
    kept[last:] &= np.asarray(own.index[last:] - own.index[last]) == np.arange(len(own) - last)
    return np.asarray(kept)


def without_totals(frame: pd.DataFrame, notices: Notices) -> pd.DataFrame:
    """An entity is left out if both its name and its numbers show it to be a total or a mean.
    If only one of them does, it stays, and the user is told."""
    entities = frame.index.get_level_values(0)
    named = [entity for entity in entities.unique() if names.is_summary(entity)]
    aggregates = [entity for entity in entities.unique() if names.is_aggregate(entity)]
    numbers = frame.select_dtypes("number").astype(float)
    others = numbers[~entities.isin(named)].groupby(level=1, sort=False)
    spread = others.max() - others.min()

    def equal(rows: pd.DataFrame, summary: pd.DataFrame) -> pd.Series:
        """For each entity, whether some variable is the summary's in every period."""
        when = rows.index.get_level_values(1)
        scale = spread.reindex(when).to_numpy()
        gap = (rows - summary.reindex(when).to_numpy()).abs() / np.where(scale > 0, scale, np.nan)
        by_entity = gap.groupby(level=0, sort=False)
        return ((by_entity.max() <= _CLOSE) & (by_entity.count() >= _FEWEST_CELLS)).any(axis=1)

    proven = []
    if named:
        rows = numbers[entities.isin(named)]
        kinds = (
            others.sum(),
            others.mean(),
            others.median(),
            others.std(),
            others.min(),
            others.max(),
        )
        matches = pd.concat([equal(rows, summary) for summary in kinds], axis=1).any(axis=1)
        proven = [entity for entity in named if matches[entity]]
        notices.left_out("summary row", proven, "the numbers are a total or mean of the others")
    suspects = [entity for entity in [*named, *aggregates] if entity not in proven]
    if entities.nunique() - len(named) > 3:
        is_sum = equal(numbers[~entities.isin(named)], others.sum() / 2)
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
