"""Figures of the evidence: each entity's statistic or slope, and the bootstrap's draws."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from panelcoint_sm import _checks
from panelcoint_sm._text import format_pvalue
from panelcoint_sm.base.plots import canvas
from panelcoint_sm.base.plots.canvas import BLUE, GREY, ORANGE, RED
from panelcoint_sm.inference.pvalues import LEVEL

_CRITICAL_LINES = {"bootstrap": (BLUE, "--"), "asymptotic": ("black", ":")}


def chosen_name(option: str, value: str | None, names: Sequence[str]) -> str:
    """Return ``value``, which must be one of ``names``, or the first name if it is None."""
    return _checks.choice(option, names[0] if value is None else value, tuple(names))


def _legend_below(ax: Axes) -> None:
    """Put the legend at a fixed distance below the axes, whatever their height."""
    ax.legend(
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        borderaxespad=4.2,
        frameon=False,
        fontsize="small",
        ncols=2,
    )


def plot_units(
    units: pd.DataFrame, name: str, tail: str, ax: Axes | None, fig: Figure | None
) -> Figure:
    """Plot the statistic ``name`` of each entity in ``unit_statistics``, marking rejections."""
    n = len(units)
    units = units.sort_values(name, ascending=tail == "left", kind="stable")
    alone = units[f"{name}_pvalue"] <= LEVEL
    adjusted = units[f"{name}_pvalue_adjusted"] <= LEVEL
    fig, (ax,) = canvas.axes_grid(ax, fig, (1, 1), canvas.rows_size(n))
    groups = [
        (adjusted, RED, "D", f"rejects, adjusted for {n:,} tests"),
        (alone & ~adjusted, ORANGE, "s", "rejects on its own"),
        (~alone & ~adjusted, GREY, "o", "does not reject"),
    ]
    for members, colour, marker, words in groups:
        rows = np.flatnonzero(members)
        key = f"{words} ({len(rows):,})"
        ax.scatter(units[name][members], rows, canvas.dot_size(n), colour, marker=marker, label=key)
    title = f"Each entity's test at the {LEVEL:.0%} level"
    ax.set(title=title, xlabel=f"{name} (rejects to the {tail})", axisbelow=True)
    ax.grid(axis="y", color="0.93")
    _legend_below(ax)
    canvas.entity_axis(ax, units.index)
    return fig


def plot_slopes(
    slopes: pd.Series,
    errors: pd.Series,
    estimate: float,
    interval: Sequence[float],
    ax: Axes | None,
    fig: Figure | None,
) -> Figure:
    """Plot the entities' ``slopes`` +/- 1.96 standard ``errors``, and the panel's ``estimate``.

    ``interval`` is the (lower, upper) 95% interval of that estimate.
    """
    slopes = slopes.dropna().sort_values()
    n = len(slopes)
    margins = 1.96 * errors[slopes.index]
    fig, (ax,) = canvas.axes_grid(ax, fig, (1, 1), canvas.rows_size(n))
    ax.axvspan(interval[0], interval[1], color=RED, alpha=0.2, linewidth=0, label="the panel's")
    ax.axvline(estimate, color=RED, linewidth=1)
    ax.hlines(range(n), slopes - margins, slopes + margins, color=BLUE, linewidth=min(1, 100 / n))
    ax.scatter(slopes, range(n), canvas.dot_size(n), BLUE, label="each entity's")
    ax.set(title="Slopes and 95% intervals", xlabel=canvas.plain(slopes.name, 60))
    _legend_below(ax)
    canvas.entity_axis(ax, slopes.index)
    return fig


def plot_null_distribution(
    draws: pd.Series,
    row: pd.Series,
    critical: Mapping[str, float],
    ax: Axes | None,
    fig: Figure | None,
) -> Figure:
    """Plot a histogram of the bootstrap ``draws``, with the statistic and its critical values.

    ``row`` is the statistic's row of the result's table. ``critical`` has the 5% critical value
    under the keys "bootstrap" and "asymptotic".
    """
    fig, (ax,) = canvas.axes_grid(ax, fig, (1, 1), (6.5, 3.8))
    bins = int(np.clip(np.sqrt(len(draws)) * 1.3, 5, 60))
    ax.hist(draws, bins, color="0.8", label=f"{len(draws):,} draws under the null")
    key = f"observed: {row['statistic']:.2f}, p {format_pvalue(row['pvalue'], relation=True)}"
    ax.axvline(row["statistic"], color=RED, linewidth=2, label=key)
    for kind, point in critical.items():
        colour, style = _CRITICAL_LINES[kind]
        if np.isfinite(point):
            ax.axvline(point, color=colour, linestyle=style, label=f"{kind} 5% critical value")
            if row["tail"] == "both":
                ax.axvline(-point, color=colour, linestyle=style)
    side = "in both tails" if row["tail"] == "both" else f"to the {row['tail']}"
    ax.set(title="Null distribution", xlabel=f"{row.name} (rejects {side})", ylabel="Draws")
    _legend_below(ax)
    canvas.tidy(ax)
    return fig
