"""The size and power of the tests that have no design from a paper, each with its own draws."""

from dataclasses import replace

import pandas as pd

import panelcoint_sm as pc
from panelcoint_sm.simulation import Economic, VectorAutoregression
from studies import Case, Study, headline_rates, markdown

N_FOR_POWER = 100


def study(cases: list[Case], first_seed: int, n_for_size: int = 1000) -> Study:
    def measure(seed: int, **_: object) -> dict[str, float]:
        case = cases[seed]

        null = headline_rates(case, first_seed + seed, n_for_size)
        row = {"size": null["rate"], "asymptotic": null["asymptotic"], "power": float("nan")}
        if case.alternative:
            other = case._replace(null=case.alternative)
            row["power"] = headline_rates(other, first_seed + seed, N_FOR_POWER)["rate"]
        return row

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
