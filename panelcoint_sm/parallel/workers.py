"""Other Python processes that take some of a fit's batches, since threads share one lock.

They are started once, when there has been enough work to pay for it. Nothing depends on them: the
fit works on while they start, and does itself whatever one of them fails to deliver in time.
That, and their ending at once with this process, is what joblib's pools do not offer.
"""

import atexit
import io
import multiprocessing
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable, Generator
from contextlib import suppress
from pathlib import Path
from types import FunctionType
from typing import IO, Any, Generic, TypeVar

import numpy as np

from panelcoint_sm._version import __version__
from panelcoint_sm.kernels.regression import least_squares
from panelcoint_sm.parallel.blas import keep_freed_memory, single_threaded_blas

T = TypeVar("T")

_WORTH_STARTING = 0.4  # Seconds of work, over all the fits so far.
_WORTH_SENDING = 0.03  # Seconds of work in this one.
_MOST_HELPERS = 7  # Each takes about 250 MB.
_MOST_BYTES = 20_000_000  # Work on arrays this large seldom needs the lock, so threads serve.
_LONGEST_BATCH = 0.2  # Seconds.
_IDLE_SECONDS = 300  # After which a helper ends.
_TRUSTED = {"panelcoint_sm", "numpy", "scipy", "pandas", "builtins", "functools", "copyreg"}
_START = """import pickle, sys
sys.path[:] = pickle.load(sys.stdin.buffer)
from panelcoint_sm.parallel.workers import serve
serve()
"""


class _Helper:
    """One process. A thread that talks to it holds its ``lock``."""

    def __init__(self) -> None:
        variables = dict.fromkeys(["OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | variables,
            start_new_session=True,  # So that Ctrl-C does not reach it.
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self.lock = threading.Lock()
        self.is_ready = False

    def ask(self, message: object) -> Any:
        assert self.process.stdin is not None
        assert self.process.stdout is not None
        _send(message, self.process.stdin)
        return pickle.load(self.process.stdout)

    def help_with(self, job: "_Job[T]", task: bytes) -> None:
        with self.lock:
            try:
                self.is_ready = self.is_ready or self.ask(sys.path) == __version__
                # The first batch is short, as kernels may have to be loaded for it.
                numbers = job.take(1) if self.is_ready else None
                while numbers is not None and (result := self.ask((task, numbers))) is not None:
                    job.results.put((numbers, result))
                    task, numbers = b"", job.take()
            except (OSError, EOFError, ValueError, pickle.UnpicklingError):
                _Pool.has_failed |= not self.is_ready
                self.end()

    def end(self) -> None:
        self.process.kill()
        self.process.wait()
        with suppress(OSError):
            for pipe in (self.process.stdin, self.process.stdout):
                assert pipe is not None
                pipe.close()


class _Pool:
    """The helpers of this process."""

    lock = threading.Lock()
    helpers: list[_Helper] = []  # noqa: RUF012
    owner = os.getpid()  # A forked child must leave them alone.
    seconds = 0.0
    # Where Python runs inside another program, the executable is that program.
    has_failed = not Path(sys.executable or "").name.lower().startswith("python")

    @classmethod
    def for_work(cls, seconds: float, number: int) -> list[_Helper]:
        # The workers of a user's own pool have the cores already.
        if cls.has_failed or cls.owner != os.getpid() or multiprocessing.parent_process():
            return []
        with cls.lock:
            cls.seconds += seconds
            cls.helpers = [own for own in cls.helpers if own.process.poll() is None]
            try:
                while len(cls.helpers) < number and cls.seconds > _WORTH_STARTING:
                    cls.helpers.append(_Helper())
            except OSError:
                cls.has_failed = True
            return cls.helpers[:number]

    @classmethod
    def end(cls) -> None:
        for helper in cls.helpers if cls.owner == os.getpid() else []:
            helper.end()


atexit.register(_Pool.end)


class _Job(Generic[T]):
    """Hands out batches, which get shorter so that all workers end together."""

    def __init__(self, numbers: range, step: int, seconds: float, n_workers: int) -> None:
        self.left = numbers
        self.step = step
        self.most_steps = max(int(_LONGEST_BATCH / seconds), 1)
        self.n_workers = n_workers
        self.lock = threading.Lock()
        self.out: list[range] = []
        self.results: queue.Queue[tuple[range, T]] = queue.Queue()

    def take(self, steps: int | None = None) -> range | None:
        with self.lock:
            share = max(len(self.left) // (2 * self.n_workers * self.step), 1)
            size = self.step * (steps or min(share, self.most_steps))
            numbers, self.left = self.left[:size], self.left[size:]
            if not numbers:
                return None
            self.out.append(numbers)
            return numbers


def with_helpers(
    task: Callable[[range], T], numbers: range, step: int, seconds: float, n_workers: int
) -> Generator[tuple[range, T], None, None] | None:
    """Batches of ``numbers`` with their results, in any order; or None if helpers are of no use.

    One ``step`` takes ``seconds``.
    """
    expected = seconds * len(numbers) / step
    if n_workers < 2 or expected < _WORTH_SENDING or (packed := _packed(task)) is None:
        return None
    helpers = _Pool.for_work(expected, min(n_workers - 1, _MOST_HELPERS))
    if not helpers:
        return None
    job: _Job[T] = _Job(numbers, step, seconds, 1 + len(helpers))
    return _shared(task, packed, job, helpers, seconds)


def in_background(task: Callable[[range], T]) -> None:
    """Have a helper run a task whose result is not needed, if one can be had."""
    job: _Job[T] = _Job(range(1), 1, 1.0, 1)
    for helper in _Pool.for_work(2 * _WORTH_STARTING, 1):
        threading.Thread(target=helper.help_with, args=(job, _packed(task)), daemon=True).start()


def _shared(
    task: Callable[[range], T], packed: bytes, job: _Job[T], helpers: list[_Helper], seconds: float
) -> Generator[tuple[range, T], None, None]:
    try:
        for helper in helpers:
            threading.Thread(target=helper.help_with, args=(job, packed), daemon=True).start()
        while job.left or job.out:
            if (numbers := job.take()) is not None:
                job.results.put((numbers, task(numbers)))
            elif job.results.empty():
                try:
                    job.results.put(job.results.get(timeout=seconds * len(job.out[0]) / job.step))
                except queue.Empty:
                    job.results.put((job.out[0], task(job.out[0])))
            while not job.results.empty():
                numbers, result = job.results.get()
                if numbers in job.out:
                    job.out.remove(numbers)
                    yield numbers, result
    finally:
        with job.lock:
            job.left = range(0)


class _OwnCodeOnly(pickle.Pickler):
    """A user's class or function may be absent in another process, or differ there."""

    def reducer_override(self, value: object) -> Any:
        is_code = isinstance(value, type | FunctionType)
        if is_code and value.__module__.partition(".")[0] not in _TRUSTED:
            raise pickle.PicklingError
        return NotImplemented


def _packed(task: object) -> bytes | None:
    file = io.BytesIO()
    try:
        _OwnCodeOnly(file, pickle.HIGHEST_PROTOCOL).dump(task)
    except (pickle.PicklingError, TypeError, AttributeError):
        return None
    return file.getvalue() if file.tell() < _MOST_BYTES else None


def _send(message: object, pipe: IO[bytes]) -> None:
    pipe.write(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
    pipe.flush()


def serve() -> None:
    """A helper's life. It ends when its input does, or has been silent for long."""
    replies, sys.stdout = sys.stdout.buffer, sys.stderr
    keep_freed_memory()
    least_squares(np.ones((1, 1, 1)), np.ones((1, 1)))  # The first kernel is the slowest to load.
    reply: object = __version__
    while True:
        _send(reply, replies)
        timer = threading.Timer(_IDLE_SECONDS, os._exit, [0])
        timer.daemon = True
        timer.start()
        packed, numbers = pickle.load(sys.stdin.buffer)
        timer.cancel()
        try:
            if packed:
                task = pickle.loads(packed)
            with single_threaded_blas():
                reply = task(numbers)
        except Exception:  # The fit will do this batch itself, and raise the error.
            reply = None
