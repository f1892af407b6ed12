"""numba's cache of compiled code, made safe against edits and damage."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

from numba.core.caching import FunctionCache, IndexDataCacheFile


@cache
def _digest_of_kernels() -> str:
    paths = sorted(Path(__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()


class KernelCache(FunctionCache):
    """A function's compiled code on disk, which expires when any file of the kernels changes.

    numba's default watches only the function's file, although helpers from other files are compiled
    into it.
    """

    def __init__(self, function: Callable[..., object]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp(), _digest_of_kernels()
        self._cache_file = IndexDataCacheFile(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, signature: object, context: object) -> object:
        """Return the compiled code, or None, which makes numba compile the function again."""
        try:
            return super().load_overload(signature, context)
        except Exception:  # Unpickling a damaged file can raise anything.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: object, compiled: object) -> None:
        # The disk may be full, or a damaged index read-only. Neither should stop a fit.
        with suppress(Exception):
            super().save_overload(signature, compiled)

    def is_empty(self) -> bool:
        """Return whether the disk holds no usable compiled code for the function."""
        try:
            return not self._cache_file._load_index()
        except Exception:
            return True
