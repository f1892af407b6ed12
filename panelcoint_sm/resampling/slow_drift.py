"""A drift that changes slowly, as growth and inflation have done in most countries at once.

A path whose growth slows bends towards a level, and a test takes that for mean reversion. The
change is too slow to be seen in one-period shocks, so no autoregression reproduces it. The draws
therefore keep the sample's slowest movements, as measured by the cosine transforms of Müller and
Watson (2008), wherever these are larger than a random walk's.
"""

import numpy as np
from scipy.special import ndtri

from panelcoint_sm._typing import Bools, Floats
from panelcoint_sm.kernels.regression import least_squares, orthonormal_basis, partial_out
from panelcoint_sm.resampling import tuning
from panelcoint_sm.resampling.scores import dispersion_scores, t_ratios


def cosines(observed: Bools, n_cosines: int) -> Floats:
    """Return cos(pi k (t - 1/2) / T_i) for k = 0, ..., n_cosines, as (N, 1 + n_cosines, T).

    Entity i has the periods t = 1, ..., T_i that are ``observed`` (N, T).
    """
    time = (np.arange(observed.shape[1]) + 0.5) / observed.sum(axis=1)[:, None, None]
    return np.cos(np.pi * np.arange(n_cosines + 1)[:, None] * time) * observed[:, None]


def growth_directions(dy: Floats, regressors: Floats, observed: Bools) -> Floats | None:
    """Return the sign (N,) of each entity's drift in ``dy`` (N, T), given ``regressors``.

    The result is None if the ``regressors`` (N, P, T) have a drift themselves, since a test with a
    trend must not depend on the trend's slope.
    """
    fit = least_squares(np.hstack([regressors, observed[:, None]]), dy)
    return np.sign(fit.coefficients[:, -1]) if fit.identified[:, -1].any() else None


def drift_varies(dy: Floats, columns: Floats, observed: Bools, directions: Floats | None) -> bool:
    """Test whether the entities' growth slows, or changes in different ways.

    The first cosine falls from 1 to -1. Let t_i be its t-ratio in the regression of ``dy`` (N, T)
    on ``columns`` (N, P, T) and a constant, s_i the `growth_directions`, and S the dispersion score
    of the variance of the t_i. The test rejects for large values of::

        (sum_i s_i t_i / sqrt(N) + S) / sqrt(2)

    Without ``directions`` the sum is abs(sum_i t_i), and a single entity has only the first term.

    Growth that speeds up in all entities does not count. It is what y does when it catches up with
    a trending x, and draws that copied it would hide gradual adjustment.
    """
    basis = orthonormal_basis(np.hstack([columns, cosines(observed, 1)]))
    products = basis[:, -1:] * partial_out(dy[:, None], basis[:, :-1])
    t = t_ratios(products)[:, 0]
    slowdown = abs(t.sum()) if directions is None else t @ directions
    score = slowdown / np.sqrt(len(t))
    if len(t) > 1:
        variance = t.var(ddof=1, keepdims=True)
        score = (score + dispersion_scores(variance, products, above=0)[0]) / np.sqrt(2)
    return bool(score > ndtri(1 - tuning.SLOW_LEVEL))
