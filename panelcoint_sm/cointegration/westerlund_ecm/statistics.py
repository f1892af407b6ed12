"""Westerlund's four statistics, as in section 2 of Persyn and Westerlund (2008).

``effective_nobs`` is the T of the formulas, and the divisor of the error variances. By default it
is a regression's residual degrees of freedom. The group statistics take each entity's (N,), and the
panel statistics take the mean over the entities.
"""

from typing import NamedTuple

import numpy as np

from panelcoint_sm._typing import Floats, Ints


class WesterlundAdjustment(NamedTuple):
    r"""The estimates (N,) that the statistics need from each entity's error-correction regression.

    Attributes
    ----------
    alpha
        The speed of adjustment, :math:`\alpha_i`.
    information
        :math:`\sum_t \tilde y_{i,t-1}^2`, where the other regressors are partialled out of y.
    ssr
        The sum of squared residuals.
    alpha_at_one
        :math:`\alpha_i(1)`, which is one minus the sum of the coefficients of the lags of dy. It is
        estimated by omega_u / omega_y, the long-run standard deviation of the regression's
        composite error over that of dy.
    """

    alpha: Floats
    information: Floats
    ssr: Floats
    alpha_at_one: Floats


def group_t(fit: WesterlundAdjustment, effective_nobs: Ints | Floats) -> Floats:
    r"""Return the terms (N,) of :math:`G_\tau = N^{-1} \sum_i \alpha_i / SE(\alpha_i)`."""
    return fit.alpha * np.sqrt(fit.information * effective_nobs / fit.ssr)


def group_alpha(fit: WesterlundAdjustment, effective_nobs: Ints | Floats) -> Floats:
    r"""Return the terms (N,) of :math:`G_\alpha = N^{-1} \sum_i T \alpha_i / \alpha_i(1)`."""
    return effective_nobs * fit.alpha / fit.alpha_at_one


def panel_t(fit: WesterlundAdjustment, effective_nobs: float) -> float:
    r"""Return :math:`P_\tau = \alpha / SE(\alpha)`, for the common :math:`\alpha`.

    The squared standard error is the mean of :math:`\sigma_i^2 / \alpha_i(1)^2`, divided by
    :math:`\sum_i \sum_t \tilde y_{i,t-1}^2`. Here :math:`\sigma_i^2` is the entity's SSR over T.
    """
    variance = (fit.ssr / fit.alpha_at_one**2).mean() / effective_nobs
    return _common_alpha(fit) * float(np.sqrt(fit.information.sum() / variance))


def panel_alpha(fit: WesterlundAdjustment, effective_nobs: float) -> float:
    r"""Return :math:`P_\alpha = T \alpha`, for the common :math:`\alpha`."""
    return effective_nobs * _common_alpha(fit)


def _common_alpha(fit: WesterlundAdjustment) -> float:
    r"""Return the mean of :math:`\alpha_i / \alpha_i(1)`, weighted by ``information``."""
    return float((fit.alpha / fit.alpha_at_one) @ fit.information / fit.information.sum())
