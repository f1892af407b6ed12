"""The table among a sheet's cells: without the title above it, or the notes around it."""

from typing import Any

import numpy as np
import pandas as pd

from panelcoint_sm._text import label, listing
from panelcoint_sm.exceptions import PanelDataError
from panelcoint_sm.panel.files.numbers import is_number
from panelcoint_sm.panel.roles import looks_like_time

_LONGEST_TITLE = 100  # Rows.


def stripped(cells: pd.Series) -> pd.Series:
    """Text without the spaces around it, and "" where a cell is empty."""
    values = [c.strip() if isinstance(c, str) else c for c in cells.astype(object).tolist()]
    return pd.Series(values, index=cells.index, dtype=object).where(cells.notna(), "")


def under_header(cells: pd.DataFrame) -> pd.DataFrame:
    """The rows of data, with their column names."""
    cells = pd.DataFrame({name: stripped(column) for name, column in cells.items()})
    filled = cells != ""
    cells = cells.loc[filled.any(axis=1), filled.any(axis=0)]
    if len(cells) < 2:
        raise PanelDataError("The file holds no table: it needs a header, and rows below it.")
    filled = (cells != "").to_numpy()
    # The header names every column in regular use, but perhaps not the row numbers in the first.
    regular = filled[filled.sum(axis=1) > min(2, filled.shape[1] - 1)].sum(axis=0)
    regular = regular > 0.5 * regular.max()
    regular[0] = False
    covers = filled[:_LONGEST_TITLE, regular].all(axis=1) & (
        filled[:_LONGEST_TITLE].sum(axis=1) > 1
    )
    at = int(covers.argmax())
    header, body = cells.iloc[at], cells.iloc[at + 1 :]
    numbers = pd.Index([cell for cell in header if is_number(cell)], dtype=object)
    if not covers.any() or (len(numbers) and not (len(numbers) > 1 and looks_like_time(numbers))):
        raise PanelDataError(
            f"The file has no header that names every column: row {cells.index[at]} holds "
            f"{listing(cell for cell in header if cell != '')}. Give each column a name."
        )

    body = body[(body != header).any(axis=1)]  # Files that were joined repeat their header.
    body = body[[any(map(is_number, row)) or _is_full(row) for row in body.to_numpy()]]
    named = (header != "").to_numpy(copy=True)
    named[0] = True
    if (stray := (body.loc[:, ~named] != "").any(axis=1)).any():
        raise PanelDataError(
            f"Row {stray.idxmax()} has a value in a column without a name. Name the column, or "
            "put quotation marks around any cell that holds the separator."
        )
    names = [" ".join(label(cell).split()) or "unnamed" for cell in header[named]]
    return body.loc[:, named].set_axis(names, axis=1)


def _is_full(row: Any) -> bool:
    """A row without a number is data if it has its labels, and else a note or a row of units."""
    return bool(np.count_nonzero(row[:2] != "") == 2 and not str(row[0]).startswith("#"))
