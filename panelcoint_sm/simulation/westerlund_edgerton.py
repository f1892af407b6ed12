"""The design of Westerlund and Edgerton's simulations (2005 and 2006, section 5)."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from panelcoint_sm import _checks
from panelcoint_sm.kernels.filters import autoregression
from panelcoint_sm.simulation.process import BURN_IN, Pair, Process, check_range


@dataclass(frozen=True, kw_only=True)
class WesterlundEdgerton(Process):
    r"""A regression on random walks with a break, white-noise factors and ARMA shocks.

    .. math::

        y_{it} &= \delta D_t + (1 + \gamma D_t) \sum_k x_{kit} + \lambda_i' F_t + v_{it} \\
        \Delta v_{it} &= \phi v_{i,t-1} + e_{it}, \qquad
        e_{it} = \rho e_{i,t-1} + u_{it} + \theta u_{i,t-1}

    The changes in x, the loadings, the factors and u are independent standard normal. Fifty
    periods are discarded at the start. The last four parameters go beyond the papers.

    Parameters
    ----------
    phi : float
        0 is the null of no cointegration, and a negative value the alternative.
    shift : {None, "level", "regime"}
        Whether :math:`\delta`, or :math:`\delta` and :math:`\gamma`, equal ``break_size``.
    break_size, break_fraction : float
        The last period before the break is int(``break_fraction`` T), for every entity.
    ar, ma : float
        :math:`\rho` and :math:`\theta`.
    n_factors : int
        1 in the 2006 paper and 0 in the 2005 paper.
    n_regressors : int
    variance_ratio : float
        The variances of u are spaced geometrically around 1, the largest this many times the
        smallest.
    endogeneity : float
        The correlation of u with the first regressor's change in the period before.
    drift : float
        The mean change in each regressor.
    """

    phi: float = 0.0
    shift: Literal["level", "regime"] | None = None
    break_size: float = 5.0
    break_fraction: float = 0.5
    ar: float = 0.0
    ma: float = 0.0
    n_factors: int = 1
    n_regressors: int = 1
    variance_ratio: float = 1.0
    endogeneity: float = 0.0
    drift: float = 0.0

    def __post_init__(self) -> None:
        _checks.choice("shift", self.shift, (None, "level", "regime"))
        _checks.share("break_fraction", self.break_fraction)
        _checks.count("n_factors", self.n_factors)
        _checks.count("n_regressors", self.n_regressors, minimum=1)
        _checks.number("phi", self.phi, -1, 0)
        check_range(self, ["break_size", "drift"], -1e12, 1e12)
        _checks.number("variance_ratio", self.variance_ratio, 1, 1e12)
        check_range(self, ["ar", "ma", "endogeneity"], -0.99, 0.99)

    def alternative(self) -> "WesterlundEdgerton":
        """The same process with ``phi=-0.1``."""
        return replace(self, phi=-0.1)

    def generate(self, n_entities: int, n_periods: int, rng: np.random.Generator) -> Pair:
        length = BURN_IN + n_periods
        dx = rng.standard_normal((length, n_entities, self.n_regressors))
        shocks = rng.standard_normal((length, n_entities)) * np.sqrt(1 - self.endogeneity**2)
        shocks[1:] += self.endogeneity * dx[:-1, :, 0]
        shocks *= self.variance_ratio ** np.linspace(-0.25, 0.25, n_entities)
        shocks[1:] += self.ma * shocks[:-1]
        # (1 - ar L)(1 - (1 + phi) L) v = u + ma L u.
        root = 1 + self.phi
        errors = autoregression(shocks.T, np.array([self.ar + root, -self.ar * root])).T
        factors = rng.standard_normal((n_periods, self.n_factors))
        loadings = rng.standard_normal((self.n_factors, n_entities))

        x = (dx + self.drift).cumsum(axis=0)[BURN_IN:]
        after = np.arange(n_periods) >= int(self.break_fraction * n_periods)
        jump = self.break_size * after[:, None]
        y = x.sum(axis=2) * (1 + jump * (self.shift == "regime")) + jump * (self.shift is not None)
        return y + factors @ loadings + errors[BURN_IN:], x
