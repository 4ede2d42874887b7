"""Linearise the semiparametric estimators: one term g_t for each position of the record.

A value X_t moves mean(V) through the blocks that hold it, and through F̂:

    g_t = (V of the block centred on t - mean V) + (h_t - mean h),
    h_t = (b / n) Σ_i 1(X_t > Y_i) / F̂(Y_i).

This extends the variance of Berghaus and Bücher (2018) to V, sliding blocks, ties and gaps. The
slow twin is ``Blocks.errors`` in tests/index/slow.py.
"""

import numpy as np

from .._arrays import Floats, Ints
from .._jit.decorators import helper
from .._stats.blocks import START, STOP, Blocks
from .._stats.sweeps import accumulate
from .ranks import Ranked, lay_out
from .scores import Scores


@helper
def influence_parts(blocks: Blocks, ranked: Ranked, scores: Scores) -> tuple[Floats, Floats, float]:
    """V - mean V for each group, h for each slot, and mean h. The scores are overwritten.

    All are over m mean(V), so that the g_t sum to the relative error of mean(V).
    """
    below, n_values = ranked.high.below, blocks.n_values
    per_block = 1 / (blocks.n_blocks * n_values * scores.mean)
    per_group = scores.values
    for i in range(per_group.size):
        per_group[i] = n_values * per_group[i] * per_block
    # h_t for a value in slot s is the sum of step[: s + 1].
    step = np.empty(below.size)
    for slot in range(np.uint64(ranked.lowest), np.uint64(step.size)):
        step[slot] = 0.0
    n_high, total_term, total_effect = np.int64(below[-1]), 1.0, 0.0
    for i in range(per_group.size):
        slot, own = ranked.slot[i], np.int64(ranked.own[i])
        weight = scores.slopes[i] * ranked.n_blocks[i] * per_block
        through = np.int64(below[np.uint32(slot + 1)])
        copies = through - np.int64(below[slot])
        step[np.uint32(slot + 1)] += weight
        total_effect += weight * (n_high - through)
        if scores.spread and copies > own:
            shared = weight / (own + 1)
            step[slot] += shared
            step[np.uint32(slot + 1)] -= shared
            total_effect += shared * copies
            # The step also credits the block's own copies of its maximum, so take those back.
            per_group[i] -= shared * own / ranked.n_blocks[i]
            total_term -= shared * own
    mean_term, mean_effect = total_term / blocks.n_blocks, total_effect / n_values
    for i in range(per_group.size):
        per_group[i] -= mean_term
    accumulate(step[ranked.lowest :])
    return per_group, step, mean_effect


@helper
def running_influence(
    blocks: Blocks, ranked: Ranked, parts: tuple[Floats, Floats, float], by_series: Floats
) -> Floats:
    """The sum of the g_t before each time, over all pooled series. Writes each one's total too."""
    (per_group, h, mean_h), position, slot = parts, ranked.high.position, ranked.high.slot
    n_steps, running = blocks.values.size // by_series.size, np.empty(0)
    group, i = 0, np.uint32(0)
    for series in range(by_series.size):
        first, own = series * n_steps, np.zeros(n_steps + 2)
        g, values = own[1:], blocks.values[first : first + n_steps]
        g[0] = -mean_h if blocks.n_values == blocks.values.size else 0.0  # which saves a pass
        group = lay_out(ranked, per_group, group, first - blocks.length // 2, g)
        if blocks.n_values < blocks.values.size:
            for t in range(n_steps):
                g[t] -= mean_h if values[t] > -np.inf else 0.0
        while i < position.size and position[i] < first + n_steps:
            g[np.uint64(position[i] - first)] += h[slot[i]]
            i = np.uint32(i + 1)
        accumulate(own)
        by_series[series] = own[n_steps]
        if series > 0:
            for t in range(running.size):
                own[t] += running[t]
        running = own[:-1]
    return running


@helper
def folded_spans(spans: Ints, edges: Ints, n_steps: int) -> Ints:
    """The stretches of time that the spans of any series cover, cut at the jumps."""
    if edges[-1] == n_steps:
        return spans
    opened = np.zeros(n_steps + 1, np.int64)
    for i in range(spans.shape[0]):
        start = spans[i, START] % n_steps
        opened[start] += 1
        opened[start + spans[i, STOP] - spans[i, START]] -= 1
    merged = np.empty((spans.shape[0], 2), np.int64)
    n = depth = segment = 0
    for t in range(n_steps + 1):
        jump = t == edges[segment]
        segment += jump
        if depth and (jump or depth + opened[t] == 0):
            merged[n, STOP] = t
            n += 1
        if depth + opened[t] and (jump or depth == 0):
            merged[n, START] = t
        depth += opened[t]
    return merged[:n]
