"""Westerlund and Edgerton's (2007) draws of y and x, under the null of cointegration."""

import numpy as np

from panelcoint_sm._typing import Floats
from panelcoint_sm.kernels.adf import rule_of_thumb
from panelcoint_sm.kernels.filters import integrate
from panelcoint_sm.kernels.regression import centred, inverses, least_squares
from panelcoint_sm.kernels.shifts import rows, shifted
from panelcoint_sm.kernels.systems import system_paths
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.resampling.signs import Generators

_BURN_IN = 30


class ResampledPeriods:
    """A sieve bootstrap from each entity's Yule-Walker VAR of its equilibrium error and dx.

    The error is the residual of y on ``columns`` (N, P, T), of which the last K are x. Periods of
    the VAR's residuals are drawn with replacement, the same for all entities. An entity that lacks
    such a period takes a random one of those that it has.
    """

    def __init__(self, sample: PanelArrays, columns: Floats) -> None:
        self.sample = sample
        n, k, length = sample.x.shape
        fit = least_squares(columns, sample.y)
        self.deterministic = np.einsum("np,npt->nt", fit.coefficients[:, :-k], columns[:, :-k])
        observed = sample.observed[:, 1:]
        values = np.hstack([fit.residuals[:, None, 1:], sample.difference(sample.x)])
        values = np.stack([centred(each, observed) for each in values.swapaxes(0, 1)], axis=1)

        shortest = sample.nobs.min()
        order = self.order = int(min(rule_of_thumb(shortest), max(shortest // (3 * (k + 1)), 1)))
        # With zeros beyond both ends, least squares is Yule and Walker's estimator.
        padded = np.pad(values, ((0, 0), (0, 0), (0, order)))
        lagged = np.hstack([shifted(padded, lag) for lag in range(1, order + 1)])
        slopes = padded @ lagged.swapaxes(1, 2) @ inverses(lagged @ lagged.swapaxes(1, 2))
        self.gamma = slopes.reshape(n, k + 1, order, k + 1)
        self.used = rows(np.full(n, order), sample.nobs - 1, length - 1)
        shocks = (padded - slopes @ lagged)[:, :, :-order] * self.used[:, None]
        self.shocks = np.stack([centred(each, self.used) for each in shocks.swapaxes(0, 1)], axis=1)

    def __call__(self, rngs: Generators) -> Floats:
        """Draw y and then the regressors from each generator: (draws, 1 + K, N, T)."""
        return np.array([self._draw(rng) for rng in rngs])

    def _draw(self, rng: np.random.Generator) -> Floats:
        sample = self.sample
        n, k, length = sample.x.shape
        calendar = sample.difference_calendar
        present = calendar.spread(self.used.astype(float)) > 0
        entity_row = self.order + present.cumsum(axis=1) - 1
        shared = np.flatnonzero(present.any(axis=0))
        periods = rng.choice(shared, _BURN_IN + 1 + len(calendar.periods))
        random_row = (rng.random(len(periods)) * present.sum(axis=1)[:, None]).astype(int)
        chosen = np.where(present[:, periods], entity_row[:, periods], self.order + random_row)
        # Each entity's series starts in its own first period.
        start = calendar.observed.argmax(axis=1)[:, None]
        places = np.minimum(start + np.arange(_BURN_IN + length), len(periods) - 1)
        chosen = np.take_along_axis(chosen, places, axis=1)
        shocks = np.take_along_axis(self.shocks, chosen[:, None], axis=2)

        # With no term in levels, the differences of this model's paths follow the VAR.
        pi = np.zeros((n, 1, k + 1, k + 1))
        sums = system_paths(shocks, pi, np.zeros(chosen.shape, dtype=np.int64), self.gamma)
        values = np.diff(sums)[:, :, _BURN_IN:].swapaxes(0, 1)
        # The statistic does not depend on the slopes, so y is drawn without them.
        y = (self.deterministic + values[0]) * sample.observed
        return np.concatenate([y[None], integrate(values[1:, :, 1:], sample.observed)])
