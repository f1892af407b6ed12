"""The common factors of the draws."""

import numpy as np

from panelcoint_sm._typing import Floats
from panelcoint_sm.panel.arrays import Calendar

_MOST_FACTORS = 5


def most_factors(calendar: Calendar, at_least: int = 0, at_most: int = _MOST_FACTORS) -> int:
    """How many factors the draws look for."""
    n = len(calendar.own)
    shortest = int(calendar.own.sum(axis=1).min())
    return max(at_least, min(at_most, n // 3, (shortest + 1) // 3))


def factor_columns(factors: Floats, calendar: Calendar) -> Floats:
    """Factors (r, periods) as the columns (N, r, T) of every entity's regression."""
    each = np.repeat(factors[:, None], len(calendar.own), axis=1)
    return calendar.gather(each).swapaxes(0, 1)
