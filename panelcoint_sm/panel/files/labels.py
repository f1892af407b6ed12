"""Columns of labels: their blanks, their groups, and the index that they make."""

import re
from collections.abc import Hashable, Iterable

import numpy as np
import pandas as pd

from panelcoint_sm._text import label
from panelcoint_sm._typing import Ints
from panelcoint_sm.exceptions import PanelDataError


def blank(column: pd.Series) -> pd.Series:
    return column.isna() | (column == "") if column.dtype == object else column.isna()


def distinct(column: pd.Series) -> pd.Index:
    return pd.Index(column[~blank(column)].unique())


def filled_down(column: pd.Series) -> pd.Series:
    """A label that stands once for a block of rows, as in merged cells, is repeated."""
    empty = blank(column).to_numpy()
    if not len(column) or empty.mean() < 0.5 or empty[0] or not column[~empty].is_unique:
        return column
    return column.iloc[np.flatnonzero(~empty)[(~empty).cumsum() - 1]].set_axis(column.index)


def groups(columns: Iterable[pd.Series], n_rows: int) -> Ints:
    """Rows get the same number if they agree in all these columns."""
    codes = np.zeros(n_rows, dtype=np.int64)
    for column in columns:
        own = filled_down(column).factorize(use_na_sentinel=False)[0]
        codes = pd.factorize(codes * n_rows + own)[0]
    return codes


def n_groups(table: pd.DataFrame, names: Iterable[Hashable]) -> int:
    return int(groups((table[name] for name in names), len(table)).max(initial=-1)) + 1


def determines(table: pd.DataFrame, names: list[Hashable], other: Hashable) -> bool:
    """Whether rows that agree in ``names`` agree in ``other`` too."""
    return n_groups(table, [*names, other]) == n_groups(table, names)


def same_grouping(table: pd.DataFrame, one: Hashable, other: Hashable) -> bool:
    """Whether two columns are one thing spelled two ways, as a country's name and code are."""
    return determines(table, [one], other) and determines(table, [other], one)


def as_index(column: pd.Series) -> pd.Index:
    """Whole numbers become integers, unless a leading zero shows them to be codes."""
    column = filled_down(column)
    if (empty := blank(column)).any():
        raise PanelDataError(
            f"Row {empty.idxmax()} has no {column.name}. Fill it in, or remove the row."
        )
    codes, labels = column.factorize()
    matches = [re.fullmatch(r"(0|-?[1-9]\d{0,17})(?:[.,]0{1,2})?", str(own)) for own in labels]
    values: list[Hashable] = (
        [int(match[1]) for match in matches if match] if all(matches) else list(labels)
    )
    return pd.Index(values, name=column.name)[codes]


def joined(parts: list[pd.Index], separator: str) -> pd.Index:
    """One label from several. Where that would make two alike, a bar separates the parts."""
    if len(parts) == 1:
        return parts[0]
    codes, rows = pd.MultiIndex.from_arrays(parts).factorize()
    texts = [[label(part) for part in row if part != ""] for row in rows]
    if len({separator.join(own) for own in texts}) < len(rows):
        separator = " | "
        texts = [[label(part) for part in row] for row in rows]
    name = "_".join(str(part.name) for part in parts)
    return pd.Index([separator.join(own) for own in texts], name=name)[codes]
