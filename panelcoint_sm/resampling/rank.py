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

_MAX_POWER, _N_SIGN_DRAWS = 2, 500


class RankDGP:
    """Draws of K variables from each entity's error-correction model with ``rank`` relations.

    The model is fitted to the levels ``values`` (N, K, T), with Johansen's vectors for the test's
    ``lags`` (N,) and ``trend``. Those lags are seldom enough for real data, and an entity has no
    room for more. So further lags have coefficients that the panel shares.
    """

    def __init__(
        self, sample: PanelArrays, values: Floats, lags: Ints, trend: str, rank: int
    ) -> None:
        self.sample = sample
        self.values = values
        n, k, length = values.shape
        n_lags = max(int(np.median(lags)), 1)
        shortest = sample.nobs.min()
        max_lags = max(n_lags, min(int(rule_of_thumb(shortest)) + 1, shortest // 6))
        used = rows(np.full(n, n_lags), sample.nobs - 1, length - 1)
        mask = used[:, None]
        dz = sample.difference(values)
        constant = sample.observed[:, None, 1:].astype(float)
        # Before the sample a difference is taken to be at its mean, which a free constant absorbs.
        centred = dz if trend == "rc" else partial_out(dz, orthonormal_basis(constant))
        lagged = np.hstack([shifted(centred, lag) for lag in range(1, max_lags + 1)]) * mask
        dz = dz * mask

        vectors = johansen(values, sample.nobs, lags, trend).vectors(rank)
        equilibrium_errors = vectors @ lagged_levels(values, trend) * mask
        dynamics = np.hstack([equilibrium_errors, lagged[:, : n_lags * k]])
        drift = constant[:, :0] if trend == "rc" else _drift_terms(sample, dz, dynamics, mask)
        further = _pooled_lags(dz, np.hstack([dynamics, drift]), lagged[:, n_lags * k :], used)
        imposed = np.dstack([np.full((n, k, dynamics.shape[1]), np.nan), further])
        relations = Relations.without_breaks(equilibrium_errors, vectors[:, :, :k])
        self.model = fit_vecm(dz, relations, lagged, drift, used, imposed)

    def draw(self, signs: Floats) -> Floats:
        """Return the variables (N, K, T) when the shocks are multiplied by ``signs`` (N, T - 1)."""
        paths = self.model.simulate(self.model.shocks * signs[:, None])
        return (self.values + paths) * self.sample.observed[:, None]


def _drift_terms(sample: PanelArrays, dz: Floats, dynamics: Floats, used: Bools) -> Floats:
    """Return the drift's terms (N, P, T - 1): a constant, and t and t^2 if either is significant.

    Growth that slows looks like mean reversion to the test, so the draws must have it too. Whether
    a power explains more than chance is judged by random signs, as in the draws.
    """
    calendar = sample.difference_calendar
    time = np.arange(dz.shape[2]) / sample.nobs[:, None, None]
    powers = np.hstack([used * time**power for power in range(1 + _MAX_POWER)])
    basis = orthonormal_basis(np.hstack([dynamics, powers]))
    null_basis = basis[:, :-_MAX_POWER]
    # Uncorrelated and of unit length, so that no variable's place or unit matters.
    shocks = orthonormal_basis(partial_out(dz, null_basis))
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (len(calendar.periods), _N_SIGN_DRAWS))
    for power in range(1, 1 + _MAX_POWER):
        scores = shocks * basis[:, None, null_basis.shape[1] + power - 1]
        scores = calendar.spread(scores.swapaxes(0, 1)).reshape(-1, len(signs))
        null_draws = np.einsum("ts,ts->s", scores.T @ scores @ signs, signs)
        if (scores.sum(axis=1) ** 2).sum() > np.quantile(null_draws, 1 - tuning.RANK_DRIFT_LEVEL):
            return powers
    return powers[:, :1]


def _pooled_lags(dz: Floats, design: Floats, further: Floats, used: Bools) -> Floats:
    """Return the coefficients (N, K, columns) of the ``further`` lags, given each ``design``.

    They are the same for all entities, in units of each entity's residual standard deviations.
    """
    n, k, _ = dz.shape
    if further.shape[1] == 0:
        return np.zeros((n, k, 0))
    residuals = partial_out(np.hstack([dz, further]), orthonormal_basis(design))
    nobs = used.sum(axis=1, keepdims=True)
    scale = np.sqrt(sum_of_squares(residuals[:, :k]) / nobs) + np.finfo(float).tiny
    column_scale = np.tile(scale, further.shape[1] // k)
    y, x = residuals[:, :k] / scale[:, :, None], residuals[:, k:] / column_scale[:, :, None]
    inverse = inverses((x @ x.swapaxes(1, 2)).sum(axis=0))
    coefficients = (y @ x.swapaxes(1, 2)).sum(axis=0) @ inverse
    # The entities' constants bias the coefficients of a variable's own lags by about -1 / T.
    coefficients += np.tile(np.eye(k), further.shape[1] // k) / nobs.mean()
    return coefficients * scale[:, :, None] / column_scale[:, None]
