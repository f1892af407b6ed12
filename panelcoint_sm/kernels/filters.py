"""Recursive filters."""

import numpy as np

from panelcoint_sm._typing import Floats
from panelcoint_sm.kernels._jit import jit


def autoregression(shocks: Floats, coefficients: Floats) -> Floats:
    """Each row's autoregression from zero, with coefficients (lags,) or (N, lags)."""
    series = np.array(shocks, order="C")
    each = np.empty((len(series), coefficients.shape[-1]))
    each[:] = coefficients
    _filter(series, each)
    return series


@jit
def _filter(series: Floats, coefficients: Floats) -> None:
    for i in range(len(series)):
        own, order = series[i], coefficients.shape[1]
        while order > 0 and coefficients[i, order - 1] == 0:
            order -= 1
        for t in range(len(own) if order else 0):
            for j in range(min(order, t)):
                own[t] += coefficients[i, j] * own[t - 1 - j]
