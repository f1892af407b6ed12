"""The simulated null distributions of Bai and Perron's statistics for one series."""

from functools import lru_cache

import numpy as np

from panelcoint_sm._typing import Floats
from panelcoint_sm.kernels.breaks import BreakDesign, Window
from panelcoint_sm.kernels.partitions import Partitions
from panelcoint_sm.kernels.regression import sum_of_squares

_REPS, _PERIODS = 2000, 120


@lru_cache(maxsize=64)
def simulated_limits(
    terms_switch: tuple[bool, ...], n_slopes: int, trim: float, max_breaks: int, nobs: int
) -> Floats:
    """Simulate the statistics of a series with independent normal errors and no break.

    Parameters
    ----------
    terms_switch
        Whether the constant breaks, and whether the trend does, if there is one.
    n_slopes
        The number of stationary regressors whose slopes break.
    trim, max_breaks
        The shortest regime as a share of the sample, and the largest number of breaks.
    nobs
        The length of the sample. A trend matters even if it does not break, because a level shift
        is correlated with it. The search is then far slower, so the series are no longer than this.

    Returns
    -------
    (reps, 2 max_breaks) array
        A column for each statistic, in the order of `BreakProcedure`.
    """
    rng = np.random.default_rng(1998)
    q = sum(terms_switch) + n_slopes
    switches = np.array(terms_switch)
    # If only slopes break, the terms are uncorrelated with what is tested and can be left out.
    is_shared = ~switches & switches.any()
    length = max(min(nobs, _PERIODS) if is_shared.any() else _PERIODS, (max_breaks + 1) * (q + 2))
    terms = np.arange(float(length)) ** np.arange(len(terms_switch))[:, None]
    terms = np.tile(terms, (_REPS, 1, 1))
    switching = np.hstack([terms[:, switches], rng.standard_normal((_REPS, n_slopes, length))])
    shared = terms[:, is_shared]
    shortest = min(max(round(trim * length), q + 1), length // (max_breaks + 1))
    first = np.full(_REPS, shortest)
    design = BreakDesign(switching, shared, differenced=False)
    partitions = Partitions(design, Window(first, length - first, first), max_breaks, None)
    errors = rng.standard_normal((_REPS, length))
    ssr = sum_of_squares(partitions.residuals(errors, partitions.dates(errors)))
    restrictions = q * np.arange(1, max_breaks + 1)
    df_resid = length - q - shared.shape[1] - restrictions
    sup_f = (ssr[:, :1] / ssr[:, 1:] - 1) * df_resid / restrictions
    # F(l + 1 | l) is the largest of l + 1 independent tests for one break.
    one_break_tests = np.column_stack([np.roll(sup_f[:, 0], step) for step in range(max_breaks)])
    sequential = np.maximum.accumulate(one_break_tests, axis=1)[:, 1:]
    return np.column_stack([sup_f.max(axis=1), sup_f, sequential])
