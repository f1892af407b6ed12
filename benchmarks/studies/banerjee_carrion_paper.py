"""A sample of Tables 6-11 of Banerjee and Carrion-i-Silvestre (2006), beside ours.

All are for the asymptotic p-values. The paper's figures are given here in per cent.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import panelcoint_sm as pc
from panelcoint_sm.simulation import BanerjeeCarrion
from studies import Study, markdown
from studies.banerjee_carrion import MODELS

N_PANELS = 500

# (N, T, true model or 0 for the null): the rates of t and of rho, for each fitted model.
INDEPENDENT = {
    (20, 50, 0): ([4.4, 4.5, 4.9, 4.7, 5.0, 4.5], [3.9, 4.6, 4.3, 3.3, 5.4, 4.5]),
    (40, 100, 0): ([4.1, 4.7, 4.7, 4.4, 4.6, 4.3], [4.7, 4.7, 5.7, 6.6, 5.1, 4.7]),
    (20, 50, 1): ([100] * 6, [45.5, 31.2, 21.6, 36.1, 22.3, 18.3]),
    (20, 50, 3): ([30.3, 100, 100, 76.5, 100, 100], [0, 1.6, 11.0, 0, 1.5, 8.8]),
    (20, 100, 1): ([100] * 6, [100, 99.8, 98.9, 100, 93.1, 98.0]),
}
# (model, factors, T, factor root, idiosyncratic root): the rate of t, then of the factor's ADF
# test or, with three factors, of finding three trends. N is 40, and the factors' variance 1.
DEPENDENT = {
    (3, 1, 50, 1, 1): (2.8, 5.8),
    (3, 1, 100, 1, 1): (2.3, 5.4),
    (3, 1, 100, 0.8, 1): (2.0, 46.8),
    (3, 1, 100, 1, 0.95): (33.8, 4.7),
    (6, 1, 50, 1, 1): (3.5, 5.5),
    (6, 1, 100, 1, 0.95): (25.6, 0.9),
    (3, 3, 50, 1, 1): (4.3, 97.4),
    (3, 3, 100, 0.8, 1): (2.3, 67.8),
}


def fits(
    test: type, seed: int, process: BanerjeeCarrion, n: int, t: int, **options: object
) -> Iterator[pc.PanelTestResults]:
    for number in range(N_PANELS):
        data = process.sample(n, t, seed * N_PANELS + number)
        yield test("y ~ x", data, **options).fit("asymptotic")


def measure_independent(seed: int, n: int, t: int, true: int, model: int) -> dict[str, float]:
    process = BanerjeeCarrion(n_factors=0)
    if true:
        process = BanerjeeCarrion(rho=0.8, n_factors=0, break_fraction=None, **MODELS[true])
    results = fits(pc.PanelGregoryHansenTest, seed, process, n, t, **MODELS[model])
    rates = 100 * np.mean([result.pvalues <= 0.05 for result in results], axis=0)
    return {"rate_t": rates[0], "rate_rho": rates[1]}


def render_independent(cells: pd.DataFrame) -> str:
    rows = []
    for (n, t, true), own in cells.groupby(["n", "t", "true"], sort=False):
        for name, paper in zip(["t", "rho"], INDEPENDENT[n, t, true], strict=True):
            table = {"t": 8, "rho": 7}[name] if true else 6
            pairs = (f"{a:.1f} ({b:.1f})" for a, b in zip(own[f"rate_{name}"], paper, strict=True))
            rows.append([table, f"Model {true}" if true else "null", n, t, name, *pairs])
    header = ["table", "truth", "N", "T", "statistic", *(f"Model {m}" for m in MODELS)]
    return markdown(header, sorted(rows, key=lambda row: row[0]))


def measure_dependent(
    seed: int, model: int, factors: int, t: int, alpha: float, rho: float
) -> dict[str, float]:
    shift = MODELS[model]["shift"] if rho < 1 else None  # The paper's null has no break.
    process = BanerjeeCarrion(
        rho=rho, trend="ct", shift=shift, n_factors=factors, factor_root=alpha
    )
    found = 0 if factors == 1 else 3
    rates = {}
    for name, lags in {"": "t-stat", "_no_lags": 0}.items():
        results = fits(pc.BanerjeeCarrionTest, seed, process, 40, t, lags=lags, **MODELS[model])
        events = [(r.pvalue <= 0.05, r.n_stochastic_trends == found) for r in results]
        rates[f"rate{name}"], rates[f"found{name}"] = 100 * np.mean(events, axis=0)
    return rates


def render_dependent(cells: pd.DataFrame) -> str:
    rows = []
    for (key, paper), cell in zip(DEPENDENT.items(), cells.itertuples(), strict=True):
        table = 11 if cell.factors == 3 else {3: 9, 6: 10}[cell.model]
        ours = [(cell.rate, cell.rate_no_lags), (cell.found, cell.found_no_lags)]
        pairs = zip(ours, paper, strict=True)
        rows.append(
            [table, *key, *(f"{a:.1f} / {b:.1f} ({theirs:.1f})" for (a, b), theirs in pairs)]
        )
    header = ["table", "model", "factors", "T", "factor root", "own root", "t", "factor test"]
    return markdown(header, rows)


STUDIES = {
    "gregory-hansen-paper": Study(
        [{"n": n, "t": t, "true": true, "model": m} for n, t, true in INDEPENDENT for m in MODELS],
        measure_independent,
        render_independent,
    ),
    "banerjee-carrion-paper": Study(
        [dict(zip(["model", "factors", "t", "alpha", "rho"], k, strict=True)) for k in DEPENDENT],
        measure_dependent,
        render_dependent,
    ),
}
