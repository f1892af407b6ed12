"""Each entity's number of breaks and their dates, once the panel test has found a break.

Common factors and unknown autocorrelation make the tests of a single entity imprecise, but the
panel estimates both well. So the factors are removed, and BIC is applied to the prewhitened series.
"""

import numpy as np

from panelcoint_sm._typing import Ints
from panelcoint_sm.kernels.break_count import chosen_dates
from panelcoint_sm.kernels.filters import innovations
from panelcoint_sm.kernels.partitions import Partitions
from panelcoint_sm.kernels.regression import least_squares, sum_of_squares
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.resampling.stationary import stationary_around

_DATE_PARAMETERS = 2  # The number of parameters that BIC counts for an estimated date.
_ITERATIONS = 2


def entity_dates(sample: PanelArrays, partitions: Partitions, dates: Ints) -> Ints:
    """Return the dates (N, max_breaks) of as many breaks as BIC selects for each entity.

    BIC(m) = T log ssr(m) + m (q + 2) log T, for m breaks in q coefficients. ssr(m) is that of the
    regression without the common component, with both sides filtered by the errors' autoregression.
    The factors and autoregressions are first fitted at ``dates`` (N, breaks). Those should give
    every entity the panel's number of breaks, since a missed break distorts more than a false one.
    """
    design = partitions.design
    observed = sample.observed
    nobs = sample.nobs[:, None]
    n_breaks = np.arange(partitions.most + 1)
    penalties = n_breaks * (design.switching.shape[1] + _DATE_PARAMETERS) * np.log(nobs)
    for _ in range(_ITERATIONS):
        sieve = stationary_around(sample, design.columns(dates)).sieve
        y = least_squares(partitions.unbroken, sample.y - sieve.common).residuals
        candidates = partitions.dates(y)
        filtered_y = innovations(y, sieve.ar) * observed
        ssr = []
        for m in n_breaks:
            columns = innovations(design.columns(candidates[:, m, :m]), sieve.ar)
            fit = least_squares(columns * observed[:, None], filtered_y)
            ssr.append(sum_of_squares(fit.residuals))
        bic = nobs * np.log(np.column_stack(ssr) + np.finfo(float).tiny) + penalties
        dates = chosen_dates(candidates, np.where(partitions.possible, bic, np.inf).argmin(axis=1))
    return dates
