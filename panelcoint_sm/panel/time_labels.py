"""Parse time labels, such as 1990Q1 or Jan-00, to integers, periods or datetimes.

One label may be read under several conventions: 2000:02 is a month or a quarter, and 01/02/2000 is
in January or in February. The whole column must follow one convention, which usually leaves only
one possibility.
"""

import re
import unicodedata
from collections.abc import Callable
from datetime import date
from decimal import Decimal
from numbers import Real
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from panelcoint_sm._typing import Ints
from panelcoint_sm.exceptions import PanelDataError

PLAUSIBLE_YEARS = range(1500, 2201)
DATE_ORDERS = ("day-first", "month-first", "year-first")

_PLAIN = ""  # The convention of a label that can be read in only one way.
_LATEST_SHORT_YEAR = 2050
_DAY = 86_400 * 10**6  # In microseconds.
_MONTHS = "january february march april may june july august september october november december"
MONTH_NUMBERS = {
    name[:length]: number
    for number, name in enumerate(_MONTHS.split(), start=1)
    for length in (3, 4, None)
}

Meaning: TypeAlias = int | pd.Period | pd.Timestamp


class ParsedLabel(NamedTuple):
    """One way to read a label, with its century still open.

    ``year`` is the year as written, or "". ``make`` takes the full year and returns the time, or
    raises ValueError if there is no such time.
    """

    year: str
    make: Callable[[int], Meaning]

    def meaning(self, last_year: int) -> Meaning | None:
        """Return the time, or None if invalid. A two-digit year is at most ``last_year``."""
        year = int(self.year or 0)
        try:
            return self.make(last_year - (last_year - year) % 100 if len(self.year) == 2 else year)
        except ValueError:
            return None


ByConvention = dict[str, ParsedLabel]  # The ways to read one label, by the name of the convention.


def _month(year: str, month: int | str) -> ParsedLabel:
    return ParsedLabel(year, lambda full: _period(full, int(month), 12, "M"))


def _quarter(year: str, quarter: int | str) -> ParsedLabel:
    return ParsedLabel(year, lambda full: _period(full, int(quarter), 4, "Q"))


def _period(year: int, number: int, per_year: int, frequency: str) -> pd.Period:
    if not 1 <= number <= per_year:
        raise ValueError(number)
    return pd.Period(ordinal=(year - 1970) * per_year + number - 1, freq=frequency)


def _day(year: str, month: int | str, day: str, clock: str | None = None) -> ParsedLabel:
    def make(full: int) -> pd.Timestamp:
        return pd.Timestamp(f"{date(full, int(month), int(day))}{clock or ''}".upper())

    return ParsedLabel(year, make)


def _part_of_year(year: str, part: str) -> ByConvention:
    half = _quarter(year, 2 * int(part) - 1)
    return {"month": _month(year, part), "quarter": _quarter(year, part), "half": half}


def _month_or_span(year: str, part: str) -> ByConvention:
    """Parse a label such as 2000-01, which is January or the fiscal year that ends in 2001."""
    is_span = 1 <= (int(part) - int(year)) % 100 <= 10
    return {"month": _month(year, part)} | ({"span": ParsedLabel(year, int)} if is_span else {})


def _week(year: str, week: str) -> ByConvention:
    iso = ParsedLabel(year, lambda full: pd.Timestamp(date.fromisocalendar(full, int(week), 1)))
    stata = {"week": ParsedLabel(year, lambda full: 52 * full + int(week))}  # Always 52 a year.
    return {"iso week": iso} | (stata if 1 <= int(week) <= 52 else {})


def _iso(year: str, month: str, day: str, clock: str | None, zone: str | None) -> ByConvention:
    local = _day(year, month, day, clock)
    if zone is None:
        return {_PLAIN: local}
    aware = _day(year, month, day, (clock or " 00:00") + zone)
    utc = ParsedLabel(year, lambda full: pd.Timestamp(aware.make(full)).tz_convert("UTC"))
    return {"local": local, "utc": utc}


def _numeric_date(a: str, b: str, year: str, clock: str | None) -> ByConvention:
    found = {"day-first": _day(year, b, a, clock), "month-first": _day(year, a, b, clock)}
    return found | ({"year-first": _day(a, b, year, clock)} if len(a) == len(year) == 2 else {})


def _whole_number(number: int) -> ByConvention:
    digits = str(number)
    if abs(number) >= 2**62:
        return {}
    found = {"number": ParsedLabel("", lambda _: number)}
    if number > 0 and int(digits[:4]) in PLAUSIBLE_YEARS:
        if len(digits) == 5:
            found["quarter"] = _quarter(digits[:4], digits[4:])
        if len(digits) == 6:
            found |= _part_of_year(digits[:4], digits[4:])
        if len(digits) == 8:
            found["date"] = _day(digits[:4], digits[4:6], digits[6:])
    return found


_YEAR, _ANY_YEAR, _SMALL = r"(\d{4})", r"'?(\d{4}|\d\d)", r"(\d\d?)"
_SEP, _MARK = r"[-/.:_, ]{0,2}", r"[-/.]"
_NAME = f"({'|'.join(MONTH_NUMBERS)})"
_CLOCK = r"([ t]\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[ap]m)?)?"
_SPELLINGS: list[tuple[str, Callable[..., ByConvention | ParsedLabel]]] = [
    (r"(-?\d{1,30})(?:\.0+)?", lambda digits: _whole_number(int(digits))),
    (rf"(?:fy|y|x|year)[ _]?{_YEAR}", lambda year: _whole_number(int(year))),
    (rf"{_YEAR} ?[年년]度?", lambda year: _whole_number(int(year))),
    (rf"{_YEAR} ?[年년] ?{_SMALL} ?[月월]", _month),
    (rf"{_YEAR} ?[年년] ?第?(\d) ?(?:季度?|四半期|분기)", _quarter),
    (rf"{_YEAR}年第?([一二三四])季度?", lambda y, part: _quarter(y, 1 + "一二三四".index(part))),
    (rf"{_YEAR} ?[年년] ?{_SMALL} ?[月월] ?{_SMALL} ?[日일]", _day),
    (rf"{_YEAR} ?[-/\u2013] ?\d{{4}}", lambda year: {"span": ParsedLabel(year, int)}),
    (rf"{_ANY_YEAR}{_SEP}q0?(\d)", _quarter),
    (rf"q(\d){_SEP}{_ANY_YEAR}", lambda quarter, year: _quarter(year, quarter)),
    (rf"(\d)q{_SEP}{_ANY_YEAR}", lambda quarter, year: _quarter(year, quarter)),
    (rf"{_YEAR}{_SEP}[hs]([12])", lambda y, half: {"half": _part_of_year(y, half)["half"]}),
    (rf"{_YEAR}{_SEP}m{_SMALL}", _month),
    (rf"{_YEAR}{_SEP}w{_SMALL}", _week),
    (rf"{_YEAR}[-/\u2013](\d\d)", _month_or_span),
    (rf"{_YEAR}[-/.:]{_SMALL}", _part_of_year),
    (rf"{_SMALL}{_MARK}{_YEAR}", lambda month, year: _month(year, month)),
    (rf"{_NAME}{_SEP}{_ANY_YEAR}", lambda name, year: _month(year, MONTH_NUMBERS[name])),
    (rf"{_YEAR}{_SEP}{_NAME}", lambda year, name: _month(year, MONTH_NUMBERS[name])),
    (rf"{_YEAR}{_MARK}{_SMALL}{_MARK}{_SMALL}{_CLOCK} ?(z|[-+]\d\d:?\d\d)?", _iso),
    (rf"{_SMALL}{_MARK}{_SMALL}{_MARK}{_ANY_YEAR}{_CLOCK}", _numeric_date),
    (
        rf"{_SMALL}{_SEP}{_NAME}{_SEP}{_ANY_YEAR}{_CLOCK}",
        lambda day, name, year, clock: _day(year, MONTH_NUMBERS[name], day, clock),
    ),
    (
        rf"{_NAME}{_SEP}{_SMALL}[-/, ]+{_YEAR}{_CLOCK}",
        lambda name, day, year, clock: _day(year, MONTH_NUMBERS[name], day, clock),
    ),
]


def parse_label(value: object) -> ByConvention:
    """Return the ways to read one label as a time, by convention, or {} if there is none."""
    if isinstance(value, str):
        text = unicodedata.normalize("NFKC", value).strip().lower()
        text = re.sub(r"^yr ?| ?\[yr\w+\]$", "", text)  # The World Bank's "1990 [YR1990]".
        for pattern, build in _SPELLINGS:
            if match := re.fullmatch(pattern, text):
                found = build(*match.groups())
                return {_PLAIN: found} if isinstance(found, ParsedLabel) else found
    elif isinstance(value, pd.Period):
        return {_PLAIN: ParsedLabel("", lambda _: value)}
    elif isinstance(value, date | np.datetime64) and not pd.isna(value):
        return {_PLAIN: ParsedLabel("", lambda _: pd.Timestamp(value))}
    elif isinstance(value, Real | Decimal) and not isinstance(value, bool):
        return _whole_number(int(value)) if float(value).is_integer() else {}  # type: ignore[arg-type]
    return {}


def meanings(value: object, convention: str) -> list[Meaning]:
    """Return every time that one label may mean, given the ``convention`` of the data.

    A label that does not fit the convention is read under all that it fits. A two-digit year is
    tried in the 1900s and in the 2000s.
    """
    found = parse_label(value)
    possible = (
        parsed.meaning(last_year)
        for parsed in ([found[convention]] if convention in found else found.values())
        for last_year in ((1999, 2099) if len(parsed.year) == 2 else (0,))
    )
    return [meaning for meaning in possible if meaning is not None]


def interpret(labels: pd.Index) -> tuple[pd.Index, str]:
    """Return the distinct ``labels`` as integers, periods or datetimes, and their convention.

    The labels keep their order. Of the conventions that fit them all, the one that leaves the
    fewest holes is chosen. Raises `PanelDataError` if none fits or the dates are ambiguous.
    """
    if isinstance(labels, pd.PeriodIndex | pd.DatetimeIndex):
        return labels, _PLAIN
    # One number too short to hold a year and its part settles what they all are.
    if labels.dtype == np.int64 and 0 <= labels.min() < 10_000 and labels.max() < 2**62:
        return labels, "number"
    candidates = [parse_label(value) for value in labels]
    conventions = list(dict.fromkeys(key for found in candidates for key in found if key)) or [
        _PLAIN
    ]
    columns = {convention: _read_column(candidates, convention) for convention in conventions}
    valid = {
        key: pd.Index(column) for key, column in columns.items() if _first_invalid(column) is None
    }
    if not valid:
        raise _unreadable(
            labels, candidates, max(columns.values(), key=lambda c: _first_invalid(c) or 0)
        )

    def holes(convention: str) -> float:
        meaning = valid[convention].sort_values()
        return np.inf if meaning.has_duplicates else int(ticks(meaning)[-1]) + 1 - len(meaning)

    best = min(valid, key=holes)
    rivals = [key for key in valid if key in DATE_ORDERS and not valid[key].equals(valid[best])]
    # The spacing settles the order of day and month only if one reading has no hole at all.
    if rivals and (holes(best) > 0 or holes(min(rivals, key=holes)) == 0):
        at = int(np.argmax(valid[best] != valid[rivals[0]]))
        raise PanelDataError(
            f"The dates are ambiguous: {labels[at]!r} may be {best} ({valid[best][at].date()}) or "
            f"{rivals[0]} ({valid[rivals[0]][at].date()}), and no day or month in the column "
            "settles it. Write them as YYYY-MM-DD, or convert them with pd.to_datetime(..., "
            "dayfirst=True or False)."
        )
    return valid[best], best


def _read_column(candidates: list[ByConvention], convention: str) -> list[Meaning | None]:
    """Return each label's time under this convention, or None where it has none."""
    # A spreadsheet that turned only some dates into datetimes has swapped their day and month.
    fallback = convention if convention in DATE_ORDERS else _PLAIN
    chosen = [found.get(convention) or found.get(fallback) for found in candidates]
    last = _last_year({int(parsed.year) for parsed in chosen if parsed and len(parsed.year) == 2})
    return [None if parsed is None else parsed.meaning(last) for parsed in chosen]


def _last_year(short_years: set[int]) -> int:
    """Return the full last year of two-digit years: the one before the longest unused stretch."""
    years = np.array(sorted(short_years) or [0])
    last = int(years[np.diff(years, append=years[0] + 100).argmax()])
    return _LATEST_SHORT_YEAR - (_LATEST_SHORT_YEAR - last) % 100


def _first_invalid(column: list[Meaning | None]) -> int | None:
    """Return the position of the first time that is None or differs in kind from the first."""

    def kind(meaning: Meaning | None) -> tuple[type, str]:
        detail = meaning.freqstr if isinstance(meaning, pd.Period) else getattr(meaning, "tz", None)
        return type(meaning), str(detail)

    first = kind(column[0])
    return next(
        (i for i, value in enumerate(column) if value is None or kind(value) != first), None
    )


def _unreadable(
    labels: pd.Index, candidates: list[ByConvention], column: list[Meaning | None]
) -> PanelDataError:
    at = next((i for i, found in enumerate(candidates) if not found), _first_invalid(column) or 0)
    if at and meanings(labels[at], _PLAIN):
        return PanelDataError(
            f"The time labels {labels[0]!r} and {labels[at]!r} are of different kinds. "
            "Use one frequency, spelling and time zone throughout."
        )
    return PanelDataError(
        f"The time label {labels[at]!r} cannot be put in order. Time must be whole numbers, "
        "datetimes, periods, or text such as 1990, 1990Q1, 2000m1, Jan-00 or 2000-01-31; convert "
        "it with pd.to_datetime or pd.PeriodIndex. If the index is (time, entity), use "
        "data.swaplevel()."
    )


def ticks(meaning: pd.Index) -> Ints:
    """Return the number of periods from the first of the sorted times to each of them.

    A period is the largest step that divides all the distances, such as five years for 1990, 1995
    and 2005, which give 0, 1 and 3.
    """
    counts = _counts(meaning)
    return (counts - counts[0]) // max(np.gcd.reduce(np.diff(counts)), 1)


def _counts(meaning: pd.Index) -> Ints:
    """Return sorted times as integers that are equally spaced where no period is missing."""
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
    """Renumber days since 1970 without the weekends, if the data are daily and have none."""
    weeks, weekday = np.divmod(days + 3, 7)
    return weeks * 5 + weekday if (weekday < 5).all() and (np.diff(days) == 1).any() else days
