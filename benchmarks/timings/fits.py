"""Whole fits, from the formula to the result, on all cores."""

import os
from pathlib import Path
from typing import Any

import pandas as pd

import panelcoint_sm as pc
from timings import TESTS, Rows, formula, panel, seconds, shown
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
    for test, options in [*((test, {}) for test in TESTS), *BREAKS]:
        given = ", ".join(f"`{name}={value!r}`" for name, value in options.items())
        yield [f"`{test.__name__}`", given, *(shown(fit(test, data, **options)) for data in panels)]


def limits() -> Rows:
    lm, large, once = pc.PanelLMCointegration, panel(50, 200), {"inference": "asymptotic"}
    yield ["work", "measured", "target"]
    for name, shift in ("no break", None), ("regime shift", "regime"):
        ratio = draw_over_floor(shift=shift)
        yield [
            f"One LM draw on 50 x 200, {name}, over drawing 50 x 200 normals",
            f"{ratio:.1f}x",
            "10x",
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
    episode = fit(pc.HarrisLeybourneMcCabeTest, monthly, shift="episode")
    yield ['Harris-Leybourne-McCabe, `shift="episode"`, 17 x 312', shown(episode), "a few seconds"]
    ppp = "log_exchange_rate ~ log_relative_price", pc.datasets.load_ppp()
    yield [
        "`analyze`, on `load_ppp()`",
        shown(seconds(lambda: pc.analyze(*ppp, progress=False))),
        "15 s",
    ]
    several = fit(lm, panel(17, 104), shift="regime", n_breaks=5)
    yield ["LM, five regime shifts, 17 x 104, 499 draws", shown(several), ""]
    ragged = fit(lm, pc.datasets.load_growth(), shift="regime")
    yield ["LM, regime shift, `load_growth()` (ragged, 172 x 68), 499 draws", shown(ragged), ""]
