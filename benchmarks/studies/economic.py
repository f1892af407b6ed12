"""The tests of no cointegration on panels that behave like economic data.

Every panel is judged against draws of its own, as `fit` would judge it.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import panelcoint_sm as pc
from panelcoint_sm.simulation import COINTEGRATED, COMMON_TRENDS, HELD_OUT, NULLS, Economic, Process
from studies import Case, Study, grid, headline_rates, markdown, verdicts

N_PANELS, N_FOR_SINGLE = 500, 300
SIZES = {"25 x 40": (25, 40), "10 x 80": (10, 80), "60 x 30": (60, 30)}
MOST_REAL_PERIODS = 47
REAL = {"real_errors", "persistent_real_errors", "unrelated_growth", "slow_real"}
REAL |= {"real_employment", "slow_on_capital"}
TESTS = {
    "LM": pc.PanelLMCointegration,
    "Banerjee-Carrion": pc.BanerjeeCarrionTest,
    "Gregory-Hansen": pc.PanelGregoryHansenTest,
    "Pedroni": pc.PedroniTest,
    "Kao": pc.KaoTest,
    "ECM": pc.WesterlundECMTest,
    "CCE": pc.CCECointegrationTest,
}
HELD_OUT_NULLS = [design for design, verdict in HELD_OUT.items() if verdict == "no evidence"]


def dimensions(design: str, size: str) -> tuple[int, int]:
    n, t = SIZES[size]
    return n, min(t, MOST_REAL_PERIODS) if design in REAL else t


def models(
    test: type, design: str, size: str, seed: int, n_panels: int
) -> Iterator[tuple[Any, int]]:
    """The test on each panel, and a seed for its draws."""
    for number in range(10**6 * seed, 10**6 * seed + n_panels):
        data = Economic(design).sample(*dimensions(design, size), number)
        yield test.from_arrays(data["y"], data.drop(columns="y")), number


def measure_verdicts(seed: int, design: str, size: str) -> dict[str, float]:
    n, t = dimensions(design, size)
    case = Case(pc.CombinedCointegrationTest, design, n, t, Economic(design), {})
    found = verdicts(case, 100 + seed, N_PANELS, for_size=design in [*NULLS, *HELD_OUT_NULLS])
    return {"positive": 100 * (found != "no evidence").mean()}


def render_verdicts(cells: pd.DataFrame) -> str:
    rows = []
    for design, own in cells.groupby("design", sort=False):
        rates = [f"{row.positive:.1f}" for row in own.itertuples()]
        rows.append([f"`{design}`", *rates])
    return markdown(["design", *cells["size"].unique()], rows)


def single(tests: dict[str, type], first_seed: int) -> Callable[..., dict[str, float]]:
    def measure(seed: int, design: str, size: str, test: str) -> dict[str, float]:
        n, t = dimensions(design, size)
        case = Case(tests[test], design, n, t, Economic(design), {})
        return {"rate": headline_rates(case, first_seed + seed, N_FOR_SINGLE)["rate"]}

    return measure


measure_single = single(TESTS, 17_000)


def render_single(cells: pd.DataFrame) -> str:
    rows = []
    for design, own in cells.groupby("design", sort=False):
        by_test = own.groupby("test", sort=False)["rate"]
        rows.append([f"`{design}`", *(" / ".join(map("{:.1f}".format, r)) for _, r in by_test)])
    return markdown(["design", *TESTS], rows)


def render_extent(cells: pd.DataFrame) -> str:
    """Each test's lowest and highest rate, and where that is."""
    rows = []
    for test, own in cells.groupby("test", sort=False):
        worst = own.loc[own["rate"].idxmax()]
        extent = f"{own['rate'].min():.1f} to {worst['rate']:.1f}"
        rows.append([test, extent, f"`{worst['design']}`, {worst['size']}"])
    return markdown(["test", "size", "highest in"], rows)


@dataclass(frozen=True)
class OwnCycles(Process):
    """Each entity's error is a random walk plus a cycle, with shocks of the same size."""

    root: float

    def generate(
        self, n_entities: int, n_periods: int, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        steps, lasting, passing = rng.standard_normal((3, n_periods, n_entities))
        cycles = lfilter([1], [1, -self.root], passing, axis=0)
        return (steps + lasting).cumsum(axis=0) + cycles, steps.cumsum(axis=0)[:, :, None]


def measure_cycles(seed: int, root: float) -> dict[str, float]:
    tests = {"combined": pc.CombinedCointegrationTest, **TESTS}
    cases = {name: Case(test, "", 25, 40, OwnCycles(root), {}) for name, test in tests.items()}
    return {
        name: headline_rates(c, 18_000 + seed, N_FOR_SINGLE)["rate"] for name, c in cases.items()
    }


def render_cycles(cells: pd.DataFrame) -> str:
    return markdown(cells.columns, cells.round(1).to_numpy())


def measure_delay(seed: int, test: str, design: str) -> dict[str, float]:
    results = [
        model.fit("asymptotic")
        for model, _ in models(TESTS[test], design, "25 x 40", 300 + seed, N_PANELS)
    ]
    noted = [any("CombinedCointegrationTest" in note for note in r.notes) for r in results]
    return {"rate": 100 * pd.Series(noted).mean()}


def render_delay(cells: pd.DataFrame) -> str:
    groups = cells.groupby("test", sort=False)["rate"]
    rows = [[test, *map("{:.1f}".format, rates)] for test, rates in groups]
    return markdown(["test", *(f"`{design}`" for design in cells["design"].unique())], rows)


ONE_SIZE = ["25 x 40"]
STUDIES = {
    "combined-size": Study(grid(design=NULLS, size=SIZES), measure_verdicts, render_verdicts),
    "combined-power": Study(
        grid(design=[*COINTEGRATED, *COMMON_TRENDS], size=ONE_SIZE),
        measure_verdicts,
        render_verdicts,
    ),
    "combined-held-out": Study(
        grid(design=HELD_OUT, size=ONE_SIZE), measure_verdicts, render_verdicts
    ),
    "single-size": Study(grid(design=NULLS, size=SIZES, test=TESTS), measure_single, render_extent),
    "single-power": Study(
        grid(design=COINTEGRATED, size=ONE_SIZE, test=TESTS), measure_single, render_single
    ),
    "single-held-out": Study(
        grid(design=HELD_OUT_NULLS, size=ONE_SIZE, test=TESTS), measure_single, render_extent
    ),
    "own-cycles": Study(grid(root=[0.3, 0.6]), measure_cycles, render_cycles),
    "delay-note": Study(
        grid(test=["LM", "Banerjee-Carrion"], design=["slow", "static"]),
        measure_delay,
        render_delay,
    ),
}
