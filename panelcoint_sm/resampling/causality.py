"""Draws of y and x together, in which y may cause x but x does not cause y."""

from collections.abc import Sequence

import numpy as np

from panelcoint_sm._typing import Floats
from panelcoint_sm.kernels.adf import rule_of_thumb
from panelcoint_sm.kernels.persistence import looks_integrated
from panelcoint_sm.kernels.regression import (
    least_squares,
    less_fit,
    orthonormal_basis,
    sum_of_squares,
)
from panelcoint_sm.kernels.shifts import rows, shifted
from panelcoint_sm.kernels.systems import system_paths, without_explosions
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.resampling.signs import ONE_STREAM, random_signs


class NoCausalityNull:
    """Each entity's vector autoregression, without x in the equation of y.

    All shocks of a period get one random sign, which keeps their dependence. A variable that looks
    integrated is given a unit root, since its estimated root is too low. A draw is (1 + K, N, T).
    """

    def __init__(self, sample: PanelArrays, trend: str, order: int) -> None:
        self.sample = sample
        self.values = np.hstack([sample.y[:, None], sample.x])
        n, width, length = self.values.shape
        self.terms = sample.deterministic(trend)[:, :, 1:]
        self.changes = sample.difference(self.values)
        self.levels = (self.values - self.values[:, :, :1])[:, :, :-1]
        order = self._order(order)
        used = rows(np.full(n, order - 1), sample.nobs - 1, length - 1)
        design = self._design(order) * used[:, None]
        self.held = orthonormal_basis(self.terms * used[:, None])
        # The variable of each column after the terms: first the levels, then the lagged changes.
        variable = np.tile(np.arange(width), order)
        is_level = np.arange(width * order) < width
        has_unit_root = self._unit_roots(trend)

        coefficients = np.zeros((n, width, width * order))
        self.replaced = np.zeros(self.changes.shape)
        self.shocks = np.zeros(self.changes.shape)
        for j in range(width):
            change = self.changes[:, j] * used
            allowed = variable == 0 if j == 0 else np.ones(len(variable), dtype=bool)
            if has_unit_root[j] and (j == 0 or not self._follows_levels(design, change, width)):
                allowed &= ~(is_level & has_unit_root[variable])
            keep = np.append(np.ones(self.terms.shape[1], dtype=bool), allowed)
            fit = least_squares(design[:, keep], change)
            coefficients[:, j, allowed] = fit.coefficients[:, self.terms.shape[1] :]
            self.replaced[:, j] = fit.residuals
            if j == 0:  # Any effect of x is not to be part of the shocks.
                fit = least_squares(design, change)
            free = np.maximum(used.sum(axis=1) - fit.identified.sum(axis=1), 1)
            self.shocks[:, j] = fit.residuals * np.sqrt(used.sum(axis=1) / free)[:, None]
        of_changes = coefficients[:, :, width:].reshape(n, width, order - 1, width)
        self.of_levels, self.of_changes = without_explosions(coefficients[:, :, :width], of_changes)

    def __call__(self, rngs: Sequence[np.random.Generator]) -> Floats:
        calendar = self.sample.difference_calendar
        regime = np.zeros(calendar.own.shape, dtype=np.int64)
        draws = []
        for signs in random_signs(rngs, ONE_STREAM, len(calendar.periods)):
            each = calendar.gather(np.broadcast_to(signs, calendar.observed.shape))
            shocks = self.shocks * each[:, None]
            # The fitted drifts are partly chance, and the draw would add as much again.
            departures = less_fit(shocks, self.held) - self.replaced
            paths = system_paths(departures, self.of_levels[:, None], regime, self.of_changes)
            draws.append((self.values + paths).swapaxes(0, 1) * self.sample.observed)
        return np.array(draws)

    def _design(self, order: int) -> Floats:
        lagged = [shifted(self.changes, lag) for lag in range(1, order)]
        return np.hstack([self.terms, self.levels, *lagged])

    def _order(self, order: int) -> int:
        """The test's own, and more for as long as further lags of y matter in the whole panel."""
        nobs = self.sample.nobs
        n, width, length = self.changes.shape
        while order < rule_of_thumb(nobs.min()) and (order + 1) * (width + 1) < nobs.min() / 2:
            used = rows(np.full(n, order), nobs - 1, length)
            further = shifted(self.changes[:, :1], order)
            basis = orthonormal_basis(np.hstack([self._design(order), further]) * used[:, None])
            change = self.changes[:, 0] * used
            parts = np.einsum("npt,nt->np", basis, change)
            left = np.maximum(sum_of_squares(change) - sum_of_squares(parts), np.finfo(float).tiny)
            ratios = parts[:, -1] ** 2 / left * (used.sum(axis=1) - basis.shape[1] - 2)
            if ratios.mean() < 1 + 2 * np.sqrt(2 / n):
                break
            order += 1
        return order

    def _unit_roots(self, trend: str) -> np.ndarray:
        terms = self.sample.deterministic(trend)
        residuals = (least_squares(terms, own).residuals for own in self.values.swapaxes(0, 1))
        return np.array([looks_integrated(own, self.sample.nobs) for own in residuals])

    def _follows_levels(self, design: Floats, change: Floats, width: int) -> bool:
        """Whether the lagged levels explain more of a change than they would of a random walk's."""
        first = self.terms.shape[1]
        without = least_squares(np.delete(design, range(first, first + width), axis=1), change)
        fit = least_squares(design, change)
        left = np.maximum(sum_of_squares(fit.residuals), np.finfo(float).tiny)
        free = np.count_nonzero(design[:, 0], axis=1) - fit.identified.sum(axis=1)
        wald = (sum_of_squares(without.residuals) / left - 1) * free
        by_chance = 2 * (width + first) - 1  # About its mean under Dickey and Fuller's null.
        return bool(np.median(wald) > by_chance * (1.5 + 2 / np.sqrt(len(wald))))
