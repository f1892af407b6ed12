"""The pooled CCE slope, and the mean CADF t-ratio of its errors, as a function of arrays."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from types import MappingProxyType
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import ndtri

from panelcoint_sm._typing import Bools, Floats, Ints, Shift, Tail
from panelcoint_sm.base.screening import fitted_exactly
from panelcoint_sm.cointegration.cce.options import CCEOptions
from panelcoint_sm.inference.distributions import Distribution
from panelcoint_sm.inference.procedure import Outcome, Procedure
from panelcoint_sm.kernels.adf import ADF, adf
from panelcoint_sm.kernels.breaks import BreakDesign
from panelcoint_sm.kernels.regression import (
    COLLINEAR,
    LeastSquares,
    orthonormal_basis,
    pooled,
    sum_of_squares,
)
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.resampling.unit_root import UnitRootDGP

_MOST_CELLS = 2e8  # Of the search: sets of dates, times entities, times periods.
_MOST_SETS = 1e10  # Of the search in differences.
_SIMULATED_PANELS, _MOST_ENTITIES, _MOST_PERIODS = 500, 50, 100
_PROBABILITIES = np.array([0.002, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 0.75, 0.95])


@dataclass(frozen=True)
class CCEOutcome(Outcome):
    dates: Ints
    slopes: LeastSquares
    errors: Floats
    test_regression: ADF


class CCEProcedure(Procedure[CCEOutcome]):
    """``known_dates`` (N, breaks) count each entity's observations before the common breaks."""

    tails: Mapping[str, Tail] = MappingProxyType({"cadf": "left"})

    def __init__(self, options: CCEOptions, arrays: PanelArrays, known_dates: Ints) -> None:
        self.options = options
        self.sample = arrays
        self.known_dates = known_dates
        self.x = (arrays.x - arrays.x[:, :, :1]) * arrays.observed[:, None]
        self.mean_x = arrays.mean_level(arrays.x)
        self.lags = options.lag_options.choice(arrays.nobs)
        self.search = None
        if options.breaks.n_estimated:
            window = options.window(arrays.nobs, arrays.x.shape[1])
            calendar = arrays.difference_calendar
            self.counting = options.breaks.counting_search(calendar, window, _MOST_SETS)
            if not options.breaks.is_auto:
                self.search = options.breaks.search(
                    calendar, window, _MOST_CELLS / arrays.y.shape[1]
                )

    def run(self, y: Floats) -> CCEOutcome:
        sample = self.sample
        mean_y = sample.mean_level(y)
        y = (y - y[:, :1]) * sample.observed
        dates = self.supported_dates(y) if self.options.breaks.is_auto else self.known_dates
        if self.search is not None:

            def squares(_: Bools, dates: Ints) -> Floats:
                return sum_of_squares(self._slopes(y, mean_y, dates).residuals)

            dates = self.search.minimise_function(squares)
        slopes = self._slopes(y, mean_y, dates)
        terms = self.terms(dates)
        # The means are not taken out of the errors: the test regression deals with the factors.
        errors = y - slopes.coefficients @ self.by_regime(self.x, dates)
        errors = self._without(terms, errors[:, None])[:, 0]
        with np.errstate(divide="ignore", invalid="ignore"):
            fit, ratios = self._cadf(errors, terms, dates)
        changes = sample.difference(y)
        left = sample.difference(errors)
        exact = fitted_exactly(changes, left, left, fit.residuals) | (fit.information == 0)
        mean = ratios.mean(keepdims=True)
        return CCEOutcome(mean, mean, ratios[:, None], exact, dates, slopes, errors, fit)

    def null(self, outcome: CCEOutcome) -> UnitRootDGP:
        sample = self.sample
        dates = outcome.dates
        if self.search is not None:
            # Without cointegration only the regression in differences can date a break.
            dates = self.search.minimise(
                self._in_differences(with_x=True), sample.difference(sample.y)
            )
        regressors = self._in_differences(with_x=False).with_dummies(dates)
        is_pooled = not self.options.breaks.in_slopes
        return UnitRootDGP(
            sample, regressors, n_removed=self.options.n_factors, pooled_slopes=is_pooled
        )

    def supported_dates(self, y: Floats) -> Ints:
        """The known dates; or of the breaks that are estimated, as many as the data supports."""
        if not self.options.breaks.n_estimated:
            return self.known_dates
        return self.counting.minimise(self._in_differences(with_x=True), self.sample.difference(y))

    def _in_differences(self, with_x: bool) -> BreakDesign:
        """Slopes that break are there in any case."""
        sample = self.sample
        breaks = self.options.breaks
        drift = sample.difference(sample.deterministic(self.options.trend)[:, 1:])
        steps = sample.difference(sample.x)
        switching, shared = (drift, drift[:, :0]) if breaks.in_trend else (drift[:, :0], drift)
        if breaks.in_slopes:
            switching = np.hstack([switching, steps])
        elif with_x:
            shared = np.hstack([shared, steps])
        return BreakDesign(switching, shared)

    def distributions(self, outcome: CCEOutcome) -> list[Distribution]:
        ratios = self._simulated(outcome)
        means = ratios.mean(axis=1)
        own = ratios.var(axis=1, ddof=1).mean()
        # More entities than were simulated average out more of their own noise.
        variance = means.var() - own * (1 / ratios.shape[1] - 1 / len(outcome.units))
        spread = np.sqrt(max(variance, own / len(outcome.units)))
        return [Distribution(np.array([0.0, 1.0]), means.mean() + np.array([0, spread]))]

    def unit_probabilities(self, outcome: CCEOutcome) -> Floats:
        quantiles = np.quantile(self._simulated(outcome), _PROBABILITIES)
        return Distribution(ndtri(_PROBABILITIES), quantiles).cdf(outcome.units)

    def terms(self, dates: Ints) -> Floats:
        """The constant and the trend, each break's step, and each break's trend."""
        sample = self.sample
        since = np.arange(1, sample.y.shape[1] + 1) - dates[:, :, None]
        since = np.maximum(since, 0) * sample.observed[:, None]
        columns = [sample.deterministic(self.options.trend), since > 0]
        if self.options.breaks.in_trend:
            columns.append(since)
        return np.hstack(columns)

    def by_regime(self, x: Floats, dates: Ints) -> Floats:
        """x, and if the slopes break, x again after each break."""
        if not self.options.breaks.in_slopes:
            return x
        after = np.arange(x.shape[2]) >= dates.T[:, :, None, None]
        return np.hstack([x, *(x * own for own in after)])

    def _without(self, columns: Floats, values: Floats) -> Floats:
        """``values`` (N, K, T) less their fit. A balanced panel has the same columns for all."""
        basis = orthonormal_basis(columns[:1] if self.sample.calendar.balanced else columns)
        return values - values @ basis.swapaxes(1, 2) @ basis

    def _slopes(self, y: Floats, mean_y: Floats, dates: Ints) -> LeastSquares:
        x = self.by_regime(self.x, dates)
        means = self.by_regime(self.mean_x, dates)
        columns = np.hstack([self.terms(dates), means, mean_y[:, None]])
        left = self._without(columns, np.hstack([x, y[:, None]]))
        # Of a regressor that all entities share only rounding error is left.
        differs = sum_of_squares(left[:, :-1]).sum(axis=0) > COLLINEAR * sum_of_squares(x).sum(0)
        return pooled(left[:, :-1] * differs[:, None], left[:, -1])

    def _cadf(self, errors: Floats, terms: Floats, dates: Ints) -> tuple[ADF, Floats]:
        sample = self.sample
        r = self.options.n_factors
        means = np.hstack([sample.mean_level(errors)[:, None], self.mean_x[:, : r - 1]])
        means = self._without(terms, means)
        changes = sample.difference(means)
        impulses = np.arange(1, errors.shape[1]) == dates[:, :, None]
        columns = np.hstack([impulses, means[:, :, :-1], changes])
        if self.options.keep_terms:
            columns = np.hstack([terms[:, :, 1:], columns])
        fit = adf(errors, sample.nobs, self.lags, constant=False, terms=columns, lagged_too=changes)
        # The authors' variance has the divisor T less the coefficients.
        df_resid = sample.nobs - columns.shape[1] - 1 - fit.lags * (1 + r)
        return fit, fit.rho * np.sqrt(fit.information * df_resid / fit.ssr)

    def _simulated(self, outcome: CCEOutcome) -> Floats:
        options = self.options
        nobs = self.sample.nobs
        lags = int(outcome.test_regression.lags.mean())
        length = int(nobs.mean())
        if lags < _MOST_PERIODS / 4 / (1 + options.n_factors):
            length = min(length, _MOST_PERIODS)
        dates = (outcome.dates / nobs[:, None]).mean(axis=0) * length
        case = _Case(
            trend=options.trend,
            shift=options.shift,
            dates=tuple(np.rint(dates).astype(int).tolist()),
            lags=lags,
            n_factors=options.n_factors,
            keep_terms=options.keep_terms,
            shape=(min(len(nobs), _MOST_ENTITIES), self.x.shape[1], length),
        )
        return _null_ratios(case)


class _Case(NamedTuple):
    """All that the statistic's distribution depends on. ``shape`` is that of x."""

    trend: Literal["c", "ct"]
    shift: Shift | None
    dates: tuple[int, ...]
    lags: int
    n_factors: int
    keep_terms: bool
    shape: tuple[int, int, int]


@lru_cache(maxsize=256)
def _null_ratios(case: _Case) -> Floats:
    """The t-ratios (panels, N) where all the variables are independent random walks."""
    n, k, length = case.shape
    options = CCEOptions(
        trend=case.trend,
        shift=case.shift if case.dates else None,
        break_dates=case.dates or None,
        lags=case.lags,
        n_factors=case.n_factors,
        keep_terms=case.keep_terms,
    )
    dates = np.tile(np.array(case.dates, dtype=np.int64), (n, 1))
    rng = np.random.default_rng(2017)
    ratios = []
    for _ in range(_SIMULATED_PANELS):
        levels = rng.standard_normal((n, k + 1, length)).cumsum(axis=2)
        arrays = PanelArrays(levels[:, 0], levels[:, 1:], np.tile(np.arange(length), (n, 1)))
        ratios.append(CCEProcedure(options, arrays, dates).run(arrays.y).units[:, 0])
    return np.array(ratios)
