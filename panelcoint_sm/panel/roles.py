"""How much a column looks like the entities, or like the periods."""

import re
from collections.abc import Hashable

import pandas as pd

from panelcoint_sm.exceptions import PanelDataError
from panelcoint_sm.panel.time_labels import PLAUSIBLE_YEARS, interpret, readings

_TIME_WORDS = frozenset(
    re.findall(
        r"\w+",
        "t time date year yr fyear quarter qtr month week day period wave datetime timestamp "
        "qdate mdate jahr datum zeit année annee año ano anno fecha periodo tarih y\u0131l "
        "rok год 年 年份 年度 时间 日期",
    )
)
_ENTITY_WORDS = frozenset(
    re.findall(
        r"\w+",
        "i id entity unit panel country economy nation state province region county city firm "
        "company bank industry sector individual person household iso iso2 iso3 iso2c iso3c geo "
        "location area countrycode ccode gvkey land pays país pais",
    )
)


def words_in(name: Hashable) -> set[str]:
    return set(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name)).lower()))


def named_as_time(name: Hashable) -> bool:
    """Such as "year" or "TIME_PERIOD", but not "GDP per year in dollars"."""
    words = words_in(name)
    return len(words) <= 2 and bool(words & _TIME_WORDS)


def named_as_entity(name: Hashable) -> bool:
    words = words_in(name)
    return len(words) <= 2 and bool(words & _ENTITY_WORDS) and not words & _TIME_WORDS


def looks_like_time(labels: pd.Index) -> bool:
    """Whether distinct labels are dates, periods or years, and not just any whole numbers."""
    if len(labels) == 0 or not readings(labels[0]):
        return False
    try:
        meaning, _ = interpret(labels)
    except PanelDataError:  # Still times, if only ambiguous or with a slip among them.
        return sum(bool(set(readings(value)) - {"number"}) for value in labels) > len(labels) / 2
    if meaning.dtype.kind not in "iu" or "number" not in readings(labels[0]):
        return True
    return int(meaning.min()) in PLAUSIBLE_YEARS and int(meaning.max()) in PLAUSIBLE_YEARS
