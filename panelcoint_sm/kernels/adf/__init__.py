"""The augmented Dickey-Fuller regression, with its choice of lags.

`adf` has two solvers. With at most a constant it uses cross-products, which are 8 to 65 times as
fast in panels of 20 x 50 and 50 x 200. With other regressors it uses projection, because a trend
costs cross-products digits: where the drift is 1,000 times the shocks, their t-ratio is off by
2e-6, against 3e-12 by projection.
"""

import numpy as np

from panelcoint_sm._typing import Floats, Ints
from panelcoint_sm.kernels.adf.cross_products import by_cross_products
from panelcoint_sm.kernels.adf.definitions import ADF, LagChoice, rule_of_thumb
from panelcoint_sm.kernels.adf.projection import by_projection

__all__ = ["ADF", "LagChoice", "adf", "rule_of_thumb"]


def adf(
    series: Floats,
    nobs: Ints,
    lags: LagChoice,
    *,
    constant: bool,
    terms: Floats | None = None,
    lagged_too: Floats | None = None,
) -> ADF:
    """Fit dy_t = rho y_{t-1} + sum_{j=1..p} c_j dy_{t-j} + b'd_t + e_t to each entity.

    Parameters
    ----------
    series : (N, T) array
        The levels y.
    nobs : (N,) array
        Each entity's number of periods. Its regression has nobs - 1 - p observations.
    lags
        The order p, or the rule that chooses it.
    constant
        Whether d_t includes a constant.
    terms : (N, P, T - 1) array, optional
        The other regressors in d_t, aligned with the differences.
    lagged_too : (N, L, T - 1) array, optional
        Those of the ``terms`` whose lags 1 to p are regressors too.
    """
    if terms is None:
        return by_cross_products(series, nobs, lags, constant=constant)
    if constant:
        terms = np.hstack([np.ones((len(terms), 1, terms.shape[2])), terms])
    if lagged_too is None:
        lagged_too = terms[:, :0]
    return by_projection(series, nobs, lags, terms, lagged_too)
