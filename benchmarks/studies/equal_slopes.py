"""The size and power of the panel ARDL's bootstrap tests of equal long-run slopes."""

import numpy as np
import pandas as pd

import panelcoint_sm as pc
from studies import Study, grid, markdown
from studies.long_run import QUIET, panel_of

N_PANELS = 100
RIVALS = {"mg": "PMG, MG", "dfe": "PMG, DFE", "bewley": "PMG, Bewley", "system": "PMG, system"}
GROUPED = {"pmg": "groups, PMG", "weighted_mg": "groups, weighted MG"}
DESIGNS = ["slow", "small_2", "gradual_5", "uneven_slopes_2", "x_adjusts"]


def rejections(formula: str, data: pd.DataFrame) -> dict[str, bool]:
    def fit(method: str, data: pd.DataFrame = data) -> pc.PanelARDLResults:
        return pc.PanelARDL(formula, data, method=method).fit("analytic")

    entities = data.index.unique(0)
    groups = dict(zip(entities, np.arange(len(entities)) % 2, strict=True))
    pooled = fit("pmg")
    tests = {
        name: pooled.hausman(fit(method), "bootstrap", reps=19, **QUIET)
        for method, name in RIVALS.items()
    }
    tests |= {name: fit(m).group_test(groups, reps=19, **QUIET) for m, name in GROUPED.items()}
    steeper = data["y"] + 0.2 * data["x"] * data.index.get_level_values(0).map(groups)
    tests["groups 0.2 apart, PMG"] = fit("pmg", data.assign(y=steeper)).group_test(
        groups, reps=19, **QUIET
    )
    return {name: test.pvalue <= 0.05 for name, test in tests.items()}


def measure(seed: int, design: str) -> dict[str, float]:
    panels = [rejections(*panel_of(design, 38_000 + seed, number)) for number in range(N_PANELS)]
    return dict(100 * pd.DataFrame(panels).mean())


def render(cells: pd.DataFrame) -> str:
    rows = [
        [f"`{design}`", *(f"{rate:.1f}" for rate in rates)]
        for design, *rates in cells.itertuples(index=False, name=None)
    ]
    return markdown(cells.columns, rows)


STUDIES = {"equal-slopes": Study(grid(design=DESIGNS), measure, render)}
