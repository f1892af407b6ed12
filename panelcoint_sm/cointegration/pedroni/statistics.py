r"""The seven statistics, numbered as in Table 1 of Pedroni (1999).

There :math:`e` is the residual in levels, and a star marks what is left of a variable by the ADF
regression's lags. Each is without its power of N: a sum over the entities is a mean here.
"""

from typing import NamedTuple

import numpy as np

from panelcoint_sm._typing import Floats


class Moments(NamedTuple):
    r"""Each entity's regression of :math:`\Delta e_t` on :math:`e_{t-1}`, by one of two methods.

    Attributes
    ----------
    product
        :math:`T^{-1} \sum_t e^*_{t-1} \Delta e^*_t` for the ADF method, and
        :math:`T^{-1} \sum_t (e_{t-1} \Delta e_t - \lambda)` for Phillips and Perron's.
    variance
        Of the regression's errors: :math:`s^{*2}`, or the long-run :math:`\sigma^2`.
    squares
        :math:`T^{-2} \sum_t e^{*2}_{t-1}`, or :math:`T^{-2} \sum_t e_{t-1}^2`.
    """

    product: Floats
    variance: Floats
    squares: Floats


def pooled(moments: Moments, conditional_variance: Floats) -> Moments:
    r"""The means over the entities, each with the weight :math:`L_{11}^{-2}`."""
    return Moments(*((own / conditional_variance).mean() for own in moments))


def t_ratio(moments: Moments) -> Floats:
    r""":math:`(\sigma^2 \sum_t e_{t-1}^2)^{-1/2} \sum_t (e_{t-1} \Delta e_t - \lambda)`

    Of each entity, its mean is statistic 6, or by the ADF method 7. Of the pooled moments it is
    statistic 3, or 4.
    """
    return moments.product / np.sqrt(moments.variance * moments.squares)


def normalised_bias(moments: Moments) -> Floats:
    r""":math:`T (\sum_t e_{t-1}^2)^{-1} \sum_t (e_{t-1} \Delta e_t - \lambda)`

    Of each entity, its mean is statistic 5. Of the pooled moments it is statistic 2.
    """
    return moments.product / moments.squares


def variance_ratio(moments: Moments) -> Floats:
    r""":math:`T^2 (\sum_t L_{11}^{-2} e_{t-1}^2)^{-1}`: of the pooled moments, statistic 1."""
    return 1 / moments.squares
