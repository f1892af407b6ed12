"""The LM statistic of fully modified residuals, for whole entities or for each of their regimes."""

from dataclasses import dataclass, replace
from functools import partial
from types import MappingProxyType

import numpy as np

from panelcoint_sm._typing import Floats, Ints
from panelcoint_sm.cointegration.levels import untabulated
from panelcoint_sm.cointegration.mccoskey_kao.options import McCoskeyKaoOptions
from panelcoint_sm.inference.distributions import inverse_gaussian_cdf, table_rows
from panelcoint_sm.inference.procedure import Draws, Null, Outcome, Procedure
from panelcoint_sm.kernels.break_count import LENIENT
from panelcoint_sm.kernels.breaks import BreakDesign
from panelcoint_sm.kernels.long_run_variance import long_run_covariances, long_run_variance
from panelcoint_sm.kernels.partitions import Partitions
from panelcoint_sm.kernels.regression import COLLINEAR, inverses, least_squares, sum_of_squares
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.panel.break_dates import observations_before
from panelcoint_sm.resampling.sieve import SieveOptions
from panelcoint_sm.resampling.stationary import adjustment_terms, stationary_around_breaks
from panelcoint_sm.resampling.westerlund_edgerton import ResampledPeriods


@dataclass(frozen=True)
class McCoskeyKaoOutcome(Outcome):
    """The statistics, the break ``dates`` (N, m), and the null mean and variance (2, N) of LM_i."""

    dates: Ints
    moments: Floats


def fmols_residuals(sample: PanelArrays, trend: str, weights: Floats) -> tuple[Floats, Floats]:
    """Return Phillips and Hansen's fully modified residuals (N, T - 1), and omega^2 (N,).

    Let u be the least-squares residual, and x be detrended. Omega is the long-run covariance of
    w_t = (u_t, dx_t), with the kernel's ``weights``, and Delta = sum_{j>=0} E w_t w_{t-j}'. Then::

        projection = Omega_ux Omega_xx^-1
        y+_t = y_t - projection dx_t
        bias = T (Delta_ux - projection Delta_xx)
        beta' = (sum_t y+_t x_t' - bias) (sum_t x_t x_t')^-1
        omega^2 = Omega_uu - projection Omega_xu

    The sums start in the second period, and y+ and x are detrended on that sample. The residuals
    are y+_t - beta' x_t. They are the same if u takes the place of y, as it does here.
    """
    terms = sample.deterministic(trend)
    x = sample.detrended_x(trend)
    errors = least_squares(np.hstack([terms, x]), sample.y).residuals
    dx = sample.difference(x)
    innovations = np.hstack([errors[:, None, 1:], dx])
    omega, delta = long_run_covariances(innovations, sample.nobs - 1, weights)
    projection = omega[:, :1, 1:] @ inverses(omega[:, 1:, 1:])
    bias = (delta[:, :1, 1:] - projection @ delta[:, 1:, 1:]) * sample.nobs[:, None, None]

    x = replace(sample, x=x).shorten(1, 0).detrended_x(trend)
    y_plus = least_squares(terms[:, :, 1:], errors[:, 1:] - (projection @ dx)[:, 0]).residuals
    slopes = (y_plus[:, None] @ x.swapaxes(1, 2) - bias) @ inverses(x @ x.swapaxes(1, 2))
    variances = omega[:, 0, 0] - (projection @ omega[:, 1:, :1])[:, 0, 0]
    return y_plus - (slopes @ x)[:, 0], variances


def split_by_regime(sample: PanelArrays, dates: Ints) -> tuple[PanelArrays, Ints]:
    """Return a panel with a row for each of the R regimes, and the entity (R,) of each row."""
    nobs = sample.nobs[:, None]
    bounds = np.hstack([0 * nobs, np.where(dates > 0, dates, nobs), nobs])
    entity, regime = np.nonzero(np.diff(bounds))
    positions = bounds[entity, regime, None] + np.arange(np.diff(bounds).max())
    observed = positions < bounds[entity, regime + 1, None]
    where = entity[:, None], np.where(observed, positions, 0)
    x = sample.x.swapaxes(1, 2)[where].swapaxes(1, 2) * observed[:, None]
    period = np.where(observed, sample.period[where], -1)
    return PanelArrays(sample.y[where] * observed, x, period), entity


class McCoskeyKaoProcedure(Procedure[McCoskeyKaoOutcome]):
    """The LM statistic of McCoskey and Kao (1998), or with breaks that of Westerlund (2006).

    Each regime j of entity i is fitted alone by `fmols_residuals`. Without breaks an entity is one
    regime. With S_t the partial sums of the residuals::

        LM_i = sum_j T_ij^-2 sum_t S_t^2 / omega_ij^2
        lm = (sum_i LM_i - sum_i mean_i) / sqrt(sum_i variance_i)

    The regimes are independent, so an entity's mean and variance are the sums of its regimes'.
    With ``shift``, T_ij counts the residuals, and omega_ij^2 is their long-run variance.
    ``known`` (N, m) holds the periods of known breaks, padded with -1.
    """

    tails = MappingProxyType({"lm": "right"})

    def __init__(self, options: McCoskeyKaoOptions, arrays: PanelArrays, known: Ints) -> None:
        self.options = options
        sample = self.sample = arrays.without_time_effects() if options.time_effects else arrays
        self.known_dates = observations_before(known, sample)
        self.untabulated = untabulated(sample.x.shape[1], max_regressors=5)
        self.design = self._design(sample)
        self.partitions = self._partitions(self.design)

    def run(self, y: Floats) -> McCoskeyKaoOutcome:
        return self._run(replace(self.sample, y=y), self.partitions)

    def run_many(self, ys: Floats) -> Draws:
        """A resampled draw (1 + K, N, T) has new regressors too, so its break search is new."""
        if self.options.draws == "sieve":
            return super().run_many(ys)
        panels = [replace(self.sample, y=draw[0], x=draw[1:].swapaxes(0, 1)) for draw in ys]
        return Draws.of(
            [self._run(panel, self._partitions(self._design(panel))) for panel in panels]
        )

    def null(self, outcome: McCoskeyKaoOutcome) -> Null:
        sample = self.sample
        columns = self.design.columns(outcome.dates)
        if self.options.draws == "resampled":
            return ResampledPeriods(sample, columns)
        controls = adjustment_terms(sample, columns)
        return stationary_around_breaks(
            sample,
            partial(self._dates, partitions=self.partitions, strictness=LENIENT),
            lambda dates: np.hstack([self.design.columns(dates), controls]),
            SieveOptions(restore_factors=True),
            time_effects=self.options.time_effects,
        )

    def unit_probabilities(self, outcome: McCoskeyKaoOutcome) -> Floats:
        return inverse_gaussian_cdf(outcome.units, *outcome.moments[:, :, None])

    def supported_dates(self) -> Ints:
        """Return the known dates (N, m), or as many estimated ones as the sample supports."""
        if self.partitions is None:
            return self.known_dates
        return self.partitions.supported(self.sample.y, self.sample.observed)

    def _run(self, sample: PanelArrays, partitions: Partitions | None) -> McCoskeyKaoOutcome:
        options = self.options
        n = len(sample.y)
        dates = self._dates(sample.y, partitions)
        regimes, entity = split_by_regime(sample, dates) if dates.size else (sample, np.arange(n))
        kernel = options.kernel_options
        residuals, variances = fmols_residuals(regimes, options.trend, kernel.weights(regimes.nobs))
        lengths = regimes.nobs
        if options.shift:  # These are the conventions of Westerlund (2006).
            lengths = lengths - 1
            variances = long_run_variance(residuals, 0 * lengths, lengths, kernel.weights(lengths))
        squared_sums = sum_of_squares(residuals.cumsum(axis=1) * regimes.observed[:, 1:])
        with np.errstate(divide="ignore", invalid="ignore"):
            units = np.bincount(entity, squared_sums / lengths**2 / variances).astype(float)
        dy_variance = sum_of_squares(regimes.difference(regimes.y)) / lengths
        exact = np.bincount(entity, ~(variances > COLLINEAR**2 * dy_variance)) > 0
        statistics = values = units.mean(keepdims=True)
        moments = np.empty((2, 0))
        if not self.untabulated:
            moments = np.array(
                [np.bincount(entity, moment) for moment in self._moments(regimes.nobs)]
            )
            statistics = (n * values - moments[0].sum()) / np.sqrt(moments[1].sum())
        return McCoskeyKaoOutcome(values, statistics, units[:, None], exact, dates, moments)

    def _moments(self, nobs: Ints) -> Floats:
        """Return the null mean and variance (2, R) for regimes with ``nobs`` (R,) periods.

        They are the limits, or with ``shift`` a response surface in 1, T^-1/2, T^-1 and T^-2.
        """
        kind = "surface" if self.options.shift else "limit"
        key = kind, self.options.trend, str(self.sample.x.shape[1])
        powers = nobs ** -np.array([0, 0.5, 1, 2])[:, None]
        return np.maximum(table_rows("null_of_cointegration_moments", *key) @ powers, 1e-6)

    def _dates(self, y: Floats, partitions: Partitions | None, strictness: float = 1.0) -> Ints:
        """Return the dates (N, m): the known ones, or those that minimise the SSR in levels."""
        if partitions is None:
            return self.known_dates
        if self.options.breaks.is_auto:
            return partitions.supported(y, self.sample.observed, strictness)
        return partitions.dates(y)[:, -1]

    def _design(self, sample: PanelArrays) -> BreakDesign:
        """Return the regression that dates the breaks. Its terms break, and its slopes do not."""
        x = (sample.x - sample.x[:, :, :1]) * sample.observed[:, None]
        return BreakDesign(sample.deterministic(self.options.trend), x, differenced=False)

    def _partitions(self, design: BreakDesign) -> Partitions | None:
        """Return the search for break dates, or None if none are estimated."""
        breaks = self.options.breaks
        if not breaks.n_estimated:
            return None
        window = self.options.window(self.sample.nobs, self.sample.x.shape[1])
        max_breaks = breaks.max_breaks if breaks.is_auto else breaks.n_estimated
        return Partitions(design, window, max_breaks, None)
