"""Which regressors are made of earlier values of y, and so must be rebuilt in every draw."""

import numpy as np

from panelcoint_sm._typing import Floats
from panelcoint_sm.kernels.filters import autoregression
from panelcoint_sm.kernels.regression import pooled, sum_of_squares
from panelcoint_sm.kernels.shifts import rows, shifted
from panelcoint_sm.panel.arrays import PanelArrays

_MAX_LAG = 13  # A year of monthly data, and one more for a difference.
_EXACT = 1e-8  # The share of a sum of squares that is put down to rounding in the user's file.


def weights_of_lagged_y(sample: PanelArrays, columns: Floats) -> Floats:
    """Return the weights (P, lags) of y at lags 1, 2, ... in each of the ``columns`` (N, P, T).

    A row is zero unless the column is a linear function of earlier y, the same in all entities.
    That is read off the data and not the formula, so that it finds ``lag(y)``, ``lag(diff(y))``, a
    lag that the user made beforehand, and the lagged level in ``diff(y) ~ lag(y)``.
    """
    length = sample.y.shape[1]
    n_lags = min(_MAX_LAG, int(sample.nobs.max()) // 4)
    used = rows(np.full(len(sample.y), n_lags), sample.nobs - 1, length - 1)
    # In differences, so that a column may be measured from any origin.
    dy = sample.difference(sample.y)
    lags = [shifted(dy, lag) for lag in range(1, n_lags + 1)]
    weights = np.zeros((columns.shape[1], length - 1))
    for j, column in enumerate(sample.difference(columns).swapaxes(0, 1)):
        design = np.stack([*lags, shifted(column, 1)], axis=1) * used[:, None]
        fit = pooled(design, column * used)
        rounding = _EXACT * sum_of_squares(column * used).sum()
        if sum_of_squares(fit.residuals).sum() < rounding:
            is_nonzero = fit.coefficients**2 * sum_of_squares(design).sum(axis=0) > rounding
            coefficients = fit.coefficients * is_nonzero
            weights[j, :n_lags] = coefficients[:-1]
            weights[j] = autoregression(weights[j], coefficients[-1:])
    longest = np.flatnonzero(weights.any(axis=0)).max(initial=-1) + 1
    return weights[:, :longest]
