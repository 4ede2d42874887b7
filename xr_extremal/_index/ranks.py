"""Rank the block maxima among all values, without sorting the values.

F̂(Y) needs only the number of values above each maximum Y. So the distinct maxima are sorted, and
each value that reaches the lowest of them is put in a *slot*: at a maximum, or between two. The
slow twin is ``Blocks.counted`` in tests/index/slow.py.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Indices
from .._jit.decorators import helper, leaf
from .._stats.blocks import Blocks, Plateaus, index_columns
from .._stats.order import find_slots, group_starts, index_distinct
from .._stats.sweeps import accumulate, list_not_below

_PIECE = 1 << 17  # values; a pooled row can be so long that work arrays must be shorter


class High(NamedTuple):
    """The values that can affect a rank, which are those that reach the lowest maximum."""

    position: Indices
    slot: Indices  # see order.find_slots
    below: Indices  # how many lie in lower slots; the last entry counts them all
    distinct: Floats  # the distinct maxima, rising; or those of a shorter block
    closest_tie: int  # the fewest steps between two copies of a maximum, or the row's length


class Ranked(NamedTuple):
    """Groups of neighbouring blocks that share a rank."""

    start: Indices
    n_blocks: Indices
    size: Indices
    slot: Indices  # of the group's maximum
    own: Indices  # how often that occurs in each of its blocks; 1 until split_by_ties counts it
    lowest: int  # slot of any group
    high: High


@leaf
def count_copies(below: Indices, j: int) -> int:
    """How many values equal the j-th distinct maximum."""
    return int(np.int64(below[2 * j + 2]) - np.int64(below[2 * j + 1]))


@helper
def rank_maxima(values: Floats, plateaus: Plateaus) -> Ranked:
    start, count, size, maximum = plateaus
    index, position = index_distinct(maximum), np.empty(values.size, np.uint32)
    slot = find_slots(maximum, index, np.empty(start.size, np.uint32))
    position = position[: list_not_below(values, index.values[0], position)]
    high_slot = np.empty(position.size, np.uint32)
    for first in range(0, position.size, _PIECE):
        piece, where = np.empty(min(_PIECE, position.size - first)), position[first:]
        for i in range(piece.size):
            piece[i] = values[where[i]]
        find_slots(piece, index, high_slot[first:])
    distinct = index.values[: index.size]  # the rest of the index is freed here
    below, at_maxima = group_starts(high_slot, 2 * distinct.size), 0
    for j in range(distinct.size):
        at_maxima += count_copies(below, j)

    closest = values.size
    if at_maxima > distinct.size:
        seen = np.zeros(below.size, np.uint32)  # one past the latest position in each odd slot
        for i in range(position.size):
            previous, now = int(np.int64(seen[high_slot[i]])), position[i] + 1
            seen[high_slot[i]] = now * (high_slot[i] & 1)
            closest = min(closest, now - previous if previous else closest)
    high = High(position, high_slot, below, distinct, closest)
    return Ranked(start, count, size, slot, np.ones(start.size, np.uint32), 1, high)


@helper
def split_by_ties(blocks: Blocks, plateaus: Ranked) -> Ranked:
    """Split the plateaus wherever a copy of the maximum enters or leaves the sliding block."""
    high, length = plateaus.high, blocks.length
    # by_slot lists where the copies of each maximum lie. Two cursors move forward through a list.
    (leaving, entering, ends), n_copies = index_columns(high.distinct.size), 0
    for j in range(plateaus.lowest // 2, high.distinct.size):
        leaving[j] = entering[j] = ends[j] = n_copies
        n_copies += count_copies(high.below, j)
    by_slot = np.empty(n_copies, np.uint32)
    for i in range(high.slot.size):
        if high.slot[i] & 1:
            rank = np.uint32(high.slot[i] >> 1)
            by_slot[ends[rank]] = high.position[i]
            ends[rank] += 1

    (start, count, size), n = index_columns(blocks.n_blocks), np.uint32(0)
    slot, own = np.empty(start.size, np.uint32), np.empty(start.size, np.uint32)
    for plateau in range(plateaus.start.size):
        here = plateaus.slot[plateau]
        rank, tied = np.uint32(here >> 1), high.below[np.uint32(here + 1)] - high.below[here] > 1
        t = np.int64(plateaus.start[plateau])
        stop = t + plateaus.n_blocks[plateau]
        final = stop + length - 2  # the last position in the plateau's last block
        while t < stop:
            copies, until = 1, stop
            if tied:
                first, beyond, last = leaving[rank], entering[rank], ends[rank]
                while by_slot[first] < t:
                    first = np.uint32(first + 1)
                while beyond < last and by_slot[beyond] < t + length:
                    beyond = np.uint32(beyond + 1)
                copies = int(np.int64(beyond) - np.int64(first))
                # In a dry spell one copy enters as another leaves, which changes nothing.
                while beyond < last and by_slot[beyond] == by_slot[first] + length <= final:
                    first, beyond = np.uint32(first + 1), np.uint32(beyond + 1)
                leaving[rank], entering[rank] = first, beyond
                until = min(stop, by_slot[first] + 1)
                if beyond < last:
                    until = min(until, by_slot[beyond] - length + 1)
            start[n], count[n], size[n] = t, until - t, plateaus.size[plateau]
            slot[n], own[n] = here, copies
            n, t = np.uint32(n + 1), until
    return Ranked(start[:n], count[:n], size[:n], slot[:n], own[:n], plateaus.lowest, high)


@helper
def blocks_per_maximum(ranked: Ranked) -> Floats:
    """How many blocks have each distinct maximum."""
    counts = np.zeros(ranked.high.distinct.size)
    for i in range(ranked.slot.size):
        counts[np.uint32(ranked.slot[i] >> 1)] += ranked.n_blocks[i]
    return counts


@helper
def lay_out(ranked: Ranked, per_group: Floats, group: int, origin: int, zeros: Floats) -> int:
    """From ``group`` on, write each group's value at its blocks' starts, less the ``origin``.

    Returns the first group that starts too late. Summing changes is cheaper than filling groups of
    random length, which mispredicts a branch each.
    """
    while group < per_group.size and ranked.start[group] - origin < zeros.size - 1:
        first = np.uint64(ranked.start[group] - origin)
        zeros[first] += per_group[group]
        zeros[first + ranked.n_blocks[group]] = -per_group[group]
        group += 1
    accumulate(zeros)
    return group
