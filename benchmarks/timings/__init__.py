"""What the timings share. A table is a function that yields its header and then its rows."""

import statistics
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

import panelcoint_sm as pc
from panelcoint_sm.base.model import PanelTest

Rows = Iterator[list[str]]
TESTS = [
    own
    for own in map(vars(pc).get, pc.__all__)
    if isinstance(own, type) and issubclass(own, PanelTest)
]


def seconds(work: Callable[[], Any], patience: float = 2) -> float:
    """The median of three warm runs or more. Work of over 8 s runs only once."""
    times: list[float] = []
    while len(times) < 4 or (sum(times[1:]) < patience and len(times) < 200):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
        if times[0] > 8:
            return times[0]
    return statistics.median(times[1:])


def shown(duration: float) -> str:
    value, unit = (duration, "s") if duration >= 1 else (1000 * duration, "ms")
    return f"{value:.0f} {unit}" if value >= 100 else f"{value:.3g} {unit}"


def panel(n: int, t: int, regressors: int = 1) -> pd.DataFrame:
    """With a regime shift and a factor."""
    process = pc.simulation.WesterlundEdgerton(shift="regime", n_regressors=regressors)
    return process.sample(n, t)


def formula(method: Any, data: pd.DataFrame) -> str:
    y, *x = data.select_dtypes(np.floating).columns
    return y if method._one_variable else f"{y} ~ {' + '.join(x)}"
