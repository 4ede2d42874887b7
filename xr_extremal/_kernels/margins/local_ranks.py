"""Each value's percentile among the values at about its time of year and of day."""

from typing import NamedTuple

import numpy as np

from ..samples.layout import count_valid
from ..util.jit import Floats, Indices, Ints, helper, kernel, leaf, new_indices
from ..util.order import sort_keys
from ..util.random import draw_uniform, start_stream
from ..util.vectors import STRETCH, count_in
from .dry_spells import interpolate

# In full, a value's neighbours in time would cap each other's ranks and θ̂ would come out high.
# Left out, they would share the errors of the other years and θ̂ would come out low.
# This weight balances the two, for any θ and length of record that were tried.
_OWN_WEIGHT = 0.4
_EDGE = 2.0**-24  # keeps float32 results off 0 and 1
_LARGEST_COUNT = 2**16 - 1
_LAST = np.iinfo(np.int64).max


class Windows(NamedTuple):
    """Slots lie in rings, one ring for each time of day. A window is a stretch of a ring."""

    slot: Indices  # per step, counted in rings that are padded by ``reach`` at both ends
    twin: Indices  # per slot: its copy in the padding at the other end, or a slot that stays empty
    dated_slot: Indices  # per step: the same in rings that are unrolled over the years
    n_dated: int
    reach: int  # slots on each side; a window must fit one vectors.STRETCH
    batch: int  # steps that 16-bit counts can take without overflow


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
    keys = np.empty(rows.shape, np.int64)
    position_bits = int(rows.shape[1]).bit_length()
    _sorted_keys(rows, position_bits, keys)
    found = LocalRanks(np.empty(rows.shape), np.empty(rows.shape), np.empty(rows.shape))
    _sweep(keys, position_bits, windows, streams, seed, found)
    return found


@kernel
def _sorted_keys(rows: Floats, position_bits: int, keys: Ints) -> None:
    """Integers that sort like the values and end in their position, with missing values last."""
    values, unsorted = np.empty(rows.shape[1]), np.empty(rows.shape[1], np.int64)
    for row in range(rows.shape[0]):
        x, n = rows[row], count_valid(rows[row])
        for t in range(x.size):
            size = np.float64(abs(x[t])).view(np.int64) >> position_bits << position_bits
            cut = np.int64(size).view(np.float64)
            unsorted[t] = (size if x[t] > 0 else -size) + t
            values[t] = cut if x[t] > 0 else -cut
        kept = np.uint64(0)
        for t in range(x.size if n < x.size else 0):
            unsorted[kept], values[kept] = unsorted[t], values[t]
            kept += np.uint64(x[t] == x[t])
        sort_keys(values[:n], unsorted[:n], keys[row])
        keys[row, n:] = _LAST


@leaf
def _has_ties(key: Ints, position_bits: int) -> bool:
    later, ties = key[1:], 0
    for i in range(later.size):
        ties += later[i] >> position_bits == key[i] >> position_bits
    return ties > 0


@leaf
def _shuffle_ties(key: Ints, position_bits: int, state: np.uint64) -> None:
    first = 0
    for i in range(1, key.size * _has_ties(key, position_bits)):
        if key[i] >> position_bits != key[i - 1] >> position_bits:
            first = i
        else:
            u, state = draw_uniform(state)
            other = first + int(u * (i + 1 - first))
            key[i], key[other] = key[other], key[i]


@kernel
def _sweep(
    keys: Ints, position_bits: int, windows: Windows, streams: Ints, seed: int, found: LocalRanks
) -> None:
    """Go through the values in rising order, counting each in all the windows that hold it."""
    slots, twin, dated_slots = windows.slot, windows.twin, windows.dated_slot
    order, rank, lower = new_indices(slots.size), new_indices(slots.size), np.empty(slots.size)
    sizes, sized_whole = np.empty(slots.size), False
    for row in range(keys.shape[0]):
        n = slots.size
        while n and keys[row, n - 1] == _LAST:
            n -= 1
        key = keys[row][:n]
        _shuffle_ties(key, position_bits, start_stream(seed, streams[row]))
        for i in range(n):
            order[i] = key[i] & ((1 << position_bits) - 1)
        for step in range(slots.size):
            rank[step] = n
        for i in range(n):
            rank[order[i]] = i
        in_ring, ring_totals = _count_lower(order[:n], slots, twin, twin.size + 1, windows)
        in_year, year_totals = _count_lower(
            order[:n], dated_slots, twin[:0], windows.n_dated, windows
        )
        for i in range(n):
            lower[order[i]] = in_ring[i] - (1 - _OWN_WEIGHT) * in_year[i]
        whole = n == slots.size  # all such rows have the same sizes
        for step in range(0 if whole and sized_whole else slots.size):
            total = ring_totals[slots[step]] + ring_totals[twin[slots[step]]]
            sizes[step] = total - (1 - _OWN_WEIGHT) * (year_totals[dated_slots[step]] - 1.0)
        sized_whole, per_value = whole, 1 / max(n, 1)
        share, overall, size = found.share[row], found.overall[row], found.size[row]
        for step in range(slots.size):
            own = (lower[step] + 0.5) / sizes[step]
            share[step], size[step] = own if rank[step] < n else np.nan, sizes[step]
        for step in range(slots.size):
            overall[step] = (rank[step] + 0.5) * per_value


@helper
def _count_lower(
    order: Indices, slots: Indices, twin: Indices, n_slots: int, windows: Windows
) -> tuple[Indices, Indices]:
    """How many earlier steps lie in the window of each step, and how many in all in each slot's."""
    reach, lower = windows.reach, new_indices(order.size)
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
        for i in range(steps.size if begin else 0):
            slot = slots[steps[i]]
            found[i] += totals[slot] + (totals[twin[slot]] if twin.size else 0)
        for slot in range(totals.size):
            totals[slot] += counts[slot]
    return lower, totals


@kernel
def to_normal_scores(found: LocalRanks, probits: Floats) -> None:
    """Overwrite ``share``, through a table of normal quantiles."""
    for row in range(found.share.shape[0]):
        share, overall = found.share[row], found.overall[row]
        for t in range(share.size):
            if share[t] == share[t]:
                # The last term keeps equal ranks from different windows apart.
                share[t] = interpolate(probits, share[t]) + 1e-5 * overall[t]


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
