"""Worker processes that take some of a fit's batches, since threads share the GIL.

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
_MAX_WORKERS = 7  # Each takes about 250 MB.
_MAX_BYTES = 20_000_000  # Work on arrays this large seldom needs the GIL, so threads serve.
_MAX_BATCH_SECONDS = 0.2  # Seconds.
_IDLE_SECONDS = 300  # A worker ends after this long without work.
_TRUSTED = {"panelcoint_sm", "numpy", "scipy", "pandas", "builtins", "functools", "copyreg"}
_START = """import pickle, sys
sys.path[:] = pickle.load(sys.stdin.buffer)
from panelcoint_sm.parallel.workers import serve
serve()
"""


class _Worker:
    """One worker process. A thread that talks to it holds its ``lock``."""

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

    def work_on(self, job: "_Job[T]", task: bytes) -> None:
        """Have the process run the pickled ``task`` on batches of ``job``, until none is left."""
        with self.lock:
            try:
                self.is_ready = self.is_ready or self.ask(sys.path) == __version__
                # The first batch is short, as kernels may have to be loaded for it.
                numbers = job.take(1) if self.is_ready else range(0)
                while numbers and (result := self.ask((task, numbers))) is not None:
                    job.results.put((numbers, result))
                    task, numbers = b"", job.take()
            except (OSError, EOFError, ValueError, pickle.UnpicklingError):
                _Pool.has_failed |= not self.is_ready
                self.end()

    def end(self) -> None:
        self.process.kill()
        self.process.wait()
        with suppress(OSError):
            for pipe in filter(None, (self.process.stdin, self.process.stdout)):
                pipe.close()


class _Pool:
    """The workers that this process has started."""

    lock = threading.Lock()
    workers: list[_Worker] = []  # noqa: RUF012
    owner = os.getpid()  # A forked child must leave them alone.
    seconds = 0.0
    # Where Python runs inside another program, the executable is that program.
    has_failed = not Path(sys.executable or "").name.lower().startswith("python")

    @classmethod
    def for_work(cls, seconds: float, number: int) -> list[_Worker]:
        """Return up to ``number`` workers, starting them once enough ``seconds`` have added up."""
        # The workers of a user's own pool have the cores already.
        if cls.has_failed or cls.owner != os.getpid() or multiprocessing.parent_process():
            return []
        with cls.lock:
            cls.seconds += seconds
            cls.workers = [worker for worker in cls.workers if worker.process.poll() is None]
            try:
                while len(cls.workers) < number and cls.seconds > _WORTH_STARTING:
                    cls.workers.append(_Worker())
            except OSError:
                cls.has_failed = True
            return cls.workers[:number]

    @classmethod
    def end(cls) -> None:
        for worker in cls.workers if cls.owner == os.getpid() else []:
            worker.end()


atexit.register(_Pool.end)


class _Job(Generic[T]):
    """Hands out batches, which get shorter so that all processes finish together."""

    def __init__(self, numbers: range, step: int, seconds: float, n_processes: int) -> None:
        self.remaining = numbers
        self.step = step
        self.max_steps = max(int(_MAX_BATCH_SECONDS / seconds), 1)
        self.n_processes = n_processes
        self.lock = threading.Lock()
        self.pending: list[range] = []
        self.results: queue.Queue[tuple[range, T]] = queue.Queue()

    def take(self, steps: int | None = None) -> range:
        """Return the next batch, which is empty if none remains."""
        with self.lock:
            share = max(len(self.remaining) // (2 * self.n_processes * self.step), 1)
            size = self.step * (steps or min(share, self.max_steps))
            numbers, self.remaining = self.remaining[:size], self.remaining[size:]
            if numbers:
                self.pending.append(numbers)
            return numbers


def with_workers(
    task: Callable[[range], T], numbers: range, step: int, seconds: float, n_processes: int
) -> Generator[tuple[range, T], None, None] | None:
    """Return a generator of ``(batch, task(batch))`` for batches of ``numbers``, in any order.

    A ``step`` of repetitions takes ``seconds``, and ``n_processes`` includes this one. The result
    is None if workers would not pay, cannot be started or cannot be sent the task.
    """
    expected = seconds * len(numbers) / step
    if n_processes < 2 or expected < _WORTH_SENDING or (pickled := _pickled(task)) is None:
        return None
    workers = _Pool.for_work(expected, min(n_processes - 1, _MAX_WORKERS))
    if not workers:
        return None
    job: _Job[T] = _Job(numbers, step, seconds, 1 + len(workers))
    return _share_batches(task, pickled, job, workers, seconds)


def in_background(task: Callable[[range], T]) -> None:
    """Have a worker run ``task(range(1))`` and discard the result, if a worker is available."""
    job: _Job[T] = _Job(range(1), 1, 1.0, 1)
    for worker in _Pool.for_work(2 * _WORTH_STARTING, 1):
        threading.Thread(target=worker.work_on, args=(job, _pickled(task)), daemon=True).start()


def _share_batches(
    task: Callable[[range], T], pickled: bytes, job: _Job[T], workers: list[_Worker], seconds: float
) -> Generator[tuple[range, T], None, None]:
    """Run batches here and in the workers. One that a worker is late with is run here too."""
    try:
        for worker in workers:
            threading.Thread(target=worker.work_on, args=(job, pickled), daemon=True).start()
        while job.remaining or job.pending:
            if numbers := job.take():
                job.results.put((numbers, task(numbers)))
            elif job.results.empty():
                oldest = job.pending[0]
                try:
                    job.results.put(job.results.get(timeout=seconds * len(oldest) / job.step))
                except queue.Empty:
                    job.results.put((oldest, task(oldest)))
            while not job.results.empty():
                numbers, result = job.results.get()
                if numbers in job.pending:
                    job.pending.remove(numbers)
                    yield numbers, result
    finally:
        with job.lock:
            job.remaining = range(0)


class _TrustedCodePickler(pickle.Pickler):
    """Refuses a user's class or function, which may be absent or differ in another process."""

    def reducer_override(self, value: object) -> Any:
        is_code = isinstance(value, type | FunctionType)
        if is_code and value.__module__.partition(".")[0] not in _TRUSTED:
            raise pickle.PicklingError
        return NotImplemented


def _pickled(task: object) -> bytes | None:
    file = io.BytesIO()
    try:
        _TrustedCodePickler(file, pickle.HIGHEST_PROTOCOL).dump(task)
    except (pickle.PicklingError, TypeError, AttributeError):
        return None
    return file.getvalue() if file.tell() < _MAX_BYTES else None


def _send(message: object, pipe: IO[bytes]) -> None:
    pipe.write(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
    pipe.flush()


def serve() -> None:
    """Run a worker's loop, until its input ends or has been silent for ``_IDLE_SECONDS``."""
    replies, sys.stdout = sys.stdout.buffer, sys.stderr
    keep_freed_memory()
    least_squares(np.ones((1, 1, 1)), np.ones((1, 1)))  # The first kernel is the slowest to load.
    reply: object = __version__
    while True:
        _send(reply, replies)
        timer = threading.Timer(_IDLE_SECONDS, os._exit, [0])
        timer.daemon = True
        timer.start()
        pickled, numbers = pickle.load(sys.stdin.buffer)
        timer.cancel()
        try:
            if pickled:
                task = pickle.loads(pickled)
            with single_threaded_blas():
                reply = task(numbers)
        except Exception:  # The fit will do this batch itself, and raise the error.
            reply = None
