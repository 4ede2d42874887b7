"""The scores of the block maxima, whose mean estimates 1 / θ.

With m values and blocks of b, Northrop (2015, section 2) scores the maximum Y of a block as

    V = -b log F̂(Y),    F̂(Y) = (m - b - the number of values above Y) / (m - b + 1),

where F̂, his equation (3), counts only the values outside the block. Berghaus and Bücher (2018)
take Z = b (1 - F̂(Y)), with an F̂ of all m values. The slow twin is ``Blocks`` in
tests/index/slow.py.
"""
# ruff: noqa: N806 (the capitals are the paper's)

from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Ints
from .._flags import Flag
from .._jit.decorators import helper
from .._stats.blocks import DOUBTFUL_BLOCKS, Blocks, are_piled
from .._stats.elementary import vector_log
from .._stats.sweeps import accumulate, value_range
from .ranks import Ranked, blocks_per_maximum, count_copies

_TIE_INFLATION = 0.05


class Scores(NamedTuple):
    values: Floats  # V or Z, one per group of ranks.Ranked
    slopes: Floats  # how fast each rises with the share of values above its maximum
    mean: float
    spread: bool
    tie_effect: float  # about how far spreading the ties moves the mean


@helper
def score_maxima(blocks: Blocks, ranked: Ranked, linear: bool, spread: bool) -> Scores:
    m, n, n_groups = blocks.n_values, blocks.n_blocks, ranked.start.size
    above, tie_total = _count_above(ranked, spread)
    scores, slopes, weighted = np.empty(n_groups), np.empty(n_groups), np.empty(n_groups)
    if linear:
        for i in range(n_groups):
            b = 1.0 * ranked.size[i]
            Z = b * above[i] / m
            scores[i], slopes[i] = Z, b
    else:
        for i in range(n_groups):
            b = 1.0 * ranked.size[i]
            not_above = m - b - above[i]
            F = not_above / (m - b + 1) if not_above > 0 else 1 / (m - b + n + 1)
            V = -b * vector_log(F)
            scores[i], slopes[i] = V, b / F
    for i in range(n_groups):
        weighted[i] = ranked.n_blocks[i] * scores[i]
    accumulate(weighted)
    return Scores(scores, slopes, weighted[-1] / n, spread, tie_total / m / n)


@helper
def _count_above(ranked: Ranked, spread: bool) -> tuple[Floats, float]:
    """How many values exceed each group's maximum, and the sum of b times what ties would add.

    Put in random order, a copy of the maximum from outside the block beats the block's own c copies
    with a chance of 1 / (c + 1). With ``spread`` it counts that much, and otherwise not at all.
    """
    below, above = ranked.high.below, np.empty(ranked.start.size)
    n_high, tie_total = np.int64(below[-1]), 0.0
    for i in range(above.size):
        slot, own = ranked.slot[i], np.int64(ranked.own[i])
        through = np.int64(below[np.uint32(slot + 1)])
        tied_outside = through - np.int64(below[slot]) - own
        above[i] = n_high - through
        if tied_outside:
            tie_share = tied_outside / (own + 1)
            tie_total += tie_share * ranked.n_blocks[i] * ranked.size[i]
            if spread:
                above[i] += tie_share
    return above, tie_total


@helper
def ratio_numerator(blocks: Blocks, ranked: Ranked, scores: Scores) -> float:
    """The mean of -log Ĝ(Y) in equation (7), where Ĝ is the distribution of the maxima.

    Spreading shares a tied maximum's blocks equally among its copies.
    """
    counts = blocks_per_maximum(ranked)
    total = lower = 0.0
    for j in range(ranked.lowest // 2, counts.size):
        parts = min(int(counts[j]), count_copies(ranked.high.below, j)) if scores.spread else 1
        for i in range(1, parts + 1):
            G = (lower + i * counts[j] / parts) / blocks.n_blocks
            total -= counts[j] / parts * np.log(G)
        lower += counts[j]
    return total / blocks.n_blocks


@helper
def screen_blocks(blocks: Blocks, ranked: Ranked, scores: Scores) -> int:
    """Flag few blocks and heavy ties."""
    flag = Flag.FEW_BLOCKS.value if blocks.n_values < DOUBTFUL_BLOCKS * blocks.mean_size else 0
    if scores.tie_effect > 0:
        counts = blocks_per_maximum(ranked)
        overlap = blocks.length if blocks.sliding else 1
        lowest, commonest = counts[ranked.lowest // 2], value_range(counts)[1]
        inflated = not scores.spread and scores.tie_effect > _TIE_INFLATION * scores.mean
        if inflated or are_piled(lowest, commonest, blocks.n_blocks, overlap):
            flag |= Flag.HEAVY_TIES.value
    return flag


@helper
def total_by_bin(
    ranked: Ranked, scores: Floats, centre: int, edges: Ints, totals: Floats, counts: Floats
) -> None:
    """Add the score of each block, and a count, to the bin in which the block's centre lies."""
    here, edge = np.uint32(0), edges[1]
    total = count = 0.0
    for i in range(scores.size):
        first = np.int64(ranked.start[i]) + centre
        stop = first + ranked.n_blocks[i]
        while stop > edge:  # the group reaches beyond this bin
            within = max(edge - first, 0)
            totals[here], counts[here] = total + within * scores[i], count + within
            first, total, count, here = first + within, 0.0, 0.0, np.uint32(here + 1)
            edge = edges[here + 1]
        total, count = total + (stop - first) * scores[i], count + (stop - first)
    totals[here], counts[here] = total, count
