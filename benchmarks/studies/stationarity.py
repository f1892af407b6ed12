"""Size and power of the stationarity tests."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

import panelcoint_sm as pc
from panelcoint_sm.simulation import HarrisLeybourneMcCabe, Process
from studies import Study, by_size, crossed, grid, markdown, percentages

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


def pair(row: Any, measure: str = "asymptotic_size") -> str:
    return f"{row[f's_{measure}']:.1f} / {row[f's_factor_{measure}']:.1f}"


def measure_size(seed: int, factors: int, roots: str, n: int, t: int) -> dict[str, float]:
    alpha, rho = ROOTS[roots]
    null = HarrisLeybourneMcCabe(n_factors=factors, factor_root=alpha, rho=rho)
    options = {"reps": 0, "max_factors": 6, "n_panels": 5000 if t == 75 else 2000}
    return percentages(HLM, 9000 + seed, n, t, null, **options)


def render_size(cells: pd.DataFrame) -> str:
    groups = cells.groupby(["factors", "roots"], sort=False)
    rows = [[*key, *own.apply(pair, axis=1)] for key, own in groups]
    sizes = [f"{n} x {t}" for n, t in cells[["n", "t"]].drop_duplicates().to_numpy()]
    return markdown(["factors", "roots", *sizes], rows)


ALTERNATIVES = {
    "no factors; 20% of the errors": HarrisLeybourneMcCabe(n_factors=0, unit_root_share=0.2),
    "2 factors; 20% of the errors": HarrisLeybourneMcCabe(unit_root_share=0.2),
    "2 factors; 60% of the errors": HarrisLeybourneMcCabe(unit_root_share=0.6),
    "2 factors; both factors": HarrisLeybourneMcCabe(factor_root=1),
}


def measure_power(seed: int, design: str, t: int) -> dict[str, float]:
    alternative = ALTERNATIVES[design]
    null = replace(alternative, unit_root_share=0, factor_root=0)
    options = {"alternative": alternative, "reps": 0, "max_factors": 6, "n_panels": 500}
    return percentages(HLM, 10_000 + seed, 20, t, null, **options)


def render_power(cells: pd.DataFrame) -> str:
    rows = [
        [design, *(pair(row, "asymptotic_power") for _, row in own.iterrows())]
        for design, own in cells.groupby("design", sort=False)
    ]
    return markdown(["unit roots", *(f"T = {t}" for t in cells["t"].unique())], rows)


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


AR = HarrisLeybourneMcCabe(n_factors=1, rho=0.4, factor_root=0.4, loading=1)
OTHER_DESIGNS: dict[str, tuple[Process, dict[str, Any]]] = {
    "a constant": (Altered(""), {}),
    "a trend": (Altered(""), {"trend": "ct"}),
    "ragged by up to 20% at each end": (Altered("ragged"), {}),
    "monthly dummies": (Altered("seasons"), {}),
    "monthly dummies, the paper's `k=22`": (Altered("seasons"), {"k": 22}),
    "an estimated level shift": (replace(AR, break_size=5), {"shift": "level"}),
    "an estimated level shift that is not there": (AR, {"shift": "level"}),
    "an estimated episode": (Altered("episode"), {"shift": "episode"}),
}


def measure_other(seed: int, design: str) -> dict[str, float]:
    null, options = OTHER_DESIGNS[design]
    return percentages(HLM, 11_000 + seed, 10, 150, null, n_panels=1000, **options)


def render_other(cells: pd.DataFrame) -> str:
    rows = [[row["design"], pair(row), pair(row, "bootstrap_size")] for _, row in cells.iterrows()]
    return markdown(["design", "normal", "bootstrap"], rows)


SHORT = {
    "no factors": HarrisLeybourneMcCabe(n_factors=0),
    "2 factors with roots of 0.8": HarrisLeybourneMcCabe(factor_root=0.8),
    "7 factors with roots of 0.8": HarrisLeybourneMcCabe(n_factors=7, factor_root=0.8),
}


def measure_short(seed: int, design: str) -> dict[str, float]:
    return percentages(HLM, 11_500 + seed, 40, 75, SHORT[design], max_factors=6, n_panels=3000)


TREND_BREAK = {"trend": "ct", "shift": "trend"}
KPSS_DESIGNS: dict[str, tuple[Process, dict[str, Any]]] = {
    "Hadri": (AR, {}),
    'Hadri, `trend="ct"`': (AR, {"trend": "ct"}),
    '`shift="level"`, no true break': (AR, {"shift": "level"}),
    '`shift="level"`, a true break': (replace(AR, break_size=3), {"shift": "level"}),
    '`shift="trend"`, no true break': (AR, TREND_BREAK),
    '`shift="trend"`, a true break': (replace(AR, break_size=3), TREND_BREAK),
}
KPSS_SIZES = [{"n": n, "t": t} for n, t in [(10, 30), (20, 50), (40, 50), (20, 100)]]


def measure_kpss(seed: int, design: str, n: int, t: int) -> dict[str, float]:
    null, options = KPSS_DESIGNS[design]
    return percentages(pc.PanelKPSSTest, 12_000 + seed, n, t, null, n_panels=2000, **options)


FACTOR_KPSS_DESIGNS = {"AR(0.4), a factor": AR, "AR(0.8), a factor": replace(AR, rho=0.8)}


def measure_factor_kpss(seed: int, design: str, n: int, t: int) -> dict[str, float]:
    null = FACTOR_KPSS_DESIGNS[design]
    return percentages(pc.FactorKPSSTest, 13_000 + seed, n, t, null, n_panels=2000)


KPSS_POWER: dict[str, tuple[type, dict[str, Any]]] = {
    "Hadri": (pc.PanelKPSSTest, {}),
    '`shift="level"`': (pc.PanelKPSSTest, {"shift": "level"}),
    "`FactorKPSSTest`": (pc.FactorKPSSTest, {}),
}


def measure_kpss_power(seed: int, design: str, share: float) -> dict[str, float]:
    (test, options), alternative = KPSS_POWER[design], replace(AR, unit_root_share=share)
    options = {**options, "alternative": alternative, "n_panels": 500}
    rates = percentages(test, 14_000 + seed, 20, 100, AR, **options)
    kinds = ("power", "size_adjusted_power")
    return {k: next(v for key, v in rates.items() if key.endswith(f"strap_{k}")) for k in kinds}


def render_kpss_power(cells: pd.DataFrame) -> str:
    header = ["test", "share of unit roots", "power", "size-adjusted power"]
    return markdown(header, cells.round(1).to_numpy())


STUDIES = {
    "hlm-size": Study(
        [
            cell
            for cell in grid(factors=[0, 2, 7], roots=ROOTS, n=[10, 40], t=[75, 150, 300])
            if cell["factors"] or not ROOTS[cell["roots"]][0]
        ],
        measure_size,
        render_size,
    ),
    "hlm-power": Study(grid(design=ALTERNATIVES, t=[75, 150, 300]), measure_power, render_power),
    "hlm-other": Study(grid(design=OTHER_DESIGNS), measure_other, render_other),
    "hlm-short": Study(grid(design=SHORT), measure_short, render_other),
    "kpss-size": Study(
        crossed(KPSS_SIZES, KPSS_DESIGNS),
        measure_kpss,
        lambda cells: by_size(cells, ["heterogeneous", "homogeneous"]),
    ),
    "factor-kpss-size": Study(
        crossed(KPSS_SIZES, FACTOR_KPSS_DESIGNS),
        measure_factor_kpss,
        lambda cells: by_size(cells, ["eta"]),
    ),
    "kpss-power": Study(
        grid(design=KPSS_POWER, share=[0.4, 1]), measure_kpss_power, render_kpss_power
    ),
}
