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
    Estimate,
    EstimatorBootstrap,
    Sampling,
    draw_errors_of_mean,
)
from panelcoint_sm.estimators.dynamics.calibration import FittedECM
from panelcoint_sm.estimators.dynamics.system import DynamicModel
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


def bootstrap_hausman(
    model: DynamicModel, pair: list[ARDLProcedure], sampling: Sampling
) -> Hausman:
    """Test that the ``pair`` of estimators agree, by d'(V_1 + V_2)^-1 d for their difference d.

    The draws have the sample's dynamics, but the same slopes in all entities. If just one of the
    pair is a system estimator, the null is also that the regressors do not adjust.
    """
    everyone = np.ones(len(model.present), dtype=np.bool_)
    has_one_system = (pair[0].system is None) != (pair[1].system is None)
    fitted = model.given_x if has_one_system else model.fitted
    width = len(model.mean_slopes)
    under_null = _Stacked(pair, [everyone, everyone], removed=fitted.slopes - model.mean_slopes)
    _, stat, pvalue = _wald_test(under_null, fitted, np.zeros((sampling.reps, 2 * width)), sampling)
    return Hausman(stat, width, pvalue, "bootstrap")


def group_test(
    model: DynamicModel,
    procedure: ARDLProcedure,
    groups: dict[Hashable, Bools],
    names: pd.Index,
    sampling: Sampling,
) -> GroupTest:
    """Test that ``procedure`` gives the same slopes, ``names``, in all groups, by a Wald statistic.

    ``groups`` has each group's members (N,). The draws keep the differences within each group, but
    all groups have the same mean.
    """
    removed = np.zeros(model.present.shape)
    errors_of_means = []
    for number, (group, members) in enumerate(groups.items()):
        included = model.present & members[:, None]
        counts = included.sum(axis=0)
        if counts.min() < _FEWEST_IN_GROUP:
            raise SpecificationError(
                f"The group {label(group)} has {counted(int(counts.min()), 'entity')} with a slope "
                f"for {names[counts.argmin()]}, and needs at least {_FEWEST_IN_GROUP}. Merge it "
                "with another group."
            )
        removed[members] = model.fitted.mean_slopes(included) - model.mean_slopes
        rng = generator(sampling.seed, number, 2)
        errors_of_means.append(draw_errors_of_mean(model, included, sampling.reps, rng))

    under_null = _Stacked([procedure] * len(groups), list(groups.values()), removed)
    slopes, stat, pvalue = _wald_test(
        under_null, model.fitted, np.hstack(errors_of_means), sampling
    )
    index = pd.Index(list(groups), name="group", tupleize_cols=False)
    params = pd.DataFrame(slopes, index, names)
    return GroupTest(stat, params.size - len(names), pvalue, params)


def members_of(groups: object, entities: pd.Index) -> dict[Hashable, Bools]:
    """Return each group's members (N,), from a mapping or a Series of the entities' groups."""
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


def _wald_test(
    under_null: _Stacked, fitted: FittedECM, added: Floats, sampling: Sampling
) -> tuple[Floats, float, float]:
    """Test that G stacked estimates b are equal, by W = (C b)'(C V C')^-1 C b.

    V is block diagonal, and C subtracts the first estimate from the others. The draws are from
    ``fitted``, with ``added`` (reps, G * S) as further sampling error. Return the sample's slopes
    (G, S), W and its p-value.
    """
    observed = replace(under_null, removed=None)(fitted.regression.sample)
    slopes = observed.slopes.reshape(len(under_null.procedures), -1)
    n_sets, width = slopes.shape
    contrasts = np.kron(np.column_stack([-np.ones(n_sets - 1), np.eye(n_sets - 1)]), np.eye(width))

    def wald(stacked: Floats, covariance: Floats) -> float:
        differences = contrasts @ stacked
        return float(differences @ inverses(contrasts @ covariance @ contrasts.T) @ differences)

    stat = wald(observed.slopes, observed.covariance)
    # In the draws, a likelihood is maximised from the sample's estimates.
    started = [replace(p, start=b) for p, b in zip(under_null.procedures, slopes, strict=True)]
    draws = EstimatorBootstrap(fitted, replace(under_null, procedures=started), sampling).run()
    pairs = zip(draws, added, strict=True)
    exceeding = sum(wald(draw.slopes + error, draw.covariance) >= stat for draw, error in pairs)
    return slopes, stat, (1 + exceeding) / (1 + len(draws))
