"""Refuses a file that would not fit in memory, before that is tried."""

import os
import sys
from io import BufferedIOBase
from pathlib import Path
from typing import IO

from panelcoint_sm.exceptions import PanelDataError

MOST_BYTES, MOST_CELLS = 2 * 1024**3, 200_000_000
# What a cell takes at the peak of reading: a stored number, or one that is still text.
BYTES_PER_NUMBER, BYTES_PER_TEXT = 32, 150
WAY_OUT = "Read the rows and columns that you need with pandas, and pass the frame."

_CHUNK = 1024**2
_COPIES = 4  # Of a file's bytes, as it is unpacked and decoded.


def memory_left() -> float:
    """In bytes: the machine's, or what a limit on this process leaves. Infinite if unknown."""
    if sys.platform == "win32":
        return float("inf")
    import resource

    page = os.sysconf("SC_PAGE_SIZE")
    left = page * os.sysconf("SC_PHYS_PAGES")
    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    usage = Path("/proc/self/statm")
    if limit != resource.RLIM_INFINITY:
        used = page * int(usage.read_text().split()[0]) if usage.exists() else 0
        left = min(left, limit - used)
    return left


def most_bytes() -> int:
    return int(min(MOST_BYTES, memory_left() / _COPIES))


def most_cells(bytes_each: int) -> int:
    return int(min(MOST_CELLS, memory_left() / bytes_each))


def check_bytes(size: int, most: int | None = None) -> None:
    most = most_bytes() if most is None else most
    if size > most:
        raise PanelDataError(
            f"The file is too large: unpacked it holds more than {most / 1024**3:.2g} GB, the "
            f"limit with this much memory. {WAY_OUT}"
        )


def check_cells(rows: int, columns: int, bytes_each: int) -> None:
    if rows * columns > (most := most_cells(bytes_each)):
        raise PanelDataError(
            f"The table is too large: it has {rows:,} rows of up to {columns:,} cells, and the "
            f"limit with this much memory is {most:,} cells. {WAY_OUT}"
        )


def read_all(stream: IO[bytes] | BufferedIOBase) -> bytes:
    """Piece by piece, since one call to ``read`` would reserve the whole limit."""
    pieces = []
    size = 0
    most = most_bytes()
    while piece := stream.read(_CHUNK):
        pieces.append(piece)
        size += len(piece)
        check_bytes(size, most)
    return piece.join(pieces)
