"""Draws of y with stationary errors: the null of stationarity, cointegration or equal slopes."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from panelcoint_sm._typing import Floats, Ints
from panelcoint_sm.kernels.filters import autoregression
from panelcoint_sm.kernels.regression import least_squares, orthonormal_basis, sum_of_squares
from panelcoint_sm.kernels.shifts import shifted
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.resampling import tuning
from panelcoint_sm.resampling.distributed_lags import any_significant
from panelcoint_sm.resampling.sieve import Sieve, SieveOptions, fit_sieve
from panelcoint_sm.resampling.signs import Generators
from panelcoint_sm.resampling.stationary_ar import fit_stationary_ar, most_persistent

_USUAL = SieveOptions()
_LEAST_FREE = 0.01  # Of an observation that a dummy fits exactly, whose leverage is 1.


@dataclass(frozen=True)
class StationaryDGP:
    """y is a ``fixed`` part (N, T) plus errors from the ``sieve``.

    With ``time_effects`` the errors have their cross-section means removed, as the data had.
    """

    sample: PanelArrays
    fixed: Floats
    sieve: Sieve
    time_effects: bool

    def __call__(self, rngs: Generators) -> Floats:
        """A y for each generator: (draws, N, T)."""
        errors = self.sieve(rngs) * self.sample.observed
        return self.fixed + (self.sample.calendar.demean(errors) if self.time_effects else errors)


def stationary_around(
    sample: PanelArrays,
    columns: Floats,
    options: SieveOptions = _USUAL,
    *,
    time_effects: bool = False,
) -> StationaryDGP:
    """Draws that keep each entity's least-squares fit on ``columns`` (N, P, T)."""
    errors = least_squares(columns, sample.y).residuals
    sieve = fit_sieve(sample.calendar, errors, columns, options)
    return StationaryDGP(sample, sample.y - sieve.replaced, sieve, time_effects=time_effects)


def stationary_around_breaks(
    sample: PanelArrays,
    find_dates: Callable[[Floats], Ints],
    columns_at: Callable[[Ints], Floats],
    options: SieveOptions = _USUAL,
    *,
    time_effects: bool = False,
) -> StationaryDGP:
    """Draws that keep the breaks which ``find_dates`` finds in y, and their columns' fit.

    Factors hide true breaks from the search, and the draws must have those too. So the search is
    repeated without the factors.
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
    """Draws that are the errors alone, from the regression on ``columns`` (N, P, T).

    The shocks are enlarged where the fit hid most of them, since those periods decide the slopes.
    """
    sieve = stationary_around(sample, columns, SieveOptions(restore_factors=True)).sieve
    leverage = (orthonormal_basis(columns) ** 2).sum(axis=1)
    usual = leverage.sum(axis=1, keepdims=True) / sample.nobs[:, None]
    gain = np.sqrt((1 - usual) / np.maximum(1 - leverage, _LEAST_FREE))
    sieve = replace(sieve, shocks=sieve.shocks * gain)
    return StationaryDGP(sample, np.zeros(sample.y.shape), sieve, time_effects=time_effects)


def adjustment_terms(sample: PanelArrays, columns: Floats) -> Floats:
    """The terms (N, C, T) through which the changes in x move the error of y on ``columns``.

    They are the current change; a geometric lag of it and the decay of the starting value, which
    are what gradual adjustment leaves in the error; and one lead and one lag. A pair is left out
    unless it is significant in the panel, and every entity has four periods for each column.
    """
    observed = sample.observed
    dx = np.pad(sample.difference(sample.x), ((0, 0), (0, 0), (1, 0)))
    start = np.zeros((len(dx), 1, dx.shape[2]))
    start[:, :, 0] = 1
    gradual = autoregression(np.hstack([dx, start]), np.array([max(tuning.DECAYS)]))
    terms = dx
    for more in (gradual, np.hstack([shifted(dx, -1), shifted(dx, 1)])):
        given, more = np.hstack([columns, terms]), more * observed[:, None]
        if sample.nobs.min() < 4 * (given.shape[1] + more.shape[1]):
            continue
        errors = least_squares(given, sample.y).residuals
        ar = fit_stationary_ar(errors, observed, given, most_persistent(sample.nobs)).whitening
        scaled = more * _lengths(errors[:, None]) / _lengths(more)  # So that units do not matter.
        if any_significant(errors, given, scaled, observed, ar, on_average=True):
            terms = np.hstack([terms, more])
    return terms


def _lengths(columns: Floats) -> Floats:
    """The roots (N, C, 1) of the sums of squares of ``columns`` (N, C, T), which are not zero."""
    return np.sqrt(np.maximum(sum_of_squares(columns), np.finfo(float).tiny))[..., None]
