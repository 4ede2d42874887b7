"""Rank the block maxima among all values, without sorting the values."""

from typing import NamedTuple

import numpy as np

from .blocks import Blocks, find_runs
from .jit import Floats, Indices, helper, new_indices
from .order import find_levels, find_slots, group_starts


class Ranked(NamedTuple):
    """Groups of neighbouring blocks that share a rank, and the values that can affect a rank."""

    start: Indices
    n_blocks: Indices
    size: Indices
    slot: Indices  # of the group's maximum; see order.find_slots
    own: Indices  # how often the maximum occurs in each block of the group
    high_position: Indices  # the values that reach the lowest maximum
    high_slot: Indices
    below: Indices  # how many of those lie in lower slots; the last entry counts them all
    levels: Floats  # the distinct maxima, rising


@helper
def rank_maxima(blocks: Blocks, count_copies: bool) -> Ranked:
    """Without ``count_copies``, ``own`` is left at 1, which the rule ties="max" never reads."""
    start, count, size, maximum = find_runs(blocks)
    levels = find_levels(maximum)
    slot = find_slots(maximum, levels)

    values, lowest = blocks.values, levels.values[0]
    position = new_indices(values.size + 1)
    n_high = 0
    for t in range(values.size):
        position[np.uint64(n_high)] = t
        n_high += values[t] >= lowest
    high = np.empty(n_high)
    for i in range(n_high):
        high[i] = values[position[i]]
    high_slot = find_slots(high, levels)
    below = group_starts(high_slot, 2 * levels.size)

    own = new_indices(start.size)
    for run in range(own.size):
        own[run] = 1
    distinct = levels.values[: levels.size]
    ranked = Ranked(start, count, size, slot, own, position[:n_high], high_slot, below, distinct)
    at_levels = 0
    for level in range(levels.size):
        at_levels += below[2 * level + 2] - below[2 * level + 1]
    return _split_by_ties(blocks, ranked) if count_copies and at_levels > levels.size else ranked


@helper
def _split_by_ties(blocks: Blocks, runs: Ranked) -> Ranked:
    """Split the runs wherever a copy of the maximum enters or leaves the sliding block."""
    below, length = runs.below, blocks.length
    by_slot = new_indices(runs.high_slot.size)
    # Two cursors per level into by_slot. Blocks come in time order, so they only move forward.
    leaving, entering = new_indices(below.size), new_indices(below.size)
    for i in range(below.size):
        entering[i] = below[i]
    for i in range(runs.high_slot.size):
        here = runs.high_slot[i]
        by_slot[entering[here]] = runs.high_position[i]
        entering[here] += 1
    for i in range(below.size):
        leaving[i] = entering[i] = below[i]

    most = blocks.n_blocks
    start, count, size = new_indices(most), new_indices(most), new_indices(most)
    slot, own = new_indices(most), new_indices(most)
    n = np.uint32(0)
    for run in range(runs.start.size):
        here = runs.slot[run]
        last = below[np.uint32(here + 1)]
        t = np.int64(runs.start[run])
        stop = t + runs.n_blocks[run]
        final = stop + length - 2  # the last position in the run's last block
        while t < stop:
            copies, until = 1, stop
            if last - below[here] > 1:
                first, beyond = leaving[here], entering[here]
                while by_slot[first] < t:
                    first = np.uint32(first + 1)
                while beyond < last and by_slot[beyond] < t + length:
                    beyond = np.uint32(beyond + 1)
                copies = int(np.int64(beyond) - np.int64(first))
                # In a dry spell one copy enters as another leaves, which changes nothing.
                while beyond < last and by_slot[beyond] == by_slot[first] + length <= final:
                    first, beyond = np.uint32(first + 1), np.uint32(beyond + 1)
                leaving[here], entering[here] = first, beyond
                until = min(stop, by_slot[first] + 1)
                if beyond < last:
                    until = min(until, by_slot[beyond] - length + 1)
            start[n], count[n], size[n] = t, until - t, runs.size[run]
            slot[n], own[n] = here, copies
            n = np.uint32(n + 1)
            t = until
    return Ranked(
        start[:n],
        count[:n],
        size[:n],
        slot[:n],
        own[:n],
        runs.high_position,
        runs.high_slot,
        below,
        runs.levels,
    )


@helper
def blocks_per_level(ranked: Ranked) -> Floats:
    """How many blocks have each distinct maximum."""
    counts = np.zeros(ranked.levels.size)
    for i in range(ranked.slot.size):
        counts[np.uint32(ranked.slot[i] >> 1)] += ranked.n_blocks[i]
    return counts
