"""Which variables have an equation in the system, and how many lags it has."""

import numpy as np

from panelcoint_sm._typing import Bools, Floats
from panelcoint_sm.estimators.dynamics.regression import (
    Columns,
    Orders,
    Regression,
    Setting,
)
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

_MOST_LAGS = 3


def may_adjust(sample: PanelArrays, setting: Setting) -> Bools:
    """The regressors that look integrated, move in most periods, and differ between entities."""
    adjusts = setting.has_slope.copy()
    terms = sample.deterministic("c")
    for k, x in enumerate(sample.x.swapaxes(0, 1)):
        steps = sample.difference(x)
        own = sum_of_squares(sample.difference_calendar.demean(steps)).sum()
        differs = len(x) == 1 or own > COLLINEAR * sum_of_squares(steps).sum()
        moves = np.count_nonzero(steps) > (sample.nobs - 1).sum() / 2
        is_integrated = looks_integrated(least_squares(terms, x).residuals, sample.nobs)
        adjusts[k] &= differs and moves and is_integrated
    return adjusts


def system_regression(
    sample: PanelArrays, setting: Setting, least_lags: int = 0, *, only_y: bool = False
) -> Regression:
    """With lagged changes for as long as they matter in the panel as a whole, and have room."""
    adjusts = np.zeros_like(setting.has_slope) if only_y else may_adjust(sample, setting)

    def with_lags(lags: int) -> Regression:
        orders = Orders(lags + 1, lags + 1, lags + 1 if setting.has_means else None)
        return Regression(sample, setting, orders, adjusts)

    chosen = with_lags(0)
    if _freedom(chosen, chosen.columns(sample)).min() < 1 + adjusts.sum():
        adjusts = np.zeros_like(adjusts)  # No room for more equations than y's.
        chosen = with_lags(0)
    if (df_resid := _freedom(chosen, chosen.columns(sample))).min() < 1:
        raise SpecificationError(
            f"An entity with {sample.nobs[df_resid.argmin()]} periods is too short for the dynamic "
            "model behind the bootstrap. Leave it out, or use cov_type='analytic'."
        )
    for lags in range(1, max(_MOST_LAGS, least_lags) + 1):
        longer = with_lags(lags)
        columns = longer.columns(sample)
        df_resid = _freedom(longer, columns)
        if df_resid.min() < 3 + adjusts.sum():
            break
        has_room = np.median(df_resid) >= np.median(longer.nobs) / 2
        if lags > least_lags and not (has_room and _last_lag_matters(longer, columns)):
            break
        chosen = longer
    return chosen


def _freedom(regression: Regression, columns: Columns) -> Floats:
    others = np.hstack([columns.terms, columns.dynamics, columns.levels])
    return regression.nobs - orthonormal_basis(others).any(axis=2).sum(axis=1)


def _last_lag_matters(regression: Regression, columns: Columns) -> bool:
    last = [j for j, (_, lag) in enumerate(regression.changes) if lag == regression.orders.p - 1]
    others = np.hstack([columns.terms, columns.levels, np.delete(columns.dynamics, last, axis=1)])
    return further_lag_matters(columns.changes, others, columns.dynamics[:, last], regression.nobs)
