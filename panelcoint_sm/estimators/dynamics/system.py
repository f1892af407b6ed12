"""A model in which y and its integrated regressors may all adjust to one long-run relation.

It is right whichever variable adjusts, so the estimators' draws come from it.
"""

from typing import NamedTuple

import numpy as np

from panelcoint_sm._typing import Floats
from panelcoint_sm.estimators.dynamics.regression import (
    Columns,
    Setting,
    likelihood,
)
from panelcoint_sm.estimators.dynamics.specification import system_regression
from panelcoint_sm.kernels.pooled_slopes import ROUGH, all_peaks, highest
from panelcoint_sm.kernels.regression import (
    least_squares,
    orthonormal_basis,
    sum_of_squares,
)
from panelcoint_sm.kernels.systems import system_paths
from panelcoint_sm.panel.arrays import PanelArrays

_ROUNDS, _TRIAL_DRAWS = 3, 12
# Own slopes must gain this many times as much as in those draws, and this many deviations more.
_LEAST_RATIO, _MARGIN = 2.1, 3.5
_EXPLODED = 1e4  # A path this many times the sum of its shocks.
_OUTLYING = 2.5  # In robust standard deviations of the entities' slopes.


class FittedSystem(NamedTuple):
    """Of the M variables that adjust.

    Attributes
    ----------
    slopes : (N, S) array
        Each entity's, which are all the same unless the data says otherwise.
    speeds : (N, M) array
        The coefficients of the lagged gap.
    of_changes : (N, M, lags, M) array
    shocks : (N, M, T - 1) array
        The residuals. ``gain`` (N,) makes up for the degrees of freedom that they have lost.
    """

    arrays: PanelArrays
    slopes: Floats
    speeds: Floats
    of_changes: Floats
    shocks: Floats
    gain: Floats


class _Estimates(NamedTuple):
    """The model as least squares gives it. ``gain`` is what own slopes add to twice the log
    likelihood. ``scores`` (N, M) are the speeds in the ``units`` that all entities share."""

    columns: Columns
    slopes: Floats
    gain: float
    scores: Floats
    units: Floats


class System:
    """The model of one sample, which can be fitted again to each draw.

    Each entity's estimated speeds are too fast, and partly noise. Both would make the slopes
    easier to estimate in the draws than they are in the data. So the speeds are moved and drawn
    together, until their estimates from trial draws have the sample's mean and variance.
    """

    def __init__(self, sample: PanelArrays, setting: Setting, least_lags: int = 0) -> None:
        self.regression = system_regression(sample, setting, least_lags)
        columns = self.regression.columns(sample)
        self.present = columns.levels[:, 1:].any(axis=2)
        self.basis = orthonormal_basis(columns.terms)
        own = likelihood(*columns.swept(), self.regression.nobs)
        peaks = all_peaks(own)
        self.pooled = peaks.slopes[highest(peaks)]

        self.has_own_slopes = False
        gain, gains = self._calibrate(sample)
        by_chance = max(_LEAST_RATIO * gains.mean(), gains.mean() + _MARGIN * gains.std())
        if len(sample.y) > 1 and gain > by_chance:
            self.has_own_slopes = True
            self._calibrate(sample)
        self.fitted = self.fit(sample)

    def fit(self, arrays: PanelArrays) -> FittedSystem:
        return self._completed(arrays, self._estimates(arrays))

    def _calibrate(self, sample: PanelArrays) -> tuple[float, Floats]:
        """Set ``bias`` and ``shrinkage``. Returns the sample's gain, and the last draws'."""
        observed = self._estimates(sample, with_gain=True)
        n, width = observed.scores.shape
        mean = observed.scores.mean(axis=0)
        variance = observed.scores.var(axis=0) + np.finfo(float).tiny
        self.bias = np.zeros(width)
        self.shrinkage = np.zeros(width)
        rng = np.random.default_rng(1999)
        signs = [self.signs(rng) for _ in range(_TRIAL_DRAWS)]
        for number in range(_ROUNDS):
            fitted = self._completed(sample, observed)
            is_last = number == _ROUNDS - 1
            trials = [self._estimates(self.draw(fitted, own), is_last) for own in signs]
            scores = np.array([trial.scores for trial in trials])
            self.bias += scores.mean(axis=(0, 1)) - mean
            by_chance = scores.var(axis=1).mean(axis=0) * (1 + np.sqrt(2 / n))
            self.shrinkage = np.sqrt(np.clip(self.shrinkage**2 + 1 - by_chance / variance, 0, 1))
        return observed.gain, np.array([trial.gain for trial in trials])

    def _estimates(self, arrays: PanelArrays, with_gain: bool = False) -> _Estimates:
        columns = self.regression.columns(arrays)
        levels, changes = columns.swept()
        own = likelihood(levels, changes, self.regression.nobs)
        gain = 0.0
        if self.has_own_slopes:
            slopes = _without_outliers(own.own_slopes(), self.pooled)
        else:
            slopes = np.tile(own.climb(self.pooled[None], ROUGH).slopes, (len(arrays.y), 1))
            if with_gain:
                each = _without_outliers(own.own_slopes(), self.pooled)
                gain = 2 * float((own.heights(each) - own.heights(slopes)).sum())
        gap = levels[:, :1] - slopes[:, None] @ levels[:, 1:]
        speeds = (changes * gap).sum(axis=2) / sum_of_squares(gap)
        spreads = np.sqrt(sum_of_squares(changes) + np.finfo(float).tiny)
        units = spreads / spreads[:, :1]
        if not self.has_own_slopes:
            units = np.median(units, axis=0)
        return _Estimates(columns, slopes, gain, speeds / units, units)

    def _completed(self, arrays: PanelArrays, estimates: _Estimates) -> FittedSystem:
        """With the corrected speeds, and the other coefficients that go with them."""
        columns, slopes, _, scores, units = estimates
        mean = scores.mean(axis=0)
        speeds = units * (mean - self.bias + self.shrinkage * (scores - mean))
        gap = columns.levels[:, :1] - slopes[:, None] @ columns.levels[:, 1:]
        rest = columns.changes - speeds[:, :, None] * gap
        design = np.hstack([columns.terms, columns.dynamics])
        fits = [least_squares(design, change) for change in rest.swapaxes(0, 1)]
        coefficients = np.stack([fit.coefficients for fit in fits], axis=1)
        nobs = self.regression.nobs
        return FittedSystem(
            arrays=arrays,
            slopes=slopes,
            speeds=speeds,
            of_changes=self._of_changes(coefficients[:, :, columns.terms.shape[1] :]),
            shocks=np.stack([fit.residuals for fit in fits], axis=1),
            gain=np.sqrt(nobs / np.maximum(nobs - fits[0].identified.sum(axis=1), 1)),
        )

    def mean_slopes(self, fitted: FittedSystem) -> Floats:
        """Each over the entities that have it."""
        return (fitted.slopes * self.present).sum(axis=0) / self.present.sum(axis=0)

    def closing(self, fitted: FittedSystem) -> Floats:
        """What a unit gap adds to the next gap through each variable (N, M), on average."""
        regression = self.regression
        periods = regression.regime[:, None] == np.arange(regression.n_regimes)[:, None]
        shares = (periods & regression.used[:, None]).sum(axis=2) / regression.nobs[:, None]
        return fitted.speeds * np.einsum("nr,nrm->nm", shares, self._gap_weights(fitted))

    def speed_given_x(self) -> float:
        """The mean coefficient of the gap in y's equation, if the changes in x are in it too."""
        speeds, shocks = self.fitted.speeds, self.fitted.shocks
        impacts = least_squares(shocks[:, 1:], shocks[:, 0]).coefficients
        return float((speeds[:, 0] - (impacts * speeds[:, 1:]).sum(axis=1)).mean())

    def signs(self, rng: np.random.Generator) -> Floats:
        """One for each period of the differences. All entities share it, which keeps dependence."""
        return (
            2.0 * rng.integers(2, size=len(self.regression.sample.difference_calendar.periods)) - 1
        )

    def draw(self, fitted: FittedSystem, signs: Floats) -> PanelArrays:
        """A panel whose shocks have these ``signs``.

        All that is not modelled stays as it is, so only the departure from the fitted panel is run.
        """
        sample = self.regression.sample
        calendar = sample.difference_calendar
        each = calendar.gather(np.broadcast_to(signs, calendar.observed.shape))
        shocks = fitted.shocks * (each * fitted.gain[:, None] - 1)[:, None]
        weights = self._gap_weights(fitted)
        of_levels = fitted.speeds[:, None, :, None] * weights[:, :, None]
        # A gap that was estimated to widen would explode.
        of_levels[np.einsum("nrmm->nr", of_levels) > 0] = 0
        paths = system_paths(shocks, of_levels, self.regression.regime, fitted.of_changes)
        # So would an entity with an explosive root, or a runaway slope. It gets no dynamics.
        reach = _EXPLODED * np.abs(shocks).sum(axis=2).max(axis=1)
        exploded = ~(np.abs(paths).max(axis=(1, 2)) <= reach)
        paths[exploded, :, 1:] = shocks[exploded].cumsum(axis=2)

        # The fitted drifts of x are partly chance, and the draw has added as much again. Taking
        # that out, along the relation, leaves the gap as it is.
        added = np.diff(paths[:, 1:]) @ self.basis.swapaxes(1, 2) @ self.basis
        of_x = np.take_along_axis(weights[:, :, 1:], self.regression.regime[:, :, None], axis=1)
        paths[:, 0, 1:] += (added * of_x.swapaxes(1, 2)).sum(axis=1).cumsum(axis=1)
        paths[:, 1:, 1:] -= added.cumsum(axis=2)
        paths *= sample.observed[:, None]
        x = fitted.arrays.x.copy()
        x[:, self.regression.adjusts] += paths[:, 1:]
        return PanelArrays(fitted.arrays.y + paths[:, 0], x, sample.period)

    def _gap_weights(self, fitted: FittedSystem) -> Floats:
        """Of the variables that adjust, in each regime's gap: (N, regimes, M)."""
        regression = self.regression
        slopes = fitted.slopes.reshape(len(fitted.slopes), regression.n_regimes, -1)
        of_x = -slopes[:, :, regression.adjusts[regression.setting.has_slope]]
        return np.concatenate([np.ones((*of_x.shape[:2], 1)), of_x], axis=2)

    def _of_changes(self, coefficients: Floats) -> Floats:
        """From the coefficients (N, M, P) of `Columns.dynamics`."""
        adjusts = self.regression.adjusts
        n, width, _ = coefficients.shape
        lags = self.regression.orders.p - 1
        of_y = coefficients[:, :, :lags, None]
        of_x = coefficients[:, :, lags + (~adjusts).sum() :].reshape(n, width, lags, len(adjusts))
        return np.concatenate([of_y, of_x[..., adjusts]], axis=3)


def _without_outliers(slopes: Floats, pooled: Floats) -> Floats:
    """An entity's own estimate is a ratio, and now and then wild."""
    slopes = np.where(np.isfinite(slopes), slopes, pooled)
    centre = np.median(slopes, axis=0)
    reach = _OUTLYING * np.median(np.abs(slopes - centre), axis=0) / 0.6745
    return np.clip(slopes, centre - reach, centre + reach)
