"""Size and power of the LM test's bootstrap."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import panelcoint_sm as pc
from panelcoint_sm.simulation import Process, WesterlundEdgerton
from studies import Study, grid, markdown, percentages

SHIFTS = {"none": None, "level": "level", "regime": "regime"}
UNEQUAL = 16  # The largest error variance over the smallest.


def rates(seed: int, n: int, t: int, null: Process, **options: Any) -> dict[str, float]:
    return percentages(pc.PanelLMCointegration, seed, n, t, null, **options)


def pair(row: Any, kind: str = "bootstrap") -> str:
    return f"{row[f'tau_{kind}_size']:.1f} / {row[f'phi_{kind}_size']:.1f}"


def measure_size(
    seed: int, n: int, t: int, shift: str, ratio: int, factors: int, ar: float
) -> dict[str, float]:
    null = WesterlundEdgerton(shift=SHIFTS[shift], n_factors=factors, ar=ar, variance_ratio=ratio)
    return rates(seed, n, t, null, shift=SHIFTS[shift], n_panels=4000)


def render_size(cells: pd.DataFrame) -> str:
    def extent(rows: pd.DataFrame, column: str) -> str:
        return f"{rows[column].min():.1f} to {rows[column].max():.1f}"

    columns = [
        f"{name}_{kind}_size" for name in ("tau", "phi") for kind in ("bootstrap", "asymptotic")
    ]
    parts = [
        markdown(
            ["T", "tau, bootstrap", "tau, asymptotic", "phi, bootstrap", "phi, asymptotic"],
            [[t, *(extent(rows, column) for column in columns)] for t, rows in cells.groupby("t")],
        )
    ]
    header = ["N", "T", "shift", "iid", "AR", "iid, factor", "AR, factor", "asymptotic tau"]
    for ratio, title in {1: "equal", UNEQUAL: "unequal"}.items():
        groups = cells[cells["ratio"] == ratio].groupby(["n", "t", "shift"], sort=False)
        rows = [[*key, *rows.apply(pair, axis=1), extent(rows, columns[1])] for key, rows in groups]
        parts += [f"Bootstrap tau / phi with {title} variances:", markdown(header, rows)]
    return "\n\n".join(parts)


# Alternatives at which power is neither near the size nor near one.
PHI = {
    5: {30: -0.5, 50: -0.25, 100: -0.1},
    20: {30: -0.3, 50: -0.13, 100: -0.05},
    100: {30: -0.15, 50: -0.07, 100: -0.03},
}
POWER_DESIGNS = {
    "no break, iid": WesterlundEdgerton(),
    "level, AR": WesterlundEdgerton(shift="level", ar=0.3),
    "regime, unequal": WesterlundEdgerton(shift="regime", variance_ratio=UNEQUAL),
}


def measure_power(seed: int, n: int, t: int, design: str) -> dict[str, float]:
    null = POWER_DESIGNS[design]
    alternative = replace(null, phi=PHI[n][t])
    options = {"shift": null.shift, "n_panels": 12_000 if null.ar and t <= 50 else 6000}
    return rates(1000 + seed, n, t, null, alternative=alternative, **options)


def render_power(cells: pd.DataFrame) -> str:
    rows = []
    for _, cell in cells.iterrows():
        row = [cell["n"], cell["t"], PHI[cell["n"]][cell["t"]], cell["design"]]
        for name in ("tau", "phi"):
            power, adjusted = cell[
                [f"{name}_bootstrap_power", f"{name}_bootstrap_size_adjusted_power"]
            ]
            row += [f"{power:.1f}", f"{adjusted:.1f}", f"{power - adjusted:+.1f}"]
        rows.append(row)
    columns = [
        f"{name}: {what}" for name in ("tau", "phi") for what in ("bootstrap", "adjusted", "gap")
    ]
    return markdown(["N", "T", "φ", "design", *columns], rows)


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
OTHER_SIZES = [(20, 50), (100, 30)]


def measure_other(seed: int, design: str, size: int) -> dict[str, float]:
    null, options = OTHER_DESIGNS[design]
    return rates(
        2000 + seed, *OTHER_SIZES[size], null, **{"shift": "level", **options}, n_panels=2000
    )


def render_other(cells: pd.DataFrame) -> str:
    kinds = ("bootstrap", "asymptotic")
    header = ["design", *(f"{n} x {t}, {kind}" for n, t in OTHER_SIZES for kind in kinds)]
    rows = [
        [design, *(pair(row, kind) for _, row in own.iterrows() for kind in kinds)]
        for design, own in cells.groupby("design", sort=False)
    ]
    return markdown(header, rows)


def measure_own_draws(seed: int, n: int, design: str) -> dict[str, float]:
    null = POWER_DESIGNS[design]
    return rates(3000 + seed, n, 30, null, shift=null.shift, n_panels=2000, reps=19)


def render_own_draws(cells: pd.DataFrame) -> str:
    rows = [[n, *own.apply(pair, axis=1)] for n, own in cells.groupby("n")]
    return markdown(["N", *POWER_DESIGNS], rows)


SIZES = {"n": [5, 20, 100], "t": [30, 50, 100]}
STUDIES = {
    "lm-size": Study(
        grid(**SIZES, shift=SHIFTS, ratio=[1, UNEQUAL], factors=[0, 1], ar=[0, 0.3]),
        measure_size,
        render_size,
    ),
    "lm-own-draws": Study(
        grid(n=[1, 5, 20, 100], design=POWER_DESIGNS), measure_own_draws, render_own_draws
    ),
    "lm-power": Study(grid(**SIZES, design=POWER_DESIGNS), measure_power, render_power),
    "lm-other": Study(
        grid(design=OTHER_DESIGNS, size=range(len(OTHER_SIZES))), measure_other, render_other
    ),
}
