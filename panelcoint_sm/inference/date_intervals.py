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
from panelcoint_sm.resampling.ar import ar_order, from_scores, shrink, to_scores, unbiased_partials
from panelcoint_sm.resampling.factors import factor_columns, most_factors
from panelcoint_sm.resampling.stationary_ar import fit_stationary_ar

# In levels neighbouring dates fit alike, and a search is worth about this many separate tests.
_TESTS_IN_LEVELS = 16
_MOST_PERSISTENT = 0.97
_EVERY_DATE, _GROWTH = 60, 1.03  # Further from the estimate than this, dates are tried more thinly.
_TINY = np.finfo(float).tiny


class BreakRegression(NamedTuple):
    """``columns`` gives the regressors in levels (N, P, T) for any dates, and ``n_switching`` of
    them change at a break. The errors may have a unit root if the dates are ``in_differences``."""

    sample: PanelArrays
    columns: Callable[[Ints], Floats]
    n_switching: int
    in_differences: bool
    is_common: bool


def date_intervals(dating: BreakRegression, dates: Ints, alpha: float) -> tuple[Ints, Ints]:
    """The lower and upper limits, shaped as ``dates``, and 0 where that is.

    A test may date a break by another criterion, so the best dates are found first. The interval
    holds the test's date too.
    """
    best = dates.copy()
    regression = _Whitened(dating, dates, with_factors=False)
    for j in range(dates.shape[1]):
        profile = _profile(regression, best, j)
        chosen = profile.excess.argmin(axis=0)
        best[:, j] = profile.candidates[chosen, np.arange(len(best))]

    regression = _Whitened(dating, best, with_factors=not dating.is_common)
    lower, upper = dates.copy(), dates.copy()
    for j, date in enumerate(best.T):
        offsets, candidates, excess = _profile(regression, best, j)
        first, last = candidates[[0, -1]]
        n_tests = (last - first + 1) / 2 if dating.in_differences else _TESTS_IN_LEVELS
        margin = regression.critical_value(alpha / np.maximum(n_tests, 1))
        inside = (excess - excess.min(axis=0) <= margin) | (offsets == 0)[:, None]
        # Dates that were not tried count as inside, if they are next to one that is.
        beyond = np.concatenate([offsets[:1] - 1, offsets, offsets[-1:] + 1])
        earliest = date + beyond[inside.argmax(axis=0)] + 1
        latest = date + beyond[::-1][inside[::-1].argmax(axis=0)] - 1
        lower[:, j] = np.minimum(np.maximum(earliest, first), dates[:, j])
        upper[:, j] = np.maximum(np.minimum(latest, last), dates[:, j])
    return lower, upper


class _Profile(NamedTuple):
    """For each offset from a date: the entities' candidates, and their Wald statistics."""

    offsets: Ints
    candidates: Ints
    excess: Floats


def _profile(regression: "_Whitened", dates: Ints, j: int) -> _Profile:
    """Break number j moves between its neighbours."""
    nobs = regression.dating.sample.nobs
    ends = np.column_stack([0 * nobs, np.where(dates > 0, dates, nobs[:, None]), nobs])
    date = dates[:, j]
    has = date > 0
    first, last = ends[:, j] + 1, ends[:, j + 2] - 1
    before, after = (date - first)[has], (last - date)[has]
    reach = np.min if regression.dating.is_common else np.max
    offsets = _offsets(int(reach(before)), int(reach(after)))
    candidates = np.clip(date + offsets[:, None], first, last) * has
    trial = dates.copy()
    squares = []
    for candidate in candidates:
        trial[:, j] = candidate
        squares.append(regression.squares(trial))
    excess = (np.array(squares) / regression.squares(dates) - 1) * regression.df_resid
    if regression.dating.is_common:
        excess[:] = excess.sum(axis=1, keepdims=True)
    return _Profile(offsets, candidates, excess)


def _offsets(before: int, after: int) -> Ints:
    steps = list(range(_EVERY_DATE + 1))
    while steps[-1] < max(before, after):
        steps.append(int(steps[-1] * _GROWTH) + 1)
    return np.unique(np.clip([*steps, *(-step for step in steps)], -before, after))


def _shrink_unless_significant(partial: Floats, noise: Floats) -> tuple[Floats, Floats, Floats]:
    """`shrink`, with Breiman's (1995) non-negative garrote on the panel's means.

    A mean is zero within one standard error at the first lag and within two at later lags, and is
    little changed far from zero.
    """
    mean, variance, deviations = shrink(partial, noise, margin=1)
    threshold = variance * np.where(np.arange(len(mean)) == 0, 1, 4)
    return mean * (1 - threshold / np.maximum(mean**2, threshold)), variance, deviations


class _Whitened:
    """The regression, filtered by an autoregression of its residuals at the estimated dates."""

    def __init__(self, dating: BreakRegression, dates: Ints, with_factors: bool) -> None:
        self.dating = dating
        sample = dating.sample
        self.own = sample.observed[:, 1:] if dating.in_differences else sample.observed
        y = self._stationary((sample.y - sample.y[:, :1]) * sample.observed)
        columns = self._stationary(dating.columns(dates))
        residuals = least_squares(columns, y).residuals
        if dating.in_differences:
            order = ar_order(self.own)
            partial = unbiased_partials(residuals, self.own, columns, order)[0]
            self.dynamics = from_scores(to_scores(partial))
        else:
            bound = np.full(len(y), _MOST_PERSISTENT)
            ar = fit_stationary_ar(residuals, self.own, columns, bound, _shrink_unless_significant)
            self.dynamics = ar.whitening
        self.y = innovations(y, self.dynamics) * self.own
        self.calendar = sample.difference_calendar if dating.in_differences else sample.calendar
        self.factors = columns[:, :0]
        if with_factors:
            self.factors = self._factors(least_squares(self._filtered(dates), self.y).residuals)
        fit = least_squares(self._filtered(dates), self.y)
        self.residuals = fit.residuals
        used = fit.identified.sum(axis=1) + self.dynamics.shape[1]
        self.df_resid = np.maximum(self.own.sum(axis=1) - used, 3)

    def squares(self, dates: Ints) -> Floats:
        ssr = sum_of_squares(least_squares(self._filtered(dates), self.y).residuals)
        return np.maximum(ssr, 1e-26 * sum_of_squares(self.y) + _TINY)

    def critical_value(self, probability: Floats | float) -> Floats:
        """Of each entity's Wald statistic, or with common dates of their sum."""
        q = self.dating.n_switching
        if not self.dating.is_common:
            return q * fdtri(q, self.df_resid, 1 - probability)
        # Dependent entities count as fewer independent ones, by Satterthwaite's approximation.
        errors = self.calendar.spread(centred(self.residuals, self.own))
        unit = errors / np.sqrt(sum_of_squares(errors) + _TINY)[:, None]
        n = len(unit)
        gram = unit @ unit.T if n < unit.shape[1] else unit.T @ unit
        independent = n**2 / max((gram**2).sum(), n)
        df_resid = self.df_resid.mean() * independent
        return np.full(n, n * q * fdtri(q * independent, df_resid, 1 - np.min(probability)))

    def _factors(self, shocks: Floats) -> Floats:
        """They blur an entity's date, and the other entities show what they were."""
        calendar = self.calendar
        choice = FactorChoice(most_factors(calendar), "ic2", standardize=True)
        found = extract_factors(calendar.spread(shocks), calendar.observed, choice)
        return factor_columns(found.factors, calendar)

    def _stationary(self, values: Floats) -> Floats:
        return self.dating.sample.difference(values) if self.dating.in_differences else values

    def _filtered(self, dates: Ints) -> Floats:
        columns = self._stationary(self.dating.columns(dates))
        return np.hstack([innovations(columns, self.dynamics) * self.own[:, None], self.factors])
