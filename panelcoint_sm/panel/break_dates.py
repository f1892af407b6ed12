"""Convert break dates between the user's time labels and positions in the arrays."""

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
    """Return a copy of the option ``break_dates``: one list, or a dict of lists by entity.

    Missing values are dropped, and None gives an empty list.
    """
    if break_dates is None:
        return []
    if isinstance(break_dates, pd.DataFrame):
        break_dates = {entity: row for entity, *row in break_dates.itertuples(name=None)}
    dates: KnownDates
    if isinstance(break_dates, Mapping | pd.Series):
        dates = {entity: _as_list(given) for entity, given in break_dates.items()}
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
    """Return the largest number of known breaks that any entity has."""
    return max(map(len, dates.values()), default=0) if isinstance(dates, dict) else len(dates)


def known_periods(dates: KnownDates, panel: Panel) -> Ints:
    """Return the known ``dates`` as positions (N, breaks) on the panel's time axis.

    Each is the last period before its break. The rows are ascending and padded with -1.
    """
    if isinstance(dates, list):
        return np.tile(np.array(_periods(dates, panel), dtype=np.int64), (len(panel.entities), 1))
    _match_entities(dates, panel)
    # Entities often share their dates, so each distinct list is located only once.
    distinct = {repr(dates[entity]): dates[entity] for entity in panel.entities}
    located = {text: _periods(given, panel) for text, given in distinct.items()}
    rows = [located[repr(dates[entity])] for entity in panel.entities]
    max_breaks = max(map(len, rows))
    return np.array([row + [-1] * (max_breaks - len(row)) for row in rows], dtype=np.int64)


def _match_entities(break_dates: Mapping[Hashable, object], panel: Panel) -> None:
    """Refuse a mapping that names an unknown entity or omits one of the panel's."""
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
    """Return the number of observations (N, breaks) in ``sample`` before each break.

    ``periods`` (N, breaks) is as from `known_periods`. Its padding gives 0, which means no break.
    """
    up_to = (sample.period[:, None] <= periods[:, :, None]) & sample.observed[:, None]
    return up_to.sum(axis=2, dtype=np.int64)


def check_known(periods: Ints, sample: PanelArrays, shortest: int, panel: Panel) -> None:
    """Refuse known breaks that leave a regime with fewer than ``shortest`` observations.

    ``periods`` (N, breaks) is as from `known_periods`. Observations are counted in ``sample``, and
    ``panel`` supplies the labels for the error.
    """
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
    """Return a frame, entity by break number, of the last time label before each break.

    ``dates`` (N, breaks) counts the observations of ``sample`` before each break. A date of 0 means
    no break and gives a missing value.
    """
    columns = {}
    for number, date in enumerate(dates.T, start=1):
        labels = pd.Series(panel.time.labels[sample.period[np.arange(len(date)), date - 1]])
        if not date.all():
            labels = labels.astype("Int64") if labels.dtype.kind in "iu" else labels
            labels = labels.where(date > 0)
        columns[number] = labels.array
    return pd.DataFrame(columns, index=panel.entities).rename_axis(columns="break")
