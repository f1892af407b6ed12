"""The long-run relation that the combined test reports, and the factors in its errors."""

from itertools import product
from typing import NamedTuple

import numpy as np

from panelcoint_sm._typing import Floats, Ints
from panelcoint_sm.cointegration.combined.options import CombinedOptions
from panelcoint_sm.kernels.factors import FactorChoice, Factors, extract_factors
from panelcoint_sm.kernels.regression import centred, least_squares, sum_of_squares
from panelcoint_sm.panel.arrays import TERMS, PanelArrays
from panelcoint_sm.resampling.distributed_lags import geometric_lag
from panelcoint_sm.resampling.factors import factor_limit

_DECAYS = (0.5, 0.7, 0.85, 0.93)  # Of the geometric lag of dx: half-lives of about 1, 2, 4 and 10.


class EntityLongRunRelation(NamedTuple):
    """Each entity's least-squares regression of y in levels, augmented by short-run terms.

        y[t] = d[t]' delta + x[t]' beta + sum_j 1(t > b_j) (theta_j + x[t]' gamma_j)
               + short-run terms + residual[t]

    The gamma_j are there only if the slopes break. The `_short_run_terms` have one form for all
    entities, which is the one that leaves the smallest differences of the residuals.

    Attributes
    ----------
    coefficients : (N, P) array
        The long-run coefficients: delta, beta, and then theta_j and gamma_j for each break.
    equilibrium_errors : (N, T) array
        y less the long-run part of the fit.
    columns, residuals : (N, Q, T) and (N, T) arrays
        All regressors, with the short-run terms, and the residuals on them.
    factors
        The principal components of the standardised differences of the residuals, counted by IC1.
    """

    coefficients: Floats
    equilibrium_errors: Floats
    columns: Floats
    residuals: Floats
    factors: Factors


def fit_relation(
    sample: PanelArrays, options: CombinedOptions, dates: Ints
) -> EntityLongRunRelation:
    """Fit the relation with breaks at ``dates`` (N, breaks). A date of 0 gives zero shifts."""
    observed = sample.observed[:, None]
    n_terms = len(TERMS[options.trend])
    # Measured from their first values, so that a large mean costs no precision.
    y = (sample.y - sample.y[:, :1]) * sample.observed
    x = (sample.x - sample.x[:, :, :1]) * observed
    blocks = [sample.deterministic(options.trend), x]
    for date in dates.T[:, :, None, None]:
        after = (np.arange(y.shape[1]) >= date) & (date > 0) & observed
        blocks.append(np.hstack([after, x * after]) if options.breaks.in_slopes else after)
    long_run = np.hstack(blocks)

    def misfit(columns: Floats) -> float:
        ssr = sum_of_squares(sample.difference(least_squares(columns, y).residuals))
        return float(np.log(ssr + np.finfo(float).tiny).sum())

    candidates = (
        np.hstack([long_run, _short_run_terms(sample, decay, earlier_growth=grew)])
        for decay, grew in product(_DECAYS, (True, False))
    )
    columns = min(candidates, key=misfit)
    fit = least_squares(columns, y)

    coefficients = fit.coefficients[:, : long_run.shape[1]].copy()
    equilibrium_errors = y - np.einsum("np,npt->nt", coefficients, long_run)
    # The intercept and its shifts are converted back to the variables as given.
    origin = sample.x[:, :, 0]
    k = x.shape[1]
    coefficients[:, 0] += sample.y[:, 0] - (coefficients[:, n_terms:][:, :k] * origin).sum(axis=1)
    if options.breaks.in_slopes:
        for shift in range(n_terms + k, coefficients.shape[1], 1 + k):
            coefficients[:, shift] -= (coefficients[:, shift + 1 :][:, :k] * origin).sum(axis=1)

    calendar = sample.difference_calendar
    choice = FactorChoice(factor_limit(calendar), "ic1", standardize=True)
    differences = calendar.spread(sample.difference(fit.residuals))
    factors = extract_factors(differences, calendar.observed, choice)
    return EntityLongRunRelation(coefficients, equilibrium_errors, columns, fit.residuals, factors)


def _short_run_terms(sample: PanelArrays, decay: float, *, earlier_growth: bool) -> Floats:
    """Return dx and its geometric lag for each regressor, (N, 2 K, T), both less their means.

    The lag is (1 - a) sum_{j>=1} a^(j - 1) dx[t - j], where a is the ``decay``. If y adjusts
    gradually, the equilibrium error follows such a lag. Before the sample, dx is at its mean if
    there was ``earlier_growth``, and is otherwise zero. In the second case y falls behind x during
    the first periods, which would look like a common trend if it were left in the errors.
    """
    terms = []
    observed = sample.observed
    for dx in sample.difference(sample.x).swapaxes(0, 1):
        current = np.pad(centred(dx, observed[:, 1:]) if earlier_growth else dx, ((0, 0), (1, 0)))
        earlier = geometric_lag(current, decay) * observed
        terms += [centred(current, observed), centred(earlier, observed)]
    return np.stack(terms, axis=1)
