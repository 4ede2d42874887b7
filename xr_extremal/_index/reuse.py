"""Rank the maxima of longer sliding blocks from the ranks that shorter ones have found.

Every maximum of a longer block is one of a shorter block, so its slot is known already. Slow twin:
``test_blocks_in_a_list_equal_single_calls`` in tests/index/test_extrapolate.py.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Indices
from .._jit.decorators import helper
from .._stats.blocks import Blocks, sliding_plateaus, widen
from .._stats.sweeps import list_not_below
from .._stats.vectors import WIDTH
from .ranks import High, Ranked


class Known(NamedTuple):
    """What the latest length of block hands on. Its groups are left out, so that they are freed."""

    high: High
    slots: Indices  # of the maximum of the block at each position; empty until they are needed
    length: int  # 0 unless the blocks slide and are complete
    n_values: int


@helper
def rank_again(known: Known, blocks: Blocks) -> tuple[Ranked, Indices]:
    """For longer, complete blocks on the same values. Uses up ``known``; returns its slots."""
    (position, high_slot, below, distinct, closest_tie), slots, window, _ = known
    if slots.size == 0:
        slots, window = np.zeros(blocks.values.size + WIDTH, np.uint32), 1
        for i in range(position.size):
            slots[position[i]] = high_slot[i]
    widen(slots, window, blocks.length)
    (start, count, size, slot), lowest = sliding_plateaus(slots, blocks), np.uint32(below.size)
    for i in range(slot.size):
        lowest = slot[i] if slot[i] < lowest else lowest
    # Values below the lowest maximum affect no rank.
    kept = np.empty(position.size, np.uint32)
    n = list_not_below(high_slot, lowest, kept)
    for i in range(n):
        position[i], high_slot[i] = position[kept[i]], high_slot[kept[i]]
    high = High(position[:n], high_slot[:n], below, distinct, closest_tie)
    own = np.ones(slot.size, np.uint32)
    return Ranked(start, count, size, slot, own, int(np.int64(lowest)), high), slots
