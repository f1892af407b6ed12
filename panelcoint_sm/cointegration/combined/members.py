"""The statistics that the combined test looks at: their names, options and meanings."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from panelcoint_sm._typing import Bools, Ints
from panelcoint_sm.base.options import BreakOptions, FactorOptions, KernelOptions, LagOptions
from panelcoint_sm.cointegration.banerjee_carrion.procedure import BanerjeeCarrionOptions
from panelcoint_sm.cointegration.pedroni import PedroniOptions
from panelcoint_sm.cointegration.westerlund_ecm import ECMOptions

_MOST_LAGS_OF_X = 3


class Member(NamedTuple):
    """What a statistic is, and what it suggests if it is the one that rejects most strongly."""

    description: str
    suggestion: str


MEMBERS = {
    "residual": Member(
        "Pedroni's group rho",
        "a gap that closes whichever variable does the adjusting",
    ),
    "ecm": Member(
        "Westerlund's Gt, with one lag",
        "that {y} adjusts, perhaps gradually, with slopes that may differ between entities",
    ),
    "pooled_ecm": Member(
        "the mean error-correction t-ratio, with one long-run slope",
        "that {y} adjusts, perhaps gradually, with similar slopes in all entities",
    ),
    "ecm_means": Member(
        "Westerlund's Gt, with cross-section means and no lags",
        "that common factors hide the relation from the tests that leave them in",
    ),
    "breaks": Member(
        "Banerjee and Carrion-i-Silvestre's t, with breaks, factors and lags of x",
        "a relation that breaks, or that common factors hide",
    ),
}


@dataclass(frozen=True, kw_only=True)
class CombinedOptions:
    """The user's options, from which the members' follow."""

    trend: str
    breaks: BreakOptions

    def residual(self) -> PedroniOptions:
        return PedroniOptions(
            trend=self.trend,
            lags=LagOptions(1, None, 0.1),
            kernel=KernelOptions("bartlett", "auto"),
            convention="pedroni",
            time_effects=False,
        )

    def ecm(self, means: bool) -> ECMOptions:
        return ECMOptions(
            trend=self.trend,
            lags=(0, 0) if means else (1, 1),
            leads=(0, 0),
            kernel=KernelOptions("bartlett", 2),
            westerlund=False,
            time_effects=False,
            average_lags=0 if means else None,
        )

    def broken(self, lags_of_x: int) -> BanerjeeCarrionOptions:
        """Without lags of x this test takes the short-run slope for the long-run one."""
        return BanerjeeCarrionOptions(
            trend=self.trend,
            breaks=self.breaks,
            lags=LagOptions(0, None, 0.1),
            factors=FactorOptions("ic1", None, True, usual_maximum=6),
            leads_lags=(0, lags_of_x),
            time_effects=False,
        )

    def lags_of_x(self, nobs: Ints, n_regressors: int) -> int:
        """As many as every entity has room for, with x in at most a quarter of its periods."""
        for lags in range(_MOST_LAGS_OF_X, 0, -1):
            light = n_regressors * (lags + 2) <= np.median(nobs) / 4
            if light and self.broken(lags).fits(nobs, n_regressors, (0, lags)).all():
                return lags
        return 0

    def fits(self, nobs: Ints, n_regressors: int) -> Bools:
        """Whether every member keeps three degrees of freedom."""
        fits = nobs - 2 - self.ecm(False).n_coefficients(n_regressors, 1, 0) >= 3
        fits &= nobs - 1 - self.ecm(True).n_coefficients(n_regressors, 0, 0) >= 3
        if self.breaks.shift:
            fits &= self.broken(0).fits(nobs, n_regressors, (0, 0))
            n_breaks = self.breaks.n_estimated or self.breaks.n_known
            shifts = n_breaks * (1 + n_regressors * self.breaks.in_slopes)
            fits &= nobs - len(self.trend) - 3 * n_regressors - shifts >= 4  # For the relation.
        return fits
