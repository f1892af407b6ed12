"""Judge from a column's name or labels whether it holds the entities or the periods."""

import re
from collections.abc import Hashable

import pandas as pd

from panelcoint_sm.exceptions import PanelDataError
from panelcoint_sm.panel.time_labels import PLAUSIBLE_YEARS, interpret, parse_label


def word_set(text: str) -> frozenset[str]:
    """Return the words of ``text``, which are separated by spaces."""
    return frozenset(text.split())


_TIME_WORDS = word_set(
    "t time date year yr fyear quarter qtr month week day period wave datetime timestamp qdate "
    "mdate jahr datum zeit année annee año ano anno fecha periodo tarih y\u0131l rok год 年 年份 "
    "年度 时间 日期"
)
_ENTITY_WORDS = word_set(
    "i id entity unit panel country economy nation state province region county city firm company "
    "bank industry sector individual person household iso iso2 iso3 iso2c iso3c geo location area "
    "countrycode ccode gvkey land pays país pais"
)


def words_in(name: Hashable) -> set[str]:
    """Return the lower-case words of a name, split at punctuation and at camelCase."""
    return set(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name)).lower()))


def named_as_time(name: Hashable) -> bool:
    """Return whether a name means time, as "year" does but "GDP per year in dollars" does not."""
    words = words_in(name)
    return len(words) <= 2 and bool(words & _TIME_WORDS)


def named_as_entity(name: Hashable) -> bool:
    """Return whether a name means an entity, as "country" and "firm_id" do."""
    words = words_in(name)
    return len(words) <= 2 and bool(words & _ENTITY_WORDS) and not words & _TIME_WORDS


def looks_like_time(labels: pd.Index) -> bool:
    """Return whether distinct labels are dates, periods or years, and not just any integers."""
    if len(labels) == 0 or not parse_label(labels[0]):
        return False
    try:
        meaning, _ = interpret(labels)
    except PanelDataError:  # They may still be times that are ambiguous or have a typing error.
        return sum(bool(set(parse_label(value)) - {"number"}) for value in labels) > len(labels) / 2
    if meaning.dtype.kind not in "iu" or "number" not in parse_label(labels[0]):
        return True
    return int(meaning.min()) in PLAUSIBLE_YEARS and int(meaning.max()) in PLAUSIBLE_YEARS
