"""What the name of a column, or of a row, says about its role."""

import re
from collections.abc import Hashable

from panelcoint_sm.panel.roles import named_as_entity, named_as_time, word_set, words_in

_PLACES = word_set(
    "reporter exporter importer partner counterpart origin destination territory jurisdiction "
    "municipality district prefecture staat bundesland paese kraj ülke il страна регион 地区 国家 "
    "省份 城市 国"
)
_KINDS_OF_ACTIVITY = word_set("industry sector")
_VARIABLES = word_set(
    "series indicator indicators variable variables subject measure item element concept indices "
    "transaction transact indic descriptor statistic indicateur indikator indicador série 指标"
)
_REMARKS = word_set(
    "note notes footnote footnotes comment comments remark remarks flag flags status source "
    "sources update updated"
)
_UNITS = word_set(
    "unit units scale currency multiplier mult power powercode decimals magnitude 单位"
)
_VALUES = word_set("value obs_value datavalue data_value valeur valor valore wert")
_CODES = word_set("code codes id iso iso2 iso3 iso2c iso3c m49 countrycode ccode")
_FILLERS = word_set("code codes name names label labels m49 reporting")
_SUMMARY = re.compile(
    r"((grand|sub|overall|period|sample|(un)?weighted)[ -]?)?(totals?|sum|mean|average|avg|median)"
    r"([ ,:(].*(countries|all|sample|\d{4}).*)?|all( countries| entities)?|overall|"
    r"min(imum)?|max(imum)?|st(d|andard)?\.? ?dev(iation)?|std|"
    r"gesamt|insgesamt|summe|mittelwert|durchschnitt|moyenne|ensemble|totale|promedio|toplam|"
    r"итого|всего|合计|总计|合計|全国|平均"
)
_AGGREGATE = re.compile(
    r"world|wld|oecd( members| total| - total)?|euro area.*|european union.*|e[ua]_?\d\d(_\d{4})?|"
    r"g-?(7|20)|(high|low|(lower|upper)? ?middle) income|advanced economies"
)


def _core(name: Hashable) -> set[str]:
    """Return the words of a name, without fillers. Of a name such as GEO/TIME, only GEO counts."""
    first, *rest = re.split(r"[/\\]", str(name))
    return words_in(first if rest and named_as_time(rest[-1]) else name) - _FILLERS


def is_remark(name: Hashable) -> bool:
    """Return whether a column's name means notes, flags or sources."""
    return bool(_core(name) & _REMARKS)


def is_unit(name: Hashable) -> bool:
    """Return whether a column's name means a unit of measurement or a scale."""
    return bool(_core(name) & _UNITS) and "id" not in words_in(name)


def is_series(name: Hashable) -> bool:
    """Return whether a name is like "Series Name". Such a column names even a single variable."""
    return bool(re.fullmatch(r"(series|indicator|variable)([ _]?(name|code))?", str(name), re.I))


def is_variable(name: Hashable) -> bool:
    """Return whether a column's name, such as "Indicator", says that its labels are variables."""
    words = _core(name)
    return len(words) <= 3 and bool(words & _VARIABLES) and not (is_remark(name) or is_unit(name))


def is_entity(name: Hashable) -> bool:
    """Return whether a column's name, such as "Country Code", says that it holds entities."""
    words = _core(name)
    if is_remark(name) or is_unit(name) or (is_variable(name) and "id" not in words):
        return False
    return named_as_entity(" ".join(words)) or (len(words) <= 2 and bool(words & _PLACES))


def is_time(name: Hashable) -> bool:
    """Return whether a column's name means the period and not also the entity, as GEO/TIME does."""
    return named_as_time(name) and not is_entity(name)


def is_activity(name: Hashable) -> bool:
    """Return whether a name means an industry, which beside a place is likely a variable."""
    return bool(_core(name) & _KINDS_OF_ACTIVITY)


def is_value(name: Hashable) -> bool:
    """Return whether a column's name is "Value" or an equivalent."""
    return str(name).lower() in _VALUES


def is_code(name: Hashable) -> bool:
    """Return whether a column's name says that it holds codes or identifiers."""
    return bool(words_in(name) & _CODES)


def is_summary(cell: object) -> bool:
    """Return whether a cell is a label such as "Total" or "Mean"."""
    return isinstance(cell, str) and bool(_SUMMARY.fullmatch(cell.casefold().strip(" :.*")))


def is_aggregate(cell: object) -> bool:
    """Return whether a cell names a group of countries, such as "World" or "Euro area"."""
    return isinstance(cell, str) and bool(_AGGREGATE.fullmatch(cell.casefold()))
