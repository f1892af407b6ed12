"""The regression in first differences, and the removal of factors from its residuals."""

from abc import abstractmethod
from copy import copy
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from panelcoint_sm._typing import Bools, Floats, Ints
from panelcoint_sm.base.screening import fitted_exactly
from panelcoint_sm.cointegration.differenced.options import (
    DifferencedOptions,
    LeadLagOrders,
    lead_lag_shifts,
)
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

# The most sets of dates that a break search may try with one regressor. The limit falls with the
# square of the number of columns.
_MAX_DATE_SETS = 1e11
_STACKED_CELLS, _MAX_STACKED = 160_000, 32  # Limits on a stack of draws: its cells and its panels.


@dataclass(frozen=True)
class DifferencedOutcome(Outcome):
    """The statistics, and the estimates from which they were computed.

    Attributes
    ----------
    dates : (N, breaks) array
        The number of observations before each break, or 0 where there is none.
    differenced
        The regression in differences, whose residuals are (N, T - 1).
    factors
        The principal components of those residuals.
    idiosyncratic : (N, T - 1) array
        The residuals less their common component, still in differences.
    test_regression
        The ADF regression of the cumulated idiosyncratic residuals.
    """

    dates: Ints
    differenced: LeastSquares
    factors: Factors
    idiosyncratic: Floats
    test_regression: ADF


class DifferencedProcedure(Procedure[DifferencedOutcome]):
    """The steps up to the unit-root test, which a subclass supplies.

    Each entity's relation is estimated by least squares in first differences,

        dy[t] = drift + dx[t]' beta + sum_j theta_j 1(t = b_j + 1) + r[t].

    The drift is there only with a trend. It and beta may change after each break b_j, as ``shift``
    says. Any leads and lags of dx in the relation enter in differences too. With instruments, lags
    of dx replace dx in a first stage. The idiosyncratic residuals are r less its principal
    components, r[i, t] - loadings[i]' factors[t].

    Parameters
    ----------
    known : (N, breaks) array
        The periods of known breaks, padded with -1.
    leads_lags
        The (leads, lags) of dx, or None.
    lost
        How many periods to drop at each end. By default these are the ones that ``leads_lags``
        uses up. More are dropped to compare several orders on one sample.

    Attributes
    ----------
    controls : (N, Q, T) array
        The leads and lags of dx: dx[t - j] for each j in ``shifts``.
    switches : (P,) array
        Which of x, the trend and the controls have a coefficient for each regime.
    design
        The regressors in differences.
    search
        The search for break dates, or None if none are estimated.
    """

    threads_pay_from = 0.0  # Draws are computed in stacks, which are always worth a thread.

    def __init__(
        self,
        options: DifferencedOptions,
        arrays: PanelArrays,
        known: Ints,
        leads_lags: LeadLagOrders,
        lost: tuple[int, int] | None = None,
    ) -> None:
        self.options = options
        self.leads_lags = leads_lags
        head, tail = lost or options.lost(leads_lags)
        sample = self.sample = arrays.shorten(head, tail)
        self.shifts = lead_lag_shifts(leads_lags)
        self.controls = arrays.shifted_changes(self.shifts, head, tail)

        observed = sample.observed[:, None, 1:]
        drift = observed[:, : int(options.trend == "ct")].astype(float)
        others = np.hstack([drift, sample.difference(self.controls)])
        self.switches = self._switches(sample.x.shape[1], others)
        instruments = None
        if options.n_instruments:
            lagged = arrays.shifted_changes(range(options.n_instruments), head, tail)
            instruments = self._design(lagged[:, :, :-1] * observed, others, None)
        self.design = self._design(sample.difference(sample.x), others, instruments)

        self.lags = options.lag_options.choice(sample.nobs)
        self.factors = options.factor_options.choice(sample.nobs, time_effects=options.time_effects)
        self.known_dates = observations_before(known, sample)
        self._stacks: dict[int, Self] = {}  # The cache of `_stacked`.
        self.search: BreakSearch | None = None
        if options.breaks.is_auto:
            self.search = self._counting_search()
        elif options.breaks.n_estimated:
            self.search = options.breaks.search(
                sample.difference_calendar, self._window(), self._max_date_sets()
            )

    @classmethod
    def for_panel(cls, options: DifferencedOptions, arrays: PanelArrays, known: Ints) -> Self:
        """Build the procedure, after removing any time effects and settling the leads and lags.

        With ``leads_lags="bic"``, BIC chooses between none and (q, q), for q up to the largest
        order that leaves room for the test and its breaks. The draws keep that choice.
        """
        if options.time_effects:
            arrays = arrays.without_time_effects()
        procedure = cls(options, arrays, known, options.given_pair)
        if options.leads_lags != "bic":
            return procedure
        k = arrays.x.shape[1]
        for max_order in range(int(rule_of_thumb(arrays.nobs).min()), -1, -1):
            if not options.has_room(arrays.nobs, k, (max_order, max_order)).all():
                continue
            lost = options.lost((max_order, max_order))
            orders = [None, *((order, order) for order in range(max_order + 1))]
            try:
                candidates = [cls(options, arrays, known, order, lost) for order in orders]
            except SpecificationError:  # The breaks or factors do not fit this shorter sample.
                continue
            dates = candidates[0].known_dates
            shortest = options.shortest_regime(k)
            ends = candidates[0].sample.nobs[:, None]
            if ((known < 0) | ((dates >= shortest) & (dates <= ends - shortest))).all():
                return cls(options, arrays, known, min(candidates, key=cls._bic).leads_lags)
        return procedure

    def run(self, y: Floats) -> DifferencedOutcome:
        calendar = self.sample.difference_calendar
        dy = self.sample.difference(y)
        dates = self.find_dates(dy)
        differenced = self.design.fit(dy, dates)
        residuals = differenced.residuals
        factors = extract_factors(calendar.spread(residuals), calendar.observed, self.factors)
        idiosyncratic = calendar.gather(factors.residuals)
        with np.errstate(divide="ignore", invalid="ignore"):
            fit, units = self.unit_root_tests(idiosyncratic)
            statistics = self._standardised(units, dates)
        exact = fitted_exactly(dy, residuals, idiosyncratic, fit.residuals)
        return DifferencedOutcome(
            values=units.mean(axis=0),
            statistics=statistics,
            units=units,
            degenerate=exact | (fit.information == 0),
            dates=dates,
            differenced=differenced,
            factors=factors,
            idiosyncratic=idiosyncratic,
            test_regression=fit,
        )

    def run_many(self, ys: Floats) -> Draws:
        """Take the steps of `run` for ys (draws, N, T), stacked as one panel of draws * N entities.

        Only the factors are extracted panel by panel. Long array operations let threads run side by
        side.
        """
        if self.draws_per_batch == 1:
            return super().run_many(ys)
        stacked = self._stacked(len(ys))
        calendar = self.sample.difference_calendar
        shape = ys.shape[:2]
        dy = stacked.sample.difference(ys.reshape(stacked.sample.y.shape))
        dates = stacked.find_dates(dy)
        residuals = stacked.design.fit(dy, dates).residuals
        panels = calendar.spread(residuals.reshape(*shape, -1))
        idiosyncratic = calendar.gather(without_factors(panels, calendar.observed, self.factors))
        idiosyncratic = idiosyncratic.reshape(dy.shape)
        with np.errstate(divide="ignore", invalid="ignore"):
            fit, units = stacked.unit_root_tests(idiosyncratic)
            units = units.reshape(*shape, -1)
            statistics = self._standardised(units, dates.reshape(*shape, dates.shape[1]))
        exact = fitted_exactly(dy, residuals, idiosyncratic, fit.residuals) | (fit.information == 0)
        return Draws(statistics, units, ~exact.reshape(shape).any(axis=1))

    @property
    def draws_per_batch(self) -> int:
        if not self._stackable():
            return 1
        return int(np.clip(_STACKED_CELLS // self.sample.y.size, 1, _MAX_STACKED))

    def null(self, outcome: DifferencedOutcome) -> UnitRootDGP:
        return UnitRootDGP(
            self.sample,
            self.design.with_dummies(outcome.dates),
            time_effects=self.options.time_effects,
            n_removed=len(outcome.factors.factors),
            uses_levels_of_x=False,
        )

    def supported_dates(self, y: Floats) -> Ints:
        """Return the known dates (N, breaks), or as many estimated ones as y (N, T) supports."""
        if self.search is None:
            return self.known_dates
        return self._counting_search().minimise(self.design, self.sample.difference(y))

    @abstractmethod
    def unit_root_tests(self, idiosyncratic: Floats) -> tuple[ADF, Floats]:
        """Test the cumulated sums of ``idiosyncratic`` (N, T - 1) for a unit root.

        Return the ADF regression and the entities' statistics (N, U).
        """

    @abstractmethod
    def _standardised(self, units: Floats, dates: Ints) -> Floats:
        """Pool the entities' statistics (..., N, U) into the panel's (..., U)."""

    def _stackable(self) -> bool:
        """Return whether only the factors link the entities, and a draw is quick to compute."""
        return self.options.breaks.n_estimated <= 1 and not self.options.breaks.common_break

    def _stacked(self, copies: int) -> Self:
        """Return the procedure for ``copies`` panels as one. Do not extract factors with it."""
        if copies in self._stacks:
            return self._stacks[copies]
        stacked = copy(self)
        stacked.sample = self.sample.repeated(copies)
        stacked.design = self.design.repeated(copies)
        stacked.lags = replace(self.lags, order=np.tile(self.lags.order, copies))
        stacked.known_dates = np.tile(self.known_dates, (copies, 1))
        if self.search:
            stacked.search = self.search.repeated(copies)
        if copies in (1, self.draws_per_batch):  # Any other size is a last, partial batch.
            self._stacks[copies] = stacked
        return stacked

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_stacks": {}}

    def find_dates(self, dy: Floats) -> Ints:
        """Return the known dates (N, breaks), or those that minimise the SSR of dy (N, T - 1)."""
        if self.search is None:
            return self.known_dates
        return self.search.minimise(self.design, dy)

    def _window(self) -> Window:
        shortest = self.options.shortest_regime(self.sample.x.shape[1])
        return self.options.window(self.sample.nobs, shortest)

    def _counting_search(self) -> CountingSearch:
        """Return the search that adds breaks for as long as the data supports one more."""
        calendar = self.sample.difference_calendar
        # This search is always by least squares, so a subclass's lower limit does not apply.
        max_sets = DifferencedProcedure._max_date_sets(self)
        return self.options.breaks.counting_search(calendar, self._window(), max_sets)

    def _max_date_sets(self) -> float:
        """Return the most sets of dates that a search may try before it is refused as too slow."""
        return _MAX_DATE_SETS * min(1, (3 / (len(self.switches) + 1)) ** 2)

    def _switches(self, n_regressors: int, others: Floats) -> Bools:
        """Mark the switching columns among the regressors and ``others`` (any drift first)."""
        breaks = self.options.breaks
        column = np.arange(n_regressors + others.shape[1])
        is_slope, is_drift = column < n_regressors, column == n_regressors
        return (is_slope & breaks.in_slopes) | (is_drift & breaks.in_trend)

    def _design(self, dx: Floats, others: Floats, instruments: BreakDesign | None) -> BreakDesign:
        """Split the columns of ``dx`` and ``others`` into the switching and the shared ones."""
        columns = np.hstack([dx, others])
        switches = self._switches(dx.shape[1], others)
        blocks = columns.compress(switches, axis=1), columns.compress(~switches, axis=1)
        return BreakDesign(*blocks, instruments)

    def _bic(self) -> float:
        """Return the sum over entities of n log(SSR) + Q log(n), with n = T - 1 and Q controls."""
        dy = self.sample.difference(self.sample.y)
        n = self.sample.nobs - 1
        ssr = sum_of_squares(self.design.fit(dy, self.find_dates(dy)).residuals)
        log_ssr = np.log(np.maximum(ssr, np.finfo(float).tiny))
        return float((n * log_ssr + self.controls.shape[1] * np.log(n)).sum())
