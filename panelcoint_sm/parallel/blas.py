"""The libraries under NumPy: BLAS on one thread until the last fit has ended, and the heap."""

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


class _Keeper(threading.Thread):
    """Holds a limit that belongs to the whole process, from the first thread in to the last out.

    Those two differ after Ctrl-C or when fits overlap, and threadpoolctl lets only the thread
    that set such a limit lift it.
    """

    lock = threading.Lock()
    current: "_Keeper | None" = None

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
            keeper = cls.current
            if keeper is None:
                return
            keeper.users.discard(user)
            if not keeper.users:
                cls.current = None
                keeper.is_released.set()
                if keeper.is_alive():
                    keeper.join()


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Keeps workers from oversubscribing the cores, and sums from depending on their number."""
    user = threading.get_ident()
    keeper = _Keeper.current
    if keeper is not None and user in keeper.users:
        yield
        return
    try:
        _Keeper.enter(user)
        with _one_thread():  # Some libraries have a limit for each thread.
            yield
    finally:
        _Keeper.leave(user)


@cache
def keep_freed_memory() -> None:
    """Freeing one large block teaches glibc to reuse such blocks, and not to map them anew.

    Otherwise a fit spends up to half its time on page faults. The block is never touched.
    """
    np.empty(30_000_000, dtype=np.uint8)
