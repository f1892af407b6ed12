"""Westerlund's error-correction regressions and their statistics, as a function of arrays."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from panelcoint_sm._typing import Floats, Ints, Tail
from panelcoint_sm.base.screening import fitted_exactly
from panelcoint_sm.cointegration.levels import LevelRegression, untabulated
from panelcoint_sm.cointegration.westerlund_ecm.conventions import Westerlund, Xtwest
from panelcoint_sm.cointegration.westerlund_ecm.options import ECMOptions
from panelcoint_sm.cointegration.westerlund_ecm.statistics import (
    Adjustment,
    group_alpha,
    group_t,
    panel_alpha,
    panel_t,
)
from panelcoint_sm.inference.distributions import NORMAL, Distribution, table_rows
from panelcoint_sm.inference.procedure import Outcome, Procedure
from panelcoint_sm.kernels.regression import fit_with_information, sum_of_squares
from panelcoint_sm.kernels.shifts import rows, shifted, shifts
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.resampling import tuning
from panelcoint_sm.resampling.unit_root import UnitRootDGP

_MOST_TABULATED = 6


class ErrorCorrection(NamedTuple):
    """Each entity's regression.

    ``levels`` are the coefficients of the terms and of x. ``remainder`` is the residual with the
    part of the changes in x put back.
    """

    alpha: Floats
    information: Floats
    residuals: Floats
    levels: Floats
    remainder: Floats
    lags: Ints
    leads: Ints


@dataclass(frozen=True)
class ECMOutcome(Outcome):
    fit: ErrorCorrection


class ECMProcedure(Procedure[ECMOutcome]):
    tails: Mapping[str, Tail] = MappingProxyType(dict.fromkeys(["Gt", "Ga", "Pt", "Pa"], "left"))

    def __init__(self, options: ECMOptions, arrays: PanelArrays) -> None:
        self.options = options
        self.regression = LevelRegression(arrays, options.trend, time_effects=options.time_effects)
        sample = self.sample = self.regression.sample
        self.steps_of_x = sample.difference(sample.x)
        self.fixed_steps = None  # Their leads and lags, if there is no order to choose.
        if len(options.lag_range) == len(options.lead_range) == 1:
            ones = np.ones_like(sample.nobs)
            first, last = -options.lead_range[0] * ones, options.lag_range[0] * ones
            self.fixed_steps = shifts(self.steps_of_x, first, last)
        self.convention = (Westerlund if options.westerlund else Xtwest)(options, sample)
        self.untabulated = untabulated(sample.x.shape[1], _MOST_TABULATED)
        if options.average_lags is not None:
            self.untabulated = "The published moments are for a regression without means"

    def run(self, y: Floats) -> ECMOutcome:
        y = self.regression.centred(y)
        change = self.sample.difference(y)
        with np.errstate(divide="ignore", invalid="ignore"):
            fit = self._fit(y, change, *self._orders(y, change))
            each = self._adjustment(fit, change)
            size = self.convention.size(fit.lags, fit.leads)
            units = np.column_stack([group_t(each, size), group_alpha(each, size)])

            # For the panel statistics every entity has the mean orders, rounded down.
            lags = np.full(len(y), int(fit.lags.mean()))
            leads = np.full(len(y), int(fit.leads.mean()))
            alike = each
            if (fit.lags != lags).any() or (fit.leads != leads).any():
                alike = self._adjustment(self._fit(y, change, lags, leads), change)
            mean_size = self.convention.size(lags, leads).mean()
            pooled = [panel_t(alike, mean_size), panel_alpha(alike, mean_size)]
        values = np.append(units.mean(axis=0), pooled)

        exact = fitted_exactly(change, change, change, fit.residuals) | (fit.information == 0)
        exact |= ~np.isfinite(units).all(axis=1)
        return ECMOutcome(values, self._standardised(values), units, exact, fit)

    def null(self, outcome: ECMOutcome) -> UnitRootDGP:
        changes = self.regression.changes
        if self.options.average_lags is not None:
            return UnitRootDGP(self.sample, changes, time_effects=False, n_removed=1)
        return self.regression.null(tuning.UNCORRECTED_FACTOR_AR)

    def distributions(self, outcome: ECMOutcome) -> list[Distribution]:
        return [NORMAL] * len(self.tails)

    def unit_probabilities(self, outcome: ECMOutcome) -> Floats:
        mean, variance = self._moments()[:, :2]
        return NORMAL.cdf((outcome.units - mean) / np.sqrt(variance))

    def _moments(self) -> Floats:
        """The means and the variances of the four statistics."""
        key = self.options.trend, self.convention.moments_key
        return table_rows("westerlund_ecm_moments", *key)[:, 1:].T

    def _standardised(self, values: Floats) -> Floats:
        if self.untabulated:
            return values
        n = len(self.sample.y)
        mean, variance = self._moments()
        scale = np.sqrt([n, n, 1, n])  # Pt grows with the root of N as it is.
        return (values * scale - np.sqrt(n) * mean) / np.sqrt(variance)

    def _adjustment(self, fit: ErrorCorrection, change: Floats) -> Adjustment:
        lag_sum = self.convention.lag_sum(change, fit.remainder, fit.lags, fit.leads)
        return Adjustment(fit.alpha, fit.information, sum_of_squares(fit.residuals), lag_sum)

    def _fit(self, y: Floats, change: Floats, lags: Ints, leads: Ints) -> ErrorCorrection:
        levels = self.regression.columns[:, :, :-1]
        others = [levels, shifts(change[:, None], np.ones_like(lags), lags)]
        if self.options.average_lags is not None:
            others.append(self._means(y, self.options.average_lags))
        steps = (
            shifts(self.steps_of_x, -leads, lags) if self.fixed_steps is None else self.fixed_steps
        )
        design = np.concatenate([*others, steps, y[:, None, :-1]], axis=1)
        used = rows(self.options.lost(lags), self.sample.nobs - 1 - leads, change.shape[1])
        fit, information = fit_with_information(design * used.astype(float)[:, None], change * used)

        alpha = fit.coefficients[:, -1]
        of_levels = fit.coefficients[:, : levels.shape[1]]
        without_steps = fit.coefficients.copy()
        without_steps[:, -1 - steps.shape[1] : -1] = 0
        remainder = change - (without_steps[:, None] @ design)[:, 0]
        return ErrorCorrection(alpha, information, fit.residuals, of_levels, remainder, lags, leads)

    def _means(self, y: Floats, lags: int) -> Floats:
        """The cross-section means of y and x: their lagged levels, changes and lagged changes."""
        means = self.sample.mean_level(np.hstack([y[:, None], self.sample.x]))
        changes = self.sample.difference(means)
        return np.hstack([means[:, :, :-1], *(shifted(changes, lag) for lag in range(lags + 1))])

    def _orders(self, y: Floats, change: Floats) -> tuple[Ints, Ints]:
        """Each entity's lags and leads. In a tie the larger ones win."""
        n = len(y)
        orders = list(product(self.options.lag_range[::-1], self.options.lead_range[::-1]))
        best = np.zeros(n, dtype=np.int64)
        if len(orders) > 1:
            criteria = []
            for lags, leads in orders:
                fit = self._fit(y, change, np.full(n, lags), np.full(n, leads))
                ssr = sum_of_squares(fit.residuals)
                criteria.append(self.convention.criterion(ssr, lags, leads))
            best = np.argmin(criteria, axis=0)
        all_lags, all_leads = np.array(orders).T
        return all_lags[best], all_leads[best]
