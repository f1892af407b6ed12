"""The figure of docs/evidence/size_and_power.md, from the cells of the economic studies."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from panelcoint_sm.base.plots.canvas import FIRST, GREY, SECOND
from panelcoint_sm.simulation import COINTEGRATED

TARGET = Path(__file__).parents[2] / "docs" / "images" / "size_and_power.png"


def cells(raw: Path, kind: str) -> pd.DataFrame:
    """The combined test's, then the single tests'."""
    combined = pd.read_csv(raw / f"combined-{kind}.csv").rename(columns={"positive": "rate"})
    return pd.concat([combined.assign(test="Combined"), pd.read_csv(raw / f"single-{kind}.csv")])


def draw_size(ax: Axes, size: pd.DataFrame) -> None:
    for row, (_, own) in enumerate(size.groupby("test", sort=False)):
        heights = row + np.linspace(-0.25, 0.25, len(own))
        ax.scatter(own["rate"], heights, 12, SECOND if row == 0 else FIRST, alpha=0.7, linewidths=0)
    ax.axvline(5, color=GREY, linewidth=1, zorder=0)
    ax.set(
        title="Size: a dot for each design and N x T", xlabel="False rejections, %", xlim=(0, 12)
    )
    ax.spines[["top", "right"]].set_visible(False)


def draw_power(ax: Axes, power: pd.DataFrame) -> None:
    ax.imshow(power, cmap="Blues", vmin=0, vmax=125, aspect="auto")
    for (row, column), rate in np.ndenumerate(power.to_numpy()):
        colour = "white" if rate > 70 else "black"
        ax.text(column, row, f"{rate:.0f}", ha="center", va="center", color=colour)
    ax.set_xticks(range(power.shape[1]), [name.replace("_", "\n") for name in power.columns])
    ax.set_yticks(range(len(power)), power.index)
    ax.set_title("Power at 25 x 40, %")
    ax.spines[:].set_visible(False)


def draw(raw: Path) -> None:
    size = cells(raw, "size")
    power = cells(raw, "power").pivot(index="test", columns="design", values="rate")
    figure = Figure((9.5, 4), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True)
    draw_size(left, size)
    draw_power(right, power.loc[size["test"].unique(), list(COINTEGRATED)])
    figure.savefig(TARGET, dpi=110)
