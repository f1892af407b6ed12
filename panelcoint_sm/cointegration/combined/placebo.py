"""The combined test on placebo panels, in which each y is paired with another entity's regressors.

If y is unrelated to the regressors and the entities are exchangeable, the true pairing is as likely
to look cointegrated as any other. The p-value is then exact, whatever the dynamics of the series.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from panelcoint_sm._typing import Bools, Floats, Ints
from panelcoint_sm.cointegration.combined.options import (
    breaks_member_options,
    choose_dx_lags,
    members_have_room,
)
from panelcoint_sm.cointegration.combined.procedure import CombinedProcedure
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.inference.bootstrap import bootstrap_pvalues
from panelcoint_sm.inference.combination import MIN_REPS, with_most_extreme
from panelcoint_sm.kernels.regression import sum_of_squares
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.parallel.batches import generator, run_batches
from panelcoint_sm.resampling.pairings import Pairings

MIN_ENTITIES = 5
_FEWEST_PAIRINGS = 120  # Five entities have as many. With four, no p-value could be below 1 / 24.
_SAME = 1e-12  # The share of the sum of squares of dx that is put down to rounding.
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
    """Return whether each regressor (K,) has the same dx in all entities, as a world price does."""
    dx = sample.difference(sample.x).swapaxes(0, 1)
    deviations = sum_of_squares(sample.difference_calendar.demean(dx)).sum(axis=1)
    return deviations <= _SAME * sum_of_squares(dx).sum(axis=1)


def placebo_test(
    procedure: CombinedProcedure, reps: int, seed: int, n_jobs: int | None, progress: bool | None
) -> Placebo:
    """Compare the combined statistic with its values in ``reps`` random pairings of y with x.

    Each member is standardised over the true pairing and the random ones, and the smallest score is
    the combined statistic. The p-value is the share of all those pairings in which it is at most
    the true pairing's. The other arguments are those of ``fit``.
    """
    if len(procedure.sample.y) < MIN_ENTITIES:
        return Placebo(np.nan, f"it needs at least {MIN_ENTITIES} entities")
    pairings = Pairings(procedure.sample, partial(_can_be_tested, procedure))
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
    if len(statistics) <= MIN_REPS:
        return Placebo(np.nan, "the regressors of some entities fit the y of others exactly")
    scores = with_most_extreme(statistics)
    pvalue = float(bootstrap_pvalues(scores[0], scores[1:])[0])
    return Placebo(pvalue, nobs=int(sample.nobs[pairings.is_paired].sum()))


def _can_be_tested(procedure: CombinedProcedure, entities: Ints, periods: Ints) -> bool:
    """Return whether ``periods`` have room for every member, and for the entities' known breaks."""
    options, known = procedure.options, procedure.known[entities]
    k = procedure.sample.x.shape[1]
    nobs = np.array([len(periods)])
    if not members_have_room(options, nobs, k).all():
        return False
    shortest = breaks_member_options(options, choose_dx_lags(options, nobs, k)).shortest_regime(k)
    dates = np.searchsorted(periods, known[known >= 0], side="right")
    return bool(((dates >= procedure.n_lost + shortest) & (dates <= nobs - shortest)).all())


@dataclass(frozen=True)
class _PlaceboPanels:
    """Computes the statistics (pairings, S) of the random pairings with the given numbers.

    A row is NaN if an entity is fitted exactly. This is a class so that workers can be sent a copy.
    """

    procedure: CombinedProcedure
    pairings: Pairings
    observed: Floats  # The statistics (S,) of the true pairing.
    seed: int

    def __call__(self, numbers: range) -> Floats:
        permutations = np.array([self.pairings(generator(self.seed, j, _STREAM)) for j in numbers])
        known = self.procedure.known
        size = self.procedure.draws_per_batch if (known == known[:1]).all() else 1
        stacks = [permutations[first : first + size] for first in range(0, len(permutations), size)]
        statistics = np.vstack([self._statistics(stack) for stack in stacks])
        # The true pairing must tie with itself exactly, and not only up to rounding.
        statistics[(permutations == np.arange(permutations.shape[1])).all(axis=1)] = self.observed
        return statistics

    def _statistics(self, permutations: Ints) -> Floats:
        """Run the members on permutations (pairings, N) of y that have the same known breaks."""
        procedure = self.procedure
        known = procedure.known[permutations[0]]  # A known break goes with the y in which it shows.
        if (known != procedure.known).any():
            procedure = CombinedProcedure(procedure.options, procedure.sample, known).for_draws()
        draws = procedure.run_many(procedure.sample.y[permutations])
        return np.where(draws.usable[:, None], draws.statistics, np.nan)
