"""Rank the block maxima among all values, without sorting the values.

F̂(Y) needs only the number of values up to each maximum Y. So the distinct maxima, or *levels*, are
sorted, and each value is put in a *slot*: 2j + 1 if it equals level j, and 2j if it lies between
that and the level below. Levels and slots are numbered through all rows, so that a slot indexes a
flattened table of (row, slot). The slow twin is ``Blocks.counted`` in tests/index/slow.py.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Indices, Ints, Mask
from .._jit.decorators import kernel, leaf
from .._stats.blocks import Blocks, padded, sum_by_index
from .block_groups import BlockGroups

# These three affect only the speed.
_BUCKETS_PER_LEVEL = 4  # so that few buckets hold more than two levels
_MOST_BUCKETS = 1 << 30  # their numbers are 32-bit integers
_MOST_LEVELS_PER_GROUP = 4  # beyond that, tables by slot cost more than a new sort


class Levels(NamedTuple):
    """Each row's distinct maxima, with an index that starts a search close to its end."""

    values: Floats  # by (row, level), rising, and then at least two infinities that stop a search
    per_row: Ints
    scale: Floats  # per row: the height above the lowest level that half of the buckets span
    earlier: Indices  # by (row, bucket): how many levels lie in earlier buckets


class Placed(NamedTuple):
    levels: Levels
    slot: Indices  # of the value at each position


class Ties(NamedTuple):
    """The groups whose maximum also occurs outside their blocks."""

    group: Indices
    inside: Indices  # copies of the maximum in each block of the group
    outside: Indices  # and in the rest of the row


class Ranks(NamedTuple):
    placed: Placed
    slot: Indices  # of each group's maximum
    at_most: Indices  # by (row, slot): how many used values lie in that slot or a lower one
    ties: Ties
    constant: Mask  # per row
    n_values: Floats  # that are used, per row


def place_values(rows: Floats, groups: BlockGroups, maxima: Floats) -> Placed:
    levels = find_levels(maxima, np.diff(groups.first))
    first = rows.shape[1] * np.arange(len(rows) + 1)
    return Placed(levels, find_slots(rows.ravel(), first, levels))


def serves_longer_blocks(placed: Placed, blocks: Blocks, groups: BlockGroups) -> bool:
    """The maximum of a complete sliding block is that of a shorter one, and so is a level."""
    complete = (blocks.sequences.size == blocks.length).all()
    compact = placed.levels.per_row.sum() <= _MOST_LEVELS_PER_GROUP * groups.start.size
    return bool(blocks.sliding and complete and compact)


def rank_maxima(
    placed: Placed,
    blocks: Blocks,
    groups: BlockGroups,
    maxima: Floats,
    shorter: Ranks | None = None,
) -> Ranks:
    """Longer blocks use no value that ``shorter`` ones do not, so equally many are the same."""
    slot = find_slots(maxima, groups.first, placed.levels)
    if shorter is not None and np.array_equal(shorter.n_values, blocks.n_values):
        at_most, constant = shorter.at_most, shorter.constant
    else:
        n_rows, width = placed.levels.values.shape
        counts = np.zeros((n_rows, 2 * width), np.uint32)
        used = blocks.used.ravel()
        _count_slots(placed.slot, used, blocks.span_start, blocks.span_stop, counts.ravel())
        constant = counts.max(1) == blocks.n_values
        at_most = counts.cumsum(1, np.uint32, out=counts)
    copies = at_most.take(slot) - at_most.take(slot - 1)
    ties = _find_ties(placed, blocks, groups, slot, copies)
    return Ranks(placed, slot, at_most, ties, constant, blocks.n_values)


def blocks_per_level(groups: BlockGroups, ranks: Ranks) -> Floats:
    """How many blocks have each level as their maximum, by (row, level)."""
    levels = ranks.placed.levels.values
    return sum_by_index(ranks.slot // 2, groups.n_blocks, levels.size).reshape(levels.shape)


def find_levels(maxima: Floats, per_row: Ints) -> Levels:
    """The maxima come row after row, so many for each."""
    ordered = padded(maxima, per_row, per_row.max() + 2, np.inf)
    ordered.sort(axis=1)
    scale = ordered[np.arange(per_row.size), per_row // 2] - ordered[:, 0]
    scale[~((scale > 0) & (scale < np.inf))] = 1
    n_buckets = min(_BUCKETS_PER_LEVEL * per_row.max(), _MOST_BUCKETS)
    earlier = np.zeros((per_row.size, n_buckets + 2), np.uint32)
    levels = Levels(ordered, per_row.copy(), scale, earlier)
    _index_distinct(levels)
    np.cumsum(earlier, axis=1, dtype=np.uint32, out=earlier)
    return levels._replace(values=ordered[:, : levels.per_row.max() + 2].copy())


def find_slots(values: Floats, first: Ints, levels: Levels) -> Indices:
    """Row i owns ``values[first[i]:first[i + 1]]``. NaN goes to the lowest slot of its row."""
    slots = np.empty(values.size, np.uint32)
    _search_levels(values, first, levels, slots)
    return slots


@leaf
def _bucket(height: float, scale: float, n_buckets: int) -> np.int32:
    """From 0 to n_buckets. It rises ever more slowly, so that heavy tails are spread out too."""
    height = height if height > 0 else 0.0
    return np.int32(n_buckets - n_buckets * (scale / (height + scale)))


@kernel
def _index_distinct(levels: Levels) -> None:
    """Drop the repeats from sorted rows, and count the levels that are left by their bucket."""
    n_buckets = levels.earlier.shape[1] - 2
    for row in range(levels.per_row.size):
        level, in_bucket, scale = levels.values[row], levels.earlier[row, 1:], levels.scale[row]
        n, lowest, previous = 0, level[0], -np.inf
        for i in range(levels.per_row[row]):
            value, level[i] = level[i], np.inf
            if value != previous:
                in_bucket[np.uint32(_bucket(value - lowest, scale, n_buckets))] += 1
                level[np.uint32(n)], previous = value, value
                n += 1
        levels.per_row[row] = n


@kernel
def _search_levels(values: Floats, first: Ints, levels: Levels, slots: Indices) -> None:
    n_buckets = levels.earlier.shape[1] - 2
    for row in range(levels.per_row.size):
        level, earlier, scale = levels.values[row], levels.earlier[row], levels.scale[row]
        x, slot = values[first[row] : first[row + 1]], slots[first[row] : first[row + 1]]
        lowest, first_slot = level[0], 2 * row * level.size
        for t in range(x.size):  # a loop of its own can use the vector units
            slot[t] = _bucket(x[t] - lowest, scale, n_buckets)
        for t in range(x.size):
            value, bucket = x[t], slot[t]
            # Count the levels below the value. Two steps without a branch nearly always suffice.
            j = earlier[bucket]
            j = np.uint32(j + (level[j] < value) + (level[np.uint32(j + 1)] < value))
            if level[j] < value:
                stop = earlier[bucket + 1]
                while j < stop:
                    middle = np.uint32((j + stop) // 2)
                    if level[middle] < value:
                        j = np.uint32(middle + 1)
                    else:
                        stop = middle
            slot[t] = first_slot + 2 * j + (level[j] <= value)


@kernel
def _count_slots(slots: Indices, used: Mask, start: Ints, stop: Ints, counts: Indices) -> None:
    """Count the used values of some ranges of positions by their slot."""
    for i in range(start.size):
        for t in range(np.uint64(start[i]), np.uint64(stop[i])):
            counts[slots[t]] += used[t]


def _find_ties(
    placed: Placed, blocks: Blocks, groups: BlockGroups, slot: Indices, copies: Indices
) -> Ties:
    tied = np.flatnonzero(copies > 1)
    inside = np.empty(tied.size, np.uint32)
    _count_copies(placed.slot, blocks.length, groups, slot, tied, inside)
    outside = copies[tied] - inside
    shared = outside > 0
    return Ties(tied[shared].astype(np.uint32), inside[shared], outside[shared])


@kernel
def _count_copies(
    slots: Indices, length: int, groups: BlockGroups, slot: Indices, tied: Ints, copies: Indices
) -> None:
    """How often the maximum of each tied group occurs in one of its blocks."""
    count = 0
    for i in range(tied.size):
        group = tied[i]
        start, maximum = np.int64(groups.start[group]), slot[group]
        same_maximum = group > 0 and slot[group - 1] == maximum
        if same_maximum and groups.start[group - 1] + groups.n_blocks[group - 1] == start:
            count += slots[start + length - 1] == maximum  # the block has moved on by one step
            count -= slots[start - 1] == maximum
        else:
            count = 0
            for t in range(np.uint64(start), np.uint64(start + length)):
                count += slots[t] == maximum
        copies[i] = count
