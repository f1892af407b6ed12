"""Which variables have an equation in the system, and how many lags it has."""

import numpy as np

from panelcoint_sm._typing import Bools, Floats
from panelcoint_sm.estimators.dynamics.regression import Columns, DynamicRegression, Orders, Setting
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.kernels.persistence import looks_integrated
from panelcoint_sm.kernels.regression import (
    COLLINEAR,
    least_squares,
    orthonormal_basis,
    sum_of_squares,
)
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.resampling.vecm import further_lag_matters

_MAX_LAGS = 3


def has_common_differences(sample: PanelArrays) -> Bools:
    """Return which regressors (K,) have the same first differences in all entities."""
    dx = sample.difference(sample.x).swapaxes(0, 1)
    idiosyncratic = sample.difference_calendar.demean(dx)
    return sum_of_squares(idiosyncratic).sum(axis=1) <= COLLINEAR * sum_of_squares(dx).sum(axis=1)


def _may_adjust(sample: PanelArrays, setting: Setting) -> Bools:
    """Return which regressors (K,) look integrated, move in most periods, and are not common."""
    adjusts = setting.has_slope & ((len(sample.y) == 1) | ~has_common_differences(sample))
    constant = sample.deterministic("c")
    for k, x in enumerate(sample.x.swapaxes(0, 1)):
        moves = np.count_nonzero(sample.difference(x)) > (sample.nobs - 1).sum() / 2
        adjusts[k] &= moves and looks_integrated(least_squares(constant, x).residuals, sample.nobs)
    return adjusts


def system_regression(
    sample: PanelArrays, setting: Setting, min_lags: int, *, only_y: bool = False
) -> DynamicRegression:
    """Choose the equations and the lags of the error-correction system for ``sample``.

    Each regressor that may adjust gets an equation, unless ``only_y``. Lagged differences are added
    while every entity has room for them: ``min_lags`` in any case, and then up to three for as long
    as the last one matters in the panel as a whole.
    """
    adjusts = np.zeros_like(setting.has_slope) if only_y else _may_adjust(sample, setting)

    def with_lags(lags: int) -> DynamicRegression:
        orders = Orders(lags + 1, lags + 1, lags + 1 if setting.has_means else None)
        return DynamicRegression(sample, setting, orders, adjusts)

    chosen = with_lags(0)
    if _df_resid(chosen, chosen.columns(sample)).min() < 1 + adjusts.sum():
        adjusts = np.zeros_like(adjusts)  # No room for more equations than y's.
        chosen = with_lags(0)
    if (df_resid := _df_resid(chosen, chosen.columns(sample))).min() < 1:
        raise SpecificationError(
            f"An entity with {sample.nobs[df_resid.argmin()]} periods is too short for the dynamic "
            "model behind the bootstrap. Leave it out, or use cov_type='analytic'."
        )
    for lags in range(1, max(_MAX_LAGS, min_lags) + 1):
        longer = with_lags(lags)
        columns = longer.columns(sample)
        df_resid = _df_resid(longer, columns)
        if df_resid.min() < 3 + adjusts.sum():
            break
        has_room = np.median(df_resid) >= np.median(longer.nobs) / 2
        if lags > min_lags and not (has_room and _last_lag_matters(longer, columns)):
            break
        chosen = longer
    return chosen


def _df_resid(regression: DynamicRegression, columns: Columns) -> Floats:
    return regression.nobs - orthonormal_basis(columns.unrestricted).any(axis=2).sum(axis=1)


def _last_lag_matters(regression: DynamicRegression, columns: Columns) -> bool:
    last_lag = regression.orders.p - 1
    last = [j for j, (_, lag) in enumerate(regression.difference_terms) if lag == last_lag]
    others = np.hstack([columns.terms, columns.levels, np.delete(columns.dynamics, last, axis=1)])
    return further_lag_matters(
        columns.differences, others, columns.dynamics[:, last], regression.nobs
    )
