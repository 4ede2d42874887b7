"""The sandwich variance of Northrop (2015, appendix B and its equation 8), relative to θ̂².

With u = 1 - θ̂ V, it is the sum of u u' over pairs of blocks that overlap, less a covariance for
each pair that does not, over n². The slow twin is ``Blocks.sandwich_variance`` in
tests/index/slow.py.
"""

import numpy as np

from .._arrays import Floats
from .._jit.decorators import helper
from .._stats.blocks import Blocks
from .._stats.sweeps import accumulate, squared_differences
from .ranks import Ranked, lay_out
from .scores import Scores


@helper
def _overlap_sum(blocks: Blocks, ranked: Ranked, u: Floats) -> float:
    """Σ u u' over blocks that overlap, which share one more window of b starts than of b - 1."""
    b, running = blocks.length, np.zeros(blocks.values.size + 2 * blocks.length)
    lay_out(ranked, u, 0, -b, running)
    accumulate(running)
    return squared_differences(running, b) - squared_differences(running, b - 1)


@helper
def sandwich_variance(blocks: Blocks, ranked: Ranked, scores: Scores) -> float:
    """It can be negative. The largest maximum is not random, so its u is 0.

    Blocks of different segments never start within a block's length of each other, so sums over
    positions follow the segments.
    """
    theta, n, b = 1 / scores.mean, blocks.n_blocks, blocks.mean_size
    top, u, total = 2 * ranked.high.distinct.size - 1, np.empty(scores.values.size), 0.0
    for i in range(u.size):
        u[i] = 0.0 if ranked.slot[i] == top else 1 - theta * scores.values[i]
        total += u[i] ** 2
    apart = n * (n - 1.0)
    if blocks.sliding:
        total = _overlap_sum(blocks, ranked, u)
        if blocks.stretches.shape[0] == 1:
            apart = (1.0 * n - blocks.length) * (n - blocks.length + 1)
        else:
            apart = 1.0 * n * n - _overlap_sum(blocks, ranked, np.full(u.size, 1.0))
    covariance = (theta * b * b / ((blocks.n_values - b + 1) * (b * theta + 1))) ** 2
    return (total - apart * covariance) / n / n
