"""Tests that two estimators, or several groups of entities, have the same long-run slopes."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from panelcoint_sm._text import counted, label, listing
from panelcoint_sm._typing import Bools, Floats
from panelcoint_sm.estimators.ardl.procedure import ARDLProcedure
from panelcoint_sm.estimators.dynamics.bootstrap import (
    Draws,
    Estimate,
    Sampling,
    errors_of_the_mean,
)
from panelcoint_sm.estimators.dynamics.system import System
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.kernels.regression import inverses
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.parallel.batches import generator

_FEWEST_IN_GROUP = 3


@dataclass(frozen=True)
class Hausman:
    """A test of the null that the more restrictive of two estimators is consistent.

    Attributes
    ----------
    stat, df, pvalue
        ``df`` is the number of slopes.
    inference : {"asymptotic", "bootstrap"}
        With the first, ``stat`` is Hausman's statistic and is chi-squared. With the second it
        weights the difference by the sum of the two covariances, and the p-value is from draws.
    """

    stat: float
    df: int
    pvalue: float
    inference: str = "asymptotic"

    @property
    def statistic(self) -> float:
        return self.stat


@dataclass(frozen=True, eq=False)
class GroupTest:
    """A test of the null that groups of entities have the same long-run slopes, on average.

    Attributes
    ----------
    stat, df, pvalue
        The Wald statistic, the number of restrictions, and the bootstrap p-value.
    params : DataFrame
        Group by slope: the estimates from each group on its own.
    """

    stat: float
    df: int
    pvalue: float
    params: pd.DataFrame

    @property
    def statistic(self) -> float:
        return self.stat


@dataclass(frozen=True)
class _Stacked:
    """Several estimators, each on its own ``members`` (N,), with their slopes one after another.

    ``removed`` (N, S) is first taken from each entity's slopes, which imposes the null.
    """

    procedures: list[ARDLProcedure]
    members: list[Bools]
    removed: Floats | None = None

    def __call__(self, arrays: PanelArrays) -> Estimate:
        whole = self.procedures[0].regression
        if self.removed is not None:
            arrays = replace(arrays, y=arrays.y - whole.long_run(arrays, self.removed))
        pairs = zip(self.procedures, self.members, strict=True)
        fits = [procedure.fit(arrays, members).long_run for procedure, members in pairs]
        slopes = np.concatenate([fit.slopes for fit in fits])
        return Estimate(slopes, block_diag(*(fit.covariance for fit in fits)))


def bootstrap_hausman(system: System, pair: list[ARDLProcedure], sampling: Sampling) -> Hausman:
    """The draws have the sample's dynamics, but the same slopes in all entities.

    Beside the system estimator, the null is also that the regressors do not adjust.
    """
    everyone = np.ones(len(system.present), dtype=np.bool_)
    has_system = any(procedure.method == "system" for procedure in pair)
    fitted = system.given_x if has_system else system.fitted
    estimator = _Stacked(pair, [everyone, everyone])
    observed = estimator(system.sample)
    under_null = _started(estimator, observed, removed=fitted.slopes - system.mean_slopes)
    draws = Draws(fitted, under_null, sampling)
    width = len(system.mean_slopes)
    stat, pvalue = _test(observed, draws, np.zeros((sampling.reps, 2 * width)), width)
    return Hausman(stat, width, pvalue, "bootstrap")


def group_test(
    system: System,
    procedure: ARDLProcedure,
    groups: dict[Hashable, Bools],
    names: pd.Index,
    sampling: Sampling,
) -> GroupTest:
    """The draws keep the differences within each group, but all groups have the same mean."""
    slopes = system.fitted.slopes
    removed = np.zeros(slopes.shape)
    of_means = []
    for number, (group, members) in enumerate(groups.items()):
        included = system.present & members[:, None]
        counts = included.sum(axis=0)
        if counts.min() < _FEWEST_IN_GROUP:
            raise SpecificationError(
                f"The group {label(group)} has {counted(int(counts.min()), 'entity')} with a slope "
                f"for {names[counts.argmin()]}, and needs at least {_FEWEST_IN_GROUP}. Merge it "
                "with another group."
            )
        removed[members] = (slopes * included).sum(axis=0) / counts - system.mean_slopes
        rng = generator(sampling.seed, number, 2)
        of_means.append(errors_of_the_mean(system, included, sampling.reps, rng))

    estimator = _Stacked([procedure] * len(groups), list(groups.values()))
    observed = estimator(system.sample)
    under_null = _started(estimator, observed, removed)
    draws = Draws(system.fitted, under_null, sampling)
    stat, pvalue = _test(observed, draws, np.hstack(of_means), len(names))
    index = pd.Index(list(groups), name="group", tupleize_cols=False)
    params = pd.DataFrame(observed.slopes.reshape(len(groups), -1), index, names)
    return GroupTest(stat, params.size - len(names), pvalue, params)


def members_of(groups: object, entities: pd.Index) -> dict[Hashable, Bools]:
    """Each group's members (N,), from a mapping or a Series that gives each entity's group."""
    if isinstance(groups, pd.Series):
        by_entity = groups.dropna().groupby(level=0)
        if len(mixed := by_entity.nunique().loc[lambda counts: counts > 1]):
            raise SpecificationError(
                f"groups puts {listing(mixed.index)} in more than one group. Give each entity one."
            )
        groups = by_entity.first().to_dict()
    if not isinstance(groups, Mapping) or not all(isinstance(g, Hashable) for g in groups.values()):
        raise SpecificationError(
            "groups must give each entity's group, as in {'AUS': 'rich', 'IND': 'poor', ...}, or "
            "be a Series on the entities or a column of the data."
        )
    if lacking := [entity for entity in entities if pd.isna(groups.get(entity))]:
        raise SpecificationError(
            f"groups has no group for {listing(lacking)}. Give every entity one, or fit the model "
            "without those."
        )
    labels = [groups[entity] for entity in entities]
    if len(set(labels)) < 2:
        raise SpecificationError("All entities are in one group. Give at least two groups.")
    return {g: np.array([each == g for each in labels]) for g in sorted(set(labels), key=str)}


def _started(estimator: _Stacked, observed: Estimate, removed: Floats) -> _Stacked:
    """The estimator for the draws, where a likelihood is climbed from the sample's estimates."""
    starts = np.split(observed.slopes, len(estimator.procedures))
    pairs = zip(estimator.procedures, starts, strict=True)
    return _Stacked([replace(p, start=start) for p, start in pairs], estimator.members, removed)


def _test(observed: Estimate, draws: Draws, added: Floats, width: int) -> tuple[float, float]:
    """The Wald statistic that each set of ``width`` slopes equals the first, and its p-value.

    ``added`` (reps, all slopes) is further sampling error for the draws.
    """
    n_sets = len(observed.slopes) // width
    contrasts = np.kron(np.column_stack([-np.ones(n_sets - 1), np.eye(n_sets - 1)]), np.eye(width))

    def wald(slopes: Floats, covariance: Floats) -> float:
        differences = contrasts @ slopes
        return float(differences @ inverses(contrasts @ covariance @ contrasts.T) @ differences)

    stat = wald(observed.slopes, observed.covariance)
    estimates = draws.run()
    pairs = zip(estimates, added, strict=True)
    exceeding = sum(wald(draw.slopes + error, draw.covariance) >= stat for draw, error in pairs)
    return stat, (1 + exceeding) / (1 + len(estimates))
