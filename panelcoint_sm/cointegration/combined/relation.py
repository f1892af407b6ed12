"""The long-run relation that the combined test reports, and the factors in its errors."""

from typing import NamedTuple

import numpy as np

from panelcoint_sm._typing import Floats, Ints
from panelcoint_sm.cointegration.combined.options import (
    CombinedOptions,
)
from panelcoint_sm.kernels.factors import FactorChoice, Factors, extract_factors
from panelcoint_sm.kernels.regression import centred, least_squares
from panelcoint_sm.panel.arrays import TERMS, PanelArrays
from panelcoint_sm.resampling.distributed_lags import geometric_lag
from panelcoint_sm.resampling.factors import most_factors

_DECAY = 0.6  # Of the geometric lag of the changes in x.


class Relation(NamedTuple):
    """Each entity's regression of y in levels.

    Attributes
    ----------
    coefficients : (N, P) array
        The terms, x, and for each break its step and any changes in the slopes.
    gaps : (N, T) array
        y less their fit.
    columns, errors : (N, Q, T) and (N, T) arrays
        All regressors, with the change in x and its geometric lag, and what they leave.
    factors
        Of the differenced ``errors``.
    """

    coefficients: Floats
    gaps: Floats
    columns: Floats
    errors: Floats
    factors: Factors


def fit_relation(sample: PanelArrays, options: CombinedOptions, dates: Ints) -> Relation:
    """A date of 0 is no break, and leaves coefficients of 0."""
    inside = sample.observed[:, None]
    n_terms = len(TERMS[options.trend])
    # Measured from their first values, so that a large mean costs no precision.
    y = (sample.y - sample.y[:, :1]) * sample.observed
    x = (sample.x - sample.x[:, :, :1]) * inside
    blocks = [sample.deterministic(options.trend), x]
    for date in dates.T[:, :, None, None]:
        after = (np.arange(y.shape[1]) >= date) & (date > 0) & inside
        blocks.append(np.hstack([after, x * after]) if options.breaks.in_slopes else after)
    long_run = np.hstack(blocks)
    columns = np.hstack([long_run, _short_run_terms(sample)])
    fit = least_squares(columns, y)

    coefficients = fit.coefficients[:, : long_run.shape[1]].copy()
    gaps = y - np.einsum("np,npt->nt", coefficients, long_run)
    origin = sample.x[:, :, 0]
    k = x.shape[1]
    coefficients[:, 0] += sample.y[:, 0] - (coefficients[:, n_terms:][:, :k] * origin).sum(axis=1)
    if options.breaks.in_slopes:
        for step in range(n_terms + k, coefficients.shape[1], 1 + k):
            coefficients[:, step] -= (coefficients[:, step + 1 :][:, :k] * origin).sum(axis=1)

    calendar = sample.difference_calendar
    choice = FactorChoice(most_factors(calendar), "ic1", standardize=True)
    changes = calendar.spread(sample.difference(fit.residuals))
    factors = extract_factors(changes, calendar.observed, choice)
    return Relation(coefficients, gaps, columns, fit.residuals, factors)


def _short_run_terms(sample: PanelArrays) -> Floats:
    """Where y adjusts gradually the gap follows recent changes in x, and any trend in those."""
    terms = []
    own = sample.observed
    for steps in sample.difference(sample.x).swapaxes(0, 1):
        change = np.pad(centred(steps, own[:, 1:]), ((0, 0), (1, 0)))
        earlier = geometric_lag(change, _DECAY) * own
        terms += [change, centred(earlier, own)]
    return np.stack(terms, axis=1)
