"""A panel's time axis: the order of its labels, and which follow one another without a hole."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from panelcoint_sm._text import label
from panelcoint_sm._typing import Bools, Ints
from panelcoint_sm.exceptions import PanelDataError, SpecificationError
from panelcoint_sm.panel.time_labels import DATE_ORDERS, Meaning, interpret, meanings, ticks


@dataclass(frozen=True)
class TimeAxis:
    """The distinct time labels of a panel, in order.

    Attributes
    ----------
    labels
        As the user wrote them.
    meaning, convention
        The same as integers, periods or datetimes, and how they were read.
    ticks
        Counted in steps of the data's frequency: a jump of more than one is a hole.
    """

    labels: pd.Index
    meaning: pd.Index
    ticks: Ints
    convention: str

    @classmethod
    def from_labels(cls, distinct: pd.Index) -> tuple[TimeAxis, Ints]:
        """The axis, and the position on it of each of the ``distinct`` labels."""
        if isinstance(distinct, pd.CategoricalIndex):
            distinct = distinct.astype(distinct.categories.dtype)
        meaning, convention = interpret(distinct)
        order = meaning.argsort()
        labels = distinct[order]
        meaning = meaning[order]
        if meaning.has_duplicates:
            one, other = labels[meaning.duplicated(keep=False)][:2]
            raise PanelDataError(
                f"The time labels {one!r} and {other!r} mean the same period. Spell it one way."
            )
        return cls(labels, meaning, ticks(meaning), convention), np.argsort(order)

    def notes(self) -> list[str]:
        """How the labels were read, where only their spacing told."""
        if self.convention not in DATE_ORDERS:
            return []
        if any(len(meanings(value, "")) == 1 for value in self.labels):
            return []
        ends = " to ".join(map(label, self.meaning[[0, -1]]))
        return [f"Dates were read {self.convention}, from {ends}."]

    def locate(self, value: object) -> int:
        """The position of a break date, written as the data's labels are or in another spelling."""
        each = [np.flatnonzero(self._matches(own)) for own in meanings(value, self.convention)]
        found = {int(position) for positions in each for position in positions}
        if len(found) != 1:
            problem = f"covers {len(found)} periods" if found else "is not a period"
            if found and max(map(len, each)) == 1:
                problem = "is ambiguous: it may be " + " or ".join(
                    map(label, self.labels[sorted(found)])
                )
            raise SpecificationError(
                f"break_dates: {value!r} {problem} of the data, which run from "
                f"{label(self.labels[0])} to {label(self.labels[-1])}. Give the time label of "
                "the last period before the break."
            )
        return found.pop()

    def _matches(self, wanted: Meaning) -> Bools:
        own = self.meaning
        if not isinstance(own, pd.PeriodIndex | pd.DatetimeIndex):
            yearly = isinstance(wanted, pd.Period) and wanted.freqstr.startswith("Y")
            if not isinstance(wanted, int) and (yearly or isinstance(wanted, pd.Timestamp)):
                wanted = wanted.year
            return own == wanted if isinstance(wanted, int) else np.zeros(len(own), dtype=bool)
        if isinstance(wanted, int):
            return own.year == wanted
        if isinstance(own, pd.PeriodIndex) and isinstance(wanted, pd.Timestamp):
            return own == wanted.tz_localize(None).to_period(own.freq)
        if isinstance(own, pd.PeriodIndex):
            # Text is read in the data's own frequency, where a quarter may be a fiscal one.
            return own.astype(str) == str(wanted)
        if isinstance(wanted, pd.Period):
            return own.tz_localize(None).to_period(wanted.freq) == wanted
        aware = own.tz is not None and wanted.tz is not None
        return own == wanted if aware else own.tz_localize(None) == wanted.tz_localize(None)

    def describe_hole(self, before: int, after: int) -> str:
        """In words, what is missing between two positions."""
        missing = int(self.ticks[after] - self.ticks[before]) - 1
        between = f"between {label(self.labels[before])} and {label(self.labels[after])}"
        if missing > 1:
            return f"{missing:,} periods {between}"
        if after - before == 2:
            return f"{label(self.labels[before + 1])}, {between}"
        if self.convention in ("week", "half"):
            return f"the period {between}"
        if self.meaning.dtype.kind in "iu":
            return f"{(self.meaning[before] + self.meaning[after]) // 2}, {between}"
        if isinstance(self.meaning, pd.PeriodIndex):
            half = (self.meaning.asi8[after] - self.meaning.asi8[before]) // 2
            return f"{self.meaning[before].asfreq(self.meaning.freq.base) + half}, {between}"
        return f"the period {between}"
