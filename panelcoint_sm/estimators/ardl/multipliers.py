"""The cumulative dynamic multipliers: the path of y after a permanent unit rise in x."""

import numpy as np

from panelcoint_sm._typing import Floats

_STEP = 1e-20  # An imaginary step gives a derivative without rounding error.


def _path(coefficients: np.ndarray, p: int, periods: int) -> np.ndarray:
    """Return y_0, ..., y_periods, for the coefficients (theta, phi, p - 1 lambdas, the deltas).

    From y_{-1} = 0, dy_t = phi (y_{t-1} - theta) + sum_j lambda_j dy_{t-j} + delta_t.
    """
    slope, phi = coefficients[:2]
    lambdas = coefficients[2 : p + 1]
    deltas = coefficients[p + 1 :]
    dy = np.zeros(periods + 1, dtype=coefficients.dtype)
    level = 0
    for t in range(periods + 1):
        lags = min(len(lambdas), t)
        dy[t] = phi * (level - slope) + lambdas[:lags] @ dy[t - lags : t][::-1]
        if t < len(deltas):
            dy[t] += deltas[t]
        level += dy[t]
    return dy.cumsum()


def cumulative_multipliers(
    slope: float, slope_bse: float, short_run: Floats, covariance: Floats, p: int, periods: int
) -> tuple[Floats, Floats]:
    """Return the multipliers and their delta-method standard errors, each (periods + 1,).

    ``short_run`` has phi, the p - 1 coefficients of lagged dy, and those of this regressor's dx,
    with their ``covariance``. The slope is taken to be independent of them, as it is in the limit.
    """
    coefficients = np.append(slope, short_run)
    steps = 1j * _STEP * np.eye(len(coefficients))
    derivatives = np.array([_path(coefficients + step, p, periods).imag / _STEP for step in steps])
    variances = np.einsum("it,ij,jt->t", derivatives[1:], covariance, derivatives[1:])
    variances += (derivatives[0] * slope_bse) ** 2
    return _path(coefficients, p, periods), np.sqrt(variances)
