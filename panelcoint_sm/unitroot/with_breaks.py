"""What the unit-root tests with breaks share: their options, their terms and their findings."""

from dataclasses import replace
from functools import cached_property
from typing import Annotated, Literal, TypeVar

import numpy as np

from panelcoint_sm._typing import Bools, Floats, Ints
from panelcoint_sm.base.deterministic_terms import DeterministicTerms
from panelcoint_sm.base.options import common as option
from panelcoint_sm.base.options.breaks import BreakOptions, check_trend_break
from panelcoint_sm.base.options.declaration import declared
from panelcoint_sm.base.results.details import FitDetails
from panelcoint_sm.base.summary.notes import unsupported_notes
from panelcoint_sm.kernels.breaks import BreakDesign, Window
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.panel.break_dates import check_known, known_periods, observations_before
from panelcoint_sm.panel.data import Panel
from panelcoint_sm.resampling.unit_root import UnitRootDGP
from panelcoint_sm.unitroot.base import (
    UnitRootOptions,
    UnitRootOutcome,
    UnitRootProcedure,
    UnitRootTest,
)

MOST_SETS = 1e11  # Of a search in differences.


@declared
class BrokenOptions(UnitRootOptions):
    trend: option.Trend = "c"
    shift: Annotated[
        Literal["level", "trend"] | None,
        "What breaks, under both hypotheses: the constant, or the trend too; or nothing.",
    ] = "level"
    n_breaks: option.NBreaks = None
    max_breaks: option.MaxBreaks = 3
    trim: option.Trim = 0.15
    break_dates: option.BreakDates = None

    def _check_together(self) -> None:
        check_trend_break(self.trend, self.shift)
        self.breaks.check()

    @cached_property
    def breaks(self) -> BreakOptions:
        return BreakOptions(
            self.shift,
            self.n_breaks,
            self.trim,
            common_break=False,
            break_dates=self.break_dates,
            max_breaks=self.max_breaks,
        )

    @property
    def shortest_regime(self) -> int:
        return 1 + self.breaks.n_switching(0)

    def window(self, nobs: Ints) -> Window:
        return Window.truncated(nobs, self.trim, self.shortest_regime)


class BrokenProcedure(UnitRootProcedure):
    """``known`` holds the periods of known breaks. ``design`` is the regression in differences."""

    options: BrokenOptions

    def __init__(self, options: BrokenOptions, arrays: PanelArrays, known: Ints) -> None:
        super().__init__(options, arrays)
        sample = self.sample
        none = self.drift[:, :0]
        self.design = BreakDesign(none, self.drift)
        if options.breaks.in_trend:
            self.design = BreakDesign(self.drift, none)
        self.known_dates = observations_before(known, sample)
        self.window = options.window(sample.nobs)
        self.counting = None
        if options.breaks.n_estimated:
            calendar = sample.difference_calendar
            self.counting = options.breaks.counting_search(calendar, self.window, MOST_SETS)

    def supported_dates(self, changes: Floats) -> Ints:
        """The known dates; or of the breaks that are estimated, as many as the data supports."""
        if self.counting is None:
            return self.known_dates
        return self.counting.minimise(self.design, changes)

    def null_with(self, dates: Ints, n_removed: int = 0) -> UnitRootDGP:
        regressors = self.design.with_dummies(dates)
        return UnitRootDGP(
            self.sample, regressors, time_effects=self.options.time_effects, n_removed=n_removed
        )


ProcedureT = TypeVar("ProcedureT", bound=BrokenProcedure)


@declared
class BrokenUnitRootTest(BrokenOptions, UnitRootTest[ProcedureT]):
    def _n_coefficients(self, lags: Ints) -> Ints:
        number = self.breaks.n_estimated or self.breaks.n_known
        return super()._n_coefficients(lags) + number * self.breaks.n_switching(0)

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

    def _known(self, panel: Panel) -> Ints:
        known = known_periods(self.breaks.known, panel)
        check_known(known, panel.arrays, self.shortest_regime, panel)
        return known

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
