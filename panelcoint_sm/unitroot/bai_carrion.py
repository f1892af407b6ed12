"""Bai and Carrion-i-Silvestre's (2009) unit-root test, with breaks and common factors."""

from dataclasses import replace
from types import MappingProxyType
from typing import Annotated, Literal

import numpy as np

from panelcoint_sm._typing import Floats, Ints
from panelcoint_sm.base.options import common as option
from panelcoint_sm.base.options.declaration import declared
from panelcoint_sm.base.results.details import FitDetails
from panelcoint_sm.base.screening import fitted_exactly
from panelcoint_sm.inference.distributions import inverse_gaussian_cdf
from panelcoint_sm.inference.stochastic_trends import break_positions, has_shared_date
from panelcoint_sm.kernels.adf import ADF, adf
from panelcoint_sm.kernels.breaks import BreakSearch
from panelcoint_sm.kernels.factors import Factors, extract_factors
from panelcoint_sm.kernels.regression import least_squares, sum_of_squares
from panelcoint_sm.kernels.shifts import rows, shifts
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.panel.data import Panel
from panelcoint_sm.resampling.unit_root import UnitRootDGP
from panelcoint_sm.unitroot.base import UnitRootOutcome
from panelcoint_sm.unitroot.panic import PANICOptions, with_factor_tests
from panelcoint_sm.unitroot.with_breaks import (
    OptionsWithBreaks,
    ProcedureWithBreaks,
    UnitRootTestWithBreaks,
)

_MAX_ITERATIONS, _TOLERANCE = 50, 1e-4  # The tolerance is on the relative change in each ssr.


@declared
class BaiCarrionOptions(PANICOptions, OptionsWithBreaks):
    """The options of `BaiCarrionTest`: those of PANIC, and those for breaks."""

    n_breaks: Annotated[
        int | Literal["auto"] | None,
        'How many breaks to estimate for each entity. By default "auto", which keeps as many as '
        "the data supports, from none to ``max_breaks``.",
    ] = None
    lags: Annotated[option.Lags, "They are those of the long-run variance."] = "bic"

    _default_n_breaks = "auto"


class BaiCarrionProcedure(ProcedureWithBreaks):
    """The standardised sum of the modified Sargan-Bhargava (MSB) statistics.

    The break dates, deterministic terms and factors are estimated from dy. The residuals de are
    cumulated to the idiosyncratic errors e, which give each entity's `_msb`. With its `_moments`,

        z = sum_i (MSB_i - mean_i) / sqrt(sum_i variance_i).
    """

    tails = MappingProxyType({"z": "left"})

    def __init__(self, options: BaiCarrionOptions, arrays: PanelArrays, known: Ints) -> None:
        super().__init__(options, arrays, known)
        self.factors = options.factor_options.choice(arrays.nobs, time_effects=options.time_effects)

    def run(self, y: Floats) -> UnitRootOutcome:
        calendar = self.sample.difference_calendar
        dy = self.sample.difference(y)
        dates = self._estimate_dates(dy)
        detrended = self.design.fit(dy, dates).residuals
        factors = extract_factors(calendar.spread(detrended), calendar.observed, self.factors)
        common = detrended - calendar.gather(factors.residuals)
        if len(factors.factors) and self.break_search is not None:
            # The common component can hide a break, so the dates are estimated again without it.
            dates = self._estimate_dates(dy - common)
        if len(factors.factors) and dates.shape[1]:
            factors, common = self._iterate(dy, dates, factors)

        de = self.design.fit(dy - common, dates).residuals
        with np.errstate(divide="ignore", invalid="ignore"):
            fit, msb = self._msb(de)
        mean, variance = self._moments(dates)
        z = (msb - mean).sum() / np.sqrt(variance.sum())
        detrended = self.design.fit(dy, dates).residuals
        exact = fitted_exactly(dy, detrended, de, fit.residuals) | ~np.isfinite(msb)
        units = ((msb - mean) / np.sqrt(variance))[:, None]
        values = np.array([msb.mean()])
        return UnitRootOutcome(values, np.array([z]), units, exact, fit.lags, dates, factors)

    def null(self, outcome: UnitRootOutcome) -> UnitRootDGP:
        assert outcome.factors is not None
        regressors = self.design.with_dummies(outcome.dates)
        n_factors = len(outcome.factors.factors)
        return UnitRootDGP(
            self.sample, regressors, time_effects=self.options.time_effects, n_removed=n_factors
        )

    def unit_probabilities(self, outcome: UnitRootOutcome) -> Floats:
        """Approximate the limit of MSB_i by the inverse Gaussian with the same two moments."""
        mean, variance = self._moments(outcome.dates)[:, :, None]
        return inverse_gaussian_cdf(mean + outcome.units * np.sqrt(variance), mean, variance)

    def _estimate_dates(self, dy: Floats) -> Ints:
        """Return the break dates (N, breaks): the known ones, or those of least squares in dy."""
        breaks = self.options.breaks
        if breaks.is_auto or not breaks.n_estimated:
            return self.supported_dates(dy)
        return BreakSearch(self.window, breaks.n_estimated).minimise(self.design, dy)

    def _iterate(self, dy: Floats, dates: Ints, initial: Factors) -> tuple[Factors, Floats]:
        """Fit the deterministic terms and the factors in turn, until the residuals converge.

        The dates and the number of factors stay fixed. A break's dummy fits its difference exactly,
        so the factors treat that one as missing. Returns them, and the common component (N, T - 1).
        """
        calendar = self.sample.difference_calendar
        is_break = (np.arange(1, dy.shape[1] + 1) == dates[:, :, None]).any(axis=1)
        observed = calendar.spread((calendar.unpadded & ~is_break).astype(float)) > 0
        n_factors = len(initial.factors)
        choice = replace(self.factors, number=n_factors, rule="fixed", loose_tolerance=True)
        factors, common, last_ssr = initial, np.zeros(dy.shape), None
        for _ in range(_MAX_ITERATIONS if self.drift.size else 1):
            detrended = self.design.fit(dy - common, dates).residuals + common
            factors = extract_factors(calendar.spread(detrended), observed, choice, factors.factors)
            common = detrended - calendar.gather(factors.residuals)
            ssr = sum_of_squares(factors.residuals)
            if last_ssr is not None and (np.abs(last_ssr - ssr) <= _TOLERANCE * last_ssr).all():
                break
            last_ssr = ssr
        return factors._replace(criterion=initial.criterion), common

    def _msb(self, de: Floats) -> tuple[ADF, Floats]:
        """Return the ADF regressions of e = cumsum(de), for de (N, T - 1), and each entity's MSB.

            MSB = T^-2 sum_{t=3..T} e_t-1^2 / s^2

        If the regression has p > 0 lags, with coefficients phi_j, the long-run variance s^2 is
        ssr / (T - p - 1) / (1 - sum_j phi_j)^2. Without lags it is sum_{t=3..T} de_t^2 / T.
        """
        observed = self.sample.difference_calendar.unpadded
        nobs = self.sample.nobs
        e = de.cumsum(axis=1) * observed
        fit = adf(e, nobs - 1, self.lags, constant=False)
        s2 = sum_of_squares(de[:, 1:]) / nobs
        if fit.lags.any():
            used = rows(fit.lags, nobs - 2, de.shape[1] - 1)
            de_lags = shifts(de[:, None, 1:], np.ones_like(nobs), fit.lags)
            design = np.hstack([e[:, None, :-1], de_lags]) * used[:, None]
            phi = least_squares(design, de[:, 1:] * used).coefficients[:, 1:]
            autoregressive = fit.ssr / (nobs - fit.lags - 1) / (1 - phi.sum(axis=1)) ** 2
            s2 = np.where(fit.lags > 0, autoregressive, s2)
        return fit, sum_of_squares(e[:, :-1] * observed[:, 1:]) / nobs**2 / s2

    def _moments(self, dates: Ints) -> Floats:
        """Return the mean and variance (2, N) of the limit of MSB under the null.

        They are 1/2 and 1/3 without a trend. With one they are sum_k l_k^2 / 6 and
        sum_k l_k^4 / 45, where l_k are the shares of the sample between the breaks in trend.
        """
        nobs = self.sample.nobs[:, None]
        if self.options.trend == "c":
            return np.array([[1 / 2], [1 / 3]]) * np.ones(len(nobs))
        dates = dates if self.options.breaks.in_trend else dates[:, :0]
        shares = np.diff(np.where(dates > 0, dates / nobs, 1), prepend=0, append=1)
        return np.array([(shares**2).sum(axis=1) / 6, (shares**4).sum(axis=1) / 45])


@declared
class BaiCarrionTest(BaiCarrionOptions, UnitRootTestWithBreaks[BaiCarrionProcedure]):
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

    _method = BaiCarrionProcedure
    _options_class = BaiCarrionOptions
    _title = "Bai-Carrion-i-Silvestre"
    _assumes = "independent idiosyncratic errors"

    def _details(
        self, panel: Panel, procedure: BaiCarrionProcedure, outcome: UnitRootOutcome
    ) -> FitDetails:
        """A break that many entities share also breaks the factors, so their tests allow for it."""
        details = super()._details(panel, procedure, outcome)
        sample = procedure.sample
        shared: tuple[int, ...] = ()
        if has_shared_date(sample, outcome.dates):
            positions = break_positions(sample, outcome.dates)
            shared = (int(np.bincount(positions[positions >= 0]).argmax()),)
        trend_breaks = shared if self.breaks.in_trend else ()
        return with_factor_tests(details, self, procedure.factors, sample, shared, trend_breaks)
