"""Checks of single options.

Each takes the option's name and value. It returns the value in its plain Python type, or raises a
`SpecificationError` that says what is allowed.
"""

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
    """Accept one of ``choices``, which are strings or None."""
    if not _is_among(value, choices):
        raise _refuse(name, value, map(repr, choices))
    return value


def is_integer(value: object) -> TypeGuard[int]:
    """Return whether a value is a Python or NumPy integer, and not True or False."""
    return isinstance(value, Integral) and not isinstance(value, bool)


def _is_real(value: object) -> TypeGuard[Real]:
    return isinstance(value, Real) and not isinstance(value, bool)


def count(
    name: str,
    value: T,
    rules: tuple[str | None, ...] = (),
    minimum: int = 0,
    maximum: float = 1e9,
) -> T:
    """Accept an integer from ``minimum`` to ``maximum``, or one of ``rules``, such as "auto"."""
    if _is_among(value, rules):
        return value
    if not is_integer(value) or value < minimum:
        raise _refuse(name, value, [f"an integer of at least {minimum}", *map(repr, rules)])
    if value > maximum:  # By default, so that products of counts fit in 64 bits.
        raise _refuse(name, value, [f"at most {maximum:,.0f}"])
    return cast(T, int(value))


def flag(name: str, value: object) -> bool:
    """Accept True or False, and nothing that is merely truthy, such as "no"."""
    if not isinstance(value, bool | np.bool_):
        raise _refuse(name, value, ["True", "False"])
    return bool(value)


def share(name: str, value: object, below: float = 1.0, *, allow_zero: bool = False) -> float:
    """Accept a number strictly between zero and ``below``, or zero if ``allow_zero``."""
    if _is_real(value) and (0 < float(value) < below or (allow_zero and float(value) == 0)):
        return float(value)
    lower = "of at least 0" if allow_zero else "above 0"
    raise _refuse(name, value, [f"a number {lower} and below {below:g}"])


def number(name: str, value: object, lowest: float, highest: float) -> float:
    """Accept a number from ``lowest`` to ``highest``, both included."""
    if _is_real(value) and lowest <= float(value) <= highest:
        return float(value)
    raise _refuse(name, value, [f"a number from {lowest:g} to {highest:g}"])
