"""The path of y after a lasting change in x, and its standard error by the delta method."""

import numpy as np

from panelcoint_sm._typing import Floats

_STEP = 1e-20  # An imaginary step gives a derivative without rounding error.


def _path(coefficients: np.ndarray, p: int, periods: int) -> np.ndarray:
    """``coefficients`` are the slope, the speed, p - 1 of y's lagged changes, and those of x."""
    slope, speed = coefficients[:2]
    of_y = coefficients[2 : p + 1]
    of_x = coefficients[p + 1 :]
    changes = np.zeros(periods + 1, dtype=coefficients.dtype)
    level = 0
    for t in range(periods + 1):
        lags = min(len(of_y), t)
        changes[t] = speed * (level - slope) + of_y[:lags] @ changes[t - lags : t][::-1]
        if t < len(of_x):
            changes[t] += of_x[t]
        level += changes[t]
    return changes.cumsum()


def response_with_errors(
    slope: float, slope_error: float, short_run: Floats, covariance: Floats, p: int, periods: int
) -> tuple[Floats, Floats]:
    """The slope's estimate is taken to be independent of the short run's, as it is in the limit."""
    coefficients = np.append(slope, short_run)
    steps = 1j * _STEP * np.eye(len(coefficients))
    derivatives = np.array([_path(coefficients + step, p, periods).imag / _STEP for step in steps])
    variances = np.einsum("it,ij,jt->t", derivatives[1:], covariance, derivatives[1:])
    variances += (derivatives[0] * slope_error) ** 2
    return _path(coefficients, p, periods), np.sqrt(variances)
