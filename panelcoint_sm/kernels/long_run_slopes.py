"""Estimators of long-run slopes that need no iteration.

``levels`` (N, 1 + S, T) are the lagged y and then x, and ``dy`` (N, T) is the change in y. Both are
residuals from the short-run terms of each entity's error-correction regression.
"""

from typing import NamedTuple

import numpy as np

from panelcoint_sm._typing import Bools, Floats
from panelcoint_sm.kernels.regression import (
    inverses,
    least_squares,
    orthonormal_basis,
    partial_out,
    sum_of_squares,
)

# Slopes are implausible if their equilibrium errors have more than this many times the variance of
# those of the reference slopes, in the median entity.
_MAX_VARIANCE_RATIO = 2


class PanelSlopes(NamedTuple):
    """The panel's slopes (S,), and their covariance (S, S)."""

    params: Floats
    covariance: Floats


def pooled_bewley(levels: Floats, dy: Floats) -> PanelSlopes:
    """Return the pooled Bewley estimate of Chudik, Pesaran and Smith (2023).

    Bewley's form of an ARDL is y = theta'x + psi_i dy + ..., in which the lagged y is the
    instrument for dy. Let M_i remove the fitted values of entity i's regression of dy on
    ``levels``, let y be the lagged y, and let Q = sum_i X_i'M_i X_i. The covariance is clustered by
    entity::

        theta      = Q^-1 sum_i X_i'M_i y_i
        covariance = Q^-1 (sum_i g_i g_i') Q^-1,  where g_i = X_i'M_i (y_i - X_i theta)
    """
    dy_instrumented = dy - least_squares(levels, dy).residuals
    projected = partial_out(levels, orthonormal_basis(dy_instrumented[:, None]))
    y, x = projected[:, 0], projected[:, 1:]
    inverse = inverses((x @ x.swapaxes(1, 2)).sum(axis=0))
    params = inverse @ np.einsum("nst,nt->s", x, y)
    influence = np.einsum("nst,nt->ns", x, y - params @ x) @ inverse
    return PanelSlopes(params, influence.T @ influence)


def random_effects_mean(slopes: Floats, variances: Floats, present: Bools) -> PanelSlopes:
    """Return the mean of the entities' ``slopes`` (N, S), with Swamy's (1970) weights.

    For each slope, an entity's weight w_i is proportional to 1 / (s_i^2 + tau^2). Here s_i^2 is in
    ``variances`` (N, S), and tau^2 is DerSimonian and Laird's (1986) estimate of the variance of
    the true slopes. Only the slopes that are ``present`` (N, S) count. The variance of the mean is
    the sandwich N / (N - 1) sum_i w_i^2 (b_i - mean)^2, which does not need the right weights.
    """
    counts = present.sum(axis=0)
    variances = np.where(present, variances, np.inf)
    precision = 1 / variances
    total = precision.sum(axis=0)
    fixed_effects_mean = (precision * slopes).sum(axis=0) / total
    excess = (precision * (slopes - fixed_effects_mean) ** 2).sum(axis=0) - (counts - 1)
    scale = np.where(counts > 1, total - (precision**2).sum(axis=0) / total, np.inf)
    weights = 1 / (variances + np.maximum(excess / scale, 0))
    weights /= weights.sum(axis=0)

    params = (weights * slopes).sum(axis=0)
    influence = weights * (slopes - params) * np.sqrt(counts / np.maximum(counts - 1, 1))
    return PanelSlopes(params, influence.T @ influence)


def inflates_errors(levels: Floats, params: Floats, reference: Floats) -> bool:
    """Return whether ``params`` (S,) leave far larger equilibrium errors than ``reference`` does.

    The likelihood rewards errors that are quickly corrected, however large they are. So its maximum
    can be at slopes that suit a few entities, or that make the error little more than x.
    """

    def ssr(slopes: Floats) -> Floats:
        return sum_of_squares(levels[:, 0] - slopes @ levels[:, 1:])

    return not np.median(ssr(params) / ssr(reference)) <= _MAX_VARIANCE_RATIO
