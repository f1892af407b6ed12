"""One p-value for the most extreme of several statistics, from the draws that they share."""

from dataclasses import dataclass, replace

import numpy as np

from panelcoint_sm._typing import Floats
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.inference.bootstrap import (
    Resampler,
    bootstrap_pvalues,
    count_extreme,
    critical_values,
)
from panelcoint_sm.inference.procedure import AnyProcedure, Draws, OutcomeT
from panelcoint_sm.inference.pvalues import PValues, step_down
from panelcoint_sm.parallel.batches import run_batches

FEWEST_REPS = 19  # With fewer, nothing can be rejected at 5%.
_MOST_KEPT = 5e7  # Draws of the entities' statistics.


@dataclass(frozen=True)
class CombinedPValues(PValues):
    """``adjusted`` (S,) allows for having looked at all the members."""

    adjusted: Floats


def with_most_extreme(statistics: Floats) -> Floats:
    """Standardise (1 + reps, ..., S) over the sample and the draws, and put the smallest first.

    The sample is treated just as a draw is, so its rank is uniform under the null, however few
    the draws. Ranks would not do in place of the scores: with few draws most would be tied.
    """
    members = statistics[..., 1:]
    spread = np.maximum(members.std(axis=0), np.finfo(float).tiny)
    scores = (members - members.mean(axis=0)) / spread
    return np.concatenate([scores.min(axis=-1, keepdims=True), scores], axis=-1)


def combine(
    procedure: AnyProcedure,
    outcome: OutcomeT,
    reps: int,
    seed: int,
    n_jobs: int | None,
    progress: bool | None,
) -> tuple[OutcomeT, CombinedPValues]:
    """Bootstrap a ``combined`` procedure, whose members all reject in the left tail.

    The outcome comes back with scores for its statistics.
    """
    if reps * outcome.units.size > _MOST_KEPT:
        most = int(_MOST_KEPT / outcome.units.size)
        raise SpecificationError(
            f"reps={reps} is too many to keep in memory for {len(outcome.units):,} entities. "
            f"Use at most {most:,}."
        )
    statistics = np.tile(outcome.statistics, (1 + reps, 1))
    units = np.tile(outcome.units, (1 + reps, 1, 1))

    def collect(numbers: range, draws: Draws) -> None:
        rows = slice(1 + numbers.start, 1 + numbers.stop)
        statistics[rows] = draws.statistics
        units[rows] = draws.units

    run_batches(
        Resampler(procedure, outcome, seed).numbered,
        reps,
        collect,
        n_jobs=n_jobs,
        progress=progress,
        unit="draw",
        step=procedure.draws_per_batch,
        threads_pay_from=procedure.threads_pay_from,
    )
    scores = with_most_extreme(statistics)
    units[..., 0] = with_most_extreme(units)[..., 0]
    pvalues = bootstrap_pvalues(scores[0], scores[1:])
    _, adjusted = _own_and_adjusted(scores[:, 1:, None])
    unit_pvalues, unit_adjusted = _own_and_adjusted(units)
    verdict = CombinedPValues(
        pvalues=pvalues,
        critical_values=critical_values(scores[1:]),
        unit_pvalues=unit_pvalues,
        unit_adjusted=unit_adjusted,
        draws=scores[1:],
        adjusted=np.append(pvalues[0], adjusted),
    )
    values = np.append(scores[0, 0], outcome.values[1:])
    return replace(outcome, values=values, statistics=scores[0], units=units[0].copy()), verdict


def _own_and_adjusted(values: Floats) -> tuple[Floats, Floats]:
    """P-values of the first row of (1 + reps, M, U): alone, and adjusted for testing all M."""
    own, ranked = count_extreme(values[0], values)
    return own / len(values), step_down(ranked / len(values), values[0].argsort(axis=0))
