"""Find the periods of a table: in its header, in a column, or in columns of years and months."""

import re
from collections.abc import Hashable

import numpy as np
import pandas as pd

from panelcoint_sm._text import label, listing
from panelcoint_sm._typing import Bools
from panelcoint_sm.exceptions import PanelDataError, SpecificationError
from panelcoint_sm.panel.files import labels
from panelcoint_sm.panel.files.request import NotAPanelError, Notices
from panelcoint_sm.panel.roles import looks_like_time, named_as_entity, named_as_time, words_in
from panelcoint_sm.panel.time_labels import MONTH_NUMBERS, interpret, parse_label, ticks

FREQUENCIES = ("annual", "half-yearly", "quarterly", "monthly")
TWO_ROWS = " | "  # Between the parts of a name that stood in two rows of the header.

_FOOTNOTE = re.compile(
    r"(.*\d)\s*([*\u2020\u2021#\xb9\xb2\xb3\u2070-\u2079\u1d43-\u1d5b\u207d\u207e]+|\([^()]{1,15}\)|"
    r"\[[^][]{1,15}\]|(?<=\s)\d[/)]|[a-zA-Z]|(?i:est|prov|prel|proj|estimate|forecast)\.?)"
)
_PARTS = {
    "Q": ("quarter", "qtr", "q", "quartal", "trimestre"),
    "M": ("month", "m", "mois", "monat", "mes"),
}
_DAY_NUMBERS, _DAY_ZERO = range(10_000, 80_000), "1899-12-30"  # Excel's, from 1927 to 2119.


def is_period(cell: Hashable) -> bool:
    """Return whether one cell is a date, a period or a plausible year."""
    return looks_like_time(pd.Index([cell], dtype=object))


def unmarked(cell: Hashable) -> tuple[Hashable, str]:
    """Return a period without its footnote mark, and the mark. Other cells get the mark ""."""
    if isinstance(cell, str):
        if re.fullmatch(r"[12][,.' \xa0\u202f]\d{3}|\d{4} ?[年년]", cell):
            return "".join(filter(str.isdigit, cell)), ""
        match = _FOOTNOTE.fullmatch(cell)
        if match and not (cell.isascii() and parse_label(cell)):
            period = unmarked(match[1])[0]
            if is_period(period):
                return period, match[2]
    return cell, ""


def as_dates(numbers: pd.Index) -> pd.Index | None:
    """Return ``numbers`` as dates if they are Excel's day numbers, and otherwise None.

    They count as day numbers if the dates are regular and have fewer holes than the numbers.
    """
    texts = [label(number) for number in numbers]
    if len(texts) < 3 or not all(text.isdecimal() and int(text) in _DAY_NUMBERS for text in texts):
        return None
    days = pd.Index([int(text) for text in texts])
    dates = pd.to_datetime(days, unit="D", origin=_DAY_ZERO)
    on_one_day = dates.is_month_end.all() or dates.day.nunique() == 1
    if not (on_one_day or (len(dates) > 10 and (dates.weekday < 5).all())):
        return None
    as_given, _ = interpret(days.unique())
    if ticks(dates.unique().sort_values())[-1] >= ticks(as_given.sort_values())[-1]:
        return None
    return dates


def in_header(name: Hashable, *, any_number: bool) -> tuple[str, Hashable] | None:
    """Return the variable, which may be "", and the period in a column's name, or None.

    With ``any_number``, any whole number counts as a period.
    """

    def is_time(text: Hashable) -> bool:
        return is_period(unmarked(text)[0]) or (any_number and str(text).isdecimal())

    if not isinstance(name, str):
        return ("", name) if is_time(name) else None
    for whole in (name, name.replace(TWO_ROWS, " ")):
        if is_time(whole):
            return "", whole
    if not any(character.isdigit() for character in name):
        return None
    # gdp_2008 or gdp2008; then 2008_gdp. A number is never cut in two.
    for cut in range(1, len(name)):
        if name[cut].isalnum() and not (name[cut - 1].isalpha() and name[cut].isalpha()):
            variable = name[:cut].rstrip("_ .:|-([,")
            period = name[cut:].rstrip(")]")
            if variable and not name[cut - 1].isdigit() and is_time(period):
                return variable, period
    for match in re.finditer(r"[_ :|]+", name):
        if is_period(name[: match.start()]) and name[match.end() :]:
            return name[match.end() :], name[: match.start()]
    return None


def time_columns(table: pd.DataFrame, keys: tuple[Hashable, ...]) -> list[Hashable]:
    """Return the name of the time column, followed by that of a quarter or month if needed.

    ``keys`` are the columns that the file stored as its index. Raises `NotAPanelError` if no column
    holds periods, and `PanelDataError` if several different ones may.
    """
    distinct = {name: labels.distinct(table[name]) for name in table}
    distinct = {name: values for name, values in distinct.items() if _mostly_readable(values)}
    named = [name for name in distinct if named_as_time(name)]
    repeated = [name for name in distinct if 2 * len(distinct[name]) <= len(table) + 2]
    plain = [
        name for name in repeated if _are_periods(distinct[name]) and not named_as_entity(name)
    ]
    both = [name for name in named if name in plain]
    if len(both) > 1:  # Beside a date, a column of its years is not a rival.
        finest = max(both, key=lambda name: len(distinct[name]))
        if all(labels.determines(table, [finest], name) for name in both):
            both = [finest]
    stored = [name for name in keys if name in plain or name in named] or list(keys[1:2])
    dated = [name for name in named if name not in repeated and _are_periods(distinct[name])]
    leading = [
        name for name in table.columns[:1] if name in distinct and _are_periods(distinct[name])
    ]
    by_name = [
        name for name in table if named_as_time(name) and not labels.blank(table[name]).all()
    ]
    # From the strongest evidence to the weakest. The first list that is not empty decides.
    shortlists = stored, both, dated, named, plain, leading, by_name
    names = next((names for names in shortlists if names), [])
    if not names or not all(labels.same_grouping(table, names[0], name) for name in names):
        what = f"may be any of {listing(names)}" if names else "cannot be told"
        raise (PanelDataError if names else NotAPanelError)(
            f"The time column {what}. Name it with time=, or if periods are in the header give "
            f"layout='period_columns'. The columns are {listing(table.columns, most=12)}."
        )
    return [names[0], *_part_of_year(table, names[0])]


def _mostly_readable(values: pd.Index) -> bool:
    some = values[:50]
    return len(some) > 1 and 2 * sum(bool(parse_label(unmarked(v)[0])) for v in some) > len(some)


def _are_periods(values: pd.Index) -> bool:
    if values.dtype.kind == "O" and not isinstance(values, pd.PeriodIndex):
        plain = dict.fromkeys(unmarked(value)[0] for value in values)
        values = pd.Index([value for value in plain if parse_label(value)], dtype=object)
    return looks_like_time(values) or as_dates(values) is not None


def _part_of_year(table: pd.DataFrame, year: Hashable) -> list[Hashable]:
    """Return a list of the column of quarters or months, if rows need it to be distinct."""
    if not all(_frequency(unmarked(v)[0]) in ("annual", "") for v in labels.distinct(table[year])):
        return []
    for name in table.columns.drop(year):
        values = labels.distinct(table[name])
        if 1 < len(values) <= 12 and _numbered_parts(name, values):
            repeated = [n for n in table if 2 * len(labels.distinct(table[n])) <= len(table)]
            if all(labels.n_groups(table, [year, other]) < len(table) for other in repeated):
                return [name]
    return []


def _numbered_parts(name: Hashable, values: pd.Index) -> tuple[str, list[int]] | None:
    """Return "Q" or "M" and the number of each value such as 2, "Q2" or "February", or None."""
    units = {unit for unit, words in _PARTS.items() if words_in(name) & set(words)}
    numbers = []
    for text in (label(value).lower().rstrip(".") for value in values):
        if text in MONTH_NUMBERS:
            text = f"m{MONTH_NUMBERS[text]}"
        if "Q" in units:
            text = {"i": "1", "ii": "2", "iii": "3", "iv": "4"}.get(text, text)
        if not (match := re.fullmatch(r"(?:([qm])(?:tr|uarter)? ?)?(\d\d?)", text)):
            return None
        units |= {match[1].upper()} if match[1] else set()
        numbers.append(int(match[2]))
    if len(units) != 1 or not 1 <= min(numbers) <= max(numbers) <= (4 if "Q" in units else 12):
        return None
    return units.pop(), numbers


def from_parts(parts: pd.DataFrame) -> pd.Index:
    """Return each row's period from columns of years and of quarters or months.

    A third column, of days, makes the result dates.
    """
    year, part, *day = (labels.as_index(column) for _, column in parts.items())
    codes, values = part.factorize()
    found = _numbered_parts(part.name, values)
    if found is None and values.dtype.kind == "i":  # The name does not say which they are.
        found = _numbered_parts("quarter" if values.max() <= 4 and not day else "month", values)
    if found is None or year.dtype.kind != "i" or len(day) > 1:
        raise SpecificationError(
            f"time={list(parts.columns)!r} must name a column of years, then one of quarters (1 to "
            "4) or months (1 to 12), and perhaps one of days."
        )
    unit, numbers = found
    number = np.array(numbers)[codes]
    if day:
        dates = pd.to_datetime({"year": year, "month": number, "day": day[0]}, errors="coerce")
        if dates.isna().any():
            row = parts.index[dates.isna().argmax()]
            raise PanelDataError(f"Row {row} has no valid date: {listing(parts.loc[row])}.")
        return pd.DatetimeIndex(dates, name="date")
    ordinals = (year.to_numpy() - 1970) * (4 if unit == "Q" else 12) + number - 1
    return pd.PeriodIndex.from_ordinals(ordinals, freq=unit, name=part.name)


def as_index(column: pd.Series, notices: Notices) -> pd.Index:
    """Return time labels as an index, without footnote marks and with day numbers as dates."""
    if column.dtype == object:
        plain = {cell: unmarked(cell) for cell in column.unique()}
        notices.add_stripped({mark: cell for cell, (_, mark) in plain.items() if mark})
        cells = [plain[cell][0] for cell in column]
        column = pd.Series(cells, column.index, dtype=object, name=column.name)
    index = labels.as_index(column)
    codes, values = index.factorize()
    if (dates := as_dates(values)) is None:
        return index
    notices.add(f"Read the periods as Excel's day numbers: {values[0]} is {label(dates[0])}.")
    return dates[codes].rename(index.name)


def _frequency(cell: Hashable) -> str:
    """Return one of `FREQUENCIES`, "span", or "" if the label alone does not show which."""
    if isinstance(cell, pd.Period):
        return {"Y": "annual", "Q": "quarterly", "M": "monthly"}.get(cell.freqstr[0], "")
    text = label(cell).lower()
    found = parse_label(cell)
    if list(found) == ["number"]:
        return "annual" if is_period(cell) else ""
    if list(found) in (["half"], ["span"]):
        return "span" if "span" in found else "half-yearly"
    if found and re.search(r"(?<![a-z])q|季", text):
        return "quarterly"
    return "monthly" if found and re.fullmatch(r"\d{4}(-|-?m)\d\d?", text) else ""


def of_one_frequency(periods: pd.Index, wanted: str | None, notices: Notices) -> Bools:
    """Return a mask of the ``periods`` to keep, since a table may mix years, quarters and months.

    If no frequency is ``wanted``, a mixture is an error, and spans such as 1990-2000 are left out
    where they are fewer than the single years.
    """
    codes, values = periods.factorize()
    kinds = np.array([_frequency(value) for value in values], dtype=object)
    present = [kind for kind in FREQUENCIES if kind in kinds]
    if wanted is not None:
        if wanted not in present:
            raise SpecificationError(
                f"frequency={wanted!r}, but no period is labelled so. They are {listing(values)}."
            )
        return np.asarray(kinds == wanted)[codes]
    if len(present) > 1:
        examples = listing(f"{label(values[list(kinds).index(k)])} is {k}" for k in present)
        raise PanelDataError(
            f"The time labels are of different kinds: {examples}. Choose one, as with "
            f"frequency={present[0]!r}."
        )
    spans = (kinds == "span") & ((kinds == "span").sum() < (kinds == "annual").sum())
    notices.left_out("period", list(values[spans]), "the others are single years")
    return np.asarray(~spans)[codes]
