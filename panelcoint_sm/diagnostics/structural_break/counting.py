"""Each entity's own breaks, once the panel's test has shown that there are some.

An entity's own tests are blurred by the common factors, and by the doubt about its autocorrelation.
The panel knows both well. So the factors are taken out, and BIC is applied to what its
autoregression leaves.
"""

import numpy as np

from panelcoint_sm._typing import Ints
from panelcoint_sm.kernels.break_count import chosen_dates
from panelcoint_sm.kernels.filters import innovations
from panelcoint_sm.kernels.partitions import Partitions
from panelcoint_sm.kernels.regression import least_squares, sum_of_squares
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.resampling.stationary import (
    stationary_around,
)

_DATE_PARAMETERS = 2
_ROUNDS = 2


def own_dates(sample: PanelArrays, partitions: Partitions, dates: Ints) -> Ints:
    """It starts from ``dates`` in every entity: a missed break distorts more than a false one."""
    design = partitions.design
    own = sample.observed
    nobs = sample.nobs[:, None]
    numbers = np.arange(partitions.most + 1)
    penalties = numbers * (design.switching.shape[1] + _DATE_PARAMETERS) * np.log(nobs)
    for _ in range(_ROUNDS):
        sieve = stationary_around(sample, design.columns(dates)).sieve
        y = least_squares(partitions.unbroken, sample.y - sieve.common).residuals
        candidates = partitions.dates(y)
        shocks = innovations(y, sieve.ar) * own
        ssr = []
        for m in numbers:
            columns = innovations(design.columns(candidates[:, m, :m]), sieve.ar)
            ssr.append(sum_of_squares(least_squares(columns * own[:, None], shocks).residuals))
        fit = nobs * np.log(np.column_stack(ssr) + np.finfo(float).tiny)
        criterion = np.where(partitions.possible, fit + penalties, np.inf)
        dates = chosen_dates(candidates, criterion.argmin(axis=1))
    return dates
