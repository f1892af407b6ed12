"""Panels in files: `formats` gives a table, `layout` its index, and `numbers` its values."""

from collections.abc import Hashable
from os import PathLike
from typing import IO, Literal

import pandas as pd

from panelcoint_sm import _checks
from panelcoint_sm._text import listing
from panelcoint_sm.exceptions import PanelDataError, SpecificationError
from panelcoint_sm.panel.files.formats import Source, read_tables
from panelcoint_sm.panel.files.layout import to_panel
from panelcoint_sm.panel.index import RowIndex
from panelcoint_sm.panel.suspects import missing_value_code

__all__ = ["read_panel"]


def read_panel(
    path: str | PathLike[str] | IO[bytes] | IO[str],
    entity: Hashable = None,
    time: Hashable = None,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: Literal[".", ","] | None = None,
) -> pd.DataFrame:
    """Read a panel from a CSV, TSV, Excel, Stata or Parquet file.

    The file may be long, or have a column for each period, as the World Bank's do. What cannot
    be told from the file is an error that names the option which settles it.

    Parameters
    ----------
    path : path or open file
    entity, time : column names, optional
        Needed only where the file does not make them plain.
    sheet : str, optional
        In a workbook with several panels.
    encoding : str, optional
        Of a text file. By default it is detected.
    decimal : {".", ","}, optional
        The decimal mark, where numbers such as 1.234 leave it open.

    Returns
    -------
    DataFrame
        On an (entity, time) MultiIndex in the file's own labels, sorted by entity and time.
    """
    _checks.choice("decimal", decimal, (".", ",", None))
    sources = read_tables(path, sheet, encoding)
    panels, errors = {}, []
    for name, source in sources.items():
        try:
            panels[name] = _checked(source, entity, time, decimal)
        except (PanelDataError, SpecificationError) as error:
            errors.append(error)
    if not panels:
        raise errors[0]
    if len(panels) > 1:
        raise PanelDataError(f"Several sheets hold a panel: {listing(panels)}. Choose with sheet=.")
    return panels.popitem()[1]


def _checked(source: Source, entity: Hashable, time: Hashable, decimal: str | None) -> pd.DataFrame:
    frame = to_panel(source, entity, time, decimal)
    rows = RowIndex.from_frame(frame, *frame.index.names)
    for name, values in frame.select_dtypes("number").items():
        numbers = values.to_numpy(float, na_value=float("nan"))
        missing_value_code(name, numbers, rows.entity, rows.describe)
    return frame.iloc[rows.order]
