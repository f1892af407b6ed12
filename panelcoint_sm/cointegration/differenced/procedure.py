"""The regression in differences and its factors, as a function of arrays."""

from __future__ import annotations

from abc import abstractmethod
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from panelcoint_sm._typing import Bools, Floats, Ints
from panelcoint_sm.base.screening import fitted_exactly
from panelcoint_sm.cointegration.differenced.options import DifferencedOptions, Pair, shifts_of
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.inference.procedure import Draws, Outcome, Procedure
from panelcoint_sm.kernels.adf import ADF, rule_of_thumb
from panelcoint_sm.kernels.break_count import CountingSearch
from panelcoint_sm.kernels.breaks import BreakDesign, BreakSearch, Window
from panelcoint_sm.kernels.factors import Factors, extract_factors, without_factors
from panelcoint_sm.kernels.regression import LeastSquares, sum_of_squares
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.panel.break_dates import observations_before
from panelcoint_sm.resampling.unit_root import UnitRootDGP

# The most sets of dates that a search may have with one regressor. It falls with the square of
# the number of columns.
MOST_SETS = 1e11
_STACKED_CELLS, _MOST_STACKED = 160_000, 32


@dataclass(frozen=True)
class DifferencedOutcome(Outcome):
    """With the steps on the way: the dates, the two regressions and the factors."""

    dates: Ints
    differenced: LeastSquares
    factors: Factors
    idiosyncratic: Floats
    test_regression: ADF


class DifferencedProcedure(Procedure[DifferencedOutcome]):
    """A test for these regressors. A subclass says how the idiosyncratic errors are tested.

    ``known`` holds the periods of known breaks. ``lost`` shortens the sample further than
    ``leads_lags`` needs, so that several orders can be compared.

    Attributes
    ----------
    switches : (P,) array
        Which of x, the trend, and the leads and lags have a coefficient for each regime.
    """

    threads_pay_from = 0.0  # Its draws are stacked.

    def __init__(
        self,
        options: DifferencedOptions,
        arrays: PanelArrays,
        known: Ints,
        leads_lags: Pair,
        lost: tuple[int, int] | None = None,
    ) -> None:
        self.options = options
        self.leads_lags = leads_lags
        head, tail = lost or options.lost(leads_lags)
        sample = self.sample = arrays.shorten(head, tail)
        self.shifts = shifts_of(leads_lags)
        self.controls = arrays.shifted_changes(self.shifts, head, tail)

        inside = sample.observed[:, None, 1:]
        k = sample.x.shape[1]
        drift = inside[:, : int(options.trend == "ct")].astype(float)
        others = np.concatenate([drift, sample.difference(self.controls)], axis=1)
        self.switches = self._switches(k, others)
        instruments = None
        if options.n_instruments:
            lagged = arrays.shifted_changes(range(options.n_instruments), head, tail)
            instruments = self._design(lagged[:, :, :-1] * inside, others, None)
        self.design = self._design(sample.difference(sample.x), others, instruments)

        self.lags = options.lag_options.choice(sample.nobs)
        self.factors = options.factor_options.choice(sample.nobs, time_effects=options.time_effects)
        self.known_dates = observations_before(known, sample)
        self.search: BreakSearch | None = None
        if options.breaks.is_auto:
            self.search = self._counting_search()
        elif options.breaks.n_estimated:
            self.search = options.breaks.search(
                sample.difference_calendar, self._window(), self._most_sets()
            )

    @classmethod
    def for_panel(cls, options: DifferencedOptions, arrays: PanelArrays, known: Ints) -> Self:
        """Remove the time effects and settle the leads and lags, which then stay fixed."""
        if options.time_effects:
            arrays = arrays.without_time_effects()
        procedure = cls(options, arrays, known, options.given_pair)
        if options.leads_lags != "bic":
            return procedure
        k = arrays.x.shape[1]
        for most in range(int(rule_of_thumb(arrays.nobs).min()), -1, -1):
            if not options.has_room(arrays.nobs, k, (most, most)).all():
                continue
            lost = options.lost((most, most))
            orders = [None, *((order, order) for order in range(most + 1))]
            try:
                candidates = [cls(options, arrays, known, order, lost) for order in orders]
            except SpecificationError:  # The breaks or factors do not fit this shorter sample.
                continue
            dates = candidates[0].known_dates
            room = options.shortest_regime(k)
            ends = candidates[0].sample.nobs[:, None]
            if ((known < 0) | ((dates >= room) & (dates <= ends - room))).all():
                return cls(options, arrays, known, min(candidates, key=cls._bic).leads_lags)
        return procedure

    def run(self, y: Floats) -> DifferencedOutcome:
        calendar = self.sample.difference_calendar
        changes = self.sample.difference(y)
        dates = self.find_dates(changes)
        differenced = self.design.fit(changes, dates)
        factors = self._factors(differenced.residuals)
        errors = calendar.gather(factors.residuals)
        with np.errstate(divide="ignore", invalid="ignore"):
            fit, units = self.test_errors(errors)
            values = units.mean(axis=0)
            statistics = self._standardised(units, dates)
        exact = fitted_exactly(changes, differenced.residuals, errors, fit.residuals)
        return DifferencedOutcome(
            values=values,
            statistics=statistics,
            units=units,
            degenerate=exact | (fit.information == 0),
            dates=dates,
            differenced=differenced,
            factors=factors,
            idiosyncratic=errors,
            test_regression=fit,
        )

    def run_many(self, ys: Floats) -> Draws:
        """The steps of `run`, on the panels stacked. Long steps let threads run side by side."""
        if self.draws_per_batch == 1:
            return super().run_many(ys)
        tall = self._repeated(len(ys))
        calendar = self.sample.difference_calendar
        shape = ys.shape[:2]
        changes = tall.sample.difference(ys.reshape(tall.sample.y.shape))
        dates = tall.find_dates(changes)
        residuals = tall.design.fit(changes, dates).residuals
        panels = calendar.spread(residuals.reshape(*shape, -1))
        errors = calendar.gather(without_factors(panels, calendar.observed, self.factors))
        errors = errors.reshape(changes.shape)
        with np.errstate(divide="ignore", invalid="ignore"):
            fit, units = tall.test_errors(errors)
            units = units.reshape(*shape, -1)
            statistics = self._standardised(units, dates.reshape(*shape, dates.shape[1]))
        exact = fitted_exactly(changes, residuals, errors, fit.residuals) | (fit.information == 0)
        return Draws(statistics, units, ~exact.reshape(shape).any(axis=1))

    @property
    def draws_per_batch(self) -> int:
        if not self._stackable():
            return 1
        return int(np.clip(_STACKED_CELLS // self.sample.y.size, 1, _MOST_STACKED))

    def null(self, outcome: DifferencedOutcome) -> UnitRootDGP:
        regressors = self.design.with_dummies(outcome.dates)
        n_removed = len(outcome.factors.factors)
        return UnitRootDGP(
            self.sample,
            regressors,
            time_effects=self.options.time_effects,
            n_removed=n_removed,
            uses_levels_of_x=False,
        )

    def supported_dates(self, y: Floats) -> Ints:
        """The known dates; or of the breaks that are estimated, as many as the data supports."""
        if self.search is None:
            return self.known_dates
        return self._counting_search().minimise(self.design, self.sample.difference(y))

    @abstractmethod
    def test_errors(self, errors: Floats) -> tuple[ADF, Floats]:
        """From differenced errors: their regression, and the entities' statistics (N, U)."""

    @abstractmethod
    def _standardised(self, units: Floats, dates: Ints) -> Floats:
        """The panel's statistics (..., U), from the entities' (..., N, U)."""

    def _stackable(self) -> bool:
        """Whether only the factors link the entities, and a draw is quick."""
        return self.options.breaks.n_estimated <= 1 and not self.options.breaks.common_break

    @cached_property
    def _stacks(self) -> dict[int, Self]:
        return {}

    def _repeated(self, copies: int) -> Self:
        """For this many panels as one with more entities. Its factors would mean nothing."""
        if copies in self._stacks:
            return self._stacks[copies]
        tall = copy(self)
        tall.sample = self.sample.repeated(copies)
        tall.design = self.design.repeated(copies)
        tall.lags = replace(self.lags, order=np.tile(self.lags.order, copies))
        tall.known_dates = np.tile(self.known_dates, (copies, 1))
        if self.search:
            tall.search = self.search.repeated(copies)
        if copies in (1, self.draws_per_batch):  # Other sizes are left-overs, and do not recur.
            self._stacks[copies] = tall
        return tall

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_stacks": {}}

    def find_dates(self, changes: Floats) -> Ints:
        if self.search is None:
            return self.known_dates
        return self.search.minimise(self.design, changes)

    def _factors(self, residuals: Floats) -> Factors:
        calendar = self.sample.difference_calendar
        return extract_factors(calendar.spread(residuals), calendar.observed, self.factors)

    def _window(self) -> Window:
        shortest = self.options.shortest_regime(self.sample.x.shape[1])
        return self.options.window(self.sample.nobs, shortest)

    def _counting_search(self) -> CountingSearch:
        calendar = self.sample.difference_calendar
        most_sets = DifferencedProcedure._most_sets(self)
        return self.options.breaks.counting_search(calendar, self._window(), most_sets)

    def _most_sets(self) -> float:
        return MOST_SETS * min(1, (3 / (len(self.switches) + 1)) ** 2)

    def _switches(self, n_regressors: int, others: Floats) -> Bools:
        position = np.arange(n_regressors + others.shape[1])
        breaks = self.options.breaks
        return ((position < n_regressors) & breaks.in_slopes) | (
            (position == n_regressors) & breaks.in_trend
        )

    def _design(self, x: Floats, others: Floats, instruments: BreakDesign | None) -> BreakDesign:
        columns = np.concatenate([x, others], axis=1)
        switches = self._switches(x.shape[1], others)
        blocks = columns.compress(switches, axis=1), columns.compress(~switches, axis=1)
        return BreakDesign(*blocks, instruments)

    def _bic(self) -> float:
        changes = self.sample.difference(self.sample.y)
        n = self.sample.nobs - 1
        ssr = sum_of_squares(self.design.fit(changes, self.find_dates(changes)).residuals)
        fit = n * np.log(np.maximum(ssr, np.finfo(float).tiny))
        return float((fit + self.controls.shape[1] * np.log(n)).sum())
