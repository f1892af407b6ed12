"""Quick measures of how close a panel's series are to random walks."""

import numpy as np

from panelcoint_sm._typing import Floats, Ints
from panelcoint_sm.kernels.regression import sum_of_squares

_DICKEY_FULLER_POINT = 14  # About the 5% critical value of T (1 - root), with a constant.


def first_autocorrelations(residuals: Floats) -> Floats:
    """The first-order autocorrelation (N,) of each row of ``residuals`` (N, T)."""
    products = np.einsum("nt,nt->n", residuals[:, 1:], residuals[:, :-1])
    return products / np.maximum(sum_of_squares(residuals), np.finfo(float).tiny)


def looks_integrated(residuals: Floats, nobs: Ints) -> bool:
    """Whether the median entity's T (1 - autocorrelation) is as small as a random walk's."""
    usual = np.minimum(nobs / 2.5, _DICKEY_FULLER_POINT)
    return bool(np.median(nobs * (1 - first_autocorrelations(residuals)) / usual) < 1)
