"""Computations on a few entities at a time, so that their data stays in the processor's cache."""

from collections.abc import Callable, Sequence

import numpy as np

_CELLS = 250_000


def in_blocks(
    compute: Callable[[slice], Sequence[np.ndarray]], n: int, cells: int
) -> list[np.ndarray]:
    """Call ``compute`` on consecutive slices of ``n`` entities, and concatenate its results.

    ``compute`` returns several arrays, each with the entities on its first axis. ``cells`` is the
    number of values that it handles per entity, which sets the size of a slice.
    """
    size = max(1, _CELLS // cells)
    parts = [compute(slice(first, first + size)) for first in range(0, n, size)]
    return [np.concatenate(pieces) for pieces in zip(*parts, strict=True)]
