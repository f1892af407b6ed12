"""The model of dy from which panels with a unit root, or without cointegration, are drawn.

It has four parts: the terms of `distributed_lags`, a `slow_drift`, common factors, and an
autoregression of what these leave. Each is best estimated given the others, so they are fitted in
turn, twice.
"""

from typing import NamedTuple

import numpy as np

from panelcoint_sm._typing import Bools, Floats
from panelcoint_sm.kernels.factors import FactorChoice, extract_factors
from panelcoint_sm.kernels.filters import innovations
from panelcoint_sm.kernels.regression import COLLINEAR, centred, least_squares, sum_of_squares
from panelcoint_sm.panel.arrays import Calendar, PanelArrays
from panelcoint_sm.resampling import tuning
from panelcoint_sm.resampling.distributed_lags import (
    ChosenTerms,
    any_significant,
    choose_terms,
    geometric_lag,
    lags_and_leads,
)
from panelcoint_sm.resampling.factors import count_factors, factor_columns, factor_limit
from panelcoint_sm.resampling.slow_drift import cosines, drift_varies, growth_directions
from panelcoint_sm.resampling.unit_root_ar import fit_ar_given_cosines, fit_differenced_ar


class ShortRun(NamedTuple):
    """The fitted model. Its arrays are aligned with the differences.

    Attributes
    ----------
    dy : (N, T - 1) array
        The differences of y, less the effects that have one coefficient for all entities.
    columns : (N, P, T - 1) array
        The terms on which each entity has its own coefficients.
    has_slow_drift
        Whether the cosines of a changing drift are among them.
    factors : (r, periods) array
    ar : (N, lags) array
        The autoregression of each entity's idiosyncratic error.
    """

    dy: Floats
    columns: Floats
    has_slow_drift: bool
    factors: Floats
    ar: Floats


def fit_short_run(
    sample: PanelArrays,
    regressors: Floats,
    *,
    pooled_slopes: bool,
    n_removed: int,
    with_leads: bool,
) -> ShortRun:
    """Fit the model of dy, given the test's differenced ``regressors`` (N, P, T - 1).

    These are steps 1 to 6 of the algorithm in docs/methods/draws.md. ``pooled_slopes`` and
    ``n_removed`` are as in `UnitRootDGP`. Unless ``with_leads``, leads of dx are candidates only if
    a term enters without them.
    """
    calendar = sample.difference_calendar
    observed = calendar.unpadded
    dy = sample.difference(sample.y)
    dx = sample.difference(sample.x)
    with_constant = np.hstack([regressors, observed[:, None]])
    required = dx if pooled_slopes else dx[:, :0]
    scaled = dx if pooled_slopes else _dx_in_units_of_y(sample, regressors)
    terms = np.hstack([required, lags_and_leads(scaled, observed, with_leads=with_leads)])
    max_factors = max(factor_limit(calendar), n_removed)

    def select(given: Floats, ar: Floats, *, allow_drift: bool) -> ChosenTerms:
        k, n_required = dx.shape[1], required.shape[1]
        return choose_terms(dy, given, terms, observed, ar, k, n_required, allow_drift=allow_drift)

    # A drift cannot be told from a common trend before the factors are known.
    ar = _ar_of_residuals(dy, np.hstack([regressors, required]), observed)
    first = select(with_constant, ar, allow_drift=False)
    if not with_leads and (first.columns.any() or first.common.any()):
        # Without leads, lags of x would carry the sample's own shocks to y into every draw.
        terms = np.hstack([required, lags_and_leads(scaled, observed, with_leads=True)])
        first = select(with_constant, ar, allow_drift=False)
    columns = np.hstack([regressors, first.columns])

    directions = growth_directions(dy, np.hstack([regressors, required]), observed)
    max_cosines = tuning.SLOW_TERMS_WITH_TREND if directions is None else tuning.SLOW_TERMS
    # The cosines may take up to a third of the degrees of freedom.
    n_cosines = min(max_cosines, _min_df_resid(columns, observed) // 3 - 1)
    with_cosines = n_cosines > 0 and drift_varies(dy - first.common, columns, observed, directions)
    if with_cosines:
        regressors = np.hstack([regressors, cosines(observed, n_cosines)])

    def completed(terms: ChosenTerms, factors: Floats, ar: Floats) -> ShortRun:
        columns = np.hstack([regressors, terms.columns])
        net_dy = dy - terms.common
        model = ShortRun(net_dy, columns, has_slow_drift=with_cosines, factors=factors, ar=ar)
        return _with_factors_and_ar(model, calendar, max_factors)

    model = completed(first, np.empty((0, len(calendar.periods))), ar)
    given = np.hstack([regressors, factor_columns(model.factors, calendar)])
    return completed(select(given, model.ar, allow_drift=True), model.factors, model.ar)


def responds_with_delay(sample: PanelArrays, regressors: Floats, *, of_x: bool = False) -> bool:
    """Test whether lags of dx explain dy, given the differenced ``regressors`` (N, P, T - 1).

    The term tested is a geometric lag with a decay of 0.5. With ``of_x`` it is a geometric lead,
    which tests whether x responds to y with a delay.
    """
    observed = sample.difference_calendar.unpadded
    dy = sample.difference(sample.y)
    dx = _dx_in_units_of_y(sample, regressors).swapaxes(0, 1)
    dx = np.stack([centred(x, observed) for x in dx], axis=1)
    terms = geometric_lag(dx[..., ::-1], 0.5)[..., ::-1] if of_x else geometric_lag(dx, 0.5)
    given = np.hstack([regressors, observed[:, None]])
    return any_significant(dy, given, terms, observed, _ar_of_residuals(dy, regressors, observed))


def _dx_in_units_of_y(sample: PanelArrays, regressors: Floats) -> Floats:
    """Scale dx (N, K, T - 1) so that entities whose units differ can share a coefficient."""
    observed = sample.difference_calendar.unpadded

    def std(values: Floats, columns: Floats) -> Floats:
        return _residual_std(_residuals(values, columns, observed), values, observed)

    dx = sample.difference(sample.x)
    y_std = std(sample.difference(sample.y), regressors)
    x_std = [std(x, regressors[:, :0]) for x in dx.swapaxes(0, 1)]
    return dx * (y_std / np.reshape(x_std, (-1, len(dx), 1))).swapaxes(0, 1)


def _residuals(dy: Floats, columns: Floats, observed: Bools) -> Floats:
    return least_squares(np.hstack([columns, observed[:, None]]), dy).residuals


def _error_estimates(dy: Floats, columns: Floats, observed: Bools, ar: Floats) -> Floats:
    """Return residuals with mean zero: by Cochrane and Orcutt if y is smooth, or least squares.

    Least squares would add its error times dx to the residuals. In a series as smooth as population
    that is larger than the shocks, and the autoregression would be far off.
    """
    if ar.sum(axis=1).mean() < tuning.SMOOTH_ROOT:
        return _residuals(dy, columns, observed)
    design = np.hstack([columns, observed[:, None]])
    fit = least_squares(innovations(design, ar) * observed[:, None], innovations(dy, ar) * observed)
    return centred(dy - np.einsum("np,npt->nt", fit.coefficients, design), observed)


def _residual_std(residuals: Floats, differences: Floats, observed: Bools) -> Floats:
    """Return the standard deviation (N, 1) of the residuals of ``differences``, floored above 0."""
    floor = COLLINEAR**2 * sum_of_squares(differences) + np.finfo(float).tiny
    return np.sqrt(np.maximum(sum_of_squares(residuals), floor) / observed.sum(axis=1))[:, None]


def _min_df_resid(columns: Floats, observed: Bools) -> int:
    """Return the fewest degrees of freedom that ``columns`` leave to any entity."""
    return int((observed.sum(axis=1) - columns.any(axis=2).sum(axis=1)).min())


def _ar_of_residuals(dy: Floats, columns: Floats, observed: Bools) -> Floats:
    return fit_differenced_ar(_residuals(dy, columns, observed), observed, columns)


def _with_factors_and_ar(model: ShortRun, calendar: Calendar, max_factors: int) -> ShortRun:
    """Re-estimate the factors and autoregressions of ``model``, starting from its present ones."""
    dy, columns, has_slow_drift, factors, ar = model
    fit_ar = fit_ar_given_cosines if has_slow_drift else fit_differenced_ar
    observed = calendar.unpadded

    def refitted_ar(factors: Floats, ar: Floats) -> Floats:
        with_factors = np.hstack([columns, factor_columns(factors, calendar)])
        return fit_ar(_error_estimates(dy, with_factors, observed, ar), observed, with_factors)

    ar = refitted_ar(factors, ar)
    errors = _error_estimates(dy, columns, observed, ar)
    shocks = innovations(errors, ar) * observed
    scale = _residual_std(shocks, dy, observed)
    max_factors = max(min(max_factors, _min_df_resid(columns, observed) - 3), 0)
    n_factors = count_factors(shocks / scale, calendar, max_factors)
    if n_factors or len(factors):
        choice = FactorChoice(n_factors, loose_tolerance=True)
        found = extract_factors(calendar.spread(errors / scale), calendar.observed, choice)
        factors = _with_means(found.factors, dy / scale, columns, calendar)
        ar = refitted_ar(factors, ar)
    return model._replace(factors=factors, ar=ar)


def _with_means(factors: Floats, dy: Floats, columns: Floats, calendar: Calendar) -> Floats:
    """Give centred factors the means that best explain the entities' drifts."""
    design = np.hstack([columns, calendar.unpadded[:, None], factor_columns(factors, calendar)])
    coefficients = least_squares(design, dy).coefficients[:, columns.shape[1] :]
    drifts, loadings = coefficients[:, 0], coefficients[:, 1:]
    return factors + least_squares(loadings.T[None], drifts[None]).coefficients.T
