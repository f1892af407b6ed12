"""Size and power of the pre-tests and of the Kao and error-correction tests; and coverage."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

import panelcoint_sm as pc
from panelcoint_sm.simulation import BanerjeeCarrion, HarrisLeybourneMcCabe, Process, Regression
from studies import Study, grid, markdown, percentages

WALKS = HarrisLeybourneMcCabe(n_factors=0, loading=1, rho=1, factor_root=1)
SPURIOUS = BanerjeeCarrion(n_factors=0)
UNIT_ROOT = ["LevinLinChuTest", "ImPesaranShinTest", "FisherADFTest", "CIPSTest", "PANICTest"]
COINTEGRATION = ["KaoTest", "WesterlundECMTest"]
DIAGNOSTICS = ["CrossSectionDependenceTest", "SlopeHomogeneityTest"]
SIZES = [{"n": 20, "t": 30}, {"n": 20, "t": 100}, {"n": 100, "t": 40}]


@dataclass(frozen=True)
class Persistent(Process):
    """The changes in the factor and in the errors are AR(0.3)."""

    def generate(
        self, n_entities: int, n_periods: int, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        process = replace(WALKS, n_factors=1, rho=0.3, factor_root=0.3)
        changes, x = process.generate(n_entities, n_periods, rng)
        return changes.cumsum(axis=0), x


DESIGNS: dict[tuple[str, str], tuple[Process, dict[str, Any]]] = {}
for _test in UNIT_ROOT:
    DESIGNS[_test, "independent"] = WALKS, {}
    DESIGNS[_test, "a factor"] = replace(WALKS, n_factors=1), {}
    DESIGNS[_test, 'a factor, AR(0.3), `trend="ct"`'] = Persistent(), {"trend": "ct"}
for _test in COINTEGRATION:
    DESIGNS[_test, "independent"] = SPURIOUS, {}
    DESIGNS[_test, "a factor"] = replace(SPURIOUS, n_factors=1), {}
    DESIGNS[_test, "a factor, AR(0.3)"] = replace(SPURIOUS, n_factors=1, ar=0.3), {}
for _test in DIAGNOSTICS:
    DESIGNS[_test, "independent"] = Regression(), {}
    DESIGNS[_test, "AR(0.5)"] = Regression(ar=0.5), {}


def _of_kind(rates: dict[str, float], ending: str) -> list[float]:
    return [rate for key, rate in rates.items() if key.endswith(ending)]


def measure_size(seed: int, test: str, design: str, n: int, t: int) -> dict[str, float]:
    null, options = DESIGNS[test, design]
    rates = percentages(getattr(pc, test), 15_000 + seed, n, t, null, n_panels=3000, **options)
    first, *others = _of_kind(rates, "bootstrap_size")
    published = _of_kind(rates, "asymptotic_size")[0]
    return {"headline": first, "highest": max(others, default=np.nan), "published": published}


def render_size(cells: pd.DataFrame) -> str:
    rows = []
    for (test, design), own in cells.groupby(["test", "design"], sort=False):
        others = own["highest"].map(" ({:.1f})".format).where(own["highest"].notna(), "")
        extent = f"{own['published'].min():.1f} to {own['published'].max():.1f}"
        rows.append([f"`{test}`", design, *own["headline"].map("{:.1f}".format) + others, extent])
    return markdown(
        ["test", "design", *(f"{s['n']} x {s['t']}" for s in SIZES), "asymptotic"], rows
    )


def measure_power(seed: int, test: str) -> dict[str, float]:
    null: Process = Regression()
    alternative: Process = Regression(factor=0.2)
    if test in UNIT_ROOT:
        null, alternative = WALKS, replace(WALKS, rho=0.92)
    elif test in COINTEGRATION:
        null, alternative = SPURIOUS, replace(SPURIOUS, rho=0.9)
    elif test == "SlopeHomogeneityTest":
        alternative = Regression(slope_spread=0.12)
    options = {"alternative": alternative, "n_panels": 2000}
    rates = percentages(getattr(pc, test), 16_000 + seed, 20, 50, null, **options)
    return {k: _of_kind(rates, f"bootstrap_{k}")[0] for k in ("power", "size_adjusted_power")}


def render_power(cells: pd.DataFrame) -> str:
    rows = cells.round(1).assign(test=cells["test"].map("`{}`".format))
    return markdown(["test", "power", "size-adjusted power"], rows.to_numpy())


ENDOGENOUS = Regression(root=1, ar=0.5, endogeneity=0.5)
RELATIONS = {
    "PanelFMOLS": ENDOGENOUS,
    "PanelFMOLS(bandwidth=4)": ENDOGENOUS,
    "PanelDOLS": ENDOGENOUS,
    # Its regressor is endogenous through the factor, which is what the estimator is for.
    "CommonCorrelatedEffects": Regression(root=1, ar=0.3, factor=1),
}
COV_TYPES = ("dispersion", "analytic")


def measure_coverage(seed: int, estimator: str, method: str, spread: float) -> dict[str, float]:
    process, covered, errors = replace(RELATIONS[estimator], slope_spread=spread), [], []
    name, options = estimator.split("(")[0], {"bandwidth": 4} if "(" in estimator else {}
    for number in range(1000):
        data = process.sample(20, 100, 10**6 * seed + number)
        model = getattr(pc, name)("y ~ x", data, method=method, **options)
        limits = [model.fit(cov_type).conf_int().loc["x"] for cov_type in COV_TYPES]
        covered.append([low < 1 < high for low, high in limits])
        errors.append(limits[0].mean() - 1)
    rates = dict(zip(COV_TYPES, 100 * np.mean(covered, axis=0), strict=True))
    return {"bias": np.mean(errors), **rates}


def render_coverage(cells: pd.DataFrame) -> str:
    rows = (
        cells.round(dict.fromkeys(COV_TYPES, 1))
        .assign(
            estimator=cells["estimator"].map("`{}`".format), bias=cells["bias"].map("{:.3f}".format)
        )
        .to_numpy()
    )
    return markdown(["estimator", "method", "s.d. of slopes", "bias", *COV_TYPES], rows)


STUDIES = {
    "workflow-size": Study(
        [{"test": test, "design": design, **size} for test, design in DESIGNS for size in SIZES],
        measure_size,
        render_size,
    ),
    "workflow-power": Study(
        grid(test=[*UNIT_ROOT, *COINTEGRATION, *DIAGNOSTICS]), measure_power, render_power
    ),
    "coverage": Study(
        grid(estimator=RELATIONS, method=["group", "pooled"], spread=[0, 0.2]),
        measure_coverage,
        render_coverage,
    ),
}
