"""Size and power on the papers' designs and on variations of them, with pooled draws."""

from collections.abc import Callable

import pandas as pd

from studies import Case, Study, banerjee_carrion, lm, markdown, percentages, stationarity, workflow

N_PANELS = 1000
MODULES = [lm, banerjee_carrion, workflow, stationarity]
LOWEST, HIGHEST = 2, 8.5  # A rate outside these is over three standard errors from 5%.


def study(cases: list[Case], first_seed: int, render: Callable[[pd.DataFrame], str]) -> Study:
    def measure(seed: int, **_: object) -> dict[str, float]:
        case = cases[seed]
        options = {"n_panels": N_PANELS, "alternative": case.alternative or False, **case.options}
        rates = percentages(case.test, first_seed + seed, case.n, case.t, case.null, **options)

        def of_kind(ending: str) -> list[float]:
            return [rate for key, rate in rates.items() if key.endswith(ending)]

        size, *others = of_kind("bootstrap_size")
        row = {"size": size, "highest_other": max(others, default=float("nan"))}
        row["asymptotic"] = next(iter(of_kind("asymptotic_size")), float("nan"))
        if case.alternative:
            row["power"] = of_kind("bootstrap_power")[0]
            row["size_adjusted_power"] = of_kind("bootstrap_size_adjusted_power")[0]
        return row

    cells = [{"test": c.test.__name__, "design": c.design, "n": c.n, "t": c.t} for c in cases]
    return Study(cells, measure, render)


def extent(rates: pd.Series) -> str:
    if rates.isna().all():
        return ""
    low, high = f"{rates.min():.1f}", f"{rates.max():.1f}"
    return low if low == high else f"{low} to {high}"


def render_ranges(cells: pd.DataFrame) -> str:
    columns = ["size", "highest_other", "asymptotic"]
    rows = [
        [f"`{test}`", len(own), *(extent(own[column]) for column in columns)]
        for test, own in cells.groupby("test", sort=False)
    ]
    return markdown(["test", "cells", "headline", "worst other statistic", "published"], rows)


def render_outliers(cells: pd.DataFrame) -> str:
    off = cells[~cells["size"].between(LOWEST, HIGHEST)]
    rows = [[f"`{c.test}`", c.design, f"{c.n} x {c.t}", f"{c.size:.1f}"] for c in off.itertuples()]
    start = f"The headline rate is outside {LOWEST}-{HIGHEST}% in {len(off)} of {len(cells)} cells:"
    return f"{start}\n\n{markdown(['test', 'design', 'N x T', 'rate'], rows)}"


def render_power(cells: pd.DataFrame) -> str:
    cells = cells.assign(gap=cells["power"] - cells["size_adjusted_power"])
    rows = [
        [f"`{test}`", len(own), extent(own["power"]), extent(own["gap"])]
        for test, own in cells.groupby("test", sort=False)
    ]
    return markdown(["test", "cells", "power", "less size-adjusted power"], rows)


STUDIES = {
    "paper-size": study([case for m in MODULES for case in m.SIZE], 0, render_ranges),
    "other-size": study([case for m in MODULES for case in m.OTHER], 2000, render_outliers),
    "paper-power": study([case for m in MODULES for case in m.POWER], 4000, render_power),
}
