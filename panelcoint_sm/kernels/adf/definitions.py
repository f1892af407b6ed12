"""The lag options of an ADF regression, and its results."""

from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from panelcoint_sm._typing import Floats, Ints

FIXED, T_STAT, AIC, BIC = range(4)  # The rules, as compiled code takes them.
_RULES = {"fixed": FIXED, "t-stat": T_STAT, "aic": AIC, "bic": BIC}


def rule_of_thumb(nobs: Ints) -> Ints:
    """Return int(4 (T/100)^(2/9)) for each T in ``nobs``: the "auto" lag order and bandwidth."""
    return (4 * (nobs / 100) ** (2 / 9)).astype(np.int64)


@dataclass(frozen=True)
class LagChoice:
    """Each entity's lag ``order`` (N,), or the largest that ``rule`` may choose.

    The rule "fixed" keeps the order. "t-stat" lowers it until the last lag is significant in a
    two-sided normal test at level ``alpha``, with each order fitted on its longest sample. "aic"
    and "bic" minimise n log(SSR) + c k, for k regressors and c = 2 or log(n), with all orders
    fitted on the n observations of the largest.
    """

    order: Ints
    rule: str = "fixed"
    alpha: float = 0.05

    def settings(self) -> tuple[int, float]:
        """Return the rule's code and the squared critical value, for the compiled functions."""
        # To three decimals, as in the authors' programs.
        return _RULES[self.rule], round(NormalDist().inv_cdf(self.alpha / 2), 3) ** 2


class ADF(NamedTuple):
    """The ADF regressions of N entities.

    Attributes
    ----------
    rho : (N,) array
        The coefficient of the lagged level, which is zero under a unit root.
    information : (N,) array
        The lagged level's sum of squares, after the other regressors are partialled out.
    ssr, nobs, lags : (N,) arrays
        The regression's sum of squared residuals, number of observations and lag order.
    residuals : (N, T - 1) array
        They are aligned with the differences, and zero where the regression has no observation.
    """

    rho: Floats
    information: Floats
    ssr: Floats
    nobs: Ints
    lags: Ints
    residuals: Floats

    @property
    def t_ratio(self) -> Floats:
        """The t-ratio (N,) of ``rho``, with the error variance estimated by ssr / nobs."""
        return self.rho * np.sqrt(self.information * self.nobs / self.ssr)
