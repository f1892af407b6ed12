"""The bootstrap distribution of t-ratios, taken to be symmetric."""

from math import ceil
from typing import NamedTuple

import numpy as np

from panelcoint_sm._typing import Floats


class Pivots(NamedTuple):
    """The draws' t-ratios (reps, M), with a column for each slope or restriction."""

    ratios: Floats

    def pvalues(self, t: Floats) -> Floats:
        """Return two-sided p-values for ``t`` (M,): (1 + #{|t*| >= |t|}) / (1 + reps)."""
        return (1 + (np.abs(self.ratios) >= np.abs(t)).sum(axis=0)) / (1 + len(self.ratios))

    def ppf(self, probability: float) -> Floats:
        """Return an upper quantile (M,), under SciPy's name. With too few draws it is infinite."""
        reps, width = self.ratios.shape
        rank = ceil((2 * probability - 1) * (reps + 1) - 1e-9)
        if rank > reps:
            return np.full(width, np.inf)
        return np.sort(np.abs(self.ratios), axis=0)[max(rank, 1) - 1]
