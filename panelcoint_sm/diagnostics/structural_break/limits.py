"""The null distributions of one series' statistics with independent errors, by simulation."""

from functools import lru_cache

import numpy as np

from panelcoint_sm._typing import Floats
from panelcoint_sm.kernels.breaks import BreakDesign, Window
from panelcoint_sm.kernels.partitions import Partitions
from panelcoint_sm.kernels.regression import sum_of_squares

_SERIES, _PERIODS = 2000, 120


@lru_cache(maxsize=64)
def simulated_limits(
    terms_switch: tuple[bool, ...], n_slopes: int, trim: float, most: int, nobs: int
) -> Floats:
    """A row for each series, and a column for each statistic, in `BreakProcedure`'s order.

    ``terms_switch`` says whether the constant breaks, and the trend if there is one. ``n_slopes``
    stationary regressors break too. A trend matters even if it does not break, because a step is
    correlated with it. The search is then far slower, so the series are no longer than the sample's
    ``nobs``.
    """
    rng = np.random.default_rng(1998)
    q = sum(terms_switch) + n_slopes
    switches = np.array(terms_switch)
    # If only slopes break, the terms are uncorrelated with what is tested and can be left out.
    is_shared = ~switches & switches.any()
    length = max(min(nobs, _PERIODS) if is_shared.any() else _PERIODS, (most + 1) * (q + 2))
    terms = np.arange(float(length)) ** np.arange(len(terms_switch))[:, None]
    terms = np.tile(terms, (_SERIES, 1, 1))
    switching = np.hstack([terms[:, switches], rng.standard_normal((_SERIES, n_slopes, length))])
    shared = terms[:, is_shared]
    shortest = min(max(round(trim * length), q + 1), length // (most + 1))
    first = np.full(_SERIES, shortest)
    design = BreakDesign(switching, shared, differenced=False)
    partitions = Partitions(design, Window(first, length - first, first), most, None)
    errors = rng.standard_normal((_SERIES, length))
    ssr = sum_of_squares(partitions.residuals(errors, partitions.dates(errors)))
    restrictions = q * np.arange(1, most + 1)
    df_resid = length - q - shared.shape[1] - restrictions
    sup_f = (ssr[:, :1] / ssr[:, 1:] - 1) * df_resid / restrictions
    # F(l + 1 | l) is the largest of l + 1 independent tests for one break.
    others = np.column_stack([np.roll(sup_f[:, 0], step) for step in range(most)])
    sequential = np.maximum.accumulate(others, axis=1)[:, 1:]
    return np.column_stack([sup_f.max(axis=1), sup_f, sequential])
