"""The random signs of a wild bootstrap: one a period for all entities, or one for each shock."""

from collections.abc import Sequence

import numpy as np

from panelcoint_sm._typing import Floats, Ints
from panelcoint_sm.kernels.regression import sum_of_squares
from panelcoint_sm.panel.arrays import Calendar

Generators = Sequence[np.random.Generator]  # One for each draw.


def entity_streams(errors: Floats) -> Ints:
    """Return the order (N,) in which the entities take their random numbers.

    The order depends only on the pattern of their ``errors`` (N, T), so that renaming or rescaling
    the entities does not change a p-value.
    """
    weights = np.sqrt(np.arange(errors.shape[1]))
    centres = errors**2 @ weights / np.maximum(sum_of_squares(errors), np.finfo(float).tiny)
    return centres.argsort(kind="stable").argsort()


def rademacher(rngs: Generators, streams: Ints, length: int) -> Floats:
    """Draw independent signs (draws, N, length), in the order (N,) of `entity_streams`."""
    count = len(streams) * length
    # A 32-bit word gives 32 signs.
    words = np.array([rng.integers(2**32, size=-(-count // 32), dtype="u4") for rng in rngs], "<u4")
    bits = np.unpackbits(words.view(np.uint8), axis=1, count=count, bitorder="little")
    ordered = bits.reshape(len(rngs), -1, length).take(streams, axis=1)
    return (ordered.view(np.int8) * 2 - 1).astype(float)


def period_signs(rngs: Generators, calendar: Calendar) -> Floats:
    """Draw one sign for each generator and period of the calendar: (draws, 1, periods)."""
    return rademacher(rngs, np.zeros(1, dtype=np.int64), len(calendar.periods))


def for_each_entity(signs: Floats, calendar: Calendar) -> Floats:
    """Put `period_signs` (..., 1, periods) on each entity's time axis, giving (..., N, T)."""
    return calendar.gather(np.broadcast_to(signs, (*signs.shape[:-2], *calendar.observed.shape)))
