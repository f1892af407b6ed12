"""The pooled CCE slope, and the mean CADF t-ratio of its errors, as a function of arrays."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from types import MappingProxyType
from typing import Any

import numpy as np
from scipy.special import ndtri

from panelcoint_sm._typing import Floats, Ints, Tail
from panelcoint_sm.base.screening import fitted_exactly
from panelcoint_sm.cointegration.cce.options import CCEOptions
from panelcoint_sm.inference.distributions import NORMAL, Distribution
from panelcoint_sm.inference.procedure import Outcome, Procedure
from panelcoint_sm.kernels.adf import ADF, adf
from panelcoint_sm.kernels.breaks import BreakDesign
from panelcoint_sm.kernels.regression import (
    COLLINEAR,
    LeastSquares,
    orthonormal_basis,
    partial_out,
    pooled,
    sum_of_squares,
)
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.resampling.unit_root import UnitRootDGP

_MAX_CELLS = 2e8  # Limits the search in levels: sets of dates, times entities, times periods.
_MAX_DATE_SETS = 1e10  # Limits the search in differences.
_SIMULATED_PANELS, _MAX_ENTITIES, _MAX_PERIODS = 500, 50, 100  # For the asymptotic p-values.
_PROBABILITIES = np.array([0.002, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 0.75, 0.95])


@dataclass(frozen=True)
class CCEOutcome(Outcome):
    """The statistic, and the estimates from which it was computed.

    Attributes
    ----------
    dates : (N, breaks) array
        The number of each entity's observations before the common breaks.
    slopes
        The pooled CCE regression, with a coefficient for each column of `by_regime`.
    errors : (N, T) array
        y - x' beta, less its fit on the entity's deterministic terms.
    test_regression
        The cross-sectionally augmented ADF regression of the errors.
    """

    dates: Ints
    slopes: LeastSquares
    errors: Floats
    test_regression: ADF


class CCEProcedure(Procedure[CCEOutcome]):
    """The mean over entities of the CADF t-ratios of y - x' beta, which is not standardised.

    `_slopes` gives beta, and `_cadf` the t-ratios. ``known_dates`` (N, breaks) count each entity's
    observations before the common breaks. Estimated dates minimise the pooled SSR of `_slopes`,
    except that ``n_breaks="auto"`` takes them from `supported_dates`. Variables are measured from
    their first values, so that a large mean costs no precision.
    """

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
            self.counting = options.breaks.counting_search(calendar, window, _MAX_DATE_SETS)
            if not options.breaks.is_auto:
                max_sets = _MAX_CELLS / arrays.y.shape[1]
                self.search = options.breaks.search(calendar, window, max_sets)

    def run(self, y: Floats) -> CCEOutcome:
        sample = self.sample
        mean_y = sample.mean_level(y)
        y = (y - y[:, :1]) * sample.observed
        dates = self.supported_dates(y) if self.options.breaks.is_auto else self.known_dates
        if self.search is not None:
            dates = self.search.minimise_function(
                lambda _, candidate: sum_of_squares(self._slopes(y, mean_y, candidate).residuals)
            )
        slopes = self._slopes(y, mean_y, dates)
        terms = self.terms(dates)
        # The means are not taken out of the errors: the test regression deals with the factors.
        errors = y - slopes.coefficients @ self.by_regime(self.x, dates)
        errors = self._partial_out(errors[:, None], terms)[:, 0]
        with np.errstate(divide="ignore", invalid="ignore"):
            fit, t_ratios = self._cadf(errors, terms, dates)
        dy, du = sample.difference(y), sample.difference(errors)
        exact = fitted_exactly(dy, du, du, fit.residuals) | (fit.information == 0)
        cadf = t_ratios.mean(keepdims=True)
        return CCEOutcome(cadf, cadf, t_ratios[:, None], exact, dates, slopes, errors, fit)

    def null(self, outcome: CCEOutcome) -> UnitRootDGP:
        sample = self.sample
        dates = outcome.dates
        if self.search is not None:
            # Without cointegration only the regression in differences can date a break.
            design = self._differenced_design(with_x=True)
            dates = self.search.minimise(design, sample.difference(sample.y))
        regressors = self._differenced_design(with_x=False).with_dummies(dates)
        is_pooled = not self.options.breaks.in_slopes
        return UnitRootDGP(
            sample, regressors, n_removed=self.options.n_factors, pooled_slopes=is_pooled
        )

    def supported_dates(self, y: Floats) -> Ints:
        """Return the known dates (N, breaks), or as many estimated ones as y (N, T) supports."""
        if not self.options.breaks.n_estimated:
            return self.known_dates
        design = self._differenced_design(with_x=True)
        return self.counting.minimise(design, self.sample.difference(y))

    def _differenced_design(self, *, with_x: bool) -> BreakDesign:
        """Return any drift, and dx if ``with_x`` or if the slopes break."""
        sample = self.sample
        breaks = self.options.breaks
        drift = sample.difference(sample.deterministic(self.options.trend)[:, 1:])
        dx = sample.difference(sample.x)
        switching, shared = (drift, drift[:, :0]) if breaks.in_trend else (drift[:, :0], drift)
        if breaks.in_slopes:
            switching = np.hstack([switching, dx])
        elif with_x:
            shared = np.hstack([shared, dx])
        return BreakDesign(switching, shared)

    def distributions(self, outcome: CCEOutcome) -> list[Distribution]:
        """The mean t-ratio is taken to be normal, with a simulated mean and variance."""
        t_ratios = self._simulated(outcome)
        n, n_simulated = len(outcome.units), t_ratios.shape[1]
        means = t_ratios.mean(axis=1)
        within_variance = t_ratios.var(axis=1, ddof=1).mean()
        # More entities than were simulated average out more of the idiosyncratic noise.
        variance = means.var() - within_variance * (1 / n_simulated - 1 / n)
        std = np.sqrt(max(variance, within_variance / n))
        return [Distribution(NORMAL.scores, means.mean() + std * NORMAL.quantiles)]

    def unit_probabilities(self, outcome: CCEOutcome) -> Floats:
        quantiles = np.quantile(self._simulated(outcome), _PROBABILITIES)
        return Distribution(ndtri(_PROBABILITIES), quantiles).cdf(outcome.units)

    def terms(self, dates: Ints) -> Floats:
        """Return the deterministic terms (N, P, T) for ``dates`` (N, breaks).

        They are the constant, any trend, a dummy 1(t > b) for each break b, and, if the trend
        breaks, max(t - b, 0) for each.
        """
        sample = self.sample
        since = np.arange(1, sample.y.shape[1] + 1) - dates[:, :, None]
        since = np.maximum(since, 0) * sample.observed[:, None]
        columns = [sample.deterministic(self.options.trend), since > 0]
        if self.options.breaks.in_trend:
            columns.append(since)
        return np.hstack(columns)

    def by_regime(self, x: Floats, dates: Ints) -> Floats:
        """Return x (N, K, T), followed by x 1(t > b) for each break b if the slopes break."""
        if not self.options.breaks.in_slopes:
            return x
        after = np.arange(x.shape[2]) >= dates.T[:, :, None, None]
        return np.hstack([x, *(x * dummy for dummy in after)])

    def _partial_out(self, values: Floats, columns: Floats) -> Floats:
        """Return the residuals of ``values`` (N, K, T) on ``columns`` (N, P, T).

        In a balanced panel all entities have the same columns, so one basis serves.
        """
        columns = columns[:1] if self.sample.calendar.balanced else columns
        return partial_out(values, orthonormal_basis(columns))

    def _slopes(self, y: Floats, mean_y: Floats, dates: Ints) -> LeastSquares:
        """Compute the pooled CCE slope, (sum_i X_i' M_i X_i)^-1 sum_i X_i' M_i y_i.

        X is `by_regime` of x. M projects off `terms`, `by_regime` of the mean of x, and the mean
        of y.
        """
        x = self.by_regime(self.x, dates)
        columns = np.hstack(
            [self.terms(dates), self.by_regime(self.mean_x, dates), mean_y[:, None]]
        )
        projected = self._partial_out(np.hstack([x, y[:, None]]), columns)
        mx, my = projected[:, :-1], projected[:, -1]
        # Of a regressor that all entities share only rounding error is left.
        differs = sum_of_squares(mx).sum(axis=0) > COLLINEAR * sum_of_squares(x).sum(axis=0)
        return pooled(mx * differs[:, None], my)

    def _cadf(self, errors: Floats, terms: Floats, dates: Ints) -> tuple[ADF, Floats]:
        """Fit the cross-sectionally augmented ADF regression, and return its t-ratios (N,) too.

        Let u be the ``errors`` (N, T). Let z hold the cross-section means of u and of the first
        ``n_factors - 1`` regressors, less their fit on the ``terms`` d. The t-ratio is of rho in

            du[t] = rho u[t - 1] + sum_{j=1..p} phi_j du[t - j]
                    + a' z[t - 1] + sum_{j=0..p} b_j' dz[t - j]
                    + d[t]' delta + sum_k theta_k 1(t = date_k + 1) + error.

        ``keep_terms=False`` leaves out d.
        """
        sample = self.sample
        r = self.options.n_factors
        z = np.hstack([sample.mean_level(errors)[:, None], self.mean_x[:, : r - 1]])
        z = self._partial_out(z, terms)
        dz = sample.difference(z)
        impulses = np.arange(1, errors.shape[1]) == dates[:, :, None]
        columns = np.hstack([impulses, z[:, :, :-1], dz])
        if self.options.keep_terms:
            columns = np.hstack([terms[:, :, 1:], columns])
        fit = adf(errors, sample.nobs, self.lags, constant=False, terms=columns, lagged_too=dz)
        # The authors divide the SSR by T less the coefficients, although lags use up some of T.
        divisor = sample.nobs - columns.shape[1] - 1 - fit.lags * (1 + r)
        return fit, fit.rho * np.sqrt(fit.information * divisor / fit.ssr)

    def _simulated(self, outcome: CCEOutcome) -> Floats:
        """Simulate t-ratios (panels, N) under the null, at the entities' mean lags, T and dates."""
        options = self.options
        nobs = self.sample.nobs
        lags = int(outcome.test_regression.lags.mean())
        length = int(nobs.mean())
        if lags < _MAX_PERIODS / 4 / (1 + options.n_factors):
            length = min(length, _MAX_PERIODS)
        dates = (outcome.dates / nobs[:, None]).mean(axis=0) * length
        break_dates = tuple(np.rint(dates).astype(int).tolist())
        return _null_t_ratios(
            (min(len(nobs), _MAX_ENTITIES), self.x.shape[1], length),
            trend=options.trend,
            shift=options.shift if break_dates else None,
            break_dates=break_dates or None,
            lags=lags,
            n_factors=options.n_factors,
            keep_terms=options.keep_terms,
        )


@lru_cache(maxsize=256)
def _null_t_ratios(shape: tuple[int, int, int], **given: Any) -> Floats:
    """Simulate the t-ratios (panels, N) where all the variables are independent random walks.

    ``shape`` is (N, K, T), and ``given`` are the options on which the distribution depends.
    """
    n, k, length = shape
    options = CCEOptions(**given)
    dates = np.tile(np.array(options.break_dates or (), dtype=np.int64), (n, 1))
    rng = np.random.default_rng(2017)
    t_ratios = []
    for _ in range(_SIMULATED_PANELS):
        levels = rng.standard_normal((n, k + 1, length)).cumsum(axis=2)
        arrays = PanelArrays(levels[:, 0], levels[:, 1:], np.tile(np.arange(length), (n, 1)))
        t_ratios.append(CCEProcedure(options, arrays, dates).run(arrays.y).units[:, 0])
    return np.array(t_ratios)
