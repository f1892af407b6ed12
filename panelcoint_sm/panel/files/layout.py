"""From a table to an (entity, time) index: which columns those are, in a long or a wide file."""

import re
from collections.abc import Hashable
from typing import Any

import pandas as pd

from panelcoint_sm._text import listing
from panelcoint_sm.exceptions import PanelDataError, SpecificationError
from panelcoint_sm.panel.files.formats import Source
from panelcoint_sm.panel.files.header import stripped, under_header
from panelcoint_sm.panel.files.numbers import is_missing, is_number, to_numbers
from panelcoint_sm.panel.index import suggest_column
from panelcoint_sm.panel.roles import looks_like_time, named_as_entity, named_as_time
from panelcoint_sm.panel.suspects import lookalike_groups
from panelcoint_sm.panel.time_labels import interpret, readings

_SERIES = re.compile(r"(series|indicator|variable)([ _]?(name|code))?", re.IGNORECASE)


def to_panel(source: Source, entity: Hashable, time: Hashable, decimal: str | None) -> pd.DataFrame:
    """The frame on its (entity, time) index, in the file's order."""
    table = source.table.copy() if source.typed else under_header(source.table)
    if table.columns.has_duplicates:
        repeated = listing(table.columns[table.columns.duplicated()])
        raise PanelDataError(f"Several columns are named {repeated}. Rename or remove all but one.")
    if len(table) == 0:
        raise PanelDataError("The file has no rows of data.")
    if source.typed:
        for name in [name for name in table if table[name].dtype.kind == "O"]:
            table[name] = table[name] if _is_period(table[name]) else stripped(table[name])

    periods = [name for name in table if looks_like_time(pd.Index([name], dtype=object))]
    wide = len(periods) > 1 and time not in table.columns
    for option, name in {"entity": entity, "time": None if wide else time}.items():
        if name is not None and (not isinstance(name, Hashable) or name not in table.columns):
            raise SpecificationError(
                f"{option}={name!r} is not a column of the file. {suggest_column(table, name)}"
            )
    if wide:
        values = to_numbers(table[periods], decimal, source.separator)
        return _from_wide(table.drop(columns=periods), values, entity, time)

    time = _find_time(table, entity, source.keys) if time is None else time
    table = _without_notes(table, time)
    series = _series_column(table.drop(columns=[entity, time], errors="ignore"))
    entity = _find_entity(table, [time, *series], source.keys) if entity is None else entity
    if entity == time:
        raise SpecificationError(f"entity= and time= both name {entity!r}. They must differ.")
    index = pd.MultiIndex.from_arrays([_labels(table[entity]), _labels(table[time], True)])
    rest = table.drop(columns=[entity, time])
    values = to_numbers(rest.drop(columns=series), decimal, source.separator)
    numeric = values.select_dtypes("number").columns
    measured = [name for name in values if str(name).lower() in ("value", "obs_value")] or numeric
    if series and len(measured) == 1:
        return _by_series(values[measured[0]].set_axis(index), _labels(table[series[0]]))
    return values.join(rest[series])[rest.columns].set_axis(index)


def _is_period(column: pd.Series) -> bool:
    return isinstance(column.dtype, pd.PeriodDtype)


def _blank(column: pd.Series) -> pd.Series:
    return column.isna() | (column == "") if column.dtype == object else column.isna()


def _distinct(column: pd.Series) -> pd.Index:
    return pd.Index(column[~_blank(column)].unique())


def _filled_down(column: pd.Series) -> pd.Series:
    """A label that stands once for a block of rows, as in merged cells, is repeated."""
    blank = _blank(column)
    once_each = blank.mean() >= 0.5 and not blank.iloc[0] and column[~blank].is_unique
    return (
        column.iloc[(~blank).to_numpy().nonzero()[0][(~blank).cumsum() - 1]].set_axis(column.index)
        if once_each
        else column
    )


def _labels(column: pd.Series, is_time: bool = False) -> pd.Index:
    """Whole numbers become integers, unless a leading zero shows them to be codes."""
    column = _filled_down(column)
    if (blank := _blank(column)).any():
        raise PanelDataError(
            f"Row {blank.idxmax()} has no {column.name}. Fill it in, or remove the row."
        )
    codes, distinct = column.factorize()
    whole = r"(0|-?[1-9]\d{0,17})(?:[.,]0{1,2})?"
    texts = [str(value) for value in distinct]
    if is_time and all(re.fullmatch(r"[12][,.' \xa0\u202f]\d{3}", text) for text in texts):
        texts = [text[0] + text[2:] for text in texts]  # Years with a thousands mark.
    matches = [re.fullmatch(whole, text) for text in texts]
    values: Any = [int(match[1]) for match in matches if match] if all(matches) else list(distinct)
    return pd.Index(values, name=column.name)[codes]


def _same_grouping(table: pd.DataFrame, names: list[Any]) -> bool:
    """Whether columns are one thing spelled several ways, as a country's name and code are."""
    groupings = [_filled_down(table[name]).factorize()[0] for name in names]
    return all((own == groupings[0]).all() for own in groupings)


def _one_of(table: pd.DataFrame, option: str, *shortlists: list[Any]) -> Any:
    """The first column of the first shortlist that is not empty, unless they disagree."""
    names = next((names for names in shortlists if names), [])
    if names and _same_grouping(table, names):
        return names[0]
    what = f"may be any of {listing(names)}" if names else "cannot be told"
    raise PanelDataError(
        f"The {option} column {what}. Name it with {option}=. The columns are "
        f"{listing(table.columns, most=12)}."
    )


def _find_time(table: pd.DataFrame, entity: Hashable, keys: tuple[Any, ...]) -> Any:
    distinct = {name: _distinct(table[name]) for name in table if name != entity}
    readable = [
        name
        for name, labels in distinct.items()
        if len(labels) > 1 and 2 * sum(bool(readings(v)) for v in labels[:50]) > len(labels[:50])
    ]
    named = [name for name in readable if named_as_time(name)]
    repeated = [name for name in readable if 2 * len(distinct[name]) <= len(table) + 2]
    plain = [n for n in repeated if looks_like_time(distinct[n]) and not named_as_entity(n)]
    both = [name for name in named if name in plain]
    # Beside a date, a column of its years is not a rival.
    finest = sorted(both, key=lambda name: -len(distinct[name]))
    if len(both) > 1 and all(table.groupby(finest[0])[n].nunique().max() == 1 for n in both):
        both = finest[:1]
    stored = [name for name in keys if name in plain or name in named] or list(keys[1:2])
    return _one_of(
        table, "time", stored, both, named, plain, [n for n in table if named_as_time(n)]
    )


def _without_notes(table: pd.DataFrame, time: Hashable) -> pd.DataFrame:
    """A row with neither a period nor a number is a note, or a row of units."""
    unreadable = [value for value in table[time].unique() if not readings(value)]
    doubtful = table[table[time].isin(unreadable)]
    notes = [not any(map(is_number, row)) for row in doubtful.to_numpy()]
    kept = table.drop(doubtful.index[notes])
    return kept if len(kept) else table


def _series_column(table: pd.DataFrame) -> list[Any]:
    """The column, if any, that says which variable a row is about. Its name before its code."""
    names = [name for name in table if _SERIES.fullmatch(str(name))]
    return sorted(names, key=lambda name: "code" in str(name).lower())[:1]


def _find_entity(table: pd.DataFrame, others: list[Any], keys: tuple[Any, ...] = ()) -> Any:
    """The column that, with ``others``, tells the rows apart."""
    filled = {name: _filled_down(table[name]) for name in table if name not in others}
    known = [_filled_down(table[name]).factorize()[0] for name in others]
    labels, text = [], []
    for name, column in filled.items():
        distinct = _distinct(column)
        words = any(not is_number(value) and not is_missing(value) for value in distinct[:50])
        whole = all(re.fullmatch(r"\d+(\.0)?", str(value)) for value in distinct[:50])
        groups = not others or 2 * len(distinct) <= len(table) or others == _series_column(table)
        if (
            (words or whole)
            and groups
            and not named_as_time(name)
            and not _SERIES.fullmatch(str(name))
        ):
            labels += [name] * (len(distinct) > 0)
            text += [name] * words
    unique = [
        n for n in labels if pd.MultiIndex.from_arrays([filled[n].factorize()[0], *known]).is_unique
    ]
    named = [name for name in labels if named_as_entity(name)]
    shortlists = [[name for name in unique if name in own] for own in (keys, named, text)]
    first = [name for name in unique if name in table.columns[:2]]
    # If none is unique, the likeliest is taken, and the duplicate rows are then reported.
    return _one_of(table, "entity", *shortlists, first, *([] if unique else [named, text]))


def _from_wide(
    labels: pd.DataFrame, values: pd.DataFrame, entity: Hashable, time: Hashable
) -> pd.DataFrame:
    """A column for each period, and a row for each entity or for each of its series."""
    has_numbers = values.map(is_number).any(axis=1)
    data = has_numbers | ~labels.apply(_blank).any(axis=1)
    labels, values = labels[data], values[data]
    series = _series_column(labels.drop(columns=[entity], errors="ignore"))
    entity = _find_entity(labels, series) if entity is None else entity
    entities = _labels(labels[entity])
    if not series and entities.has_duplicates:
        others = [n for n in labels if not labels[[entity, n]].duplicated().any() and n != entity]
        series = others[:1] if _same_grouping(labels, others) else []

    periods = pd.Index(values.columns.tolist())
    meaning, convention = interpret(periods)
    periods = meaning if convention == "number" else periods
    periods = periods.rename(time or ("year" if convention == "number" else "time"))
    rows = pd.RangeIndex(len(entities)).repeat(len(periods))
    index = pd.MultiIndex.from_arrays(
        [entities[rows], periods[list(range(len(periods))) * len(entities)]]
    )
    long = pd.Series(values.to_numpy().ravel(), index=index, name="value")
    return (
        _by_series(long, _labels(labels[series[0]])[rows])
        if series
        else long.infer_objects().to_frame()
    )


def _by_series(values: pd.Series, series: pd.Index) -> pd.DataFrame:
    """A column for each series."""
    codes, names = series.factorize()
    groups, columns = lookalike_groups(names), {}
    for group, own in values.groupby(groups[codes]):
        name = names[groups == group][0]
        if own.index.has_duplicates:
            entity, period = own.index[own.index.duplicated()][0]
            raise PanelDataError(
                f"There are duplicate rows of {name} for entity {entity} in period {period}. Keep "
                "one, and check that entity= and time= name the right columns."
            )
        columns[name] = own.infer_objects().reindex(values.index.unique())
    return pd.DataFrame(columns)
