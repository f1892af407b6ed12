"""The combined test on placebo panels, in which each y is paired with another entity's regressors.

If y is unrelated to the regressors and the entities are exchangeable, the true pairing is as likely
to look cointegrated as any other. The p-value is then exact, whatever the dynamics of the series.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from panelcoint_sm._typing import Bools, Floats, Ints
from panelcoint_sm.cointegration.combined.options import break_options, has_room, lags_of_x
from panelcoint_sm.cointegration.combined.procedure import CombinedProcedure
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.inference.bootstrap import bootstrap_pvalues
from panelcoint_sm.inference.combination import FEWEST_REPS, with_most_extreme
from panelcoint_sm.kernels.regression import sum_of_squares
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.parallel.batches import generator, run_batches
from panelcoint_sm.resampling.pairings import Pairings

FEWEST_ENTITIES = 5
_FEWEST_PAIRINGS = 120  # Those of five entities. With four, no p-value could be below 1 / 24.
_SAME = 1e-12  # The share of a regressor's changes, in squares, that is put down to rounding.
_STREAM = 1  # Keeps the pairings' random numbers apart from those of the bootstrap.


class Placebo(NamedTuple):
    """The result of the placebo test.

    Attributes
    ----------
    pvalue
        NaN if the test does not apply. ``why_not`` then says why, as a clause.
    nobs
        The observations that it used, in the entities that could be paired.
    """

    pvalue: float
    why_not: str | None = None
    nobs: int = 0


def shared_regressors(sample: PanelArrays) -> Bools:
    """Whether each regressor (K,) changes alike in all entities, as a world price does."""
    dx = sample.difference(sample.x).swapaxes(0, 1)
    differences = sum_of_squares(sample.difference_calendar.demean(dx)).sum(axis=1)
    return differences <= _SAME * sum_of_squares(dx).sum(axis=1)


def placebo_test(
    procedure: CombinedProcedure, reps: int, seed: int, n_jobs: int | None, progress: bool | None
) -> Placebo:
    """Set the combined statistic against its values in ``reps`` random pairings."""
    if len(procedure.sample.y) < FEWEST_ENTITIES:
        return Placebo(np.nan, f"it needs at least {FEWEST_ENTITIES} entities")
    pairings = Pairings(procedure.sample, _Room(procedure))
    if pairings.is_paired.mean() < 0.5 or not pairings.at_least(_FEWEST_PAIRINGS):
        return Placebo(np.nan, "too few entities cover nearly the same periods")
    if shared_regressors(procedure.sample).all():
        return Placebo(np.nan, "all entities have the same regressors")

    sample = pairings.sample
    not_testable = Placebo(np.nan, "some entities cannot be tested on the periods that they share")
    if sample is not procedure.sample:
        try:
            procedure = CombinedProcedure(procedure.options, sample, procedure.known)
        except SpecificationError:
            return not_testable
    procedure = procedure.for_draws()
    observed = procedure.run_many(sample.y[None])
    if not observed.usable.all():
        return not_testable

    statistics = np.tile(observed.statistics, (1 + reps, 1))

    def collect(numbers: range, batch: Floats) -> None:
        statistics[1 + numbers.start : 1 + numbers.stop] = batch

    run_batches(
        _PlaceboPanels(procedure, pairings, observed.statistics[0], seed),
        reps,
        collect,
        n_jobs=n_jobs,
        progress=progress,
        unit="pairing",
        step=procedure.draws_per_batch,
        threads_pay_from=procedure.threads_pay_from,
    )
    statistics = statistics[np.isfinite(statistics).all(axis=1)]
    if len(statistics) <= FEWEST_REPS:
        return Placebo(np.nan, "the regressors of some entities fit the y of others exactly")
    scores = with_most_extreme(statistics)
    pvalue = float(bootstrap_pvalues(scores[0], scores[1:])[0])
    return Placebo(pvalue, nobs=int(sample.nobs[pairings.is_paired].sum()))


@dataclass(frozen=True)
class _Room:
    """Whether every member has room in some periods, with the known breaks of some entities."""

    procedure: CombinedProcedure

    def __call__(self, entities: Ints, periods: Ints) -> bool:
        options, known = self.procedure.options, self.procedure.known[entities]
        k = self.procedure.sample.x.shape[1]
        nobs = np.array([len(periods)])
        if not has_room(options, nobs, k).all():
            return False
        shortest = break_options(options, lags_of_x(options, nobs, k)).shortest_regime(k)
        before = np.searchsorted(periods, known[known >= 0], side="right")
        return bool(
            ((before >= self.procedure.lost + shortest) & (before <= nobs - shortest)).all()
        )


@dataclass(frozen=True)
class _PlaceboPanels:
    """The members' statistics (pairings, S) for the pairings with some numbers.

    A row is NaN if an entity is fitted exactly.
    """

    procedure: CombinedProcedure
    pairings: Pairings
    observed: Floats
    seed: int

    def __call__(self, numbers: range) -> Floats:
        orders = np.array([self.pairings(generator(self.seed, j, _STREAM)) for j in numbers])
        known = self.procedure.known
        stack = self.procedure.draws_per_batch if (known == known[:1]).all() else 1
        stacks = [orders[first : first + stack] for first in range(0, len(orders), stack)]
        statistics = np.vstack([self._statistics(some) for some in stacks])
        # The true pairing must tie with itself exactly, and not only up to rounding.
        statistics[(orders == np.arange(orders.shape[1])).all(axis=1)] = self.observed
        return statistics

    def _statistics(self, orders: Ints) -> Floats:
        procedure = self.procedure
        known = procedure.known[orders[0]]  # A known break goes with the y in which it shows.
        if (known != procedure.known).any():
            procedure = CombinedProcedure(procedure.options, procedure.sample, known).for_draws()
        draws = procedure.run_many(procedure.sample.y[orders])
        return np.where(draws.usable[:, None], draws.statistics, np.nan)
