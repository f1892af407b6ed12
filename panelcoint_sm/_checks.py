"""Checks of single options. Each returns the value in its plain Python type."""

from collections.abc import Iterable
from numbers import Integral, Real
from typing import TypeGuard, TypeVar, cast

import numpy as np

from panelcoint_sm.exceptions import SpecificationError

T = TypeVar("T")


def _refuse(name: str, value: object, allowed: Iterable[str]) -> SpecificationError:
    *others, last = allowed
    listed = f"{', '.join(others)} or {last}" if others else last
    return SpecificationError(f"{name}={value!r} is not valid. Use {listed}.")


def _is_among(value: object, choices: Iterable[str | None]) -> bool:
    return (value is None or isinstance(value, str)) and value in choices


def choice(name: str, value: T, choices: tuple[str | None, ...]) -> T:
    """One of a fixed set of words."""
    if not _is_among(value, choices):
        raise _refuse(name, value, map(repr, choices))
    return value


def is_integer(value: object) -> TypeGuard[int]:
    """Whether a value is a Python or NumPy integer, and not True or False."""
    return isinstance(value, Integral) and not isinstance(value, bool)


def count(
    name: str,
    value: T,
    rules: tuple[str | None, ...] = (),
    minimum: int = 0,
    maximum: float = 1e9,
) -> T:
    """An integer, or the name of a rule that chooses one."""
    if _is_among(value, rules):
        return value
    if not is_integer(value) or value < minimum:
        raise _refuse(name, value, [f"an integer of at least {minimum}", *map(repr, rules)])
    if value > maximum:  # By default, so that products of counts fit in 64 bits.
        raise _refuse(name, value, [f"at most {maximum:,.0f}"])
    return cast(T, int(value))


def flag(name: str, value: object) -> bool:
    """True or False, and nothing that is merely truthy, such as "no"."""
    if not isinstance(value, bool | np.bool_):
        raise _refuse(name, value, ["True", "False"])
    return bool(value)


def share(name: str, value: object, below: float = 1.0, allow_zero: bool = False) -> float:
    """A number between zero and ``below``."""
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        if 0 < number < below or (allow_zero and number == 0):
            return number
    lower = "of at least 0" if allow_zero else "above 0"
    raise _refuse(name, value, [f"a number {lower} and below {below:g}"])


def number(name: str, value: object, lowest: float, highest: float) -> float:
    """A number in a closed range."""
    if (
        isinstance(value, bool)
        or not isinstance(value, Real)
        or not lowest <= float(value) <= highest
    ):
        raise _refuse(name, value, [f"a number from {lowest:g} to {highest:g}"])
    return float(value)
