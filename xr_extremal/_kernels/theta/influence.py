"""Linearise the semiparametric estimators: one term for each position of the record."""

import numpy as np

from ..samples.blocks import Blocks
from ..util.jit import Floats, helper
from ..util.sweeps import accumulate
from .ranks import Ranked, group_changes
from .scores import Scores


@helper
def influence_terms(blocks: Blocks, ranked: Ranked, scores: Scores) -> Floats:
    """Terms that sum to the relative error of the mean score.

    A value acts through F̂, and each block's own term lies at its centre.
    """
    below, n_values = ranked.below, blocks.n_values
    n_high = np.int64(below[-1])
    per_block = 1 / (blocks.n_blocks * n_values * scores.mean)
    per_group = np.empty(scores.values.size)
    # A value in slot s raises the scores by the sum of step[: s + 1].
    step = np.empty(below.size)
    for slot in range(np.uint64(ranked.lowest), np.uint64(step.size)):
        step[slot] = 0.0
    mean_term = mean_effect = 0.0
    for i in range(per_group.size):
        slot, size, own = ranked.slot[i], np.int64(ranked.size[i]), np.int64(ranked.own[i])
        through = np.int64(below[np.uint32(slot + 1)])
        copies, above = through - np.int64(below[slot]), n_high - through
        share = scores.spread / (own + 1) if copies > own else 0.0
        slope = 1.0 * size
        if not scores.by_share:
            rank = n_values - size - above - share * (copies - own)
            slope *= (n_values - size + 1) / rank if rank > 0 else np.exp(scores.values[i] / size)
        weight = slope * ranked.n_blocks[i] * per_block
        term = n_values * scores.values[i]
        if share:
            step[slot] += share * weight
            step[np.uint32(slot + 1)] -= share * weight
            mean_effect += share * weight * copies
            term -= slope * share * own  # the step also credits the block's own copies
        step[np.uint32(slot + 1)] += weight
        mean_effect += weight * above
        per_group[i] = term * per_block
        mean_term += per_group[i] * ranked.n_blocks[i]
    mean_term, mean_effect = mean_term / blocks.n_blocks, mean_effect / n_values
    for i in range(per_group.size):
        per_group[i] -= mean_term
    accumulate(step[ranked.lowest :])

    values = blocks.values
    terms = group_changes(ranked, per_group, values.size, blocks.length // 2)
    complete = n_values == values.size
    terms[0] -= mean_effect if complete else 0.0
    accumulate(terms)
    for t in range(0 if complete else values.size):
        terms[t] -= mean_effect if values[t] > -np.inf else 0.0
    for i in range(ranked.high_slot.size):
        terms[ranked.high_position[i]] += step[ranked.high_slot[i]]
    return terms[: values.size]
