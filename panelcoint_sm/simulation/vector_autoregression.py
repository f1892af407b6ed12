"""Two series whose pasts may move one another, for the test of causality."""

from dataclasses import dataclass, replace

import numpy as np

from panelcoint_sm import _checks
from panelcoint_sm.simulation.process import BURN_IN, Pair, Process, check_range


@dataclass(frozen=True, kw_only=True)
class VectorAutoregression(Process):
    r"""Each entity has its own roots, which are uniform from 0 to ``root``.

    .. math::

        y_{it} = a_i y_{i,t-1} + b x_{i,t-1} + \lambda_i f_t + e_{it}, \qquad
        x_{it} = c_i x_{i,t-1} + d y_{i,t-1} + \mu_i f_t + v_{it}

    The shocks are standard normal, and the loadings N(1, 1).

    Parameters
    ----------
    effect, feedback : float
        b and d. With ``effect=0`` x does not cause y.
    root : float
    factor : float
        The standard deviation of f, which is white noise.
    integrated : bool
        Whether these are the changes in y and x, and not their levels.
    """

    effect: float = 0.0
    feedback: float = 0.0
    root: float = 0.8
    factor: float = 0.0
    integrated: bool = False

    def __post_init__(self) -> None:
        check_range(self, ["effect", "feedback", "root"], -1, 1)
        _checks.number("factor", self.factor, 0, 1e12)
        _checks.flag("integrated", self.integrated)

    def alternative(self) -> "VectorAutoregression":
        """The same process with ``effect=0.1``."""
        return replace(self, effect=0.1)

    def generate(self, n_entities: int, n_periods: int, rng: np.random.Generator) -> Pair:
        length = BURN_IN + n_periods
        factor = rng.normal(0, self.factor, (length, 1))
        y, x = rng.standard_normal((2, length, n_entities))
        y += factor * rng.normal(1, 1, n_entities)
        x += factor * rng.normal(1, 1, n_entities)
        y_roots, x_roots = self.root * rng.uniform(size=(2, n_entities))
        for t in range(1, length):
            y[t] += y_roots * y[t - 1] + self.effect * x[t - 1]
            x[t] += x_roots * x[t - 1] + self.feedback * y[t - 1]
        y, x = y[BURN_IN:], x[BURN_IN:]
        if self.integrated:
            y, x = y.cumsum(axis=0), x.cumsum(axis=0)
        return y, x[:, :, None]
