"""The options for lags, leads and kernels: their checks, values by entity, and description."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from panelcoint_sm import _checks
from panelcoint_sm._text import listing, span
from panelcoint_sm._typing import Floats, Ints, Kernel, LagRule
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.kernels.adf import LagChoice, rule_of_thumb
from panelcoint_sm.kernels.long_run_variance import kernel_weights
from panelcoint_sm.panel.data import Panel


def _fixed_or_rule(value: int | str | None, nobs: Ints) -> Ints:
    """Return for each entity (N,) the integer ``value``, or else int(4 (T/100)^(2/9))."""
    if isinstance(value, int):
        return np.full(len(nobs), value, dtype=np.int64)
    return rule_of_thumb(nobs)


@dataclass(frozen=True)
class LagOptions:
    """A model's options for lags. ``usual_maximum`` is the method's default ``max_lags``."""

    lags: int | LagRule
    max_lags: int | None = None
    lag_alpha: float = 0.05
    usual_maximum: int | None = None

    @property
    def selected(self) -> bool:
        """Whether the data selects the order, by t-tests or an information criterion."""
        return self.lags in ("t-stat", "aic", "bic")

    def choice(self, nobs: Ints) -> LagChoice:
        """Return the fixed or maximum lag order of entities with ``nobs`` (N,), and the rule."""
        if self.selected:
            return LagChoice(_fixed_or_rule(self.max_lags, nobs), str(self.lags), self.lag_alpha)
        return LagChoice(_fixed_or_rule(self.lags, nobs))

    def demand(self) -> str:
        """Return the option that sets how many periods the lags need, as in "max_lags=4"."""
        capped = self.selected and self.max_lags is not None
        return f"max_lags={self.max_lags}" if capped else f"lags={self.lags!r}"

    def describe(self, choice: LagChoice, used: Ints) -> str:
        """Return the summary's row on the lag orders ``used`` (N,) and how they were chosen."""
        if self.lags == "auto":
            return f"{span(used)}, by the rule int(4(T/100)^(2/9))"
        if not self.selected:
            return span(used)
        rule = choice.rule.upper()
        if self.lags == "t-stat":
            rule = f"t-tests at {self.lag_alpha * 100:g}%"
        return f"{span(used)}, by {rule} from at most {span(choice.order)}"

    def notes(self) -> list[str]:
        """Return a caution if the user set ``max_lags`` and it has no effect."""
        if self.max_lags in (None, self.usual_maximum) or self.selected:
            return []
        return [
            f"max_lags has no effect with lags={self.lags!r}: it needs 't-stat', 'aic' or 'bic'."
        ]


@dataclass(frozen=True)
class KernelOptions:
    """A model's options for long-run variances. ``rule`` maps nobs (N,) to "auto" bandwidths."""

    kernel: Kernel
    bandwidth: int | str
    rule: Callable[[Ints], Ints] = rule_of_thumb

    def bandwidths(self, nobs: Ints) -> Ints:
        """Return the bandwidth M (N,) of entities with ``nobs`` (N,) periods."""
        return self.rule(nobs) if self.bandwidth == "auto" else _fixed_or_rule(self.bandwidth, nobs)

    def weights(self, nobs: Ints) -> Floats:
        """Return the kernel weights k(j / (M + 1)), as (N, lags), for the lags j = 1, 2, ..."""
        return kernel_weights(self.kernel, self.bandwidths(nobs), int(nobs.max()))

    def describe(self, nobs: Ints) -> str:
        """Return the summary's row on the kernel and the bandwidths."""
        name = "quadratic-spectral" if self.kernel == "qs" else self.kernel.title()
        return f"{name} kernel, bandwidth {span(self.bandwidths(nobs))}"


def check_leads_lags(name: str, value: object, rules: tuple[str, ...] = ("bic",)) -> object:
    """Return the option if it is None, one of the ``rules``, an integer or a pair of integers."""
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
    """Return (leads, lags), or None if there are none or a rule has yet to choose them."""
    if isinstance(leads_lags, tuple):
        return leads_lags
    if isinstance(leads_lags, int) and leads_lags > 0:
        return leads_lags, leads_lags
    return None


def check_lags_by_entity(
    name: str, value: object, rules: tuple[str, ...] = (), minimum: int = 0
) -> object:
    """Return the option if it is an integer, one of the ``rules``, or integers by entity.

    A mapping or a Series is copied into a dict.
    """
    if isinstance(value, Mapping | pd.Series):
        return {entity: _checks.count(name, n, minimum=minimum) for entity, n in value.items()}
    return _checks.count(name, value, rules, minimum=minimum)


def lags_by_entity(lags: int | Mapping[Hashable, int], panel: Panel) -> Ints:
    """Return each entity's lag order (N,), from one number or a mapping that names them all."""
    if not isinstance(lags, Mapping):
        return np.full(len(panel.entities), lags)
    if absent := [entity for entity in panel.entities if entity not in lags]:
        raise SpecificationError(
            f"lags has no number for {listing(absent)}. Give one for every entity."
        )
    return np.array([lags[entity] for entity in panel.entities], dtype=np.int64)
