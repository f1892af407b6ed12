"""The model of the change in y from which panels without cointegration are drawn.

It has three parts: the terms of `response`, common factors, and an autoregression of what these
leave. Each is best estimated given the other two, so they are fitted in turn, twice.
"""

from typing import NamedTuple

import numpy as np

from panelcoint_sm._typing import Floats
from panelcoint_sm.kernels.factors import FactorChoice, extract_factors
from panelcoint_sm.kernels.filters import innovations
from panelcoint_sm.kernels.regression import COLLINEAR, centred, least_squares, sum_of_squares
from panelcoint_sm.panel.arrays import Calendar, PanelArrays
from panelcoint_sm.resampling.ar import fit_dynamics
from panelcoint_sm.resampling.distributed_lags import (
    Response,
    any_significant,
    choose_terms,
    geometric_lag,
    lags_and_leads,
)
from panelcoint_sm.resampling.factors import factor_columns, most_factors


class ShortRun(NamedTuple):
    """Arrays are aligned with the differences.

    Attributes
    ----------
    changes : (N, T - 1) array
        Of y, less the effects that all entities share.
    columns : (N, P, T - 1) array
        The terms on which each entity has its own coefficients.
    has_drift
        Whether a drift is among them.
    factors : (r, periods) array
    dynamics : (N, lags) array
        The autoregression of each entity's own error.
    """

    changes: Floats
    columns: Floats
    has_drift: bool
    factors: Floats
    dynamics: Floats


def fit_short_run(
    sample: PanelArrays, regressors: Floats, pooled_slopes: bool, n_removed: int, cautious: bool
) -> ShortRun:
    """Fit the model around a test's own ``regressors``. The options are `UnitRootDGP`'s."""
    calendar = sample.difference_calendar
    changes = sample.difference(sample.y)
    own = calendar.own
    steps = sample.difference(sample.x)
    constant = own[:, None].astype(float)
    if pooled_slopes:
        terms = np.hstack([steps, lags_and_leads(steps, own)])
        n_required = steps.shape[1]
    else:
        terms = lags_and_leads(_steps_in_units_of_y(sample, regressors), own)
        n_required = 0

    def chosen(given: Floats, dynamics: Floats, allow_drift: bool) -> Response:
        k = steps.shape[1]
        return choose_terms(changes, given, terms, own, dynamics, k, n_required, allow_drift)

    def completed(response: Response, factors: Floats) -> ShortRun:
        rest = changes - response.common
        columns = np.hstack([regressors, response.columns])
        most = most_factors(calendar, n_removed)
        factors, dynamics = _factors_and_dynamics(rest, columns, factors, calendar, most, cautious)
        drifts = response.has_drift or bool((regressors == constant).all(axis=(0, 2)).any())
        return ShortRun(rest, columns, drifts, factors, dynamics)

    # A drift cannot be told from a common trend before the factors are known.
    dynamics = _dynamics(changes, np.hstack([regressors, terms[:, :n_required]]), calendar)
    response = chosen(np.hstack([regressors, constant]), dynamics, allow_drift=False)
    first = completed(response, np.empty((0, len(calendar.periods))))
    given = np.hstack([regressors, factor_columns(first.factors, calendar)])
    return completed(chosen(given, first.dynamics, allow_drift=True), first.factors)


def responds_with_delay(sample: PanelArrays, regressors: Floats, of_x: bool = False) -> bool:
    """Whether earlier changes in x move y, beyond what a test's own ``regressors`` allow for.

    With ``of_x``: whether y foretells later changes in x.
    """
    calendar = sample.difference_calendar
    changes = sample.difference(sample.y)
    own = calendar.own
    steps = _steps_in_units_of_y(sample, regressors).swapaxes(0, 1)
    steps = np.stack([centred(x, own) for x in steps], axis=1)
    if of_x:
        others = geometric_lag(steps[..., ::-1], decay=0.5)[..., ::-1]
    else:
        others = geometric_lag(steps, decay=0.5)
    given = np.hstack([regressors, own[:, None]])
    dynamics = _dynamics(changes, regressors, calendar)
    return any_significant(changes, given, others, own, dynamics)


def _steps_in_units_of_y(sample: PanelArrays, regressors: Floats) -> Floats:
    """The changes in x, scaled so that entities whose units differ can share a coefficient."""
    calendar = sample.difference_calendar
    steps = sample.difference(sample.x)
    of_y = _residuals(sample.difference(sample.y), regressors, calendar)[1]
    of_x = [_residuals(x, regressors[:, :0], calendar)[1] for x in steps.swapaxes(0, 1)]
    return steps * (of_y / np.reshape(of_x, (-1, len(steps), 1))).swapaxes(0, 1)


def _residuals(changes: Floats, columns: Floats, calendar: Calendar) -> tuple[Floats, Floats]:
    """From ``columns`` and a constant, and their standard deviation (N, 1), which is not zero."""
    residuals = least_squares(np.hstack([columns, calendar.own[:, None]]), changes).residuals
    return residuals, _deviation(residuals, changes, calendar)


def _deviation(residuals: Floats, changes: Floats, calendar: Calendar) -> Floats:
    least = COLLINEAR**2 * sum_of_squares(changes) + np.finfo(float).tiny
    squares = np.maximum(sum_of_squares(residuals), least)
    return np.sqrt(squares / calendar.own.sum(axis=1))[:, None]


def _dynamics(
    changes: Floats, columns: Floats, calendar: Calendar, cautious: bool = True
) -> Floats:
    return fit_dynamics(_residuals(changes, columns, calendar)[0], calendar.own, columns, cautious)


def _factors_and_dynamics(
    changes: Floats, columns: Floats, factors: Floats, calendar: Calendar, most: int, cautious: bool
) -> tuple[Floats, Floats]:
    """The factors that are really there, from a first guess, and the dynamics of what they leave.

    The test's own count will not do. Serial correlation and unequal variances make it find
    factors where there are none, and those take the persistence out of what is left; or the
    user may have asked for too few. So they are counted in standardised shocks.
    """

    def dynamics_given(factors: Floats) -> Floats:
        with_factors = np.hstack([columns, factor_columns(factors, calendar)])
        return _dynamics(changes, with_factors, calendar, cautious)

    freedom = calendar.own.sum(axis=1) - columns.any(axis=2).sum(axis=1)
    most = max(min(most, int(freedom.min()) - 3), 0)
    errors = _residuals(changes, columns, calendar)[0]
    dynamics = dynamics_given(factors)
    # The shocks depend on the count, and the count on the shocks.
    for _ in range(2):
        shocks = innovations(errors, dynamics) * calendar.own
        scale = _deviation(shocks, changes, calendar)
        before = len(factors)
        standardised = calendar.spread(shocks / scale)
        counted = extract_factors(
            standardised, calendar.observed, FactorChoice(most, "ic2", hurried=True)
        )
        most = len(counted.factors)
        if most == before == 0:
            break
        found = extract_factors(
            calendar.spread(errors / scale), calendar.observed, FactorChoice(most, hurried=True)
        )
        factors = _with_means(found.factors, changes / scale, columns, calendar)
        dynamics = dynamics_given(factors)
        if most in (0, before):
            break
    return factors, dynamics


def _with_means(factors: Floats, changes: Floats, columns: Floats, calendar: Calendar) -> Floats:
    """Give centred factors the means that best explain the entities' drifts."""
    if len(factors) == 0:
        return factors
    design = np.hstack([columns, calendar.own[:, None], factor_columns(factors, calendar)])
    coefficients = least_squares(design, changes).coefficients[:, columns.shape[1] :]
    drifts = coefficients[:, 0]
    loadings = coefficients[:, 1:]
    return factors + least_squares(loadings.T[None], drifts[None]).coefficients.T
