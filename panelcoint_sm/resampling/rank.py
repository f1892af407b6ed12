"""Draws of all the variables, in which every entity has a given number of relations."""

import numpy as np

from panelcoint_sm._typing import Bools, Floats, Ints
from panelcoint_sm.kernels.adf import rule_of_thumb
from panelcoint_sm.kernels.johansen import johansen, lagged_levels
from panelcoint_sm.kernels.regression import (
    inverses,
    orthonormal_basis,
    partial_out,
    sum_of_squares,
)
from panelcoint_sm.kernels.shifts import rows, shifted
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.resampling import tuning
from panelcoint_sm.resampling.vecm import Relations, fit_vecm

_HIGHEST_POWER, _SIGN_SETS = 2, 500


class RankDGP:
    """Each entity's error-correction model of this ``rank``, for ``values`` (N, K, T).

    The test's own ``lags`` are seldom enough for real data, and an entity has no room for more.
    So further lags have the coefficients that the panel shares.
    """

    def __init__(
        self, sample: PanelArrays, values: Floats, lags: Ints, trend: str, rank: int
    ) -> None:
        self.sample = sample
        self.values = values
        n, k, length = values.shape
        n_lags = max(int(np.median(lags)), 1)
        most = max(n_lags, min(int(rule_of_thumb(sample.nobs.min())) + 1, sample.nobs.min() // 6))
        used = rows(np.full(n, n_lags), sample.nobs - 1, length - 1)
        inside = used[:, None]
        changes = sample.difference(values)
        constant = sample.observed[:, None, 1:].astype(float)
        # Before the sample a change is taken to be at its mean, which a free constant absorbs.
        centred = changes if trend == "rc" else partial_out(changes, orthonormal_basis(constant))
        lagged = np.hstack([shifted(centred, lag) for lag in range(1, most + 1)]) * inside
        changes = changes * inside

        vectors = johansen(values, sample.nobs, lags, trend).vectors(rank)
        errors = vectors @ lagged_levels(values, trend) * inside
        dynamics = np.hstack([errors, lagged[:, : n_lags * k]])
        drift = constant[:, :0] if trend == "rc" else _drift(sample, changes, dynamics, inside)
        further = _shared(changes, np.hstack([dynamics, drift]), lagged[:, n_lags * k :], used)
        imposed = np.dstack([np.full((n, k, dynamics.shape[1]), np.nan), further])
        relations = Relations.without_breaks(errors, vectors[:, :, :k])
        self.model = fit_vecm(changes, relations, lagged, drift, used, imposed)

    def draw(self, signs: Floats) -> Floats:
        """The variables (N, K, T), when the shocks have these ``signs`` (N, T - 1)."""
        paths = self.model.simulate(self.model.shocks * signs[:, None])
        return (self.values + paths) * self.sample.observed[:, None]


def _drift(sample: PanelArrays, changes: Floats, dynamics: Floats, used: Bools) -> Floats:
    """The terms of the drift (N, P, T - 1): a constant, and powers of time if it changes.

    Growth that slows looks like mean reversion to the test, so the draws must have it too. Whether
    a power explains more than chance is judged by random signs, as in the draws.
    """
    calendar = sample.difference_calendar
    time = np.arange(changes.shape[2]) / sample.nobs[:, None, None]
    powers = np.hstack([used * time**power for power in range(1 + _HIGHEST_POWER)])
    basis = orthonormal_basis(np.hstack([dynamics, powers]))
    before = basis[:, :-_HIGHEST_POWER]
    # Uncorrelated and of unit length, so that no variable's place or unit matters.
    shocks = orthonormal_basis(partial_out(changes, before))
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (len(calendar.periods), _SIGN_SETS))
    for power in range(1, 1 + _HIGHEST_POWER):
        scores = shocks * basis[:, None, before.shape[1] + power - 1]
        scores = calendar.spread(scores.swapaxes(0, 1)).reshape(-1, len(signs))
        by_chance = np.einsum("ts,ts->s", scores.T @ scores @ signs, signs)
        if (scores.sum(axis=1) ** 2).sum() > np.quantile(by_chance, 1 - tuning.RANK_DRIFT_LEVEL):
            return powers
    return powers[:, :1]


def _shared(changes: Floats, design: Floats, further: Floats, used: Bools) -> Floats:
    """Each entity's coefficients (N, K, columns) of the ``further`` lags, given its ``design``.

    They are the same for all, in units of the entity's own shocks.
    """
    n, k, _ = changes.shape
    if further.shape[1] == 0:
        return np.zeros((n, k, 0))
    left = partial_out(np.hstack([changes, further]), orthonormal_basis(design))
    nobs = used.sum(axis=1, keepdims=True)
    scale = np.sqrt(sum_of_squares(left[:, :k]) / nobs) + np.finfo(float).tiny
    of_columns = np.tile(scale, further.shape[1] // k)
    y, x = left[:, :k] / scale[:, :, None], left[:, k:] / of_columns[:, :, None]
    inverse = inverses((x @ x.swapaxes(1, 2)).sum(axis=0))
    coefficients = (y @ x.swapaxes(1, 2)).sum(axis=0) @ inverse
    # Each entity's constant takes about 1 / T from a variable's own lags.
    coefficients += np.tile(np.eye(k), further.shape[1] // k) / nobs.mean()
    return coefficients * scale[:, :, None] / of_columns[:, None]
