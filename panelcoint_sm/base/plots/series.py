"""Figures over time: the fitted relation, the breaks, the factors and a dynamic response."""

from collections.abc import Hashable, Iterable
from math import ceil

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import MaxNLocator

from panelcoint_sm._text import counted, listing
from panelcoint_sm._typing import Floats, Ints
from panelcoint_sm.base.plots import canvas
from panelcoint_sm.base.plots.canvas import FIRST, GREY, SECOND, Target
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.panel.data import Panel
from panelcoint_sm.panel.time import TimeAxis

_USUAL_PLOTS, _MAX_PLOTS = 20, 100
_MARKERS = "osD^v"


def plot_fit(
    panel: Panel,
    fitted: Floats,
    breaks: Ints,
    limits: Ints | None,
    entities: Hashable | Iterable[Hashable],
    target: Target,
) -> Figure:
    """Plot y and its ``fitted`` values, which are on the data's index, for each of ``entities``.

    ``breaks`` (N, breaks) and their 95% ``limits`` (2, N, breaks) are periods, padded with -1.
    """
    chosen = _entity_positions(panel.entities, entities)
    places = canvas.time_positions(panel.time)
    columns = min(len(chosen), 3 if len(chosen) < 10 else 4)
    if len(chosen) == 4:
        columns = 2
    rows = ceil(len(chosen) / columns)
    size = max(2.5 * columns, 6.5), max(1.7 * rows + 0.6, 3)
    fills_figure = target.ax is None
    fig, axes = canvas.axes_grid(target, (rows, columns), size)
    for i, ax in zip(chosen, axes, strict=False):
        inside = panel.arrays.observed[i]
        time = places[panel.arrays.period[i, inside]]
        y = panel.arrays.y[i, inside]
        ax.plot(time, y, color=FIRST, linewidth=1.2, label="observed")
        ax.plot(
            time, fitted[panel.row[i, inside]], "--", color=SECOND, linewidth=1.2, label="fitted"
        )
        for number, period in enumerate(breaks[i][breaks[i] >= 0]):
            name = None if number else "break"
            ax.axvline(places[period], color=GREY, linestyle=":", label=name)
            if limits is not None:
                name = None if number else "its 95% interval"
                ax.axvspan(*places[limits[:, i, number]], color=GREY, alpha=0.15, lw=0, label=name)
        ax.set_title(canvas.plain(panel.entities[i]), fontsize="medium")
        ax.tick_params(labelsize="small")
        canvas.time_axis(ax, places, 4 if columns > 1 else 7)
    for ax in axes[len(chosen) :]:
        ax.remove()

    keys = max((ax.get_legend_handles_labels() for ax in axes), key=lambda pair: len(pair[0]))
    if not fills_figure:
        axes[0].legend(*keys, frameon=False, fontsize="small")
        return fig
    title = canvas.plain(panel.endog_name, 60)
    if entities is None and len(chosen) < len(panel.entities):
        title += f", {len(chosen)} of {len(panel.entities):,} entities"
    fig.suptitle(title)
    if isinstance(fig.figure.get_layout_engine(), ConstrainedLayoutEngine):
        fig.legend(*keys, loc="outside lower center", ncols=4, frameon=False)
    else:
        fig.legend(*keys, loc="lower center", ncols=4, frameon=False)
    return fig


def _entity_positions(known: pd.Index, entities: Hashable | Iterable[Hashable]) -> Ints:
    """Return the positions of the entities asked for, or by default of some evenly spaced."""
    if entities is None:
        return np.linspace(0, len(known) - 1, min(len(known), _USUAL_PLOTS)).round().astype(int)
    wanted: list[object] = [entities]
    if isinstance(entities, Iterable) and not isinstance(entities, str | bytes):
        wanted = list(entities)
    if unknown := [entity for entity in wanted if entity not in known]:
        raise SpecificationError(
            f"entities names {listing(map(repr, unknown))}, not among those fitted "
            f"({listing(known)})."
        )
    if not 0 < len(wanted) <= _MAX_PLOTS:
        raise SpecificationError(f"entities must name from 1 to {_MAX_PLOTS} for one figure.")
    return known.get_indexer(wanted)


def plot_breaks(panel: Panel, periods: Ints, limits: Ints | None, target: Target) -> Figure:
    """Plot each entity's sample as a line, with a marker at each of its breaks.

    The break ``periods`` (N, breaks) and their 95% ``limits`` (2, N, breaks) are padded with -1.
    """
    if not (periods >= 0).any():
        raise SpecificationError(
            "This fit has no breaks to plot: it found none, or shift= is not set."
        )
    places = canvas.time_positions(panel.time)
    n = len(periods)
    order = np.lexsort(np.where(periods < 0, len(places), periods).T[::-1])
    fig, (ax,) = canvas.axes_grid(target, (1, 1), canvas.rows_size(n))
    spans = panel.arrays.period[order]
    first, last = places[spans[:, 0]], places[spans.max(axis=1)]
    ax.hlines(range(n), first, last, color=GREY, alpha=0.25, linewidth=min(1.5, 150 / n))
    for number, dates in enumerate(periods[order].T):
        if len(rows := np.flatnonzero(dates >= 0)):
            marker = _MARKERS[number % len(_MARKERS)]
            key = f"break {number + 1}"
            size = canvas.dot_size(n)
            colour = f"C{number}"
            ax.scatter(places[dates[rows]], rows, size, colour, marker=marker, label=key, zorder=3)
            if limits is not None:
                lower, upper = places[limits[:, order[rows], number]]
                ax.hlines(rows, lower, upper, colour, alpha=0.45, linewidth=min(3, 150 / n))
    if periods.shape[1] > 1:
        ax.legend(frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    title = "Break dates" if limits is None else "Break dates, with 95% intervals"
    ax.set(title=title, xlabel="Last period of the old regime (grey: the sample)")
    canvas.entity_axis(ax, panel.entities[order])
    canvas.time_axis(ax, places)
    return fig


def plot_factors(
    factors: pd.DataFrame,
    loadings: pd.DataFrame,
    criterion: pd.Series,
    time: TimeAxis,
    target: Target,
) -> Figure:
    """Plot the ``factors`` (T, r), their ``loadings`` (N, r), and any ``criterion`` for r."""
    n, number = loadings.shape
    has_criterion = len(criterion) > 1
    if not (number or has_criterion):
        raise SpecificationError(
            "This fit has no factor model to plot. Fit a test that takes n_factors, such as "
            "PanelLMCointegration or PANICTest."
        )
    count = (2 if number else 0) + (1 if has_criterion else 0)
    height = min(canvas.rows_size(n)[1], 7) if number else 3
    fig, axes = canvas.axes_grid(target, (1, count), (1 + 3.4 * count, height))
    if number:
        places = canvas.time_positions(time)[time.labels.get_indexer(factors.index)]
        loadings = loadings.sort_values("factor_1", ascending=False)
        for j, name in enumerate(factors):
            axes[0].plot(places, factors[name].to_numpy(), label=name.replace("_", " "))
            marker = _MARKERS[j % len(_MARKERS)]
            axes[1].scatter(loadings[name], range(n), canvas.dot_size(n), marker=marker)
        axes[0].set_title("Common factors")
        axes[0].legend(frameon=False, fontsize="small")
        axes[1].axvline(0, color=GREY, linewidth=0.6, zorder=0)
        axes[1].set_title("Loadings")
        canvas.time_axis(axes[0], places, 5)
        canvas.entity_axis(axes[1], loadings.index)
    if has_criterion:
        last = axes[-1]
        last.plot(criterion.index, criterion.to_numpy(), "o-", color=GREY, markersize=4)
        last.plot(number, criterion[number], "o", color=SECOND, markersize=9)
        last.set(title=f"Criterion: {counted(number, 'factor')}", xlabel="Number of factors")
        last.xaxis.set_major_locator(MaxNLocator(integer=True))
    return fig


def plot_response(response: pd.DataFrame, long_run: float, name: str, target: Target) -> Figure:
    """Plot the response of y to a lasting rise in the regressor ``name``, and its long run.

    ``response`` has a row for each horizon, and the columns "response", "lower" and "upper".
    """
    fig, (ax,) = canvas.axes_grid(target, (1, 1), (6.5, 3.8))
    periods = response.index.to_numpy()
    lower, upper = response["lower"], response["upper"]
    ax.fill_between(periods, lower, upper, color=FIRST, alpha=0.2, linewidth=0, label="95% band")
    ax.plot(periods, response["response"].to_numpy(), "o-", color=FIRST, markersize=3)
    ax.axhline(long_run, color=SECOND, linestyle="--", linewidth=1, label="long run")
    ax.axhline(0, color=GREY, linewidth=0.6, zorder=0)
    title = f"Response to a lasting rise of 1 in {canvas.plain(name, 40)}"
    ax.set(title=title, xlabel="Periods since the rise")
    ax.legend(frameon=False, fontsize="small")
    canvas.time_axis(ax, periods)
    return fig
