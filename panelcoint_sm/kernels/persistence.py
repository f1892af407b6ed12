"""Quick measures of how close a panel's series are to random walks."""

import numpy as np

from panelcoint_sm._typing import Floats, Ints
from panelcoint_sm.kernels.regression import sum_of_squares

_DICKEY_FULLER_POINT = 14  # About the 5% critical value of T (1 - root), with a constant.


def first_autocorrelations(residuals: Floats) -> Floats:
    """Return sum_t e_t e_{t-1} / sum_t e_t^2, (N,), for each row e of ``residuals`` (N, T)."""
    products = np.einsum("nt,nt->n", residuals[:, 1:], residuals[:, :-1])
    return products / np.maximum(sum_of_squares(residuals), np.finfo(float).tiny)


def looks_integrated(residuals: Floats, nobs: Ints) -> bool:
    """Return whether the median row of ``residuals`` (N, T) is as persistent as a random walk.

    With r its first autocorrelation and T its ``nobs`` (N,), an entity looks integrated if
    T (1 - r) is below min(T / 2.5, 14). The median is taken of the ratio of the two.
    """
    critical = np.minimum(nobs / 2.5, _DICKEY_FULLER_POINT)
    return bool(np.median(nobs * (1 - first_autocorrelations(residuals)) / critical) < 1)
