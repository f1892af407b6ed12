"""What each constant in resampling/tuning.py is for: a rate with it, and without it."""

from dataclasses import dataclass, replace
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import panelcoint_sm as pc
from panelcoint_sm.resampling import tuning
from panelcoint_sm.simulation import BanerjeeCarrion, Economic, HarrisLeybourneMcCabe, Process
from studies import Case, Study, headline_rates, markdown
from studies.breaks import Shifted
from studies.real_designs import COINTEGRATED, NO_COINTEGRATION, Panel, Static, panel

ECM, PEDRONI, LM = pc.WesterlundECMTest, pc.PedroniTest, pc.PanelLMCointegration
BC, KPSS, RANK = pc.BanerjeeCarrionTest, pc.PanelKPSSTest, pc.PanelRankTest
COMBINED = pc.CombinedCointegrationTest


@dataclass(frozen=True)
class LongLag(Process):
    """No cointegration. The change in y follows a geometric lag of the changes in x."""

    def generate(self, n_entities: int, n_periods: int, rng: np.random.Generator) -> Panel:
        dx, shocks = rng.standard_normal((2, n_entities, 20 + n_periods))
        dy = lfilter([0.15], [1, -0.85], dx) + shocks / 2
        return panel(dy[:, 20:].cumsum(axis=1), dx[:, 20:].cumsum(axis=1))


@dataclass(frozen=True)
class DriftingFactor(Process):
    """No cointegration. x drifts, and y does through a common factor."""

    def generate(self, n_entities: int, n_periods: int, rng: np.random.Generator) -> Panel:
        dx, dy = rng.standard_normal((2, n_entities, n_periods))
        dy += rng.normal(1, 0.5, (n_entities, 1)) * rng.normal(1, 1, n_periods)
        return panel(dy.cumsum(axis=1), (0.5 + dx).cumsum(axis=1))


class Removal(NamedTuple):
    """The ``value`` that switches a constant off, which ``meaning`` puts into words."""

    constant: str
    value: object
    meaning: str
    case: Case
    measures: str = "size"
    n_panels: int = 600


def economic(test: type, design: str, n: int = 25, t: int = 40) -> Case:
    return Case(test, f"`{design}`", n, t, Economic(design), {})


def real(test: type, design: str) -> Case:
    process, n, t = (NO_COINTEGRATION | COINTEGRATED)[design]
    return Case(test, f"`{design}`", n, t, process, {})


def simulated(test: type, design: str, process: Process, n: int = 25, t: int = 40) -> Case:
    return Case(test, design, n, t, process, {})


SOME_WALKS = HarrisLeybourneMcCabe(
    n_factors=1, rho=0.4, factor_root=0.4, loading=1, unit_root_share=0.2
)
WALKS_FOR_KPSS = simulated(KPSS, "4 random walks", SOME_WALKS, 20, 60)
SLOWEST = real(pc.PanelARDL, "gradual_10")
WITH_TREND = {"trend": "ct", "shift": "level"}
USUAL = "USUAL_FACTOR_AR"
REMOVALS = [
    Removal("LARGEST_PARTIAL", 0.999, "no bound", real(BC, "population_on_gdp")),
    Removal("MAX_FACTORS", 0, "no factors", economic(PEDRONI, "business_cycle")),
    Removal("MAX_LAGS", 0, "no single lags", economic(ECM, "lagged_effect")),
    Removal("MAX_LEADS", 0, "no single leads", economic(ECM, "feedback")),
    Removal("DECAYS", (), "no geometric lags", simulated(ECM, "a long lag", LongLag())),
    Removal("TERM_LEVEL", 0, "no terms", economic(ECM, "feedback")),
    Removal("FIRST_PERIODS", 0, "no dummies", economic(ECM, "long_uneven_lags")),
    Removal("SLOW_TERMS", 0, "a constant drift", real(ECM, "prices_on_gdp")),
    Removal("SLOW_LEVEL", 1, "always a changing drift", real(ECM, "static_2"), "power"),
    Removal(
        "SLOW_TERMS_WITH_TREND", 3, "three cosines", real(LM, "schooling_on_gdp"), "size", 2000
    ),
    Removal("SMOOTH_ROOT", np.inf, "least squares", real(ECM, "population_on_gdp")),
    Removal("REVERSION_MARGIN", 0, "no margin", economic(ECM, "measurement_error")),
    Removal(
        "SHORT_SAMPLE_DECAY",
        0,
        "no further decay",
        Case(BC, "a trend and a break", 20, 50, BanerjeeCarrion(rho=0.3, **WITH_TREND), WITH_TREND),
        "power",
    ),
    Removal(
        "DEPENDENCE_LEVEL",
        0,
        "factors always stay",
        economic(COMBINED, "persistent_real_errors", 60, 30),
    ),
    Removal(
        "FACTOR_LAGS_BEYOND", 0, "no further lags", economic(PEDRONI, "business_cycle", 60, 30)
    ),
    Removal("FACTOR_LAGS_SHARE", 0, "no further lags", economic(PEDRONI, "business_cycle", 10, 80)),
    Removal(
        "FACTOR_DRIFT_T",
        np.inf,
        "no drift",
        simulated(PEDRONI, "a drifting factor", DriftingFactor()),
    ),
    Removal(
        "UNCORRECTED_FACTOR_AR",
        USUAL,
        "the usual rule",
        economic(ECM, "real_errors", 60, 30),
        "size",
        2000,
    ),
    Removal(
        "SHORT_FACTOR_AR",
        USUAL,
        "the usual rule",
        simulated(pc.PanelLMUnitRootTest, "a factor", Shifted(integrated=True), 20, 50),
    ),
    Removal("OUTLYING_ROOT", np.inf, "no entity stands out", WALKS_FOR_KPSS, "power"),
    Removal(
        "PLAINLY_STATIONARY_DISTANCE",
        -np.inf,
        "factors always stay",
        simulated(KPSS, "15 random walks", replace(SOME_WALKS, unit_root_share=1), 15, 80),
        "power",
    ),
    Removal("REWEIGHTINGS", 1, "equal weights", WALKS_FOR_KPSS, "power"),
    Removal(
        "RESTORATIONS",
        0,
        "none",
        simulated(pc.SlopeHomogeneityTest, "a factor", Shifted(has_x=True), 20),
    ),
    Removal(
        "SHORT_MEMORY_DISTANCES",
        (1, 1),
        "the usual bound",
        simulated(
            pc.HarrisLeybourneMcCabeTest,
            "integrated factors",
            HarrisLeybourneMcCabe(factor_root=1),
            20,
            150,
        ),
        "power",
        200,
    ),
    Removal(
        "BIAS_ROUNDS",
        0,
        "no correction",
        simulated(pc.StructuralBreakTest, "GDP, AR(0.7)", Static("gdp", 0.7), 20),
        "size",
        200,
    ),
    Removal(
        "STATIONARY_FACTOR",
        np.inf,
        "always BIC's order",
        simulated(
            pc.PanelLMUnitRootTest,
            "a stationary factor",
            replace(SOME_WALKS, unit_root_share=1),
            20,
            50,
        ),
    ),
    Removal("RANK_DRIFT_LEVEL", 0, "a constant drift", real(RANK, "dollar_prices_on_gdp")),
    Removal("SPEED_ROUNDS", 1, "one round", SLOWEST, "missed slope", 200),
    Removal("SPEED_MARGIN", 1e-9, "no margin", SLOWEST, "missed slope", 200),
]


def missed_slopes(case: Case, seed: int, n_panels: int) -> float:
    """How often the pooled mean group's 95% interval misses the mean slope of 1."""
    missed = []
    for number in range(n_panels):
        data = case.null.sample(case.n, case.t, 10**6 * seed + number)
        result = case.test("y ~ x", data).fit(reps=39, n_jobs=1, progress=False)
        lower, upper = result.conf_int().iloc[0]
        missed.append(not lower < 1 < upper)
    return 100 * np.mean(missed)


def measure(seed: int, **_: object) -> dict[str, float]:
    removal = REMOVALS[seed]
    value = getattr(tuning, USUAL) if removal.value == USUAL else removal.value

    def rate() -> float:
        if removal.case.test is pc.PanelARDL:
            return missed_slopes(removal.case, 34_000, removal.n_panels)
        for_size = removal.measures == "size"
        return headline_rates(removal.case, 34_000 + seed, removal.n_panels, for_size)["rate"]

    with patch.object(tuning, removal.constant, value):
        without = rate()
    return {"kept": rate(), "removed": without}


def render(cells: pd.DataFrame) -> str:
    rows = [
        [
            *(f"`{r.constant}`", r.meaning, f"`{r.case.test.__name__}`"),
            f"{r.case.design}, {r.case.n} x {r.case.t}",
            *(r.n_panels, r.measures, f"{cell.kept:.1f}", f"{cell.removed:.1f}"),
        ]
        for r, cell in zip(REMOVALS, cells.itertuples(), strict=True)
    ]
    header = ["constant", "without it", "method", "data", "panels", "rate", "with", "without"]
    return markdown(header, rows)


CELLS = [{"constant": r.constant, "test": r.case.test.__name__} for r in REMOVALS]
STUDIES = {"ablation": Study(CELLS, measure, render)}
