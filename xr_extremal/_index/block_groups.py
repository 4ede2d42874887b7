"""Gather neighbouring sliding blocks that must have the same score, so that it is found once.

In independent values a maximum lasts for about b / 2 blocks. The slow twin is ``Blocks`` in
tests/index/slow.py, which scores every block.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats, Indices, Ints, Mask
from .._jit.decorators import kernel
from .._stats.blocks import (
    Blocks,
    BlockSequences,
    block_starts,
    disjoint_maxima,
    sliding_maxima,
)


class BlockGroups(NamedTuple):
    """Neighbouring blocks with the same maximum, as many copies of it, and as many valid values.

    A disjoint block is a group of one.
    """

    start: Indices  # the position of the first block
    n_blocks: Indices
    size: Indices  # the valid values in each block
    first: Ints  # row i owns the groups first[i]:first[i + 1]

    def from_rows(self, per_row: NDArray[Any]) -> NDArray[Any]:
        """Give each group the value of its row."""
        if per_row.size == 1:  # a pooled row can be huge
            return np.broadcast_to(per_row, self.start.shape)
        return np.repeat(per_row, np.diff(self.first))

    def row_of(self, group: Ints) -> Ints:
        return np.searchsorted(self.first, group, side="right") - 1

    def row_sums(self, values: Floats, of_groups: Indices | None = None) -> Floats:
        """Of a value for every group, or for those that are listed in rising order."""
        first = self.first if of_groups is None else np.searchsorted(of_groups, self.first)
        sums, occupied = np.zeros(first.size - 1), np.flatnonzero(np.diff(first))
        sums[occupied] = np.add.reduceat(values, first[occupied])
        return sums


def group_blocks(rows: Floats, blocks: Blocks) -> tuple[BlockGroups, Floats]:
    """The groups, and the maximum of each."""
    values, sequences = rows.ravel(), blocks.sequences
    if blocks.sliding:
        start, maxima = _sliding_groups(values, blocks)
        per_sequence = np.diff(np.searchsorted(start, sequences.start), append=start.size)
        stop = np.roll(start, -1)
        stop[per_sequence.cumsum() - 1] = sequences.start + sequences.n_blocks
        n_blocks = (stop - start).astype(np.uint32)
    else:
        start, per_sequence = block_starts(blocks), sequences.n_blocks
        maxima = disjoint_maxima(values, start, blocks.length)
        n_blocks = np.ones(start.size, np.uint32)
    size = np.repeat(sequences.size.astype(np.uint32), per_sequence)
    first = np.searchsorted(start, rows.shape[1] * np.arange(len(rows) + 1))
    return BlockGroups(start.astype(np.uint32), n_blocks, size, first), maxima


def _sliding_groups(values: Floats, blocks: Blocks) -> tuple[Ints, Floats]:
    """Where each group starts, and its maximum."""
    maxima, opens_group = sliding_maxima(values, blocks), np.zeros(values.size, bool)
    _mark_groups(values, maxima, blocks.sequences, blocks.length, opens_group)
    start = np.flatnonzero(opens_group)
    return start, maxima[start]


@kernel
def _mark_groups(
    values: Floats, maxima: Floats, sequences: BlockSequences, length: int, opens_group: Mask
) -> None:
    for i in range(sequences.start.size):
        first = sequences.start[i]
        opens_group[first] = True
        before, after, opens = maxima[first:], maxima[first + 1 :], opens_group[first + 1 :]
        leaving, entering = values[first:], values[first + length :]
        for t in range(sequences.n_blocks[i] - 1):
            copies_change = (leaving[t] == after[t]) != (entering[t] == after[t])
            opens[t] = (before[t] != after[t]) | copies_change
