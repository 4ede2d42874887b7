"""Each value's percentile among the values at about its time of year and of day.

With w = 1 for the others in its window, or 0.4 if they are also of its own year, the value X has
the share (Σ w [Xⱼ < X] + 1/2) / (Σ w + 1). Slow twin: ``test_local_ranks_match_counting`` in
tests/margins/test_stationarize.py.
"""

import math
from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Indices, Ints
from .._jit.decorators import helper, kernel
from .._stats.layout import count_valid
from .._stats.order import sort_by
from .._stats.random import draw_uniform, start_stream
from .._stats.vectors import STRETCH, count_in
from .ties import interpolate

# In full, a value's neighbours in time would cap each other's ranks and θ̂ would come out high.
# Left out, they would share the errors of the other years and θ̂ would come out low.
# This weight balances the two, for any θ and length of record that were tried.
_OWN_WEIGHT = 0.4
_EDGE = 2.0**-24  # keeps float32 results off 0 and 1
_LARGEST_COUNT = 2**16 - 1


class Windows(NamedTuple):
    """Slots lie in rings, one for each time of day or lead. A window is a stretch of a ring."""

    slot: Indices  # per step, counted in rings that are padded by ``reach`` at both ends
    twin: Indices  # per slot: its copy in the padding at the other end, or a slot that stays empty
    dated_slot: Indices  # per step: the same in rings that are unrolled over the years
    n_dated: int
    reach: int  # slots on each side; a window must fit one vectors.STRETCH
    batch: int  # steps that 16-bit counts can take without overflow

    def sums(self, by_slot: Floats) -> Floats:
        """Sum the last axis over each slot's window."""
        pad = [(0, 0)] * (by_slot.ndim - 1) + [(self.reach + 1, self.reach + 1)]
        running, width = np.pad(by_slot, pad).cumsum(-1), 2 * self.reach + 1
        sums = running[..., width:] - running[..., :-width]
        sums[..., -1] = 0
        return sums[..., :-1] + sums[..., self.twin]


def make_windows(ring: Ints, year: Ints, place: Ints, ring_size: int, reach: int) -> Windows:
    width = ring_size + 2 * reach
    n_slots = (int(ring.max()) + 1) * width
    slots = np.arange(n_slots)
    own = slots % width - reach
    twin = np.where(own < reach, slots + ring_size, n_slots)
    twin = np.where(own >= ring_size - reach, slots - ring_size, twin)
    dated = (year - year.min()) * ring_size + place + reach
    dated += ring * (dated.max() + reach + 1)
    slot, n_dated = ring * width + place + reach, int(dated.max()) + reach + 1
    batch = slot.size if np.bincount(slot).max() * STRETCH <= _LARGEST_COUNT else _LARGEST_COUNT
    twin = np.clip(twin, 0, n_slots)
    slot, twin, dated = (np.asarray(places, np.uint32) for places in (slot, twin, dated))
    return Windows(slot, twin, dated, n_dated, reach, batch)


class LocalRanks(NamedTuple):
    """Arrays of (row, step)."""

    share: Floats  # of the window that ranks lower, and half the value itself; NaN if missing
    size: Floats  # of the window
    overall: Floats  # the value's percentile in the whole row


def rank_locally(rows: Floats, windows: Windows, streams: Ints, seed: int) -> LocalRanks:
    """Values that agree to about nine digits are tied, and take a random order."""
    found = LocalRanks(np.empty(rows.shape), np.empty(rows.shape), np.empty(rows.shape))
    _rank(rows, 2 ** int(rows.shape[1]).bit_length() - 1, windows, streams, seed, found)
    return found


@kernel
def _rank(
    rows: Floats, mask: int, windows: Windows, streams: Ints, seed: int, found: LocalRanks
) -> None:
    """Go through the values in rising order, counting each in all the windows that hold it."""
    slots, twin, dated = windows.slot, windows.twin, windows.dated_slot
    for row in range(rows.shape[0]):
        values, keys = _sort_keys(rows[row], mask)
        ordered = np.empty(keys.size)
        if keys.size:
            sort_by(values, keys, ordered)
        order = _positions(ordered, mask, start_stream(seed, streams[row]))
        lower, in_window = _count_lower(order, slots, twin, twin.size + 1, windows)
        own_lower, in_own_year = _count_lower(order, dated, twin[:0], windows.n_dated, windows)
        share, size, overall = found.share[row], found.size[row], found.overall[row]
        for t in range(slots.size):
            total = in_window[slots[t]] + in_window[twin[slots[t]]]
            size[t] = total - (1 - _OWN_WEIGHT) * (in_own_year[dated[t]] - 1.0)
            share[t] = overall[t] = np.nan
        per_value = 1 / max(order.size, 1)
        for i in range(order.size):
            share[order[i]] = lower[i] - (1 - _OWN_WEIGHT) * own_lower[i] + 0.5
            overall[order[i]] = (i + 0.5) * per_value
        for t in range(slots.size):
            share[t] /= size[t]


@helper
def _sort_keys(x: Floats, mask: int) -> tuple[Floats, Floats]:
    """The valid values without the mask's bits, and with their position there, so as to rise."""
    values, keys, n = np.empty(x.size), np.empty(x.size), count_valid(x)
    for t in range(x.size):
        size = np.float64(abs(x[t])).view(np.int64) & ~mask
        sign, place = (-1.0, mask - t) if x[t] < 0 and size else (1.0, t)
        values[t] = math.copysign(np.int64(size).view(np.float64), sign)
        keys[t] = math.copysign(np.int64(size + place).view(np.float64), sign)
    if n < x.size:
        kept = np.uint64(0)
        for t in range(x.size):
            keys[kept], values[kept] = keys[t], values[t]
            kept += np.uint64(x[t] == x[t])
    return values[:n], keys[:n]


@helper
def _positions(keys: Floats, mask: int, state: np.uint64) -> Indices:
    """Of sorted keys. Each tied group is shuffled by Fisher and Yates's method."""
    order, first, previous = np.empty(keys.size, np.uint32), 0, np.int64(-1)
    for i in range(keys.size):
        bits = np.float64(keys[i]).view(np.int64)
        order[i] = (bits ^ (bits >> 63)) & mask  # counted down in a negative key
        if bits & ~mask != previous:
            first, previous = i, bits & ~mask
        else:
            u, state = draw_uniform(state)
            other = first + int(u * (i + 1 - first))
            order[i], order[other] = order[other], order[i]
    return order


@helper
def _count_lower(
    order: Indices, slots: Indices, twin: Indices, n_slots: int, windows: Windows
) -> tuple[Indices, Indices]:
    """How many earlier steps lie in the window of each step, and how many in all in each slot's."""
    reach, lower = windows.reach, np.empty(order.size, np.uint32)
    totals, window = np.zeros(n_slots + STRETCH, np.uint32), (1 << (2 * reach + 1)) - 1
    for begin in range(0, order.size, windows.batch):
        steps, found = order[begin : begin + windows.batch], lower[begin:]
        counts = np.zeros(totals.size, np.uint16)
        for i in range(steps.size):
            found[i] = slots[steps[i]]
        for i in range(steps.size):
            slot = found[i]
            found[i] = counts[slot] + (counts[twin[slot]] if twin.size else 0)
            count_in(counts, slot - reach, window)
        if begin > 0:
            for i in range(steps.size):
                slot = slots[steps[i]]
                found[i] += totals[slot] + (totals[twin[slot]] if twin.size else 0)
        for slot in range(totals.size):
            totals[slot] += counts[slot]
    return lower, totals


@kernel
def to_normal_scores(found: LocalRanks, probits: Floats, out: Floats) -> None:
    """Z = Φ⁻¹(share), from a table."""
    for row in range(found.share.shape[0]):
        share, overall, z = found.share[row], found.overall[row], out[row]
        for t in range(share.size):
            z[t] = np.nan
            if share[t] == share[t]:
                # The last term keeps equal ranks from different windows apart.
                z[t] = interpolate(probits, share[t]) + 1e-5 * overall[t]


@kernel
def to_percentiles(found: LocalRanks, signs: Floats, out: Floats) -> None:
    """Rows with a negative sign are turned over.

    The place in the whole row moves a value within its rank's part. Without that, the highest
    values of all windows would be tied.
    """
    for row in range(found.share.shape[0]):
        share, overall, size = found.share[row], found.overall[row], found.size[row]
        sign, target = signs[row], out[row]
        for t in range(share.size):
            ahead = overall[t] - share[t]
            within = ahead / np.sqrt(ahead * ahead + share[t] * (1 - share[t]) / size[t])
            percentile = 0.5 + sign * (share[t] - 0.5 + 0.499 * within / size[t])
            percentile = _EDGE if percentile < _EDGE else percentile
            target[t] = 1 - _EDGE if percentile > 1 - _EDGE else percentile
