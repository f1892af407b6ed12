"""A test of the null that a common stochastic trend is left in the errors of a relation.

A unit-root test of one factor has little power with 40 periods, and where there is no factor
there is nothing to test. So this test asks whether the errors' common parts wander as far as a
trend would. The statistic is Sargan and Bhargava's: the variance of a part's levels over the
long-run variance of its differences. That variance has a floor, for no test can rule out a trend
that is arbitrarily small.
"""

import numpy as np

from panelcoint_sm._typing import Floats
from panelcoint_sm.kernels.factors import FactorChoice, extract_factors
from panelcoint_sm.kernels.filters import autoregression, innovations
from panelcoint_sm.kernels.regression import (
    least_squares,
    orthonormal_basis,
    partial_out,
    sum_of_squares,
)
from panelcoint_sm.panel.arrays import Calendar, PanelArrays
from panelcoint_sm.parallel.batches import generator
from panelcoint_sm.resampling import tuning
from panelcoint_sm.resampling.ar import corrected_pacf
from panelcoint_sm.resampling.signs import for_each_entity, period_signs

SMALLEST_TREND = 1 / 3  # The standard deviation of its shocks, relative to the idiosyncratic.
_N_DRAWS, _MAX_CELLS = 999, 2_000_000
_N_PANELS, _STREAM = 399, 4  # The draws of the opposite test, and their stream of random numbers.
_MIN_AR_AT_ONE = 0.3  # The floor of 1 - b in the long-run variance s^2 / (1 - b)^2.


def common_trend_pvalue(
    sample: PanelArrays, columns: Floats, errors: Floats, n_factors: int, seed: int
) -> float:
    """Return the p-value of the null that ``errors`` (N, T) have a common stochastic trend.

    The errors are the residuals from ``columns`` (N, P, T), and are scaled to differences with mean
    square 1. The parts tested are their cross-section mean and ``n_factors`` factors, or the first
    principal component if there are none. For each part F the statistic is::

        var(F) / max(long-run variance of dF, floor)

    The floor is ``SMALLEST_TREND``^2 times the variance of the idiosyncratic differences, and for a
    factor (1 + sqrt(N / T))^2 times that. Small values reject, by comparison with random walks put
    through the same regressions. A trend must be ruled out in each part, so the p-value is the
    largest of theirs.
    """
    calendar = sample.difference_calendar
    differences = sample.difference(errors)
    differences /= np.sqrt(sum_of_squares(differences) / (sample.nobs - 1))[:, None]
    by_period = calendar.spread(differences)
    n, length = calendar.observed.shape
    fit = extract_factors(by_period, calendar.observed, FactorChoice(max(n_factors, 1)))
    idiosyncratic = fit.residuals if n_factors else by_period
    floor = SMALLEST_TREND**2 * sum_of_squares(idiosyncratic).sum() / calendar.observed.sum()

    # The largest principal component of mere noise has this many times the variance of its mean.
    noise_ratio = (1 + np.sqrt(n / length)) ** 2
    parts = [(np.ones(n), floor)]
    parts += [(loadings, floor * noise_ratio) for loadings in _rotated(fit.loadings, fit.factors)]

    basis = orthonormal_basis(columns)
    rng = np.random.default_rng([seed, _N_DRAWS])
    walks = rng.standard_normal((_N_DRAWS, len(sample.calendar.periods))).cumsum(axis=1)
    pvalues = []
    for loadings, min_variance in parts:
        level_variance, long_run = _variances(_common_part(differences[None], loadings, calendar))
        variance = max(long_run[0], min_variance)
        level_draws, long_run_draws = variance * _trend_draws(walks, loadings, basis, sample)
        draws = level_draws / np.maximum(long_run_draws, min_variance)
        pvalues.append((1 + (draws <= level_variance[0] / variance).sum()) / (1 + _N_DRAWS))
    return float(max(pvalues))


def no_common_trend_pvalue(
    sample: PanelArrays, columns: Floats, errors: Floats, seed: int
) -> float:
    """Return the p-value of the opposite null: the common part of ``errors`` (N, T) is stationary.

    The errors are the residuals from ``columns`` (N, P, T), and are scaled as above. The statistic
    is var(F) / var(dF) for their cross-section mean F, and large values reject. In the draws the
    errors are AR(1) series, whose shocks are the sample's with one random sign a period, and they
    go through the same regressions. Their root is the mean bias-corrected autocorrelation of the
    errors less F, and at least 1 - 2 / sqrt(T). So a rejection means that the common part is more
    persistent than both the entities' errors and a usual business cycle.
    """
    observed, calendar = sample.observed, sample.calendar
    scale = np.sqrt(sum_of_squares(sample.difference(errors)) / (sample.nobs - 1))
    errors = errors / scale[:, None]
    root = float(corrected_pacf(calendar.demean(errors), observed, columns, n_lags=1)[0].mean())
    shocks = innovations(errors, np.full((len(errors), 1), min(root, 1))) * observed
    usual_cycle = 1 - tuning.PLAINLY_STATIONARY_DISTANCE / np.sqrt(sample.nobs.mean())
    ar = np.clip([root], usual_cycle, 1)
    basis = orthonormal_basis(columns)

    def ratios(panels: Floats) -> Floats:
        """Return the statistic for each of the ``panels`` (N, draws, T) of errors."""
        differences = sample.difference(panels).swapaxes(0, 1)
        means = _common_part(differences, np.ones(len(errors)), sample.difference_calendar)
        return means.var(axis=1) / (np.diff(means).var(axis=1) + np.finfo(float).tiny)

    statistic = ratios(errors[:, None])[0]
    rngs = [generator(seed, j, _STREAM) for j in range(_N_PANELS)]
    size = max(_MAX_CELLS // errors.size, 1)
    as_large = 0
    for first in range(0, _N_PANELS, size):
        signs = for_each_entity(period_signs(rngs[first : first + size], calendar), calendar)
        drawn = (autoregression(shocks * signs, ar) * observed).swapaxes(0, 1)
        as_large += int((ratios(partial_out(drawn, basis)) >= statistic).sum())
    return (1 + as_large) / (1 + _N_PANELS)


def _rotated(loadings: Floats, factors: Floats) -> Floats:
    """Return loadings (r, N) with mean square 1, rotated so that a trend falls on one factor."""
    sizes = np.sqrt(sum_of_squares(loadings.T))
    levels = factors.cumsum(axis=1) * sizes[:, None]
    levels -= levels.mean(axis=1, keepdims=True)
    rotation = np.linalg.eigh(levels @ levels.T)[1]
    return rotation.T @ (loadings / sizes).T * np.sqrt(len(loadings))


def _common_part(differences: Floats, loadings: Floats, calendar: Calendar) -> Floats:
    """Regress each period's ``differences`` (draws, N, T - 1) on ``loadings``, and cumulate."""
    # A period with few entities says little of the common part, and counts for that much less.
    scale = np.sqrt(np.maximum(loadings**2 @ calendar.observed, 1) * len(loadings))
    increments = loadings @ calendar.spread(differences) / scale
    return np.pad(increments.cumsum(axis=1), ((0, 0), (1, 0)))


def _variances(series: Floats) -> Floats:
    """Return (2, rows): each row's variance, and the long-run variance of its differences.

    The latter is s^2 / (1 - b)^2, from an ADF regression with one lagged difference, whose
    coefficient is b and whose residual variance is s^2.
    """
    series = series - series.mean(axis=1, keepdims=True)
    differences = np.diff(series)
    design = np.stack([series[:, 1:-1], differences[:, :-1]], axis=1)
    fit = least_squares(design, np.ascontiguousarray(differences[:, 1:]))
    ar_at_one = np.maximum(1 - fit.coefficients[:, 1], _MIN_AR_AT_ONE)
    return np.array([(series**2).mean(axis=1), (fit.residuals**2).mean(axis=1) / ar_at_one**2])


def _trend_draws(walks: Floats, loadings: Floats, basis: Floats, sample: PanelArrays) -> Floats:
    """Return `_variances` (2, draws) of common trends ``walks`` (draws, periods).

    Each trend is multiplied by the ``loadings`` (N,), and loses its fit on each entity's ``basis``.
    """
    position = np.searchsorted(sample.calendar.periods, sample.period)
    # All operations are linear, so one impulse for each period will do, if those are fewer.
    by_impulses = walks.shape[1] < len(walks)
    inputs = np.eye(walks.shape[1]) if by_impulses else walks
    parts = []
    n_chunks = min(1 + len(inputs) * sample.y.size // _MAX_CELLS, len(inputs))
    for chunk in np.array_split(inputs, n_chunks):
        trends = (chunk[:, position] * sample.observed * loadings[:, None]).swapaxes(0, 1)
        differences = sample.difference(partial_out(trends, basis)).swapaxes(0, 1)
        parts.append(_common_part(differences, loadings, sample.difference_calendar))
    return _variances(walks @ np.vstack(parts) if by_impulses else np.vstack(parts))
