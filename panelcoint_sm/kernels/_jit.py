"""The one set of compiler options, and the innermost loop that the kernels share."""

import sys
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar, cast

import numba
from numba.core import event

from panelcoint_sm._typing import Floats
from panelcoint_sm.kernels._cache import KernelCache

F = TypeVar("F", bound=Callable[..., object])

# numba compiles a function again for each literal passed to it. int64(1) is not one.
int64 = cast(Callable[[int], int], numba.int64)
boolean = cast(Callable[[bool], bool], numba.boolean)


class _Notice(event.Listener):
    """Says once why a fit is slow, when a kernel is not found on disk and has to be compiled."""

    shown = False

    def on_start(self, happening: event.Event) -> None:
        module = happening.data["dispatcher"].py_func.__module__ or ""
        if not _Notice.shown and module.startswith(__package__) and sys.stderr:
            _Notice.shown = True
            print(
                "panelcoint_sm: compiling for this machine, which takes some seconds and is kept "
                "for later runs.",
                file=sys.stderr,
                flush=True,
            )

    def on_end(self, happening: event.Event) -> None:
        """Nothing more is said."""


event.register("numba:compile", _Notice())


# Reassociation lets sums use vector instructions; NaN and infinity keep their meaning.
_OPTIONS: dict[str, object] = {
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract"},
    "no_cfunc_wrapper": True,
}


def jit(function: F) -> F:
    """Compile on first use, keep the result on disk, and release the GIL while running."""
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    with suppress(RuntimeError):  # No folder is writable, not even the user's cache.
        compiled._cache = KernelCache(function)  # As numba's own cache=True sets it.
    return cast(F, compiled)


def needs_compiling(kernel: Callable[..., object]) -> bool:
    """Whether a `jit` function is not on disk, though it could be kept there."""
    cache = getattr(kernel, "_cache", None)
    return isinstance(cache, KernelCache) and cache.is_empty()


def inner(function: F) -> F:
    """For a function that only compiled code calls, and that creates no array.

    With no entry from Python and no counting of references, it compiles in half the time.
    """
    return cast(F, numba.njit(no_cpython_wrapper=True, _nrt=False, **_OPTIONS)(function))


@inner
def dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for t in range(len(a)):
        total += a[t] * b[t]
    return total
