"""Work on each entity's own data, done a few entities at a time to stay in the cache."""

from collections.abc import Callable, Sequence

import numpy as np

_CELLS = 250_000


def in_blocks(
    work: Callable[[slice], Sequence[np.ndarray]], n: int, cells: int
) -> list[np.ndarray]:
    """Join the arrays that ``work`` gives for slices of ``n`` entities, of ``cells`` each."""
    size = max(1, _CELLS // cells)
    parts = [work(slice(first, first + size)) for first in range(0, n, size)]
    return [np.concatenate(own) for own in zip(*parts, strict=True)]
