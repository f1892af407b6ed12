"""Where a figure is drawn, and how entities and periods are put on its axes."""

from collections.abc import Hashable, Iterable
from math import ceil
from typing import NamedTuple, cast

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure, FigureBase
from matplotlib.ticker import MaxNLocator

from panelcoint_sm import _checks
from panelcoint_sm._text import label
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.panel.time import TimeAxis

# The first colours of the user's style. Markers and dashes also differ, for a style without colour.
FIRST, SECOND, THIRD, GREY = "C0", "C1", "C2", "0.55"
_MAX_NAMES, _LONGEST_NAME = 50, 28


class Target(NamedTuple):
    """Where the user wants a plot: in ``ax``, in ``fig``, or in a new figure of ``figsize``."""

    ax: Axes | None
    fig: Figure | None
    figsize: tuple[float, float] | None


def axes_grid(
    target: Target, shape: tuple[int, int], size: tuple[float, float]
) -> tuple[Figure, list[Axes]]:
    """Return the figure and the axes of a grid of ``shape`` (rows, columns), row by row.

    The grid takes the place of the target's axes, or fills its figure. A new figure has ``size``
    inches, unless the target gives another.
    """
    ax, fig, figsize = target
    if figsize is not None:
        if ax is not None or fig is not None or np.shape(figsize) != (2,):
            raise SpecificationError(
                "figsize is the (width, height) of a new figure, in inches. Give two numbers, and "
                "neither ax nor fig."
            )
        width, height = (_checks.number("figsize", inches, 0.5, 200) for inches in figsize)
        size = width, height
    if not isinstance(ax, Axes | None) or not isinstance(fig, FigureBase | None) or (ax and fig):
        raise SpecificationError("Give one matplotlib Axes as ax, or a Figure as fig, or neither.")
    if ax is None:
        if fig is None:
            import matplotlib.pyplot as plt

            fig = plt.figure(figsize=size, layout="constrained")
        return fig, list(fig.subplots(*shape, squeeze=False).flat)
    figure = cast(Figure, ax.figure)
    if shape == (1, 1):
        return figure, [ax]
    if (place := ax.get_subplotspec()) is None:
        raise SpecificationError("This plot has several panels. Give fig, or an ax from subplots.")
    ax.remove()
    return figure, [figure.add_subplot(cell) for cell in place.subgridspec(*shape)]  # type: ignore[attr-defined]


def plain(value: Hashable, longest: int = _LONGEST_NAME) -> str:
    """Return a user's label, shortened and escaped so that it is not read as mathematics."""
    text = " ".join(label(value).split())
    return (text if len(text) <= longest else text[: longest - 1] + "…").replace("$", r"\$")


def time_positions(time: TimeAxis) -> np.ndarray:
    """Return where each of the panel's periods lies on an axis: its number, or its date."""
    meaning = time.meaning
    if isinstance(meaning, pd.PeriodIndex):
        return meaning.to_timestamp().to_numpy()
    return (meaning.tz_localize(None) if meaning.dtype.kind == "M" else meaning).to_numpy()


def time_axis(ax: Axes, positions: np.ndarray, max_ticks: int = 7) -> None:
    """Put ticks on the horizontal axis that suit ``positions``, which are numbers or dates."""
    if positions.dtype.kind == "M":
        locator = AutoDateLocator(minticks=2, maxticks=max_ticks + 1)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    else:
        ax.xaxis.set_major_locator(MaxNLocator(max_ticks, integer=True, steps=[1, 2, 5, 10]))
        ax.ticklabel_format(axis="x", useOffset=False, style="plain")


def entity_axis(ax: Axes, entities: Iterable[Hashable]) -> None:
    """Label the rows 0, 1, ... from the top with the entities, or with some if there are many."""
    names = [plain(entity) for entity in entities]
    step = ceil(len(names) / _MAX_NAMES)
    fontsize = "x-small" if len(names) > 25 else "small"
    ax.set_yticks(range(0, len(names), step), names[::step], fontsize=fontsize)
    margin = max(0.7, len(names) / 80)
    ax.set_ylim(len(names) - 1 + margin, -margin)
    if step > 1:
        ax.set_ylabel(f"{len(names):,} entities, one in {step} named")


def rows_size(n_entities: int, width: float = 6.5) -> tuple[float, float]:
    """Return the (width, height) in inches of a figure with a row for each entity."""
    return width, float(np.clip(1.8 + 0.16 * n_entities, 3.0, 8))


def dot_size(n_entities: int) -> float:
    """Return the area of a marker, in square points, in a figure with a row for each entity."""
    return float(np.clip(1200 / n_entities, 6, 30))
