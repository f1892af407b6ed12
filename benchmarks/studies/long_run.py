"""The accuracy of the slope that `analyze` prefers, and of the bootstrap's bias correction."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

import panelcoint_sm as pc
from panelcoint_sm.report.long_run import break_options, choose
from panelcoint_sm.simulation import COINTEGRATED, COMMON_TRENDS, Economic
from studies import Study, grid, markdown, real_designs
from studies.real_designs import Design, General, Gradual, Static, root, sized

N_PANELS, N_PANELS_HELD_OUT, N_PANELS_FOR_BIAS = 200, 100, 50
QUIET = {"n_jobs": 1, "progress": False}
DESIGNS = {name: (Economic(name), 25, 40) for name in (*COINTEGRATED, *COMMON_TRENDS)}
DESIGNS |= real_designs.COINTEGRATED
DESIGNS |= {name: (Economic(name), 25, 40) for name in ("both_adjust", "two_trends")}
DESIGNS |= sized(
    two_regressors=General(("consumption", "dollar_prices"), (1, -0.5), "employment", 3)
)
# These played no part in the choice of the rule.
ON_EXPORTS = General(("exports",), (1,), "investment", half_life=3)
HELD_OUT: dict[str, Design] = {
    name: (Economic(name), 25, 40) for name in ("slow_on_capital", "uneven_slopes")
} | sized(
    static_employment_2=Static("employment", root(2), error="exports"),
    gradual_exports_3=ON_EXPORTS,
    exports_with_trend=replace(ON_EXPORTS, common_trend=True),
    two_others=General(("exports", "prices"), (1, -0.5), "investment", 2),
    two_uneven=General(("capital", "exchange_rate"), (1, 0.5), "gdp", 2, spread=0.5),
    state_incomes_2=(Gradual("state_income", 2), 20, 28),
)
ESTIMATORS = {
    "PMG": partial(pc.PanelARDL, method="pmg"),
    "PMG with means": partial(pc.PanelARDL, method="pmg", average_lags=1),
    "system": partial(pc.PanelARDL, method="system"),
    "system with means": partial(pc.PanelARDL, method="system", average_lags=1),
    "MG": partial(pc.PanelARDL, method="mg"),
    "Bewley": partial(pc.PanelARDL, method="bewley"),
    "DOLS": pc.PanelDOLS,
    "CCE": pc.CommonCorrelatedEffects,
}


def panel_of(design: str, seed: int, number: int) -> tuple[str, pd.DataFrame]:
    process, n, t = (DESIGNS | HELD_OUT)[design]
    data = process.sample(n, t, seed=10**6 * seed + number)
    return f"y ~ {' + '.join(data.columns.drop('y'))}", data


def preferred(formula: str, data: pd.DataFrame) -> tuple[pd.Series, dict[str, object]]:
    """The first slope with its limits, and the options of its breaks.

    Only the steps of `analyze` that bear on it are run, with fewer draws.
    """
    differences = data.groupby(level=0).diff().dropna()
    differ = pc.SlopeHomogeneityTest(formula, differences).fit(reps=19, **QUIET).pvalue <= 0.05
    combined = pc.CombinedCointegrationTest(formula, data, shift="level")
    procedure = combined.procedure()
    dates = procedure.clear_dates(procedure.run(procedure.sample.y).supported_dates)
    breaks = break_options(combined._panel, "level", dates)
    ardl = partial(pc.PanelARDL, formula, combined._panel)
    choice = choose(ardl, "c", breaks, short_run_differs=differ)
    result = choice.ardl.fit("bootstrap", reps=59, **QUIET)
    lower, upper = result.conf_int().iloc[0]
    row = {"slope": result.params.iloc[0], "lower": lower, "upper": upper}
    return pd.Series(row | {"method": choice.ardl.method, "means": choice.has_means}), breaks


def one_panel(design: str, seed: int, number: int) -> pd.Series:
    """The true first slope is 1, or has that mean. Where there are breaks the rivals get them."""
    formula, data = panel_of(design, seed, number)
    row, breaks = preferred(formula, data)
    for name, estimator in ESTIMATORS.items():
        options = breaks if design == "slow_with_break" and name != "CCE" else {}
        row[name] = estimator(formula, data, **options).fit("analytic").params.iloc[0]
    return row


def rmse(slopes: pd.DataFrame | pd.Series) -> pd.Series | float:
    return ((slopes.astype(float) - 1) ** 2).mean() ** 0.5


def coverage(panels: pd.DataFrame) -> float:
    return 100 * ((panels["lower"] < 1) & (panels["upper"] > 1)).mean()


def accuracy(first_seed: int, n_panels: int, seed: int, design: str) -> dict[str, object]:
    panels = pd.DataFrame([one_panel(design, first_seed + seed, i) for i in range(n_panels)])
    labels = panels["method"] + np.where(panels["means"], " with means", "")
    return {
        "rmse": rmse(panels["slope"]),
        "largest": (panels["slope"] - 1).abs().max(),
        "coverage": coverage(panels),
        "width": (panels["upper"] - panels["lower"]).median(),
        "usual": labels.mode()[0],
        "share": 100 * labels.value_counts(normalize=True).max(),
        **rmse(panels[list(ESTIMATORS)]),
    }


def render_accuracy(cells: pd.DataFrame) -> str:
    rivals = cells[list(ESTIMATORS)]
    rows = [
        [
            *(
                f"`{c.design}`",
                f"`{c.usual}`".replace(" with means`", "` with means"),
                f"{c.share:.0f}",
            ),
            *(f"{c.rmse:.3f}", f"{best:.3f} ({name})", f"{c.rmse / best:.1f}", f"{c.largest:.2f}"),
            *(f"{c.coverage:.1f}", f"{c.width:.2f}"),
        ]
        for c, best, name in zip(
            cells.itertuples(), rivals.min(axis=1), rivals.idxmin(axis=1), strict=True
        )
    ]
    header = ["design", "usual choice", "% of panels", "RMSE", "best single estimator", "ratio"]
    return markdown([*header, "largest error", "coverage", "median width"], rows)


def correction(seed: int, design: str, test: str) -> dict[str, float]:
    rows = []
    for number in range(N_PANELS_FOR_BIAS):
        model = ESTIMATORS[test](*panel_of(design, 37_000 + seed, number))
        result = model.fit("bootstrap", reps=39, **QUIET)
        rows.append(
            [result.params.iloc[0], result.params_corrected.iloc[0], *result.conf_int().iloc[0]]
        )
    panels = pd.DataFrame(rows, columns=["params", "corrected", "lower", "upper"])
    return {**rmse(panels[["params", "corrected"]]), "coverage": coverage(panels)}


def render_correction(cells: pd.DataFrame) -> str:
    text = [f"{c.params:.3f}, {c.corrected:.3f} ({c.coverage:.0f})" for c in cells.itertuples()]
    table = cells.assign(text=text).pivot(index="design", columns="test", values="text")
    table = table.loc[cells["design"].unique(), cells["test"].unique()]
    rows = [[f"`{design}`", *row] for design, *row in table.itertuples(name=None)]
    return markdown(["design", *table.columns], rows)


FOR_BIAS = ["slow", "x_adjusts", "static_2", "static_prices_4", "gradual_5", "gradual_10"]
FOR_BIAS += ["uneven_slopes_2", "small_2", "common_trend_2"]
STUDIES = {
    "long-run": Study(grid(design=DESIGNS), partial(accuracy, 35_000, N_PANELS), render_accuracy),
    "long-run-held-out": Study(
        grid(design=HELD_OUT), partial(accuracy, 36_000, N_PANELS_HELD_OUT), render_accuracy
    ),
    "bias-correction": Study(
        grid(design=FOR_BIAS, test=["PMG", "MG", "PMG with means", "DOLS"]),
        correction,
        render_correction,
    ),
}
