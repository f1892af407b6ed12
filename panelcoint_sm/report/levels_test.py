"""Whether y follows the level of an integrated regressor, which no stationary series can.

Unit-root tests cannot settle this. A y that cointegrates is a random walk plus a stationary error,
and in 40 periods they often take that for a stationary series.
"""

import numpy as np
from scipy.special import fdtrc

from panelcoint_sm._typing import Bools, Ints
from panelcoint_sm.kernels.regression import least_squares, sum_of_squares
from panelcoint_sm.panel.arrays import PanelArrays

FOLLOWS_BELOW = 0.15  # The median p-value is about 0.45 for a stationary y.


def levels_pvalue(sample: PanelArrays, trend: str, integrated: Bools, dates: Ints) -> float:
    """Test whether the lagged levels of the ``integrated`` (K,) regressors help to explain dy.

    Each entity's dy is regressed on its terms, dx, and the lagged y and x, with a shift in the
    level at ``dates`` (N, breaks). An F test excludes the integrated levels. The median p-value is
    returned, because dependence between entities would mislead a pooled test. It is 1 if there is
    nothing to test.
    """
    if not integrated.any():
        return 1.0
    inside = sample.observed[:, None, 1:]
    dy = sample.difference(sample.y)
    lagged_y = (sample.y - sample.y[:, :1])[:, None, :-1] * inside
    lagged_x = (sample.x - sample.x[:, :, :1])[:, :, :-1] * inside
    terms = sample.deterministic(trend)[:, :, 1:]
    since = (np.arange(2, inside.shape[2] + 2) - dates[:, :, None]) * (dates > 0)[:, :, None]
    terms = np.hstack([terms, since == 1, (since > 1) * inside])
    dx = sample.difference(sample.x)
    restricted = np.hstack([terms, dx, lagged_y, lagged_x[:, ~integrated]])
    full = np.hstack([restricted, lagged_x[:, integrated]])
    ssr_restricted, ssr = (
        sum_of_squares(least_squares(x, dy).residuals) for x in (restricted, full)
    )

    df_resid = sample.nobs - 1 - full.shape[1]
    k = integrated.sum()
    usable = (df_resid > 0) & (ssr > 0)
    if not usable.any():
        return 1.0
    f_statistics = np.maximum(ssr_restricted[usable] / ssr[usable] - 1, 0) * df_resid[usable] / k
    return float(np.median(fdtrc(k, df_resid[usable], f_statistics)))
