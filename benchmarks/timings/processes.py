"""What needs a process of its own, or a count of memory: starting up, and large panels."""

import os
import subprocess
import sys
import tempfile
import tracemalloc
from typing import Any

import panelcoint_sm as pc
from timings import TESTS, Rows, formula, panel, seconds, shown

_LARGE = """
import resource, time
import panelcoint_sm as pc
data = pc.simulation.WesterlundEdgerton(shift="regime").sample({}, {})
start = time.perf_counter()
pc.PanelLMCointegration("y ~ x", data, shift="regime").fit("asymptotic")
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3)
"""


def python(*arguments: str, **variables: str) -> str:
    run = [sys.executable, *arguments]
    return subprocess.run(
        run, env=os.environ | variables, text=True, capture_output=True, check=True
    ).stdout


def startup() -> Rows:
    def first_fit() -> None:
        with tempfile.TemporaryDirectory() as empty:
            python("-m", "panelcoint_sm", NUMBA_CACHE_DIR=empty)

    ours = seconds(lambda: python("-c", "import panelcoint_sm"), 6)
    theirs = seconds(lambda: python("-c", "import statsmodels.formula.api"), 6)
    yield ["work", "measured", "target"]
    yield [
        "`import panelcoint_sm`, over `import statsmodels.formula.api`",
        f"{ours / theirs:.2f}x ({shown(ours)})",
        "1.2x",
    ]
    yield ["`python -m panelcoint_sm`, the first time", shown(seconds(first_fit)), "20 s"]
    yield ["The same in a later process", shown(seconds(lambda: python("-m", "panelcoint_sm"))), ""]
    for n, t in (10_000, 200), (20, 10_000):
        duration, peak = map(float, python("-c", _LARGE.format(n, t)).split())
        work = f"LM, regime shift, {n:,} x {t:,}, without draws: the process's peak memory"
        yield [work, f"{peak:.0f} MB ({shown(duration)})", "1 GB"]


def cost(method: Any, n: int, t: int, **options: Any) -> tuple[float, float]:
    """The seconds and the peak bytes of a fit without draws."""
    data, fitting = panel(n, t), ["asymptotic"] * (method in TESTS)

    def work() -> None:
        method(formula(method, data), data, **options).fit(*fitting)

    duration = seconds(work, 0.2)
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return duration, peak


def scale() -> Rows:
    methods = [*TESTS, pc.PanelFMOLS, pc.PanelDOLS, pc.CommonCorrelatedEffects]
    cases: list[tuple[Any, dict[str, Any]]] = [(method, {}) for method in methods]
    cases.append((pc.PanelLMCointegration, {"shift": "regime"}))
    steps = [((1000, 100), (10_000, 100)), ((50, 1000), (50, 10_000))]
    yield ["method", "1,000 x 100", "ten times N", "50 x 1,000", "ten times T"]
    for method, options in cases:
        row = [f"`{method.__name__}`" + "".join(f", `{k}={v!r}`" for k, v in options.items())]
        for sizes in steps:
            (duration, peak), (longer, higher) = (cost(method, *size, **options) for size in sizes)
            row += [shown(duration), f"{longer / duration:.1f}x / {higher / peak:.1f}x"]
        yield row
