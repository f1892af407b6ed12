"""The first step of reading a file: find the table, its header and its title among the cells."""

import re
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd

from panelcoint_sm._text import label, listing
from panelcoint_sm._typing import Bools
from panelcoint_sm.exceptions import PanelDataError
from panelcoint_sm.panel.files import names, periods
from panelcoint_sm.panel.files.numbers import holds_number, is_number, rows_with_numbers
from panelcoint_sm.panel.files.request import NotAPanelError, Source
from panelcoint_sm.panel.roles import named_as_time

HEADING = "heading"  # The column made of labels that stand on rows of their own.
_MAX_TITLE_ROWS = 100


class RawTable(NamedTuple):
    """A table with named columns, whose ``cells`` are indexed by the file's row numbers.

    ``title`` has the rows above the header. ``has_headings`` says that the column `HEADING` was
    made from labels that stand alone above blocks of rows.
    """

    cells: pd.DataFrame
    title: list[list[str]]
    has_headings: bool = False


def find_table(source: Source, *, any_numbers: bool) -> RawTable:
    """Return the table in ``source``, or raise `NotAPanelError` if there is none.

    With ``any_numbers``, the header may have numbers that do not look like periods.
    """
    if source.typed:
        cells = source.table.copy()
        for position, dtype in enumerate(cells.dtypes):
            if dtype.kind == "O" and not isinstance(dtype, pd.PeriodDtype):
                cells.isetitem(position, _stripped(cells.iloc[:, position]))
        table = RawTable(cells, [])
    else:
        table = _under_header(source.table, any_numbers=any_numbers)
    if table.cells.columns.has_duplicates:
        repeated = listing(table.cells.columns[table.cells.columns.duplicated()])
        raise PanelDataError(f"Several columns are named {repeated}. Rename or remove all but one.")
    if len(table.cells) == 0:
        raise NotAPanelError("The file has no rows of data.")
    return table._replace(cells=_unpacked(table.cells))


def _stripped(cells: pd.Series) -> pd.Series:
    """Return the cells without spaces around their text, and with "" where they are empty."""
    values = [c.strip() if isinstance(c, str) else c for c in cells.astype(object).tolist()]
    return pd.Series(values, index=cells.index, dtype=object).where(cells.notna(), "")


def _under_header(cells: pd.DataFrame, *, any_numbers: bool) -> RawTable:
    cells = pd.DataFrame({name: _stripped(column) for name, column in cells.items()})
    filled = cells != ""
    cells = cells.loc[filled.any(axis=1), filled.any(axis=0)]
    if len(cells) < 2:
        raise NotAPanelError("The file holds no table: it needs a header, and rows below it.")
    at = _header_row(cells, any_numbers=any_numbers)
    header, first, last = _whole_header(cells, at)
    title = [[label(cell) for cell in row if cell != ""] for row in cells.iloc[:first].to_numpy()]

    body = cells.iloc[last + 1 :]
    body = body[(body != cells.iloc[at]).any(axis=1)]  # Files that were joined repeat their header.
    has_numbers = rows_with_numbers(body)
    headings = _headings(body, has_numbers, title)
    # A row without a number is data if it has its labels, and else a note or a row of units.
    is_comment = body.iloc[:, 0].map(str).str.startswith("#")
    has_labels = (body.iloc[:, :2] != "").all(axis=1) & ~is_comment
    body = _named(body[has_numbers | has_labels.to_numpy(bool)], header)
    if headings is None or HEADING in body.columns:
        return RawTable(body, title)
    return RawTable(body.assign(**{HEADING: headings[body.index]}), title, has_headings=True)


def _periods_among(row: np.ndarray | list[str]) -> Bools:
    return np.array([periods.is_period(periods.unmarked(cell)[0]) for cell in row], dtype=bool)


def _header_row(cells: pd.DataFrame, *, any_numbers: bool) -> int:
    """Return the first row that names every column in regular use, or dates every numeric one."""
    filled = (cells != "").to_numpy()
    use = filled[filled.sum(axis=1) > min(2, filled.shape[1] - 1)].sum(axis=0)
    regular = use > 0.5 * use.max()
    regular[0] = False  # Row numbers need no name.
    top = cells.iloc[:_MAX_TITLE_ROWS].to_numpy()
    numeric = regular & (np.vectorize(holds_number, otypes=[bool])(top).sum(axis=0) > 1)

    def is_header(position: int) -> bool:
        dated = np.flatnonzero(_periods_among(top[position]))
        dates_all = len(dated) > 1 and filled[position, dated[0] :][numeric[dated[0] :]].all()
        return bool(filled[position, regular].all() or dates_all)

    at = next((i for i in range(len(top)) if filled[i].sum() > 1 and is_header(i)), None)
    shown = top[at or 0]
    numbers = pd.Index([cell for cell in shown if is_number(cell)], dtype=object)
    are_periods = _periods_among(numbers).all() or periods.as_dates(numbers) is not None
    # One year in a header may name a dummy, but only beside a column that is named as the time.
    are_periods &= _periods_among(shown).sum() != 1 or any(map(named_as_time, shown))
    if at is None or (len(numbers) and not any_numbers and not are_periods):
        raise NotAPanelError(
            f"The file has no header that names every column: row {cells.index[at or 0]} holds "
            f"{listing(cell for cell in shown if cell != '')}. Give each column a name. If those "
            "are the numbers of periods, give layout='period_columns'."
        )
    return at


def _whole_header(cells: pd.DataFrame, at: int) -> tuple[list[str], int, int]:
    """Return the column names, and the first and last row of the header around row ``at``."""

    def text(position: int) -> list[str]:
        if not 0 <= position < len(cells):
            return [""] * cells.shape[1]
        return [" ".join(label(cell).split()) for cell in cells.iloc[position]]

    header = _with_excel_dates(text(at))
    first = last = at
    with_years = _two_rows(text(at - 1), header) or []
    n_dated = sum(periods.is_period(name.replace(periods.TWO_ROWS, " ")) for name in with_years)
    if n_dated > max(_periods_among(header).sum(), 1):
        header, first = with_years, at - 1  # Years above their quarters or months.
    elif _repeats(header):  # It may have two rows, such as variables above years.
        below = [cell for cell in text(at + 1) if holds_number(cell)]
        if _periods_among(below).all() and (both := _two_rows(header, text(at + 1))):
            header = both
            last = at + 1
        elif both := _two_rows(text(at - 1), header):
            header = both
            first = at - 1

    # The columns of labels may have their names a row lower than the columns of values.
    dated = np.flatnonzero(_periods_among(header))
    below = text(last + 1)
    n_labels = dated[0] if len(dated) > 1 else sum(bool(cell) for cell in below)
    if any(below[:n_labels]) and not any(below[n_labels:]) and not any(map(is_number, below)):
        vacant = len(dated) > 1 and all(not n or names.is_time(n) for n in header[:n_labels])
        if vacant or last > first:
            pairs = zip(below[:n_labels], header, strict=False)
            header[:n_labels] = [lower or upper for lower, upper in pairs]
            last += 1
    return header, first, last


def _with_excel_dates(header: list[str]) -> list[str]:
    """Return the header with any day numbers of Excel's written as dates."""
    numbers = pd.Index([name for name in header if is_number(name)], dtype=object)
    dates = periods.as_dates(numbers)
    as_text = {} if dates is None else dict(zip(numbers, map(label, dates), strict=True))
    return [as_text.get(name, name) for name in header]


def _repeats(header: list[str]) -> bool:
    named = [name for name in header if name]
    return len(set(named)) < len(named)


def _two_rows(upper: list[str], lower: list[str]) -> list[str] | None:
    """Combine two rows of a header, or return None if names would still repeat.

    An upper name applies until the next one, as in merged cells.
    """
    if not any(upper[1:]) or not any(lower[1:]):
        return None
    header = [lower[0] or upper[0]]
    current = ""
    for above, below in zip(upper[1:], lower[1:], strict=True):
        current = above or current
        header.append(
            f"{current}{periods.TWO_ROWS}{below}" if current and below else below or above
        )
    return None if _repeats(header) else header


def _headings(body: pd.DataFrame, has_numbers: Bools, title: list[list[str]]) -> pd.Series | None:
    """Return for each row the label that stands alone above its block, if every block has one."""
    alone = ((body != "").sum(axis=1) == 1).to_numpy() & ~has_numbers
    starts = alone & np.append(has_numbers[1:], False)
    if not starts.any():
        return None
    headings = pd.Series(None, body.index, dtype=object)
    headings[starts] = [next(cell for cell in row if cell != "") for row in body[starts].to_numpy()]
    if has_numbers[: starts.argmax()].any():  # The first heading may stand above the header.
        if not title or len(title[-1]) != 1:
            return None
        headings.iloc[0] = title[-1][0]
    return headings.ffill().fillna("") if headings.nunique() > 1 else None


def _named(body: pd.DataFrame, header: list[str]) -> pd.DataFrame:
    """Return ``body`` with named columns, and refuse values in a column without a name.

    If the header has periods, label columns need no name, and unnamed columns of flags are dropped.
    """
    dated = [j for j, name in enumerate(header) if periods.in_header(name, any_number=False)]
    n_labels = max(dated[0], 1) if len(dated) > 1 else 1
    kept: dict[int, Hashable] = {}
    for position, name in enumerate(header):
        column = body.iloc[:, position]
        if name or position < n_labels:
            kept[position] = name or ("unnamed" if position == 0 else f"unnamed {position + 1}")
            continue
        stray = column.map(holds_number) if len(dated) > 1 else column != ""
        if stray.any():
            raise PanelDataError(
                f"Row {stray.idxmax()} has a value in a column without a name. Name the column, or "
                "put quotation marks around any cell that holds the separator."
            )
    return body.iloc[:, list(kept)].set_axis(list(kept.values()), axis=1)


def _unpacked(cells: pd.DataFrame) -> pd.DataFrame:
    """Split a first column such as Eurostat's ``unit,geo\\TIME_PERIOD`` into several."""
    name = cells.columns[0]
    column = cells.iloc[:, 0]
    match = re.fullmatch(r"(\w+(?:,\w+)+)(\\\w+)?", str(name))
    if not match or column.dtype != object:
        return cells
    parts = match[1].split(",")
    keys = [str(cell).split(",") for cell in column]
    if any(len(key) != len(parts) for key in keys) or cells.columns.isin(parts).any():
        return cells
    return pd.DataFrame(keys, cells.index, parts, dtype=object).join(cells.iloc[:, 1:])
