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
from panelcoint_sm.base.model import PanelTest
from timings import METHODS, Rows, formula, in_turns, panel, seconds, shown

_LARGE = """
import resource, time
import panelcoint_sm as pc
data = pc.simulation.WesterlundEdgerton(shift="regime").sample({}, {})
start = time.perf_counter()
{}
duration = time.perf_counter() - start
pc.parallel.workers._Pool.end()
both = resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN
peaks = [resource.getrusage(own).ru_maxrss for own in both]
print(duration, sum(peaks) / 1e3)
"""


_LM = 'pc.PanelLMCointegration("y ~ x", data, shift="regime").fit("asymptotic")'
_COMBINED = 'pc.CombinedCointegrationTest("y ~ x", data).fit(progress=False)'
_SLOWER = [
    pc.CombinedCointegrationTest,
    pc.BaiCarrionTest,
    pc.PanelLMUnitRootTest,
    pc.StructuralBreakTest,
]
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
    first = _FIRST.format("CombinedCointegrationTest", "y ~ x")
    yield ["A first process with a combined test", shown(first_time("-c", first)), "20 s"]
    study = "import panelcoint_sm as pc; pc.analyze('log_exchange_rate ~ log_relative_price', {})"
    duration = first_time("-c", study.format("pc.datasets.load_ppp()"))
    yield ["A first process with a whole `analyze`", shown(duration), "15 s"]
    for n, t in (10_000, 200), (20, 10_000):
        duration, peak = map(float, python("-c", _LARGE.format(n, t, _LM)).split())
        work = f"LM, regime shift, {n:,} x {t:,}, without draws: the process's peak memory"
        yield [work, f"{peak:.0f} MB ({shown(duration)})", "1 GB"]
    duration, peak = map(float, python("-c", _LARGE.format(1000, 100, _COMBINED)).split())
    work = "The combined test, 1,000 x 100, 499 draws: the peak memory, with its helper's"
    yield [work, f"{peak:.0f} MB ({shown(duration)})", "2 GB"]


def without_draws(method: Any, n: int, t: int, **options: Any) -> Callable[[], Any]:
    """The combined test has the fewest that it can."""
    data = panel(n, t)
    fitting: dict[str, Any] = {"inference": "asymptotic"} if issubclass(method, PanelTest) else {}
    if method is pc.CombinedCointegrationTest:
        fitting = {"reps": 19, "n_jobs": 1, "progress": False}
    elif method is pc.PanelARDL:
        fitting = {"cov_type": "analytic"}
    return lambda: method(formula(method, data), data, **options).fit(**fitting)


def peak_bytes(work: Callable[[], Any]) -> int:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def scale() -> Rows:
    cases: list[tuple[Any, dict[str, Any]]] = [(method, {}) for method in METHODS]
    cases += [
        (pc.PanelLMCointegration, {"shift": "regime"}),
        (pc.PanelDOLS, {"leads_lags": 4}),
    ]
    yield ["method", "N x T", "ten times N", "N x T", "ten times T"]
    for method, options in cases:
        row = [f"`{method.__name__}`" + "".join(f", `{k}={v!r}`" for k, v in options.items())]
        n, t = (200, 100) if method in _SLOWER else (1000, 1000)
        for size, larger in [((n, 100), (10 * n, 100)), ((50, t), (50, 10 * t))]:
            small, large = (without_draws(method, *own, **options) for own in (size, larger))
            _, duration, ratio = in_turns(large, small, 0.5, fewest=3)
            growth = f"{ratio:.1f}x / {peak_bytes(large) / peak_bytes(small):.1f}x"
            row += [f"{size[0]:,} x {size[1]:,}: {shown(duration)}", growth]
        yield row
