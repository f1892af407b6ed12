"""The half-life of a deviation in an error-correction model."""

import numpy as np

from panelcoint_sm._typing import Floats

_MAX_PERIODS = 10_000


def half_life(adjustment: float, dy_coefficients: Floats, *, after_shock: bool = False) -> float:
    """Return the periods until an equilibrium error of 1 first falls to 1/2, or else infinity.

    The error follows de_t = phi e_{t-1} + sum_j lambda_j de_{t-j}, where phi is ``adjustment`` and
    lambda is ``dy_coefficients`` (p - 1,). Between two periods it decays geometrically, which
    without lags gives log(1/2) / log(1 + phi). If it overshoots zero, it is interpolated linearly.

    By default the error arises because the equilibrium has moved, so y has not yet changed. With
    ``after_shock`` y itself has just risen by 1, which gives the half-life of an impulse response.
    """
    if not adjustment < 0:
        return np.inf
    if len(dy_coefficients) == 0 and adjustment > -1:
        return float(np.log(0.5) / np.log1p(adjustment))
    error = 1.0
    past = np.zeros(len(dy_coefficients))
    past[:1] = after_shock
    for period in range(_MAX_PERIODS):
        difference = adjustment * error + float(dy_coefficients @ past)
        if error + difference <= 0:
            return period + (error - 0.5) / -difference
        if error + difference <= 0.5:
            return period + float(np.log(0.5 / error) / np.log1p(difference / error))
        error += difference
        past = np.append(difference, past)[: len(past)]
        if error > _MAX_PERIODS:
            break
    return np.inf
