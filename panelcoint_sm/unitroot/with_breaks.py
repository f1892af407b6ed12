"""The base classes of the unit-root tests with structural breaks."""

from dataclasses import replace
from functools import cached_property
from typing import Annotated, ClassVar, Literal, TypeVar

import numpy as np

from panelcoint_sm._typing import Bools, Floats, Ints
from panelcoint_sm.base.deterministic_terms import DeterministicTerms
from panelcoint_sm.base.options import common as option
from panelcoint_sm.base.options.breaks import BreakOptions, check_trend_break
from panelcoint_sm.base.options.declaration import declared, options_of
from panelcoint_sm.base.results.details import FitDetails
from panelcoint_sm.base.summary.notes import unsupported_notes
from panelcoint_sm.kernels.breaks import BreakDesign, Window
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.panel.break_dates import check_known, known_periods, observations_before
from panelcoint_sm.panel.data import Panel
from panelcoint_sm.unitroot.base import (
    UnitRootOptions,
    UnitRootOutcome,
    UnitRootProcedure,
    UnitRootTest,
)

_MAX_DATE_SETS = 1e11  # The most sets of break dates, over all entities, that a search may cover.


@declared
class OptionsWithBreaks(UnitRootOptions):
    """The options of a unit-root test in which each entity may break at different dates."""

    trend: option.Trend = "c"
    shift: Annotated[
        Literal["level", "trend"] | None,
        "What breaks, under both hypotheses: the constant, or the trend too; or nothing.",
    ] = "level"
    n_breaks: option.NBreaks = None
    max_breaks: option.MaxBreaks = 3
    trim: option.Trim = 0.15
    break_dates: option.BreakDates = None

    _default_n_breaks: ClassVar[Literal["auto"] | None] = None  # None stands for one break.

    def _check_together(self) -> None:
        check_trend_break(self.trend, self.shift)
        self.breaks.check()

    @cached_property
    def breaks(self) -> BreakOptions:
        use_default = self.n_breaks is None and self.shift and self.break_dates is None
        return BreakOptions(
            self.shift,
            self._default_n_breaks if use_default else self.n_breaks,
            self.trim,
            common_break=False,
            break_dates=self.break_dates,
            max_breaks=self.max_breaks,
        )

    @property
    def shortest_regime(self) -> int:
        """The fewest periods in a regime: one more than the coefficients that break."""
        return 1 + self.breaks.n_switching(0)

    def window(self, nobs: Ints) -> Window:
        """Return the admissible break dates of entities with ``nobs`` (N,) periods."""
        return Window.truncated(nobs, self.trim, self.shortest_regime)


class ProcedureWithBreaks(UnitRootProcedure):
    """A unit-root test that estimates the deterministic terms and their breaks from dy.

    ``known`` (N, breaks) holds the periods of any known breaks.

    Attributes
    ----------
    design : BreakDesign
        The regressors of dy. A shift in level is an impulse dummy there. A trend is a constant,
        which differs between the regimes if the trend breaks.
    window : Window
        The admissible dates.
    break_search : CountingSearch or None
        It estimates the number of breaks and their dates. It is None if none are estimated.
    """

    options: OptionsWithBreaks

    def __init__(self, options: OptionsWithBreaks, arrays: PanelArrays, known: Ints) -> None:
        super().__init__(options, arrays)
        sample = self.sample
        empty = self.drift[:, :0]
        switching, shared = (self.drift, empty) if options.breaks.in_trend else (empty, self.drift)
        self.design = BreakDesign(switching, shared)
        self.known_dates = observations_before(known, sample)
        self.window = options.window(sample.nobs)
        self.break_search = None
        if options.breaks.n_estimated:
            calendar = sample.difference_calendar
            self.break_search = options.breaks.counting_search(
                calendar, self.window, _MAX_DATE_SETS
            )

    def supported_dates(self, dy: Floats) -> Ints:
        """Return the dates (N, breaks) of as many breaks as the differences dy (N, T - 1) support.

        The dates minimise the sum of squared residuals. Known dates are returned as they are.
        """
        if self.break_search is None:
            return self.known_dates
        return self.break_search.minimise(self.design, dy)


ProcedureT = TypeVar("ProcedureT", bound=ProcedureWithBreaks)


@declared
class UnitRootTestWithBreaks(OptionsWithBreaks, UnitRootTest[ProcedureT]):
    """The base class of the unit-root tests with breaks under both hypotheses."""

    _options_class: ClassVar[type[OptionsWithBreaks]]

    def _n_coefficients(self, lags: Ints) -> Ints:
        n_breaks = self.breaks.n_estimated or self.breaks.n_known
        return super()._n_coefficients(lags) + n_breaks * self.breaks.n_switching(0)

    def _is_long_enough(self, nobs: Ints, n_regressors: int) -> Bools:
        fits = super()._is_long_enough(nobs, n_regressors)
        if self.breaks.n_estimated:
            fits &= self.window(nobs).slack(self.breaks.n_estimated) >= 0
        return fits

    def _length_depends_on(self, n_regressors: int) -> str:
        demands = super()._length_depends_on(n_regressors)
        if self.breaks.n_estimated:
            return f"n_breaks={self.breaks.n_breaks or 1!r}, trim={self.trim:g}, {demands}"
        return f"break_dates, {demands}" if self.breaks.n_known else demands

    def _make_procedure(self, panel: Panel) -> ProcedureT:
        known = known_periods(self.breaks.known, panel)
        check_known(known, panel.arrays, self.shortest_regime, panel)
        return self._method(options_of(self, self._options_class), panel.arrays, known)

    def _details(self, panel: Panel, procedure: ProcedureT, outcome: UnitRootOutcome) -> FitDetails:
        details = super()._details(panel, procedure, outcome)
        sample = procedure.sample
        dates = outcome.dates
        terms = DeterministicTerms(sample, np.full(len(dates), self.trend == "ct"), self.shift)
        fit, _ = terms.fit(sample.y, terms.columns(dates))
        notes = details.notes
        if not self.breaks.is_auto:
            supported = procedure.supported_dates(sample.difference(sample.y))
            notes = [*unsupported_notes(dates, supported), *notes]
        caution = details.asymptotic_caution
        if self.breaks.n_estimated:
            caution = f"The published moments are for known dates. {caution}"
        return replace(
            details,
            specification=details.specification | {"Breaks": self.breaks.describe(dates)},
            notes=notes,
            asymptotic_caution=caution,
            dates=dates,
            params=terms.params(fit, [], dates.shape[1]),
            residuals=fit.residuals,
            unit_columns={"n_breaks": np.count_nonzero(dates, axis=1)},
        )
