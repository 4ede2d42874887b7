"""The influence-function variance of the semiparametric estimators, relative to θ̂²."""

import math

import numpy as np

from ..samples.blocks import Blocks
from ..util.jit import Floats, helper
from .ranks import Ranked, group_changes
from .scores import Scores

_WINDOW_BLOCKS = 2
_LARGEST_SHARE = 0.4  # of the record in one window; the correction has a pole at 0.5


@helper
def _influence_terms(blocks: Blocks, ranked: Ranked, scores: Scores) -> tuple[Floats, Floats]:
    """Linearise the mean score: a term per position, through F̂, and one per group of blocks."""
    below, n_values = ranked.below, blocks.n_values
    n_high = np.int64(below[-1])
    per_block = 1 / blocks.n_blocks
    per_group = np.empty(scores.values.size)
    # A value in slot s raises the scores by the sum of step[: s + 1].
    step = np.zeros(below.size)
    for i in range(per_group.size):
        slot, size, own = ranked.slot[i], np.int64(ranked.size[i]), np.int64(ranked.own[i])
        through = np.int64(below[np.uint32(slot + 1)])
        tied_outside = through - np.int64(below[slot]) - own
        share = 0.0
        if tied_outside:
            share = scores.spread / (own + 1)
        slope = 1.0 * size
        if not scores.by_share:
            rank = n_values - size - (n_high - through) - share * tied_outside
            slope *= (n_values - size + 1) / rank if rank > 0 else math.exp(scores.values[i] / size)
        weight = slope * ranked.n_blocks[i] * per_block
        step[slot] += share * weight
        step[np.uint32(slot + 1)] += (1 - share) * weight
        # The step also credits the block's own copies of its maximum, so take those back.
        per_group[i] = (n_values * scores.values[i] - slope * share * own) * per_block
    effect = mean_effect = 0.0
    for slot in range(step.size - 1):
        effect += step[slot]
        step[slot] = effect
        mean_effect += effect * (below[slot + 1] - below[slot])
    mean_effect /= n_values

    mean_term = 0.0
    for i in range(per_group.size):
        mean_term += per_group[i] * ranked.n_blocks[i] * per_block
    for i in range(per_group.size):
        per_group[i] -= mean_term
    values = blocks.values
    per_position = np.empty(values.size)
    for t in range(values.size):
        per_position[t] = -mean_effect if values[t] > -np.inf else 0.0
    for i in range(ranked.high_slot.size):
        per_position[ranked.high_position[i]] += step[ranked.high_slot[i]]
    return per_position, per_group


@helper
def _squared_window_sums(g: Floats, window: int) -> float:
    """Sum the squared sum of g over every window that touches it, part windows included."""
    total = moving = 0.0
    for t in range(min(window, g.size)):
        moving += g[t]
        total += moving * moving
    total += max(window - g.size, 0) * moving * moving
    later = g[window:]
    for t in range(later.size):
        moving += later[t] - g[t]
        total += moving * moving
    for t in range(max(g.size - window, 0), g.size):
        moving -= g[t]
        total += moving * moving
    return total


@helper
def influence_variance(
    blocks: Blocks, ranked: Ranked, scores: Scores
) -> tuple[float, float, float]:
    """The plug-in variance, the variance corrected for small samples, and its degrees of freedom.

    docs/uncertainty.md derives the last two.
    """
    g, per_group = _influence_terms(blocks, ranked, scores)
    length = blocks.length
    unit = 1 if blocks.sliding else length  # steps per entry of g
    squares = 0.0
    if blocks.sliding:
        changes = group_changes(ranked, per_group, g.size, length // 2)
        term = 0.0
        for t in range(g.size):
            term += changes[t]
            g[t] += term
    else:
        for i in range(per_group.size):
            term = per_group[i]
            for t in range(ranked.start[i], ranked.start[i] + length):
                term += g[t]
            g[ranked.start[i] // length] = term  # no later block reads this far back
            squares += term * term

    window = _WINDOW_BLOCKS * length // unit
    total = covered = weights = squared_weights = 0.0
    for i in range(blocks.spans.shape[0]):
        span = g[blocks.spans[i, 0] // unit : blocks.spans[i, 1] // unit]
        total += _squared_window_sums(span, window) / window
        covered += span.size
        for lag in range(min(window, span.size)):
            pairs = (2 if lag else 1) * (span.size - lag)
            weights += pairs * (1 - lag / window)
            squared_weights += pairs * (1 - lag / window) ** 2
    share, df = weights / covered**2, covered**2 / squared_weights - 1
    jackknife = (1 - share) / (1 - 2 * share) ** 2 if share < _LARGEST_SHARE else np.nan
    norm = (blocks.n_values * scores.mean) ** 2
    return (total if blocks.sliding else squares) / norm, total * jackknife / norm, df
