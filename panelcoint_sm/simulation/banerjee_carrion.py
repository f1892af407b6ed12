"""The design of Banerjee and Carrion-i-Silvestre's simulations (2006, section 5)."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from panelcoint_sm import _checks
from panelcoint_sm._typing import Shift
from panelcoint_sm.base.options.breaks import SHIFTS
from panelcoint_sm.kernels.filters import autoregression
from panelcoint_sm.simulation.process import BURN_IN, Pair, Process, check_range


@dataclass(frozen=True, kw_only=True)
class BanerjeeCarrion(Process):
    r"""A regression on random walks with a break, and factors that may be integrated.

    .. math::

        y_{it} &= 1 + 0.3 t + 3 D_{it} + 0.5 (t - b_i) D_{it}
                  + (1 + 2 D_{it}) \sum_k x_{kit} + F_t'\pi_i + e_{it} \\
        F_t &= \alpha F_{t-1} + \sigma_F w_t, \qquad e_{it} = \rho e_{i,t-1} + u_{it}

    The changes in x, w and u are independent standard normal, and everything starts at zero.
    The paper does not give the loadings; they are N(1, 1), as in Bai and Ng (2004). The last
    four parameters go beyond the paper.

    Parameters
    ----------
    rho : float
        1 is the null of no cointegration, and a smaller value the alternative.
    trend : {"n", "c", "ct"}
        Which of the first two terms are there.
    shift : {None, "level", "trend", "regime", "full"}
        Which of the terms with :math:`D_{it}` are.
    break_fraction : float or None
        The break is at int(``break_fraction`` T). None draws one from 0.15 to 0.85 for each entity.
    n_factors : int
    factor_root, factor_variance : float
        :math:`\alpha` and :math:`\sigma_F^2`.
    n_regressors : int
    ar, ma : float
        Make u an ARMA(1, 1).
    endogeneity : float
        The correlation of u with the first regressor's change in the period before.
    """

    rho: float = 1.0
    trend: Literal["n", "c", "ct"] = "c"
    shift: Shift | None = None
    break_fraction: float | None = 0.5
    n_factors: int = 1
    factor_root: float = 1.0
    factor_variance: float = 1.0
    n_regressors: int = 1
    ar: float = 0.0
    ma: float = 0.0
    endogeneity: float = 0.0

    def __post_init__(self) -> None:
        _checks.choice("trend", self.trend, ("n", "c", "ct"))
        _checks.choice("shift", self.shift, (None, *SHIFTS))
        if self.break_fraction is not None:
            _checks.share("break_fraction", self.break_fraction)
        _checks.count("n_factors", self.n_factors)
        _checks.count("n_regressors", self.n_regressors, minimum=1)
        _checks.number("factor_variance", self.factor_variance, 0, 1e12)
        check_range(self, ["rho", "factor_root"], -1, 1)
        check_range(self, ["ar", "ma", "endogeneity"], -0.99, 0.99)

    def alternative(self) -> "BanerjeeCarrion":
        """The same process with ``rho=0.8``."""
        return replace(self, rho=0.8)

    def generate(self, n_entities: int, n_periods: int, rng: np.random.Generator) -> Pair:
        length = BURN_IN + n_periods
        dx = rng.standard_normal((length, n_entities, self.n_regressors))
        shocks = rng.standard_normal((length, n_entities)) * np.sqrt(1 - self.endogeneity**2)
        shocks[1:] += self.endogeneity * dx[:-1, :, 0]
        shocks[1:] += self.ma * shocks[:-1]
        short_run = autoregression(shocks.T, np.array([self.ar]))[:, BURN_IN:]
        errors = autoregression(short_run, np.array([self.rho]))
        factor_shocks = rng.normal(0, np.sqrt(self.factor_variance), (self.n_factors, n_periods))
        loadings = rng.normal(1, 1, (n_entities, self.n_factors))
        errors += loadings @ autoregression(factor_shocks, np.array([self.factor_root]))

        x = dx[BURN_IN:].cumsum(axis=0)
        t = np.arange(1, n_periods + 1)[:, None]
        fractions = self.break_fraction or rng.uniform(0.15, 0.85, n_entities)
        since = np.maximum(t - np.floor(fractions * n_periods), 0) * (self.shift is not None)
        slope = 1 + 2 * (since > 0) * (self.shift in ("regime", "full"))
        y = (self.trend != "n") + 0.3 * t * (self.trend == "ct") + 3 * (since > 0)
        y = y + 0.5 * since * (self.shift in ("trend", "full"))
        return y + slope * x.sum(axis=2) + errors.T, x
