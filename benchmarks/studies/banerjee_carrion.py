"""Size and power of the bootstrap for the Pedroni, Gregory-Hansen and Banerjee-Carrion tests."""

from dataclasses import replace
from typing import Any

import pandas as pd

import panelcoint_sm as pc
from panelcoint_sm.simulation import BanerjeeCarrion, Process
from studies import Study, by_size, crossed, grid, markdown, percentages
from studies.lm import Awkward

MODELS: dict[int, dict[str, Any]] = {
    1: {"trend": "c", "shift": "level"},
    2: {"trend": "ct", "shift": "level"},
    3: {"trend": "ct", "shift": "trend"},
    4: {"trend": "c", "shift": "regime"},
    5: {"trend": "ct", "shift": "regime"},
    6: {"trend": "ct", "shift": "full"},
}
SIZES = [{"n": n, "t": t} for n in (10, 40) for t in (30, 50, 100)]
INDEPENDENT, FACTOR = BanerjeeCarrion(n_factors=0), BanerjeeCarrion()
PEDRONI = ["group_adf", "group_pp", "group_rho", "panel_adf", "panel_pp", "panel_rho", "panel_v"]


PEDRONI_DESIGNS = {
    "independent": INDEPENDENT,
    "a common trend": FACTOR,
    'a common trend, AR(0.3), `trend="ct"`': replace(FACTOR, ar=0.3, trend="ct"),
}


def measure_pedroni(seed: int, design: str, n: int, t: int) -> dict[str, float]:
    null = PEDRONI_DESIGNS[design]
    return percentages(pc.PedroniTest, 4000 + seed, n, t, null, trend=null.trend, n_panels=4000)


def render_pedroni(cells: pd.DataFrame) -> str:
    columns = [*(f"{name}_bootstrap_size" for name in PEDRONI), "group_adf_asymptotic_size"]
    rows = cells[["design", "n", "t"]].join(cells[columns].map("{:.1f}".format))
    return markdown(["design", "N", "T", *PEDRONI, "asymptotic group_adf"], rows.to_numpy())


def measure_gregory_hansen(seed: int, design: str, n: int, t: int) -> dict[str, float]:
    options = MODELS[int(design[-1])]
    test = pc.PanelGregoryHansenTest
    return percentages(test, 5000 + seed, n, t, INDEPENDENT, n_panels=3000, **options)


def _factor_designs() -> dict[str, tuple[Process, dict[str, Any]]]:
    designs: dict[str, tuple[Process, dict[str, Any]]] = {"no break": (FACTOR, {"shift": None})}
    for number in (1, 2, 4, 5):
        null = BanerjeeCarrion(**MODELS[number], break_fraction=None)
        designs[f"Model {number}, own breaks"] = null, MODELS[number]
    for number, model in MODELS.items():
        common = {**model, "common_break": True}
        designs[f"Model {number}, common break"] = BanerjeeCarrion(**model), common
        if number in (1, 3, 6):
            designs[f"Model {number}, common, no true break"] = FACTOR, common
    return designs


FACTOR_DESIGNS = _factor_designs()


def measure_factors(seed: int, design: str, n: int, t: int) -> dict[str, float]:
    null, options = FACTOR_DESIGNS[design]
    n_panels = 2000 if (n, t) == (40, 100) else 3000
    return percentages(
        pc.BanerjeeCarrionTest, 6000 + seed, n, t, null, n_panels=n_panels, **options
    )


TESTS = {
    "Pedroni": (pc.PedroniTest, "group_adf"),
    "Gregory-Hansen": (pc.PanelGregoryHansenTest, "t"),
    "Banerjee-Carrion": (pc.BanerjeeCarrionTest, "t"),
}
OTHER_DESIGNS: dict[str, tuple[Process, dict[str, Any]]] = {
    "a common trend": (FACTOR, {}),
    "three common trends": (replace(FACTOR, n_factors=3), {}),
    "a common trend of variance 10": (replace(FACTOR, factor_variance=10), {}),
    "a stationary factor (root 0.5)": (replace(FACTOR, factor_root=0.5), {}),
    "a true level shift": (replace(FACTOR, shift="level", break_fraction=None), {}),
    "AR(0.3)": (replace(FACTOR, ar=0.3), {}),
    "MA(-0.4)": (replace(FACTOR, ma=-0.4), {}),
    "endogenous x": (replace(FACTOR, endogeneity=0.5), {}),
    "eight regressors": (replace(FACTOR, n_regressors=8), {}),
    "ragged, a common trend": (Awkward("ragged"), {}),
    "volatility falls to a third": (Awkward("volatility"), {}),
    "t(3) shocks": (Awkward("heavy tails"), {}),
    "AR from -0.3 to 0.6 across entities": (Awkward("own dynamics"), {}),
    "a common trend, `time_effects`": (Awkward("time effects"), {"time_effects": True}),
}


def measure_other(seed: int, design: str, test: str) -> dict[str, float]:
    (null, options), (method, name) = OTHER_DESIGNS[design], TESTS[test]
    rates = percentages(method, 7000 + seed, 20, 50, null, n_panels=2000, **options)
    sizes = [rate for key, rate in rates.items() if key.endswith("bootstrap_size")]
    return {"headline": rates[f"{name}_bootstrap_size"], "highest": max(sizes[1:], default=0)}


def render_other(cells: pd.DataFrame) -> str:
    def cell(row: Any) -> str:
        return f"{row.headline:.1f}" + (f" ({row.highest:.1f})" if row.highest else "")

    groups = cells.groupby("design", sort=False)
    rows = [[design, *map(cell, own.itertuples())] for design, own in groups]
    return markdown(["design", *TESTS], rows)


POWER_DESIGNS = {
    "Pedroni, independent": ("Pedroni", INDEPENDENT, 0.9, {}),
    "Gregory-Hansen, Model 1": ("Gregory-Hansen", replace(INDEPENDENT, shift="level"), 0.85, {}),
    "Gregory-Hansen, Model 4": (
        "Gregory-Hansen",
        replace(INDEPENDENT, shift="regime"),
        0.8,
        MODELS[4],
    ),
    "Banerjee-Carrion, Model 1": ("Banerjee-Carrion", replace(FACTOR, shift="level"), 0.97, {}),
    "Banerjee-Carrion, Model 3": ("Banerjee-Carrion", BanerjeeCarrion(**MODELS[3]), 0.8, MODELS[3]),
}


def measure_power(seed: int, design: str) -> dict[str, float]:
    test, null, root, options = POWER_DESIGNS[design]
    method, name = TESTS[test]
    options = {**options, "alternative": replace(null, rho=root), "n_panels": 2000}
    rates = percentages(method, 8000 + seed, 20, 50, null, **options)
    kinds = ("size", "power", "size_adjusted_power")
    return {"root": root, **{kind: rates[f"{name}_bootstrap_{kind}"] for kind in kinds}}


def render_power(cells: pd.DataFrame) -> str:
    header = ["test", "root", "size", "power", "size-adjusted power"]
    return markdown(header, cells.round(dict.fromkeys(cells.columns[2:], 1)).to_numpy())


STUDIES = {
    "pedroni-size": Study(
        crossed([*SIZES, {"n": 100, "t": 40}], PEDRONI_DESIGNS), measure_pedroni, render_pedroni
    ),
    "gregory-hansen-size": Study(
        crossed(SIZES, [f"Model {number}" for number in MODELS]),
        measure_gregory_hansen,
        lambda cells: by_size(cells, ["t", "rho"]),
    ),
    "banerjee-carrion-size": Study(
        crossed(SIZES, FACTOR_DESIGNS), measure_factors, lambda cells: by_size(cells, ["t"])
    ),
    "residual-other": Study(grid(design=OTHER_DESIGNS, test=TESTS), measure_other, render_other),
    "residual-power": Study(grid(design=POWER_DESIGNS), measure_power, render_power),
}
