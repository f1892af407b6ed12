"""The augmented Dickey-Fuller regression, with its choice of lags.

One function has two solvers, since neither can do the other's work. Without other columns,
cross-products are 8 to 65 times as fast, at 20 x 50 and 50 x 200. With a trend among the columns
they lose digits: where the drift is 1,000 times the shocks, a t-ratio is off by 2e-6, against
3e-12 by projection.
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
    constant: bool,
    terms: Floats | None = None,
    lagged_too: Floats | None = None,
) -> ADF:
    """Regress the change in each row of ``series`` on its lagged level and lagged changes.

    ``terms`` (N, P, T - 1) are other columns, aligned with the changes. ``lagged_too`` are those
    of them that have as many lags as the change.
    """
    if terms is None:
        return by_cross_products(series, nobs, lags, constant=constant)
    if constant:
        terms = np.hstack([np.ones((len(terms), 1, terms.shape[2])), terms])
    if lagged_too is None:
        lagged_too = terms[:, :0]
    return by_projection(series, nobs, lags, terms, lagged_too)
