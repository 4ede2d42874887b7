"""Rank the maxima of longer sliding blocks from the ranks that shorter ones have found.

Every maximum of a longer block is one of a shorter block, so its slot is known already.
"""

from typing import NamedTuple

import numpy as np

from ..samples.blocks import Blocks, find_changes, widen
from ..util.jit import Indices, filled_with, helper, leaf, new_floats, new_indices
from ..util.sweeps import list_not_below
from .ranks import Ranked


class Known(NamedTuple):
    """The ranks of one length of block."""

    ranked: Ranked
    slots: Indices  # by position: of the maximum of the window that starts there
    window: int
    length: int  # 0 if no longer block can be built on these
    n_values: int


@helper
def no_ranks() -> Known:
    none = new_indices(0)
    ranked = Ranked(none, none, none, none, none, none, none, none, new_floats(0), 0, 0)
    return Known(ranked, none, 0, 0, 0)


@helper
def remember(ranked: Ranked, blocks: Blocks, wanted: bool) -> Known:
    wanted &= blocks.sliding & (blocks.mean_size == blocks.length)
    slots = filled_with(new_indices(blocks.values.size * wanted), 0)
    for i in range(ranked.high_slot.size * wanted):
        slots[ranked.high_position[i]] = ranked.high_slot[i]
    return Known(ranked, slots, 1, blocks.length * wanted, blocks.n_values)


@leaf
def can_lengthen(known: Known, blocks: Blocks) -> bool:
    """Whether the longer blocks are complete, and hold the same values as the shorter."""
    complete = blocks.mean_size == blocks.length
    return (0 < known.length < blocks.length) & complete & (known.n_values == blocks.n_values)


@helper
def lengthen(known: Known, blocks: Blocks) -> Known:
    ranked, slots = known.ranked, widen(known.slots, known.window, blocks.length)
    start, count, size = find_changes(slots, blocks)
    slot, own = new_indices(start.size), new_indices(start.size)
    for i in range(start.size):
        slot[i] = slots[start[i]]
    lowest = np.uint32(ranked.below.size)
    for i in range(start.size):
        own[i], lowest = 1, slot[i] if slot[i] < lowest else lowest
    # Values below the lowest maximum affect no rank.
    kept = new_indices(ranked.high_slot.size)
    n = list_not_below(ranked.high_slot, lowest, kept)
    high_slot = new_indices(n)
    for i in range(n):
        kept[i], high_slot[i] = ranked.high_position[kept[i]], ranked.high_slot[kept[i]]
    high = (kept[:n], high_slot, ranked.below, ranked.distinct)
    longer = Ranked(start, count, size, slot, own, *high, int(np.int64(lowest)), ranked.closest_tie)
    return Known(longer, slots, blocks.length, blocks.length, blocks.n_values)
