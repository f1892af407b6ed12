"""What needs a process of its own, or a count of memory: starting up, and large panels."""

import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from typing import Any

import panelcoint_sm as pc
from timings import TESTS, Rows, formula, in_turns, panel, seconds, shown

_LARGE = """
import resource, time
import panelcoint_sm as pc
data = pc.simulation.WesterlundEdgerton(shift="regime").sample({}, {})
start = time.perf_counter()
pc.PanelLMCointegration("y ~ x", data, shift="regime").fit("asymptotic")
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3)
"""


_FIRST = """
import panelcoint_sm as pc
data = pc.simulation.WesterlundEdgerton(shift="regime").sample(20, 50)
pc.{}({!r}, data).fit()
"""


def python(*arguments: str, **variables: str) -> str:
    run = [sys.executable, *arguments]
    return subprocess.run(
        run, env=os.environ | variables, text=True, capture_output=True, check=True
    ).stdout


def first_time(*arguments: str) -> float:
    """The seconds of a process that finds nothing compiled."""
    with tempfile.TemporaryDirectory() as empty:
        start = time.perf_counter()
        python(*arguments, NUMBA_CACHE_DIR=empty)
        return time.perf_counter() - start


def startup() -> Rows:
    ours = seconds(lambda: python("-c", "import panelcoint_sm"), 6)
    theirs = seconds(lambda: python("-c", "import statsmodels.formula.api"), 6)
    yield ["work", "measured", "target"]
    yield [
        "`import panelcoint_sm`, over `import statsmodels.formula.api`",
        f"{ours / theirs:.2f}x ({shown(ours)})",
        "1.2x",
    ]
    yield [
        "`python -m panelcoint_sm`, the first time",
        shown(first_time("-m", "panelcoint_sm")),
        "20 s",
    ]
    yield ["The same in a later process", shown(seconds(lambda: python("-m", "panelcoint_sm"))), ""]
    firsts = {
        test.__name__: first_time("-c", _FIRST.format(test.__name__, formula(test, panel(20, 50))))
        for test in TESTS
    }
    slowest = max(firsts, key=firsts.__getitem__)
    work = f"A first process with one default fit, of the slowest test (`{slowest}`)"
    yield [work, shown(firsts[slowest]), "20 s"]
    study = "import panelcoint_sm as pc; pc.analyze('log_exchange_rate ~ log_relative_price', {})"
    duration = first_time("-c", study.format("pc.datasets.load_ppp()"))
    yield ["A first process with a whole `analyze`", shown(duration), ""]
    for n, t in (10_000, 200), (20, 10_000):
        duration, peak = map(float, python("-c", _LARGE.format(n, t)).split())
        work = f"LM, regime shift, {n:,} x {t:,}, without draws: the process's peak memory"
        yield [work, f"{peak:.0f} MB ({shown(duration)})", "1 GB"]


def without_draws(method: Any, n: int, t: int, **options: Any) -> Callable[[], Any]:
    data, fitting = panel(n, t), ["asymptotic"] * (method in TESTS)
    return lambda: method(formula(method, data), data, **options).fit(*fitting)


def peak_bytes(work: Callable[[], Any]) -> int:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def scale() -> Rows:
    methods = [*TESTS, pc.PanelFMOLS, pc.PanelDOLS, pc.CommonCorrelatedEffects]
    cases: list[tuple[Any, dict[str, Any]]] = [(method, {}) for method in methods]
    cases += [
        (pc.PanelLMCointegration, {"shift": "regime"}),
        (pc.CIPSTest, {"lags": 4}),
        (pc.PanelDOLS, {"leads_lags": 4}),
    ]
    steps = [((1000, 100), (10_000, 100)), ((50, 1000), (50, 10_000))]
    yield ["method", "1,000 x 100", "ten times N", "50 x 1,000", "ten times T"]
    for method, options in cases:
        row = [f"`{method.__name__}`" + "".join(f", `{k}={v!r}`" for k, v in options.items())]
        for sizes in steps:
            small, large = (without_draws(method, *size, **options) for size in sizes)
            _, duration, ratio = in_turns(large, small, 2)
            row += [shown(duration), f"{ratio:.1f}x / {peak_bytes(large) / peak_bytes(small):.1f}x"]
        yield row
