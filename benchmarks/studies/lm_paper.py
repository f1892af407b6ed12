"""Tables 1 to 4 of Westerlund and Edgerton (2006), from their design and the asymptotic test.

The published figures are in lm_paper.csv. Eight rows of Table 3 are illegible in our copy.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import norm

import panelcoint_sm as pc
from panelcoint_sm.parallel.batches import generator
from panelcoint_sm.simulation import WesterlundEdgerton
from panelcoint_sm.simulation.process import simulated_arrays
from studies import Study, grid, markdown

N, PANELS = 20, 1000
CASES = {1: None, 2: "level", 3: "regime"}
ERRORS = {
    "iid": {},
    "MA(0.3)": {"ma": 0.3},
    "MA(-0.3)": {"ma": -0.3},
    "AR(0.3)": {"ar": 0.3},
    "AR(-0.3)": {"ar": -0.3},
}
RULES = ["estimated", "no factor", "no break", "known"]
TABLES = {
    1: (0.0, "size"),
    2: (-0.03, "size-adjusted power at φ = -0.03"),
    3: (-0.05, "size-adjusted power at φ = -0.05"),
}
ESTIMATES = [
    "date found",
    "one factor",
    "one factor, no break",
    "mean date",
    "mean factors",
    "mean factors, no break",
]


def measure(seed: int, case: int, t: int, errors: str) -> dict[str, float]:
    null, shift = WesterlundEdgerton(shift=CASES[case], **ERRORS[errors]), CASES[case]
    options = [
        {"shift": shift, "max_factors": 3},
        {"shift": shift, "n_factors": 0},
        {"max_factors": 3},
        {"shift": shift, "n_factors": 1, "break_dates": t // 2 if shift else None},
    ]
    models = [pc.PanelLMCointegration("y ~ x", null.sample(N, t), **own) for own in options]
    row, critical = {}, None
    for table, (phi, _) in TABLES.items():
        statistics, estimates, process = [], [], replace(null, phi=phi)
        for number in range(PANELS):
            # As in `monte_carlo`, but with the four rules on one panel, and no bootstrap.
            arrays = simulated_arrays(process, N, t, generator(seed, table, number))
            fits = [model.procedure(arrays).run(arrays.y) for model in models]
            statistics.append([fit.statistics for fit in fits])
            dates = fits[0].dates if shift else np.array(np.nan)
            k = np.array([len(fit.factors.factors) for fit in (fits[0], fits[2])])
            estimates.append(
                [
                    100 * np.mean(dates == t // 2) if shift else np.nan,
                    *100 * (k == 1),
                    dates.mean(),
                    *k,
                ]
            )
        rates = np.mean(
            np.array(statistics) < (norm.ppf(0.05) if critical is None else critical), axis=0
        )
        row |= {f"{table}_{j}": 100 * rate for j, rate in enumerate(rates.T.ravel())}
        if critical is None:
            critical = np.quantile(statistics, 0.05, axis=0)
            row |= {f"4_{j}": value for j, value in enumerate(np.mean(estimates, axis=0))}
    return row


def render(cells: pd.DataFrame) -> str:
    keys = ["case", "t", "errors"]
    published = pd.read_csv(Path(__file__).with_suffix(".csv"), index_col=["table", *keys])
    rules = [f"{name}: {rule}" for name in ("tau", "phi") for rule in RULES]
    titles = {table: title for table, (_, title) in TABLES.items()} | {
        4: "the break and the number of factors"
    }

    def beside(ours: float, theirs: float) -> str:
        return (
            ""
            if np.isnan(ours)
            else f"{ours:.1f}" + ("" if np.isnan(theirs) else f" ({theirs:.1f})")
        )

    parts, gaps = [], []
    for table, title in titles.items():
        header = ESTIMATES if table == 4 else rules
        ours = cells.set_index(keys).filter(regex=f"^{table}_")
        theirs = published.loc[table].reindex(ours.index).to_numpy()[:, : len(header)]
        rows = [
            [*key, *map(beside, a, b)]
            for key, a, b in zip(ours.index, ours.to_numpy(), theirs, strict=True)
        ]
        parts += [f"Table {table}, {title}:", markdown(["case", "T", "errors", *header], rows)]
        if table < 4:
            gaps.append(
                [
                    f"Table {table}",
                    *(f"{gap:+.1f}" for gap in np.nanmean(ours.to_numpy() - theirs, axis=0)),
                ]
            )
    return "\n\n".join(
        ["Ours less the paper's, averaged over the rows:", markdown(["", *rules], gaps), *parts]
    )


STUDIES = {"lm-paper": Study(grid(case=CASES, t=[100, 200], errors=ERRORS), measure, render)}
