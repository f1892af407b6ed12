"""Random pairings of one entity's y with another's regressors, in a panel that may be ragged.

Only series that cover the same periods can change places. So entities with similar samples form a
block, each block is cut to the periods that all its entities have, and y is permuted within blocks.
"""

from collections.abc import Callable
from math import factorial, prod

import numpy as np

from panelcoint_sm._typing import Bools, Floats, Ints
from panelcoint_sm.panel.arrays import PanelArrays
from panelcoint_sm.resampling.signs import entity_streams

# A permutation leaves one entity of each block with its own regressors, on average.
_MIN_BLOCK_SIZE = 4


class Pairings:
    """Divides the entities of ``sample`` into blocks, and draws permutations within them.

    ``can_be_tested(entities, periods)`` says whether the test can be run on those entities, if they
    keep only those periods. Both are arrays of positions.

    Attributes
    ----------
    sample
        The panel, cut to the blocks' periods. A balanced panel is one block, and stays whole.
    block : (N,) array
        The number of each entity's block.
    """

    def __init__(self, sample: PanelArrays, can_be_tested: Callable[[Ints, Ints], bool]) -> None:
        calendar = sample.calendar
        self.block, kept = _blocks(
            calendar.observed, lambda entities, at: can_be_tested(entities, calendar.periods[at])
        )
        self.sample = sample
        if (kept != calendar.observed).any():
            y = np.where(kept, calendar.spread(sample.y), np.nan)
            cut = PanelArrays.from_grid(y, calendar.spread(sample.x.swapaxes(0, 1)).swapaxes(0, 1))
            period = np.where(cut.observed, calendar.periods[cut.period], -1)
            self.sample = PanelArrays(cut.y, cut.x, period)
        # An order that the data sets, so that the entities' labels do not matter.
        streams = entity_streams(self.sample.difference(self.sample.y))
        self._order = np.lexsort((streams, self.block))

    @property
    def is_paired(self) -> Bools:
        """Whether each entity (N,) shares its block with another."""
        return np.bincount(self.block)[self.block] > 1

    def at_least(self, number: int) -> bool:
        """Return whether there are at least ``number`` different pairings."""
        sizes = np.minimum(np.bincount(self.block), number).tolist()
        return prod(map(factorial, sizes)) >= number

    def __call__(self, rng: np.random.Generator) -> Ints:
        """Draw a permutation (N,), whose element i is the entity whose y goes with x_i."""
        keys: Floats = rng.random(len(self.block))
        partners = np.empty_like(self._order)
        partners[self._order] = self._order[np.lexsort((keys, self.block[self._order]))]
        return partners


def _blocks(observed: Bools, can_be_tested: Callable[[Ints, Bools], bool]) -> tuple[Ints, Bools]:
    """Return each entity's block (N,), and a mask (N, periods) of the periods that it keeps.

    Entities with the same periods start in one block. The smallest block then joins the one with
    which the fewest observations are lost, unless more are lost than it would itself keep.
    """
    spans, block = np.unique(observed, axis=0, return_inverse=True)
    block = block.ravel()
    sizes = np.bincount(block)
    needs_merging = sizes < _MIN_BLOCK_SIZE
    while needs_merging.any():
        small = int(np.where(needs_merging, sizes, _MIN_BLOCK_SIZE).argmin())
        lengths = spans.sum(axis=1)
        overlaps = spans[:, spans[small]].sum(axis=1)
        lost = sizes * (lengths - overlaps) + sizes[small] * (lengths[small] - overlaps)
        is_candidate = (sizes > 0) & (lost <= sizes[small] * overlaps)
        is_candidate[small] = needs_merging[small] = False
        candidates = np.flatnonzero(is_candidate)
        for other in candidates[lost[candidates].argsort(kind="stable")].tolist():
            members = np.flatnonzero((block == small) | (block == other))
            if can_be_tested(members, spans[small] & spans[other]):
                block[members] = other
                spans[other] &= spans[small]
                sizes[[other, small]] = len(members), 0
                needs_merging[other] = len(members) < _MIN_BLOCK_SIZE
                break
    return block, spans[block]
