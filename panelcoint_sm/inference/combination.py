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

MIN_REPS = 19  # With fewer, nothing can be rejected at 5%.
_MAX_KEPT = 5e7  # The maximum number of draws of the entities' statistics to keep in memory.


@dataclass(frozen=True)
class CombinedPValues(PValues):
    """Adds the ``adjusted`` p-values (S,), which allow for having tested all the members."""

    adjusted: Floats


def with_most_extreme(statistics: Floats) -> Floats:
    """Standardise the members' ``statistics`` (1 + reps, ..., S), and put their minimum first.

    Row 0 is the sample's, and the members are columns 1 to S - 1 of the last axis. Each becomes
    (statistic - mean) / std over the 1 + reps rows, and their minimum replaces column 0.

    The sample is treated just as a draw is, so its rank is uniform under the null, however few
    the draws. Ranks would not do in place of the scores: with few draws most would be tied.
    """
    members = statistics[..., 1:]
    std = np.maximum(members.std(axis=0), np.finfo(float).tiny)
    scores = (members - members.mean(axis=0)) / std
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

    The arguments are those of `bootstrap`. Returns the outcome, with its statistics standardised by
    `with_most_extreme`, and the p-values.
    """
    if reps * outcome.units.size > _MAX_KEPT:
        max_reps = int(_MAX_KEPT / outcome.units.size)
        raise SpecificationError(
            f"reps={reps} is too many to keep in memory for {len(outcome.units):,} entities. "
            f"Use at most {max_reps:,}."
        )
    statistics = np.tile(outcome.statistics, (1 + reps, 1))
    units = np.tile(outcome.units, (1 + reps, 1, 1))

    def collect(numbers: range, draws: Draws) -> None:
        rows = slice(1 + numbers.start, 1 + numbers.stop)
        statistics[rows], units[rows] = draws.statistics, draws.units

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
    _, adjusted = _unadjusted_and_adjusted(scores[:, 1:, None])
    unit_pvalues, unit_adjusted = _unadjusted_and_adjusted(units)
    combined = CombinedPValues(
        pvalues=pvalues,
        critical_values=critical_values(scores[1:]),
        unit_pvalues=unit_pvalues,
        unit_adjusted=unit_adjusted,
        draws=scores[1:],
        adjusted=np.append(pvalues[0], adjusted),
    )
    values = np.append(scores[0, 0], outcome.values[1:])
    return replace(outcome, values=values, statistics=scores[0], units=units[0].copy()), combined


def _unadjusted_and_adjusted(values: Floats) -> tuple[Floats, Floats]:
    """Return p-values (M, U) for row 0 of ``values`` (1 + reps, M, U): raw, and by step-down."""
    unadjusted, ranked = count_extreme(values[0], values) / len(values)
    return unadjusted, step_down(ranked, values[0].argsort(axis=0))
