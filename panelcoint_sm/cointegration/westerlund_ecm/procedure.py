"""Westerlund's error-correction regressions and their statistics, as a function of arrays."""

from dataclasses import dataclass
from itertools import product
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from panelcoint_sm._typing import Floats, Ints
from panelcoint_sm.base.screening import fitted_exactly
from panelcoint_sm.cointegration.levels import LevelRegression, untabulated
from panelcoint_sm.cointegration.westerlund_ecm.conventions import Xtwest, XtwestWesterlund
from panelcoint_sm.cointegration.westerlund_ecm.options import ECMOptions
from panelcoint_sm.cointegration.westerlund_ecm.statistics import (
    WesterlundAdjustment,
    group_alpha,
    group_t,
    panel_alpha,
    panel_t,
)
from panelcoint_sm.inference.distributions import NORMAL, table_rows
from panelcoint_sm.inference.procedure import Outcome, Procedure
from panelcoint_sm.kernels.regression import fit_with_information, sum_of_squares
from panelcoint_sm.kernels.shifts import rows, shifted, shifts
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.resampling import tuning
from panelcoint_sm.resampling.unit_root import UnitRootDGP


class WesterlundRegression(NamedTuple):
    """Each entity's error-correction regression.

    Attributes
    ----------
    alpha, information : (N,) arrays
        The coefficient of y_{t-1}, and its regressor's sum of squares given the other regressors.
    residuals : (N, T - 1) array
    level_coefficients : (N, P) array
        The coefficients of the deterministic terms, and then lambda, those of x_{t-1}.
    composite_error : (N, T - 1) array
        u_t = sum_j dx_{t-j}' gamma_j + e_t, which is dy minus the fit of all other regressors.
    lags, leads : (N,) arrays
        The orders p and q.
    """

    alpha: Floats
    information: Floats
    residuals: Floats
    level_coefficients: Floats
    composite_error: Floats
    lags: Ints
    leads: Ints


@dataclass(frozen=True)
class ECMOutcome(Outcome):
    """The statistics and their regressions. ``units`` (N, 2) has the terms of Gt and of Ga."""

    fit: WesterlundRegression


class ECMProcedure(Procedure[ECMOutcome]):
    """Westerlund's (2007) four statistics.

    They come from each entity's least-squares regression::

        dy_t = d_t' delta + alpha y_{t-1} + x_{t-1}' lambda + sum_{j=1..p} a_j dy_{t-j}
               + sum_{j=-q..p} dx_{t-j}' gamma_j + e_t

    With ``average_lags`` it also has cross-section means. For Pt and Pa every entity is fitted
    again, with the average of the chosen p and q, rounded down. The module `statistics` has the
    formulas, and `conventions` defines their T, their alpha_i(1) and the AIC.
    """

    tails = MappingProxyType(dict.fromkeys(["Gt", "Ga", "Pt", "Pa"], "left"))

    def __init__(self, options: ECMOptions, arrays: PanelArrays) -> None:
        self.options = options
        self.regression = LevelRegression(arrays, options.trend, time_effects=options.time_effects)
        sample = self.sample = self.regression.sample
        self.dx = sample.difference(sample.x)
        self.fixed_dx_terms = None  # The leads and lags of dx, if there is no order to choose.
        if len(options.lag_range) == len(options.lead_range) == 1:
            ones = np.ones_like(sample.nobs)
            first, last = -options.lead_range[0] * ones, options.lag_range[0] * ones
            self.fixed_dx_terms = shifts(self.dx, first, last)
        self.convention = (XtwestWesterlund if options.westerlund else Xtwest)(options, sample)
        self.untabulated = untabulated(sample.x.shape[1], max_regressors=6)
        if options.average_lags is not None:
            self.untabulated = "The published moments are for a regression without means"

    def run(self, y: Floats) -> ECMOutcome:
        y = self.regression.centred(y)
        dy = self.sample.difference(y)
        with np.errstate(divide="ignore", invalid="ignore"):
            fit = self._fit(y, dy, *self._orders(y, dy))
            adjustment = self._adjustment(fit, dy)
            effective_nobs = self.convention.effective_nobs(fit.lags, fit.leads)
            units = np.column_stack(
                [group_t(adjustment, effective_nobs), group_alpha(adjustment, effective_nobs)]
            )

            lags = np.full(len(y), int(fit.lags.mean()))
            leads = np.full(len(y), int(fit.leads.mean()))
            at_mean_orders = adjustment
            if (fit.lags != lags).any() or (fit.leads != leads).any():
                at_mean_orders = self._adjustment(self._fit(y, dy, lags, leads), dy)
            mean_nobs = self.convention.effective_nobs(lags, leads).mean()
            pooled = [panel_t(at_mean_orders, mean_nobs), panel_alpha(at_mean_orders, mean_nobs)]
        values = np.append(units.mean(axis=0), pooled)

        exact = fitted_exactly(dy, dy, dy, fit.residuals) | (fit.information == 0)
        exact |= ~np.isfinite(units).all(axis=1)
        return ECMOutcome(values, self._standardised(values), units, exact, fit)

    def null(self, outcome: ECMOutcome) -> UnitRootDGP:
        if self.options.average_lags is not None:
            return UnitRootDGP(self.sample, self.regression.changes, n_removed=1)
        return self.regression.null(tuning.UNCORRECTED_FACTOR_AR)

    def unit_probabilities(self, outcome: ECMOutcome) -> Floats:
        mean, variance = self._moments()[:, :2]
        return NORMAL.cdf((outcome.units - mean) / np.sqrt(variance))

    def _moments(self) -> Floats:
        """Return the published means and variances (2, 4) of the four statistics."""
        key = self.options.trend, self.convention.moments_key
        return table_rows("westerlund_ecm_moments", *key)[:, 1:].T

    def _standardised(self, values: Floats) -> Floats:
        """Return sqrt(N) (value - mean) / sd, or for Pt (value - sqrt(N) mean) / sd.

        Where no moments are published, the values are returned as they are.
        """
        if self.untabulated:
            return values
        n = len(self.sample.y)
        mean, variance = self._moments()
        scale = np.sqrt([n, n, 1, n])  # Pt is already of the order of sqrt(N).
        return (values * scale - np.sqrt(n) * mean) / np.sqrt(variance)

    def _adjustment(self, fit: WesterlundRegression, dy: Floats) -> WesterlundAdjustment:
        alpha_at_one = self.convention.alpha_at_one(dy, fit.composite_error, fit.lags, fit.leads)
        return WesterlundAdjustment(
            fit.alpha, fit.information, sum_of_squares(fit.residuals), alpha_at_one
        )

    def _fit(self, y: Floats, dy: Floats, lags: Ints, leads: Ints) -> WesterlundRegression:
        """Fit the regressions of ``dy`` (N, T - 1), with each entity's ``lags`` and ``leads``."""
        levels = self.regression.columns[:, :, :-1]
        others = [levels, shifts(dy[:, None], np.ones_like(lags), lags)]
        if self.options.average_lags is not None:
            others.append(self._means(y, self.options.average_lags))
        dx_terms = self.fixed_dx_terms
        if dx_terms is None:
            dx_terms = shifts(self.dx, -leads, lags)
        design = np.concatenate([*others, dx_terms, y[:, None, :-1]], axis=1)
        used = rows(self.options.lost(lags), self.sample.nobs - 1 - leads, dy.shape[1])
        fit, information = fit_with_information(design * used.astype(float)[:, None], dy * used)

        alpha = fit.coefficients[:, -1]
        level_coefficients = fit.coefficients[:, : levels.shape[1]]
        without_dx = fit.coefficients.copy()
        without_dx[:, -1 - dx_terms.shape[1] : -1] = 0
        composite_error = dy - (without_dx[:, None] @ design)[:, 0]
        return WesterlundRegression(
            alpha, information, fit.residuals, level_coefficients, composite_error, lags, leads
        )

    def _means(self, y: Floats, lags: int) -> Floats:
        """Return the regressors (N, C, T - 1) made of the cross-section means of y and x.

        They are the means' lagged levels, their differences, and ``lags`` lags of those.
        """
        means = self.sample.mean_level(np.hstack([y[:, None], self.sample.x]))
        dmeans = self.sample.difference(means)
        return np.hstack([means[:, :, :-1], *(shifted(dmeans, lag) for lag in range(lags + 1))])

    def _orders(self, y: Floats, dy: Floats) -> tuple[Ints, Ints]:
        """Choose each entity's lags (N,) and leads (N,) by AIC. In a tie the larger ones win."""
        ones = np.ones(len(y), dtype=np.int64)
        orders = np.array(list(product(self.options.lag_range, self.options.lead_range)))[::-1]
        if len(orders) == 1:
            return orders[0, 0] * ones, orders[0, 1] * ones
        criteria = []
        for lags, leads in orders:
            ssr = sum_of_squares(self._fit(y, dy, lags * ones, leads * ones).residuals)
            criteria.append(self.convention.criterion(ssr, lags, leads))
        best = np.argmin(criteria, axis=0)
        return orders[best, 0], orders[best, 1]
