"""The decorators that compile the kernels with numba, and the dot product that they share."""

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
    """A listener that tells the user, once, that a fit is slow because kernels are compiling."""

    shown = False

    def on_start(self, compilation: event.Event) -> None:
        module = compilation.data["dispatcher"].py_func.__module__ or ""
        if not _Notice.shown and module.startswith(__package__) and sys.stderr:
            _Notice.shown = True
            print(
                "panelcoint_sm: compiling for this machine, which takes some seconds and is kept "
                "for later runs.",
                file=sys.stderr,
                flush=True,
            )

    def on_end(self, compilation: event.Event) -> None:
        """Do nothing. numba requires a listener to have this method."""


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
    """Return whether a `jit` function has a cache on disk, but no compiled code in it yet."""
    cache = getattr(kernel, "_cache", None)
    return isinstance(cache, KernelCache) and cache.is_empty()


def inner(function: F) -> F:
    """Compile a function that only compiled code calls, and that allocates no array.

    Without an entry point for Python or reference counting, it compiles in half the time.
    """
    return cast(F, numba.njit(no_cpython_wrapper=True, _nrt=False, **_OPTIONS)(function))


@inner
def dot(a: Floats, b: Floats) -> float:
    """Return sum_t a[t] b[t] over the length of ``a``. Only compiled code can call it."""
    total = 0.0
    for t in range(len(a)):
        total += a[t] * b[t]
    return total
