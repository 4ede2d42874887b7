"""The sandwich variance of Northrop (2015, appendix B and its equation 8), relative to θ̂².

With u = 1 - θ̂ V, it is the sum of u u' over pairs of blocks that overlap, less a covariance for
each pair that does not, over n². The slow twin is ``Blocks.sandwich_variance`` in
tests/index/slow.py.
"""

import numpy as np

from .._arrays import Floats
from .influence import running_sums
from .long_run import segments, window_squares
from .scores import BlockScores, RankedBlocks


def sandwich_variance(sample: RankedBlocks, scores: BlockScores) -> Floats:
    """It can be negative."""
    blocks, groups, ranks, _ = sample
    theta, m, n, b = 1 / scores.mean, blocks.n_values, blocks.n_blocks, blocks.mean_size
    u = 1 - groups.from_rows(theta) * scores.values
    u[ranks.at_most.take(ranks.slot) == groups.from_rows(m)] = 0  # the top rank is not random
    if blocks.sliding:
        products, overlapping = _sum_over_overlaps(sample, u), _count_overlaps(sample)
    else:
        products, overlapping = groups.row_sums(u**2), n
    covariance = (theta * b**2 / ((m - b + 1) * (b * theta + 1))) ** 2
    return (products - (n**2 - overlapping) * covariance) / n**2


def _count_overlaps(sample: RankedBlocks) -> Floats:
    """The ordered pairs of sliding blocks that share a value."""
    blocks, n, b = sample.blocks, sample.blocks.n_blocks, sample.blocks.length
    if blocks.sequences.start.size == np.count_nonzero(n):  # no row has a break
        return n**2 - (n - b) * (n - b + 1)
    return _sum_over_overlaps(sample, np.ones(sample.groups.start.size))


def _sum_over_overlaps(sample: RankedBlocks, u: Floats) -> Floats:
    """Σ u u' over blocks that overlap, which share one more window of b centres than of b - 1.

    Blocks of different segments lie at least b apart, so the windows need not heed the jumps.
    """
    (n_rows, row_size), b = sample.blocks.used.shape, sample.blocks.length
    running = running_sums(sample, u, np.zeros(sample.ranks.at_most.shape), n_series=1).before
    whole = segments(n_rows, np.array([0, row_size]))
    return window_squares(running, whole, b) - window_squares(running, whole, b - 1)
