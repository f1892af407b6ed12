"""The series from which the economic designs are built. All are (N, T)."""

from functools import cache

import numpy as np

from panelcoint_sm._typing import Floats
from panelcoint_sm.datasets import load_growth
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.kernels.filters import autoregression


class Series:
    """Draws series for ``n`` entities and ``t`` periods."""

    def __init__(self, rng: np.random.Generator, n: int, t: int) -> None:
        self.rng = rng
        self.n = n
        self.t = t

    def normal(self) -> Floats:
        return self.rng.standard_normal((self.n, self.t))

    def walk(self) -> Floats:
        return self.normal().cumsum(axis=1)

    def common(self, extra: int = 0) -> Floats:
        """One row of shocks for all entities, with ``extra`` periods."""
        return self.rng.standard_normal((1, self.t + extra))

    def common_walk(self) -> Floats:
        return self.common().cumsum(axis=1)

    def loadings(self) -> Floats:
        return self.rng.normal(1, 0.5, (self.n, 1))

    def uniform(self, low: float, high: float) -> Floats:
        """A number for each entity, as a column."""
        return self.rng.uniform(low, high, (self.n, 1))

    def real_levels(self, name: str = "log_output") -> Floats:
        """The latest years of some countries in `load_growth`, from zero."""
        levels = self._countries(name)[:, -self.t :]
        return levels - levels[:, :1]

    def real_shocks(self, name: str = "log_output") -> Floats:
        """Growth rates with one random sign a period: real tails, volatility and dependence."""
        growth = np.diff(self._countries(name))[:, -self.t :]
        return (growth - growth.mean(axis=1, keepdims=True)) * self.rng.choice([-1, 1], self.t)

    def _countries(self, name: str) -> Floats:
        levels = _since_1970(name)
        if self.n > len(levels) or self.t >= levels.shape[1]:
            raise SpecificationError(
                f"This design draws on real series, which allow at most {len(levels)} entities "
                f"and {levels.shape[1] - 1} periods. Ask for fewer, or choose another design."
            )
        return levels[self.rng.choice(len(levels), self.n, replace=False)]


@cache
def _since_1970(name: str) -> Floats:
    return load_growth()[name].unstack(0).loc[1970:].dropna(axis=1).to_numpy().T


def lagged(values: Floats, periods: int = 1) -> Floats:
    """Zero before the start."""
    return np.pad(values, ((0, 0), (periods, 0)))[:, : values.shape[1]]


def ar(shocks: Floats, roots: float | Floats) -> Floats:
    """AR(1) from zero, with one root or a column of them."""
    return autoregression(shocks, np.atleast_1d(roots))


def error_correction(
    target: Floats, shocks: Floats, speed: float | Floats = 0.25, impact: float = 0.3
) -> Floats:
    """y takes ``impact`` of a change in its target at once, and closes ``speed`` of the gap."""
    pushes = shocks - (1 - impact) * np.diff(target, prepend=target[:, :1])
    pushes[:, 0] *= 1.5  # The first gap is about as large as later ones.
    return target + ar(pushes, 1 - speed)
