"""`read_panel`, which reads a panel from a file in three steps.

First `formats` decodes the file to cells, and `table` finds the table among them. Then `periods`,
`keys` and `rows` find the role of each column and row. Last, `reshape` builds the frame, with the
values that `numbers` parses. `sheets` runs these steps for each sheet of a workbook.
"""

from collections.abc import Hashable, Sequence
from os import PathLike
from typing import IO, Literal

import pandas as pd

from panelcoint_sm import _checks
from panelcoint_sm.exceptions import PanelDataError
from panelcoint_sm.panel.data_warnings import missing_value_code, warn
from panelcoint_sm.panel.files import limits, sheets
from panelcoint_sm.panel.files.formats import read_tables
from panelcoint_sm.panel.files.periods import FREQUENCIES
from panelcoint_sm.panel.files.request import NotAPanelError, Notices, Request, as_list
from panelcoint_sm.panel.files.rows import without_totals
from panelcoint_sm.panel.index import RowIndex

__all__ = ["read_panel"]

LAYOUTS = ("long", "period_columns", "entity_columns")


def read_panel(
    path: str | PathLike[str] | IO[bytes] | IO[str],
    entity: Hashable | list[Hashable] = None,
    time: Hashable | list[Hashable] = None,
    *,
    variable: Hashable | list[Hashable] = None,
    layout: Literal["long", "period_columns", "entity_columns"] | None = None,
    frequency: Literal["annual", "half-yearly", "quarterly", "monthly"] | None = None,
    sheet: str | Sequence[str] | None = None,
    encoding: str | None = None,
    decimal: Literal[".", ","] | None = None,
) -> pd.DataFrame:
    """Read a panel from a text, Excel, Stata, Parquet, SPSS or R file.

    The options are needed only where the file does not make things plain. What cannot be told is
    an error that names the option which settles it. A choice that the reader made, or numbers
    that it left out, are a `PanelDataWarning`.

    Parameters
    ----------
    path : path or open file
    entity : column name or list of them, optional
        Several, such as exporter and importer, are joined by a hyphen.
    time : column name or list of them, optional
        A list is the year, then the quarter or month, and perhaps the day.
    variable : column name or list of them, optional
        The columns that say which variable a row is about.
    layout : {"long", "period_columns", "entity_columns"}, optional
        Whether a column holds a variable, a period or an entity. In the last case ``entity`` may
        be 0 or 1: the part of a name such as US_gdp that is the entity.
    frequency : {"annual", "half-yearly", "quarterly", "monthly"}, optional
        The periods to keep, in a file that has several kinds.
    sheet : str or list of str, optional
        Of a workbook. "all", or a list, joins sheets that each hold a variable, an entity or a
        period.
    encoding : str, optional
        Of a text file. By default it is detected.
    decimal : {".", ","}, optional
        The decimal mark, where numbers such as 1.234 leave it open.

    Returns
    -------
    DataFrame
        On an (entity, time) MultiIndex in the file's own labels, sorted by entity and time.
    """
    request = Request(
        entity=as_list(entity),
        time=as_list(time),
        variable=as_list(variable),
        layout=_checks.choice("layout", layout, (*LAYOUTS, None)),
        frequency=_checks.choice("frequency", frequency, (*FREQUENCIES, None)),
        decimal=_checks.choice("decimal", decimal, (".", ",", None)),
    )
    notices = Notices()
    try:
        sources = read_tables(path, sheet, encoding, notices)
        frame = sheets.read_sources(sources, request, notices, join=sheet is not None)
        frame = without_totals(frame, notices)
        rows = RowIndex.from_frame(frame, *frame.index.names)
    except NotAPanelError as error:
        raise PanelDataError(str(error)) from None
    except MemoryError:
        raise PanelDataError(f"The file is too large for the memory. {limits.ADVICE}") from None
    for message in notices.messages():
        warn(message)
    for name, values in frame.select_dtypes("number").items():
        numbers = values.to_numpy(float, na_value=float("nan"))
        missing_value_code(name, numbers, rows.entity, rows.describe)
    return frame.iloc[rows.order]
