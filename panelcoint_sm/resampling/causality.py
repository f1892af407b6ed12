"""Draws of y and x together, in which y may cause x but x does not cause y."""

from dataclasses import replace

import numpy as np

from panelcoint_sm._typing import Bools, Floats
from panelcoint_sm.kernels.adf import rule_of_thumb
from panelcoint_sm.kernels.persistence import looks_integrated
from panelcoint_sm.kernels.regression import least_squares
from panelcoint_sm.kernels.shifts import rows, shifted
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.resampling.signs import Generators, for_each_entity, period_signs
from panelcoint_sm.resampling.vecm import Relations, fit_vecm, further_lag_matters


class NoCausalityDGP:
    """Each entity's vector autoregression of at least this ``order``, without x in y's equation.

    All shocks of a period get one random sign, which keeps their dependence. A variable that looks
    integrated is given a unit root, since its estimated root is too low.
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

        # The variable of each coefficient: first the levels, then the lagged changes.
        variable = np.tile(np.arange(width), order)
        has_unit_root = self._unit_roots(trend)
        is_integrated_level = (np.arange(width * order) < width) & has_unit_root[variable]
        imposed = np.full((n, width, width * order), np.nan)
        imposed[:, 0, variable > 0] = 0
        imposed[:, has_unit_root[:, None] & is_integrated_level] = 0

        relations = Relations.without_breaks(self.levels, np.tile(np.eye(width), (n, 1, 1)))
        parts = self.changes, relations, self._lagged(order), self.terms, used
        self.model = fit_vecm(*parts, imposed)
        # Any effect of x is not to be part of the shocks of y.
        shocks = self.model.shocks.copy()
        shocks[:, 0] = fit_vecm(*parts, np.full(imposed.shape, np.nan)).shocks[:, 0]
        self.model = replace(self.model, shocks=shocks)

    def __call__(self, rngs: Generators) -> Floats:
        """For each generator y and then the regressors: (draws, 1 + K, N, T)."""
        calendar = self.sample.difference_calendar
        all_signs = for_each_entity(period_signs(rngs, calendar), calendar)
        paths = [self.model.simulate(self.model.shocks * signs[:, None]) for signs in all_signs]
        return (self.values + np.array(paths)).swapaxes(1, 2) * self.sample.observed

    def _lagged(self, order: int) -> Floats:
        lags = [shifted(self.changes, lag) for lag in range(1, order)]
        return np.hstack([self.changes[:, :0], *lags])

    def _order(self, order: int) -> int:
        """The test's own, and more for as long as further lags of y matter in the whole panel."""
        nobs = self.sample.nobs
        n, width, length = self.changes.shape
        while order < rule_of_thumb(nobs.min()) and (order + 1) * (width + 1) < nobs.min() / 2:
            used = rows(np.full(n, order), nobs - 1, length)[:, None]
            dy = self.changes[:, :1]
            others = np.hstack([self.terms, self.levels, self._lagged(order)]) * used
            if not further_lag_matters(
                dy * used, others, shifted(dy, order) * used, nobs - 1 - order
            ):
                break
            order += 1
        return order

    def _unit_roots(self, trend: str) -> Bools:
        terms = self.sample.deterministic(trend)
        residuals = (least_squares(terms, z).residuals for z in self.values.swapaxes(0, 1))
        return np.array([looks_integrated(each, self.sample.nobs) for each in residuals])
