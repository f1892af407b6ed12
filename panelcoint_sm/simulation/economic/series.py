"""The random and real series from which the economic designs are built."""

from functools import cache

import numpy as np

from panelcoint_sm._typing import Floats
from panelcoint_sm.datasets import load_growth
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.kernels.filters import autoregression


class SeriesGenerator:
    """Draws series for ``n`` entities and ``t`` periods from ``rng``."""

    def __init__(self, rng: np.random.Generator, n: int, t: int) -> None:
        self.rng = rng
        self.n = n
        self.t = t

    def normal(self) -> Floats:
        """Draw independent standard normal shocks (N, T)."""
        return self.rng.standard_normal((self.n, self.t))

    def walk(self) -> Floats:
        """Draw independent random walks (N, T) with standard normal increments."""
        return self.normal().cumsum(axis=1)

    def common(self, extra: int = 0) -> Floats:
        """Draw standard normal shocks (1, T + extra) that all entities share."""
        return self.rng.standard_normal((1, self.t + extra))

    def common_walk(self) -> Floats:
        """Draw one random walk (1, T) that all entities share."""
        return self.common().cumsum(axis=1)

    def loadings(self) -> Floats:
        """Draw factor loadings (N, 1), normal with mean 1 and standard deviation 0.5."""
        return self.rng.normal(1, 0.5, (self.n, 1))

    def uniform(self, low: float, high: float) -> Floats:
        """Draw a uniform number for each entity, as (N, 1)."""
        return self.rng.uniform(low, high, (self.n, 1))

    def real_levels(self, name: str = "log_output") -> Floats:
        """Return the last T years (N, T) of random countries in `load_growth`, from zero."""
        levels = self._countries(name)[:, -self.t :]
        return levels - levels[:, :1]

    def real_shocks(self, name: str = "log_output") -> Floats:
        """Return demeaned growth rates (N, T) of random countries, with a random sign a period.

        All entities share the sign, so the shocks keep the tails, the volatility and the
        cross-section dependence of the data.
        """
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
    """Return a variable (countries, years) for the countries that have every year from 1970."""
    return load_growth()[name].unstack(0).loc[1970:].dropna(axis=1).to_numpy().T


def lagged(values: Floats, periods: int = 1) -> Floats:
    """Lag ``values`` (N, T) by ``periods``, with zeros before the start."""
    return np.pad(values, ((0, 0), (periods, 0)))[:, : values.shape[1]]


def ar(shocks: Floats, roots: float | Floats) -> Floats:
    """Return u_t = root u_{t-1} + shocks_t (N, T) from zero, with one root or (N, 1) of them."""
    return autoregression(shocks, np.atleast_1d(roots))


def error_correction(
    target: Floats, shocks: Floats, speed: float | Floats = 0.25, impact: float = 0.3
) -> Floats:
    """Return y (N, T) that adjusts to ``target`` (N, T). ``speed`` is a number or (N, 1).

    dy_t = impact d(target)_t - speed (y - target)_{t-1} + shocks_t
    """
    innovations = shocks - (1 - impact) * np.diff(target, prepend=target[:, :1])
    innovations[:, 0] *= 1.5  # The first equilibrium error is about as large as later ones.
    return target + ar(innovations, 1 - speed)
