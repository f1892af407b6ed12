"""Read the cells of a file of any format, which is recognised by content and not by name."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import IO, cast

import pandas as pd

from panelcoint_sm._text import listing
from panelcoint_sm.exceptions import PanelDataError, SpecificationError
from panelcoint_sm.panel.files import limits, typed
from panelcoint_sm.panel.files.request import Notices, Source
from panelcoint_sm.panel.files.text import decode, split_cells
from panelcoint_sm.panel.files.workbooks import read_sheets

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_COMPRESSED: dict[bytes, Callable[[io.BytesIO], io.BufferedIOBase]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
# Zip archives of another kind, by a member that each has.
_UNREAD = {
    "content.xml": "an OpenDocument spreadsheet (.ods)",
    "xl/workbook.bin": "a binary Excel workbook (.xlsb)",
    "Index/Document.iwa": "a Numbers document",
    "word/document.xml": "a Word document",
}
# What agencies put in an archive beside the data.
_COMPANIONS = re.compile(
    r"^__|/$|Metadata|(?i:readme|_(flags|units|symboles|elements|\w+codes)\.csv$)"
)


def read_tables(
    path: str | PathLike[str] | IO[bytes] | IO[str],
    sheet: object,
    encoding: str | None,
    notices: Notices,
) -> dict[str, Source]:
    """Return the tables of a file: a workbook's sheets by name, or else one table under "".

    ``path``, ``sheet`` and ``encoding`` are the arguments of `read_panel`.
    """
    if isinstance(path, pd.DataFrame):
        raise SpecificationError("read_panel reads files. Pass a DataFrame straight to the test.")
    content: bytes | str
    if hasattr(path, "read"):
        content = limits.read_all(cast(IO[bytes], path))
    else:
        file = Path(path).expanduser()
        limits.check_bytes(file.stat().st_size)
        content = file.read_bytes()
    if isinstance(content, str):
        content = content.encode()
        encoding = "utf-8"
    try:
        content = _unpacked(content)
        if content.startswith((_ZIP, _OLD_OFFICE)):
            return read_sheets(content, sheet, notices, is_xls=content.startswith(_OLD_OFFICE))
        if sheet is not None:
            raise SpecificationError(f"sheet={sheet!r} is given, but the file is not a workbook.")
        return {"": _one_table(content, encoding, notices)}
    except (PanelDataError, SpecificationError, MemoryError, Warning):
        raise
    except Exception as error:  # Each library raises different exceptions for a damaged file.
        raise PanelDataError(
            f"The file cannot be read, and may be damaged ({type(error).__name__}: {error}). "
            "Save it again as CSV, xlsx, Stata .dta or Parquet."
        ) from error


def _one_table(content: bytes, encoding: str | None, notices: Notices) -> Source:
    if content.startswith(b"PAR1"):
        return typed.parquet(content, notices)
    # Stata's older files begin with their version, a byte order, and a 1.
    if content.startswith(b"<stata_dta>") or content[1:3] in (b"\x01\x01", b"\x02\x01"):
        return typed.stata(content)
    if content.startswith((b"$FL2", b"$FL3")):
        return typed.spss(content)
    if re.match(rb"(RD[XA][23]\n)?(X\n\x00\x00\x00[\x02\x03]|A\n[23]\n)", content):
        return typed.r_data(content)
    text = decode(content, encoding, notices)
    if re.match(r"\s*<(\?xml|!doctype|html|table)", text, re.IGNORECASE):
        raise PanelDataError(
            "The file is HTML or XML, whatever its name. Open it in a spreadsheet program, and "
            "save it as xlsx or CSV."
        )
    cells, separator = split_cells(text)
    return Source(cells, separator=separator)


def _unpacked(content: bytes) -> bytes:
    """Return the content of a compressed file, or of the data file in a zip archive."""
    for start, opened in _COMPRESSED.items():
        if re.match(start, content):
            content = limits.read_all(opened(io.BytesIO(content)))
    if content.startswith(_ZIP) and not _is_workbook(content):
        archive = zipfile.ZipFile(io.BytesIO(content))
        names = [name for name in archive.namelist() if not _COMPANIONS.search(name)]
        if len(names) != 1:
            raise PanelDataError(
                f"The archive holds {listing(names) or 'no data'}. Unpack it to read one."
            )
        content = limits.read_all(archive.open(names[0]))
        if content.startswith(_ZIP) and not _is_workbook(content):
            raise PanelDataError(f"The archive holds another, {names[0]}. Unpack it first.")
    return content


def _is_workbook(content: bytes) -> bool:
    """Return whether a zip archive is an xlsx file. Refuse one too large or of an unread kind."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    for member, kind in _UNREAD.items():
        if member in archive.namelist():
            raise PanelDataError(f"The file is {kind}, which is not read. Save it as xlsx or CSV.")
    limits.check_bytes(sum(member.file_size for member in archive.infolist()))
    return "[Content_Types].xml" in archive.namelist()
