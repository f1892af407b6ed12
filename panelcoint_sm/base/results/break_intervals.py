"""Confidence intervals for a result's break dates: as periods, as a frame, and in words."""

from functools import partial
from typing import Protocol

import numpy as np
import pandas as pd

from panelcoint_sm._text import counted, listing
from panelcoint_sm._typing import Bools, Floats, Ints
from panelcoint_sm.base.options.breaks import BreakOptions
from panelcoint_sm.inference.date_intervals import BreakRegression, date_intervals
from panelcoint_sm.kernels.episode import episode
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.panel.break_dates import observations_before
from panelcoint_sm.panel.data import Panel


class ModelWithBreaks(Protocol):
    """What the intervals need of a test."""

    breaks: BreakOptions
    trend: object
    time_effects: bool
    dates_in_levels: bool


def interval_periods(model: ModelWithBreaks, panel: Panel, breaks: Ints, alpha: float) -> Ints:
    """Return the lower and upper limits (2, N, breaks) of the 1 - ``alpha`` intervals.

    Like ``breaks`` (N, breaks), they are positions among the panel's time labels, with -1 where
    there is no break. `date_intervals` has the method.
    """
    sample = panel.arrays.without_time_effects() if model.time_effects else panel.arrays
    options = model.breaks
    regression = BreakRegression(
        sample=sample,
        columns=partial(relation_columns, sample, "c" if model.trend == "c" else "ct", options),
        n_switching=options.n_switching(sample.x.shape[1]),
        in_differences=not model.dates_in_levels or options.shift == "episode",
        is_common=options.common_break,
    )
    limits = date_intervals(regression, observations_before(breaks, sample), alpha)
    periods = [np.take_along_axis(sample.period, limit - 1, axis=1) for limit in limits]
    return np.where(breaks >= 0, periods, -1)


def relation_columns(sample: PanelArrays, trend: str, options: BreakOptions, dates: Ints) -> Floats:
    """Return the regressors in levels (N, P, T), with the shifts at ``dates`` (N, breaks)."""
    length = sample.y.shape[1]
    x = sample.x if trend == "n" else sample.x - sample.x[:, :, :1]
    columns = [sample.deterministic(trend), x]
    if options.shift == "episode":
        columns.append(episode(dates, length)[:, None])
        dates = dates[:, :0]
    for date in dates.T[:, :, None, None]:
        since = np.maximum(np.arange(1, length + 1) - date, 0) * (date > 0)
        if options.shift == "slopes":
            columns.append(sample.x * (since > 0))
            continue
        columns.append(since > 0)
        if options.in_trend:
            columns.append(since)
        if options.in_slopes:
            columns.append(x * (since > 0))
    return np.hstack(columns) * sample.observed[:, None]


def labelled_intervals(panel: Panel, breaks: Ints, limits: Ints) -> pd.DataFrame:
    """Return ``date``, ``lower`` and ``upper`` as time labels, by entity and break number.

    ``breaks`` (N, breaks) and ``limits`` (2, N, breaks) are as in `interval_periods`.
    """
    entity, number = np.nonzero(breaks >= 0)
    names = [panel.entities.name, "break"]
    index = pd.MultiIndex.from_arrays([panel.entities[entity], number + 1], names=names)
    periods = {"date": breaks, "lower": limits[0], "upper": limits[1]}
    labels = panel.time.labels
    return pd.DataFrame({name: labels[at[entity, number]] for name, at in periods.items()}, index)


def cannot_be_dated(panel: Panel, breaks: Ints, limits: Ints) -> Bools:
    """Return which entities (N,) have an interval that covers most of a break's possible dates."""
    period = panel.arrays.period
    end = period.max(axis=1, keepdims=True)
    ends = np.hstack([period[:, :1], np.where(breaks >= 0, breaks, end), end])
    is_wide = limits[1] - limits[0] + 1 > (ends[:, 2:] - ends[:, :-2]) / 2
    return np.asarray((is_wide & (breaks >= 0)).any(axis=1))


def intervals_in_words(panel: Panel, breaks: Ints, limits: Ints) -> str:
    """Describe the 95% ``limits`` (2, N, breaks): their median width, and any that are wide."""
    is_break = breaks >= 0
    widths = limits[1] - limits[0] + 1
    median = counted(int(np.ceil(np.median(widths[is_break]))), "period")
    text = f"95% intervals (see break_intervals) span {median} in the median."
    is_wide = cannot_be_dated(panel, breaks, limits)
    if len(is_wide) == 1 and is_wide.any():
        return f"{text} The data cannot date a break: its interval has over half of its range."
    if is_wide.any():
        text += (
            f" The data cannot date a break in {counted(is_wide.sum(), 'entity')}, where the "
            f"interval has over half of its range: {listing(panel.entities[is_wide])}."
        )
    return text
