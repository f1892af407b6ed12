"""The correction of the estimated factors at the break dates, before they are tested.

A break's dummy sets one differenced residual of its entity to zero. If that carries over to the
factors, it leaves a step in their levels, and a stationary factor then looks integrated.
"""

import numpy as np

from panelcoint_sm.cointegration.differenced.procedure import DifferencedOutcome
from panelcoint_sm.inference.stochastic_trends import break_positions
from panelcoint_sm.kernels.factors import Factors
from panelcoint_sm.kernels.regression import least_squares, sum_of_squares
from panelcoint_sm.panel.arrays import PanelArrays

# A factor cannot be estimated in a period where the entities without a break have no more than
# this share of its squared loadings.
_MIN_SHARE = 0.5


def factors_corrected_at_breaks(
    sample: PanelArrays, outcome: DifferencedOutcome, *, standardize: bool
) -> tuple[Factors, tuple[int, ...]]:
    """Estimate the differenced factors again in each period where some entity breaks.

    The estimate is the cross-section regression of the other entities' residuals on their
    loadings. Return the corrected factor model, and the positions on the factors' time axis at
    which too few entities were left, so that the factors' levels still have a step.
    """
    calendar = sample.difference_calendar
    residuals = calendar.spread(outcome.differenced.residuals)
    loadings = outcome.factors.loadings
    if standardize:
        scale = np.sqrt(sum_of_squares(residuals) / calendar.observed.sum(axis=1))[:, None]
        residuals, loadings = residuals / scale, loadings / scale
    weights = loadings**2
    positions = break_positions(sample, outcome.dates)
    factors = outcome.factors.factors.copy()
    level_shifts = []
    for position in np.unique(positions[positions >= 0]).tolist():
        present = calendar.observed[:, position]
        unbroken = present & ~(positions == position).any(axis=1)
        if (weights[unbroken].sum(axis=0) <= _MIN_SHARE * weights[present].sum(axis=0)).any():
            level_shifts.append(position)
        elif len(factors):
            fit = least_squares(loadings[unbroken].T[None], residuals[unbroken, position][None])
            factors[:, position] = fit.coefficients[0]
    return outcome.factors._replace(factors=factors), tuple(level_shifts)
