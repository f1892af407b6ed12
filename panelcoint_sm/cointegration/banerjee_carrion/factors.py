"""What breaks do to the estimated factors, and the terms that their tests need for it.

A break's dummy deletes one change from an entity. Deleted from the factors too, it leaves a step
in their levels, and a stationary factor then looks integrated.
"""

import numpy as np

from panelcoint_sm.cointegration.differenced.procedure import DifferencedOutcome
from panelcoint_sm.inference.stochastic_trends import break_positions
from panelcoint_sm.kernels.factors import Factors
from panelcoint_sm.kernels.regression import least_squares, sum_of_squares
from panelcoint_sm.panel.arrays import PanelArrays

_SHARED = 0.5  # From this share of a factor's loadings on, the other entities cannot stand in.


def repaired(
    sample: PanelArrays, outcome: DifferencedOutcome, standardize: bool
) -> tuple[Factors, tuple[int, ...]]:
    """The factors, with each deleted change estimated from the entities that kept it; and the
    positions at which too few did, so that a step is left."""
    calendar = sample.difference_calendar
    fit = outcome.factors
    changes = calendar.spread(outcome.differenced.residuals)
    loadings = fit.loadings
    if standardize:
        scale = np.sqrt(sum_of_squares(changes) / calendar.observed.sum(axis=1))[:, None]
        changes = changes / scale
        loadings = loadings / scale
    positions = break_positions(sample, outcome.dates)
    factors = fit.factors.copy()
    steps = []
    for position in np.unique(positions[positions >= 0]).tolist():
        present = calendar.observed[:, position]
        kept = present & ~(positions == position).any(axis=1)
        weights = loadings**2
        if (weights[kept].sum(axis=0) <= (1 - _SHARED) * weights[present].sum(axis=0)).any():
            steps.append(position)
        elif len(factors):
            own = least_squares(loadings[kept].T[None], changes[kept, position][None])
            factors[:, position] = own.coefficients[0]
    return fit._replace(factors=factors), tuple(steps)
