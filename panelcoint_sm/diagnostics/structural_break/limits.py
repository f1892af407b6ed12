"""The null distributions of one series' statistics with independent errors, by simulation."""

from functools import lru_cache

import numpy as np

from panelcoint_sm._typing import Floats
from panelcoint_sm.kernels.breaks import Window, best_partitions
from panelcoint_sm.kernels.regression import least_squares

_SERIES, _PERIODS = 2000, 120


@lru_cache(maxsize=64)
def simulated_limits(n_switching: int, has_trend: bool, trim: float, most: int) -> Floats:
    """A row for each series, and a column for each statistic, in `BreakProcedure`'s order."""
    rng = np.random.default_rng(1998)
    length = max(_PERIODS, (most + 1) * (n_switching + 2))
    columns = rng.standard_normal((_SERIES, n_switching, length))
    columns[:, 0] = 1
    if has_trend:
        columns[:, 1] = np.arange(length)
    errors = least_squares(columns, rng.standard_normal((_SERIES, length))).residuals
    shortest = min(max(round(trim * length), n_switching + 1), length // (most + 1))
    first = np.full(_SERIES, shortest)
    ssr = best_partitions(columns, errors, Window(first, length - first, first), most)[0]
    restrictions = n_switching * np.arange(1, most + 1)
    sup_f = (ssr[:, :1] / ssr[:, 1:] - 1) * (length - n_switching - restrictions) / restrictions
    # F(l + 1 | l) is the largest of l + 1 independent tests for one break.
    others = np.column_stack([np.roll(sup_f[:, 0], step) for step in range(most)])
    sequential = np.maximum.accumulate(others, axis=1)[:, 1:]
    return np.column_stack([sup_f.max(axis=1), sup_f, sequential])
