"""The cointegrating regression that FMOLS and DOLS correct, with its known breaks."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from panelcoint_sm._text import counted
from panelcoint_sm._typing import Bools, Floats, Ints
from panelcoint_sm.base.options import common as option
from panelcoint_sm.base.options.declaration import declared
from panelcoint_sm.base.options.lags import KernelOptions
from panelcoint_sm.base.screening import MIN_PERIODS
from panelcoint_sm.base.summary.notes import time_effects_notes
from panelcoint_sm.base.summary.specification import describe_terms
from panelcoint_sm.estimators.static import LevelRelation, StaticEstimator
from panelcoint_sm.kernels.adf import rule_of_thumb
from panelcoint_sm.kernels.persistence import looks_integrated
from panelcoint_sm.kernels.regression import least_squares
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.panel.break_dates import check_known, known_periods, observations_before
from panelcoint_sm.panel.data import Panel


class LevelDesign(NamedTuple):
    """The regressors of the cointegrating regression on ``sample``.

    ``terms`` (N, P, T) are deterministic. ``x`` (N, R * K, T) has the regressors once for each of
    the R regimes of the slopes, and ``regimes`` (N, R, T) marks the periods of each.
    """

    sample: PanelArrays
    terms: Floats
    x: Floats
    regimes: Bools


@declared
class LongRunEstimator(StaticEstimator):
    """The options and the regression in levels that FMOLS and DOLS share."""

    _bandwidth_factor = 1

    method: option.Method = "group"
    trend: option.TrendOrNone = "c"
    shift: option.KnownShift = None
    break_dates: option.BreakDates = None
    kernel: option.Kernel = "bartlett"
    bandwidth: option.UsualBandwidth = "auto"
    time_effects: option.TimeEffects = False

    @cached_property
    def kernel_options(self) -> KernelOptions:
        """The kernel and the bandwidth of the long-run variances."""
        return KernelOptions(self.kernel, self.bandwidth, self._usual_bandwidth)

    @classmethod
    def _usual_bandwidth(cls, nobs: Ints) -> Ints:
        return cls._bandwidth_factor * rule_of_thumb(nobs)

    def _cost(self, n_regressors: int) -> tuple[int, int]:
        """Return the numbers of periods that the correction loses, and of coefficients it adds."""
        return 1, n_regressors

    def _is_long_enough(self, nobs: Ints, n_regressors: int) -> Bools:
        lost, added = self._cost(n_regressors)
        used = (
            2 + n_regressors + added + self.breaks.n_known * self.breaks.n_switching(n_regressors)
        )
        enough = (nobs >= MIN_PERIODS) & (nobs - lost - used >= 3)
        return enough & (self.kernel_options.bandwidths(nobs) < nobs - lost)

    def _length_depends_on(self, n_regressors: int) -> str:
        demands = f"bandwidth={self.bandwidth!r} and {counted(n_regressors, 'regressor')}"
        if self.breaks.n_known:
            return f"{counted(self.breaks.n_known, 'break')}, {demands}"
        return demands

    def _design(self, panel: Panel, arrays: PanelArrays, head: int, tail: int) -> LevelDesign:
        """Return the design without each entity's first ``head`` and last ``tail`` periods."""
        sample = arrays.shorten(head, tail)
        known = known_periods(self.breaks.known, panel)
        check_known(known, sample, self.breaks.n_switching(len(panel.exog_names)), panel)
        dates = observations_before(known, sample)
        terms = sample.deterministic(self.trend)
        is_after = (np.arange(sample.y.shape[1]) >= dates[:, :, None]) & (dates > 0)[:, :, None]
        regimes = is_after.sum(axis=1)[:, None] == np.arange(dates.shape[1] + 1)[:, None]
        regimes &= sample.observed[:, None]

        def split(columns: Floats) -> Floats:
            return np.hstack([columns * regime[:, None] for regime in regimes.swapaxes(0, 1)])

        switching = self.breaks.n_switching(0)
        terms = np.hstack([split(terms[:, :switching]), terms[:, switching:]])
        # With a constant, x is measured from its first value, so that its mean costs no precision.
        x = sample.x
        if self.trend != "n":
            x = (x - arrays.x[:, :, :1]) * sample.observed[:, None]
        if self.breaks.in_slopes:
            return LevelDesign(sample, terms, split(x), regimes)
        return LevelDesign(sample, terms, x, sample.observed[:, None])

    def _in_levels(self, panel: Panel, sample: PanelArrays) -> tuple[dict[str, Floats], Floats]:
        terms, x = super()._in_levels(panel, sample)
        dates = observations_before(known_periods(self.breaks.known, panel), sample)
        since = np.maximum(np.arange(1, sample.y.shape[1] + 1) - dates[:, :, None], 0)
        since *= (dates > 0)[:, :, None] & sample.observed[:, None]
        for number, periods in enumerate(since.swapaxes(0, 1), start=1):
            terms[f"break_{number}"] = (periods > 0).astype(float)
            if self.breaks.in_trend:
                terms[f"break_{number}:trend"] = periods.astype(float)
        if not self.breaks.in_slopes:
            return terms, x
        regime = (since > 0).sum(axis=1, keepdims=True)
        return terms, np.hstack([x * (regime == r) for r in range(dates.shape[1] + 1)])

    def _level_relation(
        self, panel: Panel, whole: LevelDesign, rows: dict[str, str]
    ) -> LevelRelation:
        """Describe the relation on the ``whole`` sample, with the estimator's summary ``rows``."""
        notes = time_effects_notes(panel, time_effects=self.time_effects)
        residuals = least_squares(np.hstack([whole.terms, whole.x]), whole.sample.y).residuals
        if looks_integrated(residuals, whole.sample.nobs):
            notes.append(
                "The residuals are very persistent. These estimates assume cointegration, and "
                "mean nothing without it: test for it first."
            )
        dates = known_periods(self.breaks.known, panel) + 1
        specification = {
            "Deterministic": describe_terms(self.trend, time_effects=self.time_effects),
            "Breaks": self.breaks.describe(dates),
            **rows,
            "Long-run variance": self.kernel_options.describe(whole.sample.nobs),
        }
        return LevelRelation(whole.sample, whole.terms, whole.x, specification, notes)
