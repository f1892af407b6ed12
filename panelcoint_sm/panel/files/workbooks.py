"""Read the cells of Excel workbooks, in the formats xlsx and xls."""

import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence

import pandas as pd

from panelcoint_sm._text import listing
from panelcoint_sm.exceptions import PanelDataError, SpecificationError
from panelcoint_sm.panel.files import limits
from panelcoint_sm.panel.files.request import Notices, Source, as_list

Rows = Iterable[Sequence[object]]

_ABOUT_THE_DATA = re.compile(r"metadata|note|read ?me|definition|source|about|content", re.I)
# The limit on rows times columns of a sheet in which under a thousandth of the cells are filled.
_MAX_SPARSE_CELLS = 10_000_000


def read_sheets(
    content: bytes, sheet: object, notices: Notices, *, is_xls: bool
) -> dict[str, Source]:
    """Return the cells of a workbook's sheets, by name.

    ``sheet`` is a name, a list of names or "all". None gives the sheet "Data" if there is one, and
    otherwise all the sheets.
    """
    names, rows_of = _xls(content) if is_xls else _xlsx(content)
    wanted = names
    if sheet is None and "Data" in names:
        wanted = ["Data"]
        if others := [
            name for name in names if name != "Data" and not _ABOUT_THE_DATA.search(name)
        ]:
            notices.add(f"Read the sheet Data, and not {listing(others)}. Choose with sheet=.")
    elif sheet is not None and (sheet != "all" or "all" in names):
        wanted = [name for name in as_list(sheet) if isinstance(name, str) and name in names]
        if not wanted or len(wanted) < len(as_list(sheet)):
            raise SpecificationError(f"sheet={sheet!r} is not among the sheets: {listing(names)}.")
    return {name: Source(_cells(name, rows_of(name))) for name in wanted}


def _xlsx(content: bytes) -> tuple[list[str], Callable[[str], Rows]]:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)

    def rows(name: str) -> Rows:
        book[name].reset_dimensions()  # The size that a file declares is often wrong.
        return book[name].values

    return [sheet.title for sheet in book.worksheets], rows


def _xls(content: bytes) -> tuple[list[str], Callable[[str], Rows]]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=content, logfile=io.StringIO(), on_demand=True, ragged_rows=True
    )

    def value(cell: xlrd.sheet.Cell) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return None if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    def rows(name: str) -> Iterator[list[object]]:
        for row in book.sheet_by_name(name).get_rows():
            yield [value(cell) for cell in row]

    return book.sheet_names(), rows


def _cells(name: str, rows: Rows) -> pd.DataFrame:
    """Return the rows of a sheet that hold anything, indexed by row number."""
    kept: dict[int, list[object]] = {}
    width = 0
    filled = 0
    max_cells = limits.max_cells(limits.BYTES_PER_TEXT)
    for number, row in enumerate(rows, start=1):
        if row.count(None) == len(row):
            continue
        cells = [_plain(value) for value in row]
        while cells and cells[-1] == "":
            cells.pop()
        kept[number] = cells
        width = max(width, len(cells))
        filled += len(cells) - cells.count("")
        if number * width > max(_MAX_SPARSE_CELLS, 1000 * filled) or len(kept) * width > max_cells:
            raise PanelDataError(
                f"Sheet {name!r} is too large: its cells reach row {number:,} and column "
                f"{width:,}. Delete any stray cells beyond the table, or choose another sheet=."
            )
    padded = [cells + [""] * (width - len(cells)) for cells in kept.values()]
    return pd.DataFrame(padded, index=list(kept), dtype=object)


def _plain(value: object) -> object:
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return int(value)
    return "" if value is None else value
