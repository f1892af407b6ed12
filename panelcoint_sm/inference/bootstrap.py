"""The one bootstrap loop: every draw repeats a method's whole procedure on a null panel."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from panelcoint_sm._typing import Floats, Ints
from panelcoint_sm.exceptions import PanelDataError
from panelcoint_sm.inference.procedure import AnyProcedure, Draws, Outcome
from panelcoint_sm.inference.pvalues import LEVELS, PValues, step_down
from panelcoint_sm.parallel.batches import generator, run_batches

MOST_REPS, _MOST_ATTEMPTS = 10_000_000, 50


class Tally(NamedTuple):
    """Some draws of the panel statistics. Of the entities' draws only counts are kept."""

    draws: Floats
    as_extreme: Ints
    any_as_extreme: Ints


class Resampler:
    """Draws from the null distribution of one fitted panel."""

    def __init__(self, procedure: AnyProcedure, outcome: Outcome, seed: int = 0) -> None:
        self.procedure = procedure.for_draws()
        self.null = procedure.null(outcome)
        self.seed = seed
        self.signs = procedure.signs
        self.unit_signs = self.signs[: outcome.units.shape[1]]
        self.units = outcome.units * self.unit_signs
        self.order = self.units.argsort(axis=0)

    def draw(self, rngs: Sequence[np.random.Generator]) -> Draws:
        """One from each generator."""
        draws = self.procedure.run_many(self.null(rngs))
        # The observed panel is not degenerate, so a draw that is does not count.
        for _ in range(_MOST_ATTEMPTS):
            if len(again := np.flatnonzero(~draws.usable)) == 0:
                return draws
            fresh = self.procedure.run_many(self.null([rngs[i] for i in again.tolist()]))
            for whole, part in zip(draws, fresh, strict=True):
                whole[again] = part
        raise PanelDataError(
            "The residuals take too few distinct values to be resampled. Leave out entities "
            "that are constant for most of the sample, or use inference='asymptotic'."
        )

    def numbered(self, numbers: range) -> Draws:
        """The draws with these numbers, which depend on the seed and on nothing else."""
        stack = self.procedure.draws_per_batch
        stacks = [numbers[first : first + stack] for first in range(0, len(numbers), stack)]
        parts = [self.draw([generator(self.seed, number) for number in own]) for own in stacks]
        return Draws(*(np.concatenate(part) for part in zip(*parts, strict=True)))

    def __call__(self, numbers: range) -> Tally:
        draws = self.numbered(numbers)
        return Tally(draws.statistics, *count_extreme(self.units, draws.units * self.unit_signs))


def count_extreme(observed: Floats, draws: Floats) -> tuple[Ints, Ints]:
    """How many ``draws`` (reps, N, U) are as small as each of the ``observed`` (N, U).

    The second count is for Westfall and Young's step-down, from the smallest observed value up.
    It sets each against the smallest draw of itself and the weaker ones.
    """
    order = observed.argsort(axis=0)
    ranked = np.take_along_axis(draws, order[None], axis=1)
    best_of_rest = np.minimum.accumulate(ranked[:, ::-1], axis=1)[:, ::-1]
    any_as_extreme = best_of_rest <= np.take_along_axis(observed, order, axis=0)
    return (draws <= observed).sum(axis=0), any_as_extreme.sum(axis=0)


def bootstrap(
    procedure: AnyProcedure,
    outcome: Outcome,
    reps: int,
    seed: int,
    n_jobs: int | None,
    progress: bool | None,
) -> PValues:
    """P-values as (1 + draws at least as extreme) / (1 + reps)."""
    resampler = Resampler(procedure, outcome, seed)
    draws = np.empty((reps, len(outcome.statistics)))
    counts = np.ones((2, *outcome.units.shape), dtype=np.int64)

    def collect(numbers: range, tally: Tally) -> None:
        draws[numbers.start : numbers.stop] = tally.draws
        counts[0] += tally.as_extreme
        counts[1] += tally.any_as_extreme

    run_batches(
        resampler,
        reps,
        collect,
        n_jobs=n_jobs,
        progress=progress,
        unit="draw",
        step=procedure.draws_per_batch,
        threads_pay_from=procedure.threads_pay_from,
    )
    oriented = procedure.oriented(draws)
    return PValues(
        pvalues=bootstrap_pvalues(procedure.oriented(outcome.statistics), oriented),
        critical_values=critical_values(oriented) * procedure.signs[:, None],
        unit_pvalues=counts[0] / (reps + 1),
        unit_adjusted=step_down(counts[1] / (reps + 1), resampler.order),
        draws=draws,
    )


def bootstrap_pvalues(statistics: Floats, draws: Floats) -> Floats:
    """In the left tail, of ``statistics`` (..., S) among ``draws`` (reps, S)."""
    ordered = np.sort(draws, axis=0).T
    counts = [np.searchsorted(own, statistics[..., s], "right") for s, own in enumerate(ordered)]
    return (1 + np.stack(counts, axis=-1)) / (1 + len(draws))


def critical_values(draws: Floats) -> Floats:
    """A statistic is below one exactly when its p-value is at most the level.

    With too few draws for a level nothing can be rejected, and the value is infinite.
    """
    ranks = (LEVELS * (len(draws) + 1) + 1e-9).astype(int)
    return np.vstack([np.full(draws.shape[1], -np.inf), np.sort(draws, axis=0)])[ranks].T
