"""The four statistics, as in section 2 of Persyn and Westerlund (2008)."""

from typing import NamedTuple

import numpy as np

from panelcoint_sm._typing import Floats, Ints


class Adjustment(NamedTuple):
    r"""What the statistics need of each entity's error-correction regression.

    Attributes
    ----------
    alpha
        The speed of adjustment, :math:`\alpha_i`.
    information
        :math:`\sum_t \tilde y_{i,t-1}^2`: the lagged level's squares, given the other regressors.
    ssr
        The sum of squared residuals.
    lag_sum
        :math:`\alpha_i(1)`, one less the sum of the lagged changes' coefficients.
    """

    alpha: Floats
    information: Floats
    ssr: Floats
    lag_sum: Floats


def group_t(fit: Adjustment, size: Ints | Floats) -> Floats:
    r"""Each entity's term of :math:`G_\tau = N^{-1} \sum_i \alpha_i / SE(\alpha_i)`."""
    return fit.alpha * np.sqrt(fit.information * size / fit.ssr)


def group_alpha(fit: Adjustment, size: Ints | Floats) -> Floats:
    r"""Each entity's term of :math:`G_\alpha = N^{-1} \sum_i T \alpha_i / \alpha_i(1)`."""
    return size * fit.alpha / fit.lag_sum


def panel_t(fit: Adjustment, size: float) -> float:
    r""":math:`P_\tau = \alpha / SE(\alpha)`

    The squared standard error is the mean of :math:`\sigma_i^2 / \alpha_i(1)^2`, over
    :math:`\sum_i \sum_t \tilde y_{i,t-1}^2`.
    """
    variance = (fit.ssr / fit.lag_sum**2).mean() / size
    return _common_alpha(fit) * float(np.sqrt(fit.information.sum() / variance))


def panel_alpha(fit: Adjustment, size: float) -> float:
    r""":math:`P_\alpha = T \alpha`"""
    return size * _common_alpha(fit)


def _common_alpha(fit: Adjustment) -> float:
    r"""The mean of :math:`\alpha_i / \alpha_i(1)`, with the weights ``information``."""
    return float((fit.alpha / fit.lag_sum) @ fit.information / fit.information.sum())
