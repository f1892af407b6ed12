"""Size limits, which refuse a file that would not fit in memory before it is loaded."""

import os
import sys
from io import BufferedIOBase
from pathlib import Path
from typing import IO

from panelcoint_sm.exceptions import PanelDataError

_MAX_BYTES, _MAX_CELLS = 2 * 1024**3, 200_000_000
# The peak memory per cell while reading, for a stored number and for one that is still text.
BYTES_PER_NUMBER, BYTES_PER_TEXT = 32, 150
ADVICE = "Read the rows and columns that you need with pandas, and pass the frame."

_CHUNK = 1024**2
_COPIES = 4  # How many copies of a file's bytes exist while it is unpacked and decoded.


def memory_left() -> float:
    """Return the machine's memory in bytes, or what a limit on this process leaves of it.

    The result is infinite on Windows, where it is not known.
    """
    if sys.platform == "win32":
        return float("inf")
    import resource

    page = os.sysconf("SC_PAGE_SIZE")
    left = page * os.sysconf("SC_PHYS_PAGES")
    if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
        usage = Path("/proc/self/statm")
        used = page * int(usage.read_text().split()[0]) if usage.exists() else 0
        left = min(left, limit - used)
    return left


def max_bytes() -> int:
    """Return the largest unpacked size of a file that may be read, in bytes."""
    return int(min(_MAX_BYTES, memory_left() / _COPIES))


def max_cells(bytes_each: int) -> int:
    """Return the largest number of cells that may be read, if each takes ``bytes_each``."""
    return int(min(_MAX_CELLS, memory_left() / bytes_each))


def check_bytes(size: int, limit: int | None = None) -> None:
    """Refuse a file of ``size`` bytes if that exceeds ``limit``, by default `max_bytes`."""
    limit = max_bytes() if limit is None else limit
    if size > limit:
        raise PanelDataError(
            f"The file is too large: unpacked it holds more than {limit / 1024**3:.2g} GB, the "
            f"limit with this much memory. {ADVICE}"
        )


def check_cells(rows: int, columns: int, bytes_each: int) -> None:
    """Refuse a table of this shape if it has more cells than `max_cells` allows."""
    if rows * columns > (limit := max_cells(bytes_each)):
        raise PanelDataError(
            f"The table is too large: it has {rows:,} rows of up to {columns:,} cells, and the "
            f"limit with this much memory is {limit:,} cells. {ADVICE}"
        )


def read_all(stream: IO[bytes] | BufferedIOBase) -> bytes:
    """Return the content of a stream, and refuse it as soon as it exceeds `max_bytes`.

    It is read in chunks, since one call to ``read`` would reserve memory for the whole limit.
    """
    pieces = []
    size = 0
    limit = max_bytes()
    while piece := stream.read(_CHUNK):
        pieces.append(piece)
        size += len(piece)
        check_bytes(size, limit)
    return piece.join(pieces)
