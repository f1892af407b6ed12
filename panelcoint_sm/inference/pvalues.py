"""The container of p-values and critical values, and their asymptotic versions."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from panelcoint_sm._typing import Floats, Ints
from panelcoint_sm.inference.procedure import AnyProcedure, Outcome

LEVEL = 0.05  # The level at which results are put into words.
LEVELS = np.array([0.01, 0.05, 0.10])


@dataclass(frozen=True)
class PValues:
    """The p-values and critical values of an outcome, by one kind of inference.

    Attributes
    ----------
    pvalues : (S,) array
    critical_values : (S, 3) array
        At ``LEVELS``.
    unit_pvalues, unit_adjusted : (N, U) arrays
        Each entity on its own, and adjusted for testing all N.
    draws : (reps, S) array
    """

    pvalues: Floats
    critical_values: Floats
    unit_pvalues: Floats
    unit_adjusted: Floats
    draws: Floats


def asymptotic_pvalues(procedure: AnyProcedure, outcome: Outcome) -> Floats:
    """Return the p-values (S,) from the published distributions, or NaN if there are none."""
    if procedure.untabulated:
        return np.full(len(outcome.statistics), np.nan)
    pairs = zip(procedure.distributions(outcome), outcome.statistics, strict=True)
    scores = np.array([distribution.score(x) for distribution, x in pairs])
    one_tail = ndtr(procedure.oriented(scores))
    return np.maximum(one_tail * (1 + procedure.two_sided), np.finfo(float).tiny)


def asymptotic(procedure: AnyProcedure, outcome: Outcome) -> PValues:
    """Return all inference from the published distributions, with Holm's adjustment of entities."""
    signs = procedure.signs
    no_draws = np.empty((0, len(signs)))
    if procedure.untabulated:
        panel = np.full(len(signs), np.nan)
        units = np.full(outcome.units.shape, np.nan)
        return PValues(panel, np.outer(panel, LEVELS), units, units, no_draws)
    tails = LEVELS / (1 + procedure.two_sided[:, None])
    probabilities = np.where(signs[:, None] > 0, tails, 1 - tails)
    pairs = zip(procedure.distributions(outcome), probabilities, strict=True)
    units = _in_tail(procedure.unit_probabilities(outcome), signs[: outcome.units.shape[1]])
    # statsmodels' multipletests runs the garbage collector, which takes far longer than most fits.
    order = units.argsort(axis=0)
    scaled = np.take_along_axis(units, order, axis=0) * np.arange(len(units), 0, -1)[:, None]
    return PValues(
        pvalues=asymptotic_pvalues(procedure, outcome),
        critical_values=np.array([distribution.ppf(levels) for distribution, levels in pairs]),
        unit_pvalues=units,
        unit_adjusted=step_down(scaled, order),
        draws=no_draws,
    )


def step_down(ranked: Floats, order: Ints) -> Floats:
    """Make the step-down p-values ``ranked`` (N, U) monotone and at most 1, and unsort them.

    Row j of ``ranked`` belongs to the entities in row j of ``order`` (N, U), the most significant
    first. The result (N, U) is in the entities' order.
    """
    adjusted = np.empty(ranked.shape)
    np.put_along_axis(adjusted, order, np.maximum.accumulate(ranked).clip(max=1), axis=0)
    return adjusted


def _in_tail(left: Floats, signs: Floats) -> Floats:
    return np.maximum(np.where(signs > 0, left, 1 - left), np.finfo(float).tiny)
