"""Rank the maxima of longer sliding blocks from the ranks that shorter ones have found.

Every maximum of a longer block is one of a shorter block, so its slot is known already.
"""

from typing import NamedTuple

import numpy as np

from ..samples.blocks import Blocks, find_changes, widen
from ..util.jit import Indices, helper, new_indices
from .ranks import Ranked


class Known(NamedTuple):
    length: int  # of the blocks that were ranked last; 0 if none can be built on
    window: int  # whose maxima the slots by position hold
    n_values: int


@helper
def no_ranks() -> tuple[Ranked, Indices, Known]:
    none = new_indices(0)
    ranked = Ranked(none, none, none, none, none, none, none, none, np.empty(0), 0, 0)
    return ranked, none, Known(0, 0, 0)


@helper
def slots_by_position(ranked: Ranked, blocks: Blocks) -> tuple[Indices, Known]:
    slots = np.zeros(blocks.values.size, np.uint32)
    for i in range(ranked.high_slot.size):
        slots[ranked.high_position[i]] = ranked.high_slot[i]
    return slots, Known(blocks.length * (blocks.mean_size == blocks.length), 1, blocks.n_values)


@helper
def can_lengthen(known: Known, blocks: Blocks) -> bool:
    """Whether the longer blocks are complete, and hold the same values as the shorter."""
    complete = blocks.mean_size == blocks.length
    return (0 < known.length < blocks.length) & complete & (known.n_values == blocks.n_values)


@helper
def lengthen(
    ranked: Ranked, slots: Indices, known: Known, blocks: Blocks
) -> tuple[Ranked, Indices, Known]:
    slots = widen(slots, known.window, blocks.length)
    start, count, size = find_changes(slots, blocks)
    slot, own = new_indices(start.size), new_indices(start.size)
    lowest = ranked.below.size
    for i in range(start.size):
        slot[i], own[i] = slots[start[i]], 1
        lowest = min(lowest, slot[i])
    # Values below the lowest maximum affect no rank. The shorter blocks are done with these lists.
    position, high_slot, n = ranked.high_position, ranked.high_slot, 0
    for i in range(position.size):
        here = high_slot[i]
        position[np.uint64(n)], high_slot[np.uint64(n)] = position[i], here
        n += here >= lowest
    high = (position[:n], high_slot[:n], ranked.below, ranked.distinct)
    longer = Ranked(start, count, size, slot, own, *high, lowest, ranked.closest_tie)
    return longer, slots, Known(blocks.length, blocks.length, blocks.n_values)
