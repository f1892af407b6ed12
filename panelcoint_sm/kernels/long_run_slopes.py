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

# A maximum-likelihood estimate has strayed if it leaves equilibrium errors with this many times
# the variance of those of the pooled Bewley estimate, in the median entity.
_STRAY_VARIANCE_RATIO = 2


class Slopes(NamedTuple):
    """The panel's slopes (S,), and their covariance."""

    params: Floats
    covariance: Floats


def pooled_bewley(levels: Floats, dy: Floats) -> Slopes:
    r"""Chudik, Pesaran and Smith's estimator, with their covariance, which is clustered by entity.

    Bewley's form of an ARDL is :math:`y_t = \theta' x_t + \psi_i \Delta y_t + \dots`, in which the
    lagged y is the instrument for :math:`\Delta y_t`.
    """
    dy_instrumented = dy - least_squares(levels, dy).residuals
    swept = partial_out(levels, orthonormal_basis(dy_instrumented[:, None]))
    y, x = swept[:, 0], swept[:, 1:]
    inverse = inverses((x @ x.swapaxes(1, 2)).sum(axis=0))
    params = inverse @ np.einsum("nst,nt->s", x, y)
    influence = np.einsum("nst,nt->ns", x, y - params @ x) @ inverse
    return Slopes(params, influence.T @ influence)


def random_effects_mean(slopes: Floats, variances: Floats, present: Bools) -> Slopes:
    """The mean of the entities' ``slopes`` (N, S), with Swamy's (1970) weights for each slope.

    An entity's weight is one over the sum of its sampling variance and the variance of the true
    slopes. The latter is estimated as by DerSimonian and Laird (1986). The covariance is the
    sandwich, which does not rely on the weights being right.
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
    return Slopes(params, influence.T @ influence)


def strays(levels: Floats, params: Floats, reference: Floats) -> bool:
    """Whether ``params`` leave far larger equilibrium errors than the ``reference`` slopes do.

    The likelihood rewards errors that are quickly corrected, however large they are. So it can have
    its highest peak at slopes that suit a few entities, or that make the error little more than x.
    """

    def squares(slopes: Floats) -> Floats:
        return sum_of_squares(levels[:, 0] - slopes @ levels[:, 1:])

    return not np.median(squares(params) / squares(reference)) <= _STRAY_VARIANCE_RATIO
