"""The scores of the block maxima, whose mean estimates 1 / θ.

With m values and blocks of b, Northrop (2015, section 2) scores the maximum Y of block i as

    V = -b log F̂₋ᵢ(Y),    F̂₋ᵢ(Y) = (the number of values up to Y outside the block) / (m - b + 1).

Berghaus and Bücher (2018) take Z = b (1 - F̂(Y)), with an F̂ of all m values. In a block with missing
values, b counts the valid ones. The slow twin is ``Blocks`` in tests/index/slow.py.
"""
# ruff: noqa: N803, N806 (the capitals are the paper's)

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Indices, Ints
from .._jit.decorators import kernel
from .._stats.blocks import Blocks
from .block_groups import BlockGroups
from .ranks import Ranks, Ties, blocks_per_level


class RankedBlocks(NamedTuple):
    """The ranked block maxima of a few rows."""

    blocks: Blocks
    groups: BlockGroups
    ranks: Ranks
    spread_ties: bool

    def mean(self, per_group: Floats) -> Floats:
        """The mean over each row's blocks."""
        return self.groups.row_sums(per_group * self.groups.n_blocks) / self.blocks.n_blocks


class BlockScores(NamedTuple):
    values: Floats  # V or Z, for each group
    mean: Floats  # per row
    slopes: Floats  # how fast each score rises as F̂(Y) falls
    per_value: Callable[[Floats], Floats]  # the score over b, as a function of F̂(Y)


Scoring = Callable[[RankedBlocks], BlockScores]


def northrop_scores(sample: RankedBlocks) -> BlockScores:
    blocks, groups = sample.blocks, sample.groups
    b, m = groups.size, groups.from_rows(blocks.n_values)
    F = (rank_of_maxima(sample) - b) / (m - b + 1)  # equation (3): leave out the block's own values

    lowest = np.flatnonzero(F <= 0)  # below all other values, where the paper puts a floor
    n = blocks.n_blocks[groups.row_of(lowest)]
    F[lowest] = 1 / (m[lowest] - b[lowest] + n + 1)

    V = -np.log(F) * b
    return BlockScores(V, sample.mean(V), slopes=b / F, per_value=lambda F: -np.log(F))


def berghaus_bucher_scores(sample: RankedBlocks) -> BlockScores:
    b, m = sample.groups.size, sample.groups.from_rows(sample.blocks.n_values)
    Z = (m - rank_of_maxima(sample)) / m * b
    return BlockScores(Z, sample.mean(Z), slopes=b.astype(np.float64), per_value=lambda F: 1 - F)


def rank_of_maxima(sample: RankedBlocks) -> Floats:
    """How many values are up to each group's maximum."""
    ranks = sample.ranks
    rank = ranks.at_most.take(ranks.slot).astype(np.float64)
    if sample.spread_ties:
        rank[ranks.ties.group] -= _tied_above(ranks.ties)
    return rank


def _tied_above(ties: Ties) -> Floats:
    """In a random order, each outside copy beats the c inside ones with a chance of 1 / (c + 1)."""
    return ties.outside / (ties.inside + 1)


def tie_effect(sample: RankedBlocks) -> Floats:
    """About how far spreading the ties moves each row's mean score, which is b / m for a rank."""
    blocks, groups, ties = sample.blocks, sample.groups, sample.ranks.ties
    moved = _tied_above(ties) * groups.size[ties.group] * groups.n_blocks[ties.group]
    return groups.row_sums(moved, ties.group) / blocks.n_blocks / blocks.n_values


def ratio_numerator(sample: RankedBlocks) -> Floats:
    """The mean of -log Ĝ(Y) in equation (7), where Ĝ is the distribution of the maxima.

    Spreading shares a tied level's blocks equally among its copies.
    """
    n, at_most = sample.blocks.n_blocks, sample.ranks.at_most.ravel()
    table = blocks_per_level(sample.groups, sample.ranks)
    level = np.flatnonzero(table)
    row, count, up_to = level // table.shape[1], table.take(level), table.cumsum(1).take(level)
    if sample.spread_ties:
        copies = at_most[2 * level + 1] - at_most[2 * level]
        parts = np.minimum(count, copies).astype(np.int64)
        parts_above = np.repeat(parts.cumsum() - 1, parts) - np.arange(parts.sum())
        row, count = np.repeat(row, parts), np.repeat(count / parts, parts)
        up_to = np.repeat(up_to, parts) - parts_above * count
    G = up_to / n[row]
    return np.bincount(row, -np.log(G) * count, n.size) / n


def totals_by_bin(sample: RankedBlocks, scores: Floats, bin_edges: Ints) -> tuple[Floats, Floats]:
    """The sum of the scores, and the number of blocks, whose centres lie in each (row, bin)."""
    groups = sample.groups
    totals, counts = np.zeros((2, groups.first.size - 1, bin_edges.size - 1))
    centre: Indices = groups.start + sample.blocks.length // 2
    _add_to_bins(groups._replace(start=centre), scores, bin_edges, totals, counts)
    return totals, counts


@kernel
def _add_to_bins(
    groups: BlockGroups, scores: Floats, edges: Ints, totals: Floats, counts: Floats
) -> None:
    for row in range(totals.shape[0]):
        origin, here, edge = row * edges[-1], 0, edges[1]
        total, count = 0.0, 0
        for group in range(np.uint64(groups.first[row]), np.uint64(groups.first[row + 1])):
            start = groups.start[group] - origin
            stop = start + groups.n_blocks[group]
            while stop > edge:  # the group reaches beyond this bin
                inside = max(edge - start, 0)
                totals[row, here] = total + inside * scores[group]
                counts[row, here] = count + inside
                start, total, count = start + inside, 0.0, 0
                here, edge = here + 1, edges[here + 2]
            total += (stop - start) * scores[group]
            count += stop - start
        totals[row, here], counts[row, here] = total, count
