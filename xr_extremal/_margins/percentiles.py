"""Make a record stationary: rank within seasons, remove slow change, and rank again.

Ranking alone misses trends. Removing a trend first would turn the zeros of rain into a curve.
Slow twin: ``test_rows_are_turned_and_their_piles_counted`` in tests/stats/test_small_kernels.py.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from .._arrays import Floats, Indices, Ints, Mask
from .._flags import Flag
from .._jit.decorators import kernel
from .eras import Eras, remove_eras
from .local_ranks import Windows, rank_locally, to_normal_scores, to_percentiles
from .rounding import may_be_coarse, unround
from .ties import first_state, order_pile, pile_decides_maxima, probits

_VALUES_AT_ONCE = 1 << 16  # whose work arrays stay in the cache
# Shares of the values that are tied at one end.
_PILE, _SATURATED, _DRY, _ARID = 0.05, 0.1, 0.9, 0.98
_LEAST_WINDOW = 10  # values
_MOST_LOST = 0.25  # of the wet days, to a dry season
_ROUNDS, _ARID_ROUNDS = 6, 60  # with few wet days φ takes long to settle
_MOST_OF_TAIL = 0.25  # of the outer 5% of the percentiles, that may be tied


class Stationarized(NamedTuple):
    """The percentiles are in the rows."""

    window_size: Floats  # per row: the values that a typical one is ranked among
    upper_flag: Ints
    lower_flag: Ints


class Piles(NamedTuple):
    """Counts by (row, slot): of all values, and of those equal to the row's lowest and highest."""

    n: Floats
    lowest: Floats
    highest: Floats


def stationarize(
    rows: Floats, windows: Windows, eras: Eras | None, seed: int, tail: int, block: int
) -> Stationarized:
    """``tail`` is 1 or -1 if only that one is wanted, and otherwise 0. Overwrites the rows.

    ``block`` is the number of steps in a usual block, at which dry spells are judged.
    """
    signs, streams = np.ones(len(rows)), np.zeros(len(rows), np.int64)
    low, high = np.empty(len(rows)), np.empty(len(rows))
    _orient(rows, signs, streams, low, high)
    own = Piles(*(np.zeros((len(rows), windows.twin.size)) for _ in Piles._fields))
    _count_piles(rows, windows.slot, low, high, own)
    n = own.n.sum(1)
    at_low, at_high = (count.sum(1) > np.maximum(_PILE * n, 2) for count in own[1:])
    coarse = np.zeros(len(rows), bool)
    for row in np.flatnonzero(may_be_coarse(rows)).tolist():
        x = rows[row]
        free = ~((at_low[row] & (x == low[row])) | (at_high[row] & (x == high[row])))
        drawn, coarse[row] = unround(x, free, windows, first_state(seed, streams[row] + 1))
        if drawn:  # the ends of a grid are no piles
            own.lowest[row] *= at_low[row]
            own.highest[row] *= at_high[row]

    near = Piles(*map(windows.sums, own))
    unusable, arid, too_dry = _too_dry(own, near)
    unusable |= near.n < _LEAST_WINDOW
    turned = signs[:, None] < 0
    upper, lower = np.where(turned, (near.lowest, near.highest), (near.highest, near.lowest))
    if tail:
        unusable |= (upper if tail > 0 else lower) > np.maximum(_SATURATED * near.n, 2)
    unusable &= own.n > 0

    drawn_maxima = {end: np.zeros(len(rows), bool) for end in (1, -1)}  # by tail
    sides = (1, at_low, low, near.lowest), (-1, at_high, high, near.highest)
    step = max(1, _VALUES_AT_ONCE // rows.shape[1])
    parts = [slice(first, first + step) for first in range(0, len(rows), step)]
    for part in parts:
        numbers = np.arange(len(rows))[part]
        with_piles = {row: rows[row].copy() for row in numbers[at_low[part] | at_high[part]]}
        ranks = rank_locally(rows[part], windows, streams[part], seed)
        to_normal_scores(ranks, probits(), rows[part])
        for row in numbers[unusable[part].any(1)]:
            rows[row, unusable[row, windows.slot]] = np.nan
        for row, x in with_piles.items():
            z, rounds = rows[row], _ARID_ROUNDS if arid[row] else _ROUNDS
            for side, piled, value, pile in sides:
                if piled[row]:
                    tied, bound = (
                        x == value[row],
                        ndtri(pile[row] / (near.n[row] + 1))[windows.slot],
                    )
                    z *= side
                    order_pile(z, tied, bound, rounds, first_state(seed, streams[row]))
                    z *= side
                    other_tail = side * int(signs[row])
                    drawn_maxima[other_tail][row] = pile_decides_maxima(tied[z == z], block)
    if eras is not None:
        remove_eras(rows, eras)
    for part in parts:
        ranks = rank_locally(rows[part], windows, streams[part], seed)
        to_percentiles(ranks, signs[part], rows[part])

    kept = own.n * ~unusable
    kept = np.where(kept.any(1, keepdims=True), kept, own.n)  # so that an emptied row has a reason
    flags = []
    for pile, end in ((upper, 1), (lower, -1)):
        of_tail = np.where(pile > 2, np.minimum(pile / (_PILE * near.n), 1), 0)
        tied = (kept * of_tail).sum(1) > _MOST_OF_TAIL * kept.sum(1)
        tied |= coarse | drawn_maxima[end]
        flags.append(tied * Flag.HEAVY_TIES | too_dry * Flag.FEW_EXCEEDANCES)
    return Stationarized((near.n * own.n).sum(1) / np.maximum(n, 1), *flags)


def _too_dry(own: Piles, near: Piles) -> tuple[Mask, Mask, Mask]:
    """The slots with too few values off the pile, the arid rows, and those too dry even so.

    A dry season is left out. Where that would cost many of the wet days, the place is arid, and
    keeps every time of year that has enough of them to rank.
    """
    on_low = own.lowest.sum(1, keepdims=True) >= own.highest.sum(1, keepdims=True)
    wet, pile = own.n - np.where(on_low, own.lowest, own.highest), np.maximum(*near[1:])

    def cost_many(slots: Mask) -> Mask:
        return (wet * slots).sum(1) > _MOST_LOST * wet.sum(1)

    dry = pile > _DRY * near.n
    bare = dry & ((pile > _ARID * near.n) | (near.n - pile < _LEAST_WINDOW))
    arid = cost_many(dry)
    return np.where(arid[:, None], bare, dry), arid, cost_many(bare)


@kernel
def _orient(rows: Floats, signs: Floats, streams: Ints, lows: Floats, highs: Floats) -> None:
    """Turn each row so that its first change is a rise, and find its range.

    A series and its negative then break their ties alike. The random stream is a hash of the
    rises, so it differs from cell to cell, but not with chunks, neighbours or units.
    """
    for row in range(rows.shape[0]):
        x, sign, first = rows[row], 1.0, np.nan
        for t in range(x.size):
            if first != first:
                first = x[t]
            if x[t] < first or x[t] > first:
                sign = 1.0 if x[t] > first else -1.0
                break
        low, high, previous, stream = np.inf, -np.inf, np.inf, 0
        for t in range(x.size):
            value = x[t] = sign * x[t]
            if value == value:
                low, high = value if value < low else low, value if value > high else high
                stream = (3 * stream + (stream >> 40) + (value > previous)) & (2**60 - 1)
                previous = value
        signs[row], streams[row], lows[row], highs[row] = sign, stream, low, high


@kernel
def _count_piles(rows: Floats, slots: Indices, lows: Floats, highs: Floats, piles: Piles) -> None:
    for row in range(rows.shape[0]):
        x, low, high = rows[row], lows[row], highs[row]
        for t in range(x.size):
            piles.n[row, slots[t]] += x[t] == x[t]
            if x[t] == low or x[t] == high:
                piles.lowest[row, slots[t]] += x[t] == low
                piles.highest[row, slots[t]] += x[t] == high
