"""Parse numbers as people write them, with decimal commas, thousands marks, flags and units."""

import re
from collections.abc import Hashable
from numbers import Real
from typing import cast

import numpy as np
import pandas as pd

from panelcoint_sm._text import listing
from panelcoint_sm._typing import Bools
from panelcoint_sm.exceptions import PanelDataError
from panelcoint_sm.panel.files.request import Notices, Source

_MISSING = re.compile(
    r"|\.+|\.[a-z]|[-\u2013\u2014\u2026:?]+|n[./]?a\.?|nan|null|none|missing|<na>|#[a-z/0]+[!?]?",
    re.IGNORECASE,
)
_SPACES = r" '\u2019\xa0\u2009\u202f"


def _style(decimal: str, thousands: str) -> re.Pattern[str]:
    """Return the pattern of a number with this decimal mark and this thousands mark."""
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands}{_SPACES}]\d\d)*(?:[{thousands}{_SPACES}]\d{{3}})+"
    digits = rf"(?:(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+)"
    signed = rf"[-+\u2212]?(?:{digits}(?:[eE][-+]?\d+)?|[iI]nf)"
    return re.compile(rf"{signed}|\({digits}\)", re.ASCII)  # Accounts put losses in brackets.


_STYLES = {".": _style(".", ","), ",": _style(",", ".")}
_TO_PYTHON = {
    decimal: str.maketrans(
        {"\u2212": "-", "(": "-", decimal: "."} | dict.fromkeys(other + ") '\u2019\xa0\u2009\u202f")
    )
    for decimal, other in (".,", ",.")
}

_CURRENCY = r"(?:[A-Z]{0,3}[$\xa3\xa5\u20a0-\u20bf]|[A-Z]{3}(?=\s))"
_MARK = (
    r"[%\u2030$\xa3\xa5\u20a0-\u20bf*\u2020\u2021\xb9\xb2\xb3\u2070-\u2079]{1,3}|"
    r"\([A-Za-z]{1,4}\)|\[[A-Za-z\d]{1,4}\]|[A-Za-z]{1,3}"
)
_DECORATED = re.compile(
    rf"(?P<sign>[-+\u2212(]?)(?P<before>{_CURRENCY})?\s*(?P<digits>[-+\u2212(]?[\d.,][\d.,{_SPACES}]*?)"
    rf"(?P<after>(?:\s*(?:{_MARK})){{0,2}})(?P<end>\)?)"
)
_FLAGGED_AS_MISSING = re.compile(r"(?::|\.\.+)\s*([A-Za-z]{1,3}|\([A-Za-z]{1,3}\))")
# To strip one of these from only some numbers would put them on another scale than the rest.
_SCALES = re.compile(r"\s*(?i:k|m|mn|mm|mio|mil|mln|bn|bil|bln|mrd|tn|trn|th|ths)|[BT]")


def is_missing(cell: object) -> bool:
    """Return whether a cell is empty or marks a missing value, as "..", "n.a." and "#N/A" do."""
    if isinstance(cell, str):
        return bool(_MISSING.fullmatch(cell) or _FLAGGED_AS_MISSING.fullmatch(cell))
    return pd.isna(cell) is True


def is_number(cell: object) -> bool:
    """Return whether a cell is a number, or the text of one with either decimal mark."""
    if isinstance(cell, str):
        return any(style.fullmatch(cell) for style in _STYLES.values())
    return isinstance(cell, Real) and not pd.isna(cell)


def _undecorated(cell: str) -> tuple[str, str, str] | None:
    """Return the number, the prefix and the suffix of a cell such as "$5" or "12.3 p", or None."""
    if len(cell) > 40 or not (match := _DECORATED.fullmatch(cell)):
        return None
    before = match["before"] or ""
    after = match["after"]
    number = match["sign"] + match["digits"].rstrip() + match["end"]
    return (number, before, after) if (before or after) and is_number(number) else None


def holds_number(cell: object) -> bool:
    """Return whether a cell is a number, perhaps with a flag or a unit."""
    return is_number(cell) or (isinstance(cell, str) and _undecorated(cell) is not None)


def is_numeric(column: pd.Series) -> bool:
    """Return whether a column is numeric, or at least half its first distinct values are."""
    if column.dtype != object:
        return column.dtype.kind in "fiub"
    present = [cell for cell in column.unique()[:200] if not is_missing(cell)]
    return 2 * sum(map(holds_number, present)) >= len(present)


def rows_with_numbers(cells: pd.DataFrame) -> Bools:
    """Return a mask (rows,) of the rows in which some cell holds a number."""
    found = np.zeros(len(cells), dtype=bool)
    for position in reversed(range(cells.shape[1])):
        codes, values = pd.factorize(
            cells.iloc[:, position].to_numpy()[~found], use_na_sentinel=False
        )
        found[~found] = np.array([holds_number(value) for value in values], dtype=bool)[codes]
    return found


def to_numbers(
    table: pd.DataFrame,
    decimal: str | None,
    source: Source,
    notices: Notices,
    *,
    always: bool = False,
) -> pd.DataFrame:
    """Return a copy of ``table`` in which the columns of numbers written as text are floats.

    ``decimal`` is the decimal mark, or None to infer it. With ``always``, columns that are mostly
    words are converted too. Stray text stays, so that a formula that uses it can report it.
    """
    written = {
        name: _TextColumn(name, cells) for name, cells in table.items() if cells.dtype == object
    }
    numeric = {name: column for name, column in written.items() if column.is_numeric or always}
    marks = {mark for column in numeric.values() for mark in column.evidence}
    converted = table.copy()
    guessed = []
    for name, column in written.items():
        if name not in numeric:
            converted[name] = column.cells.where(column.cells != "")
            continue
        mark, is_sure = (decimal, True) if decimal else column.decimal(marks, source.separator)
        converted[name] = column.convert(mark)
        notices.include(Notices(stripped=column.stripped))
        if not is_sure:
            guessed.append((name, column.ambiguous[0], mark))
    if guessed:
        _, cell, mark = guessed[0]
        notices.add(
            f"In {listing(name for name, *_ in guessed)}, a number such as {cell!r} was read as "
            f"{cell.translate(_TO_PYTHON[mark])}, but no number shows which is the decimal mark. "
            f"If it is the comma, give decimal=','; decimal='.' confirms this reading."
        )
    return converted


class _TextColumn:
    """A column of cells that may be numbers, with what they show about the decimal mark.

    ``evidence`` has, for each decimal mark, a cell that is a number only with that mark.
    ``has_hundreds`` says whether there are numbers such as 987, beside which 1.234 may be 1234.
    """

    def __init__(self, name: Hashable, cells: pd.Series) -> None:
        self.name = name
        self.cells = cells
        self.codes, self.written = pd.factorize(cells.to_numpy(), use_na_sentinel=False)
        self.distinct = list(self.written)
        self.evidence: dict[str, str] = {}
        self.stripped: dict[str, str] = {}
        self.ambiguous: list[str] = []  # Cells whose value depends on the decimal mark.
        self.has_hundreds = False
        others = [position for position, cell in enumerate(self.written) if not self._inspect(cell)]
        numbers = len(self.distinct) - len(others)
        words = [position for position in others if not is_missing(self.written[position])]
        stripped = self._strip(words, beside_plain=numbers > 0)
        self.is_numeric = numbers + stripped >= len(words) - stripped
        for cell in self.written[others]:
            if isinstance(cell, str) and (match := _FLAGGED_AS_MISSING.fullmatch(cell)):
                self.stripped.setdefault(match[1], cell)

    def _inspect(self, cell: object) -> bool:
        """Return whether a cell is a number, and record what it shows about the decimal mark."""
        if not isinstance(cell, str):
            self.has_hundreds |= is_number(cell) and abs(cast(float, cell)) >= 100
            return is_number(cell)
        marks = [mark for mark, style in _STYLES.items() if style.fullmatch(cell)]
        if len(marks) == 1:
            self.evidence.setdefault(marks[0], cell)
        elif marks and ("." in cell or "," in cell):
            self.ambiguous.append(cell)
        elif marks:
            self.has_hundreds |= len(cell.lstrip("-")) == 3
        return bool(marks)

    def _strip(self, positions: list[int], *, beside_plain: bool) -> int:
        """Strip flags and units from these distinct cells, and return how many become numbers.

        ``beside_plain`` says whether the column also has numbers without any.
        """
        found = {
            position: parts
            for position in positions
            if isinstance(self.written[position], str)
            and (parts := _undecorated(self.written[position]))
        }
        one_unit = not beside_plain and len({after for *_, after in found.values()}) == 1
        if not beside_plain and all(re.fullmatch(r"\d+[A-Za-z]+", self.written[p]) for p in found):
            return 0  # Codes, such as 1A.
        count = 0
        for position, (number, before, after) in found.items():
            if one_unit or not _SCALES.fullmatch(after):
                self.distinct[position] = number
                count += self._inspect(number)
                for mark in filter(None, (before, after.strip())):
                    self.stripped.setdefault(mark, self.written[position])
        return count

    def decimal(self, in_file: set[str], separator: str) -> tuple[str, bool]:
        """Return the column's decimal mark, and whether it is certain.

        The column's numbers decide, or else the marks ``in_file``, or else the file's separator.
        """
        if len(self.evidence) > 1:
            raise PanelDataError(
                f"Column {self.name!r} has both a decimal point ({self._at(self.evidence['.'])}) "
                f"and a decimal comma ({self._at(self.evidence[','])}). Write its numbers one way."
            )
        if self.evidence or not self.ambiguous:
            return next(iter(self.evidence), "."), True
        if len(in_file) == 1:
            return next(iter(in_file)), True
        used = {mark for cell in self.ambiguous for mark in ".," if mark in cell}
        usual = "," if separator == ";" else "."
        # Beside 987, 1.234 may well be a thousand and more.
        if used == {usual} and not self.has_hundreds:
            return usual, bool(separator)
        if used == {","} and separator == ",":
            return usual, self.has_hundreds
        raise PanelDataError(
            f"Column {self.name!r} is ambiguous: the mark in {self._at(self.ambiguous[0])} may "
            "be a decimal or a thousands mark. Give decimal='.' or decimal=','."
        )

    def convert(self, decimal: str) -> pd.Series:
        """Return the cells as numbers, with NaN where missing. Other text stays as it is."""

        def value(cell: object) -> object:
            if isinstance(cell, str) and _STYLES[decimal].fullmatch(cell):
                return float(cell.translate(_TO_PYTHON[decimal]))
            return np.nan if is_missing(cell) else cell

        values = [value(cell) for cell in self.distinct]
        dtype = float if all(isinstance(number, Real) for number in values) else object
        return pd.Series(np.array(values, dtype=dtype)[self.codes], index=self.cells.index)

    def _at(self, cell: str) -> str:
        row = self.cells.index[np.argmax(self.codes == self.distinct.index(cell))]
        return f"{cell!r} in row {row}"
