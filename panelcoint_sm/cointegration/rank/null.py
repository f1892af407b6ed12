"""Draws of all the variables, in which every entity has a given number of relations."""

import numpy as np

from panelcoint_sm._typing import Bools, Floats, Ints
from panelcoint_sm.cointegration.rank.johansen import johansen
from panelcoint_sm.kernels.adf import rule_of_thumb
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

_SIGNIFICANT = 2.5  # In standard errors, for a coefficient of the further lags.


class RankNull:
    """Each entity's error-correction model of this ``rank``, for ``values`` (N, K, T).

    The test's own ``lags`` are seldom enough for real data, and an entity has no room for more.
    So further lags have the coefficients that the panel shares, where those are significant. All
    shocks of a period get one random sign, which keeps their dependence.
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
        design = np.hstack([used, gaps, lagged[:, : own_lags * k]])
        further = _shared(changes * used, design, lagged[:, own_lags * k :], used[:, 0])
        rest = changes * used - further @ lagged[:, own_lags * k :]
        fits = [least_squares(design, own) for own in rest.swapaxes(0, 1)]
        coefficients = np.stack([fit.coefficients for fit in fits], axis=1)
        self.residuals = np.stack([fit.residuals for fit in fits], axis=1)
        nobs = used.sum(axis=2, keepdims=True)
        self.gain = np.sqrt(nobs / np.maximum(nobs - design.shape[1], 1))
        self.held = orthonormal_basis(design[:, :1])

        of_levels = coefficients[:, :, 1 : 1 + rank] @ vectors[:, :, :k]
        of_changes = np.concatenate([coefficients[:, :, 1 + rank :], further], axis=2)
        self.of_levels, self.of_changes = without_explosions(
            of_levels, of_changes.reshape(n, k, most, k)
        )

    def draw(self, signs: Floats) -> Floats:
        """For one sign in each period of the differences."""
        calendar = self.sample.difference_calendar
        each = calendar.gather(np.broadcast_to(signs, calendar.observed.shape))
        shocks = self.residuals * self.gain * each[:, None]
        # The fitted drifts are partly chance, and the draw would add as much again.
        departures = less_fit(shocks, self.held) - self.residuals
        regime = np.zeros(each.shape, dtype=np.int64)
        paths = system_paths(departures, self.of_levels[:, None], regime, self.of_changes)
        return (self.values + paths) * self.sample.observed[:, None]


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
