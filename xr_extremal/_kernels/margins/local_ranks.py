"""Each value's percentile among the values at about its time of year and of day."""

from typing import NamedTuple

import numpy as np

from ..util.jit import Floats, Indices, Ints, kernel, leaf
from ..util.order import sort_keys
from ..util.random import draw_uniform, start_stream
from .dry_spells import interpolate

# In full, a value's neighbours in time would cap each other's ranks and θ̂ would come out high.
# Left out, they would share the errors of the other years and θ̂ would come out low.
# This weight balances the two, for any θ and length of record that were tried.
_OWN_WEIGHT = 0.4
_EDGE = 2.0**-24  # keeps float32 results off 0 and 1
_LAST, _MISSING = np.iinfo(np.int64).max, np.iinfo(np.uint32).max


class Windows(NamedTuple):
    """Slots lie in rings, one ring for each time of day. A window is a stretch of a ring."""

    slot: Ints  # per step, counted in rings that are padded by ``reach`` at both ends
    twin: Ints  # per slot: its copy in the padding at the other end, or a slot that stays empty
    dated_slot: Ints  # per step: the same in rings that are unrolled over the years
    n_dated: int
    reach: int  # slots on each side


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
    return Windows(slot, np.clip(twin, 0, n_slots), dated, n_dated, reach)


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
        x, n = rows[row], 0
        for t in range(x.size):
            size = np.float64(abs(x[t])).view(np.int64) >> position_bits << position_bits
            cut = np.int64(size).view(np.float64)
            unsorted[np.uint64(n)] = (size if x[t] > 0 else -size) + t
            values[np.uint64(n)] = cut if x[t] > 0 else -cut
            n += x[t] == x[t]
        sort_keys(values[:n], unsorted[:n], keys[row])
        keys[row, n:] = _LAST


@leaf
def _shuffle_ties(key: Ints, position_bits: int, state: np.uint64) -> None:
    first = 0
    for i in range(1, key.size):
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
    slots, twin, dated_slots, n_dated, reach = windows
    # Padded with zeros to a length that the processor's vector units take without a remainder.
    window = np.zeros((2 * reach + 32) // 32 * 32 if reach else 1, np.uint32)
    for j in range(2 * reach + 1):
        window[j] = 1
    # Steps are visited in random order, so all that belongs to one shares a cache line: its slot,
    # its dated slot and then the lower values in its window, its rank, and the lower of its year.
    steps = np.empty((slots.size, 4), np.uint32)
    for row in range(keys.shape[0]):
        for step in range(slots.size):
            steps[step, 0], steps[step, 1] = slots[step], dated_slots[step]
            steps[step, 2] = _MISSING
        n = keys.shape[1]
        while n and keys[row, n - 1] == _LAST:
            n -= 1
        key, share, overall = keys[row][:n], found.share[row], found.overall[row]
        _shuffle_ties(key, position_bits, start_stream(seed, streams[row]))
        counts, own = (
            np.zeros(twin.size + 2 + window.size, np.uint32),
            np.zeros(n_dated + window.size, np.uint32),
        )
        per_value = 1 / max(n, 1)
        for i in range(n):
            t = np.uint64(key[i] & ((1 << position_bits) - 1))
            slot, dated = np.uint64(steps[t, 0]), np.uint64(steps[t, 1])
            steps[t, 1], steps[t, 2] = counts[slot] + counts[np.uint64(twin[slot])], i
            steps[t, 3] = own[dated]
            _count_in(counts, slot - np.uint64(reach), window)
            _count_in(own, dated - np.uint64(reach), window)
        size = found.size[row]
        for step in range(share.size):
            slot = np.uint64(slots[step])
            total = counts[slot] + counts[np.uint64(twin[slot])]
            size[step] = total - (1 - _OWN_WEIGHT) * (own[np.uint64(dated_slots[step])] - 1.0)
            lower = steps[step, 1] - (1 - _OWN_WEIGHT) * steps[step, 3]
            share[step] = np.nan if steps[step, 2] == _MISSING else (lower + 0.5) / size[step]
            overall[step] = (steps[step, 2] + 0.5) * per_value


@leaf
def _count_in(counts: Indices, first: np.uint64, window: Indices) -> None:
    for j in range(np.uint64(window.size)):
        counts[first + j] += window[j]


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
