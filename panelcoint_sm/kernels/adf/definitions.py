"""What an ADF regression is given, and what it gives."""

from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from panelcoint_sm._typing import Floats, Ints

FIXED, T_STAT, AIC, BIC = range(4)  # The rules, as compiled code takes them.
_RULES = {"fixed": FIXED, "t-stat": T_STAT, "aic": AIC, "bic": BIC}


def rule_of_thumb(nobs: Ints) -> Ints:
    """int(4 (T/100)^(2/9)), the "auto" number of lags and bandwidth."""
    return (4 * (nobs / 100) ** (2 / 9)).astype(np.int64)


@dataclass(frozen=True)
class LagChoice:
    """Each entity's number of lags, or the most that ``rule`` may choose.

    "t-stat" goes down until the last lag is significant at ``alpha``, each order on its own
    longest sample. "aic" and "bic" compare all orders on the sample of the largest.
    """

    order: Ints
    rule: str = "fixed"
    alpha: float = 0.05

    def settings(self) -> tuple[int, float]:
        """The rule and the squared critical value, as `solve_tables` takes them."""
        # To three decimals, as in the authors' programs.
        return _RULES[self.rule], round(NormalDist().inv_cdf(self.alpha / 2), 3) ** 2


class ADF(NamedTuple):
    """An entry per entity.

    Attributes
    ----------
    rho
        The coefficient of the lagged level.
    information
        The lagged level's sum of squares given the other regressors.
    ssr, nobs, lags
        The regression's sum of squared residuals, observations and lags.
    residuals : (N, T - 1) array
        Aligned with the differences, and zero where the regression has no observation.
    """

    rho: Floats
    information: Floats
    ssr: Floats
    nobs: Ints
    lags: Ints
    residuals: Floats

    @property
    def t_ratio(self) -> Floats:
        """Of ``rho``, with the error variance ssr / nobs."""
        return self.rho * np.sqrt(self.information * self.nobs / self.ssr)
