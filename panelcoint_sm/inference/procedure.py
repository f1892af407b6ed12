"""What a method supplies so that it can be fitted, bootstrapped and simulated."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import Any, Generic, NamedTuple, Self, TypeVar

import numpy as np

from panelcoint_sm._typing import Bools, Floats, Tail
from panelcoint_sm.inference.distributions import NORMAL, Distribution
from panelcoint_sm.kernels.factors import FactorChoice
from panelcoint_sm.panel.arrays import PanelArrays


@dataclass(frozen=True)
class Outcome:
    """The statistics of one panel. A method's subclass adds its estimates.

    Attributes
    ----------
    values, statistics : (S,) arrays
        The panel statistics, before and after standardising.
    units : (N, U) array
        Each entity's own version of the first U statistics.
    degenerate : (N,) array
        The entities that are fitted exactly, so that nothing is left to test.
    """

    values: Floats
    statistics: Floats
    units: Floats
    degenerate: Bools


class Draws(NamedTuple):
    """The statistics of several panels.

    Attributes
    ----------
    statistics, units : (draws, S) and (draws, N, U) arrays
        As in `Outcome`.
    usable : (draws,) array
        Whether no entity of the panel is degenerate.
    """

    statistics: Floats
    units: Floats
    usable: Bools

    @classmethod
    def of(cls, outcomes: Sequence[Outcome]) -> "Draws":
        """Stack the ``outcomes`` of several panels."""
        return cls(
            np.array([outcome.statistics for outcome in outcomes]),
            np.array([outcome.units for outcome in outcomes]),
            np.array([not outcome.degenerate.any() for outcome in outcomes]),
        )


Null = Callable[[Sequence[np.random.Generator]], Floats]  # A panel from each generator.
OutcomeT = TypeVar("OutcomeT", bound=Outcome)


class Procedure(ABC, Generic[OutcomeT]):
    """A method with its regressors and options fixed: a function from y to statistics.

    It holds arrays only, and is not changed by use, so threads share it and workers can be
    sent a copy.
    """

    tails: Mapping[str, Tail]
    """The statistics, headline first, and where each rejects."""

    sample: PanelArrays

    untabulated: str | None = None
    """Why the published tables do not cover this model, if they do not."""

    combined: bool = False
    """Whether the headline is the most extreme of the others, which only the draws can tell.
    `run` then leaves it at zero."""

    threads_pay_from: float = 0.0025
    """The seconds below which a draw is mostly Python's own work, and gains nothing by threads."""

    @abstractmethod
    def run(self, y: Floats) -> OutcomeT:
        """Compute the statistics of ``y`` (N, T), repeating every step from the break search on."""

    def run_many(self, ys: Floats) -> Draws:
        """Apply `run` to each of the panels ``ys``, which are at most ``draws_per_batch``."""
        return Draws.of([self.run(y) for y in ys])

    def for_draws(self) -> Self:
        """Return a copy for the bootstrap, in which each `FactorChoice` has a loose tolerance."""
        procedure = copy(self)
        for name, value in vars(self).items():
            if isinstance(value, FactorChoice):
                setattr(procedure, name, replace(value, loose_tolerance=True))
        return procedure

    @property
    def draws_per_batch(self) -> int:
        """How many draws are made together. It must not depend on the number of workers."""
        return int(np.clip(20_000 // self.sample.y.size, 1, 8))

    @abstractmethod
    def null(self, outcome: OutcomeT) -> Null:
        """Return a generator of y (draws, N, T) that is like the sample but satisfies the null."""

    def distributions(self, outcome: OutcomeT) -> Sequence[Distribution]:
        """Return the published null distribution of each statistic: by default, standard normal."""
        return [NORMAL] * len(self.tails)

    def unit_probabilities(self, outcome: OutcomeT) -> Floats:
        """Return the published left-tail probabilities (N, U) of ``outcome.units``, or NaN."""
        return np.full(outcome.units.shape, np.nan)

    @property
    def signs(self) -> Floats:
        """For each statistic (S,), 1 if it rejects in the left tail, and otherwise -1."""
        return np.array([1.0 if tail == "left" else -1.0 for tail in self.tails.values()])

    @property
    def two_sided(self) -> Bools:
        """Whether each statistic (S,) rejects in both tails."""
        return np.array([tail == "both" for tail in self.tails.values()])

    def oriented(self, statistics: Floats) -> Floats:
        """Transform the ``statistics`` (..., S) so that each rejects when it is small."""
        return np.where(self.two_sided, np.abs(statistics), statistics) * self.signs


AnyProcedure = Procedure[Any]
