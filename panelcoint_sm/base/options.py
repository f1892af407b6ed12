"""Groups of options that several tests share, turned into array settings and described."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from panelcoint_sm import _checks
from panelcoint_sm._text import counted, listing, span
from panelcoint_sm._typing import FactorRule, Floats, Ints, Kernel, LagRule
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.kernels.adf import LagChoice, rule_of_thumb
from panelcoint_sm.kernels.break_count import CountingSearch
from panelcoint_sm.kernels.breaks import BreakSearch, Window
from panelcoint_sm.kernels.factors import FactorChoice, Factors
from panelcoint_sm.kernels.long_run_variance import kernel_weights
from panelcoint_sm.panel.arrays import Calendar, PanelArrays
from panelcoint_sm.panel.break_dates import KnownDates, frozen_dates, most_dates
from panelcoint_sm.panel.data import Panel

SHIFTS = {
    "level": "level shift",
    "trend": "shift in level and trend",
    "regime": "regime shift (level and slopes)",
    "full": "shift in level, trend and slopes",
    "slopes": "shift in the slopes alone",
}


def _fixed_or_rule(value: int | str | None, nobs: Ints) -> Ints:
    if isinstance(value, int):
        return np.full(len(nobs), value, dtype=np.int64)
    return rule_of_thumb(nobs)


@dataclass(frozen=True)
class LagOptions:
    """``lags``, ``max_lags`` and ``lag_alpha``, and a method's default ``max_lags``."""

    lags: int | LagRule
    max_lags: int | None = None
    lag_alpha: float = 0.05
    usual_maximum: int | None = None

    @property
    def selected(self) -> bool:
        return self.lags in ("t-stat", "aic", "bic")

    def choice(self, nobs: Ints) -> LagChoice:
        if self.selected:
            return LagChoice(_fixed_or_rule(self.max_lags, nobs), str(self.lags), self.lag_alpha)
        return LagChoice(_fixed_or_rule(self.lags, nobs))

    def demand(self) -> str:
        """The option that sets how many periods the lags need."""
        capped = self.selected and self.max_lags is not None
        return f"max_lags={self.max_lags}" if capped else f"lags={self.lags!r}"

    def describe(self, choice: LagChoice, used: Ints) -> str:
        if self.lags == "auto":
            return f"{span(used)}, by the rule int(4(T/100)^(2/9))"
        if not self.selected:
            return span(used)
        rule = choice.rule.upper()
        if self.lags == "t-stat":
            rule = f"t-tests at {self.lag_alpha * 100:g}%"
        return f"{span(used)}, by {rule} from at most {span(choice.order)}"

    def notes(self) -> list[str]:
        if self.max_lags in (None, self.usual_maximum) or self.selected:
            return []
        return [
            f"max_lags has no effect with lags={self.lags!r}: it needs 't-stat', 'aic' or 'bic'."
        ]


@dataclass(frozen=True)
class KernelOptions:
    """``kernel`` and ``bandwidth``. ``rule`` gives the "auto" bandwidth."""

    kernel: Kernel
    bandwidth: int | str
    rule: Callable[[Ints], Ints] = rule_of_thumb

    def bandwidths(self, nobs: Ints) -> Ints:
        return self.rule(nobs) if self.bandwidth == "auto" else _fixed_or_rule(self.bandwidth, nobs)

    def weights(self, nobs: Ints) -> Floats:
        return kernel_weights(self.kernel, self.bandwidths(nobs), int(nobs.max()))

    def describe(self, nobs: Ints) -> str:
        name = "quadratic-spectral" if self.kernel == "qs" else self.kernel.title()
        return f"{name} kernel, bandwidth {span(self.bandwidths(nobs))}"


@dataclass(frozen=True)
class FactorOptions:
    """``n_factors``, ``max_factors`` and ``standardize``, and a method's default maximum."""

    n_factors: int | FactorRule
    max_factors: int | None
    standardize: bool
    usual_maximum: int

    def choice(self, nobs: Ints, time_effects: bool) -> FactorChoice:
        n = len(nobs)
        # Some variation must be left, across entities and in the shortest entity.
        possible = max(min(n - 1 - time_effects, int(nobs.min()) - 5), 0)
        if isinstance(self.n_factors, int):
            option = "n_factors"
            number = self.n_factors
            rule = "fixed"
        else:
            usual = min(self.usual_maximum, n // 3, possible)
            option = "max_factors"
            rule = self.n_factors
            number = usual if self.max_factors is None else self.max_factors
        if number > possible:
            raise SpecificationError(
                f"{option}={number} is too many for {counted(n, 'entity')} with {span(nobs)} "
                f"periods. Use at most {possible}."
            )
        return FactorChoice(number, rule, self.standardize)

    def describe(self, choice: FactorChoice, fit: Factors) -> str:
        if choice.number == 0:
            return "none"
        how = "as given"
        if choice.rule != "fixed":
            how = f"by {choice.rule} from 0 to {choice.number}"
        if self.standardize:
            how += ", entities standardised"
        return f"{len(fit.factors)}, {how}"

    def notes(self, choice: FactorChoice, fit: Factors, sample: PanelArrays) -> list[str]:
        notes = []
        found = len(fit.factors)
        if choice.rule != "fixed" and found == choice.number > 0:
            notes.append(
                f"The criterion chose its maximum of {counted(found, 'factor')}. It tends to when "
                "N is small or the entities' variances differ. Check that the result holds with "
                "another max_factors or n_factors, or with standardize=True."
            )
        if thin := int((sample.difference_calendar.observed.sum(axis=0) <= found).sum()):
            notes.append(
                f"In {counted(thin, 'period')} there are no more entities than factors, so the "
                "factors absorb all of their changes. Consider leaving those periods out."
            )
        return notes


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
        return CountingSearch(window, most, calendar.own, shared)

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


def check_leads_lags(name: str, value: object, rules: tuple[str, ...] = ("bic",)) -> object:
    """None, one of the ``rules``, an integer or a (leads, lags) pair."""
    if isinstance(value, tuple | list) and len(value) == 2:
        return _checks.count(name, value[0]), _checks.count(name, value[1])
    try:
        return _checks.count(name, value, (None, *rules))
    except SpecificationError:
        others = "".join(f", {rule!r}" for rule in rules)
        raise SpecificationError(
            f"{name}={value!r} is not valid. Use an integer of at least 0, a (leads, lags) "
            f"pair{others} or None."
        ) from None


def as_pair(leads_lags: int | tuple[int, int] | str | None) -> tuple[int, int] | None:
    """(leads, lags). None where there are no such terms, or a rule has yet to choose them."""
    if isinstance(leads_lags, tuple):
        return leads_lags
    if isinstance(leads_lags, int) and leads_lags > 0:
        return leads_lags, leads_lags
    return None


def check_lags_by_entity(
    name: str, value: object, rules: tuple[str, ...] = (), minimum: int = 0
) -> object:
    """A number, one of the ``rules``, or a mapping from entity to number, which is copied."""
    if isinstance(value, Mapping | pd.Series):
        return {entity: _checks.count(name, own, minimum=minimum) for entity, own in value.items()}
    return _checks.count(name, value, rules, minimum=minimum)


def lags_by_entity(lags: int | Mapping[Hashable, int], panel: Panel) -> Ints:
    if not isinstance(lags, Mapping):
        return np.full(len(panel.entities), lags)
    if absent := [entity for entity in panel.entities if entity not in lags]:
        raise SpecificationError(
            f"lags has no number for {listing(absent)}. Give one for every entity."
        )
    return np.array([lags[entity] for entity in panel.entities], dtype=np.int64)
