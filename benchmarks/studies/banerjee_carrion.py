"""The cases on which the Pedroni, Gregory-Hansen and Banerjee-Carrion tests are measured."""

from dataclasses import replace
from typing import Any

import panelcoint_sm as pc
from panelcoint_sm.simulation import BanerjeeCarrion, Process
from studies import Case
from studies.lm import Awkward

PEDRONI, GH, BC = pc.PedroniTest, pc.PanelGregoryHansenTest, pc.BanerjeeCarrionTest
MODELS: dict[int, dict[str, Any]] = {
    1: {"trend": "c", "shift": "level"},
    2: {"trend": "ct", "shift": "level"},
    3: {"trend": "ct", "shift": "trend"},
    4: {"trend": "c", "shift": "regime"},
    5: {"trend": "ct", "shift": "regime"},
    6: {"trend": "ct", "shift": "full"},
}
SIZES = [(10, 100), (40, 30)]
INDEPENDENT, FACTOR = BanerjeeCarrion(n_factors=0), BanerjeeCarrion()
PEDRONI_DESIGNS = {
    "independent": INDEPENDENT,
    "a common trend": FACTOR,
    'a common trend, AR(0.3), `trend="ct"`': replace(FACTOR, ar=0.3, trend="ct"),
}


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


POWER_DESIGNS = [
    (PEDRONI, "independent", INDEPENDENT, 0.9, {}),
    (GH, "Model 1", replace(INDEPENDENT, shift="level"), 0.85, {}),
    (GH, "Model 4", replace(INDEPENDENT, shift="regime"), 0.8, MODELS[4]),
    (BC, "Model 1", replace(FACTOR, shift="level"), 0.97, {}),
    (BC, "Model 3", BanerjeeCarrion(**MODELS[3]), 0.8, MODELS[3]),
]

SIZE = []
for n, t in SIZES:
    for name, null in PEDRONI_DESIGNS.items():
        SIZE.append(Case(PEDRONI, name, n, t, null, {"trend": null.trend}))
    for number, model in MODELS.items():
        SIZE.append(Case(GH, f"Model {number}", n, t, INDEPENDENT, model))
    for name, (null, options) in _factor_designs().items():
        SIZE.append(Case(BC, name, n, t, null, options))
OTHER = [
    Case(test, name, 20, 50, null, options)
    for test in (PEDRONI, GH, BC)
    for name, (null, options) in OTHER_DESIGNS.items()
]
POWER = [
    Case(test, f"{name}, root {root}", 20, 50, null, options, replace(null, rho=root))
    for test, name, null, root, options in POWER_DESIGNS
]
