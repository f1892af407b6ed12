"""Read delimited text: detect its encoding and its separator, and split it into cells."""

import codecs
import csv
import io
import re
from collections import Counter
from string import printable

import pandas as pd

from panelcoint_sm.exceptions import PanelDataError, SpecificationError
from panelcoint_sm.panel.files import limits
from panelcoint_sm.panel.files.request import Notices

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = "cp1252 cp1250 cp1251 cp1253 cp1254 cp1256 mac_roman cp850 cp932 gb18030 cp949"
_SEPARATORS = ("\t", ";", "|", ",")  # The comma last, as it may be the decimal mark.
_SNIFFED_LINES = 500
# The Western, Central European and Turkish code pages agree on these.
_UNMISTAKABLE = frozenset("áéíóúäöüßçôÁÉÍÓÚÄÖÜÇ€°µ§©\xa0\u2013\u2014\u2018\u2019\u201c\u201d\u2026")


def decode(content: bytes, encoding: str | None, notices: Notices) -> str:
    """Return the text of a file with Unix line ends. An ``encoding`` of None is detected."""
    try:
        text = content.decode(encoding or _detect(content, notices))
    except (LookupError, TypeError):
        raise SpecificationError(f"encoding={encoding!r} is unknown. Try 'cp1252'.") from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise PanelDataError(
            f"Line {line} is not valid {error.encoding}. Give the right encoding=."
        ) from None
    text = text.replace("\ufeff", "").rstrip("\x00\x1a")
    if "\x00" in text:
        raise PanelDataError(
            "The file is not CSV or TSV text, nor from Excel, Stata, Parquet, SPSS or R."
        )
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _detect(content: bytes, notices: Notices) -> str:
    for mark, name in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return name
    start = content[:2000]
    if start.count(0) > len(start) / 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    text = content.decode("utf-8", "replace")
    faults = text.count("\ufffd")
    # Mostly valid UTF-8 is UTF-8 with a fault, whose line the caller then reports.
    mostly_valid = len(text) - len(text.encode("ascii", "ignore")) >= 2 * faults
    return "utf-8" if mostly_valid else _code_page(content, notices)


def _code_page(content: bytes, notices: Notices) -> str:
    """Guess the code page of a file that is not UTF-8, preferring Windows' Western one.

    Only the cells with non-ASCII bytes are examined, since the numbers would swamp the evidence.
    """
    from charset_normalizer import from_bytes

    cells = dict.fromkeys(re.split(rb'[\r\n\t;,"]', content))
    names = b" ".join([cell for cell in cells if not cell.isascii()][:2000])
    western = names.decode("cp1252", "replace")
    letters = {character for character in western if not character.isascii()}
    # In Western names accented letters stand among plain ones, and no symbol is inside a word.
    odd = r"\ufffd|[^\x00-\x7f]{4}|[a-zA-Z][\x80-\x9f\xa1-\xb1\xb3\xb5-\xbf\u2020-\u2122][a-z]"
    if re.search(odd, western):
        best = from_bytes(names, cp_isolation=_CODE_PAGES.split()).best()
        encoding = best.encoding if best else "latin-1"
    elif letters <= _UNMISTAKABLE and not re.search(r"[^\x00-\x7f]{3}", western):
        return "cp1252"
    else:  # Turkish has its own letters where Icelandic, which has many accents, has these.
        is_turkish = letters & set("ýþðÝÞÐ") and not letters & set("áéíóúæèìøù")
        encoding = "cp1254" if is_turkish else "cp1252"
    text = names.decode(encoding, "replace")
    doubtful = [word for word in text.split() if not set(word) - _UNMISTAKABLE <= set(printable)]
    sample = " ".join(doubtful or [text])[:60]
    notices.add(
        f"The file is not UTF-8, so was read as {encoding}. If {sample!r} "
        "is wrong, give encoding=, such as 'cp1250' (Central European), 'cp1254' (Turkish) or "
        "'cp1257' (Baltic)."
    )
    return encoding


def split_cells(text: str) -> tuple[pd.DataFrame, str]:
    """Return the cells of ``text`` as strings, indexed by line number, and the separator."""
    limits.check_cells(text.count("\n"), 1, limits.BYTES_PER_TEXT)
    lines = text.split("\n")
    declared = re.fullmatch(r'"?sep=(.)"?', lines[0])  # Excel's hint.
    separator = declared[1] if declared else _separator(lines)
    width = 1 + max(
        line.count(separator) if separator != " " else len(line.split()) for line in lines
    )
    limits.check_cells(len(lines), width, limits.BYTES_PER_TEXT)
    try:
        cells = pd.read_csv(
            io.StringIO(text),
            sep=r"\s+" if separator == " " else separator,
            header=None,
            names=range(width),
            index_col=False,
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=separator != "\t",
        )
    except pd.errors.ParserError as error:
        raise PanelDataError(
            f"The file cannot be split into cells ({str(error).strip()}). Look for a quotation "
            "mark that is not closed."
        ) from None
    return cells.set_axis(pd.RangeIndex(1, len(cells) + 1)).fillna(""), separator


def _separator(lines: list[str]) -> str:
    """Return the separator that gives the most lines the same number of cells."""
    sample = [line.strip(" ")[:100_000] for line in lines[:_SNIFFED_LINES] if line.strip()]

    def agreement(separator: str) -> int:
        rows = (
            next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in sample
        )
        return max(Counter(len(row) for row in rows if len(row) > 2).values(), default=0)

    for separator in (max(_SEPARATORS, key=agreement), " "):
        if agreement(separator) > 1:
            return separator
    raise PanelDataError(
        "The file holds no table. It needs a header, and rows with an entity, a period and "
        "values, separated by commas, semicolons or tabs."
    )
