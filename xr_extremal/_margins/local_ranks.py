"""Each value's percentile among the values at about its time of year and of day.

With w = 1 for the others in its window, or 0.4 if they are also of its own year, the value X has
the share (Σ w [Xⱼ < X] + 1/2) / (Σ w + 1). Slow twin: ``test_local_ranks_match_counting`` in
tests/margins/test_stationarize.py.
"""

import math
from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Indices, Ints
from .._jit.decorators import kernel
from .._stats.random import start_streams
from .ordering import RisingOrder, rising_order
from .ties import interpolate

# In full, a value's neighbours in time would cap each other's ranks and θ̂ would come out high.
# Left out, they would share the errors of the other years and θ̂ would come out low.
# This weight balances the two: studies/stationarity.py ("bias") measures what is left.
_OWN_WEIGHT = 0.4
_EDGE = 2.0**-24  # keeps float32 results off 0 and 1
_TIE_BREAK = 1e-5  # in normal scores: below the 6e-4 between neighbours in the table of probits
_WITHIN_RANK = 0.499  # ranks that a value may move; under a half, so that it stays in its part
_VECTOR = 16  # counts that a processor adds at once; whole vectors leave no slow remainder


class Windows(NamedTuple):
    """Slots lie in rings, one for each time of day or lead. A window is a stretch of a ring."""

    slot: Indices  # per step, counted in rings that are padded by ``reach`` at both ends
    twin: Indices  # per slot: its copy in the padding at the other end, or a slot that stays empty
    dated_slot: Indices  # per step: the same in rings that are unrolled over the years
    n_dated: int
    reach: int  # slots on each side

    def sums(self, by_slot: Floats) -> Floats:
        """Sum the last axis over each slot's window."""
        pad = [(0, 0)] * (by_slot.ndim - 1) + [(self.reach + 1, self.reach + 1)]
        running, width = np.pad(by_slot, pad).cumsum(-1), 2 * self.reach + 1
        sums = running[..., width:] - running[..., :-width]
        sums[..., -1] = 0  # the slot that stays empty
        return sums[..., :-1] + sums[..., self.twin]


def make_windows(ring: Ints, year: Ints, place: Ints, ring_size: int, reach: int) -> Windows:
    """From each step's ring, its year and its place in the ring."""
    width = ring_size + 2 * reach
    slots = np.arange((int(ring.max()) + 1) * width)
    place_of_slot, empty_slot = slots % width - reach, slots.size
    twin = np.where(place_of_slot < reach, slots + ring_size, empty_slot)
    twin = np.where(place_of_slot >= ring_size - reach, slots - ring_size, twin)
    dated = (year - year.min()) * ring_size + place + reach
    dated += ring * (dated.max() + reach + 1)
    return Windows(
        slot=(ring * width + place + reach).astype(np.uint32),
        twin=np.clip(twin, 0, empty_slot).astype(np.uint32),
        dated_slot=dated.astype(np.uint32),
        n_dated=int(dated.max()) + reach + 1,
        reach=reach,
    )


class LocalRanks(NamedTuple):
    """Arrays of (row, step)."""

    share: Floats  # of the window that ranks lower, and half the value itself; NaN if missing
    size: Floats  # of the window
    overall: Floats  # the value's percentile in the whole row


class _Tally(NamedTuple):
    """How many of the values met so far lie in each window."""

    all_years: Indices  # per slot
    own_year: Indices  # per dated slot
    one_value: Indices  # what a value adds, from ``reach`` slots before its own: ones, then zeros


def rank_locally(rows: Floats, windows: Windows, streams: Ints, seed: int) -> LocalRanks:
    """Tied values take a random order, from each row's own stream."""
    order = rising_order(rows, start_streams(seed, streams))
    width = 2 * windows.reach + 1
    padded = _VECTOR * math.ceil(width / _VECTOR)
    tally = _Tally(
        all_years=np.empty(windows.twin.size + padded, np.uint32),
        own_year=np.empty(windows.n_dated + padded, np.uint32),
        one_value=(np.arange(padded) < width).astype(np.uint32),
    )
    ranks = LocalRanks(np.full(rows.shape, np.nan), np.empty(rows.shape), np.zeros(rows.shape))
    _count_lower(order, windows, tally, ranks)
    return ranks


@kernel
def _count_lower(order: RisingOrder, windows: Windows, tally: _Tally, ranks: LocalRanks) -> None:
    """Go through the values in rising order, counting each in all the windows that hold it."""
    slots, twin, dated_slots = windows.slot, windows.twin, windows.dated_slot
    all_years, own_year, one_value = tally
    reach, width = np.uint64(windows.reach), np.uint64(one_value.size)
    for row in range(order.n_valid.size):
        steps, n = order.steps[row], order.n_valid[row]
        share, size, overall = ranks.share[row], ranks.size[row], ranks.overall[row]
        for i in range(all_years.size):
            all_years[i] = 0
        for i in range(own_year.size):
            own_year[i] = 0
        per_value = 1 / max(n, 1)
        for i in range(n):
            t = steps[i]
            slot, dated = slots[t], dated_slots[t]
            lower = all_years[slot] + all_years[twin[slot]]
            share[t] = lower - (1 - _OWN_WEIGHT) * own_year[dated] + 0.5
            overall[t] = (i + 0.5) * per_value
            for j in range(width):
                all_years[slot - reach + j] += one_value[j]
            for j in range(width):
                own_year[dated - reach + j] += one_value[j]
        for t in range(slots.size):
            in_window = all_years[slots[t]] + all_years[twin[slots[t]]]
            size[t] = in_window - (1 - _OWN_WEIGHT) * (own_year[dated_slots[t]] - 1.0)
            share[t] /= size[t]


@kernel
def to_normal_scores(ranks: LocalRanks, probits: Floats, out: Floats) -> None:
    """Z = Φ⁻¹(share), from a table. The place in the whole row keeps equal shares apart."""
    for row in range(ranks.share.shape[0]):
        share, overall, z = ranks.share[row], ranks.overall[row], out[row]
        for t in range(share.size):
            z[t] = np.nan
            if share[t] == share[t]:
                z[t] = interpolate(probits, share[t]) + _TIE_BREAK * overall[t]


@kernel
def to_percentiles(ranks: LocalRanks, signs: Floats, out: Floats) -> None:
    """Rows with a negative sign are turned over.

    The place in the whole row moves a value within its rank's part. Without that, the highest
    values of all windows would be tied.
    """
    for row in range(ranks.share.shape[0]):
        share, overall, size = ranks.share[row], ranks.overall[row], ranks.size[row]
        sign, target = signs[row], out[row]
        for t in range(share.size):
            ahead, variance = overall[t] - share[t], share[t] * (1 - share[t]) / size[t]
            within = ahead / np.sqrt(ahead * ahead + variance)  # between -1 and 1
            percentile = 0.5 + sign * (share[t] - 0.5 + _WITHIN_RANK * within / size[t])
            percentile = _EDGE if percentile < _EDGE else percentile
            target[t] = 1 - _EDGE if percentile > 1 - _EDGE else percentile
