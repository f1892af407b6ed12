"""Beside other packages and literal loops, on 50 x 200 and with one thread each."""

import contextlib
import io
import shutil
import subprocess
import warnings
from collections.abc import Callable
from importlib import import_module, metadata, util
from typing import Any

import numpy as np
import pandas as pd
import statsmodels.api as sm
from threadpoolctl import threadpool_limits

import panelcoint_sm as pc
from panelcoint_sm.inference.bootstrap import Resampler
from timings import Rows, in_turns, panel, seconds, shown

_PLM = """
suppressMessages(library(plm)); options(warn = -1)
y <- pdata.frame(read.csv(file("stdin")), index = c("entity", "time"))$y
median_time <- function(f) median(replicate(8, system.time(f())[["elapsed"]])[-1])
cat(format(packageVersion("plm")),
    median_time(function() purtest(y, test = "ips", exo = "intercept", lags = 2)),
    median_time(function() cipstest(y, type = "drift", lags = 2)))
"""


def _t_ratio(series: np.ndarray, lags: int, constant: bool) -> float:
    change = np.diff(series)
    columns = [series[lags:-1], *(change[lags - j : -j] for j in range(1, lags + 1))]
    columns += [np.ones(len(change) - lags)] * constant
    return sm.OLS(change[lags:], np.column_stack(columns)).fit().tvalues[0]


def literal_lm(y: np.ndarray, x: np.ndarray) -> float:
    """The mean tau with a regime shift and without factors."""
    t, ratios = np.arange(1, y.shape[1] + 1), []
    for own_y, own_x in zip(y, x, strict=True):
        designs = (np.column_stack([t, own_x, t > b, own_x * (t > b)]) for b in range(20, 181))
        fits = (sm.OLS(np.diff(own_y), np.diff(design, axis=0)).fit() for design in designs)
        errors = min(fits, key=lambda fit: fit.ssr).resid
        ratios.append(_t_ratio(np.append(0, errors.cumsum()), 4, True))
    return float(np.mean(ratios))


def literal_gregory_hansen(y: np.ndarray, x: np.ndarray) -> float:
    """The mean lowest t-ratio with a level shift and two lags."""
    t, ratios = np.arange(1, y.shape[1] + 1), []
    for own_y, own_x in zip(y, x, strict=True):
        designs = (np.column_stack([t**0, own_x, t > b]) for b in range(2, 199))
        ratios.append(min(_t_ratio(sm.OLS(own_y, d).fit().resid, 2, False) for d in designs))
    return float(np.mean(ratios))


def _peer(package: str, module: str, call: Callable[[Any], Any]) -> dict[str, float]:
    if util.find_spec(module.split(".")[0]) is None:
        return {}
    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
        loaded = import_module(module)
        return {f"{package} {metadata.version(package)}": seconds(lambda: call(loaded))}


def _plm(long: pd.DataFrame) -> list[dict[str, float]]:
    if shutil.which("Rscript"):
        run = subprocess.run(
            ["Rscript", "-e", _PLM], input=long.to_csv(), text=True, capture_output=True
        )
        if run.returncode == 0:
            version, *times = run.stdout.split()
            return [{f"plm {version}": float(time)} for time in times]
    return [{}, {}]


def table() -> Rows:
    data = panel(50, 200)
    long, (y, x) = data.reset_index(), data.to_numpy().T.reshape(2, 50, 200)
    columns, panelbox = (long, "entity", "time", "y", "x"), "panelbox.diagnostics.cointegration"

    def rows(work: str, ours: Callable[[], Any], peers: dict[str, float], target: int) -> Rows:
        own = seconds(ours)
        for name, theirs in peers.items():
            yield [work, shown(own), name, shown(theirs), f"{theirs / own:.1f}x", f"{target}x"]

    def once(test: type, formula: str, **options: Any) -> Callable[[], Any]:
        return lambda: test(formula, data, **options).fit("asymptotic")

    def ecm() -> None:
        pc.WesterlundECMTest("y ~ x", data).fit(reps=200, n_jobs=1, progress=False)

    yield ["work", "ours", "beside", "theirs", "faster by", "target"]
    with threadpool_limits(1):
        work, options = "Westerlund ECM, 200 draws", {"constant": True, "bootstrap": 200, "seed": 0}
        peer = _peer(
            "westerlund",
            "Westerlund",
            lambda m: m.WesterlundTest(long, "y", ["x"], "entity", "time", **options).run(),
        )
        yield from rows(work, ecm, peer, 500)
        peer = _peer(
            "panelbox", panelbox, lambda m: m.westerlund_test(*columns, lags=1, n_bootstrap=200)
        )
        yield from rows(work, ecm, peer, 66)
        peer = _peer("panelbox", panelbox, lambda m: m.pedroni_test(*columns))
        yield from rows("Pedroni's seven", once(pc.PedroniTest, "y ~ x"), peer, 3)
        ips, cips = _plm(long)
        yield from rows("IPS, 2 lags", once(pc.ImPesaranShinTest, "y", lags=2), ips, 5)
        yield from rows("CIPS, 2 lags", once(pc.CIPSTest, "y", lags=2), cips, 5)
        ours = once(pc.PanelLMCointegration, "y ~ x", shift="regime", n_factors=0)
        peer = {"a loop of OLS fits": seconds(lambda: literal_lm(y, x))}
        yield from rows("LM, regime shift, no factors", ours, peer, 200)
        peer = {"a loop of OLS fits": seconds(lambda: literal_gregory_hansen(y, x))}
        yield from rows(
            "Gregory-Hansen, 2 lags", once(pc.PanelGregoryHansenTest, "y ~ x", lags=2), peer, 200
        )


def draw_over_floor(**options: Any) -> float:
    """The cost of one LM draw on 50 x 200, in that of drawing as many normal numbers."""
    procedure, rng = (
        pc.PanelLMCointegration("y ~ x", panel(50, 200), **options).procedure(),
        np.random.default_rng(0),
    )
    resampler = Resampler(procedure, procedure.run(procedure.sample.y))

    def normals() -> None:
        for _ in range(20):
            rng.standard_normal((50, 200))

    with threadpool_limits(1):
        return in_turns(lambda: resampler(range(20)), normals, 3)[2]
