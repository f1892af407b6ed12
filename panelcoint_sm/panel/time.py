"""Time labels: their order, and which of them follow one another without a hole."""

from __future__ import annotations

import datetime
import re
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from panelcoint_sm._text import label
from panelcoint_sm._typing import Ints
from panelcoint_sm.exceptions import PanelDataError, SpecificationError

_DAY = 86_400 * 10**6  # In microseconds.
_SPELLINGS = "whole numbers, datetimes, periods, or text such as 1990, 1990Q1, 1990-01, 1990-01-31"
_TEXT: list[tuple[re.Pattern[str], Callable[..., Any]]] = [
    (re.compile(r"(-?\d+)"), int),
    (
        re.compile(r"(\d{4})[- ]?q([1-4])", re.IGNORECASE),
        lambda year, quarter: pd.Period(year=int(year), quarter=int(quarter), freq="Q"),
    ),
    (
        re.compile(r"(\d{4})[-m](0?[1-9]|1[0-2])", re.IGNORECASE),
        lambda year, month: pd.Period(year=int(year), month=int(month), freq="M"),
    ),
    (re.compile(r"(\d{4}-\d\d-\d\d(?:[ T]\d\d:\d\d(?::\d\d)?)?)"), pd.Timestamp),
]


def parse_label(value: Any) -> int | pd.Period | pd.Timestamp | None:
    """What a time label means, or None if that is not plain."""
    if isinstance(value, str):
        for pattern, build in _TEXT:
            if match := pattern.fullmatch(value.strip()):
                try:
                    return build(*match.groups())
                except ValueError:
                    return None
        return None
    if isinstance(value, pd.Period):
        return value
    if isinstance(value, datetime.date | np.datetime64):
        return None if pd.isna(value) else pd.Timestamp(value)
    if isinstance(value, Real) and not isinstance(value, bool) and float(value).is_integer():
        return int(value)  # type: ignore[call-overload]
    return None


@dataclass(frozen=True)
class TimeAxis:
    """The distinct time labels of a panel, in order.

    Attributes
    ----------
    labels
        As the user wrote them.
    meaning
        The same as integers, periods or datetimes.
    ticks
        Counted in steps of the data's frequency: a jump of more than one is a hole.
    """

    labels: pd.Index
    meaning: pd.Index
    ticks: Ints

    @classmethod
    def from_labels(cls, distinct: pd.Index) -> tuple[TimeAxis, Ints]:
        """The axis, and the position on it of each of the ``distinct`` labels."""
        if isinstance(distinct, pd.CategoricalIndex):
            distinct = distinct.astype(distinct.categories.dtype)
        meaning = _meaning(distinct)
        order = meaning.argsort()
        labels, meaning = distinct[order], meaning[order]
        if meaning.has_duplicates:
            one, other = labels[meaning.duplicated(keep=False)][:2]
            raise PanelDataError(
                f"The time labels {one!r} and {other!r} mean the same period. Spell it one way."
            )
        counts = _counts(meaning)
        step = max(np.gcd.reduce(np.diff(counts)), 1)
        return cls(labels, meaning, (counts - counts[0]) // step), np.argsort(order)

    def locate(self, value: Any) -> int:
        """The position of a break date, written as the data's labels are or in another spelling."""
        wanted, own = parse_label(value), self.meaning
        matches: Any = []
        if isinstance(own, pd.PeriodIndex | pd.DatetimeIndex) and isinstance(wanted, int):
            matches = own.year == wanted
        elif isinstance(own, pd.PeriodIndex) and isinstance(wanted, pd.Timestamp):
            matches = own == wanted.tz_localize(None).to_period(own.freq)
        elif isinstance(own, pd.PeriodIndex) and isinstance(wanted, pd.Period):
            # Text is read in the data's own frequency, where a quarter may be a fiscal one.
            matches = own.astype(str) == str(wanted)
        elif isinstance(own, pd.DatetimeIndex) and isinstance(wanted, pd.Period):
            matches = own.tz_localize(None).to_period(wanted.freq) == wanted
        elif isinstance(own, pd.DatetimeIndex) and isinstance(wanted, pd.Timestamp):
            aware = own.tz is not None and wanted.tz is not None
            matches = own == wanted if aware else own.tz_localize(None) == wanted.tz_localize(None)
        elif isinstance(wanted, int):
            matches = own == wanted
        found = np.flatnonzero(matches)
        if len(found) != 1:
            problem = f"covers {len(found)} periods" if len(found) else "is not a period"
            raise SpecificationError(
                f"break_dates: {value!r} {problem} of the data, which run from "
                f"{label(self.labels[0])} to {label(self.labels[-1])}. Give the time label of "
                "the last period before the break."
            )
        return int(found[0])

    def describe_hole(self, before: int, after: int) -> str:
        """In words, what is missing between two positions."""
        missing = int(self.ticks[after] - self.ticks[before]) - 1
        between = f"between {label(self.labels[before])} and {label(self.labels[after])}"
        if missing > 1:
            return f"{missing:,} periods {between}"
        if after - before == 2:
            return f"{label(self.labels[before + 1])}, {between}"
        if self.meaning.dtype.kind in "iu":
            return f"{(self.meaning[before] + self.meaning[after]) // 2}, {between}"
        if isinstance(self.meaning, pd.PeriodIndex):
            half = (self.meaning.asi8[after] - self.meaning.asi8[before]) // 2
            return f"{self.meaning[before].asfreq(self.meaning.freq.base) + half}, {between}"
        return f"the period {between}"


def _meaning(labels: pd.Index) -> pd.Index:
    if isinstance(labels, pd.PeriodIndex | pd.DatetimeIndex) or labels.dtype == np.int64:
        return labels
    parsed = [parse_label(value) for value in labels]
    kinds: dict[Any, Any] = {}
    for value, meaning in zip(labels, parsed, strict=True):
        if meaning is None:
            raise PanelDataError(
                f"The time label {value!r} cannot be put in order. Time must be {_SPELLINGS}; "
                "convert it with pd.to_datetime or pd.PeriodIndex. If the index is "
                "(time, entity), use data.swaplevel()."
            )
        detail = meaning.freqstr if isinstance(meaning, pd.Period) else getattr(meaning, "tz", None)
        kinds.setdefault((type(meaning), str(detail)), value)
    if len(kinds) > 1:
        one, other, *_ = kinds.values()
        raise PanelDataError(
            f"The time labels {one!r} and {other!r} are of different kinds. "
            "Use one frequency, spelling and time zone throughout."
        )
    return pd.Index(parsed)


def _counts(meaning: pd.Index) -> Ints:
    """Ordered labels as integers that are equally spaced where no period is missing."""
    if isinstance(meaning, pd.PeriodIndex):
        return _business_days(meaning.asi8) if meaning.freqstr == "D" else meaning.asi8
    if not isinstance(meaning, pd.DatetimeIndex):
        return meaning.to_numpy(dtype=np.int64)
    local = meaning.tz_localize(None)
    days = local.as_unit("us").asi8 // _DAY
    if not np.diff(days).all():
        return meaning.asi8
    months = (local.year * 12 + local.month).to_numpy(dtype=np.int64)
    four_weekly = (np.diff(days) == 28).all()
    return months if np.diff(months).all() and not four_weekly else _business_days(days)


def _business_days(days: Ints) -> Ints:
    """Days since 1970, not counting weekends if the data has none."""
    weeks, weekday = np.divmod(days + 3, 7)
    return weeks * 5 + weekday if (weekday < 5).all() and (np.diff(days) == 1).any() else days
