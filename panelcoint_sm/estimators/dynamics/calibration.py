"""An error-correction model with one long-run relation, whose speeds are corrected for their bias.

Each entity's estimated speeds are too fast, and partly noise. Both would make the slopes easier to
estimate in the draws than they are in the data. So the speeds' mean and variance are corrected by
indirect inference, from trial draws that do not depend on the user's seed.
"""

from typing import NamedTuple

import numpy as np

from panelcoint_sm._typing import Floats
from panelcoint_sm.estimators.dynamics.regression import Columns, Regression, likelihood
from panelcoint_sm.kernels.long_run_slopes import pooled_bewley, strays
from panelcoint_sm.kernels.pooled_slopes import ROUGH
from panelcoint_sm.kernels.regression import (
    least_squares,
    orthonormal_basis,
    partial_out,
    sum_of_squares,
    winsorize,
)
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.resampling import tuning
from panelcoint_sm.resampling.signs import for_each_entity, period_signs
from panelcoint_sm.resampling.vecm import FittedVECM, Relations, fit_vecm

# The trial draws in each round. The last round also gives standard errors, and so needs more.
_TRIAL_DRAWS, _LAST_TRIAL_DRAWS = 12, 39


class FittedSystem(NamedTuple):
    """The model of the M variables that have an equation in ``regression``.

    Attributes
    ----------
    slopes : (N, S) array
    speeds : (N, M) array
        The coefficients of the lagged equilibrium error.
    """

    regression: Regression
    slopes: Floats
    speeds: Floats
    vecm: FittedVECM

    def draw(self, rng: np.random.Generator) -> PanelArrays:
        """A panel in which all shocks of a period have one random sign, and so stay dependent."""
        sample = self.regression.sample
        calendar = sample.difference_calendar
        signs = for_each_entity(period_signs([rng], calendar)[0], calendar)
        paths = self.vecm.simulate_around_relation(self.vecm.shocks * signs[:, None])
        paths *= sample.observed[:, None]
        x = sample.x.copy()
        x[:, self.regression.adjusts] += paths[:, 1:]
        return PanelArrays(sample.y + paths[:, 0], x, sample.period)

    def slowed(self, factor: float) -> "FittedSystem":
        """The model with all speeds multiplied by ``factor``."""
        regression = self.regression
        columns = regression.columns(regression.sample)
        return _fitted(regression, columns, self.slopes, factor * self.speeds)

    def speed_given_x(self) -> float:
        """The mean speed of adjustment in y's equation, if the changes in x are in it too."""
        speeds, shocks = self.speeds, self.vecm.residuals
        impacts = least_squares(shocks[:, 1:], shocks[:, 0]).coefficients
        return float((speeds[:, 0] - (impacts * speeds[:, 1:]).sum(axis=1)).mean())


class Calibrated(NamedTuple):
    """The corrected model, and what its trial draws show.

    Attributes
    ----------
    closing, closing_errors : (1 + M,) arrays
        The mean share of an equilibrium error that is corrected in a period, in all and then by
        each variable; and its standard errors.
    equal_slopes_pvalue
        Of the likelihood-ratio test that all entities have the same slopes, if the model says so.
    """

    fitted: FittedSystem
    closing: Floats
    closing_errors: Floats
    equal_slopes_pvalue: float


class _Estimates(NamedTuple):
    """The model before its speeds are corrected.

    Attributes
    ----------
    slopes : (N, S) array
    likelihood_ratio
        The statistic for one set of slopes against each entity's own.
    scores, units : (N, M) and (M,) or (N, M) arrays
        The speeds are their product. The scores can be compared between entities.
    """

    columns: Columns
    slopes: Floats
    likelihood_ratio: float
    scores: Floats
    units: Floats


class Model(NamedTuple):
    """A specification, which can be estimated on the sample and on each trial draw.

    Attributes
    ----------
    has_own_slopes
        Whether each entity has its own slopes.
    is_joint
        Whether the slopes maximise the likelihood of all equations, and not only that of y's.
    """

    regression: Regression
    has_own_slopes: bool
    is_joint: bool

    def calibrate(self) -> Calibrated:
        """Move the speeds until trial draws give estimates like the sample's."""
        regression = self.regression
        observed = self._estimates(regression.sample, with_test=True)
        n, width = observed.scores.shape
        mean = observed.scores.mean(axis=0)
        variance = observed.scores.var(axis=0) + np.finfo(float).tiny
        bias, shrinkage = np.zeros((2, width))

        def speeds(bias: Floats) -> Floats:
            return observed.units * (mean - bias + shrinkage * (observed.scores - mean))

        def total_speed(bias: Floats) -> float:
            return float(_closing(regression, observed.slopes, speeds(bias))[:, 0].mean())

        def corrected() -> FittedSystem:
            return _fitted(regression, observed.columns, observed.slopes, speeds(bias))

        for size in [_TRIAL_DRAWS] * (tuning.SPEED_ROUNDS - 1) + [_LAST_TRIAL_DRAWS]:
            fitted, rng = corrected(), np.random.default_rng(1999)
            with_test = size == _LAST_TRIAL_DRAWS
            trials = [self._estimates(fitted.draw(rng), with_test) for _ in range(size)]
            scores = np.array([trial.scores for trial in trials])
            bias += scores.mean(axis=(0, 1)) - mean
            # Past a unit root the draws no longer respond, and the correction would run away.
            before, after = total_speed(0 * bias), total_speed(bias)
            if after < 0:
                bias *= max(before, 0) / (abs(before) - after)
            by_chance = scores.var(axis=1).mean(axis=0) * (1 + np.sqrt(2 / n))
            shrinkage = np.sqrt(np.clip(shrinkage**2 + 1 - by_chance / variance, 0, 1))
        fitted = corrected()

        # The speeds vary from draw to draw, and from entity to entity.
        by_entity = _closing(regression, fitted.slopes, fitted.speeds)
        by_draw = [_closing(regression, t.slopes, t.scores * t.units).mean(axis=0) for t in trials]
        variances = np.var(by_draw, axis=0, ddof=1) + by_entity.var(axis=0) / n
        exceeding = sum(trial.likelihood_ratio >= observed.likelihood_ratio for trial in trials)
        return Calibrated(
            fitted=fitted,
            closing=by_entity.mean(axis=0),
            closing_errors=np.sqrt(variances + np.finfo(float).tiny),
            equal_slopes_pvalue=(1 + exceeding) / (1 + len(trials)) if n > 1 else 1.0,
        )

    def _estimates(self, arrays: PanelArrays, with_test: bool) -> _Estimates:
        columns = self.regression.columns(arrays)
        levels, changes = columns.swept()
        slopes, likelihood_ratio = self._slopes(levels, changes, with_test)
        errors = levels[:, :1] - slopes[:, None] @ levels[:, 1:]
        speeds = (changes * errors).sum(axis=2) / sum_of_squares(errors)
        spreads = np.sqrt(sum_of_squares(changes) + np.finfo(float).tiny)
        units = spreads / spreads[:, :1]
        if not self.has_own_slopes:
            units = np.median(units, axis=0)
        return _Estimates(columns, slopes, likelihood_ratio, speeds / units, units)

    def _slopes(self, levels: Floats, changes: Floats, with_test: bool) -> tuple[Floats, float]:
        """Each entity's (N, S), and ``with_test`` the likelihood ratio for their equality."""
        given_dx = partial_out(
            np.hstack([levels, changes[:, :1]]), orthonormal_basis(changes[:, 1:])
        )
        if not self.is_joint:
            levels, changes = given_dx[:, :-1], given_dx[:, -1:]
        model = likelihood(levels, changes, self.regression.nobs)
        bewley = pooled_bewley(given_dx[:, :-1], given_dx[:, -1]).params

        def of_each_entity() -> Floats:
            slopes = model.own_slopes()  # Each is a ratio, and now and then wild.
            return winsorize(np.where(np.isfinite(slopes), slopes, bewley), tuning.OUTLYING_SLOPE)

        if self.has_own_slopes:
            return of_each_entity(), 0.0
        peak = model.climb(bewley[None], ROUGH).slopes[0]
        slopes = np.tile(bewley if strays(levels, peak, bewley) else peak, (len(levels), 1))
        if not with_test:
            return slopes, 0.0
        return slopes, 2 * float((model.heights(of_each_entity()) - model.heights(slopes)).sum())


def _closing(regression: Regression, slopes: Floats, speeds: Floats) -> Floats:
    """The share of an error that each entity corrects (N, 1 + M), averaged over its regimes."""
    periods = regression.regime[:, None] == np.arange(regression.n_regimes)[:, None]
    shares = (periods & regression.used[:, None]).sum(axis=2) / regression.nobs[:, None]
    by_each = -speeds * np.einsum("nr,nrm->nm", shares, _vectors(regression, slopes))
    return np.column_stack([by_each.sum(axis=1), by_each])


def _fitted(
    regression: Regression, columns: Columns, slopes: Floats, speeds: Floats
) -> FittedSystem:
    """The model with these slopes and speeds, and the other coefficients that go with them."""
    errors = columns.levels[:, :1] - slopes[:, None] @ columns.levels[:, 1:]
    relations = Relations(errors, _vectors(regression, slopes)[:, :, None], regression.regime)
    variables = [0, *(1 + np.flatnonzero(regression.adjusts))]
    lags = range(1, regression.orders.p)
    positions = [regression.changes.index((v, lag)) for lag in lags for v in variables]
    lagged = columns.dynamics[:, positions]
    controls = np.delete(columns.dynamics, positions, axis=1)
    imposed = np.dstack([speeds[:, :, None], np.full((*speeds.shape, len(positions)), np.nan)])
    vecm = fit_vecm(
        columns.changes, relations, lagged, columns.terms, regression.used, imposed, controls
    )
    return FittedSystem(regression, slopes, speeds, vecm)


def _vectors(regression: Regression, slopes: Floats) -> Floats:
    """The weights (N, regimes, M) of the variables that adjust in the equilibrium error."""
    slopes = slopes.reshape(len(slopes), regression.n_regimes, -1)
    of_x = -slopes[:, :, regression.adjusts[regression.setting.has_slope]]
    return np.concatenate([np.ones((*of_x.shape[:2], 1)), of_x], axis=2)
