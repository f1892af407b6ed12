"""The options for structural breaks, turned into a search for their dates and described."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from panelcoint_sm import _checks
from panelcoint_sm._text import counted, span
from panelcoint_sm._typing import Ints
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.kernels.break_count import CountingSearch
from panelcoint_sm.kernels.breaks import BreakSearch, Window
from panelcoint_sm.panel.arrays import Calendar
from panelcoint_sm.panel.break_dates import KnownDates, frozen_dates, most_dates

SHIFTS = {
    "level": "level shift",
    "trend": "shift in level and trend",
    "regime": "regime shift (level and slopes)",
    "full": "shift in level, trend and slopes",
    "slopes": "shift in the slopes alone",
}


@dataclass(frozen=True)
class BreakOptions:
    """``shift``, ``n_breaks``, ``trim``, ``common_break``, ``break_dates`` and ``max_breaks``."""

    shift: str | None
    n_breaks: int | Literal["auto"] | None = None
    trim: float = 0.0
    common_break: bool = False
    break_dates: object = None
    max_breaks: int = 1

    def check(self) -> None:
        """Refuse options that contradict one another."""
        if self.shift:
            _checks.count("n_breaks", self.n_breaks, ("auto", None), minimum=1)
        asked = {
            "n_breaks": self.n_breaks,
            "break_dates": self.n_known,
            "common_break": self.common_break,
        }
        for option, value in asked.items():
            if value and self.shift is None:
                raise SpecificationError(
                    f"{option} is set, but shift=None means that nothing breaks. Say what does, "
                    "as in shift='level'."
                )
        if self.n_known and self.common_break:
            raise SpecificationError(
                "common_break=True estimates the dates, and break_dates gives them. Use one."
            )
        if self.n_known and self.n_breaks not in (None, self.n_known):
            raise SpecificationError(
                f"n_breaks={self.n_breaks!r}, but break_dates gives "
                f"{counted(self.n_known, 'date')}. Leave n_breaks out."
            )
        if (self.n_estimated + 1) * self.trim > 1 + 1e-9:
            raise SpecificationError(
                f"n_breaks={self.n_breaks} cannot fit with trim={self.trim:g}: each of the "
                f"{self.n_estimated + 1} regimes would need that share of the sample. Reduce "
                "n_breaks or trim."
            )

    @cached_property
    def known(self) -> KnownDates:
        return frozen_dates(self.break_dates)

    @cached_property
    def n_known(self) -> int:
        return most_dates(self.known)

    @property
    def is_auto(self) -> bool:
        return self.n_breaks == "auto"

    @property
    def n_estimated(self) -> int:
        """How many every entity must have room for."""
        if self.shift is None or self.n_known:
            return 0
        return self.n_breaks if isinstance(self.n_breaks, int) else 1

    @property
    def in_trend(self) -> bool:
        return self.shift in ("trend", "full")

    @property
    def in_slopes(self) -> bool:
        return self.shift in ("regime", "full", "slopes")

    def n_switching(self, n_regressors: int) -> int:
        """How many coefficients a break changes."""
        if self.shift == "slopes":
            return n_regressors
        of_terms = 2 if self.in_trend else 1
        return of_terms + n_regressors if self.in_slopes else of_terms

    def search(self, calendar: Calendar, window: Window, most_sets: float) -> BreakSearch:
        """The search, unless it is impossible or has more than ``most_sets`` sets of dates."""
        search = BreakSearch(window, self.n_estimated, calendar if self.common_break else None)
        if not search.is_possible():
            raise SpecificationError(
                "The periods that all entities share leave no room for "
                f"{counted(self.n_estimated, 'common break')} with trim={self.trim:g}. Reduce "
                "n_breaks or trim, leave out the entities that start late or end early, or use "
                "a test with common_break=False, in which each entity has its own dates."
            )
        if search.size() > most_sets:
            raise SpecificationError(
                f"An exact search for n_breaks={self.n_estimated} with trim={self.trim:g} is too "
                f"large: it has about 10^{len(str(search.size())) - 1} sets of dates over all "
                f"entities, and the limit for this model is {most_sets:.0e}. Reduce n_breaks, "
                "raise trim, use fewer periods or entities, or give break_dates."
            )
        return search

    def counting_search(
        self, calendar: Calendar, window: Window, most_sets: float
    ) -> CountingSearch:
        """In differences, for up to ``max_breaks``; or the number asked for, if there is one."""
        shared = calendar if self.common_break else None
        self.search(calendar, window, most_sets)  # For its refusals.
        most = self.n_estimated
        while self.is_auto and most < self.max_breaks and window.slack(most + 1).max() >= 0:
            search = BreakSearch(window, most + 1, shared)
            if not search.is_possible():
                break
            if search.size() > most_sets:
                raise SpecificationError(
                    f"An exact search for max_breaks={self.max_breaks} with trim={self.trim:g} is "
                    f"too large. Use max_breaks={most}, raise trim, or give break_dates."
                )
            most += 1
        return CountingSearch(window, most, calendar.unpadded, shared)

    def describe(self, dates: Ints) -> str:
        if self.shift is None:
            return "none"
        if self.n_known:
            how = "at known dates"
        elif self.common_break:
            how = f"estimated, common to all entities, trim {self.trim:g}"
        else:
            how = f"estimated for each entity, trim {self.trim:g}"
        if self.is_auto:
            how += f"; as many as the data supports, up to {self.max_breaks}"
        what = SHIFTS.get(self.shift, self.shift)
        return f"{span(np.count_nonzero(dates, axis=1))}, {what}, {how}"


def check_trend_break(trend: str, shift: str | None) -> None:
    if trend == "c" and shift in ("trend", "full"):
        raise SpecificationError(
            f"shift={shift!r} breaks the trend, but trend='c' has none. Add trend='ct'."
        )
