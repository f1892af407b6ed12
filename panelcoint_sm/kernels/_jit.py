"""The one set of compiler options, and the innermost loop that the kernels share."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from panelcoint_sm._typing import Floats

F = TypeVar("F", bound=Callable[..., Any])

# numba compiles a function again for each literal passed to it. int64(1) is not one.
int64 = cast(Callable[[int], int], numba.int64)
boolean = cast(Callable[[bool], bool], numba.boolean)


def jit(function: F) -> F:
    """Compile on first use, keep the result on disk, and release the GIL while running."""
    # Reassociation lets sums use vector instructions; NaN and infinity keep their meaning.
    options = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract"}}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # No folder is writable, not even the user's cache.
        return cast(F, numba.njit(**options)(function))


@jit
def dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for t in range(len(a)):
        total += a[t] * b[t]
    return total
