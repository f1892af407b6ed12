"""The size and power of the tests that have no design from a paper, each with its own draws."""

from dataclasses import replace

import pandas as pd

import panelcoint_sm as pc
from panelcoint_sm.simulation import Economic, VectorAutoregression
from studies import Case, Study, markdown, percentages

N_FOR_POWER, REPS = 100, 19


def study(cases: list[Case], first_seed: int, n_for_size: int = 1000) -> Study:
    def measure(seed: int, **_: object) -> dict[str, float]:
        case = cases[seed]

        def rates(process: object, n_panels: int) -> dict[str, float]:
            options = {"n_panels": n_panels, "reps": REPS, **case.options}
            return percentages(case.test, first_seed + seed, case.n, case.t, process, **options)

        def headline(rates: dict[str, float], ending: str) -> float:
            return next((rate for key, rate in rates.items() if key.endswith(ending)), float("nan"))

        null = rates(case.null, n_for_size)
        other = rates(case.alternative, N_FOR_POWER) if case.alternative else {}
        return {
            "size": headline(null, "bootstrap_size"),
            "asymptotic": headline(null, "asymptotic_size"),
            "power": headline(other, "bootstrap_size"),
        }

    cells = [{"test": c.test.__name__, "design": c.design, "n": c.n, "t": c.t} for c in cases]
    return Study(cells, measure, render)


def render(cells: pd.DataFrame) -> str:
    rows = []
    for (test, design), own in cells.groupby(["test", "design"], sort=False):
        sizes = ", ".join(f"{cell.n} x {cell.t}" for cell in own.itertuples())
        columns = (own[name].dropna() for name in ("size", "asymptotic", "power"))
        rows.append(
            [f"`{test}`", design, sizes, *(", ".join(map("{:.1f}".format, c)) for c in columns)]
        )
    return markdown(["test", "design", "N x T", "size", "published p-value", "power"], rows)


def causality(design: str, null: VectorAutoregression, **options: object) -> list[Case]:
    return [
        Case(pc.GrangerCausalityTest, design, n, t, null, options, null.alternative())
        for n, t in [(20, 30), (20, 100), (100, 40)]
    ]


SHARED = VectorAutoregression(factor=1)
CAUSALITY = [
    *causality("a factor", SHARED),
    *causality('a factor, feedback, `lags="bic"`', replace(SHARED, feedback=0.3), lags="bic"),
    *causality("a factor, I(1), `extra_lags=1`", replace(SHARED, integrated=True), extra_lags=1),
    *(
        Case(pc.GrangerCausalityTest, f"`{name}`", 25, 40, Economic(name), {"extra_lags": 1})
        for name in ("x_adjusts", "unrelated_growth", "neighbours", "shared_trend")
    ),
]
STUDIES = {"causality": study(CAUSALITY, 20_000, 3000)}
