"""Break dates, between the user's time labels and positions in the arrays."""

from collections.abc import Hashable, Iterable, Mapping

import numpy as np
import pandas as pd

from panelcoint_sm._text import counted, label, listing
from panelcoint_sm._typing import Ints
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.panel.data import Panel

KnownDates = list[Hashable] | dict[Hashable, list[Hashable]]


def frozen_dates(break_dates: object) -> KnownDates:
    """A private copy of the option ``break_dates``: one list for all, or one for each entity."""
    if break_dates is None:
        return []
    if isinstance(break_dates, pd.DataFrame):
        break_dates = {entity: row for entity, *row in break_dates.itertuples(name=None)}
    dates: KnownDates
    if isinstance(break_dates, Mapping | pd.Series):
        dates = {entity: _as_list(own) for entity, own in break_dates.items()}
    else:
        dates = _as_list(break_dates)
    if most_dates(dates) == 0:
        raise SpecificationError(
            "break_dates holds no date. Leave it out to estimate the dates, or set shift=None."
        )
    return dates


def _as_list(dates: object) -> list[Hashable]:
    if isinstance(dates, np.ndarray):
        dates = np.atleast_1d(dates)
    if isinstance(dates, str) or not isinstance(dates, Iterable):
        dates = [dates]
    return [date for date in dates if pd.isna(date) is not True]


def most_dates(dates: KnownDates) -> int:
    """The largest number of known breaks that an entity has."""
    return max(map(len, dates.values()), default=0) if isinstance(dates, dict) else len(dates)


def known_periods(dates: KnownDates, panel: Panel) -> Ints:
    """The dates as (N, breaks) ascending periods, padded with -1."""
    if isinstance(dates, list):
        return np.tile(np.array(_periods(dates, panel), dtype=np.int64), (len(panel.entities), 1))
    _match_entities(dates, panel)
    distinct = {repr(own): own for own in map(dates.__getitem__, panel.entities)}
    located = {text: _periods(own, panel) for text, own in distinct.items()}
    each = [located[repr(dates[entity])] for entity in panel.entities]
    periods = np.full((len(each), max(map(len, each))), -1, dtype=np.int64)
    for row, own in zip(periods, each, strict=True):
        row[: len(own)] = own
    return periods


def _match_entities(break_dates: Mapping[Hashable, object], panel: Panel) -> None:
    known = {*panel.entities, *(entity for entity, _ in panel.dropped)}
    if unknown := [entity for entity in break_dates if entity not in known]:
        raise SpecificationError(
            f"break_dates names {listing(map(repr, unknown))}, not among the entities "
            f"({listing(panel.entities)})."
        )
    if absent := [entity for entity in panel.entities if entity not in break_dates]:
        raise SpecificationError(
            f"break_dates has no entry for {listing(absent)}. Give every entity its dates, "
            "or [] for no break."
        )


def _periods(dates: list[Hashable], panel: Panel) -> list[int]:
    periods = [panel.time.locate(date) for date in dates]
    if len(set(periods)) < len(periods):
        raise SpecificationError(f"break_dates repeats a date: {listing(dates)}. Give each once.")
    return sorted(periods)


def observations_before(periods: Ints, sample: PanelArrays) -> Ints:
    """For each break, how many of the entity's observations precede it; 0 on padding."""
    up_to = (sample.period[:, None] <= periods[:, :, None]) & sample.observed[:, None]
    return up_to.sum(axis=2, dtype=np.int64)


def check_known(periods: Ints, sample: PanelArrays, shortest: int, panel: Panel) -> None:
    """Refuse known dates that leave a regime with fewer than ``shortest`` observations."""
    given = periods >= 0
    ends = sample.nobs[:, None]
    dates = np.where(given, observations_before(periods, sample), ends)
    lengths = np.diff(dates, prepend=0, append=ends)
    bad = given & ((lengths[:, :-1] < shortest) | (lengths[:, 1:] < shortest))
    if bad.any():
        i, j = np.argwhere(bad)[0]
        first, last = panel.time.labels[sample.period[i, [0, sample.nobs[i] - 1]]]
        raise SpecificationError(
            f"break_dates: a break at {label(panel.time.labels[periods[i, j]])} does not fit "
            f"entity {label(panel.entities[i])}, whose sample is {label(first)} to {label(last)}. "
            f"Every regime needs {counted(shortest, 'period')} or more. Move the date, or give "
            "each entity its own dates in a mapping."
        )


def labelled_dates(dates: Ints, sample: PanelArrays, panel: Panel) -> pd.DataFrame:
    """Entity by break number, each break labelled with the last period of the old regime."""
    columns = {}
    for number, date in enumerate(dates.T, start=1):
        labels = pd.Series(panel.time.labels[sample.period[np.arange(len(date)), date - 1]])
        if not date.all():
            labels = labels.astype("Int64") if labels.dtype.kind in "iu" else labels
            labels = labels.where(date > 0)
        columns[number] = labels.array
    return pd.DataFrame(columns, index=panel.entities).rename_axis(columns="break")
