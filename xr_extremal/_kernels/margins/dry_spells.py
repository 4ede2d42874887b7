"""Order the values that are tied at one end, such as dry days, so that spells stay spells.

A purely random order would scatter high percentiles over every dry spell, and pull θ̂ towards 1
wherever whole blocks are dry. So their normal scores are drawn from an AR(1) with the persistence
of the row itself, on the far side of the other values. Without persistence that is a random order.
"""

import numpy as np

from ..util.jit import Floats, Indices, Mask, helper, kernel, leaf
from ..util.random import draw_uniform, start_stream

_ROUNDS = 6  # of estimating the persistence, and drawing each score given its two neighbours
_TRIES = 3  # after which a score stays as it is


@kernel
def draw_tied_scores(
    scores: Floats,
    tied: Mask,
    bound: Floats,
    slots: Indices,
    probits: Floats,
    seed: int,
    stream: int,
) -> None:
    """For one row whose ``tied`` scores are to lie below their slot's ``bound``."""
    state = start_stream(seed, ~stream)
    valid = np.flatnonzero(scores == scores)
    for _ in range(_ROUNDS):
        persistence = _lag_correlation(scores)
        pull = persistence / (1 + persistence * persistence)
        spread = np.sqrt(1 - 2 * persistence * pull)
        for i in range(1, valid.size - 1):
            t = valid[i]
            for _ in range(_TRIES if tied[t] else 0):
                u, state = draw_uniform(state)
                mean = pull * (scores[valid[i - 1]] + scores[valid[i + 1]])
                drawn = mean + spread * interpolate(probits, u)
                if drawn < bound[slots[t]]:
                    scores[t] = drawn
                    break


@leaf
def interpolate(table: Floats, share: float) -> float:
    """In a table of a function at even steps from 0 to 1, for a share below 1."""
    place = share * (table.size - 1)
    j = np.uint64(place)
    return table[j] + (place - j) * (table[j + np.uint64(1)] - table[j])


@helper
def _lag_correlation(scores: Floats) -> float:
    n = total = squares = products = previous = 0.0
    for t in range(scores.size):
        if scores[t] == scores[t]:
            n, total, squares = n + 1, total + scores[t], squares + scores[t] * scores[t]
            products, previous = products + scores[t] * previous, scores[t]
    variance = squares - total * total / max(n, 1.0)
    return min(max((products - squares + variance) / variance, 0.0), 0.99) if variance > 0 else 0.0
