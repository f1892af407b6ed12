"""What the timings share. A table is a function that yields its header and then its rows."""

import gc
import statistics
import timeit
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

import panelcoint_sm as pc
from panelcoint_sm.base.model import PanelModel

Rows = Iterator[list[str]]
METHODS: list[Any] = [
    own
    for own in map(vars(pc).get, pc.__all__)
    if isinstance(own, type) and issubclass(own, PanelModel)
]


def _once(work: Callable[[], Any]) -> float:
    return timeit.timeit(work, gc.enable, number=1)


def seconds(work: Callable[[], Any], patience: float = 2) -> float:
    """The median of three warm runs or more. Work of over 4 s gets only one."""
    if (first := _once(work)) > 60:  # Warming up is then no part of it.
        return first
    times: list[float] = []
    while len(times) < 3 or (sum(times) < patience and len(times) < 200):
        times.append(_once(work))
        if times[0] > 4:
            break
    return statistics.median(times)


def in_turns(
    first: Callable[[], Any], second: Callable[[], Any], patience: float, fewest: int = 5
) -> list[float]:
    """The median seconds of each, and of their ratio. Taking turns cancels the machine's drift."""
    first(), second()
    times: list[list[float]] = []
    while len(times) < fewest or np.sum(times) < patience:
        times.append([_once(first), _once(second)])
    return [*np.median(times, axis=0), statistics.median(one / other for one, other in times)]


def shown(duration: float) -> str:
    value, unit = (duration, "s") if duration >= 1 else (1000 * duration, "ms")
    return f"{value:.0f} {unit}" if value >= 100 else f"{value:.3g} {unit}"


def panel(n: int, t: int, regressors: int = 1) -> pd.DataFrame:
    """With a regime shift and a factor."""
    process = pc.simulation.WesterlundEdgerton(shift="regime", n_regressors=regressors)
    return process.sample(n, t)


def formula(method: Any, data: pd.DataFrame) -> str:
    y, *x = data.select_dtypes(np.floating).columns
    return y if method.one_variable else f"{y} ~ {' + '.join(x)}"
