"""Bai and Carrion-i-Silvestre's pooled MSB test, with breaks and common factors."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from types import MappingProxyType
from typing import Annotated, Literal

import numpy as np

from panelcoint_sm._typing import Floats, Ints, Tail
from panelcoint_sm.base.options import common as option
from panelcoint_sm.base.options.breaks import BreakOptions
from panelcoint_sm.base.options.declaration import declared, options_of
from panelcoint_sm.base.options.factors import FactorOptions
from panelcoint_sm.base.results.details import FitDetails
from panelcoint_sm.base.screening import fitted_exactly
from panelcoint_sm.inference.distributions import inverse_gaussian_cdf
from panelcoint_sm.inference.stochastic_trends import (
    StochasticTrends,
    break_positions,
    count_trends,
    has_shared_date,
    weighted_levels,
)
from panelcoint_sm.kernels.adf import ADF, adf
from panelcoint_sm.kernels.breaks import BreakSearch
from panelcoint_sm.kernels.common_trends import LevelShifts
from panelcoint_sm.kernels.factors import Factors, extract_factors
from panelcoint_sm.kernels.regression import least_squares, sum_of_squares
from panelcoint_sm.kernels.shifts import rows, shifts
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.panel.data import Panel
from panelcoint_sm.resampling.unit_root import UnitRootDGP
from panelcoint_sm.unitroot.base import UnitRootOutcome
from panelcoint_sm.unitroot.panic import with_factors
from panelcoint_sm.unitroot.with_breaks import BrokenOptions, BrokenProcedure, BrokenUnitRootTest

_MOST_ROUNDS, _TOLERANCE = 50, 1e-4  # Of the alternation, and of its relative gain.


@declared
class BaiCarrionOptions(BrokenOptions):
    n_breaks: Annotated[
        int | Literal["auto"] | None,
        'How many breaks to estimate for each entity. By default "auto", which keeps as many as '
        "the data supports, from none to ``max_breaks``.",
    ] = None
    lags: Annotated[option.Lags, "They are those of the long-run variance."] = "bic"
    n_factors: option.NFactors = "ic1"
    max_factors: Annotated[option.MaxFactors, "By default min(6, N // 3)."] = None
    standardize: option.Standardize = False

    @cached_property
    def breaks(self) -> BreakOptions:
        number = self.n_breaks
        if number is None and self.shift and self.break_dates is None:
            number = "auto"
        return BreakOptions(
            self.shift,
            number,
            self.trim,
            common_break=False,
            break_dates=self.break_dates,
            max_breaks=self.max_breaks,
        )

    @cached_property
    def factor_options(self) -> FactorOptions:
        return FactorOptions(
            self.n_factors, self.max_factors, standardize=self.standardize, usual_maximum=6
        )


class BaiCarrionProcedure(BrokenProcedure):
    tails: Mapping[str, Tail] = MappingProxyType({"z": "left"})

    def __init__(self, options: BaiCarrionOptions, arrays: PanelArrays, known: Ints) -> None:
        super().__init__(options, arrays, known)
        self.factors = options.factor_options.choice(arrays.nobs, time_effects=options.time_effects)

    def run(self, y: Floats) -> UnitRootOutcome:
        changes = self.sample.difference(y)
        dates = self._dates(changes)
        calendar = self.sample.difference_calendar
        left = self.design.fit(changes, dates).residuals
        factors = extract_factors(calendar.spread(left), calendar.observed, self.factors)
        common = left - calendar.gather(factors.residuals)
        if len(factors.factors) and self.counting is not None:
            # The factors' part of a change at a date must not hide a break there.
            dates = self._dates(changes - common)
        if len(factors.factors) and dates.shape[1]:
            factors, common = self._alternated(changes, dates, factors)

        errors = self.design.fit(changes - common, dates).residuals
        with np.errstate(divide="ignore", invalid="ignore"):
            fit, msb = self._msb(errors)
        mean, variance = self._moments(dates)
        z = (msb - mean).sum() / np.sqrt(variance.sum())
        residuals = self.design.fit(changes, dates).residuals
        exact = fitted_exactly(changes, residuals, errors, fit.residuals) | ~np.isfinite(msb)
        units = ((msb - mean) / np.sqrt(variance))[:, None]
        values = np.array([msb.mean()])
        return UnitRootOutcome(values, np.array([z]), units, exact, fit.lags, dates, factors)

    def null(self, outcome: UnitRootOutcome) -> UnitRootDGP:
        assert outcome.factors is not None
        return self.null_with(outcome.dates, len(outcome.factors.factors))

    def unit_probabilities(self, outcome: UnitRootOutcome) -> Floats:
        mean, variance = self._moments(outcome.dates)[:, :, None]
        return inverse_gaussian_cdf(mean + outcome.units * np.sqrt(variance), mean, variance)

    def _dates(self, changes: Floats) -> Ints:
        breaks = self.options.breaks
        if breaks.is_auto or not breaks.n_estimated:
            return self.supported_dates(changes)
        return BreakSearch(self.window, breaks.n_estimated).minimise(self.design, changes)

    def _alternated(self, changes: Floats, dates: Ints, first: Factors) -> tuple[Factors, Floats]:
        """The terms given the common part, and the factors given the terms, until they settle.

        A break's dummy fits its change exactly, so for the factors that change is absent.
        """
        calendar = self.sample.difference_calendar
        is_break = (np.arange(1, changes.shape[1] + 1) == dates[:, :, None]).any(axis=1)
        is_counted = calendar.unpadded & ~is_break
        observed = calendar.spread(is_counted.astype(float)) > 0
        choice = replace(
            self.factors, number=len(first.factors), rule="fixed", loose_tolerance=True
        )
        factors, common, before = first, np.zeros(changes.shape), None
        for _ in range(_MOST_ROUNDS if self.drift.size else 1):
            left = self.design.fit(changes - common, dates).residuals + common
            factors = extract_factors(calendar.spread(left), observed, choice, factors.factors)
            common = left - calendar.gather(factors.residuals)
            squares = sum_of_squares(factors.residuals)
            if before is not None and (np.abs(before - squares) <= _TOLERANCE * before).all():
                break
            before = squares
        return factors._replace(criterion=first.criterion), common

    def _msb(self, errors: Floats) -> tuple[ADF, Floats]:
        r""":math:`T^{-2} \sum e_{t-1}^2 / s^2`, with the autoregressive long-run variance."""
        own = self.sample.difference_calendar.unpadded
        nobs = self.sample.nobs
        series = errors.cumsum(axis=1) * own
        fit = adf(series, nobs - 1, self.lags, constant=False)
        variances = sum_of_squares(errors[:, 1:]) / nobs
        if fit.lags.any():
            steps = errors[:, None, 1:]
            used = rows(fit.lags, nobs - 2, steps.shape[2])
            design = np.hstack([series[:, None, :-1], shifts(steps, np.ones_like(nobs), fit.lags)])
            slopes = least_squares(design * used[:, None], steps[:, 0] * used).coefficients
            with_lags = fit.ssr / (nobs - fit.lags - 1) / (1 - slopes[:, 1:].sum(axis=1)) ** 2
            variances = np.where(fit.lags > 0, with_lags, variances)
        return fit, sum_of_squares(series[:, :-1] * own[:, 1:]) / nobs**2 / variances

    def _moments(self, dates: Ints) -> Floats:
        """The mean and the variance (2, N) of the limit. Only breaks in trend change them."""
        nobs = self.sample.nobs[:, None]
        if self.options.trend == "c":
            return np.array([[1 / 2], [1 / 3]]) * np.ones(len(nobs))
        dates = dates if self.options.breaks.in_trend else dates[:, :0]
        shares = np.diff(np.where(dates > 0, dates / nobs, 1), prepend=0, append=1)
        return np.array([(shares**2).sum(axis=1) / 6, (shares**4).sum(axis=1) / 45])


@declared
class BaiCarrionTest(BaiCarrionOptions, BrokenUnitRootTest[BaiCarrionProcedure]):
    r"""Bai and Carrion-i-Silvestre's test of unit roots, with breaks and common factors.

    .. math:: y_{it} = d_{it} + \lambda_i' F_t + e_{it}

    The terms :math:`d_{it}` may break at each entity's own dates. The null hypothesis is that
    every :math:`e_{it}` has a unit root. ``z`` pools their modified Sargan-Bhargava statistics,
    and rejects in the left tail. The series themselves are stationary around their breaks only if
    the result's ``n_stochastic_trends`` is 0 too.

    References
    ----------
    Bai, J. and J. L. Carrion-i-Silvestre (2009). Structural Changes, Common Stochastic Trends, and
    Unit Roots in Panel Data. Review of Economic Studies 76, 471-501.

    Examples
    --------
    >>> import panelcoint_sm as pc
    >>> process = pc.simulation.HarrisLeybourneMcCabe(n_factors=0, break_size=8)
    >>> pc.BaiCarrionTest("y", process.sample(10, 50)).fit(reps=99).pvalue
    0.01
    """

    _title = "Bai-Carrion-i-Silvestre"
    _assumes = "independent idiosyncratic errors"

    def _make_procedure(self, panel: Panel) -> BaiCarrionProcedure:
        options = options_of(self, BaiCarrionOptions)
        return BaiCarrionProcedure(options, panel.arrays, self._known(panel))

    def _details(
        self, panel: Panel, procedure: BaiCarrionProcedure, outcome: UnitRootOutcome
    ) -> FitDetails:
        details = super()._details(panel, procedure, outcome)
        assert outcome.factors is not None
        trends = self._trends(procedure.sample, outcome.factors, outcome.dates)
        return with_factors(
            details, self.factor_options, procedure.factors, procedure.sample, trends
        )

    def _trends(self, sample: PanelArrays, factors: Factors, dates: Ints) -> StochasticTrends:
        """A break that many entities share leaves a step or a kink in the factors."""
        shared: tuple[int, ...] = ()
        if has_shared_date(sample, dates):
            positions = break_positions(sample, dates)
            shared = (int(np.bincount(positions[positions >= 0]).argmax()),)
        return count_trends(
            weighted_levels(factors, standardize=self.standardize),
            trend=self.trend == "ct",
            trend_breaks=shared if self.breaks.in_trend else (),
            n_entities=len(sample.y),
            lags=self.lag_options.choice(sample.nobs.max(keepdims=True)),
            steps=LevelShifts(shared),
        )
