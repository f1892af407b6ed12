"""Numbers as people write them: decimal commas, thousands marks, and signs for "missing"."""

import re
from collections.abc import Hashable
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from panelcoint_sm.exceptions import PanelDataError

_MISSING = re.compile(
    r"|\.+|\.[a-z]|[-\u2013\u2014\u2026:?]+|n[./]?a\.?|nan|null|none|missing|<na>|#[a-z/0]+[!?]?",
    re.IGNORECASE,
)
_SPACES = r" '\u2019\xa0\u2009\u202f"


def _style(decimal: str, thousands: str) -> re.Pattern[str]:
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


def is_missing(cell: Any) -> bool:
    return bool(_MISSING.fullmatch(cell)) if isinstance(cell, str) else pd.isna(cell) is True


def is_number(cell: Any) -> bool:
    if isinstance(cell, str):
        return any(style.fullmatch(cell) for style in _STYLES.values())
    return isinstance(cell, Real) and not pd.isna(cell)


def to_numbers(table: pd.DataFrame, decimal: str | None, separator: str) -> pd.DataFrame:
    """Columns of numbers become floats. Stray text stays, for a formula that uses it to report."""
    written = {name: _Column(name, cells) for name, cells in table.items() if cells.dtype == object}
    numeric = {name: column for name, column in written.items() if column.is_numeric}
    marks = {mark for column in numeric.values() for mark in column.evidence}
    converted = table.copy()
    for name, column in written.items():
        if name in numeric:
            converted[name] = column.convert(decimal or column.decimal(marks, separator))
        else:
            converted[name] = column.cells.where(column.cells != "")
    return converted


class _Column:
    """``evidence`` has, for each decimal mark, a cell that is a number only with that mark."""

    def __init__(self, name: Hashable, cells: pd.Series) -> None:
        self.name, self.cells = name, cells
        self.codes, self.distinct = pd.factorize(cells.to_numpy(), use_na_sentinel=False)
        self.evidence: dict[str, str] = {}
        self.open: list[str] = []  # Numbers either way, but different ones.
        self.has_hundreds, numbers, words = False, 0, 0
        for cell in self.distinct:
            if not isinstance(cell, str):
                numbers += is_number(cell)
                words += not is_number(cell) and not is_missing(cell)
                continue
            marks = [mark for mark, style in _STYLES.items() if style.fullmatch(cell)]
            numbers += bool(marks)
            words += not marks and not is_missing(cell)
            if len(marks) == 1:
                self.evidence.setdefault(marks[0], cell)
            elif marks and ("." in cell or "," in cell):
                self.open.append(cell)
            elif marks:
                self.has_hundreds |= len(cell.lstrip("-")) == 3
        self.is_numeric = numbers >= words

    def decimal(self, in_file: set[str], separator: str) -> str:
        """By the column's own numbers, else by the file's, else by its separator."""
        if len(self.evidence) > 1:
            raise PanelDataError(
                f"Column {self.name!r} has both a decimal point ({self._at(self.evidence['.'])}) "
                f"and a decimal comma ({self._at(self.evidence[','])}). Write its numbers one way."
            )
        if self.evidence or not self.open:
            return next(iter(self.evidence), ".")
        if len(in_file) == 1:
            return next(iter(in_file))
        used = {mark for cell in self.open for mark in ".," if mark in cell}
        usual = "," if separator == ";" else "."
        # Beside 987, 1.234 may well be a thousand and more.
        if (used == {usual} and not self.has_hundreds) or (used == {","} and separator == ","):
            return usual
        raise PanelDataError(
            f"Column {self.name!r} is ambiguous: the mark in {self._at(self.open[0])} may be a "
            "decimal or a thousands mark. Give decimal='.' or decimal=','."
        )

    def convert(self, decimal: str) -> pd.Series:
        style, table = _STYLES[decimal], _TO_PYTHON[decimal]

        def value(cell: Any) -> Any:
            if isinstance(cell, str) and style.fullmatch(cell):
                return float(cell.translate(table))
            return np.nan if is_missing(cell) else cell

        values = [value(cell) for cell in self.distinct]
        dtype = float if all(isinstance(own, Real) for own in values) else object
        return pd.Series(np.array(values, dtype=dtype)[self.codes], index=self.cells.index)

    def _at(self, cell: str) -> str:
        return f"{cell!r} in row {(self.cells == cell).idxmax()}"
