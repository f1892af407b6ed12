"""Intervals for estimated break dates, by inverting a likelihood-ratio test.

A date is in the set if, with the other breaks held, it fits nearly as well as the best one. The
margin is about the critical value of a search where there is no break at all, the worst case.
So a break that is not significant gets the whole range. The interval spans the set.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import fdtri

from panelcoint_sm._typing import Floats, Ints
from panelcoint_sm.kernels.factors import FactorChoice, extract_factors
from panelcoint_sm.kernels.filters import innovations
from panelcoint_sm.kernels.regression import centred, least_squares, sum_of_squares
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.resampling.ar import ar_order, corrected_pacf, shrink, to_ar, to_arcsines
from panelcoint_sm.resampling.factors import factor_columns, factor_limit
from panelcoint_sm.resampling.scores import sum_squared_correlations
from panelcoint_sm.resampling.stationary_ar import fit_stationary_ar

# In levels neighbouring dates fit alike, and a search is worth about this many separate tests.
_TESTS_IN_LEVELS = 16
_MAX_AR_SUM = 0.97
_EVERY_DATE, _GROWTH = 60, 1.03  # Further from the estimate than this, dates are tried more thinly.
_TINY = np.finfo(float).tiny


class BreakRegression(NamedTuple):
    """A regression with breaks, whose dates are to get intervals.

    Attributes
    ----------
    columns
        Maps dates (N, breaks) to the regressors in levels (N, P, T).
    n_switching
        The number of coefficients that change at a break.
    in_differences
        Whether the dates are estimated in differences, so that the errors may have a unit root.
    is_common
        Whether all entities have the same dates.
    """

    sample: PanelArrays
    columns: Callable[[Ints], Floats]
    n_switching: int
    in_differences: bool
    is_common: bool


def date_intervals(dating: BreakRegression, dates: Ints, alpha: float) -> tuple[Ints, Ints]:
    """Return the lower and upper limits (N, breaks) of 1 - ``alpha`` intervals for ``dates``.

    Both limits are 0 where there is no break. A test may date a break by another criterion, so the
    least-squares dates d* are found first. With q switching coefficients, a date d is in the set
    if::

        W(d) = df_resid (SSR(d) / SSR(d*) - 1)
        W(d) - min W <= q F(1 - alpha / m; q, df_resid)

    The sums of squares are of the whitened regression. The number of tests m is 16 in levels, and
    half the number of possible dates in differences. For common dates W is summed over the
    entities, and has another `critical_value`. The interval contains the test's date too.
    """
    best = dates.copy()
    regression = _WhitenedRegression(dating, dates, with_factors=False)
    for j in range(dates.shape[1]):
        _, candidates, wald = _profile(regression, best, j)
        best[:, j] = candidates[wald.argmin(axis=0), np.arange(len(best))]

    regression = _WhitenedRegression(dating, best, with_factors=not dating.is_common)
    lower, upper = dates.copy(), dates.copy()
    for j, date in enumerate(best.T):
        offsets, candidates, wald = _profile(regression, best, j)
        first, last = candidates[[0, -1]]
        n_tests = (last - first + 1) / 2 if dating.in_differences else _TESTS_IN_LEVELS
        critical_value = regression.critical_value(alpha / np.maximum(n_tests, 1))
        inside = (wald - wald.min(axis=0) <= critical_value) | (offsets == 0)[:, None]
        # Dates that were not tried count as inside, if they are next to one that is.
        beyond = np.concatenate([offsets[:1] - 1, offsets, offsets[-1:] + 1])
        earliest = date + beyond[inside.argmax(axis=0)] + 1
        latest = date + beyond[::-1][inside[::-1].argmax(axis=0)] - 1
        lower[:, j] = np.minimum(np.maximum(earliest, first), dates[:, j])
        upper[:, j] = np.maximum(np.minimum(latest, last), dates[:, j])
    return lower, upper


def _profile(regression: "_WhitenedRegression", dates: Ints, j: int) -> tuple[Ints, Ints, Floats]:
    """Move break ``j`` between its neighbours, with the other ``dates`` held.

    Returns the D offsets from its date, the candidate dates (D, N) and their Wald statistics (D,
    N).
    """
    nobs = regression.dating.sample.nobs
    ends = np.column_stack([0 * nobs, np.where(dates > 0, dates, nobs[:, None]), nobs])
    date = dates[:, j]
    has_break = date > 0
    first, last = ends[:, j] + 1, ends[:, j + 2] - 1
    before, after = (date - first)[has_break], (last - date)[has_break]
    reach = np.min if regression.dating.is_common else np.max
    offsets = _offsets(int(reach(before)), int(reach(after)))
    candidates = np.clip(date + offsets[:, None], first, last) * has_break
    trial = dates.copy()
    ssr = []
    for candidate in candidates:
        trial[:, j] = candidate
        ssr.append(regression.ssr(trial))
    wald = (np.array(ssr) / regression.ssr(dates) - 1) * regression.df_resid
    if regression.dating.is_common:
        wald[:] = wald.sum(axis=1, keepdims=True)
    return offsets, candidates, wald


def _offsets(before: int, after: int) -> Ints:
    """Return offsets from -``before`` to ``after``: all that are near zero, and fewer beyond."""
    distances = list(range(_EVERY_DATE + 1))
    while distances[-1] < max(before, after):
        distances.append(int(distances[-1] * _GROWTH) + 1)
    return np.unique(np.clip([*distances, *(-distance for distance in distances)], -before, after))


def _shrink_with_garrote(pacf: Floats, variances: Floats) -> tuple[Floats, Floats, Floats]:
    """Do as `shrink`, with Breiman's (1995) non-negative garrote on the panel's means.

    A mean is zero within one standard error at the first lag and within two at later lags, and is
    little changed far from zero.
    """
    mean, variance, deviations = shrink(pacf, variances, margin=1)
    threshold = variance * np.where(np.arange(len(mean)) == 0, 1, 4)
    return mean * (1 - threshold / np.maximum(mean**2, threshold)), variance, deviations


class _WhitenedRegression:
    """The regression, filtered by an autoregression of its residuals at the estimated dates."""

    def __init__(self, dating: BreakRegression, dates: Ints, *, with_factors: bool) -> None:
        self.dating = dating
        sample = dating.sample
        self.observed = sample.observed[:, 1:] if dating.in_differences else sample.observed
        y = self._transformed((sample.y - sample.y[:, :1]) * sample.observed)
        columns = self._transformed(dating.columns(dates))
        residuals = least_squares(columns, y).residuals
        if dating.in_differences:
            pacf = corrected_pacf(residuals, self.observed, columns, ar_order(self.observed))[0]
            self.ar = to_ar(to_arcsines(pacf))
        else:
            bound = np.full(len(y), _MAX_AR_SUM)
            ar = fit_stationary_ar(residuals, self.observed, columns, bound, _shrink_with_garrote)
            self.ar = ar.whitening
        self.y = innovations(y, self.ar) * self.observed
        self.calendar = sample.difference_calendar if dating.in_differences else sample.calendar
        self.factors = columns[:, :0]
        if with_factors:
            self.factors = self._factors(least_squares(self._filtered(dates), self.y).residuals)
        fit = least_squares(self._filtered(dates), self.y)
        self.residuals = fit.residuals
        n_params = fit.identified.sum(axis=1) + self.ar.shape[1]
        self.df_resid = np.maximum(self.observed.sum(axis=1) - n_params, 3)

    def ssr(self, dates: Ints) -> Floats:
        """Return the positive sums of squared residuals (N,) with breaks at ``dates``."""
        ssr = sum_of_squares(least_squares(self._filtered(dates), self.y).residuals)
        return np.maximum(ssr, 1e-26 * sum_of_squares(self.y) + _TINY)

    def critical_value(self, probability: Floats | float) -> Floats:
        """Return the critical values (N,) of the Wald statistics, or of their sum if common."""
        q = self.dating.n_switching
        if not self.dating.is_common:
            return q * fdtri(q, self.df_resid, 1 - probability)
        # Dependent entities count as fewer independent ones, by Satterthwaite's approximation.
        errors = self.calendar.spread(centred(self.residuals, self.observed))
        normalized = errors / np.sqrt(sum_of_squares(errors) + _TINY)[:, None]
        n = len(normalized)
        effective_n = n**2 / max(float(sum_squared_correlations(normalized)), n)
        df_resid = self.df_resid.mean() * effective_n
        return np.full(n, n * q * fdtri(q * effective_n, df_resid, 1 - np.min(probability)))

    def _factors(self, shocks: Floats) -> Floats:
        """Return the factors in ``shocks`` as columns (N, r, T). Left out, they blur the dates."""
        calendar = self.calendar
        choice = FactorChoice(factor_limit(calendar), "ic2", standardize=True)
        found = extract_factors(calendar.spread(shocks), calendar.observed, choice)
        return factor_columns(found.factors, calendar)

    def _transformed(self, values: Floats) -> Floats:
        return self.dating.sample.difference(values) if self.dating.in_differences else values

    def _filtered(self, dates: Ints) -> Floats:
        columns = self._transformed(self.dating.columns(dates))
        return np.hstack([innovations(columns, self.ar) * self.observed[:, None], self.factors])
