"""The exponential scores of the block maxima: Northrop's V and Berghaus and Bücher's Z."""

from typing import NamedTuple

import numpy as np

from ..._flags import Flag
from ..samples.blocks import DOUBTFUL_BLOCKS, Blocks, are_piled, largest
from ..util.jit import Floats, Ints, helper, leaf
from .ranks import Ranked, blocks_per_maximum

_TIE_INFLATION = 0.05


class Scores(NamedTuple):
    values: Floats  # one per group of ranks.Ranked
    mean: float
    by_share: bool  # Z = b (1 - F) rather than V = -b log F
    spread: bool
    tie_effect: float  # about how far spreading the ties moves the mean


@helper
def score_maxima(
    blocks: Blocks, ranked: Ranked, by_share: bool, spread: bool, logs: Floats
) -> Scores:
    below, n_values = ranked.below, blocks.n_values
    n_high = np.int64(below[-1])
    scores = np.empty(ranked.start.size)
    total = tie_total = 0.0
    for i in range(scores.size):
        slot, size, own = ranked.slot[i], np.int64(ranked.size[i]), np.int64(ranked.own[i])
        through = np.int64(below[np.uint32(slot + 1)])
        above = n_high - through
        tied_outside = through - np.int64(below[slot]) - own
        tie_share = 0.0
        if tied_outside:
            tie_share = tied_outside / (own + 1)
            tie_total += ranked.n_blocks[i] * size * tie_share
            tie_share *= spread
        outside = n_values - size
        if by_share:
            score = size * (above + tie_share) / n_values
        elif tie_share:
            score = size * (logs[outside + 1] - np.log(outside - above - tie_share))
        elif above < outside:
            score = size * (logs[np.uint32(outside + 1)] - logs[np.uint32(outside - above)])
        else:
            score = size * np.log(outside + blocks.n_blocks + 1)
        scores[i] = score
        total += ranked.n_blocks[i] * score
    tie_effect = tie_total / n_values / blocks.n_blocks
    return Scores(scores, total / blocks.n_blocks, by_share, spread, tie_effect)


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


@leaf
def total_by_bin(
    ranked: Ranked, scores: Floats, centre: int, bin_edges: Ints, totals: Floats, counts: Floats
) -> None:
    """Sum and count the scores of the blocks whose centre lies in each bin of the record."""
    here = count = 0
    end = bin_edges[1] - centre
    total = 0.0
    for i in range(scores.size):
        start, n_blocks = np.int64(ranked.start[i]), np.int64(ranked.n_blocks[i])
        while start + n_blocks > end:
            within = max(end - start, 0)
            totals[here] = total + within * scores[i]
            counts[here] = count + within
            total, count = 0.0, 0
            start += within
            n_blocks -= within
            here += 1
            end = bin_edges[here + 1] - centre
        total += n_blocks * scores[i]
        count += int(n_blocks)
    totals[here], counts[here] = total, count
