"""Pedroni's seven statistics as functions of sample moments, numbered as in his Table 1 (1999).

Here :math:`e` is the residual of the regression in levels, and a star marks a variable from which
the ADF regression's lags are partialled out. The paper's powers of N are left out, and its sums
over the entities are means. Each function takes moments (N,) and returns the entities' statistics
(N,), or takes the `pooled` moments and returns the panel's.
"""

from typing import NamedTuple

import numpy as np

from panelcoint_sm._typing import Floats


class PedroniMoments(NamedTuple):
    r"""The moments (N,) of each entity's regression of :math:`\Delta e_t` on :math:`e_{t-1}`.

    Attributes
    ----------
    cross_product
        :math:`T^{-1} \sum_t e^*_{t-1} \Delta e^*_t` for the ADF method, and
        :math:`T^{-1} \sum_t (e_{t-1} \Delta e_t - \lambda)` for Phillips and Perron's.
    variance
        The variance of the regression's errors: :math:`s^{*2}`, or the long-run :math:`\sigma^2`.
    lagged_squares
        :math:`T^{-2} \sum_t e^{*2}_{t-1}`, or :math:`T^{-2} \sum_t e_{t-1}^2`.
    """

    cross_product: Floats
    variance: Floats
    lagged_squares: Floats


def pooled(moments: PedroniMoments, conditional_variance: Floats) -> PedroniMoments:
    """Average each moment times :math:`L_{11}^{-2}`, the inverse ``conditional_variance`` (N,)."""
    return PedroniMoments(*((moment / conditional_variance).mean() for moment in moments))


def t_ratio(moments: PedroniMoments) -> Floats:
    r"""Return the t-ratio of the coefficient of :math:`e_{t-1}`.

    .. math:: (\sigma^2 \sum_t e_{t-1}^2)^{-1/2} \sum_t (e_{t-1} \Delta e_t - \lambda)

    Its mean over the entities is statistic 6, or with the ADF moments 7. With the pooled moments
    it is statistic 3, or 4.
    """
    return moments.cross_product / np.sqrt(moments.variance * moments.lagged_squares)


def normalised_bias(moments: PedroniMoments) -> Floats:
    r"""Return T times the coefficient of :math:`e_{t-1}`, corrected for serial correlation.

    .. math:: T (\sum_t e_{t-1}^2)^{-1} \sum_t (e_{t-1} \Delta e_t - \lambda)

    Its mean over the entities is statistic 5. With the pooled moments it is statistic 2.
    """
    return moments.cross_product / moments.lagged_squares


def variance_ratio(moments: PedroniMoments) -> Floats:
    r"""Return statistic 1, from the pooled moments.

    .. math:: (N^{-1} \sum_i T^{-2} L_{11i}^{-2} \sum_t e_{i,t-1}^2)^{-1}
    """
    return 1 / moments.lagged_squares
