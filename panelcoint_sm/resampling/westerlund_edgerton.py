"""Westerlund and Edgerton's (2007) draws of y and x, under the null of cointegration."""

from collections.abc import Sequence

import numpy as np

from panelcoint_sm._typing import Floats
from panelcoint_sm.kernels.adf import rule_of_thumb
from panelcoint_sm.kernels.filters import integrate
from panelcoint_sm.kernels.regression import centred, inverses, least_squares
from panelcoint_sm.kernels.shifts import rows, shifted
from panelcoint_sm.kernels.systems import system_paths
from panelcoint_sm.panel.arrays import PanelArrays

_BURN_IN = 30


class ResampledPeriods:
    """Each entity's errors and changes in x follow a vector autoregression, by Yule and Walker.

    Periods of its residuals are drawn with replacement, the same for all entities. An entity that
    lacks such a period takes one of its own. The last columns of ``columns`` are x's. A draw is
    (1 + K, N, T).
    """

    def __init__(self, sample: PanelArrays, columns: Floats) -> None:
        self.sample = sample
        n, k, length = sample.x.shape
        fit = least_squares(columns, sample.y)
        self.terms = np.einsum("np,npt->nt", fit.coefficients[:, :-k], columns[:, :-k])
        own = sample.observed[:, 1:]
        values = np.hstack([fit.residuals[:, None, 1:], sample.difference(sample.x)])
        values = np.stack([centred(each, own) for each in values.swapaxes(0, 1)], axis=1)

        shortest = sample.nobs.min()
        order = int(min(rule_of_thumb(shortest), max(shortest // (3 * (k + 1)), 1)))
        # With zeros beyond both ends, least squares is Yule and Walker's estimator.
        padded = np.pad(values, ((0, 0), (0, 0), (0, order)))
        lagged = np.hstack([shifted(padded, lag) for lag in range(1, order + 1)])
        slopes = padded @ lagged.swapaxes(1, 2) @ inverses(lagged @ lagged.swapaxes(1, 2))
        self.of_lags = slopes.reshape(n, k + 1, order, k + 1)
        self.order = order
        self.used = rows(np.full(n, order), sample.nobs - 1, length - 1)
        shocks = (padded - slopes @ lagged)[:, :, :-order] * self.used[:, None]
        self.shocks = np.stack([centred(each, self.used) for each in shocks.swapaxes(0, 1)], axis=1)

    def __call__(self, rngs: Sequence[np.random.Generator]) -> Floats:
        return np.array([self._draw(rng) for rng in rngs])

    def _draw(self, rng: np.random.Generator) -> Floats:
        sample = self.sample
        n, k, length = sample.x.shape
        calendar = sample.difference_calendar
        present = calendar.spread(self.used.astype(float)) > 0
        own_row = self.order + present.cumsum(axis=1) - 1
        shared = np.flatnonzero(present.any(axis=0))
        periods = rng.choice(shared, _BURN_IN + 1 + len(calendar.periods))
        instead = self.order + (rng.random(len(periods)) * present.sum(axis=1)[:, None]).astype(int)
        chosen = np.where(present[:, periods], own_row[:, periods], instead)
        # Each entity's series starts in its own first period.
        start = calendar.observed.argmax(axis=1)[:, None]
        places = np.minimum(start + np.arange(_BURN_IN + length), len(periods) - 1)
        chosen = np.take_along_axis(chosen, places, axis=1)
        shocks = np.take_along_axis(self.shocks, chosen[:, None], axis=2)

        none = np.zeros((n, 1, k + 1, k + 1))
        sums = system_paths(shocks, none, np.zeros(chosen.shape, dtype=np.int64), self.of_lags)
        values = np.diff(sums)[:, :, _BURN_IN:].swapaxes(0, 1)
        # The statistic does not depend on the slopes, so y is drawn without them.
        y = (self.terms + values[0]) * sample.observed
        return np.concatenate([y[None], integrate(values[1:, :, 1:], sample.observed)])
