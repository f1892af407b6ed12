"""The cases on which the LM test is measured."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.signal import lfilter

import panelcoint_sm as pc
from panelcoint_sm.simulation import Economic, Process, WesterlundEdgerton
from studies import Case

LM = pc.PanelLMCointegration
UNEQUAL = 16  # The largest error variance over the smallest.
DESIGNS = {
    "no break, iid": WesterlundEdgerton(),
    "level, AR": WesterlundEdgerton(shift="level", ar=0.3),
    "regime, unequal": WesterlundEdgerton(shift="regime", variance_ratio=UNEQUAL),
}
PAPER_DESIGNS = DESIGNS | {
    "regime, AR, unequal, no factor": replace(DESIGNS["regime, unequal"], ar=0.3, n_factors=0)
}
# For each N and T, an alternative at which power is neither near the size nor near one.
PHI = {(5, 50): -0.25, (20, 30): -0.3, (20, 100): -0.05, (100, 30): -0.15}


@dataclass(frozen=True)
class Awkward(Process):
    """A unit root in the errors, with one feature that the papers' design lacks."""

    feature: str

    def generate(
        self, n_entities: int, n_periods: int, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        shape = (n_periods + 50, n_entities)
        shocks = rng.standard_normal(shape)
        match self.feature:
            case "volatility":
                shocks[50 + n_periods // 3 :] /= 3
            case "heavy tails":
                shocks = rng.standard_t(3, shape)
            case "skewness":
                shocks = rng.exponential(1, shape) - 1
            case "own dynamics":
                shocks = np.column_stack(
                    [lfilter([1], [1, -rng.uniform(-0.3, 0.6)], u) for u in shocks.T]
                )
            case "common trends":
                shocks += rng.standard_normal((shape[0], 3)) @ rng.normal(0.7, 1, (3, n_entities))
            case "time effects":
                shocks += 2 * rng.standard_normal((shape[0], 1))
            case "ragged":
                shocks += rng.standard_normal((shape[0], 1)) * rng.standard_normal(n_entities)
        x = rng.standard_normal((n_periods, n_entities, 1)).cumsum(axis=0)
        y = x[:, :, 0] + shocks.cumsum(axis=0)[50:]
        if self.feature == "ragged":
            t = np.arange(n_periods)[:, None]
            head, tail = rng.integers(0, n_periods // 5 + 1, (2, n_entities))
            y[(t < head) | (t >= n_periods - tail)] = np.nan
        return y, x


LEVEL = WesterlundEdgerton(shift="level")
OTHER_DESIGNS: dict[str, tuple[Process, dict[str, Any]]] = {
    "ragged by up to 20% at each end, an integrated factor": (Awkward("ragged"), {}),
    "volatility falls to a third": (Awkward("volatility"), {}),
    "t(3) shocks": (Awkward("heavy tails"), {}),
    "exponential shocks": (Awkward("skewness"), {}),
    "AR from -0.3 to 0.6 across entities": (Awkward("own dynamics"), {}),
    "three integrated factors": (Awkward("common trends"), {}),
    "three integrated factors, `n_factors=1`": (Awkward("common trends"), {"n_factors": 1}),
    "three integrated factors, `n_factors=0`": (Awkward("common trends"), {"n_factors": 0}),
    "a common trend, `time_effects`": (
        Awkward("time effects"),
        {"time_effects": True, "n_factors": 0},
    ),
    "a white-noise factor, `n_factors=0`": (LEVEL, {"n_factors": 0}),
    "MA(-0.4)": (replace(LEVEL, ma=-0.4), {}),
    "MA(-0.8)": (replace(LEVEL, ma=-0.8), {}),
    "AR(0.5), unequal variances": (replace(LEVEL, ar=0.5, variance_ratio=UNEQUAL), {}),
    "no true break": (WesterlundEdgerton(), {}),
    "no true break, x drifts by 2, regime": (WesterlundEdgerton(drift=2), {"shift": "regime"}),
    "three regressors, regime": (
        WesterlundEdgerton(shift="regime", n_regressors=3),
        {"shift": "regime"},
    ),
    "`n_breaks=2`": (LEVEL, {"n_breaks": 2}),
    "`common_break`": (LEVEL, {"common_break": True}),
    '`trend="c"`': (LEVEL, {"trend": "c"}),
    'AR(0.3), `lags="t-stat"`': (replace(LEVEL, ar=0.3), {"lags": "t-stat"}),
    'AR(0.3), `lags="bic"`': (replace(LEVEL, ar=0.3), {"lags": "bic"}),
    "AR(0.3), semiparametric": (replace(LEVEL, ar=0.3), {"correction": "semiparametric"}),
    '`variance="pooled"`': (LEVEL, {"variance": "pooled"}),
    "endogenous x, untreated": (replace(LEVEL, endogeneity=0.5), {}),
    "endogenous x, `leads_lags=1`": (replace(LEVEL, endogeneity=0.5), {"leads_lags": 1}),
    'endogenous x, `leads_lags="bic"`': (replace(LEVEL, endogeneity=0.5), {"leads_lags": "bic"}),
    "`instrument_lags=2`, which are weak": (LEVEL, {"instrument_lags": 2}),
}

SIZE = [
    Case(LM, name, n, t, null, {"shift": null.shift})
    for name, null in PAPER_DESIGNS.items()
    for n in (5, 20, 100)
    for t in (30, 100)
]
OTHER = [
    Case(LM, name, 20, 50, null, {"shift": "level", **options})
    for name, (null, options) in OTHER_DESIGNS.items()
]
# A wide, short panel magnifies any error in the draws' dynamics.
OTHER += [case._replace(n=100, t=30) for case in OTHER if case.design.startswith(("AR", "MA"))]
OTHER += [
    Case(LM, f"`{name}`, `all_statistics`", 25, 40, Economic(name), {"all_statistics": True})
    for name in ("lagged_effect", "real_errors", "measurement_error")
]
POWER = [
    Case(LM, f"{name}, phi = {phi}", n, t, null, {"shift": null.shift}, replace(null, phi=phi))
    for name, null in DESIGNS.items()
    for (n, t), phi in PHI.items()
]
