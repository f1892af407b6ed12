"""Whole fits, from the formula to the result, on all cores."""

import os
from pathlib import Path
from typing import Any

import pandas as pd

import panelcoint_sm as pc
from timings import METHODS, Rows, formula, panel, seconds, shown
from timings.peers import draw_over_floor

SHARED = Path(os.environ.get("PANELCOINT_SHARED", Path(__file__).parents[3] / "shared"))
BREAKS: list[tuple[type, dict[str, Any]]] = [
    (pc.PanelLMCointegration, {"shift": "regime"}),
    (pc.PanelGregoryHansenTest, {"trend": "ct", "shift": "full"}),
    (pc.BanerjeeCarrionTest, {"common_break": True}),
    (pc.BanerjeeCarrionTest, {"trend": "ct", "shift": "full"}),
    (pc.PanelKPSSTest, {"shift": "level"}),
]


def pass_through() -> pd.DataFrame:
    """The authors' panel, which cannot be shipped; or else a simulated one of its size."""
    if not (path := SHARED / "data" / "pass_through.csv").exists():
        return panel(90, 108, regressors=2)
    frame = pd.read_csv(path).query("'1996-01' <= month <= '2004-12'").set_index(["unit", "month"])
    return frame[["import_price", "foreign_price", "exchange_rate"]]


def fit(test: type, data: pd.DataFrame, fitting: Any = None, **options: Any) -> float:
    text = formula(test, data)
    return seconds(lambda: test(text, data, **options).fit(progress=False, **fitting or {}), 0.5)


def defaults() -> Rows:
    panels = panel(20, 50), pass_through()
    yield ["test", "options", "20 x 50", "pass-through, 90 x 108"]
    for test, options in [*((method, {}) for method in METHODS), *BREAKS]:
        given = ", ".join(f"`{name}={value!r}`" for name, value in options.items())
        yield [f"`{test.__name__}`", given, *(shown(fit(test, data, **options)) for data in panels)]


def limits() -> Rows:
    lm, large, once = pc.PanelLMCointegration, panel(50, 200), {"inference": "asymptotic"}
    yield ["work", "measured", "target"]
    for name, shift, target in ("no break", None, "10x"), ("regime shift", "regime", "5x"):
        ratio = draw_over_floor(shift=shift)
        yield [
            f"One LM draw on 50 x 200, {name}, over drawing 50 x 200 normals",
            f"{ratio:.1f}x",
            target,
        ]
    yield ["LM, regime shift, 50 x 200, 499 draws", shown(fit(lm, large, shift="regime")), "1 s"]
    slowest = max(
        fit(test, pass_through(), once, trend="ct", shift="full", max_lags=12)
        for test in (pc.PanelGregoryHansenTest, pc.BanerjeeCarrionTest)
    )
    yield [
        "Model 6 without draws, pass-through, `max_lags=12`: the slower test",
        shown(slowest),
        "300 ms",
    ]
    monthly = pc.simulation.HarrisLeybourneMcCabe().sample(17, 312)
    episode = fit(pc.HarrisLeybourneMcCabeTest, monthly, once, shift="episode")
    yield [
        'Harris-Leybourne-McCabe, `shift="episode"`, 17 x 312, without draws',
        shown(episode),
        "a few seconds",
    ]
    several = fit(lm, panel(17, 104), shift="regime", n_breaks=5)
    yield ["LM, five regime shifts, 17 x 104, 499 draws", shown(several), ""]
