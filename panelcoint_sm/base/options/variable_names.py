"""Options that name some of a formula's variables."""

from collections.abc import Sequence

import numpy as np

from panelcoint_sm._text import listing
from panelcoint_sm._typing import Bools
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.panel.formula.spelling import matching


def check_names(name: str, value: object) -> object:
    """Return the option if it is None or a variable's name, and a list if it is several names."""
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, list | tuple) and value and all(isinstance(item, str) for item in value):
        return list(value)
    raise SpecificationError(f"{name}={value!r} is not valid. Use a variable's name, or a list.")


def named(option: str, names: str | Sequence[str], variables: list[str]) -> Bools:
    """Flag which of the ``variables`` are among the ``names``, in any spelling.

    A name that matches none raises an error, which cites ``option``.
    """
    asked = [matching(name, variables) for name in ([names] if isinstance(names, str) else names)]
    if unknown := [name for name in asked if name not in variables]:
        raise SpecificationError(
            f"{option} names {listing(map(repr, unknown))}. It may name {listing(variables, 20)}."
        )
    return np.array([name in asked for name in variables], dtype=bool)
