"""The options for structural breaks: their checks, the search for dates, and their description."""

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
    """A model's options for breaks, which mean what the user's options of these names do."""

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
        """The user's ``break_dates``, in a form that cannot be changed."""
        return frozen_dates(self.break_dates)

    @cached_property
    def n_known(self) -> int:
        """The largest number of known dates that any entity has."""
        return most_dates(self.known)

    @property
    def is_auto(self) -> bool:
        """Whether the data chooses the number of breaks."""
        return self.n_breaks == "auto"

    @property
    def n_estimated(self) -> int:
        """The number of dates to estimate, for which every entity must have room. "auto" is 1."""
        if self.shift is None or self.n_known:
            return 0
        return self.n_breaks if isinstance(self.n_breaks, int) else 1

    @property
    def in_trend(self) -> bool:
        """Whether a break changes the slope of the trend."""
        return self.shift in ("trend", "full")

    @property
    def in_slopes(self) -> bool:
        """Whether a break changes the coefficients of the regressors."""
        return self.shift in ("regime", "full", "slopes")

    def n_switching(self, n_regressors: int) -> int:
        """Return the number of coefficients that change at a break."""
        if self.shift == "slopes":
            return n_regressors
        n_deterministic = 2 if self.in_trend else 1
        return n_deterministic + n_regressors if self.in_slopes else n_deterministic

    def search(self, calendar: Calendar, window: Window, max_sets: float) -> BreakSearch:
        """Return the search for ``n_estimated`` dates among those that ``window`` allows.

        ``calendar`` aligns the entities if the breaks are common. An error is raised if the dates
        do not fit, or if there are more than ``max_sets`` sets of them to try.
        """
        search = BreakSearch(window, self.n_estimated, calendar if self.common_break else None)
        if not search.is_possible():
            raise SpecificationError(
                "The periods that all entities share leave no room for "
                f"{counted(self.n_estimated, 'common break')} with trim={self.trim:g}. Reduce "
                "n_breaks or trim, leave out the entities that start late or end early, or use "
                "a test with common_break=False, in which each entity has its own dates."
            )
        if search.size() > max_sets:
            raise SpecificationError(
                f"An exact search for n_breaks={self.n_estimated} with trim={self.trim:g} is too "
                f"large: it has about 10^{len(str(search.size())) - 1} sets of dates over all "
                f"entities, and the limit for this model is {max_sets:.0e}. Reduce n_breaks, "
                "raise trim, use fewer periods or entities, or give break_dates."
            )
        return search

    def counting_search(
        self, calendar: Calendar, window: Window, max_sets: float
    ) -> CountingSearch:
        """Return the search in differences that also chooses the number of breaks.

        With "auto" it considers as many as fit, up to ``max_breaks``, and otherwise up to
        ``n_estimated``. The arguments and errors are those of `search`.
        """
        common = calendar if self.common_break else None
        self.search(calendar, window, max_sets)  # It raises if even the smallest search fails.
        limit = self.n_estimated
        while self.is_auto and limit < self.max_breaks and window.slack(limit + 1).max() >= 0:
            search = BreakSearch(window, limit + 1, common)
            if not search.is_possible():
                break
            if search.size() > max_sets:
                raise SpecificationError(
                    f"An exact search for max_breaks={self.max_breaks} with trim={self.trim:g} is "
                    f"too large. Use max_breaks={limit}, raise trim, or give break_dates."
                )
            limit += 1
        return CountingSearch(window, limit, calendar.unpadded, common)

    def describe(self, dates: Ints) -> str:
        """Return the summary's row on the breaks at ``dates`` (N, breaks), where 0 is no break."""
        if self.shift is None:
            return "none"
        counts = np.count_nonzero(dates, axis=1)
        if self.n_known:
            return (
                f"{SHIFTS.get(self.shift, self.shift)}; {span(counts)} per entity, at known dates"
            )
        if self.common_break:
            how = f"{span(counts)} common to all entities, estimated"
            how += f" from at most {self.max_breaks}" if self.is_auto else ""
        elif self.is_auto:
            found = f"{np.count_nonzero(counts)} of {len(counts)}"
            how = f"at most {self.max_breaks} per entity, found in {found}"
        else:
            how = f"{span(counts)} per entity, at estimated dates"
        return f"{SHIFTS.get(self.shift, self.shift)}; {how}, trim {self.trim:g}"


def check_trend_break(trend: str, shift: str | None) -> None:
    """Refuse a shift in the trend if the model has only a constant."""
    if trend == "c" and shift in ("trend", "full"):
        raise SpecificationError(
            f"shift={shift!r} breaks the trend, but trend='c' has none. Add trend='ct'."
        )
