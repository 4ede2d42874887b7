"""The exponential scores of the block maxima: Northrop's V and Berghaus and Bücher's Z."""

from typing import NamedTuple

import numpy as np

from ..._flags import Flag
from ..samples.blocks import DOUBTFUL_BLOCKS, Blocks, are_piled, largest
from ..util.elementary import vector_log
from ..util.jit import Floats, Indices, Ints, filled_with, helper, new_floats, new_indices
from ..util.sweeps import accumulate
from .ranks import Ranked, blocks_per_maximum

_TIE_INFLATION = 0.05


class Bins(NamedTuple):
    edges: Ints
    of_step: Indices


class Scores(NamedTuple):
    values: Floats  # one per group of ranks.Ranked
    slopes: Floats  # how fast each rises with the share of values above its maximum
    mean: float
    spread: bool
    tie_effect: float  # about how far spreading the ties moves the mean


@helper
def score_maxima(blocks: Blocks, ranked: Ranked, by_share: bool, spread: bool) -> Scores:
    below, n_values, n = ranked.below, blocks.n_values, ranked.start.size
    n_high = np.int64(below[-1])
    above, scores, slopes = new_floats(n), new_floats(n), new_floats(n)
    tie_total = 0.0
    for i in range(n):
        slot, own = ranked.slot[i], np.int64(ranked.own[i])
        through = np.int64(below[np.uint32(slot + 1)])
        tied_outside = through - np.int64(below[slot]) - own
        above[i] = n_high - through
        if tied_outside:
            tie_share = tied_outside / (own + 1)
            tie_total += tie_share * ranked.n_blocks[i] * ranked.size[i]
            above[i] += tie_share * spread
    for i in range(n if by_share else 0):
        scores[i], slopes[i] = ranked.size[i] * above[i] / n_values, ranked.size[i]
    for i in range(0 if by_share else n):
        size = 1.0 * ranked.size[i]
        outside, rank = n_values - size, n_values - size - above[i]
        inverse = (outside + 1) / rank if rank > 0 else outside + blocks.n_blocks + 1
        scores[i], slopes[i] = size * vector_log(inverse), size * inverse
    sums = above
    for i in range(n):
        sums[i] = ranked.n_blocks[i] * scores[i]
    accumulate(sums)
    tie_effect = tie_total / n_values / blocks.n_blocks
    return Scores(scores, slopes, sums[-1] / blocks.n_blocks, spread, tie_effect)


@helper
def screen_blocks(blocks: Blocks, ranked: Ranked, scores: Scores) -> int:
    """Flag few blocks and heavy ties."""
    flag = Flag.FEW_BLOCKS.value if blocks.n_values < DOUBTFUL_BLOCKS * blocks.mean_size else 0
    if scores.tie_effect > 0:
        counts = blocks_per_maximum(ranked)
        overlap = blocks.length if blocks.sliding else 1
        piled = are_piled(counts[ranked.lowest // 2], largest(counts), blocks.n_blocks, overlap)
        inflated = scores.tie_effect > _TIE_INFLATION * scores.mean
        if piled | (inflated & (not scores.spread)):
            flag |= Flag.HEAVY_TIES.value
    return flag


@helper
def total_by_bin(
    ranked: Ranked, scores: Floats, centre: int, bins: Bins, totals: Floats, counts: Floats
) -> None:
    """Sum and count the scores of the blocks whose centre lies in each bin of the record.

    Running sums are read off at the bins' edges, since a branch there could not be predicted.
    """
    start, n_blocks, bin_of = ranked.start, ranked.n_blocks, bins.of_step[centre:]
    sums, sizes, latest = (
        new_floats(scores.size),
        new_indices(scores.size),
        filled_with(new_indices(totals.size), 0),
    )
    total, count = 0.0, 0
    for i in range(scores.size):
        sums[i], sizes[i], latest[bin_of[start[i]]] = total, count, i
        total, count = total + n_blocks[i] * scores[i], count + n_blocks[i]
    total, count, group = 0.0, 0, np.uint32(0)
    for here in range(totals.size):
        group = latest[here] if latest[here] > group else group
        within = bins.edges[here + 1] - centre - start[group]
        within = 0 if within < 0 else within if within < n_blocks[group] else n_blocks[group]
        reached, size = sums[group] + within * scores[group], sizes[group] + within
        totals[here], counts[here] = reached - total, size - count
        total, count = reached, size
