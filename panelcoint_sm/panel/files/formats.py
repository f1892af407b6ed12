"""The cells of a file, whatever its format. The format is told by content, not by name."""

import gzip
import io
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from panelcoint_sm._text import listing
from panelcoint_sm.exceptions import PanelDataError, SpecificationError
from panelcoint_sm.panel.files.text import decode, split_cells

MOST_BYTES = 2 * 1024**3


class Source(NamedTuple):
    """A table whose index is the number of each line or row.

    Unless it is ``typed``, its header is still among its rows, and an empty cell is "".
    ``keys`` are the columns that were stored as its index.
    """

    table: pd.DataFrame
    typed: bool = False
    separator: str = ""
    keys: tuple[Any, ...] = ()


def read_tables(path: Any, sheet: str | None, encoding: str | None) -> dict[str, Source]:
    """One table, or one for each sheet of a workbook."""
    if isinstance(path, pd.DataFrame):
        raise SpecificationError("read_panel reads files. Pass a DataFrame straight to the test.")
    if hasattr(path, "read"):
        content = path.read(MOST_BYTES + 1)
    else:
        _check_size(Path(path).expanduser().stat().st_size)
        content = Path(path).expanduser().read_bytes()
    if isinstance(content, str):
        content, encoding = content.encode(), "utf-8"
    try:
        return _by_content(content, sheet, encoding)
    except (PanelDataError, SpecificationError, MemoryError):
        raise
    except ImportError as error:
        raise PanelDataError(
            f"Save the file as xlsx or CSV, or install its reader: {error}"
        ) from None
    except Exception as error:  # Each library has its own exceptions for a damaged file.
        raise PanelDataError(
            f"The file cannot be read, and may be damaged ({type(error).__name__}: {error}). "
            "Save it again as CSV, xlsx, Stata .dta or Parquet."
        ) from error


def _check_size(size: int) -> None:
    if size > MOST_BYTES:
        raise PanelDataError(
            f"The file holds more than {MOST_BYTES // 1024**3} GB. Read the columns that you need "
            "with pandas, and pass the frame."
        )


def _by_content(content: bytes, sheet: str | None, encoding: str | None) -> dict[str, Source]:
    content = _unpacked(content)
    stream = io.BytesIO(content)
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _sheets(stream, sheet)
    if sheet is not None:
        raise SpecificationError(f"sheet={sheet!r} is given, but the file is not a workbook.")
    if content.startswith(b"PAR1") and content.endswith(b"PAR1"):
        return {"": _typed(pd.read_parquet(stream))}
    # Stata's older files begin with their version, a byte order, and a 1.
    if content.startswith(b"<stata_dta>") or content[1:3] in (b"\x01\x01", b"\x02\x01"):
        return {"": _typed(_stata(content))}
    cells, separator = split_cells(decode(content, encoding))
    return {"": Source(cells, separator=separator)}


def _unpacked(content: bytes) -> bytes:
    """A gzipped file, or the data file in a zip archive such as the World Bank's."""
    if content.startswith(b"\x1f\x8b"):
        content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MOST_BYTES + 1)
    if content.startswith(b"PK\x03\x04"):
        archive = zipfile.ZipFile(io.BytesIO(content))
        _check_size(sum(member.file_size for member in archive.infolist()))
        if "[Content_Types].xml" not in archive.namelist():
            names = [
                name
                for name in archive.namelist()
                if not name.endswith("/") and not name.startswith("__") and "Metadata" not in name
            ]
            if len(names) != 1:
                raise PanelDataError(
                    f"The archive holds {listing(names) or 'no data'}. Unpack it to read one."
                )
            content = archive.read(names[0])
    _check_size(len(content))
    return content


def _sheets(stream: io.BytesIO, sheet: str | None) -> dict[str, Source]:
    with pd.ExcelFile(stream) as book:
        names = book.sheet_names
        if sheet is not None and sheet not in names:
            raise SpecificationError(f"sheet={sheet!r} is not among the sheets: {listing(names)}.")
        sheet = "Data" if sheet is None and "Data" in names else sheet
        tables = {
            name: pd.read_excel(book, name, header=None, dtype=object, keep_default_na=False)
            for name in (names if sheet is None else [sheet])
        }
    largest_first = sorted(tables, key=lambda name: -tables[name].size)
    return {
        name: Source(_numbered(tables[name].where(tables[name].notna(), "")))
        for name in largest_first
    }


def _numbered(table: pd.DataFrame) -> pd.DataFrame:
    return table.set_axis(pd.RangeIndex(1, len(table) + 1))


def _typed(frame: pd.DataFrame) -> Source:
    index = frame.index
    if index.nlevels == 1 and index.name is None and index.dtype.kind in "iu":
        return Source(_numbered(frame), typed=True)
    table = frame.drop(columns=index.names, errors="ignore").reset_index()
    return Source(_numbered(table), typed=True, keys=tuple(table.columns[: index.nlevels]))


def _stata(content: bytes) -> pd.DataFrame:
    """pandas turns all of Stata's dates into datetimes. The stored counts tell their unit."""
    counts = pd.read_stata(io.BytesIO(content), convert_dates=False, convert_categoricals=False)
    try:
        frame = pd.read_stata(io.BytesIO(content))
    except ValueError:  # Two values share a label.
        frame = pd.read_stata(io.BytesIO(content), convert_categoricals=False)
    for name in frame.select_dtypes("datetime").dropna(axis=1):
        dates, count = frame[name].dt, counts[name].astype("int64")
        if (count == dates.year).all():
            frame[name] = count
        for per_year, unit in [(12, "M"), (4, "Q"), (2, "h"), (52, "w")]:
            if (count // per_year + 1960 == dates.year).all():
                part = (count % per_year + 1).astype(str)
                as_text = dates.year.astype(str) + unit + part
                frame[name] = dates.to_period(unit) if unit.isupper() else as_text
                break
    return frame.astype(dict.fromkeys(frame.select_dtypes("float32"), float))
