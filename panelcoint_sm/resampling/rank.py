"""Draws of all the variables, in which every entity has a given number of relations."""

import numpy as np

from panelcoint_sm._typing import Bools, Floats, Ints
from panelcoint_sm.kernels.adf import rule_of_thumb
from panelcoint_sm.kernels.factors import FactorChoice, extract_factors
from panelcoint_sm.kernels.johansen import johansen
from panelcoint_sm.kernels.regression import (
    inverses,
    least_squares,
    less_fit,
    orthonormal_basis,
    sum_of_squares,
)
from panelcoint_sm.kernels.shifts import rows, shifted
from panelcoint_sm.kernels.systems import system_paths, without_explosions
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.resampling.factors import factor_columns, most_factors
from panelcoint_sm.resampling.signs import are_correlated, entity_streams

_HIGHEST_POWER, _SIGN_SETS, _LEVEL = 2, 500, 0.02
_SIGNIFICANT = 2.5  # In standard errors, for a coefficient of the further lags.


class RankNull:
    """Each entity's error-correction model of this ``rank``, for ``values`` (N, K, T).

    The test's own ``lags`` are seldom enough for real data, and an entity has no room for more.
    So further lags have the coefficients that the panel shares, where those are significant. The
    shocks get random signs: one a period for the part that entities share, and each entity's own
    for the rest.
    """

    def __init__(
        self, sample: PanelArrays, values: Floats, lags: Ints, trend: str, rank: int
    ) -> None:
        self.sample = sample
        self.values = values
        n, k, length = values.shape
        changes = sample.difference(values)
        own_lags = max(int(np.median(lags)), 1)
        most = max(own_lags, min(int(rule_of_thumb(sample.nobs.min())) + 1, sample.nobs.min() // 6))
        used = rows(np.full(n, own_lags), sample.nobs - 1, length - 1)[:, None]
        constant = sample.observed[:, None, 1:].astype(float)
        centred = less_fit(changes, orthonormal_basis(constant))
        lagged = np.hstack([shifted(centred, lag) for lag in range(1, most + 1)]) * used

        vectors = johansen(values, sample.nobs, lags, trend).vectors(rank)
        levels = np.hstack(
            [values - values[:, :, :1] * (trend != "n"), sample.deterministic("ct")[:, 1:]]
        )
        gaps = vectors @ levels[:, : vectors.shape[2], :-1] * used
        dynamics = np.hstack([gaps, lagged[:, : own_lags * k]])
        drift = _drift(sample, changes * used, dynamics, used)
        design = np.hstack([dynamics, drift])
        further = _shared(changes * used, design, lagged[:, own_lags * k :], used[:, 0])
        rest = changes * used - further @ lagged[:, own_lags * k :]
        fits = [least_squares(design, own) for own in rest.swapaxes(0, 1)]
        coefficients = np.stack([fit.coefficients for fit in fits], axis=1)
        self.residuals = np.stack([fit.residuals for fit in fits], axis=1)
        nobs = used.sum(axis=2, keepdims=True)
        self.gain = np.sqrt(nobs / np.maximum(nobs - design.shape[1], 1))
        self.held = orthonormal_basis(drift)
        self.common = _common_part(sample, self.residuals, drift.shape[1])
        self.streams = entity_streams(np.sqrt((orthonormal_basis(self.residuals) ** 2).sum(axis=1)))

        of_levels = coefficients[:, :, :rank] @ vectors[:, :, :k]
        of_changes = np.concatenate([coefficients[:, :, rank : dynamics.shape[1]], further], axis=2)
        self.of_levels, self.of_changes = without_explosions(
            of_levels, of_changes.reshape(n, k, most, k)
        )

    def draw(self, shared: Floats, own: Floats) -> Floats:
        """For signs in each period of the differences: one for all, and a row for each entity."""
        calendar = self.sample.difference_calendar
        each = calendar.gather(np.broadcast_to(shared, calendar.observed.shape))
        shocks = (
            self.common * each[:, None] + (self.residuals - self.common) * own[self.streams, None]
        )
        shocks *= self.gain
        # The fitted drifts are partly chance, and the draw would add as much again.
        departures = less_fit(shocks, self.held) - self.residuals
        regime = np.zeros(each.shape, dtype=np.int64)
        paths = system_paths(departures, self.of_levels[:, None], regime, self.of_changes)
        return (self.values + paths) * self.sample.observed[:, None]


def _common_part(sample: PanelArrays, shocks: Floats, n_shared_columns: int) -> Floats:
    """What factors explain of the shocks; or all, if they leave some dependence."""
    calendar = sample.difference_calendar
    k = shocks.shape[1]
    unit = calendar.spread(orthonormal_basis(shocks).swapaxes(0, 1))
    choice = FactorChoice(most_factors(calendar), "ic2", hurried=True)
    observed = np.tile(calendar.observed, (k, 1))
    factors = extract_factors(unit.reshape(observed.shape), observed, choice).factors
    columns = factor_columns(factors, calendar) * shocks.any(axis=1, keepdims=True)
    own = less_fit(shocks, orthonormal_basis(columns))
    by_variable = calendar.spread(own.swapaxes(0, 1))
    if any(are_correlated(each, n_shared_columns + len(factors)) for each in by_variable):
        return shocks
    return shocks - own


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
    shocks = orthonormal_basis(less_fit(changes, before))
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (len(calendar.periods), _SIGN_SETS))
    for power in range(1, 1 + _HIGHEST_POWER):
        scores = shocks * basis[:, None, before.shape[1] + power - 1]
        scores = calendar.spread(scores.swapaxes(0, 1)).reshape(-1, len(signs))
        by_chance = np.einsum("ts,ts->s", scores.T @ scores @ signs, signs)
        if (scores.sum(axis=1) ** 2).sum() > np.quantile(by_chance, 1 - _LEVEL):
            return powers
    return powers[:, :1]


def _shared(changes: Floats, design: Floats, further: Floats, used: Bools) -> Floats:
    """Each entity's coefficients (N, K, columns) of the ``further`` lags, given its ``design``.

    They are the same for all, in units of the entity's own shocks.
    """
    n, k, _ = changes.shape
    if further.shape[1] == 0:
        return np.zeros((n, k, 0))
    left = less_fit(np.hstack([changes, further]), orthonormal_basis(design))
    nobs = used.sum(axis=1, keepdims=True)
    scale = np.sqrt(sum_of_squares(left[:, :k]) / nobs) + np.finfo(float).tiny
    of_columns = np.tile(scale, further.shape[1] // k)
    y, x = left[:, :k] / scale[:, :, None], left[:, k:] / of_columns[:, :, None]
    inverse = inverses((x @ x.swapaxes(1, 2)).sum(axis=0))
    coefficients = (y @ x.swapaxes(1, 2)).sum(axis=0) @ inverse
    # Periods are the observations, so that dependence between entities does not mislead.
    scores = np.einsum("nkt,njt->tkj", y - coefficients @ x, x) @ inverse
    # Each entity's constant takes about 1 / T from a variable's own lags.
    coefficients += np.tile(np.eye(k), further.shape[1] // k) / nobs.mean()
    is_significant = np.abs(coefficients) > _SIGNIFICANT * np.sqrt((scores**2).sum(axis=0))
    # A pair of variables keeps its lags up to one past the last that is significant.
    by_lag = is_significant.reshape(k, -1, k)
    is_kept = np.logical_or.accumulate(by_lag[:, ::-1], axis=1)[:, ::-1]
    is_kept[:, 1:] |= is_kept[:, :-1].copy()
    coefficients *= is_kept.reshape(k, -1)
    return coefficients * scale[:, :, None] / of_columns[:, None]
