"""A regression with stationary errors, for the diagnostics and the estimators."""

from dataclasses import dataclass, replace

import numpy as np

from panelcoint_sm._typing import Floats
from panelcoint_sm.kernels.filters import autoregression
from panelcoint_sm.simulation.process import BURN_IN, Pair, Process, check_range


@dataclass(frozen=True, kw_only=True)
class Regression(Process):
    r"""One regressor, with slopes around 1, and perhaps a factor in both x and y.

    .. math::

        y_{it} = \beta_i x_{it} + \lambda_i f_t + e_{it}, \qquad
        x_{it} = \mu_i f_t + z_{it}

    z and e are AR(1) with standard normal shocks. The factor has z's root, and loadings N(1, 1).

    Parameters
    ----------
    root, ar : float
        The roots of z and of e.
    endogeneity : float
        The correlation of their shocks.
    factor : float
        The standard deviation of the factor's shocks.
    slope_spread : float
        The standard deviation of the slopes.
    """

    root: float = 0.5
    ar: float = 0.0
    endogeneity: float = 0.0
    factor: float = 0.0
    slope_spread: float = 0.0

    def __post_init__(self) -> None:
        check_range(self, ["root", "ar", "endogeneity"], -1, 1)
        check_range(self, ["factor", "slope_spread"], 0, 1e12)

    def alternative(self) -> "Regression":
        """The same process with ``factor=0.2`` and ``slope_spread=0.2``."""
        return replace(self, factor=0.2, slope_spread=0.2)

    def generate(self, n_entities: int, n_periods: int, rng: np.random.Generator) -> Pair:
        def series(shocks: Floats, root: float) -> Floats:
            return autoregression(shocks, np.array([root]))[:, BURN_IN:]

        x_shocks, independent = rng.standard_normal((2, n_entities, BURN_IN + n_periods))
        y_shocks = self.endogeneity * x_shocks + np.sqrt(1 - self.endogeneity**2) * independent
        factor = series(rng.normal(0, self.factor, (1, BURN_IN + n_periods)), self.root)
        in_x, in_y = rng.normal(1, 1, (2, n_entities, 1)) * factor
        x = in_x + series(x_shocks, self.root)
        y = rng.normal(1, self.slope_spread, (n_entities, 1)) * x + in_y + series(y_shocks, self.ar)
        return y.T, x.T[:, :, None]
