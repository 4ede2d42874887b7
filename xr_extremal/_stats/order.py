"""Sorting and searching in near linear time, whatever the distribution.

Values go into buckets by the bits of their distance from the median. That scale is linear near the
median and logarithmic far from it, so heavy tails spread as well as light ones. A bucket that
fills up all the same is heap-sorted and bisected, which bounds the cost at n log n.
tests/index/test_kernels.py compares it with NumPy's sort.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Indices
from .._jit.decorators import helper, leaf
from .sweeps import accumulate, value_range
from .vectors import WIDTH, bits_not_below, load

_SAMPLE = 15
_SKEWED = 16.0
_CROWDED = 24
_EXCHANGES = 4
_BUCKETS_PER_VALUE = 4  # at most, and at least half that


class Buckets(NamedTuple):
    centre: float
    scale: float
    first_key: int
    shift: int
    size: int


class Distinct(NamedTuple):
    """Distinct values in rising order, with an index for finding a value's place among them."""

    values: Floats  # followed by two infinities, which stop searches
    size: int
    buckets: Buckets
    first: Indices  # the first value in each bucket


@leaf
def _key(value: float, centre: float, scale: float) -> int:
    distance = np.float64(abs(value - centre) + scale).view(np.int64)
    key = (distance - np.float64(scale).view(np.int64)) >> 1
    return key if value >= centre else -key  # type: ignore[return-value]


@helper
def _plan_buckets(values: Floats) -> Buckets:
    sample = np.empty(_SAMPLE)
    for i in range(_SAMPLE):
        sample[i] = values[(2 * i + 1) * values.size // (2 * _SAMPLE)]
    _insertion_sort(sample)
    low, high = value_range(values)
    centre = sample[_SAMPLE // 2]
    scale = sample[-3] - sample[2]
    # Values that span many decades crowd at one end, so there the scale is logarithmic throughout.
    if sample[-3] - low > _SKEWED * (sample[2] - low) > 0:
        centre, scale = low, (sample[2] - low) / (_SKEWED * _SKEWED)
    elif high - sample[2] > _SKEWED * (high - sample[-3]) > 0:
        centre, scale = high, (high - sample[-3]) / (_SKEWED * _SKEWED)
    if scale == 0:
        scale = (high - low) / 16
    scale = min(scale, 1e300)
    first_key, last_key = _key(low, centre, scale), _key(high, centre, scale)
    shift = 0
    while (last_key - first_key) >> shift >= _BUCKETS_PER_VALUE * values.size:
        shift += 1
    return Buckets(centre, scale, first_key, shift, ((last_key - first_key) >> shift) + 1)


@helper
def _bucket_of(values: Floats, buckets: Buckets, bucket: Indices) -> Indices:
    centre, scale, first_key, shift, size = buckets
    for i in range(values.size):
        offset = np.uint64(_key(values[i], centre, scale) - first_key)
        bucket[i] = min(int(np.int64(offset >> np.uint64(shift))), size - 1)
    return bucket


@helper
def group_starts(groups: Indices, n_groups: int) -> Indices:
    """Where each group begins when the items are ordered by group, and where the last ends."""
    starts = np.zeros(n_groups + 1, np.uint32)
    counts = starts[1:]
    for i in range(groups.size):
        counts[groups[i]] += 1
    accumulate(counts)
    return starts


@leaf
def _insertion_sort(values: Floats) -> None:
    for first in range(1, values.size, WIDTH):
        whole = first + WIDTH <= values.size
        if whole and bits_not_below(load(values, first), load(values, first - 1)) == 2**WIDTH - 1:
            continue
        for i in range(first, min(first + WIDTH, values.size)):
            value, j = values[i], i
            while j > 0 and values[j - 1] > value:
                values[j] = values[j - 1]
                j -= 1
            values[j] = value


@leaf
def _order_neighbours(values: Floats) -> None:
    """Sort small buckets on the vector units, which spares the insertion sort its surprises."""
    for turn in range(_EXCHANGES):
        part = values[turn % 2 :]
        for pair in range(part.size // 2):
            a, b = part[2 * pair], part[2 * pair + 1]
            part[2 * pair], part[2 * pair + 1] = b if b < a else a, a if b < a else b


@leaf
def _heap_sort(values: Floats) -> None:
    root, end = values.size // 2, values.size
    while end > 1:
        if root > 0:
            root -= 1
            value = values[root]
        else:
            end -= 1
            value = values[end]
            values[end] = values[0]
        parent = root
        while 2 * parent + 1 < end:
            child = 2 * parent + 1
            if child + 1 < end:
                child += values[child + 1] > values[child]
            if values[child] <= value:
                break
            values[parent] = values[child]
            parent = child
        values[parent] = value


@leaf
def _descents(values: Floats) -> int:
    later = values[1:]
    count = 0
    for i in range(later.size):
        count += later[i] < values[i]
    return count


@helper
def sort_by(values: Floats, items: Floats, ordered: Floats) -> Buckets:
    """Sort items that rise with one or more finite values. NumPy's sort is far slower on Zen 4."""
    buckets = _plan_buckets(values)
    bucket = _bucket_of(values, buckets, np.empty(values.size, np.uint32))
    ends = group_starts(bucket, buckets.size)
    later, crowded = ends[1:], False
    for group in range(later.size):
        crowded |= bool(np.uint32(later[group] - ends[group]) > np.uint32(_CROWDED))
    for i in range(items.size):
        own = bucket[i]
        place = ends[own]
        ordered[place], ends[own] = items[i], place + 1
    if crowded:
        begin = 0
        for group in range(buckets.size):
            end = ends[group]
            if end - begin > _CROWDED and _descents(ordered[begin:end]):
                _heap_sort(ordered[begin:end])
            begin = end
    _order_neighbours(ordered[: items.size])
    _insertion_sort(ordered[: items.size])
    return buckets


@helper
def index_distinct(values: Floats) -> Distinct:
    """Index the distinct values among one or more finite values."""
    distinct = np.empty(values.size + 2)
    buckets = sort_by(values, values, distinct)
    size, previous = 0, -np.inf
    for i in range(values.size):
        value = distinct[i]
        distinct[np.uint32(size)] = value
        size += value != previous
        previous = value
    distinct[size] = distinct[size + 1] = np.inf
    bucket = _bucket_of(distinct[:size], buckets, np.empty(size, np.uint32))
    return Distinct(distinct, size, buckets, group_starts(bucket, buckets.size))


@helper
def find_slots(values: Floats, distinct: Distinct, slots: Indices) -> Indices:
    """Place values that are not below the lowest: 2j + 1 at distinct value j, 2j just below it."""
    _bucket_of(values, distinct.buckets, slots)
    first, known, following = distinct.first, distinct.values, distinct.values[1:]
    for i in range(values.size):
        value = values[i]
        j = first[slots[i]]
        j = np.uint32(j + (known[j] < value) + (following[j] < value))
        if known[j] < value:
            stop = first[slots[i] + 1]
            while j < stop:
                middle = np.uint32((j + stop) >> 1)
                if known[middle] < value:
                    j = np.uint32(middle + 1)
                else:
                    stop = middle
        slots[i] = 2 * j + (known[j] <= value)
    return slots
