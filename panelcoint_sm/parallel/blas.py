"""Limits BLAS to one thread while any fit runs, and keeps the heap from shrinking."""

import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def _one_thread() -> AbstractContextManager[object]:
    return _libraries().limit(limits=1)


class _LimitHolder(threading.Thread):
    """Holds a limit that belongs to the whole process, from the first thread in to the last out.

    Those two differ after Ctrl-C or when fits overlap, and threadpoolctl lets only the thread
    that set such a limit lift it.
    """

    lock = threading.Lock()
    current: "_LimitHolder | None" = None

    def __init__(self) -> None:
        super().__init__(name="panelcoint_sm BLAS limit", daemon=True)
        self.users: set[int] = set()
        self.is_set = threading.Event()
        self.is_released = threading.Event()

    def run(self) -> None:
        try:
            with _one_thread():
                self.is_set.set()
                self.is_released.wait()
        finally:
            self.is_set.set()

    @classmethod
    def enter(cls, user: int) -> None:
        with cls.lock:
            if cls.current is None:
                cls.current = cls()
                cls.current.start()
            cls.current.users.add(user)
            cls.current.is_set.wait()

    @classmethod
    def leave(cls, user: int) -> None:
        with cls.lock:
            if (holder := cls.current) is None:
                return
            holder.users.discard(user)
            if not holder.users:
                cls.current = None
                holder.is_released.set()
                if holder.is_alive():
                    holder.join()


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Limit BLAS to one thread inside this context, which may be nested.

    Workers then do not oversubscribe the cores, and sums do not depend on the number of threads.
    """
    user = threading.get_ident()
    holder = _LimitHolder.current
    if holder is not None and user in holder.users:
        yield
        return
    try:
        _LimitHolder.enter(user)
        with _one_thread():  # Some libraries have a limit for each thread.
            yield
    finally:
        _LimitHolder.leave(user)


@cache
def keep_freed_memory() -> None:
    """Allocate and free one large block, so that glibc reuses such blocks and does not remap them.

    Otherwise a fit spends up to half its time on page faults. The block is never touched.
    """
    np.empty(30_000_000, dtype=np.uint8)
