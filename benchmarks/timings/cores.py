"""What a second core gains, beside what it gains for work that divides perfectly."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numba
import numpy as np
import pandas as pd

import panelcoint_sm as pc
from timings import Rows, formula, in_turns, panel, shown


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
    def fit(test: type, data: pd.DataFrame, n_jobs: int, **options: Any) -> None:
        test(formula(test, data), data, **options).fit(n_jobs=n_jobs, progress=False)

    small, large, ragged = panel(25, 40), panel(50, 200), pc.datasets.load_growth().iloc[:, :2]
    works = {
        "Pedroni, 25 x 40": partial(fit, pc.PedroniTest, small),
        "LM, regime shift, 50 x 200": partial(fit, pc.PanelLMCointegration, large, shift="regime"),
        "Combined, 25 x 40": partial(fit, pc.CombinedCointegrationTest, small),
        "Panel ARDL, 25 x 40": partial(fit, pc.PanelARDL, small),
        "CIPS, 50 x 200": partial(fit, pc.CIPSTest, large),
        "Gregory-Hansen, 50 x 200": partial(fit, pc.PanelGregoryHansenTest, large),
        "LM, `load_growth()`": partial(fit, pc.PanelLMCointegration, ragged),
        "Combined, `load_growth()`": partial(fit, pc.CombinedCointegrationTest, ragged),
        "A compiled loop whose threads share nothing": _ceiling,
    }
    works["Combined, `load_growth()`"](2)  # Long enough for the helper to start.
    yield ["work", "one core", "two", "faster by"]
    for name, work in works.items():
        one, two, ratio = in_turns(partial(work, 1), partial(work, 2), 4)
        yield [name, shown(one), shown(two), f"{ratio:.2f}x"]
