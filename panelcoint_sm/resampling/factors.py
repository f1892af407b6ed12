"""How many common factors the draws have, and how these enter each entity's regression."""

import numpy as np
from scipy.special import chdtri

from panelcoint_sm._typing import Floats
from panelcoint_sm.kernels.factors import FactorChoice, extract_factors
from panelcoint_sm.kernels.regression import sum_of_squares
from panelcoint_sm.panel.arrays import Calendar
from panelcoint_sm.resampling import tuning


def most_factors(calendar: Calendar) -> int:
    """The largest number of factors to consider: at most a third of N, and of the shortest T."""
    shortest = int(calendar.unpadded.sum(axis=1).min())
    return min(tuning.MOST_FACTORS, len(calendar.unpadded) // 3, (shortest + 1) // 3)


def count_factors(shocks: Floats, calendar: Calendar, most: int, *, by_ratio: bool = False) -> int:
    """The number of factors, up to ``most``, in standardised ``shocks`` (N, T).

    The criterion is Bai and Ng's (2002) IC2. The count that a test makes for itself will not do:
    serial correlation and unequal variances make it find factors where there are none, and those
    take the persistence out of what is left.

    With ``by_ratio`` the count is then cut at the largest ratio of successive eigenvalues (Ahn and
    Horenstein, 2013). Under a strong factor IC2 takes single entities for further factors.
    """
    shocks = calendar.spread(shocks)
    choice = FactorChoice(most, "ic2", loose_tolerance=True)
    number = len(extract_factors(shocks, calendar.observed, choice).factors)
    if not by_ratio or number < 2:
        return number
    singular = np.linalg.svd(shocks, compute_uv=False)[: number + 1]
    return 1 + int((singular[1:] / np.maximum(singular[:-1], np.finfo(float).tiny)).argmin())


def dependence_remains(shocks: Floats, n_factors: int) -> bool:
    """Whether ``shocks`` (N, periods) are correlated between entities, with the factors removed.

    The statistic is Breusch and Pagan's (1980) sum of squared correlations. It is set against its
    mean if every shock had a random sign. That mean is raised for the periods that a constant and
    the factors use up.
    """
    n, length = shocks.shape
    if n == 1:
        return False
    unit = shocks / np.sqrt(np.maximum(sum_of_squares(shocks), np.finfo(float).tiny))[:, None]
    gram = unit @ unit.T if n < length else unit.T @ unit
    observed = (gram**2).sum() - (sum_of_squares(unit) ** 2).sum()

    by_chance = (sum_of_squares(unit.T) ** 2).sum() - (unit**4).sum()
    by_chance *= length / (length - 1 - n_factors)
    pairs = n * (n - 1) / 2
    return bool(observed > by_chance * chdtri(pairs, tuning.DEPENDENCE_LEVEL) / pairs)


def factor_columns(factors: Floats, calendar: Calendar) -> Floats:
    """Factors (r, periods) as the columns (N, r, T) of every entity's regression."""
    each = np.repeat(factors[:, None], len(calendar.unpadded), axis=1)
    return calendar.gather(each).swapaxes(0, 1)
