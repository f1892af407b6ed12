"""The base class of the data-generating processes."""

from abc import ABC, abstractmethod

import numpy as np
import pandas as pd

from panelcoint_sm import _checks
from panelcoint_sm._typing import Floats
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.panel.arrays import PanelArrays

Pair = tuple[Floats, Floats]  # y and x.
BURN_IN = 50  # The periods that are simulated and then discarded at the start.


class Process(ABC):
    """A data-generating process for panels. To write one, subclass this and give `generate`."""

    @abstractmethod
    def generate(self, n_entities: int, n_periods: int, rng: np.random.Generator) -> Pair:
        """Return y (T, N) and x (T, N, K), drawn from ``rng`` alone.

        Where y is NaN an entity is not observed, which makes the panel ragged.
        """

    def alternative(self) -> "Process | None":
        """The process on which `monte_carlo` measures power, unless it is given another."""
        return None

    def sample(self, n_entities: int, n_periods: int, seed: int = 0) -> pd.DataFrame:
        """One panel on an (entity, time) index, both counted from 1.

        Its columns are ``y`` and ``x``, or ``x1``, ``x2``, ... if there are several.
        """
        n_entities = _checks.count("n_entities", n_entities, minimum=1)
        n_periods = _checks.count("n_periods", n_periods, minimum=1)
        rng = np.random.default_rng(_checks.count("seed", seed, maximum=np.inf))
        y, x = _generated(self, n_entities, n_periods, rng)
        k = x.shape[2]
        names = ["x"] if k == 1 else [f"x{j + 1}" for j in range(k)]
        index = pd.MultiIndex.from_product(
            [range(1, n_entities + 1), range(1, n_periods + 1)], names=["entity", "time"]
        )
        values = np.dstack([y, x]).transpose(1, 0, 2).reshape(-1, k + 1)
        return pd.DataFrame(values, index=index, columns=["y", *names])


def check_range(process: Process, names: list[str], lowest: float, highest: float) -> None:
    """Refuse any of the process's parameters ``names`` that lies outside this closed range."""
    for name in names:
        _checks.number(name, getattr(process, name), lowest, highest)


def simulated_arrays(
    process: Process, n_entities: int, n_periods: int, rng: np.random.Generator
) -> PanelArrays:
    """Draw one panel, with y (N, T) and x (N, K, T), as a method's procedure takes it."""
    y, x = _generated(process, n_entities, n_periods, rng)
    return PanelArrays.from_grid(y.T, x.transpose(1, 2, 0))


def _generated(process: Process, n_entities: int, n_periods: int, rng: np.random.Generator) -> Pair:
    y, x = process.generate(n_entities, n_periods, rng)
    if y.shape != (n_periods, n_entities) or x.shape[:-1] != y.shape:
        raise SpecificationError(
            f"{type(process).__name__}.generate gave y {y.shape} and x {x.shape}. They must be "
            f"(T, N) and (T, N, K), with T={n_periods} and N={n_entities}."
        )
    return y, x
