"""The cases on which the stationarity tests are measured."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.signal import lfilter

import panelcoint_sm as pc
from panelcoint_sm.simulation import HarrisLeybourneMcCabe, Process
from studies import Case

HLM = pc.HarrisLeybourneMcCabeTest
# The paper's roots of the factors and of the idiosyncratic errors. None is drawn from 0 to 0.8.
ROOTS = {
    "0, 0": (0, 0),
    "0.4, 0": (0.4, 0),
    "0.8, 0": (0.8, 0),
    "0, 0.4": (0, 0.4),
    "0, 0.8": (0, 0.8),
    "mixed": (None, None),
}


ALTERNATIVES = {
    "no factors; 20% of the errors": HarrisLeybourneMcCabe(n_factors=0, unit_root_share=0.2),
    "2 factors; 20% of the errors": HarrisLeybourneMcCabe(unit_root_share=0.2),
    "2 factors; 60% of the errors": HarrisLeybourneMcCabe(unit_root_share=0.6),
    "2 factors; both factors": HarrisLeybourneMcCabe(factor_root=1),
}


@dataclass(frozen=True)
class Altered(Process):
    """The paper's design with two factors and roots of 0.4, and one more feature."""

    feature: str

    def generate(
        self, n_entities: int, n_periods: int, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        process = HarrisLeybourneMcCabe(rho=0.4, factor_root=0.4, loading=1)
        y, x = process.generate(n_entities, n_periods, rng)
        t = np.arange(n_periods)[:, None]
        if self.feature == "ragged":
            head, tail = rng.integers(0, n_periods // 5 + 1, (2, n_entities))
            y[(t < head) | (t >= n_periods - tail)] = np.nan
        if self.feature == "seasons":
            x = np.tile((t % 12 == np.arange(1, 12))[:, None].astype(float), (1, n_entities, 1))
        if self.feature == "episode":
            y += 15 * np.interp(t / n_periods, [0.3, 0.5, 0.65], [0, 1, 0])
        return y, x


@dataclass(frozen=True)
class HeldOut(Process):
    """Stationary panels on which nothing in the draws was tuned."""

    feature: str

    def generate(
        self, n_entities: int, n_periods: int, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        shocks = rng.standard_t(5, (n_periods + 50, n_entities))
        if self.feature == "cycles":
            y = lfilter([1], [1, -0.9, 0.4], shocks, axis=0)
        elif self.feature == "a moving average":
            y = lfilter([1, 0.6, 0.3], [1], shocks, axis=0)
        else:  # Each entity has half of each neighbour's shock.
            shared = shocks + (np.roll(shocks, 1, axis=1) + np.roll(shocks, -1, axis=1)) / 2
            y = lfilter([1], [1, -0.5], shared, axis=0)
        return y[50:], np.empty((n_periods, n_entities, 0))


AR = HarrisLeybourneMcCabe(n_factors=1, rho=0.4, factor_root=0.4, loading=1)
OTHER_DESIGNS: dict[str, tuple[Process, dict[str, Any]]] = {
    "a constant": (Altered(""), {}),
    "a trend": (Altered(""), {"trend": "ct"}),
    "ragged by up to 20% at each end": (Altered("ragged"), {}),
    "monthly dummies": (Altered("seasons"), {}),
    "monthly dummies, the paper's `k=22`": (Altered("seasons"), {"k": 22}),
    "an estimated level shift": (replace(AR, break_size=5), {"shift": "level"}),
    "an estimated level shift that is not there": (AR, {"shift": "level"}),
    "`k=4`": (AR, {"k": 4}),
    "an estimated episode": (Altered("episode"), {"shift": "episode"}),
}


TREND_BREAK = {"trend": "ct", "shift": "trend"}
KPSS_DESIGNS: dict[str, tuple[Process, dict[str, Any]]] = {
    "Hadri": (AR, {}),
    'Hadri, `trend="ct"`': (AR, {"trend": "ct"}),
    '`shift="level"`, no true break': (AR, {"shift": "level"}),
    '`shift="level"`, a true break': (replace(AR, break_size=3), {"shift": "level"}),
    '`shift="trend"`, no true break': (AR, TREND_BREAK),
    '`shift="trend"`, a true break': (replace(AR, break_size=3), TREND_BREAK),
}
FACTOR_KPSS_DESIGNS = {"AR(0.4), a factor": AR, "AR(0.8), a factor": replace(AR, rho=0.8)}


KPSS_POWER: dict[str, tuple[type, dict[str, Any]]] = {
    "Hadri": (pc.PanelKPSSTest, {}),
    '`shift="level"`': (pc.PanelKPSSTest, {"shift": "level"}),
    "a factor": (pc.FactorKPSSTest, {}),
}


SIZE = []
for name, (alpha, rho) in ROOTS.items():
    for factors, n, t in [(2, 10, 150), (7, 40, 75)]:
        null = HarrisLeybourneMcCabe(n_factors=factors, factor_root=alpha, rho=rho)
        SIZE.append(Case(HLM, f"{factors} factors, roots {name}", n, t, null, {"max_factors": 6}))
for n, t in [(10, 30), (20, 100)]:
    for name, (null, options) in KPSS_DESIGNS.items():
        SIZE.append(Case(pc.PanelKPSSTest, name, n, t, null, options))
    strong = HarrisLeybourneMcCabe(n_factors=1, factor_root=0.6)
    SIZE.append(Case(pc.PanelKPSSTest, "Hadri, a strong factor", n, t, strong, {}))
    for name, null in FACTOR_KPSS_DESIGNS.items():
        SIZE.append(Case(pc.FactorKPSSTest, name, n, t, null, {}))
OTHER = [Case(HLM, name, 10, 150, null, options) for name, (null, options) in OTHER_DESIGNS.items()]
for feature in ("cycles", "a moving average", "neighbours"):
    for test in (HLM, pc.PanelKPSSTest, pc.FactorKPSSTest):
        OTHER.append(Case(test, f"held out: {feature}", 20, 100, HeldOut(feature), {}))
POWER = []
for name, alternative in ALTERNATIVES.items():
    null = replace(alternative, unit_root_share=0, factor_root=0)
    POWER.append(Case(HLM, name, 20, 150, null, {"max_factors": 6}, alternative))
for name, (test, options) in KPSS_POWER.items():
    alternative = replace(AR, unit_root_share=0.4)
    POWER.append(Case(test, f"{name}, 40% of the errors", 20, 100, AR, options, alternative))
