"""A model in which y and its integrated regressors may all adjust to one long-run relation.

It is right whichever variable adjusts, so the estimators' draws come from it.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from panelcoint_sm._typing import Floats, Ints
from panelcoint_sm.estimators.dynamics.regression import (
    Columns,
    Setting,
    likelihood,
)
from panelcoint_sm.estimators.dynamics.specification import system_regression
from panelcoint_sm.kernels.pooled_slopes import ROUGH, all_peaks, highest
from panelcoint_sm.kernels.regression import (
    least_squares,
    sum_of_squares,
)
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.resampling import tuning
from panelcoint_sm.resampling.signs import for_each_entity, period_signs
from panelcoint_sm.resampling.vecm import FittedVECM, Relations, fit_vecm

_TRIAL_DRAWS = 12


class FittedSystem(NamedTuple):
    """Of the M variables that adjust.

    Attributes
    ----------
    slopes : (N, S) array
        Each entity's, which are all the same unless the data says otherwise.
    speeds : (N, M) array
        The coefficients of the lagged gap.
    """

    arrays: PanelArrays
    slopes: Floats
    speeds: Floats
    vecm: FittedVECM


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
        own = likelihood(*columns.swept(), self.regression.nobs)
        peaks = all_peaks(own)
        self.pooled = peaks.slopes[highest(peaks)]

        self.has_own_slopes = False
        gain, gains = self._calibrate(sample)
        by_chance = gains.mean() + tuning.OWN_SLOPES_MARGIN * gains.std()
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
        for number in range(tuning.SPEED_ROUNDS):
            fitted = self._completed(sample, observed)
            is_last = number == tuning.SPEED_ROUNDS - 1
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
        regression = self.regression
        relations = Relations(gap, self._gap_weights(slopes)[:, :, None], regression.regime)
        lagged = columns.dynamics[:, self._lagged]
        controls = np.delete(columns.dynamics, self._lagged, axis=1)
        imposed = np.dstack([speeds[:, :, None], np.full((*speeds.shape, lagged.shape[1]), np.nan)])
        vecm = fit_vecm(
            columns.changes, relations, lagged, columns.terms, regression.used, imposed, controls
        )
        return FittedSystem(arrays, slopes, speeds, vecm)

    def mean_slopes(self, fitted: FittedSystem) -> Floats:
        """Each over the entities that have it."""
        return (fitted.slopes * self.present).sum(axis=0) / self.present.sum(axis=0)

    def closing(self, fitted: FittedSystem) -> Floats:
        """What a unit gap adds to the next gap through each variable (N, M), on average."""
        regression = self.regression
        periods = regression.regime[:, None] == np.arange(regression.n_regimes)[:, None]
        shares = (periods & regression.used[:, None]).sum(axis=2) / regression.nobs[:, None]
        return fitted.speeds * np.einsum("nr,nrm->nm", shares, self._gap_weights(fitted.slopes))

    def speed_given_x(self) -> float:
        """The mean coefficient of the gap in y's equation, if the changes in x are in it too."""
        speeds, shocks = self.fitted.speeds, self.fitted.vecm.residuals
        impacts = least_squares(shocks[:, 1:], shocks[:, 0]).coefficients
        return float((speeds[:, 0] - (impacts * speeds[:, 1:]).sum(axis=1)).mean())

    def signs(self, rng: np.random.Generator) -> Floats:
        """Signs (N, T - 1) that all entities share in each period, which keeps their dependence."""
        calendar = self.regression.sample.difference_calendar
        return for_each_entity(period_signs([rng], calendar)[0], calendar)

    def draw(self, fitted: FittedSystem, signs: Floats) -> PanelArrays:
        """A panel whose shocks have these ``signs``."""
        sample = self.regression.sample
        paths = fitted.vecm.simulate_around_relation(fitted.vecm.shocks * signs[:, None])
        paths *= sample.observed[:, None]
        x = fitted.arrays.x.copy()
        x[:, self.regression.adjusts] += paths[:, 1:]
        return PanelArrays(fitted.arrays.y + paths[:, 0], x, sample.period)

    def _gap_weights(self, slopes: Floats) -> Floats:
        """Of the variables that adjust, in each regime's gap: (N, regimes, M)."""
        regression = self.regression
        slopes = slopes.reshape(len(slopes), regression.n_regimes, -1)
        of_x = -slopes[:, :, regression.adjusts[regression.setting.has_slope]]
        return np.concatenate([np.ones((*of_x.shape[:2], 1)), of_x], axis=2)

    @cached_property
    def _lagged(self) -> Ints:
        """Where `Columns.dynamics` has the lagged changes of the variables that adjust, by lag."""
        adjusts = self.regression.adjusts
        lags = np.arange(self.regression.orders.p - 1)[:, None]
        of_x = len(lags) + (~adjusts).sum() + lags * len(adjusts) + np.flatnonzero(adjusts)
        return np.hstack([lags, of_x]).ravel()


def _without_outliers(slopes: Floats, pooled: Floats) -> Floats:
    """An entity's own estimate is a ratio, and now and then wild."""
    slopes = np.where(np.isfinite(slopes), slopes, pooled)
    centre = np.median(slopes, axis=0)
    reach = tuning.OUTLYING_SLOPE * np.median(np.abs(slopes - centre), axis=0) / 0.6745
    return np.clip(slopes, centre - reach, centre + reach)
