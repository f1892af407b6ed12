"""Bai and Perron's statistics for each entity, and their means, as a function of arrays."""

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Self

import numpy as np

from panelcoint_sm._typing import Floats, Ints, Tail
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

_MOST_STEPS, _MOST_SETS = (
    1e11,
    1e11,
)  # Of the search where all columns break, and where some do not.


@dataclass(frozen=True)
class BreakOutcome(Outcome):
    """The ``dates`` (N, M + 1, M) and the total sum of squares for 0 to M breaks; and the
    number that is ``found``, once there are p-values."""

    dates: Ints
    ssr: Floats
    found: int = 0


class BreakProcedure(Procedure[BreakOutcome]):
    """The statistics are UDmax, sup-F for 1 to M breaks, and F(l + 1 | l) for l = 1 to M - 1.

    Attributes
    ----------
    columns, switches
        The terms, x, and the leads and lags (N, P, T); and which of them break.
    """

    def __init__(self, options: StructuralBreakOptions, arrays: PanelArrays) -> None:
        self.options = options
        self.arrays = arrays
        if options.time_effects:
            arrays = arrays.without_time_effects()
        sample = self.sample = arrays.shorten(*options.lost)
        breaks = options.breaks
        k = sample.x.shape[1]
        of_terms = [options.shift != "slopes", breaks.in_trend][: len(TERMS[options.trend])]
        of_controls = [False] * (k * len(options.shifts))
        self.switches = np.array(of_terms + [breaks.in_slopes] * k + of_controls)
        self.window = options.window(sample.nobs, k)
        self.search = breaks.search(sample.calendar, self.window, np.inf)
        self._set_columns(self._columns(arrays))
        self.most = self.partitions.most
        self._check_size()
        names = ["udmax", *(f"sup_f_{m}" for m in range(1, self.most + 1))]
        names += [f"sequential_{m}" for m in range(2, self.most + 1)]
        self.tails: Mapping[str, Tail] = dict.fromkeys(names, "right")
        if breaks.common_break and len(sample.y) > 1 and options.convention == "paper":
            self.untabulated = "There are no tables for common dates with each entity's own slopes"

    def run(self, y: Floats) -> BreakOutcome:
        return self._run(y, None)

    def run_many(self, ys: Floats) -> Draws:
        """The draws have no break. A true one does not change the sequential statistics, once it
        is dated. So they are computed within the sample's own regimes."""
        procedures = [self] * len(ys)
        if self._lag_weights.size:
            rebuilt = partial(rebuilt_columns, self.sample, self.columns, self._lag_weights)
            procedures = [self._with_columns(rebuilt(y)) for y in ys]
        pairs = zip(procedures, ys, strict=True)
        return Draws.of([procedure._run(y, self._sample_dates) for procedure, y in pairs])

    def null(self, outcome: BreakOutcome) -> Null:
        time_effects = self.options.time_effects
        if self._lag_weights.size:
            return fit_dynamic(
                self.sample, self.columns, self._lag_weights, time_effects=time_effects
            )
        return fit_static(self.sample, self.partitions, time_effects=time_effects)

    def distributions(self, outcome: BreakOutcome) -> list[Distribution]:
        n = outcome.units.shape[0] if self.options.convention == "paper" else 1
        if n == 1:
            return [empirical(own) for own in self._limits().T]
        scores = np.array([0.0, 1.0])
        return [
            Distribution(scores, own.mean() + scores * own.std() / np.sqrt(n))
            for own in self._limits().T
        ]

    def unit_probabilities(self, outcome: BreakOutcome) -> Floats:
        pairs = zip(self._limits().T, outcome.units.T, strict=False)
        each = [empirical(limit).cdf(values) for limit, values in pairs]
        return np.reshape(each, (-1, len(outcome.units))).T

    def _columns(self, arrays: PanelArrays) -> Floats:
        options = self.options
        sample = arrays.shorten(*options.lost)
        x = sample.x
        if options.shift != "slopes":  # From its first value, so that its mean costs no precision.
            x = (x - x[:, :, :1]) * sample.observed[:, None]
        controls = arrays.shifted_changes(options.shifts, *options.lost)
        return np.hstack([sample.deterministic(options.trend), x, controls])

    def _set_columns(self, columns: Floats) -> None:
        breaks = self.options.breaks
        self.columns = columns
        blocks = columns[:, self.switches], columns[:, ~self.switches]
        self.design = BreakDesign(*blocks, differenced=False)
        calendar = self.sample.calendar if breaks.common_break else None
        most = max(self.options.max_breaks, breaks.n_estimated)
        self.partitions = Partitions(self.design, self.window, most, calendar)

    def _with_columns(self, columns: Floats) -> Self:
        """The same test with other values of its regressors."""
        other = copy(self)
        other._set_columns(columns)
        return other

    @cached_property
    def _lag_weights(self) -> Floats:
        """From the data as given: in a ragged panel, time effects would blur a lag."""
        as_given = self.arrays.shorten(*self.options.lost)
        return weights_of_lagged_y(as_given, self._columns(self.arrays))

    def _run(self, y: Floats, given: Ints | None) -> BreakOutcome:
        """The sequential tests start from the ``given`` dates, or else from y's own."""
        # With a unit for each entity, none dominates a common date.
        y = self.design.fit(y, self.sample.period[:, :0]).residuals
        scale = np.sqrt(sum_of_squares(y) / self.sample.nobs) + np.finfo(float).tiny
        y = y / scale[:, None]
        dates = self.partitions.dates(y)
        ssr = sum_of_squares(self.partitions.residuals(y, dates))
        degenerate = ~(ssr.min(axis=1) > COLLINEAR**2 * self.sample.nobs)
        ssr[degenerate] = 1

        q = self.design.switching.shape[1]
        numbers = np.arange(1, self.most + 1)
        df_resid = self.sample.nobs[:, None] - self.columns.shape[1] - numbers * q
        sup_f = (ssr[:, :1] / ssr[:, 1:] - 1) * np.maximum(df_resid, 1) / (numbers * q)
        start = dates if given is None else given
        sequential = [self._one_more(y, start[:, m, :m]) for m in range(1, self.most)]
        if self.options.breaks.common_break:
            udmax = sup_f[:, sup_f.mean(axis=0).argmax()]
        else:
            udmax = sup_f.max(axis=1)
        units = np.column_stack([udmax, sup_f, *sequential])
        means = units.mean(axis=0)
        return BreakOutcome(means, means, units, degenerate, dates, scale**2 @ ssr)

    def _one_more(self, y: Floats, dates: Ints) -> Floats:
        """F(l + 1 | l): the largest F ratio for a split of any regime, taken as its own sample."""
        nobs = self.sample.nobs
        q = self.design.switching.shape[1]
        ends = np.column_stack([0 * nobs, dates, nobs])
        residuals = self.design.fit(y, dates).residuals
        rows = np.hstack([self.design.switching, residuals[:, None]])
        whole, split, lengths = split_squares(rows, ends, self.window.distance)
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios = (whole / split - 1) * (lengths - 2 * q) / q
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
        share = float(np.median(self.window.first / self.sample.nobs).round(3))
        terms_switch = tuple(self.switches[: len(TERMS[self.options.trend])].tolist())
        n_slopes = self.design.switching.shape[1] - sum(terms_switch)
        nobs = int(np.median(self.sample.nobs))
        return simulated_limits(terms_switch, n_slopes, share, self.most, nobs)

    def _check_size(self) -> None:
        nobs = self.sample.nobs
        if self.most < self.options.breaks.n_estimated:
            raise SpecificationError(
                f"n_breaks={self.options.n_breaks!r} does not fit with trim={self.options.trim:g}. "
                "Reduce one of them."
            )
        sets = self.partitions.n_sets * len(nobs) if self.design.shared.shape[1] else 0
        if (nobs**2.0).sum() * self.most > _MOST_STEPS or sets > _MOST_SETS:
            raise SpecificationError(
                f"An exact search for up to {self.most} breaks with trim={self.options.trim:g} is "
                "too large. Reduce max_breaks, raise trim, or use fewer periods."
            )
