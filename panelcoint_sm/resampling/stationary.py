"""Draws of y with stationary errors: the null of stationarity, cointegration or equal slopes."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from panelcoint_sm._typing import Floats, Ints
from panelcoint_sm.kernels.filters import autoregression
from panelcoint_sm.kernels.regression import least_squares, orthonormal_basis
from panelcoint_sm.kernels.shifts import shifted
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.resampling import tuning
from panelcoint_sm.resampling.distributed_lags import any_significant
from panelcoint_sm.resampling.scores import norms
from panelcoint_sm.resampling.sieve import Sieve, SieveOptions, fit_sieve
from panelcoint_sm.resampling.signs import Generators
from panelcoint_sm.resampling.stationary_ar import fit_stationary_ar, persistence_bound

_DEFAULT_OPTIONS = SieveOptions()
_MIN_RESIDUAL_SHARE = 0.01  # The floor of 1 - leverage, which is 0 where a dummy fits exactly.


@dataclass(frozen=True)
class StationaryDGP:
    """Draws of y as a ``fixed`` part (N, T) plus stationary errors from the ``sieve``.

    With ``time_effects`` the errors have their cross-section means removed, as the data had.
    """

    sample: PanelArrays
    fixed: Floats
    sieve: Sieve
    time_effects: bool

    def __call__(self, rngs: Generators) -> Floats:
        """Draw y (draws, N, T), one from each generator."""
        errors = self.sieve(rngs) * self.sample.observed
        return self.fixed + (self.sample.calendar.demean(errors) if self.time_effects else errors)


def stationary_around(
    sample: PanelArrays,
    columns: Floats,
    options: SieveOptions = _DEFAULT_OPTIONS,
    *,
    time_effects: bool = False,
) -> StationaryDGP:
    """Return a generator of y that keeps each entity's fit on ``columns`` (N, P, T)."""
    errors = least_squares(columns, sample.y).residuals
    sieve = fit_sieve(sample.calendar, errors, columns, options)
    return StationaryDGP(sample, sample.y - sieve.replaced, sieve, time_effects=time_effects)


def stationary_around_breaks(
    sample: PanelArrays,
    find_dates: Callable[[Floats], Ints],
    columns_at: Callable[[Ints], Floats],
    options: SieveOptions = _DEFAULT_OPTIONS,
    *,
    time_effects: bool = False,
) -> StationaryDGP:
    """Return a generator of y that keeps the sample's breaks, and its fit on their columns.

    ``find_dates`` maps y (N, T) to dates (N, breaks), and ``columns_at`` maps those to regressors
    (N, P, T). Factors hide true breaks from the search, and the draws must have those too. So the
    search is repeated without the factors.
    """
    first = find_dates(sample.y)
    dgp = stationary_around(sample, columns_at(first), options, time_effects=time_effects)
    if dgp.sieve.factors is None:
        return dgp
    second = find_dates(sample.y - dgp.sieve.common)
    if np.array_equal(first, second):
        return dgp
    return stationary_around(sample, columns_at(second), options, time_effects=time_effects)


def with_zero_slopes(sample: PanelArrays, columns: Floats, *, time_effects: bool) -> StationaryDGP:
    """Return a generator of the errors alone, from the regression of y on ``columns`` (N, P, T).

    Each shock is multiplied by sqrt((1 - mean(h)) / (1 - h)), where h is the leverage. The fit
    hides most of the shocks with a high leverage, and those periods decide the slopes.
    """
    sieve = stationary_around(sample, columns, SieveOptions(restore_factors=True)).sieve
    leverage = (orthonormal_basis(columns) ** 2).sum(axis=1)
    mean_leverage = leverage.sum(axis=1, keepdims=True) / sample.nobs[:, None]
    gain = np.sqrt((1 - mean_leverage) / np.maximum(1 - leverage, _MIN_RESIDUAL_SHARE))
    sieve = replace(sieve, shocks=sieve.shocks * gain)
    return StationaryDGP(sample, np.zeros(sample.y.shape), sieve, time_effects=time_effects)


def adjustment_terms(sample: PanelArrays, columns: Floats) -> Floats:
    """Return the terms (N, C, T) through which dx moves the error of y on ``columns`` (N, P, T).

    The current dx is always among them. Two pairs may follow: a geometric lag of dx and the decay
    of the starting value, which gradual adjustment leaves in the error; and one lead and one lag of
    dx. A pair enters if it is significant and every entity has four periods for each column.
    """
    observed = sample.observed
    dx = np.pad(sample.difference(sample.x), ((0, 0), (0, 0), (1, 0)))
    start = np.zeros((len(dx), 1, dx.shape[2]))
    start[:, :, 0] = 1
    gradual = autoregression(np.hstack([dx, start]), np.array([max(tuning.DECAYS)]))
    terms = dx
    for candidates in (gradual, np.hstack([shifted(dx, -1), shifted(dx, 1)])):
        given, candidates = np.hstack([columns, terms]), candidates * observed[:, None]
        if sample.nobs.min() < 4 * (given.shape[1] + candidates.shape[1]):
            continue
        errors = least_squares(given, sample.y).residuals
        ar = fit_stationary_ar(errors, observed, given, persistence_bound(sample.nobs)).whitening
        # The scaling makes the test independent of the entities' units.
        scaled = candidates * norms(errors[:, None]) / norms(candidates)
        if any_significant(errors, given, scaled, observed, ar, on_average=True):
            terms = np.hstack([terms, candidates])
    return terms
