"""The power that a result predicts, the half-life's interval, and what is said of common trends."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import panelcoint_sm as pc
from panelcoint_sm.simulation import COINTEGRATED as SIMULATED
from panelcoint_sm.simulation import COMMON_TRENDS
from studies import Study, grid, markdown
from studies.long_run import QUIET, panel_of
from studies.real import TESTS
from studies.real_designs import COINTEGRATED, NO_COINTEGRATION, General, Gradual, Static, root

N_SAMPLES, N_TRIALS = 50, 4
N_SAMPLES_FOR_LM = 150  # Its prediction varies most from sample to sample.
N_PANELS = 200
WITHOUT_TREND = [name for name in COINTEGRATED if name != "common_trend_2"]
FROM_SLOW_SAMPLES = "combined, from a slow sample"


def predicted_power(seed: int, design: str, test: str) -> dict[str, float]:
    """The mean of `power` at the design's half-life, over samples from the design.

    For the last column the samples have a half-life of 20, as where a test does not reject.
    """
    process, n, t = COINTEGRATED[design]
    half_life = int(design.rsplit("_", 1)[1])
    if test == FROM_SLOW_SAMPLES:
        slow = {"root": root(20)} if isinstance(process, Static) else {"half_life": 20}
        process, test = replace(process, **slow), "combined"
    shares = []
    for number in range(N_SAMPLES_FOR_LM if test == "LM" else N_SAMPLES):
        data = process.sample(n, t, seed=10**6 * (40_000 + seed) + number)
        result = TESTS[test]("y ~ x", data).fit(reps=19, **QUIET)
        shares.append(result.power([half_life], N_TRIALS, number, **QUIET).iloc[0])
    return {"predicted": 100 * np.mean(shares)}


def render_power(cells: pd.DataFrame) -> str:
    measured = pd.read_csv(Path(__file__).parents[1] / "results" / "real-power.csv")
    true = measured.set_index(["design", "test"])["rate"]
    rows = [
        [
            f"`{design}`",
            *(
                f"{c.predicted:.0f} ({c.predicted - true[design, c.test.split(',')[0]]:+.0f})"
                for c in group.itertuples()
            ),
        ]
        for design, group in cells.groupby("design", sort=False)
    ]
    return markdown(["design", *cells["test"].unique()], rows)


# Each has a process, a formula and the true half-life. Those after "gradual" were held out.
INTERVALS = {
    **{f"static, {h}": (Static("gdp", root(h)), "y ~ x", h) for h in (1, 2, 5, 10)},
    **{f"gradual, {h}": (Gradual("gdp", h), "y ~ x", h) for h in (1, 2, 5, 10)},
    "known vector, 5": (Static("prices", root(5), "exports"), "I(y - x)", 5),
    "uneven speeds, 3": (General(("exports",), (1,), "investment", 3, spread=0.5), "y ~ x", 3),
    "no relation": (NO_COINTEGRATION["gdp_plus_prices"][0], "y ~ x", np.inf),
}


def interval(seed: int, design: str) -> dict[str, float]:
    process, formula, truth = INTERVALS[design]
    rows = []
    for number in range(N_PANELS):
        data = process.sample(20, 40, seed=10**6 * (41_000 + seed) + number)
        result = pc.PanelARDL(formula, data).fit("analytic")
        rows.append([result.half_life, *result.half_life_unbiased(reps=79, seed=number)])
    panels = pd.DataFrame(rows, columns=["least_squares", "estimate", "lower", "upper"])
    covers = (panels["lower"] <= truth) & (truth <= panels["upper"])
    return {"coverage": 100 * covers.mean(), **panels.quantile(0.5, interpolation="lower")}


def render_intervals(cells: pd.DataFrame) -> str:
    rows = [
        [design, f"{coverage:.1f}", *(f"{h:.1f}".replace("inf", "infinite") for h in medians)]
        for design, coverage, *medians in cells.itertuples(index=False, name=None)
    ]
    header = ["adjustment, and the true half-life", "coverage", "`half_life`", "unbiased estimate"]
    return markdown([*header, "lower end", "upper end"], rows)


WITH_TREND = [*COMMON_TRENDS, "common_trend_2", "two_trends", "exports_with_trend"]
FOR_TRENDS = [*WITHOUT_TREND, *SIMULATED, "gradual_exports_3", *WITH_TREND]


def common_trend(seed: int, design: str) -> dict[str, float]:
    said = pd.Series(
        pc.CombinedCointegrationTest(*panel_of(design, 42_000 + seed, number))
        .fit(reps=19, seed=number, **QUIET)
        .common_trend
        for number in range(N_PANELS)
    )
    return {answer: 100 * (said == answer).mean() for answer in ("ruled out", "found")}


def render_trends(cells: pd.DataFrame) -> str:
    rows = [
        [f"`{design}`", "yes" if design in WITH_TREND else "no", f"{out:.1f}", f"{found:.1f}"]
        for design, out, found in cells.itertuples(index=False, name=None)
    ]
    return markdown(["design", "has a common trend", "ruled out", "found"], rows)


STUDIES = {
    "predicted-power": Study(
        grid(design=WITHOUT_TREND, test=[*TESTS, FROM_SLOW_SAMPLES]), predicted_power, render_power
    ),
    "half-life": Study(grid(design=INTERVALS), interval, render_intervals),
    "common-trend": Study(grid(design=FOR_TRENDS), common_trend, render_trends),
}
