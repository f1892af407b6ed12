"""How many common factors the draws have, and how these enter each entity's regression."""

import numpy as np
from scipy.special import chdtri

from panelcoint_sm._typing import Floats
from panelcoint_sm.kernels.factors import FactorChoice, extract_factors
from panelcoint_sm.kernels.regression import sum_of_squares
from panelcoint_sm.panel.arrays import Calendar
from panelcoint_sm.resampling import tuning
from panelcoint_sm.resampling.scores import norms, sum_squared_correlations


def factor_limit(calendar: Calendar) -> int:
    """Return the maximum number of factors: ``MAX_FACTORS``, or a third of N or the shortest T."""
    shortest = int(calendar.unpadded.sum(axis=1).min())
    return min(tuning.MAX_FACTORS, len(calendar.unpadded) // 3, (shortest + 1) // 3)


def count_factors(
    shocks: Floats, calendar: Calendar, max_factors: int, *, by_ratio: bool = False
) -> int:
    """Estimate the number of factors, up to ``max_factors``, in standardised ``shocks`` (N, T).

    The criterion is Bai and Ng's (2002) IC2. The count that a test makes for itself will not do:
    serial correlation and unequal variances make it find factors where there are none, and those
    take the persistence out of what is left.

    With ``by_ratio`` the count is then cut at the largest ratio of successive eigenvalues (Ahn and
    Horenstein, 2013). Under a strong factor IC2 takes single entities for further factors.
    """
    shocks = calendar.spread(shocks)
    choice = FactorChoice(max_factors, "ic2", loose_tolerance=True)
    n_factors = len(extract_factors(shocks, calendar.observed, choice).factors)
    if not by_ratio or n_factors < 2:
        return n_factors
    singular = np.linalg.svd(shocks, compute_uv=False)[: n_factors + 1]
    return 1 + int((singular[1:] / np.maximum(singular[:-1], np.finfo(float).tiny)).argmin())


def dependence_remains(shocks: Floats, n_factors: int) -> bool:
    """Test whether ``shocks`` (N, periods), net of ``n_factors`` factors, are cross-correlated.

    The statistic is Breusch and Pagan's (1980) sum of squared correlations, taken as a scaled
    chi-squared variable with N (N - 1) / 2 degrees of freedom. Its mean is that under independent
    random signs, times T / (T - 1 - n_factors) for the constant and the factors.
    """
    n, length = shocks.shape
    if n == 1:
        return False
    normalized = shocks / norms(shocks)
    statistic = sum_squared_correlations(normalized) - (sum_of_squares(normalized) ** 2).sum()
    null_mean = (sum_of_squares(normalized.T) ** 2).sum() - (normalized**4).sum()
    null_mean *= length / (length - 1 - n_factors)
    n_pairs = n * (n - 1) / 2
    return bool(statistic > null_mean * chdtri(n_pairs, tuning.DEPENDENCE_LEVEL) / n_pairs)


def factor_columns(factors: Floats, calendar: Calendar) -> Floats:
    """Return ``factors`` (r, periods) as the columns (N, r, T) of every entity's regression."""
    each = np.repeat(factors[:, None], len(calendar.unpadded), axis=1)
    return calendar.gather(each).swapaxes(0, 1)
