"""A test of the null that a common stochastic trend is left in the errors of a relation.

A unit-root test of one factor has little power with 40 periods, and where there is no factor
there is nothing to test. So this test asks whether the errors' common parts wander as far as a
trend would. The statistic is Sargan and Bhargava's: the variance of a part's levels over the
long-run variance of its changes. That variance has a floor, for no test can rule out a trend that
is arbitrarily small.
"""

import numpy as np

from panelcoint_sm._typing import Floats
from panelcoint_sm.kernels.factors import FactorChoice, extract_factors
from panelcoint_sm.kernels.regression import least_squares, orthonormal_basis, sum_of_squares
from panelcoint_sm.panel.arrays import Calendar, PanelArrays

SMALLEST_TREND = 1 / 3  # The standard deviation of its shocks, over that of the entities' own.
_DRAWS, _CELLS = 999, 2_000_000
_LEAST_LAG_SUM = 0.3  # Of one less the lag's coefficient, by which the long-run variance divides.


def common_trend_pvalue(
    sample: PanelArrays, columns: Floats, errors: Floats, n_factors: int, seed: int
) -> float:
    """For ``errors`` (N, T) that are the residuals from ``columns`` (N, P, T).

    The parts tested are the cross-section mean and the factors, or the first principal component
    if there are none. A trend must be ruled out in each, so the p-value is the largest of theirs.
    """
    calendar = sample.difference_calendar
    changes = sample.difference(errors)
    changes /= np.sqrt(sum_of_squares(changes) / (sample.nobs - 1))[:, None]
    by_period = calendar.spread(changes)
    (n, length) = calendar.observed.shape
    fit = extract_factors(by_period, calendar.observed, FactorChoice(max(n_factors, 1)))
    own = fit.residuals if n_factors else by_period
    floor = SMALLEST_TREND**2 * sum_of_squares(own).sum() / calendar.observed.sum()

    # The largest principal component of mere noise has this many times the variance of its mean.
    chance = (1 + np.sqrt(n / length)) ** 2
    parts = [(np.ones(n), floor)]
    parts += [(loadings, floor * chance) for loadings in _rotated(fit.loadings, fit.factors)]

    basis = orthonormal_basis(columns)
    rng = np.random.default_rng([seed, _DRAWS])
    walks = rng.standard_normal((_DRAWS, len(sample.calendar.periods))).cumsum(axis=1)
    pvalues = []
    for loadings, least in parts:
        level, long_run = _variances(_common_part(changes[None], loadings, calendar))
        size = max(long_run[0], least)
        level_draws, long_run_draws = size * _trend_draws(walks, loadings, basis, sample)
        draws = level_draws / np.maximum(long_run_draws, least)
        pvalues.append((1 + (draws <= level[0] / size).sum()) / (1 + _DRAWS))
    return float(max(pvalues))


def _rotated(loadings: Floats, factors: Floats) -> Floats:
    """Loadings (r, N) with mean square one, turned so that a trend falls on the first of them."""
    sizes = np.sqrt(sum_of_squares(loadings.T))
    levels = factors.cumsum(axis=1) * sizes[:, None]
    levels -= levels.mean(axis=1, keepdims=True)
    rotation = np.linalg.eigh(levels @ levels.T)[1]
    return rotation.T @ (loadings / sizes).T * np.sqrt(len(loadings))


def _common_part(changes: Floats, loadings: Floats, calendar: Calendar) -> Floats:
    """Regress each period's ``changes`` (draws, N, T - 1) on ``loadings``, and cumulate."""
    squares = loadings**2 @ calendar.observed
    # A period with few entities says little of the common part, and counts for that much less.
    steps = loadings @ calendar.spread(changes) / np.sqrt(np.maximum(squares, 1) * len(loadings))
    return np.pad(steps.cumsum(axis=1), ((0, 0), (1, 0)))


def _variances(series: Floats) -> Floats:
    """Of each row's levels, and in the long run of its changes, from an ADF regression."""
    series = series - series.mean(axis=1, keepdims=True)
    changes = np.diff(series)
    design = np.stack([series[:, 1:-1], changes[:, :-1]], axis=1)
    fit = least_squares(design, np.ascontiguousarray(changes[:, 1:]))
    lag_sum = np.maximum(1 - fit.coefficients[:, 1], _LEAST_LAG_SUM)
    return np.array([(series**2).mean(axis=1), (fit.residuals**2).mean(axis=1) / lag_sum**2])


def _trend_draws(walks: Floats, loadings: Floats, basis: Floats, sample: PanelArrays) -> Floats:
    """`_variances` of what the entities' regressions leave of each of these common trends."""
    position = np.searchsorted(sample.calendar.periods, sample.period)
    # All steps are linear, so it is enough to follow a pulse in each period, if those are fewer.
    by_pulses = walks.shape[1] < len(walks)
    inputs = np.eye(walks.shape[1]) if by_pulses else walks
    parts = []
    for some in np.array_split(inputs, min(1 + len(inputs) * sample.y.size // _CELLS, len(inputs))):
        trends = (some[:, position] * sample.observed * loadings[:, None]).swapaxes(0, 1)
        left = trends - trends @ basis.swapaxes(1, 2) @ basis
        changes = sample.difference(left).swapaxes(0, 1)
        parts.append(_common_part(changes, loadings, sample.difference_calendar))
    return _variances(walks @ np.vstack(parts) if by_pulses else np.vstack(parts))
