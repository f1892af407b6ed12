"""The design of Harris, Leybourne and McCabe's simulations (2005, section 4)."""

from dataclasses import dataclass, replace

import numpy as np

from panelcoint_sm import _checks
from panelcoint_sm._typing import Floats
from panelcoint_sm.kernels.filters import autoregression
from panelcoint_sm.simulation.process import BURN_IN, Pair, Process, check_range


@dataclass(frozen=True, kw_only=True)
class HarrisLeybourneMcCabe(Process):
    r"""One variable with autoregressive factors and idiosyncratic errors.

    .. math::

        y_{it} = \lambda_i' f_t + e_{it}, \qquad
        f_{jt} = \alpha_j f_{j,t-1} + u_{jt}, \qquad e_{it} = \rho_i e_{i,t-1} + v_{it}

    u and v are independent standard normal, and the loadings :math:`N(\kappa, \kappa^2)`, drawn
    anew for each panel. Fifty periods are discarded at the start.

    Parameters
    ----------
    n_factors : int
    factor_root, rho : float or None
        :math:`\alpha` and :math:`\rho`. None draws each from 0 to 0.8. Below 1 is stationarity.
    unit_root_share : float
        The share of entities that have :math:`\rho_i = 1` instead.
    loading : float
        :math:`\kappa`.
    break_size : float
        A shift in each entity's level, at its own date from 0.25 T to 0.75 T. The paper has none.
    """

    n_factors: int = 2
    factor_root: float | None = 0.0
    rho: float | None = 0.0
    unit_root_share: float = 0.0
    loading: float = 3.0
    break_size: float = 0.0

    def __post_init__(self) -> None:
        _checks.count("n_factors", self.n_factors)
        for name in ("factor_root", "rho"):
            if getattr(self, name) is not None:
                _checks.number(name, getattr(self, name), -1, 1)
        _checks.number("unit_root_share", self.unit_root_share, 0, 1)
        check_range(self, ["loading", "break_size"], -1e12, 1e12)

    def alternative(self) -> "HarrisLeybourneMcCabe":
        """The same process with ``unit_root_share=0.4``; or if ``rho`` is 1, with roots of 0.8."""
        if self.rho == 1:
            return replace(self, rho=0.8, factor_root=0.8)
        return replace(self, unit_root_share=0.4)

    def generate(self, n_entities: int, n_periods: int, rng: np.random.Generator) -> Pair:
        def series(number: int, root: float | None, n_integrated: int) -> Floats:
            """Draw AR(1) series (number, T), of which the first have a unit root."""
            roots = rng.uniform(0, 0.8, (number, 1)) if root is None else np.full((number, 1), root)
            roots[:n_integrated] = 1
            shocks = rng.standard_normal((number, BURN_IN + n_periods))
            return autoregression(shocks, roots)[:, BURN_IN:]

        y = series(n_entities, self.rho, round(self.unit_root_share * n_entities))
        loadings = self.loading * rng.normal(1, 1, (n_entities, self.n_factors))
        y = y + loadings @ series(self.n_factors, self.factor_root, 0)
        dates = rng.uniform(0.25, 0.75, (n_entities, 1)) * n_periods
        y += self.break_size * (np.arange(1, n_periods + 1) > dates)
        return y.T, np.empty((n_periods, n_entities, 0))
