"""What a second core gains, beside what it gains for work that divides perfectly."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import joblib
import numba
import numpy as np

import panelcoint_sm as pc
from timings import Rows, in_turns, panel, shown


@numba.njit(nogil=True)
def _spin(passes: int) -> float:
    values = np.ones(80_000)
    for _ in range(passes):
        for i in range(len(values)):
            values[i] = 0.999 * values[i] + 0.001
    return values.sum()


def _ceiling(n_jobs: int) -> None:
    with ThreadPoolExecutor(n_jobs) as pool:
        list(pool.map(_spin, [1000] * 50))


def table() -> Rows:
    data = panel(50, 200)

    def fit(test: type, reps: int, n_jobs: int, **options: Any) -> None:
        test("y ~ x", data, **options).fit(reps=reps, n_jobs=n_jobs, progress=False)

    def in_processes(n_jobs: int) -> None:
        with joblib.parallel_config(backend="loky"):
            fit(pc.PanelLMCointegration, 2999, n_jobs, shift="regime")

    works = {
        "LM, regime shift, 499 draws": partial(fit, pc.PanelLMCointegration, 499, shift="regime"),
        "The same, 2,999 draws": partial(fit, pc.PanelLMCointegration, 2999, shift="regime"),
        "The same, in processes that are already started": in_processes,
        "Banerjee-Carrion, 499 draws": partial(fit, pc.BanerjeeCarrionTest, 499),
        "Gregory-Hansen, 499 draws": partial(fit, pc.PanelGregoryHansenTest, 499),
        "A compiled loop whose threads share nothing": _ceiling,
    }
    yield ["work", "one core", "two", "faster by"]
    for name, work in works.items():
        one, two, ratio = in_turns(partial(work, 1), partial(work, 2), 30)
        yield [name, shown(one), shown(two), f"{ratio:.2f}x"]
