"""Helpers for columns of labels: find their blanks, group their rows, and make an index of them."""

import re
from collections.abc import Hashable, Iterable

import numpy as np
import pandas as pd

from panelcoint_sm._text import label
from panelcoint_sm._typing import Ints
from panelcoint_sm.exceptions import PanelDataError


def blank(column: pd.Series) -> pd.Series:
    """Return a boolean Series that is True where a cell is missing or ""."""
    return column.isna() | (column == "") if column.dtype == object else column.isna()


def distinct(column: pd.Series) -> pd.Index:
    """Return the distinct labels of a column, without blanks, in order of appearance."""
    return pd.Index(column[~blank(column)].unique())


def filled_down(column: pd.Series) -> pd.Series:
    """Return the column with blanks filled from above, if each label stands once for a block.

    That is how merged cells are stored. Any other column is returned as it is.
    """
    empty = blank(column).to_numpy()
    if not len(column) or empty.mean() < 0.5 or empty[0] or not column[~empty].is_unique:
        return column
    return column.iloc[np.flatnonzero(~empty)[(~empty).cumsum() - 1]].set_axis(column.index)


def groups(table: pd.DataFrame, names: Iterable[Hashable]) -> Ints:
    """Return a code from 0 for each row, shared by the rows that agree in the columns ``names``."""
    codes = np.zeros(len(table), dtype=np.int64)
    for name in names:
        column_codes = filled_down(table[name]).factorize(use_na_sentinel=False)[0]
        codes = pd.factorize(codes * len(table) + column_codes)[0]
    return codes


def n_groups(table: pd.DataFrame, names: Iterable[Hashable]) -> int:
    """Return the number of distinct combinations of labels in the columns ``names``."""
    return int(groups(table, names).max(initial=-1)) + 1


def determines(table: pd.DataFrame, names: list[Hashable], other: Hashable) -> bool:
    """Return whether rows that agree in the columns ``names`` also agree in ``other``."""
    return n_groups(table, [*names, other]) == n_groups(table, names)


def same_grouping(table: pd.DataFrame, one: Hashable, other: Hashable) -> bool:
    """Return whether two columns group the rows alike, as a country's name and code do."""
    return determines(table, [one], other) and determines(table, [other], one)


def as_index(column: pd.Series) -> pd.Index:
    """Return a column of labels as an index, and refuse blanks.

    Whole numbers become integers, unless a leading zero shows them to be codes.
    """
    column = filled_down(column)
    if (empty := blank(column)).any():
        raise PanelDataError(
            f"Row {empty.idxmax()} has no {column.name}. Fill it in, or remove the row."
        )
    codes, labels = column.factorize()
    matches = [re.fullmatch(r"(0|-?[1-9]\d{0,17})(?:[.,]0{1,2})?", str(value)) for value in labels]
    values: list[Hashable] = (
        [int(match[1]) for match in matches if match] if all(matches) else list(labels)
    )
    return pd.Index(values, name=column.name)[codes]


def joined(parts: list[pd.Index], separator: str) -> pd.Index:
    """Return an index whose labels join those of the ``parts`` with ``separator``.

    If that would make two different labels equal, a bar separates the parts instead.
    """
    if len(parts) == 1:
        return parts[0]
    codes, rows = pd.MultiIndex.from_arrays(parts).factorize()
    texts = [[label(part) for part in row if part != ""] for row in rows]
    if len({separator.join(words) for words in texts}) < len(rows):
        separator = " | "
        texts = [[label(part) for part in row] for row in rows]
    name = "_".join(str(part.name) for part in parts)
    return pd.Index([separator.join(words) for words in texts], name=name)[codes]
