"""The pooled t-ratio of section 4 as a function of arrays."""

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

_MOST_STEPS = 1e12  # Of the search for a common break, which extracts the factors at every date.
_CHUNK = 100_000  # How many residuals that search holds at a time.


class BanerjeeCarrionProcedure(DifferencedProcedure):
    """Equations (16) to (21)."""

    options: BanerjeeCarrionOptions
    tails: Mapping[str, Tail] = MappingProxyType({"t": "left"})

    def null(self, outcome: DifferencedOutcome) -> UnitRootDGP:
        if self.search is not None and self.options.dates_by_statistic:
            # The test's date is where the errors look most stationary. The draws need the true one.
            dates = self.search.minimise(self.design, self.sample.difference(self.sample.y))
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
        own = tabulated("banerjee_carrion_quantiles", options.trend, nobs=int(nobs[0]))
        mean, variance = self._unbroken_moments
        return [replace(own, quantiles=(own.quantiles - mean) / np.sqrt(variance))]

    def unit_probabilities(self, outcome: DifferencedOutcome) -> Floats:
        # Breaks in trend move the distribution, but hardly change its shape.
        mean, variance = self._moments(outcome.dates)
        centre, spread = self._unbroken_moments
        values = centre + (outcome.units[:, 0] - mean) * np.sqrt(spread / variance)
        table = "banerjee_carrion_quantiles", self.options.trend
        return tabulated_cdf(values, self.sample.nobs, *table)[:, None]

    def test_errors(self, errors: Floats) -> tuple[ADF, Floats]:
        fit = self._regressions(errors)
        return fit, fit.t_ratio[:, None]

    def _standardised(self, units: Floats, dates: Ints) -> Floats:
        return _standardised(units[..., 0], self._moments(dates))[..., None]

    def _regressions(self, errors: Floats) -> ADF:
        """Equation (18) for one panel or a stack of them, on T - 1 cumulated values."""
        series = cumulated(errors.reshape(-1, errors.shape[-1]))
        copies = len(series) // len(self.sample.y)
        lags = replace(self.lags, order=np.tile(self.lags.order, copies))
        return adf(series, np.tile(self.sample.nobs - 1, copies), lags, constant=False)

    def _most_sets(self) -> float:
        if not self.options.dates_by_statistic:
            return super()._most_sets()
        n, length = self.sample.y.shape
        for_factors = min(n, length) if self.factors.number else 0
        return _MOST_STEPS / length / (50 + for_factors)

    def find_dates(self, changes: Floats) -> Ints:
        """A common date minimises the standardised statistic: equations (20) and (21)."""
        if self.search is None or not self.options.dates_by_statistic:
            return super().find_dates(changes)
        calendar = self.sample.difference_calendar
        (candidates, moments) = self._candidates
        ratios = np.empty(candidates.shape)
        step = max(1, _CHUNK // changes.size)
        with np.errstate(divide="ignore", invalid="ignore"):
            for first in range(0, len(candidates), step):
                residuals = differenced_residuals(self.design, changes, candidates[first:][:step])
                own = without_factors(calendar.spread(residuals), calendar.observed, self.factors)
                fit = self._regressions(calendar.gather(own))
                ratios[first:][:step] = fit.t_ratio.reshape(len(own), -1)
            # A date with an exact fit gives NaN and is chosen, so that the entity is reported.
            return candidates[_standardised(ratios, moments).argmin()][:, None]

    @cached_property
    def _candidates(self) -> tuple[Ints, Floats]:
        """Each entity's own position of every common date, and its moments there."""
        assert self.search is not None
        dates = self.search.own_dates[:, self.search.allowed].T
        return dates, self._moments(dates[:, :, None])

    @cached_property
    def _unbroken_moments(self) -> Floats:
        return moments(self.options.trend, self.sample.nobs, self.known_dates[:, :0])

    def _moments(self, dates: Ints) -> Floats:
        if self.options.breaks.in_trend:
            return moments(self.options.trend, self.sample.nobs, dates)
        return self._unbroken_moments


def _standardised(ratios: Floats, moments: Floats) -> Floats:
    """Equation (19), over the last axis."""
    mean, variance = moments.sum(axis=-1)
    return (ratios.sum(axis=-1) - mean) / np.sqrt(variance)
