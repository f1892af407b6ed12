"""The options that several tests share: checked, turned into array settings, and described."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, get_args

import numpy as np

from panelcoint_sm import _checks
from panelcoint_sm._text import counted, span
from panelcoint_sm._typing import FactorRule, Floats, Ints, Kernel, LagRule
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.kernels.adf import LagChoice, rule_of_thumb
from panelcoint_sm.kernels.breaks import BreakSearch, Window
from panelcoint_sm.kernels.factors import FactorChoice, Factors
from panelcoint_sm.kernels.long_run_variance import kernel_weights
from panelcoint_sm.panel.arrays import Calendar, PanelArrays

SHIFTS = {
    "level": "level shift",
    "trend": "shift in level and trend",
    "regime": "regime shift (level and slopes)",
    "full": "shift in level, trend and slopes",
}


def _fixed_or_rule(value: int | str | None, nobs: Ints) -> Ints:
    return (
        np.full(len(nobs), value, dtype=np.int64) if isinstance(value, int) else rule_of_thumb(nobs)
    )


@dataclass
class LagOptions:
    """``lags``, ``max_lags`` and ``lag_alpha``, and a method's default ``max_lags``."""

    lags: int | LagRule
    max_lags: int | None
    lag_alpha: float
    usual_maximum: int | None = None

    def __post_init__(self) -> None:
        self.lags = _checks.count("lags", self.lags, get_args(LagRule))
        self.max_lags = _checks.count("max_lags", self.max_lags, (None,))
        self.lag_alpha = _checks.share("lag_alpha", self.lag_alpha)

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
        if not self.selected:
            return span(used) + (", by the rule int(4(T/100)^(2/9))" if self.lags == "auto" else "")
        rule = (
            f"t-tests at {self.lag_alpha * 100:g}%"
            if self.lags == "t-stat"
            else choice.rule.upper()
        )
        return f"{span(used)}, by {rule} from at most {span(choice.order)}"

    def notes(self) -> list[str]:
        if self.max_lags in (None, self.usual_maximum) or self.selected:
            return []
        return [
            f"max_lags has no effect with lags={self.lags!r}: it needs 't-stat', 'aic' or 'bic'."
        ]


@dataclass
class KernelOptions:
    """``kernel`` and ``bandwidth``. ``rule`` gives the "auto" bandwidth."""

    kernel: Kernel
    bandwidth: int | str
    # Static, so that a pickle from before there was a rule finds it on the class.
    rule: Callable[[Ints], Ints] = staticmethod(rule_of_thumb)  # noqa: RUF009

    def __post_init__(self) -> None:
        _checks.choice("kernel", self.kernel, get_args(Kernel))
        self.bandwidth = _checks.count("bandwidth", self.bandwidth, ("auto",))

    def bandwidths(self, nobs: Ints) -> Ints:
        return self.rule(nobs) if self.bandwidth == "auto" else _fixed_or_rule(self.bandwidth, nobs)

    def weights(self, nobs: Ints) -> Floats:
        return kernel_weights(self.kernel, self.bandwidths(nobs), int(nobs.max()))

    def describe(self, nobs: Ints) -> str:
        name = "quadratic-spectral" if self.kernel == "qs" else self.kernel.title()
        return f"{name} kernel, bandwidth {span(self.bandwidths(nobs))}"


@dataclass
class FactorOptions:
    """``n_factors``, ``max_factors`` and ``standardize``, and a method's default maximum."""

    n_factors: int | FactorRule
    max_factors: int | None
    standardize: bool
    usual_maximum: int

    def __post_init__(self) -> None:
        self.n_factors = _checks.count("n_factors", self.n_factors, get_args(FactorRule))
        self.max_factors = _checks.count("max_factors", self.max_factors, (None,))
        self.standardize = _checks.flag("standardize", self.standardize)

    def choice(self, nobs: Ints, time_effects: bool) -> FactorChoice:
        n = len(nobs)
        # Some variation must be left, across entities and in the shortest entity.
        possible = max(min(n - 1 - time_effects, int(nobs.min()) - 5), 0)
        if isinstance(self.n_factors, int):
            option, number, rule = "n_factors", self.n_factors, "fixed"
        else:
            usual = min(self.usual_maximum, n // 3, possible)
            option, rule = "max_factors", self.n_factors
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
        how = (
            "as given" if choice.rule == "fixed" else f"by {choice.rule} from 0 to {choice.number}"
        )
        return f"{len(fit.factors)}, {how}" + (
            ", entities standardised" if self.standardize else ""
        )

    def notes(self, choice: FactorChoice, fit: Factors, sample: PanelArrays) -> list[str]:
        notes, found = [], len(fit.factors)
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


@dataclass
class BreakOptions:
    """``shift``, ``n_breaks``, ``trim`` and ``common_break``, and how many dates were given."""

    shift: str | None
    n_breaks: int | None
    trim: float
    common_break: bool
    n_known: int

    def __post_init__(self) -> None:
        self.n_breaks = _checks.count("n_breaks", self.n_breaks, (None,), 1 if self.shift else 0)
        self.trim = _checks.share("trim", self.trim, below=0.5, allow_zero=True)
        self.common_break = _checks.flag("common_break", self.common_break)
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
                f"n_breaks={self.n_breaks}, but break_dates gives "
                f"{counted(self.n_known, 'date')}. Leave n_breaks out."
            )
        if (self.n_estimated + 1) * self.trim > 1 + 1e-9:
            raise SpecificationError(
                f"n_breaks={self.n_breaks} cannot fit with trim={self.trim:g}: each of the "
                f"{self.n_estimated + 1} regimes would need that share of the sample. Reduce "
                "n_breaks or trim."
            )

    @property
    def n_estimated(self) -> int:
        return 0 if self.shift is None or self.n_known else self.n_breaks or 1

    @property
    def in_trend(self) -> bool:
        return self.shift in ("trend", "full")

    @property
    def in_slopes(self) -> bool:
        return self.shift in ("regime", "full")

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

    def describe(self, dates: Ints) -> str:
        if self.shift is None:
            return "none"
        how = (
            "estimated, common to all entities"
            if self.common_break
            else "estimated for each entity"
        )
        how = "at known dates" if self.n_known else f"{how}, trim {self.trim:g}"
        return (
            f"{span(np.count_nonzero(dates, axis=1))}, {SHIFTS.get(self.shift, self.shift)}, {how}"
        )


def check_leads_lags(value: Any, rules: tuple[str, ...] = ("bic",)) -> Any:
    """None, one of the ``rules`` or a (leads, lags) pair."""
    if isinstance(value, tuple | list) and len(value) == 2:
        return _checks.count("leads_lags", value[0]), _checks.count("leads_lags", value[1])
    try:
        value = _checks.count("leads_lags", value, (None, *rules))
    except SpecificationError:
        raise SpecificationError(
            f"leads_lags={value!r} is not valid. Use an integer of at least 0, a (leads, lags) "
            f"pair, {', '.join(map(repr, rules))} or None."
        ) from None
    return (value, value) if isinstance(value, int) and value else value or None
