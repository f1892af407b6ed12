"""Runs numbered, independently seeded repetitions in parallel."""

import time
from collections.abc import Callable
from contextlib import closing
from typing import TypeVar

import numpy as np

from panelcoint_sm import _checks
from panelcoint_sm.exceptions import SpecificationError
from panelcoint_sm.parallel.blas import keep_freed_memory, single_threaded_blas
from panelcoint_sm.parallel.progress import repetitions
from panelcoint_sm.parallel.workers import with_workers

T = TypeVar("T")

# A batch is long enough to hide the cost of dispatching it, and short enough for Ctrl-C.
_BATCH_SECONDS = {"threads": 0.02, "processes": 0.25}


def generator(seed: int, *number: int) -> np.random.Generator:
    """Return the generator of one repetition, which is the same wherever and whenever it runs."""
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
    threads_pay_from: float = 0.0,
) -> None:
    """Call ``collect(numbers, task(numbers))`` for batches that cover ``range(total)``.

    The batches come in any order. Unless the user has chosen a joblib backend, `with_workers`
    shares them among processes. Where it cannot, threads share them.

    Parameters
    ----------
    n_jobs
        The number of cores. None means joblib's setting, or else all.
    progress, unit
        Whether to show a progress bar, and its word for a repetition. None shows it after a delay.
    step
        Every batch starts at a multiple of this.
    threads_pay_from
        Repetitions of fewer seconds than this get no threads, which would only queue for the GIL.
    """
    from joblib import Parallel, delayed, effective_n_jobs, parallel_config
    from joblib.parallel import get_active_backend

    # A setting that the user has not made is a placeholder of joblib's own.
    with parallel_config() as config:
        has_preference = isinstance(config["prefer"], str)
        prefer = config["prefer"] if has_preference else "threads"
        is_default = not has_preference and not hasattr(config["backend"], "nesting_level")
        n_jobs = n_jobs or (config["n_jobs"] if isinstance(config["n_jobs"], int) else None)
    backend, _ = get_active_backend(prefer=prefer)
    kind = "threads" if getattr(backend, "supports_sharedmem", False) else "processes"
    return_as = "generator" if backend.supports_return_generator else "list"

    with repetitions(total, unit, progress=progress) as advance:

        def finish(numbers: range, result: T) -> None:
            collect(numbers, result)
            advance(len(numbers))

        # The first step shows how long one takes.
        start = time.perf_counter()
        finish(*_run(task, range(min(step, total))))
        seconds = max(time.perf_counter() - start, 1e-6)
        if is_default:
            n_workers = effective_n_jobs(n_jobs or -1)
            if shared := with_workers(task, range(step, total), step, seconds, n_workers):
                with single_threaded_blas(), closing(shared):
                    for numbers, result in shared:
                        finish(numbers, result)
                return
        if kind == "threads" and seconds < threads_pay_from * step and (is_default or not n_jobs):
            n_jobs = 1
        n_jobs = n_jobs or -1
        fair_share = -(-total // (step * effective_n_jobs(n_jobs)))
        size = step * max(1, min(int(_BATCH_SECONDS[kind] / seconds), fair_share))
        batches = (range(first, min(first + size, total)) for first in range(step, total, size))
        parallel = Parallel(n_jobs=n_jobs, prefer=prefer, return_as=return_as, batch_size=1)
        with single_threaded_blas(), parallel:
            for numbers, result in parallel(delayed(_run)(task, numbers) for numbers in batches):
                finish(numbers, result)


def _run(task: Callable[[range], T], numbers: range) -> tuple[range, T]:
    keep_freed_memory()
    with single_threaded_blas():
        return numbers, task(numbers)
