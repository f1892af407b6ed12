"""A panel's time axis: the order of its labels, and which of them are consecutive."""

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
    labels : Index
        The labels as the user wrote them.
    meaning : Index
        The same labels as integers, periods or datetimes.
    ticks : (periods,) array
        The number of periods since the first label. A jump of more than one is a hole.
    convention : str
        How the labels were read, such as "quarter" or "day-first". See `time_labels.interpret`.
    """

    labels: pd.Index
    meaning: pd.Index
    ticks: Ints
    convention: str

    @classmethod
    def from_labels(cls, distinct: pd.Index) -> tuple[TimeAxis, Ints]:
        """Return the axis of the ``distinct`` labels, and the position on it of each one."""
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
        """Return a note on the order of day and month, if only the dates' spacing showed it."""
        if self.convention not in DATE_ORDERS or any(
            len(meanings(value, "")) == 1 for value in self.labels
        ):
            return []
        ends = " to ".join(map(label, self.meaning[[0, -1]]))
        return [f"Dates were read {self.convention}, from {ends}."]

    @property
    def periods_per_year(self) -> int | None:
        """1, 4 or 12 if the labels show that the data is annual, quarterly or monthly."""
        ends = self.meaning[[0, -1]]
        if isinstance(ends, pd.PeriodIndex):
            ends = ends.to_timestamp()
        if isinstance(ends, pd.DatetimeIndex):
            days = (ends[1] - ends[0]).days / max(self.ticks[-1], 1)
            return next((n for n in (1, 4, 12) if abs(days * n / 365.25 - 1) < 0.02), None)
        are_years = self.convention != "week" and ends[0] >= 1500 and ends[1] <= 2200
        return 1 if are_years and ends[1] - ends[0] == self.ticks[-1] else None

    def duration(self, periods: float) -> str:
        """Return so many ``periods`` in words: as years if the frequency is known."""
        per_year = self.periods_per_year
        length = periods / (per_year or 1)
        number = f"{length:.0f}" if length >= 10 else f"{length:.2g}"
        return f"{number} {'year' if per_year else 'period'}{'' if number == '1' else 's'}"

    def locate(self, value: object) -> int:
        """Return the position on the axis of a break date, in any spelling.

        Raises `SpecificationError` unless the date matches exactly one period.
        """
        matches = [
            np.flatnonzero(self._matches(meaning)) for meaning in meanings(value, self.convention)
        ]
        found = {int(position) for positions in matches for position in positions}
        if len(found) != 1:
            problem = f"covers {len(found)} periods" if found else "is not a period"
            if found and max(map(len, matches)) == 1:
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
        """Return a mask (periods,) of the labels that are, or lie within, the time ``wanted``."""
        axis = self.meaning
        if not isinstance(axis, pd.PeriodIndex | pd.DatetimeIndex):
            yearly = isinstance(wanted, pd.Period) and wanted.freqstr.startswith("Y")
            if not isinstance(wanted, int) and (yearly or isinstance(wanted, pd.Timestamp)):
                wanted = wanted.year
            return axis == wanted if isinstance(wanted, int) else np.zeros(len(axis), dtype=bool)
        if isinstance(wanted, int):
            return axis.year == wanted
        if isinstance(axis, pd.PeriodIndex) and isinstance(wanted, pd.Timestamp):
            return axis == wanted.tz_localize(None).to_period(axis.freq)
        if isinstance(axis, pd.PeriodIndex):
            # Text is read in the data's own frequency, where a quarter may be a fiscal one.
            return axis.astype(str) == str(wanted)
        if isinstance(wanted, pd.Period):
            return axis.tz_localize(None).to_period(wanted.freq) == wanted
        aware = axis.tz is not None and wanted.tz is not None
        return axis == wanted if aware else axis.tz_localize(None) == wanted.tz_localize(None)

    def describe_hole(self, before: int, after: int) -> str:
        """Say in words which periods are missing between two positions on the axis."""
        missing = int(self.ticks[after] - self.ticks[before]) - 1
        between = f"between {label(self.labels[before])} and {label(self.labels[after])}"
        if missing > 1:
            return f"{missing:,} periods {between}"
        if after - before == 2:
            return f"{label(self.labels[before + 1])}, {between}"
        # Weeks are held as counts and half-years as quarters, which the user would not recognise.
        if self.meaning.dtype.kind in "iu" and self.convention != "week":
            return f"{(self.meaning[before] + self.meaning[after]) // 2}, {between}"
        if isinstance(self.meaning, pd.PeriodIndex) and self.convention != "half":
            half = (self.meaning.asi8[after] - self.meaning.asi8[before]) // 2
            return f"{self.meaning[before].asfreq(self.meaning.freq.base) + half}, {between}"
        return f"the period {between}"
