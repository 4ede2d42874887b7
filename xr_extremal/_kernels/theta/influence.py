"""Linearise the semiparametric estimators: one term for each position of the record."""

import numpy as np

from ..samples.blocks import Blocks
from ..util.jit import Floats, helper, new_floats
from ..util.sweeps import accumulate
from .ranks import Ranked, group_changes
from .scores import Scores


@helper
def influence_terms(blocks: Blocks, ranked: Ranked, scores: Scores) -> Floats:
    """Terms that sum to the relative error of the mean score.

    A value acts through F̂, and each block's own term lies at its centre.
    """
    below, n_values = ranked.below, blocks.n_values
    per_block = 1 / (blocks.n_blocks * n_values * scores.mean)
    per_group, weights = new_floats(scores.values.size), new_floats(scores.values.size)
    for i in range(per_group.size):
        per_group[i] = n_values * scores.values[i] * per_block
        weights[i] = scores.slopes[i] * ranked.n_blocks[i] * per_block
    # A value in slot s raises the scores by the sum of step[: s + 1].
    step = new_floats(below.size)
    for slot in range(np.uint64(ranked.lowest), np.uint64(step.size)):
        step[slot] = 0.0
    n_high, total_term, total_effect = np.int64(below[-1]), 1.0, 0.0
    for i in range(per_group.size):
        slot, own, weight = ranked.slot[i], np.int64(ranked.own[i]), weights[i]
        through = np.int64(below[np.uint32(slot + 1)])
        copies = through - np.int64(below[slot])
        step[np.uint32(slot + 1)] += weight
        total_effect += weight * (n_high - through)
        if (copies > own) & scores.spread:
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
