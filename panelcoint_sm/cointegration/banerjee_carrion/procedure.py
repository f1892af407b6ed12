"""The pooled t-ratio of Banerjee and Carrion-i-Silvestre (2006, section 4), from arrays."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from types import MappingProxyType

import numpy as np

from panelcoint_sm._typing import Floats, Ints, Tail
from panelcoint_sm.cointegration.banerjee_carrion.moments import moments
from panelcoint_sm.cointegration.banerjee_carrion.options import BanerjeeCarrionOptions
from panelcoint_sm.cointegration.differenced.procedure import (
    DifferencedOutcome,
    DifferencedProcedure,
)
from panelcoint_sm.inference.distributions import NORMAL, Distribution, tabulated, tabulated_cdf
from panelcoint_sm.kernels.adf import ADF, adf
from panelcoint_sm.kernels.factors import without_factors
from panelcoint_sm.kernels.filters import cumulated
from panelcoint_sm.kernels.moving_break import differenced_residuals
from panelcoint_sm.resampling.unit_root import UnitRootDGP

# The search for a common break extracts the factors at every date.
_MAX_OPERATIONS = 1e12  # Roughly, of the whole search.
_CHUNK = 100_000  # How many residuals it holds at a time.


class BanerjeeCarrionProcedure(DifferencedProcedure):
    """Equations (16) to (21) of the paper.

    The base class gives the idiosyncratic residuals in differences, (16) and (17). Their T - 1
    cumulated sums e get the ADF regression (18), which has no deterministic terms:

        de[t] = alpha e[t - 1] + sum_{j=1..p} a_j de[t - j] + error.

    With t_i the t-ratio of alpha, whose error variance is the SSR over the number of observations,
    and mean_i and variance_i from `moments`, the statistic (19) is

        t = sum_i (t_i - mean_i) / sqrt(sum_i variance_i).
    """

    options: BanerjeeCarrionOptions
    tails: Mapping[str, Tail] = MappingProxyType({"t": "left"})

    def null(self, outcome: DifferencedOutcome) -> UnitRootDGP:
        if self.options.dates_by_statistic:
            # The test's date is where the errors look most stationary. The draws need an estimate
            # of the true date, which least squares gives.
            dates = super().find_dates(self.sample.difference(self.sample.y))
            outcome = replace(outcome, dates=dates)
        return super().null(outcome)

    def distributions(self, outcome: DifferencedOutcome) -> list[Distribution]:
        options = self.options
        nobs = self.sample.nobs
        if options.dates_by_statistic:
            case = "trend_break" if options.breaks.in_trend else options.trend
            return [tabulated("banerjee_carrion_common_break", case, nobs=int(nobs.mean()))]
        if len(nobs) > 1:
            return [NORMAL]
        t_ratio = tabulated("banerjee_carrion_quantiles", options.trend, nobs=int(nobs[0]))
        mean, variance = self._moments_without_breaks
        return [replace(t_ratio, quantiles=(t_ratio.quantiles - mean) / np.sqrt(variance))]

    def unit_probabilities(self, outcome: DifferencedOutcome) -> Floats:
        # Breaks in trend hardly change the shape of the distribution. So each t-ratio is moved to
        # the mean and variance of the table, which is for no breaks.
        mean, variance = self._moments(outcome.dates)
        table_mean, table_variance = self._moments_without_breaks
        values = table_mean + (outcome.units[:, 0] - mean) * np.sqrt(table_variance / variance)
        table = "banerjee_carrion_quantiles", self.options.trend
        return tabulated_cdf(values, self.sample.nobs, *table)[:, None]

    def unit_root_tests(self, idiosyncratic: Floats) -> tuple[ADF, Floats]:
        """Fit equation (18) to one panel (N, T - 1) of residuals, or to a stack (..., N, T - 1).

        The regression and the t-ratios have a row for each entity of each panel.
        """
        levels = cumulated(idiosyncratic.reshape(-1, idiosyncratic.shape[-1]))
        copies = len(levels) // len(self.sample.y)
        lags = replace(self.lags, order=np.tile(self.lags.order, copies))
        fit = adf(levels, np.tile(self.sample.nobs - 1, copies), lags, constant=False)
        return fit, fit.t_ratio[:, None]

    def _standardised(self, units: Floats, dates: Ints) -> Floats:
        return _pooled_statistic(units[..., 0], self._moments(dates))[..., None]

    def _max_date_sets(self) -> float:
        if not self.options.dates_by_statistic:
            return super()._max_date_sets()
        n, length = self.sample.y.shape
        factor_cost = min(n, length) if self.factors.number else 0
        return _MAX_OPERATIONS / length / (50 + factor_cost)

    def find_dates(self, dy: Floats) -> Ints:
        """With ``dates_by_statistic`` the date minimises the pooled statistic: (20) and (21)."""
        if not self.options.dates_by_statistic:
            return super().find_dates(dy)
        calendar = self.sample.difference_calendar
        candidates, candidate_moments = self._candidates
        t_ratios = np.empty(candidates.shape)
        size = max(1, _CHUNK // dy.size)
        with np.errstate(divide="ignore", invalid="ignore"):
            for first in range(0, len(candidates), size):
                residuals = differenced_residuals(self.design, dy, candidates[first:][:size])
                by_period = calendar.spread(residuals)
                idiosyncratic = without_factors(by_period, calendar.observed, self.factors)
                _, units = self.unit_root_tests(calendar.gather(idiosyncratic))
                t_ratios[first:][:size] = units.reshape(len(residuals), -1)
            # A date with an exact fit gives NaN and is chosen, so that the entity is reported.
            return candidates[_pooled_statistic(t_ratios, candidate_moments).argmin()][:, None]

    @cached_property
    def _candidates(self) -> tuple[Ints, Floats]:
        """The D admissible common dates as each entity counts them (D, N), and their `_moments`."""
        assert self.search is not None
        dates = self.search.own_dates[:, self.search.allowed].T
        return dates, self._moments(dates[:, :, None])

    @cached_property
    def _moments_without_breaks(self) -> Floats:
        return moments(self.options.trend, self.sample.nobs, self.known_dates[:, :0])

    def _moments(self, dates: Ints) -> Floats:
        """Return the t-ratios' mean and variance (2, ..., N). Only breaks in trend affect them."""
        if self.options.breaks.in_trend:
            return moments(self.options.trend, self.sample.nobs, dates)
        return self._moments_without_breaks


def _pooled_statistic(t_ratios: Floats, unit_moments: Floats) -> Floats:
    """Compute equation (19) from t-ratios (..., N) and their means and variances (2, ..., N)."""
    mean, variance = unit_moments.sum(axis=-1)
    return (t_ratios.sum(axis=-1) - mean) / np.sqrt(variance)
