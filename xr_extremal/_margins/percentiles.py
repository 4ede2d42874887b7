"""Make a record stationary: rank within seasons, remove slow change, and rank again.

Ranking alone misses trends. Removing a trend first would turn the zeros of rain into a curve.
Slow twin: ``test_rows_are_turned_and_their_piles_counted`` in
tests/margins/test_percentile_parts.py.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from .._arrays import Floats, Indices, Ints, Mask
from .._jit.decorators import kernel
from .._stats.random import start_streams
from .eras import Eras, remove_eras
from .local_ranks import Windows, rank_locally, to_normal_scores, to_percentiles
from .rounding import Grids, find_grids, rounding_hides_spells, unround
from .rules import (
    CHANCE_TIES,
    MOST_WET_LOST,
    DrySpells,
    count_dry_spells,
    pile_decides_maxima,
    pile_fills_tail,
    too_dry_to_rank,
)
from .ties import order_pile, probits

UPPER, LOWER = 1, -1  # the ends of a row's range

_VALUES_AT_ONCE = 1 << 16  # whose work arrays stay in the cache
# Conventions, whose joint effect on θ̂ studies/laundering.py measures ("arid"). The first four are
# shares of values that are tied at one end.
PILE_SHARE = 0.05  # of a row, from which the ties are drawn in spells
_SATURATED = 0.1  # of a window, which then has no tail at that end
_DRY, _BARE = 0.9, 0.98  # of a window, which is then left out; the second holds for arid rows
_LEAST_WINDOW = 10  # values, for a rank to tell the outer tenth from the rest
_ROUNDS, _ARID_ROUNDS = 6, 60  # with few wet days φ takes long to settle


class Stationarized(NamedTuple):
    """The percentiles are in the rows."""

    window_size: Floats  # per row: the values that a typical one is ranked among
    upper_flag: Ints
    lower_flag: Ints


class PileCounts(NamedTuple):
    """Counts by (row, slot): of all values, and of those equal to the row's lowest and highest."""

    n: Floats
    lowest: Floats
    highest: Floats

    def at(self, end: int | Floats) -> Floats:
        """The ties at one end, which may differ by row."""
        return np.where(np.reshape(end, (-1, 1)) == UPPER, self.highest, self.lowest)


class _Survey(NamedTuple):
    """What the rows hold once they are turned, which is before they are ranked."""

    sign: Floats  # -1 if the row was turned over
    stream: Ints
    pile_value: dict[int, Floats]  # by end; NaN for a row with no pile there
    in_slot: PileCounts
    in_window: PileCounts
    grids: Grids


class _Usable(NamedTuple):
    left_out: Mask  # (row, slot)
    wet: Floats  # (row, slot): values off the larger pile
    bare: Mask  # (row, slot): too dry to rank even in an arid row
    arid: Mask  # per row


def stationarize(
    rows: Floats, windows: Windows, eras: Eras | None, seed: int, tail: int, block: int
) -> Stationarized:
    """``tail`` is UPPER or LOWER if only that one is wanted, and otherwise 0. Overwrites the rows.

    ``block`` is the number of steps in a usual block, at which dry spells are judged.
    """
    survey = _turn_and_unround(rows, windows, seed)
    usable = _usable_seasons(survey, tail)
    piles = _list_piles(rows, survey)

    for part in _parts(rows):
        ranks = rank_locally(rows[part], windows, survey.stream[part], seed)
        to_normal_scores(ranks, probits(), rows[part])
        del ranks  # those of a pool are large
    for row in np.flatnonzero(usable.left_out.any(1)):
        rows[row, usable.left_out[row, windows.slot]] = np.nan
    _order_piles(rows, piles, windows, survey, usable.arid, seed)
    dry_spells = _dry_spells_by_tail(rows, piles, survey.sign, block)

    if eras is not None:
        remove_eras(rows, eras)
    for part in _parts(rows):
        ranks = rank_locally(rows[part], windows, survey.stream[part], seed)
        to_percentiles(ranks, survey.sign[part], rows[part])

    n = survey.in_slot.n
    return Stationarized(
        window_size=(survey.in_window.n * n).sum(1) / np.maximum(n.sum(1), 1),
        upper_flag=_diagnose(survey, usable, dry_spells[UPPER], UPPER),
        lower_flag=_diagnose(survey, usable, dry_spells[LOWER], LOWER),
    )


def _parts(rows: Floats) -> Iterator[slice]:
    size = max(1, _VALUES_AT_ONCE // rows.shape[1])
    return (slice(first, first + size) for first in range(0, len(rows), size))


def _turn_and_unround(rows: Floats, windows: Windows, seed: int) -> _Survey:
    sign, lowest, highest = np.empty((3, len(rows)))
    stream = np.empty(len(rows), np.int64)
    _orient(rows, sign, stream, lowest, highest)
    in_slot = PileCounts(*np.zeros((3, len(rows), windows.twin.size)))
    _count_piles(rows, windows.slot, lowest, highest, in_slot)
    many = np.maximum(PILE_SHARE * in_slot.n.sum(1), CHANCE_TIES)
    low_pile = np.where(in_slot.lowest.sum(1) > many, lowest, np.nan)
    high_pile = np.where(in_slot.highest.sum(1) > many, highest, np.nan)

    grids = find_grids(rows, low_pile, high_pile)
    states = start_streams(seed, ~(stream + 1))  # apart from those of the ranks and of the piles
    for row in np.flatnonzero(grids.step.any(1)):
        off_pile = (rows[row] != low_pile[row]) & (rows[row] != high_pile[row])
        if unround(rows[row], off_pile, grids.step[row], windows, states[row]):
            # The ties at the ends of the grid are gone, unless they are a pile.
            for ties, pile in ((in_slot.lowest, low_pile), (in_slot.highest, high_pile)):
                if np.isnan(pile[row]):
                    ties[row] = 0
    in_window = PileCounts(*map(windows.sums, in_slot))
    return _Survey(sign, stream, {LOWER: low_pile, UPPER: high_pile}, in_slot, in_window, grids)


def _usable_seasons(survey: _Survey, tail: int) -> _Usable:
    """Leave out the times of year that have too few values, or too few off a pile.

    Where leaving out the dry season would cost many of the wet days, the place is arid, and keeps
    every time of year that has enough of them to rank.
    """
    in_slot, in_window = survey.in_slot, survey.in_window
    larger_pile = np.where(in_slot.lowest.sum(1) >= in_slot.highest.sum(1), LOWER, UPPER)
    wet, tied = in_slot.n - in_slot.at(larger_pile), np.maximum(in_window.lowest, in_window.highest)
    dry = tied > _DRY * in_window.n
    bare = dry & ((tied > _BARE * in_window.n) | (in_window.n - tied < _LEAST_WINDOW))
    arid = (wet * dry).sum(1) > MOST_WET_LOST * wet.sum(1)
    left_out = np.where(arid[:, None], bare, dry) | (in_window.n < _LEAST_WINDOW)
    if tail:
        saturated = np.maximum(_SATURATED * in_window.n, CHANCE_TIES)
        left_out |= in_window.at(tail * survey.sign) > saturated
    return _Usable(left_out & (in_slot.n > 0), wet, bare, arid)


class _Pile(NamedTuple):
    row: int
    end: int
    tied: Mask  # per step


def _list_piles(rows: Floats, survey: _Survey) -> list[_Pile]:
    return [
        _Pile(row, end, rows[row] == value[row])
        for end, value in survey.pile_value.items()
        for row in np.flatnonzero(~np.isnan(value)).tolist()
    ]


def _order_piles(
    scores: Floats, piles: list[_Pile], windows: Windows, survey: _Survey, arid: Mask, seed: int
) -> None:
    """Draw the normal scores of each pile, beyond those of the other values in their windows."""
    states = start_streams(seed, ~survey.stream)  # apart from those of the ranks
    for row, end, tied in piles:
        ties = survey.in_window.lowest if end == LOWER else survey.in_window.highest
        bound = ndtri(ties[row] / (survey.in_window.n[row] + 1))[windows.slot]
        rounds = _ARID_ROUNDS if arid[row] else _ROUNDS
        scores[row] *= -end  # puts the pile at the bottom
        order_pile(scores[row], tied, bound, rounds, states[row])
        scores[row] *= -end


def _dry_spells_by_tail(
    scores: Floats, piles: list[_Pile], sign: Floats, block: int
) -> dict[int, DrySpells]:
    """For each tail of the data, those of the pile at the other end. They are 0 if it has none."""
    counts = {tail: np.zeros((len(scores), len(DrySpells._fields))) for tail in (UPPER, LOWER)}
    for row, end, tied in piles:
        other_tail = -end * int(sign[row])
        counts[other_tail][row] = count_dry_spells(tied[~np.isnan(scores[row])], block)
    return {tail: DrySpells(*table.T) for tail, table in counts.items()}


def _diagnose(survey: _Survey, usable: _Usable, dry_spells: DrySpells, tail: int) -> Ints:
    kept = np.where(usable.left_out, 0, survey.in_slot.n)
    # A row that was emptied is judged as it came, so that its flag gives the reason.
    kept = np.where(kept.any(1, keepdims=True), kept, survey.in_slot.n)
    return (
        pile_fills_tail(survey.in_window.at(tail * survey.sign), survey.in_window.n, kept)
        | pile_decides_maxima(dry_spells)
        | rounding_hides_spells(survey.grids)
        | too_dry_to_rank(usable.wet, usable.bare)
    )


@kernel
def _orient(rows: Floats, signs: Floats, streams: Ints, lows: Floats, highs: Floats) -> None:
    """Turn each row so that its first change is a rise, and find its range.

    A series and its negative then break their ties alike. The random stream is a hash of the
    rises, so it differs from cell to cell, but not with chunks, neighbours or units. Any hash
    would serve, but the numbers that a seed gives depend on this one.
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
def _count_piles(
    rows: Floats, slots: Indices, lows: Floats, highs: Floats, piles: PileCounts
) -> None:
    for row in range(rows.shape[0]):
        x, low, high = rows[row], lows[row], highs[row]
        n, lowest, highest = piles.n[row], piles.lowest[row], piles.highest[row]
        for t in range(x.size):
            n[slots[t]] += x[t] == x[t]
            if x[t] == low:
                lowest[slots[t]] += 1
            if x[t] == high:
                highest[slots[t]] += 1
