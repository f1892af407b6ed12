"""Bai and Perron's (1998) statistics for each entity, and their means over the panel."""

from copy import copy
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Self

import numpy as np

from panelcoint_sm._typing import Floats, Ints
from panelcoint_sm.diagnostics.structural_break.limits import simulated_limits
from panelcoint_sm.diagnostics.structural_break.options import StructuralBreakOptions
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.inference.distributions import Distribution, empirical
from panelcoint_sm.inference.procedure import Draws, Null, Outcome, Procedure
from panelcoint_sm.kernels.breaks import BreakDesign
from panelcoint_sm.kernels.partitions import Partitions, split_squares
from panelcoint_sm.kernels.regression import COLLINEAR, sum_of_squares
from panelcoint_sm.panel.arrays import TERMS, PanelArrays
from panelcoint_sm.resampling.lagged_y import weights_of_lagged_y
from panelcoint_sm.resampling.no_break import fit_dynamic, fit_static, rebuilt_columns

_MAX_OPERATIONS = 1e11  # The limit on N T^2 max_breaks, the cost of dynamic programming.
_MAX_DATE_SETS = 1e11  # The limit on the sets of dates, if some coefficients do not break.


@dataclass(frozen=True)
class BreakOutcome(Outcome):
    """The statistics, and the best fit for each number of breaks from 0 to M.

    Attributes
    ----------
    dates : (N, M + 1, M) array
        ``dates[i, m, :m]`` are entity i's least-squares dates of m breaks.
    ssr : (M + 1,) array
        The sum of squared residuals at those dates, over all entities.
    n_breaks : int
        The number that the sequential tests find. It is set once there are p-values.
    """

    dates: Ints
    ssr: Floats
    n_breaks: int = 0


class BreakProcedure(Procedure[BreakOutcome]):
    """The means over the entities of UDmax, sup-F(1) to sup-F(M), and F(2 | 1) to F(M | M - 1).

    An entity's regression has P coefficients, of which q break. With ssr(m) for its least sum of
    squared residuals over all admissible dates of m breaks,

        sup-F(m) = (ssr(0) - ssr(m)) / (m q) / (ssr(m) / (T - P - m q))
        UDmax = the largest sup-F(m)

    F(l + 1 | l) is in `_sequential_f`. Common dates minimise the sum over the entities of
    ssr(m) / (ssr(0) / T), and UDmax is then the largest mean sup-F(m).

    Attributes
    ----------
    columns : (N, P, T) array
        The deterministic terms, x, and the leads and lags of dx.
    switches : (P,) array
        Which of their coefficients break.
    max_breaks : int
        M, which is less than the option if the trimming leaves no room for that many.
    """

    def __init__(self, options: StructuralBreakOptions, arrays: PanelArrays) -> None:
        self.options = options
        self.arrays = arrays
        if options.time_effects:
            arrays = arrays.without_time_effects()
        sample = self.sample = arrays.shorten(*options.lost)
        breaks = options.breaks
        k = sample.x.shape[1]
        terms_switch = [options.shift != "slopes", breaks.in_trend][: len(TERMS[options.trend])]
        controls_switch = [False] * (k * len(options.shifts))
        self.switches = np.array(terms_switch + [breaks.in_slopes] * k + controls_switch)
        self.window = options.window(sample.nobs, k)
        self.search = breaks.search(sample.calendar, self.window, np.inf)
        self._set_columns(self._columns(arrays))
        self.max_breaks = self.partitions.most
        self._check_size()
        names = ["udmax", *(f"sup_f_{m}" for m in range(1, self.max_breaks + 1))]
        names += [f"sequential_{m}" for m in range(2, self.max_breaks + 1)]
        self.tails = dict.fromkeys(names, "right")
        if breaks.common_break and len(sample.y) > 1 and options.convention == "paper":
            self.untabulated = "There are no tables for common dates with each entity's own slopes"

    def run(self, y: Floats, null_dates: Ints | None = None) -> BreakOutcome:
        """Compute the statistics for y (N, T).

        The sequential tests take the breaks under their nulls from ``null_dates`` (N, M + 1, M), or
        by default from the dates that are estimated for y.
        """
        # Each entity is scaled to unit residual variance, so that none dominates a common date.
        y = self.residuals(y, self.sample.period[:, :0])
        scale = np.sqrt(sum_of_squares(y) / self.sample.nobs) + np.finfo(float).tiny
        y = y / scale[:, None]
        dates = self.partitions.dates(y)
        ssr = sum_of_squares(self.partitions.residuals(y, dates))
        degenerate = ~(ssr.min(axis=1) > COLLINEAR**2 * self.sample.nobs)
        ssr[degenerate] = 1

        restrictions = np.arange(1, self.max_breaks + 1) * self.design.switching.shape[1]
        df_resid = self.sample.nobs[:, None] - self.columns.shape[1] - restrictions
        sup_f = (ssr[:, :1] / ssr[:, 1:] - 1) * np.maximum(df_resid, 1) / restrictions
        start = dates if null_dates is None else null_dates
        sequential = [self._sequential_f(y, start[:, m, :m]) for m in range(1, self.max_breaks)]
        if self.options.breaks.common_break:
            udmax = sup_f[:, sup_f.mean(axis=0).argmax()]
        else:
            udmax = sup_f.max(axis=1)
        units = np.column_stack([udmax, sup_f, *sequential])
        means = units.mean(axis=0)
        return BreakOutcome(means, means, units, degenerate, dates, scale**2 @ ssr)

    def residuals(self, y: Floats, dates: Ints) -> Floats:
        """Return the residuals (N, T) of y (N, T) with breaks at ``dates`` (N, breaks)."""
        return self.design.fit(y, dates).residuals

    def run_many(self, ys: Floats) -> Draws:
        """Compute each draw's statistics, with any lags of y among the regressors rebuilt from it.

        The draws have no break. Once a true break is dated, it does not change the sequential
        statistics, so those are computed within the regimes of the sample.
        """
        procedures = [self] * len(ys)
        if self._lag_weights.size:
            rebuilt = partial(rebuilt_columns, self.sample, self.columns, self._lag_weights)
            procedures = [self._with_columns(rebuilt(y)) for y in ys]
        pairs = zip(procedures, ys, strict=True)
        return Draws.of([procedure.run(y, self._sample_dates) for procedure, y in pairs])

    def null(self, outcome: BreakOutcome) -> Null:
        time_effects = self.options.time_effects
        if self._lag_weights.size:
            return fit_dynamic(
                self.sample, self.columns, self._lag_weights, time_effects=time_effects
            )
        return fit_static(self.sample, self.partitions, time_effects=time_effects)

    def distributions(self, outcome: BreakOutcome) -> list[Distribution]:
        """Use the simulated limit for one series, and its normal approximation for a mean of N."""
        n = outcome.units.shape[0] if self.options.convention == "paper" else 1
        if n == 1:
            return [empirical(draws) for draws in self._limits().T]
        scores = np.array([0.0, 1.0])
        return [
            Distribution(scores, draws.mean() + scores * draws.std() / np.sqrt(n))
            for draws in self._limits().T
        ]

    def unit_probabilities(self, outcome: BreakOutcome) -> Floats:
        pairs = zip(self._limits().T, outcome.units.T, strict=False)
        probabilities = [empirical(draws).cdf(values) for draws, values in pairs]
        return np.reshape(probabilities, (-1, len(outcome.units))).T

    def _columns(self, arrays: PanelArrays) -> Floats:
        options = self.options
        sample = arrays.shorten(*options.lost)
        x = sample.x
        if options.shift != "slopes":  # Start x at zero, so that a large mean costs no precision.
            x = (x - x[:, :, :1]) * sample.observed[:, None]
        controls = arrays.shifted_changes(options.shifts, *options.lost)
        return np.hstack([sample.deterministic(options.trend), x, controls])

    def _set_columns(self, columns: Floats) -> None:
        breaks = self.options.breaks
        self.columns = columns
        blocks = columns[:, self.switches], columns[:, ~self.switches]
        self.design = BreakDesign(*blocks, differenced=False)
        calendar = self.sample.calendar if breaks.common_break else None
        max_breaks = max(self.options.max_breaks, breaks.n_estimated)
        self.partitions = Partitions(self.design, self.window, max_breaks, calendar)

    def _with_columns(self, columns: Floats) -> Self:
        """Return a copy of this procedure with other values (N, P, T) of its regressors."""
        other = copy(self)
        other._set_columns(columns)
        return other

    @cached_property
    def _lag_weights(self) -> Floats:
        """The weight (P, lags) of each lag of y in each column. It is empty if none has lags of y.

        It is found before time effects are removed, which in a ragged panel would hide a lag.
        """
        as_given = self.arrays.shorten(*self.options.lost)
        return weights_of_lagged_y(as_given, self._columns(self.arrays))

    def _sequential_f(self, y: Floats, dates: Ints) -> Floats:
        """Return each entity's F(l + 1 | l), as (N,), given the ``dates`` (N, l) under the null.

        Each regime is taken as a separate sample of n periods, and the coefficients that do not
        break stay at their estimates under the null. The statistic is the largest
        (ssr / ssr_split - 1) (n - 2q) / q over all regimes and all dates that split one. A common
        date maximises the sum of these ratios over the entities.
        """
        nobs = self.sample.nobs
        q = self.design.switching.shape[1]
        ends = np.column_stack([0 * nobs, dates, nobs])
        rows = np.hstack([self.design.switching, self.residuals(y, dates)[:, None]])
        ssr, ssr_split, n = split_squares(rows, ends, self.window.distance)
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios = (ssr / ssr_split - 1) * (n - 2 * q) / q
        is_possible = np.isfinite(ratios) & (dates[:, -1:] > 0)
        ratios = np.where(is_possible, np.maximum(ratios, 0), 0)
        if not self.options.breaks.common_break:
            return ratios.max(axis=1)
        common = self.search.own_dates[:, self.search.allowed]
        is_shared = np.take_along_axis(is_possible, common, axis=1).all(axis=0)
        ratios = np.take_along_axis(ratios, common, axis=1) * is_shared
        return ratios[:, ratios.sum(axis=0).argmax()]

    @cached_property
    def _sample_dates(self) -> Ints:
        return self.run(self.sample.y).dates

    def _limits(self) -> Floats:
        """Return simulated null draws (reps, 2M) of one entity's statistics, for the median T."""
        trim = float(np.median(self.window.first / self.sample.nobs).round(3))
        terms_switch = tuple(self.switches[: len(TERMS[self.options.trend])].tolist())
        n_slopes = self.design.switching.shape[1] - sum(terms_switch)
        nobs = int(np.median(self.sample.nobs))
        return simulated_limits(terms_switch, n_slopes, trim, self.max_breaks, nobs)

    def _check_size(self) -> None:
        nobs = self.sample.nobs
        if self.max_breaks < self.options.breaks.n_estimated:
            raise SpecificationError(
                f"n_breaks={self.options.n_breaks!r} does not fit with trim={self.options.trim:g}. "
                "Reduce one of them."
            )
        sets = self.partitions.n_sets * len(nobs) if self.design.shared.shape[1] else 0
        if (nobs**2.0).sum() * self.max_breaks > _MAX_OPERATIONS or sets > _MAX_DATE_SETS:
            raise SpecificationError(
                f"An exact search for up to {self.max_breaks} breaks with "
                f"trim={self.options.trim:g} is too large. Reduce max_breaks, raise trim, or use "
                "fewer periods."
            )
