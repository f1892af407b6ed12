"""Draws of y and x together, in which y may cause x but x does not cause y."""

from dataclasses import replace

import numpy as np

from panelcoint_sm._typing import Floats
from panelcoint_sm.kernels.adf import rule_of_thumb
from panelcoint_sm.kernels.persistence import looks_integrated
from panelcoint_sm.kernels.regression import least_squares
from panelcoint_sm.kernels.shifts import rows, shifted
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.resampling.signs import Generators, for_each_entity, period_signs
from panelcoint_sm.resampling.vecm import Relations, fit_vecm, further_lag_matters


class NoCausalityDGP:
    """Draws from each entity's VAR of z = (y, x), with no x in the equation of y.

    The VAR has the deterministic terms of ``trend`` and at least ``order`` lags in levels.

    All shocks of a period get one random sign, which keeps their dependence. A variable that looks
    integrated is given a unit root, since its estimated root is too low.
    """

    def __init__(self, sample: PanelArrays, trend: str, order: int) -> None:
        self.sample = sample
        self.z = np.hstack([sample.y[:, None], sample.x])
        n, n_vars, length = self.z.shape
        terms = sample.deterministic(trend)
        self.terms = terms[:, :, 1:]
        self.dz = sample.difference(self.z)
        self.lagged_z = (self.z - self.z[:, :, :1])[:, :, :-1]
        order = self._select_order(order)
        used = rows(np.full(n, order - 1), sample.nobs - 1, length - 1)

        # The variable of each coefficient: first the levels, then the lagged differences.
        variable = np.tile(np.arange(n_vars), order)
        detrended = (least_squares(terms, each).residuals for each in self.z.swapaxes(0, 1))
        has_unit_root = np.array([looks_integrated(each, sample.nobs) for each in detrended])
        is_i1_level = (np.arange(n_vars * order) < n_vars) & has_unit_root[variable]
        imposed = np.full((n, n_vars, n_vars * order), np.nan)
        imposed[:, 0, variable > 0] = 0
        imposed[:, has_unit_root[:, None] & is_i1_level] = 0

        relations = Relations.without_breaks(self.lagged_z, np.tile(np.eye(n_vars), (n, 1, 1)))
        data = self.dz, relations, self._lagged_dz(order), self.terms, used
        restricted = fit_vecm(*data, imposed)
        unrestricted = fit_vecm(*data, np.full(imposed.shape, np.nan))
        # The shocks of y are the unrestricted ones, which do not contain any effect of x.
        shocks = np.hstack([unrestricted.shocks[:, :1], restricted.shocks[:, 1:]])
        self.model = replace(restricted, shocks=shocks)

    def __call__(self, rngs: Generators) -> Floats:
        """Draw y and then the regressors from each generator: (draws, 1 + K, N, T)."""
        calendar = self.sample.difference_calendar
        all_signs = for_each_entity(period_signs(rngs, calendar), calendar)
        paths = [self.model.simulate(self.model.shocks * signs[:, None]) for signs in all_signs]
        return (self.z + np.array(paths)).swapaxes(1, 2) * self.sample.observed

    def _lagged_dz(self, order: int) -> Floats:
        return np.hstack([self.dz[:, :0], *(shifted(self.dz, lag) for lag in range(1, order))])

    def _select_order(self, order: int) -> int:
        """Raise the test's ``order`` for as long as a further lag of y is significant."""
        nobs = self.sample.nobs
        n, n_vars, length = self.dz.shape
        dy = self.dz[:, :1]
        while order < rule_of_thumb(nobs.min()) and (order + 1) * (n_vars + 1) < nobs.min() / 2:
            used = rows(np.full(n, order), nobs - 1, length)[:, None]
            dy_lag = shifted(dy, order) * used
            others = np.hstack([self.terms, self.lagged_z, self._lagged_dz(order)]) * used
            if not further_lag_matters(dy * used, others, dy_lag, nobs - 1 - order):
                break
            order += 1
        return order
