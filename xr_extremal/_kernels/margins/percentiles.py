"""Make a record stationary: rank within seasons, remove slow change, and rank again.

Ranking alone misses trends. Removing a trend first would turn the zeros of rain into a curve.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ..util.jit import Floats, Indices, Ints, kernel
from .dry_spells import draw_tied_scores
from .eras import Eras, remove_eras
from .local_ranks import Windows, rank_locally, to_normal_scores, to_percentiles

_VALUES_AT_ONCE = 1 << 16  # whose work arrays stay in the cache
_PILE = 0.05
_DRY_SHARE = 0.9
_SATURATED_SHARE = 0.1
_LEAST_WINDOW = 10  # values


class Stationarized(NamedTuple):
    percentiles: Floats
    window_size: Floats  # per row: the values that a typical one is ranked among


def stationarize(
    rows: Floats, windows: Windows, eras: Eras | None, seed: int, tail: int
) -> Stationarized:
    """``tail`` is 1 or -1 if only that one is wanted, and otherwise 0. Overwrites the rows."""
    signs, streams = np.ones(len(rows)), np.zeros(len(rows), np.int64)
    piles = np.zeros((3, len(rows), windows.twin.size))
    _orient(rows, windows.slot, signs, streams, piles)
    size, lowest, highest = _window_sums(piles, windows)
    unusable = (np.maximum(lowest, highest) > _DRY_SHARE * size) | (size < _LEAST_WINDOW)
    if tail:
        pile = np.where(signs[:, None] * tail > 0, highest, lowest)
        unusable |= pile > np.maximum(_SATURATED_SHARE * size, 2)
    typical = (size * piles[0]).sum(1) / np.maximum(piles[0].sum(1), 1)

    unusable &= piles[0] > 0
    piled = piles[1:].sum(2) > np.maximum(_PILE * piles[0].sum(1), 2)
    step = max(1, _VALUES_AT_ONCE // rows.shape[1])
    for first in range(0, len(rows), step):
        part = slice(first, first + step)
        ranks = rank_locally(rows[part], windows, streams[part], seed)
        to_normal_scores(ranks, _probits())
        for row, scores in enumerate(ranks.share, first):
            if unusable[row].any():
                scores[unusable[row, windows.slot]] = np.nan
            for side, pile, is_piled in zip((1, -1), (lowest, highest), piled[:, row], strict=True):
                if is_piled:
                    values, turned = side * rows[row], side * scores
                    tied, bound = (
                        values == np.fmin.reduce(values),
                        ndtri(pile[row] / (size[row] + 1)),
                    )
                    draw_tied_scores(
                        turned, tied, bound, windows.slot, _probits(), seed, streams[row]
                    )
                    scores[:] = side * turned
        if eras is not None:
            remove_eras(ranks.share, eras)
        to_percentiles(
            rank_locally(ranks.share, windows, streams[part], seed), signs[part], rows[part]
        )
    return Stationarized(rows, typical)


@cache
def _probits() -> Floats:
    return ndtri((np.arange(4097) + 0.5) / 4097)


def _window_sums(counts: Floats, windows: Windows) -> Floats:
    reach = windows.reach
    running = np.pad(counts, ((0, 0), (0, 0), (reach + 1, reach + 1))).cumsum(2)
    sums = running[..., 2 * reach + 1 :] - running[..., : -2 * reach - 1]
    sums[..., -1] = 0
    return sums[..., :-1] + sums[..., windows.twin]


@kernel
def _orient(rows: Floats, slots: Indices, signs: Floats, streams: Ints, piles: Floats) -> None:
    """Turn each row so that its first change is a rise, and count its extremes by slot.

    A series and its negative then break their ties alike. The random stream is a hash of the
    rises, so it differs from cell to cell, but not with chunks, neighbours or units.
    """
    for row in range(rows.shape[0]):
        x, sign, first = rows[row], 0.0, np.nan
        for t in range(x.size):
            first = first if first == first else x[t]
            if x[t] < first or x[t] > first:
                sign = 1.0 if x[t] > first else -1.0
                break
        signs[row] = sign = sign if sign else 1.0
        low, high, previous, stream = np.inf, -np.inf, np.inf, 0
        for t in range(x.size):
            value = x[t] = sign * x[t]
            if value == value:
                low, high = value if value < low else low, value if value > high else high
                stream = (3 * stream + (stream >> 40) + (value > previous)) & (2**60 - 1)
                previous = value
        streams[row] = stream
        for t in range(x.size):
            slot = slots[t]
            piles[0, row, slot] += x[t] == x[t]
            if x[t] == low or x[t] == high:
                piles[1, row, slot] += x[t] == low
                piles[2, row, slot] += x[t] == high
