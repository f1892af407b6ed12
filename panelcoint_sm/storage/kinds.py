"""How each kind of value is taken apart into simpler ones, and built again from them.

The parts are facts about the value, and nothing of how pandas holds it.
"""

import datetime
import re
import uuid
from collections.abc import Callable, Hashable
from contextlib import suppress
from decimal import Decimal
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from panelcoint_sm._typing import Ints
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.panel.data import Panel
from panelcoint_sm.panel.formula.spelling import Names, as_names
from panelcoint_sm.panel.time import TimeAxis

Values: TypeAlias = np.ndarray | pd.api.extensions.ExtensionArray
Parts = dict[str, object]


class Kind(NamedTuple):
    """How one type is stored: ``build(**parts(value))`` gives the value again.

    Equal values of a ``shared`` kind are written only once.
    """

    type: type
    parts: Callable[[Any], Parts]
    build: Callable[..., object]
    shared: bool = False


def kind_of(value: object) -> str | None:
    """Return the key in `KINDS` under which a value is stored, or None if there is none."""
    for name, kind in KINDS.items():
        # A subclass of a built-in type, such as an Enum, would come back as another type.
        is_exact = kind.type.__module__ == "builtins"
        if type(value) is kind.type if is_exact else isinstance(value, kind.type):
            return name
    return None


# Times.


def _zone_parts(zone: datetime.tzinfo) -> Parts:
    """Describe a time zone by its name in the IANA database, or else by its fixed offset."""
    name = getattr(zone, "key", None) or getattr(zone, "zone", None)  # zoneinfo's, or pytz's.
    if of_dateutil := re.fullmatch(r"tzfile\('(?:.*zoneinfo/)?(.*)'\)", repr(zone)):
        name = f"dateutil/{of_dateutil[1]}"
    return {"name": name, "offset": None if name else zone.utcoffset(None)}


def _zone(name: str | None, offset: datetime.timedelta) -> datetime.tzinfo:
    return pd.DatetimeTZDtype(tz=name).tz if name else datetime.timezone(offset)


def _timestamp(utc: np.datetime64, zone: datetime.tzinfo | None) -> pd.Timestamp:
    moment = pd.Timestamp(utc)
    return moment.tz_localize("UTC").tz_convert(zone) if zone else moment


def _datetime_parts(moment: datetime.datetime) -> Parts:
    return {"local": moment.replace(tzinfo=None).isoformat(), "zone": moment.tzinfo}


def _datetimes_parts(values: pd.arrays.DatetimeArray) -> Parts:
    return {"utc": values.tz_convert(None).to_numpy(), "zone": values.tz}


def _datetimes(utc: np.ndarray, zone: datetime.tzinfo) -> Values:
    return pd.DatetimeIndex(utc).tz_localize("UTC").tz_convert(zone).array


def _periods(ordinals: Ints, frequency: str) -> Values:
    return pd.arrays.PeriodArray(ordinals, dtype=pd.PeriodDtype(frequency))


# Columns, indexes and frames.


def _values(owner: pd.Index | pd.Series) -> Values:
    return owner.to_numpy() if isinstance(owner.dtype, np.dtype) else owner.array


def _objects(items: list[object]) -> Values:
    return np.fromiter(items, dtype=object, count=len(items))


def _extension(items: list[object], dtype: str) -> Values:
    if dtype == "str" and pd.Series([""]).dtype == object:  # As before pandas 3.
        return _objects(items)
    return pd.array(items, dtype=dtype)


def _index_parts(index: pd.Index) -> Parts:
    frequency = index.freqstr if isinstance(index, pd.DatetimeIndex) else None
    return {"values": _values(index), "name": index.name, "frequency": frequency}


def _index(values: Values, name: Hashable, frequency: str | None) -> pd.Index:
    index = pd.Index(values, values.dtype, name=name, tupleize_cols=False)
    if frequency:
        with suppress(ValueError):  # The name of a custom calendar does not hold its holidays.
            index = pd.DatetimeIndex(index, freq=frequency)
    return index


def _multi_index_parts(index: pd.MultiIndex) -> Parts:
    codes = [np.asarray(level) for level in index.codes]
    return {"levels": list(index.levels), "codes": codes, "names": list(index.names)}


def _series(values: Values, index: pd.Index, name: Hashable) -> pd.Series:
    return pd.Series(values, index, values.dtype, name)


def _frame_parts(frame: pd.DataFrame) -> Parts:
    values = [_values(column) for _, column in frame.items()]
    return {"values": values, "index": frame.index, "columns": frame.columns}


def _frame(values: list[Values], index: pd.Index, columns: pd.Index) -> pd.DataFrame:
    rows = pd.RangeIndex(len(index))
    by_position = {j: pd.Series(column, rows, column.dtype) for j, column in enumerate(values)}
    return pd.DataFrame(by_position, rows).set_axis(index).set_axis(columns, axis=1)


def _attributes(value: object, *names: str) -> Parts:
    return {name: getattr(value, name) for name in names}


def _panel_parts(panel: Panel) -> Parts:
    return {
        "arrays": _attributes(panel.arrays, "y", "x", "period"),
        "entities": panel.entities,
        "time": _attributes(panel.time, "labels", "meaning", "ticks", "convention"),
        **_attributes(panel, "endog_name", "exog_names", "index", "row", "dropped", "notes"),
    }


def _panel(arrays: dict[str, Any], time: dict[str, Any], **others: Any) -> Panel:
    return Panel(arrays=PanelArrays(**arrays), time=TimeAxis(**time), **others)


def _as_text(kind: type, parse: Callable[[str], object]) -> Kind:
    return Kind(kind, lambda value: {"text": str(value)}, lambda text: parse(text))


def _by_attributes(kind: type, *names: str) -> Kind:
    """Return the kind of a class whose constructor takes these attributes."""
    return Kind(kind, lambda value: _attributes(value, *names), kind)


# The first that fits is used. The names are part of the format.
KINDS = {
    "tuple": Kind(tuple, lambda v: {"items": list(v)}, lambda items: tuple(items)),
    "dict": Kind(
        dict,
        lambda v: {"keys": list(v), "values": list(v.values())},
        lambda keys, values: dict(zip(keys, values, strict=True)),
    ),
    "float": _as_text(float, float),  # NaN and infinity, which JSON lacks.
    "bytes": Kind(bytes, lambda v: {"text": v.hex()}, lambda text: bytes.fromhex(text)),
    "numpy scalar": Kind(np.generic, lambda v: {"array": np.array([v])}, lambda array: array[0]),
    "objects": Kind(np.ndarray, lambda v: {"items": v.tolist()}, _objects),
    "frame": Kind(pd.DataFrame, _frame_parts, _frame),
    "series": Kind(
        pd.Series, lambda v: {"values": _values(v), "index": v.index, "name": v.name}, _series
    ),
    "range": _by_attributes(pd.RangeIndex, "start", "stop", "step", "name"),
    "multi-index": Kind(pd.MultiIndex, _multi_index_parts, pd.MultiIndex, shared=True),
    "names": Kind(Names, lambda v: {"names": list(v)}, as_names),
    "index": Kind(pd.Index, _index_parts, _index, shared=True),
    "panel": Kind(Panel, _panel_parts, _panel, shared=True),
    "categories": Kind(
        pd.Categorical,
        lambda v: _attributes(v, "codes", "categories", "ordered"),
        pd.Categorical.from_codes,
    ),
    "periods": Kind(
        pd.arrays.PeriodArray, lambda v: {"ordinals": v.asi8, "frequency": v.freqstr}, _periods
    ),
    "datetimes": Kind(pd.arrays.DatetimeArray, _datetimes_parts, _datetimes),
    "extension": Kind(
        pd.api.extensions.ExtensionArray,
        lambda v: {"items": v.tolist(), "dtype": str(v.dtype)},
        _extension,
    ),
    "NA": Kind(type(pd.NA), lambda _: {}, lambda: pd.NA),
    "NaT": Kind(type(pd.NaT), lambda _: {}, lambda: pd.NaT),
    "period": Kind(
        pd.Period,
        lambda v: {"ordinal": v.ordinal, "frequency": v.freqstr},
        lambda ordinal, frequency: pd.Period(ordinal=ordinal, freq=frequency),
    ),
    "timestamp": Kind(pd.Timestamp, lambda v: {"utc": v.asm8, "zone": v.tz}, _timestamp),
    "datetime": Kind(
        datetime.datetime,
        _datetime_parts,
        lambda local, zone: datetime.datetime.fromisoformat(local).replace(tzinfo=zone),
    ),
    "date": _as_text(datetime.date, datetime.date.fromisoformat),
    "duration": _by_attributes(datetime.timedelta, "days", "seconds", "microseconds"),
    "zone": Kind(datetime.tzinfo, _zone_parts, _zone),
    "interval": _by_attributes(pd.Interval, "left", "right", "closed"),
    "decimal": _as_text(Decimal, Decimal),
    "uuid": _as_text(uuid.UUID, uuid.UUID),
}
