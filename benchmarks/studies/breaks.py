"""The tests with breaks: their size and power, the number of breaks, and the dates' intervals."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import panelcoint_sm as pc
from panelcoint_sm.simulation import Process
from studies import Case, Study, further, grid, markdown, percentages

BURN_IN = 50
LM, BC, BREAKS = pc.PanelLMCointegration, pc.BanerjeeCarrionTest, pc.StructuralBreakTest
AUTO = {"shift": "level", "n_breaks": "auto"}


@dataclass(frozen=True)
class Shifted(Process):
    """Errors and a factor that are AR(0.4), or have such changes; and a shift in the level.

    ``share`` of the entities break, each at its own date in the middle half of the sample.
    """

    shift: float = 0
    integrated: bool = False
    has_x: bool = False
    share: float = 1
    root: float = 0.4
    factor: float = 1

    def dated(self, n: int, t: int, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
        """y, x, and each entity's last period before its break, counted from 0."""
        series = lfilter([1], [1, -self.root], rng.standard_normal((BURN_IN + t, n + 1)), axis=0)
        y = series[BURN_IN:, :n] + self.factor * series[BURN_IN:, n:] * rng.normal(1, 0.5, n)
        y = y.cumsum(axis=0) if self.integrated else y
        dates = rng.integers(t // 4, 3 * t // 4, n) - 1
        y = y + self.shift * (np.arange(t)[:, None] > dates) * (np.arange(n) < self.share * n)
        x = rng.standard_normal((t, n, int(self.has_x))).cumsum(axis=0)
        return y + x.sum(axis=2), x, dates

    def generate(
        self, n_entities: int, n_periods: int, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        return self.dated(n_entities, n_periods, rng)[:2]


def both_lengths(
    test: type, design: str, null: Shifted, alternative: Shifted | None, **options: object
) -> list[Case]:
    return [Case(test, design, 20, t, null, options, alternative) for t in (50, 100)]


def no_break(design: str, null: Shifted, **options: object) -> list[Case]:
    return both_lengths(BREAKS, design, null, replace(null, shift=2), **options)


def unit_root(test: type, shift: float, has_x: bool = False, /, **options: object) -> list[Case]:
    null = Shifted(shift, integrated=True, has_x=has_x)
    design = f"a shift of {shift}" + (', `"auto"`' if options else "")
    return both_lengths(test, design, null, replace(null, integrated=False), **options)


def stationary(test: type, shift: float) -> list[Case]:
    walks = Shifted(integrated=True, root=0)
    return both_lengths(test, f'a shift of {shift}, `"auto"`', Shifted(shift), walks, **AUTO)


CASES = [
    *no_break("one variable", Shifted()),
    *no_break("an I(1) regressor", Shifted(has_x=True)),
    *no_break('the same, `shift="regime"`', Shifted(has_x=True), shift="regime"),
    Case(BREAKS, "`common_break=True`", 20, 50, Shifted(), {"common_break": True}, Shifted(2)),
    *unit_root(pc.BaiCarrionTest, 0),
    *unit_root(pc.BaiCarrionTest, 5),
    *unit_root(pc.PanelLMUnitRootTest, 0),
    *unit_root(pc.PanelLMUnitRootTest, 5),
    *(case for test in (LM, BC) for s in (0, 5) for case in unit_root(test, s, True, **AUTO)),
    unit_root(pc.PanelGregoryHansenTest, 5, True, **AUTO)[0],
    unit_root(pc.CCECointegrationTest, 0, True, **AUTO)[0],
    *stationary(pc.PanelKPSSTest, 3),
    *stationary(pc.PanelKPSSTest, 5),
    stationary(pc.HarrisLeybourneMcCabeTest, 5)[1],
]


def measure_auto(seed: int, test: str, errors: str, t: int) -> dict[str, float]:
    """On the same panels, with the right number of breaks and with "auto"."""
    root, factor = {"white noise": (0, 0), "AR(0.4), a factor": (0.4, 1)}[errors]
    rates = {}
    for shift, right in [(0, None), (5, "level")]:
        process = Shifted(shift, has_x=True, root=root, factor=factor)
        for name, options in [("right", {"shift": right}), ("auto", AUTO)]:
            own = percentages(
                getattr(pc, test), 22_000 + seed, 20, t, process, n_panels=100, reps=19, **options
            )
            rates[f"{name}_{shift}"] = next(iter(own.values()))
    return rates


def render_auto(cells: pd.DataFrame) -> str:
    header = ["test", "errors", "T", "no shift: no break", '`"auto"`', "a shift: one", '`"auto"`']
    return markdown(header, cells.assign(test=cells["test"].map("`{}`".format)).to_numpy())


def fits(
    process: Shifted, test: type, t: int, seed: int, n_panels: int, **options: object
) -> Iterator[tuple[Any, np.ndarray]]:
    """Each panel's model, and its true dates."""
    for number in range(n_panels):
        y, x, dates = process.dated(20, t, np.random.default_rng([seed, number]))
        yield test.from_arrays(y, x if process.has_x else None, **options), dates


def measure_count(seed: int, relation: str, t: int) -> dict[str, float]:
    rates = {}
    for name, share in [("all", 1), ("half", 0.5)]:
        process = Shifted(3, has_x=relation != "y", share=share)
        counts = [
            model.fit(reps=39, n_jobs=1, progress=False).unit_statistics["n_breaks"]
            for model, _ in fits(process, BREAKS, t, 23_000 + seed, 60)
        ]
        rates[name] = 100 * np.mean(np.array(counts) == (np.arange(20) < share * 20))
    return rates


def render_count(cells: pd.DataFrame) -> str:
    rows = cells.round(1).assign(relation=cells["relation"].map("`{}`".format)).to_numpy()
    return markdown(["formula", "T", "all entities break", "half of them do"], rows)


DATED = {
    "StructuralBreakTest": (BREAKS, True, {"n_breaks": 1}),
    "PanelKPSSTest": (pc.PanelKPSSTest, False, {"shift": "level", "n_breaks": 1}),
    "BanerjeeCarrionTest": (BC, True, {}),
}


def measure_intervals(seed: int, test: str, t: int) -> dict[str, float]:
    cls, has_x, options = DATED[test]
    row = {}
    for shift in (1, 3, 5):
        covered, widths = [], []
        for model, dates in fits(Shifted(shift, has_x=has_x), cls, t, 24_000 + seed, 40, **options):
            limits = model.fit("asymptotic").break_intervals()
            covered += list((limits["lower"] <= dates) & (dates <= limits["upper"]))
            widths += list(limits["upper"] - limits["lower"] + 1)
        row |= {f"coverage_{shift}": 100 * np.mean(covered), f"width_{shift}": np.median(widths)}
    return row


def render_intervals(cells: pd.DataFrame) -> str:
    rows = [
        [
            f"`{c['test']}`",
            c["t"],
            *(f"{c[f'coverage_{s}']:.0f} ({c[f'width_{s}']:.0f})" for s in (1, 3, 5)),
        ]
        for c in cells.to_dict("records")
    ]
    return markdown(["test", "T", "a shift of 1", "of 3", "of 5"], rows)


STUDIES = {
    "breaks": further.study(CASES, 21_000),
    "auto-power": Study(
        grid(
            test=[LM.__name__, BC.__name__],
            errors=["white noise", "AR(0.4), a factor"],
            t=[50, 100],
        ),
        measure_auto,
        render_auto,
    ),
    "break-count": Study(grid(relation=["y", "y ~ x"], t=[50, 100]), measure_count, render_count),
    "date-intervals": Study(grid(test=DATED, t=[50, 100]), measure_intervals, render_intervals),
}
