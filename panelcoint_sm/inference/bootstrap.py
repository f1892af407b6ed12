"""The one bootstrap loop: every draw repeats a method's whole procedure on a null panel."""

from collections.abc import Sequence

import numpy as np

from panelcoint_sm._typing import Floats, Ints
from panelcoint_sm.exceptions import PanelDataError
from panelcoint_sm.inference.procedure import AnyProcedure, Draws, Outcome
from panelcoint_sm.inference.pvalues import LEVELS, PValues, step_down
from panelcoint_sm.parallel.batches import generator, run_batches

MAX_REPS, _MAX_ATTEMPTS = 10_000_000, 50


class Resampler:
    """Draws the statistics of ``procedure`` under the null model fitted to its ``outcome``."""

    def __init__(self, procedure: AnyProcedure, outcome: Outcome, seed: int = 0) -> None:
        self.procedure = procedure.for_draws()
        self.null = procedure.null(outcome)
        self.seed = seed
        self.unit_signs = procedure.signs[: outcome.units.shape[1]]
        self.units = outcome.units * self.unit_signs

    def draw(self, rngs: Sequence[np.random.Generator]) -> Draws:
        """Return the statistics of one null panel from each generator."""
        draws = self.procedure.run_many(self.null(rngs))
        # The observed panel is not degenerate, so a degenerate draw is replaced by a new one.
        for _ in range(_MAX_ATTEMPTS):
            if len(unusable := np.flatnonzero(~draws.usable)) == 0:
                return draws
            fresh = self.procedure.run_many(self.null([rngs[i] for i in unusable.tolist()]))
            for whole, part in zip(draws, fresh, strict=True):
                whole[unusable] = part
        raise PanelDataError(
            "The residuals take too few distinct values to be resampled. Leave out entities "
            "that are constant for most of the sample, or use inference='asymptotic'."
        )

    def numbered(self, numbers: range) -> Draws:
        """Return the draws with these numbers. A draw depends only on its number and the seed."""
        size = self.procedure.draws_per_batch
        batches = [numbers[first : first + size] for first in range(0, len(numbers), size)]
        parts = [self.draw([generator(self.seed, j) for j in batch]) for batch in batches]
        return Draws(*(np.concatenate(part) for part in zip(*parts, strict=True)))

    def tally(self, numbers: range) -> tuple[Floats, Ints]:
        """Return these draws' panel statistics (draws, S), and `count_extreme` of the entities'.

        Only the counts are kept of the entities' draws, which saves memory.
        """
        draws = self.numbered(numbers)
        return draws.statistics, count_extreme(self.units, draws.units * self.unit_signs)


def beats_every_draw(procedure: AnyProcedure, outcome: Outcome, reps: int, seed: int) -> bool:
    """Return whether the first statistic is more extreme than in each of ``reps`` draws.

    With 19 draws that is a test at the 5% level. The draws stop as soon as the answer is known.
    """
    resampler = Resampler(procedure, outcome, seed)
    observed = procedure.oriented(outcome.statistics)[0]
    batches = (range(reps)[first : first + 4] for first in range(0, reps, 4))
    draws = (resampler.numbered(numbers).statistics for numbers in batches)
    return all((procedure.oriented(batch)[:, 0] > observed).all() for batch in draws)


def count_extreme(observed: Floats, draws: Floats) -> Ints:
    """Count the ``draws`` (reps, N, U) that are at most the ``observed`` statistics (N, U).

    Returns two sets of counts (2, N, U). The first compares each entity with its own draws. The
    second is for Westfall and Young's (1993) step-down, and is sorted from the smallest observed
    value up. It compares each with the minimum of the draws of that entity and the later ones.
    """
    order = observed.argsort(axis=0)
    ranked = np.take_along_axis(draws, order[None], axis=1)
    successive_minima = np.minimum.accumulate(ranked[:, ::-1], axis=1)[:, ::-1]
    is_below = successive_minima <= np.take_along_axis(observed, order, axis=0)
    return np.array([(draws <= observed).sum(axis=0), is_below.sum(axis=0)])


def bootstrap(
    procedure: AnyProcedure,
    outcome: Outcome,
    reps: int,
    seed: int,
    n_jobs: int | None,
    progress: bool | None,
) -> PValues:
    """Run ``procedure`` on ``reps`` null panels, and return the p-values of ``outcome``.

    A p-value is (1 + number of draws at least as extreme) / (1 + reps). The entities' adjusted
    p-values are by Westfall and Young's (1993) step-down. The last two arguments go to
    `run_batches`.
    """
    resampler = Resampler(procedure, outcome, seed)
    draws = np.empty((reps, len(outcome.statistics)))
    counts = np.ones((2, *outcome.units.shape), dtype=np.int64)

    def collect(numbers: range, tally: tuple[Floats, Ints]) -> None:
        draws[numbers.start : numbers.stop], batch_counts = tally
        counts[:] += batch_counts

    run_batches(
        resampler.tally,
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
        unit_adjusted=step_down(counts[1] / (reps + 1), resampler.units.argsort(axis=0)),
        draws=draws,
    )


def bootstrap_pvalues(statistics: Floats, draws: Floats) -> Floats:
    """Return left-tail p-values (..., S) of ``statistics`` (..., S) among ``draws`` (reps, S).

    Each is (1 + number of draws <= statistic) / (1 + reps).
    """
    ordered = np.sort(draws, axis=0).T
    counts = [np.searchsorted(row, statistics[..., s], "right") for s, row in enumerate(ordered)]
    return (1 + np.stack(counts, axis=-1)) / (1 + len(draws))


def critical_values(draws: Floats) -> Floats:
    """Return the left-tail critical values (S, 3) at ``LEVELS``, from ``draws`` (reps, S).

    Each is the order statistic floor(level (reps + 1)), so a statistic is below it exactly when its
    p-value is at most the level. With too few draws for a level, the value is minus infinity.
    """
    ranks = (LEVELS * (len(draws) + 1) + 1e-9).astype(int)
    return np.vstack([np.full(draws.shape[1], -np.inf), np.sort(draws, axis=0)])[ranks].T
