"""An error-correction model with one long-run relation, and bias-corrected adjustment.

With the equilibrium error e = y - theta'x and the loadings alpha_i (M,), the M variables z that
adjust follow dz_it = alpha_i e_i,t-1 + short-run terms + shocks.

Each entity's estimated loadings are too large, and partly noise. Both would make the slopes easier
to estimate in the draws than they are in the data. So the loadings' mean and variance are corrected
by indirect inference, from trial draws that do not depend on the user's seed.
"""

from typing import NamedTuple

import numpy as np

from panelcoint_sm._typing import Bools, Floats
from panelcoint_sm.estimators.dynamics.regression import (
    Columns,
    DynamicRegression,
    equilibrium_error,
)
from panelcoint_sm.kernels.long_run_slopes import inflates_errors, pooled_bewley
from panelcoint_sm.kernels.pooled_slopes import LOOSE_TOLERANCE, likelihood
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
# An entity's slope is a ratio. In a rare panel one is so large that it would decide the mean slope
# of the draws, and so the slopes are clipped at this many robust standard deviations.
_N_MAD = 2.5


class FittedECM(NamedTuple):
    """The model with all its coefficients, from which panels can be drawn.

    ``slopes`` (N, S) are theta and ``loadings`` (N, M) are alpha. ``vecm`` has the other
    coefficients and the residuals.
    """

    regression: DynamicRegression
    slopes: Floats
    loadings: Floats
    vecm: FittedVECM

    def draw(self, rng: np.random.Generator) -> PanelArrays:
        """Draw a panel by the wild bootstrap. All shocks of a period get one random sign.

        That keeps the dependence between entities. Regressors without an equation stay as observed.
        """
        sample = self.regression.sample
        calendar = sample.difference_calendar
        signs = for_each_entity(period_signs([rng], calendar)[0], calendar)
        paths = self.vecm.simulate_around_relation(self.vecm.shocks * signs[:, None])
        paths *= sample.observed[:, None]
        x = sample.x.copy()
        x[:, self.regression.adjusts] += paths[:, 1:]
        return PanelArrays(sample.y + paths[:, 0], x, sample.period)

    def with_loadings_times(self, factor: float) -> "FittedECM":
        """Return the model with the loadings multiplied by ``factor``, and the rest refitted."""
        columns = self.regression.columns(self.regression.sample)
        return _fitted(self.regression, columns, self.slopes, factor * self.loadings)

    def mean_slopes(self, included: Bools) -> Floats:
        """Return the mean (S,) of the slopes that are ``included`` (N, S)."""
        return (self.slopes * included).sum(axis=0) / included.sum(axis=0)

    def speed_given_x(self) -> float:
        """Return the mean adjustment coefficient of y's equation conditional on dx, as in an ARDL.

        It is alpha_y - omega'alpha_x, where omega is from the regression of y's shocks on x's.
        """
        loadings, shocks = self.loadings, self.vecm.residuals
        impacts = least_squares(shocks[:, 1:], shocks[:, 0]).coefficients
        return float((loadings[:, 0] - (impacts * loadings[:, 1:]).sum(axis=1)).mean())


class CalibratedECM(NamedTuple):
    """The corrected model, and what its trial draws show.

    Attributes
    ----------
    speeds, speeds_bse : (1 + M,) arrays
        The mean share of an equilibrium error that is corrected in a period, in all and then by
        each variable; and its standard errors.
    equal_slopes_pvalue
        The p-value of the likelihood-ratio test of equal slopes, if the model imposes those.
    """

    fitted: FittedECM
    speeds: Floats
    speeds_bse: Floats
    equal_slopes_pvalue: float


class _Uncorrected(NamedTuple):
    """The estimates from one panel, before the loadings are corrected.

    Attributes
    ----------
    slopes : (N, S) array
    likelihood_ratio
        The statistic for common slopes against separate slopes for each entity.
    standardized, scale : (N, M) and (M,) or (N, M) arrays
        The loadings are their product. ``scale`` is the standard deviation of each variable's
        differences relative to y's, so that ``standardized`` can be compared between entities.
    """

    columns: Columns
    slopes: Floats
    likelihood_ratio: float
    standardized: Floats
    scale: Floats

    def speeds(self, regression: DynamicRegression) -> Floats:
        return _speeds(regression, self.slopes, self.standardized * self.scale).mean(axis=0)


class ECMSpecification(NamedTuple):
    """A specification, which can be estimated on the sample and on each trial draw.

    Attributes
    ----------
    has_own_slopes
        Whether each entity has its own slopes.
    is_joint
        Whether the slopes maximise the likelihood of all equations, and not only that of y's.
    """

    regression: DynamicRegression
    has_own_slopes: bool
    is_joint: bool

    def calibrate(self) -> CalibratedECM:
        """Estimate the model, and correct its loadings by indirect inference.

        The standardised loadings a_i become mean - bias + shrinkage (a_i - mean). Each round of
        trial draws moves ``bias`` and ``shrinkage`` so that the estimates from the draws have the
        mean and the variance over entities that the sample's have.
        """
        regression = self.regression
        observed = self._estimates(regression.sample, with_test=True)
        n, width = observed.standardized.shape
        mean = observed.standardized.mean(axis=0)
        variance = observed.standardized.var(axis=0) + np.finfo(float).tiny
        bias, shrinkage = np.zeros((2, width))

        def loadings(bias: Floats) -> Floats:
            return observed.scale * (mean - bias + shrinkage * (observed.standardized - mean))

        def total_speed(bias: Floats) -> float:
            return float(_speeds(regression, observed.slopes, loadings(bias))[:, 0].mean())

        def corrected() -> FittedECM:
            return _fitted(regression, observed.columns, observed.slopes, loadings(bias))

        for size in [_TRIAL_DRAWS] * (tuning.SPEED_ROUNDS - 1) + [_LAST_TRIAL_DRAWS]:
            fitted, rng = corrected(), np.random.default_rng(1999)
            with_test = size == _LAST_TRIAL_DRAWS
            trials = [self._estimates(fitted.draw(rng), with_test=with_test) for _ in range(size)]
            standardized = np.array([trial.standardized for trial in trials])
            bias += standardized.mean(axis=(0, 1)) - mean
            # Past a unit root the draws no longer respond, and the correction would run away.
            before, after = total_speed(0 * bias), total_speed(bias)
            if after < 0:
                bias *= max(before, 0) / (abs(before) - after)
            noise_variance = standardized.var(axis=1).mean(axis=0) * (1 + np.sqrt(2 / n))
            shrinkage = np.sqrt(np.clip(shrinkage**2 + 1 - noise_variance / variance, 0, 1))
        fitted = corrected()

        # The speeds vary from draw to draw, and from entity to entity.
        by_entity = _speeds(regression, fitted.slopes, fitted.loadings)
        by_draw = [trial.speeds(regression) for trial in trials]
        variances = np.var(by_draw, axis=0, ddof=1) + by_entity.var(axis=0) / n
        exceeding = sum(trial.likelihood_ratio >= observed.likelihood_ratio for trial in trials)
        return CalibratedECM(
            fitted=fitted,
            speeds=by_entity.mean(axis=0),
            speeds_bse=np.sqrt(variances + np.finfo(float).tiny),
            equal_slopes_pvalue=(1 + exceeding) / (1 + len(trials)) if n > 1 else 1.0,
        )

    def uncorrected(self) -> tuple[Floats, Floats]:
        """Return the slopes (N, S), and the ``speeds`` (1 + M,) before they are corrected."""
        estimates = self._estimates(self.regression.sample, with_test=False)
        return estimates.slopes, estimates.speeds(self.regression)

    def _estimates(self, arrays: PanelArrays, *, with_test: bool) -> _Uncorrected:
        """Estimate the slopes, and then each entity's loadings by least squares."""
        columns = self.regression.columns(arrays)
        levels, differences = columns.concentrated()
        slopes, likelihood_ratio = self._slopes(levels, differences, with_test=with_test)
        errors = equilibrium_error(levels, slopes)
        loadings = (differences * errors).sum(axis=2) / sum_of_squares(errors)
        sd = np.sqrt(sum_of_squares(differences) + np.finfo(float).tiny)
        scale = sd / sd[:, :1]
        if not self.has_own_slopes:
            scale = np.median(scale, axis=0)
        return _Uncorrected(columns, slopes, likelihood_ratio, loadings / scale, scale)

    def _slopes(
        self, levels: Floats, differences: Floats, *, with_test: bool
    ) -> tuple[Floats, float]:
        """Return the slopes (N, S), and the likelihood ratio for their equality or else 0.

        Common slopes are by maximum likelihood. The pooled Bewley slopes replace them if they leave
        far larger equilibrium errors than those do.
        """
        if levels.shape[1] == 1:  # An autoregression has no slopes.
            return np.empty((len(levels), 0)), 0.0
        given_dx = partial_out(
            np.hstack([levels, differences[:, :1]]), orthonormal_basis(differences[:, 1:])
        )
        if not self.is_joint:
            levels, differences = given_dx[:, :-1], given_dx[:, -1:]
        model = likelihood(levels, differences, self.regression.nobs)
        bewley = pooled_bewley(given_dx[:, :-1], given_dx[:, -1]).params

        def of_each_entity() -> Floats:
            slopes = model.unit_slopes()
            return winsorize(np.where(np.isfinite(slopes), slopes, bewley), _N_MAD)

        if self.has_own_slopes:
            return of_each_entity(), 0.0
        optimum = model.maximize(bewley[None], LOOSE_TOLERANCE).slopes[0]
        common = bewley if inflates_errors(levels, optimum, bewley) else optimum
        slopes = np.tile(common, (len(levels), 1))
        if not with_test:
            return slopes, 0.0
        return slopes, 2 * float((model.llf(of_each_entity()) - model.llf(slopes)).sum())


def _speeds(regression: DynamicRegression, slopes: Floats, loadings: Floats) -> Floats:
    """Return the share of an error that is corrected in a period (N, 1 + M), with the total first.

    Variable m corrects -alpha_m b_m, where b = (1, -theta) is averaged over the entity's regimes.
    """
    periods = regression.regime[:, None] == np.arange(regression.n_regimes)[:, None]
    shares = (periods & regression.used[:, None]).sum(axis=2) / regression.nobs[:, None]
    vectors = _cointegrating_vectors(regression, slopes)
    by_each = -loadings * np.einsum("nr,nrm->nm", shares, vectors)
    return np.column_stack([by_each.sum(axis=1), by_each])


def _fitted(
    regression: DynamicRegression, columns: Columns, slopes: Floats, loadings: Floats
) -> FittedECM:
    """Fit the other coefficients by least squares, given ``slopes`` and ``loadings``."""
    vectors = _cointegrating_vectors(regression, slopes)[:, :, None]
    relations = Relations(equilibrium_error(columns.levels, slopes), vectors, regression.regime)
    variables = [0, *(1 + np.flatnonzero(regression.adjusts))]
    lags = range(1, regression.orders.p)
    positions = [regression.difference_terms.index((v, lag)) for lag in lags for v in variables]
    lagged = columns.dynamics[:, positions]
    controls = np.delete(columns.dynamics, positions, axis=1)
    imposed = np.dstack([loadings[:, :, None], np.full((*loadings.shape, len(positions)), np.nan)])
    vecm = fit_vecm(
        columns.differences, relations, lagged, columns.terms, regression.used, imposed, controls
    )
    return FittedECM(regression, slopes, loadings, vecm)


def _cointegrating_vectors(regression: DynamicRegression, slopes: Floats) -> Floats:
    """Return the elements (N, regimes, M) of (1, -theta) for the variables that adjust."""
    slopes = slopes.reshape(len(slopes), regression.n_regimes, regression.setting.has_slope.sum())
    of_x = -slopes[:, :, regression.adjusts[regression.setting.has_slope]]
    return np.concatenate([np.ones((*of_x.shape[:2], 1)), of_x], axis=2)
