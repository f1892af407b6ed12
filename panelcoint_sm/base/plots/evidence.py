"""Figures of the evidence: each entity's statistic or slope, and the bootstrap's draws."""

from typing import Any

import numpy as np

from panelcoint_sm import _checks
from panelcoint_sm._text import format_pvalue
from panelcoint_sm.base.plots import canvas
from panelcoint_sm.base.plots.canvas import BLUE, GREY, ORANGE, RED
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.inference.verdict import LEVEL


def _named(option: str, value: str | None, names: Any) -> str:
    return _checks.choice(option, names[0] if value is None else value, tuple(names))


def _legend_below(ax: Any, columns: int) -> None:
    # At a fixed distance, whatever the height of the axes.
    style = {"frameon": False, "fontsize": "small", "borderaxespad": 4.2, "ncols": columns}
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, 0), **style)


def plot_units(result: Any, statistic: str | None, ax: Any, fig: Any) -> Any:
    names = [name for name in result.table.index if name in result.unit_statistics]
    if not names:
        raise SpecificationError(
            f"{type(result.model).__name__} has no statistic for each entity. See plot_fit."
        )
    name, n = _named("statistic", statistic, names), result.n_entities
    tail = result.table.loc[name, "tail"]
    units = result.unit_statistics.sort_values(name, ascending=tail == "left", kind="stable")
    alone, adjusted = (units[f"{name}_pvalue{kind}"] <= LEVEL for kind in ("", "_adjusted"))
    fig, (ax,) = canvas.panels(ax, fig, (1, 1), canvas.rows_size(n))
    groups = [
        (adjusted, RED, "D", f"rejects, adjusted for {n:,} tests"),
        (alone & ~adjusted, ORANGE, "s", "rejects on its own"),
        (~alone & ~adjusted, GREY, "o", "does not reject"),
    ]
    for members, colour, marker, words in groups:
        style = {"marker": marker, "label": f"{words} ({members.sum():,})"}
        ax.scatter(
            units[name][members], np.flatnonzero(members), canvas.dot_size(n), colour, **style
        )
    title = f"Each entity's test at the {LEVEL:.0%} level"
    ax.set(title=title, xlabel=f"{name} (rejects to the {tail})", axisbelow=True)
    ax.grid(axis="y", color="0.93")
    _legend_below(ax, 2)
    canvas.entity_axis(ax, units.index)
    return fig


def plot_slopes(result: Any, slope: str | None, ax: Any, fig: Any) -> Any:
    name = _named("slope", slope, result.params.index)
    slopes = result.unit_params[name].dropna().sort_values()
    n, margins = len(slopes), 1.96 * result.unit_bse[name][slopes.index]
    fig, (ax,) = canvas.panels(ax, fig, (1, 1), canvas.rows_size(n))
    ax.axvspan(*result.conf_int().loc[name], color=RED, alpha=0.2, linewidth=0, label="the panel's")
    ax.axvline(result.params[name], color=RED, linewidth=1)
    ax.hlines(range(n), slopes - margins, slopes + margins, color=BLUE, linewidth=min(1, 100 / n))
    ax.scatter(slopes, range(n), canvas.dot_size(n), BLUE, label="each entity's")
    ax.set(title="Slopes and 95% intervals", xlabel=canvas.plain(name, 60))
    _legend_below(ax, 2)
    canvas.entity_axis(ax, slopes.index)
    return fig


def plot_null_distribution(result: Any, statistic: str | None, ax: Any, fig: Any) -> Any:
    if not result.reps:
        raise SpecificationError("This fit has no draws to plot. Use fit(inference='bootstrap').")
    name = _named("statistic", statistic, result.table.index)
    row, draws = result.table.loc[name], result.null_distribution[name]
    fig, (ax,) = canvas.panels(ax, fig, (1, 1), (6.5, 3.8))
    bins = int(np.clip(np.sqrt(result.reps) * 1.3, 5, 60))
    ax.hist(draws, bins, color="0.8", label=f"{result.reps:,} draws under the null")
    p = format_pvalue(row["pvalue"], relation=True)
    ax.axvline(
        row["statistic"], color=RED, linewidth=2, label=f"observed: {row['statistic']:.2f}, p {p}"
    )
    points = [
        (result.critical_values.loc[name, "5%"], BLUE, "--", "bootstrap"),
        (
            result._published.critical_values[result.table.index.get_loc(name), 1],
            "black",
            ":",
            "asymptotic",
        ),
    ]
    for point, colour, style, kind in points:
        if np.isfinite(point):
            ax.axvline(point, color=colour, linestyle=style, label=f"{kind} 5% critical value")
            if row["tail"] == "both":
                ax.axvline(-point, color=colour, linestyle=style)
    side = "in both tails" if row["tail"] == "both" else f"to the {row['tail']}"
    ax.set(title="Null distribution", xlabel=f"{name} (rejects {side})", ylabel="Draws")
    _legend_below(ax, 2)
    canvas.tidy(ax)
    return fig
