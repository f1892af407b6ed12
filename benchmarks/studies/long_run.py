"""The bias and the coverage of the slope that `analyze` prefers, on the economic designs."""

import numpy as np
import pandas as pd

import panelcoint_sm as pc
from panelcoint_sm.report import decisions
from panelcoint_sm.report.long_run import ardl_options
from panelcoint_sm.simulation import COINTEGRATED, COMMON_TRENDS, Economic
from studies import Study, grid, markdown

N_PANELS = 150
HELD_OUT = ["both_adjust", "slow_on_capital", "two_trends", "uneven_slopes"]


def one_panel(seed: int, number: int, design: str, size: str) -> list[float]:
    """The first slope, which is 1 or has that mean, with its limits; and static CCE's.

    Only the steps of `analyze` that bear on it are run, with fewer draws.
    """
    data = Economic(design).sample(*map(int, size.split(" x ")), seed=10**6 * seed + number)
    regressors = list(data.columns.drop("y"))
    formula = f"y ~ {' + '.join(regressors)}"
    changes = data.groupby(level=0).diff().dropna()
    quiet = {"n_jobs": 1, "progress": False}
    results = {
        decisions.DEPENDENCE: pc.CrossSectionDependenceTest(formula, changes).fit(reps=99, **quiet),
        decisions.COMBINED: pc.CombinedCointegrationTest(formula, data).fit(reps=39, **quiet),
    }
    options = ardl_options(decisions.Steps(["y", *regressors], results, {}), "c", "level")[0]
    ardl = pc.PanelARDL(formula, data, **options).fit(reps=99, **quiet)
    static = pc.CommonCorrelatedEffects(formula, data).fit()
    return [*decisions.slopes_table(ardl).iloc[0], *decisions.slopes_table(static).iloc[0]]


def summarised(panels: np.ndarray) -> dict[str, float]:
    slope, lower, upper, static, static_lower, static_upper = panels.T
    return {
        "bias": slope.mean() - 1,
        "coverage": 100 * np.mean((lower < 1) & (upper > 1)),
        "width": np.median(upper - lower),
        "static_bias": static.mean() - 1,
        "static_coverage": 100 * np.mean((static_lower < 1) & (static_upper > 1)),
    }


def measure(seed: int, design: str, size: str) -> dict[str, float]:
    panels = [one_panel(seed, number, design, size) for number in range(N_PANELS)]
    return summarised(np.array(panels))


def render(cells: pd.DataFrame) -> str:
    rows = [
        [
            f"`{c.design}`, held out" if c.design in HELD_OUT else f"`{c.design}`",
            *(c.size, f"{c.bias:.3f}", f"{c.coverage:.1f}", f"{c.width:.2f}"),
            *(f"{c.static_bias:.2f}", f"{c.static_coverage:.0f}"),
        ]
        for c in cells.itertuples()
    ]
    header = ["design", "N x T", "bias", "coverage", "median width", "CCE: bias", "coverage"]
    return markdown(header, rows)


CELLS = grid(design=[*COINTEGRATED, *COMMON_TRENDS], size=["25 x 40", "10 x 80"])
CELLS += grid(design=HELD_OUT, size=["25 x 40"])
for cell in CELLS:
    if cell == {"design": "slow_real", "size": "10 x 80"}:
        cell["size"] = "10 x 47"  # The real series are no longer.
STUDIES = {"long-run": Study(CELLS, measure, render)}
