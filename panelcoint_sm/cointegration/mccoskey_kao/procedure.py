"""The LM statistic of fully modified residuals, for whole entities or for each of their regimes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from types import MappingProxyType

import numpy as np

from panelcoint_sm._typing import Floats, Ints, Tail
from panelcoint_sm.cointegration.levels import untabulated
from panelcoint_sm.cointegration.mccoskey_kao.options import McCoskeyKaoOptions
from panelcoint_sm.inference.distributions import (
    NORMAL,
    Distribution,
    inverse_gaussian_cdf,
    table_rows,
)
from panelcoint_sm.inference.procedure import Draws, Null, Outcome, Procedure
from panelcoint_sm.kernels.break_count import LENIENT
from panelcoint_sm.kernels.breaks import BreakDesign
from panelcoint_sm.kernels.long_run_variance import long_run_covariances, long_run_variance
from panelcoint_sm.kernels.partitions import Partitions
from panelcoint_sm.kernels.regression import COLLINEAR, inverses, least_squares, sum_of_squares
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.panel.break_dates import observations_before
from panelcoint_sm.resampling.sieve import SieveOptions
from panelcoint_sm.resampling.stationary import (
    adjustment_terms,
    stationary_around_breaks,
)
from panelcoint_sm.resampling.westerlund_edgerton import ResampledPeriods

_MOST_TABULATED = 5


@dataclass(frozen=True)
class McCoskeyKaoOutcome(Outcome):
    dates: Ints
    moments: Floats


def modified_residuals(sample: PanelArrays, trend: str, weights: Floats) -> tuple[Floats, Floats]:
    """Of Phillips and Hansen's regression, from the second period; and their long-run variance."""
    terms = sample.deterministic(trend)
    x = sample.detrended_x(trend)
    errors = least_squares(np.hstack([terms, x]), sample.y).residuals
    changes = sample.difference(x)
    shocks = np.hstack([errors[:, None, 1:], changes])
    long_run, one_sided = long_run_covariances(shocks, sample.nobs - 1, weights)
    gain = long_run[:, :1, 1:] @ inverses(long_run[:, 1:, 1:])
    bias = (one_sided[:, :1, 1:] - gain @ one_sided[:, 1:, 1:]) * sample.nobs[:, None, None]

    later = replace(sample, x=x).shorten(1, 0)
    x = later.detrended_x(trend)
    y = least_squares(terms[:, :, 1:], errors[:, 1:] - (gain @ changes)[:, 0]).residuals
    slopes = (y[:, None] @ x.swapaxes(1, 2) - bias) @ inverses(x @ x.swapaxes(1, 2))
    variances = long_run[:, 0, 0] - (gain @ long_run[:, 1:, :1])[:, 0, 0]
    return y - (slopes @ x)[:, 0], variances


def by_regime(sample: PanelArrays, dates: Ints) -> tuple[PanelArrays, Ints]:
    """Each regime as an entity of its own, and the entity that it belongs to."""
    nobs = sample.nobs[:, None]
    ends = np.hstack([0 * nobs, np.where(dates > 0, dates, nobs), nobs])
    entity, number = np.nonzero(np.diff(ends))
    positions = ends[entity, number, None] + np.arange(np.diff(ends).max())
    inside = positions < ends[entity, number + 1, None]
    where = entity[:, None], np.where(inside, positions, 0)
    x = sample.x.swapaxes(1, 2)[where].swapaxes(1, 2) * inside[:, None]
    period = np.where(inside, sample.period[where], -1)
    return PanelArrays(sample.y[where] * inside, x, period), entity


class McCoskeyKaoProcedure(Procedure[McCoskeyKaoOutcome]):
    tails: Mapping[str, Tail] = MappingProxyType({"lm": "right"})

    def __init__(self, options: McCoskeyKaoOptions, arrays: PanelArrays, known: Ints) -> None:
        self.options = options
        sample = self.sample = arrays.without_time_effects() if options.time_effects else arrays
        self.known_dates = observations_before(known, sample)
        self.untabulated = untabulated(sample.x.shape[1], _MOST_TABULATED)
        self.design = self._design(sample)
        self.partitions = self._partitions(self.design)

    def run(self, y: Floats) -> McCoskeyKaoOutcome:
        return self._run(replace(self.sample, y=y), self.partitions)

    def run_many(self, ys: Floats) -> Draws:
        if self.options.draws == "sieve":
            return super().run_many(ys)
        panels = [replace(self.sample, y=draw[0], x=draw[1:].swapaxes(0, 1)) for draw in ys]
        return Draws.of([self._run(own, self._partitions(self._design(own))) for own in panels])

    def null(self, outcome: McCoskeyKaoOutcome) -> Null:
        sample = self.sample
        if self.options.draws == "resampled":
            return ResampledPeriods(sample, self.design.columns(outcome.dates))
        controls = adjustment_terms(sample, self.design.columns(outcome.dates))

        def columns(dates: Ints) -> Floats:
            return np.hstack([self.design.columns(dates), controls])

        dates = partial(self._dates, partitions=self.partitions, strictness=LENIENT)
        return stationary_around_breaks(
            sample,
            dates,
            columns,
            SieveOptions(restore_factors=True),
            time_effects=self.options.time_effects,
        )

    def distributions(self, outcome: McCoskeyKaoOutcome) -> list[Distribution]:
        return [NORMAL]

    def unit_probabilities(self, outcome: McCoskeyKaoOutcome) -> Floats:
        return inverse_gaussian_cdf(outcome.units, *outcome.moments[:, :, None])

    def supported_dates(self) -> Ints:
        """The known dates; or of the breaks that are estimated, as many as the data supports."""
        if self.partitions is None:
            return self.known_dates
        return self.partitions.supported(self.sample.y, self.sample.observed)

    def _run(self, sample: PanelArrays, partitions: Partitions | None) -> McCoskeyKaoOutcome:
        options = self.options
        n = len(sample.y)
        dates = self._dates(sample.y, partitions)
        regimes, entity = by_regime(sample, dates) if dates.size else (sample, np.arange(n))
        kernel = options.kernel_options
        residuals, variances = modified_residuals(
            regimes, options.trend, kernel.weights(regimes.nobs)
        )
        lengths = regimes.nobs
        if options.shift:  # Westerlund counts the residuals, and takes their own variance.
            lengths = lengths - 1
            variances = long_run_variance(residuals, 0 * lengths, lengths, kernel.weights(lengths))
        sums = sum_of_squares(residuals.cumsum(axis=1) * regimes.observed[:, 1:])
        with np.errstate(divide="ignore", invalid="ignore"):
            units = np.bincount(entity, sums / lengths**2 / variances).astype(float)
        size = sum_of_squares(regimes.difference(regimes.y)) / lengths
        exact = np.bincount(entity, ~(variances > COLLINEAR**2 * size)) > 0
        statistics = values = units.mean(keepdims=True)
        moments = np.empty((2, 0))
        if not self.untabulated:
            moments = np.array([np.bincount(entity, own) for own in self._moments(regimes.nobs)])
            statistics = (n * values - moments[0].sum()) / np.sqrt(moments[1].sum())
        return McCoskeyKaoOutcome(values, statistics, units[:, None], exact, dates, moments)

    def _moments(self, nobs: Ints) -> Floats:
        """The mean and the variance (2, regimes): the limits, or with breaks a response surface."""
        kind = "surface" if self.options.shift else "limit"
        key = kind, self.options.trend, str(self.sample.x.shape[1])
        powers = nobs ** -np.array([0, 0.5, 1, 2])[:, None]
        return np.maximum(table_rows("null_of_cointegration_moments", *key) @ powers, 1e-6)

    def _dates(self, y: Floats, partitions: Partitions | None, strictness: float = 1.0) -> Ints:
        if partitions is None:
            return self.known_dates
        if self.options.breaks.is_auto:
            return partitions.supported(y, self.sample.observed, strictness)
        return partitions.dates(y)[:, -1]

    def _design(self, sample: PanelArrays) -> BreakDesign:
        """For the dates, the slopes do not break."""
        x = (sample.x - sample.x[:, :, :1]) * sample.observed[:, None]
        return BreakDesign(sample.deterministic(self.options.trend), x, differenced=False)

    def _partitions(self, design: BreakDesign) -> Partitions | None:
        breaks = self.options.breaks
        if not breaks.n_estimated:
            return None
        window = self.options.window(self.sample.nobs, self.sample.x.shape[1])
        most = breaks.max_breaks if breaks.is_auto else breaks.n_estimated
        return Partitions(design, window, most, None)
