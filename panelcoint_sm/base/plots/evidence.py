"""Figures of the evidence: each entity's statistic or slope, the draws, and a test's power."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from panelcoint_sm import _checks
from panelcoint_sm._text import format_pvalue
from panelcoint_sm._typing import Floats
from panelcoint_sm.base.plots import canvas
from panelcoint_sm.base.plots.canvas import FIRST, GREY, SECOND, THIRD, Target
from panelcoint_sm.inference.pvalues import LEVEL
from panelcoint_sm.kernels.regression import robust_sd

_USUAL_RANGE = 5  # The robust standard deviations of the slopes that a figure spans, on each side.
_CRITICAL_LINES = {"bootstrap": (FIRST, "--"), "asymptotic": (THIRD, ":")}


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


def plot_units(units: pd.DataFrame, name: str, tail: str, target: Target) -> Figure:
    """Plot the statistic ``name`` of each entity in ``unit_statistics``, marking rejections."""
    n = len(units)
    units = units.sort_values(name, ascending=tail == "left", kind="stable")
    alone = units[f"{name}_pvalue"] <= LEVEL
    adjusted = units[f"{name}_pvalue_adjusted"] <= LEVEL
    fig, (ax,) = canvas.axes_grid(target, (1, 1), canvas.rows_size(n))
    groups = [
        (adjusted, SECOND, "D", f"rejects, adjusted for {n:,} tests"),
        (alone & ~adjusted, THIRD, "s", "rejects on its own"),
        (~alone & ~adjusted, GREY, "o", "does not reject"),
    ]
    for members, colour, marker, words in groups:
        rows = np.flatnonzero(members)
        key = f"{words} ({len(rows):,})"
        ax.scatter(units[name][members], rows, canvas.dot_size(n), colour, marker=marker, label=key)
    title = f"Each entity's test at the {LEVEL:.0%} level"
    ax.set(title=title, xlabel=f"{name} (rejects to the {tail})", axisbelow=True)
    ax.grid(axis="y", color=GREY, alpha=0.15)
    _legend_below(ax)
    canvas.entity_axis(ax, units.index)
    return fig


def plot_slopes(
    slopes: pd.Series,
    errors: pd.Series,
    estimate: float,
    interval: Sequence[float],
    target: Target,
) -> Figure:
    """Plot the entities' ``slopes`` +/- 1.96 standard ``errors``, and the panel's ``estimate``.

    ``interval`` is the (lower, upper) 95% interval of that estimate.
    """
    slopes = slopes.dropna().sort_values()
    n = len(slopes)
    margins = 1.96 * errors[slopes.index]
    fig, (ax,) = canvas.axes_grid(target, (1, 1), canvas.rows_size(n))
    ax.axvspan(interval[0], interval[1], color=SECOND, alpha=0.2, linewidth=0, label="the panel's")
    ax.axvline(estimate, color=SECOND, linewidth=1)
    ax.hlines(range(n), slopes - margins, slopes + margins, color=FIRST, linewidth=min(1, 100 / n))
    ax.scatter(slopes, range(n), canvas.dot_size(n), FIRST, label="each entity's")
    _show_outliers_at_the_edges(ax, slopes.to_numpy(), margins.to_numpy(), interval)
    ax.set(title="Slopes and 95% intervals", xlabel=canvas.plain(slopes.name, 60))
    _legend_below(ax)
    canvas.entity_axis(ax, slopes.index)
    return fig


def _show_outliers_at_the_edges(
    ax: Axes, slopes: Floats, margins: Floats, interval: Sequence[float]
) -> None:
    """Limit the axis to the usual ``slopes`` (N,), and print any other beside an arrow."""
    reach = _USUAL_RANGE * max(float(robust_sd(slopes)), np.median(margins) / 1.96)
    usual = np.median(slopes) + np.array([-reach, reach])
    ends = np.append(np.clip([slopes - margins, slopes + margins], *usual), interval)
    left, right = ends[np.isfinite(ends)].min(), ends[np.isfinite(ends)].max()
    if not right > left:
        return
    ax.set_xlim(left - 0.05 * (right - left), right + 0.05 * (right - left))
    for row in np.flatnonzero((slopes < left) | (slopes > right)).tolist():
        side, edge, marker = (1, left, "<") if slopes[row] < left else (-1, right, ">")
        ax.plot(edge, row, marker, color=FIRST)
        ax.annotate(
            f"{slopes[row]:.3g}",
            (edge, row),
            (7 * side, 0),
            textcoords="offset points",
            ha="left" if side > 0 else "right",
            va="center",
            fontsize="x-small",
            bbox={"facecolor": ax.get_facecolor(), "edgecolor": "none", "pad": 1},
        )


def plot_power(power: pd.Series, target: Target) -> Figure:
    """Plot a test's ``power`` against the half-life, which is its index."""
    fig, (ax,) = canvas.axes_grid(target, (1, 1), (6.5, 3.8))
    power = power[np.isfinite(power.index)].sort_index()
    ax.plot(power.index, power.to_numpy(), "o-", color=FIRST, label="panels that reject")
    ax.axhline(LEVEL, color=GREY, linestyle=":", label=f"the {LEVEL:.0%} level")
    ax.set(title="Power in panels like this one", xlabel="Half-life of a deviation, in periods")
    ax.set(xscale="log", ylim=(0, 1.03))
    ax.set_xticks(power.index, [f"{periods:g}" for periods in power.index])
    ax.minorticks_off()
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.legend(frameon=False, fontsize="small")
    return fig


def plot_sensitivity(pvalues: pd.Series, target: Target) -> Figure:
    """Plot ``pvalues``, which are by (choice, value), with the test as fitted in the first row."""
    n = len(pvalues)
    fig, (ax,) = canvas.axes_grid(target, (1, 1), canvas.rows_size(n))
    rejects = (pvalues <= LEVEL).to_numpy()
    groups = [(rejects, SECOND, "D", "rejects"), (~rejects, FIRST, "o", "does not reject")]
    for members, colour, marker, words in groups:
        rows = np.flatnonzero(members)
        ax.scatter(pvalues[members], rows, canvas.dot_size(n), colour, marker=marker, label=words)
    ax.axvline(LEVEL, color=GREY, linestyle=":", label=f"the {LEVEL:.0%} level")
    ax.set(title="Sensitivity of the test", xlabel="P-value", axisbelow=True)
    ax.grid(axis="y", color=GREY, alpha=0.15)
    _legend_below(ax)
    canvas.entity_axis(ax, [": ".join(filter(None, key)) for key in pvalues.index])
    ax.set_ylabel("")
    return fig


def plot_null_distribution(
    draws: pd.Series,
    row: pd.Series,
    critical: Mapping[str, float],
    target: Target,
) -> Figure:
    """Plot a histogram of the bootstrap ``draws``, with the statistic and its critical values.

    ``row`` is the statistic's row of the result's table. ``critical`` has the 5% critical value
    under the keys "bootstrap" and "asymptotic".
    """
    fig, (ax,) = canvas.axes_grid(target, (1, 1), (6.5, 3.8))
    bins = int(np.clip(np.sqrt(len(draws)) * 1.3, 5, 60))
    ax.hist(draws, bins, color=GREY, alpha=0.4, label=f"{len(draws):,} draws under the null")
    key = f"observed: {row['statistic']:.2f}, p {format_pvalue(row['pvalue'], relation=True)}"
    ax.axvline(row["statistic"], color=SECOND, linewidth=2, label=key)
    for kind, point in critical.items():
        colour, style = _CRITICAL_LINES[kind]
        if np.isfinite(point):
            ax.axvline(point, color=colour, linestyle=style, label=f"{kind} 5% critical value")
            if row["tail"] == "both":
                ax.axvline(-point, color=colour, linestyle=style)
    side = "in both tails" if row["tail"] == "both" else f"to the {row['tail']}"
    ax.set(title="Null distribution", xlabel=f"{row.name} (rejects {side})", ylabel="Draws")
    _legend_below(ax)
    return fig
