"""Runs numbered, independently seeded repetitions in parallel, with a late progress bar."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import TypeVar

import numpy as np

from panelcoint_sm import _checks
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.inference.blas import single_threaded_blas

T = TypeVar("T")

PROGRESS_DELAY = 2.0  # Seconds.
# A batch is long enough to hide the cost of dispatching it, and short enough for Ctrl-C.
_BATCH_SECONDS = {"threads": 0.02, "processes": 0.25}


def generator(seed: int, *number: int) -> np.random.Generator:
    """Each repetition has its own stream, so it does not matter who runs it, or when."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=number))


def check_options(seed: int, n_jobs: int | None, progress: bool | None) -> None:
    """Refuse a wrong value of the options that every simulation takes."""
    _checks.count("seed", seed, maximum=np.inf)
    if progress is not None:
        _checks.flag("progress", progress)
    if n_jobs is not None and (not _checks.is_integer(n_jobs) or n_jobs == 0):
        raise SpecificationError(
            f"n_jobs={n_jobs!r} is not valid. Use None or -1 for all cores, or a number of workers."
        )


def run_batches(
    task: Callable[[range], T],
    total: int,
    collect: Callable[[range, T], None],
    *,
    n_jobs: int | None,
    progress: bool | None,
    unit: str,
    step: int = 1,
    brief: float = 0.0,
) -> None:
    """Call ``collect(numbers, task(numbers))`` for batches that cover ``range(total)``.

    Every batch starts at a multiple of ``step``. Repetitions of under ``brief`` seconds get
    one thread unless the user asks for more: several would only queue for the GIL.
    """
    from joblib import Parallel, delayed, effective_n_jobs, parallel_config
    from joblib.parallel import get_active_backend

    # Threads are only the default. A setting that the user has not made is no string.
    with parallel_config() as config:
        prefer = config["prefer"] if isinstance(config["prefer"], str) else "threads"
        n_jobs = n_jobs or (config["n_jobs"] if isinstance(config["n_jobs"], int) else None)
    backend, _ = get_active_backend(prefer=prefer)
    kind = "threads" if getattr(backend, "supports_sharedmem", False) else "processes"
    return_as = "generator" if backend.supports_return_generator else "list"

    with _progress_bar(total, progress, unit) as advance:

        def finish(numbers: range, result: T) -> None:
            collect(numbers, result)
            advance(len(numbers))

        # The first step shows how long one takes.
        start = time.perf_counter()
        finish(*_run(task, range(min(step, total))))
        seconds = time.perf_counter() - start
        n_jobs = n_jobs or (1 if kind == "threads" and seconds < brief * step else -1)
        fair_share = -(-total // (step * effective_n_jobs(n_jobs)))
        size = step * max(1, min(int(_BATCH_SECONDS[kind] / max(seconds, 1e-6)), fair_share))
        batches = (range(first, min(first + size, total)) for first in range(step, total, size))
        parallel = Parallel(n_jobs=n_jobs, prefer=prefer, return_as=return_as, batch_size=1)
        with single_threaded_blas(), parallel:
            for numbers, result in parallel(delayed(_run)(task, numbers) for numbers in batches):
                finish(numbers, result)


@cache
def keep_freed_memory() -> None:
    """Freeing one large block teaches glibc to reuse such blocks, and not to map them anew.

    Otherwise a fit spends up to half its time on page faults. The block is never touched.
    """
    np.empty(30_000_000, dtype=np.uint8)


def _run(task: Callable[[range], T], numbers: range) -> tuple[range, T]:
    keep_freed_memory()
    with single_threaded_blas():
        return numbers, task(numbers)


@contextmanager
def _progress_bar(
    total: int, progress: bool | None, unit: str
) -> Iterator[Callable[[int], object]]:
    if progress is False:
        yield lambda done: None
        return
    # The text bar works in notebooks too, and unlike the widget needs no extension there.
    from tqdm import tqdm

    delay = 0 if progress else PROGRESS_DELAY
    with tqdm(total=total, unit=unit, delay=delay, leave=False) as bar:
        yield bar.update
