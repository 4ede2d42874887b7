"""Which blocks of a series can be used, and their maxima. Gaps in blocks are handled here.

The maxima are the Y of Northrop (2015, section 2). The slow twin is ``Blocks`` in
tests/index/slow.py.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats, Indices, Ints
from .._jit.decorators import helper
from .sweeps import list_changes, value_range
from .vectors import WIDTH, larger, load, store

MIN_BLOCKS = 3
DOUBTFUL_BLOCKS = 10

START, STOP = 0, 1  # the columns of Blocks.spans
_FIRST, _COUNT, _SIZE = 0, 1, 2  # and of Blocks.stretches


class BlockSpec(NamedTuple):
    length: Ints  # per row
    sliding: bool
    max_missing: float  # as a share of the length


def blocks_like(sliding: bool, max_missing: float) -> BlockSpec:
    """A BlockSpec whose lengths are still to come."""
    return BlockSpec(np.zeros(0, np.int64), sliding, max_missing)


class Blocks(NamedTuple):
    """The usable blocks of one series, as stretches of neighbours with equally many values."""

    values: Floats  # the series, with -inf where a value is missing or lies in no usable block
    length: int
    sliding: bool
    stretches: Ints  # rows of (start of the first block, number of blocks, valid values in each)
    spans: Ints  # rows of (start, stop): the unbroken parts of the record that blocks cover
    n_blocks: int
    n_values: int
    mean_size: float


class Plateaus(NamedTuple):
    """Neighbouring blocks that have the same maximum. A disjoint block is a plateau of one."""

    start: Indices
    n_blocks: Indices
    size: Indices
    maximum: NDArray[Any]


@helper
def missing_allowed(length: int, max_missing: float) -> int:
    return min(int(max_missing * length + 1e-9), length - 1)


@helper
def _find_stretches(
    x: Floats, edges: Ints, length: int, stride: int, allowed: int, complete: bool
) -> Ints:
    stretches = np.empty((edges.size if complete else x.size // stride + 1, 3), np.int64)
    n = 0
    for segment in range(edges.size - 1):
        start = stop = edges[segment]
        end, size, previous_size = edges[segment + 1], 0, 0
        while start + length <= end:
            step, count = stride, 1
            if complete:  # one stretch takes the whole segment
                size, count, step, stop = length, (end - start - length) // stride + 1, end, end
            while stop < start + length:
                size += x[np.uint64(stop)] == x[np.uint64(stop)]
                stop += 1
            if size < length - allowed:
                step = 1
            elif size == previous_size:
                stretches[n - 1, _COUNT] += 1
            else:
                stretches[n, _FIRST], stretches[n, _COUNT], stretches[n, _SIZE] = start, count, size
                n += 1
            previous_size = size
            size = size - (x[np.uint64(start)] == x[np.uint64(start)]) if step == 1 else 0
            start += step
    return stretches[:n]


@helper
def find_blocks(
    x: Floats, n_valid: int, edges: Ints, length: int, sliding: bool, max_missing: float
) -> Blocks:
    """Find the blocks that span no jump and lack few enough values.

    Each disjoint block starts at the first position after the one before at which it is usable.
    """
    stride = 1 if sliding else length
    allowed = missing_allowed(length, max_missing)
    stretches = _find_stretches(x, edges, length, stride, allowed, n_valid == x.size)

    spans = np.empty((stretches.shape[0], 2), np.int64)
    n_spans = n_blocks = total_size = segment = 0
    for i in range(stretches.shape[0]):
        start, count = stretches[i, _FIRST], stretches[i, _COUNT]
        while edges[segment] < start:
            segment += 1
        if n_spans == 0 or start > spans[n_spans - 1, STOP] or start == edges[segment]:
            spans[n_spans, START] = start
            n_spans += 1
        spans[n_spans - 1, STOP] = start + (count - 1) * stride + length
        n_blocks += count
        total_size += count * stretches[i, _SIZE]

    values, n_values, n_covered = x, x.size, 0
    for i in range(n_spans):
        n_covered += spans[i, STOP] - spans[i, START]
    if min(n_valid, n_covered) < x.size:
        values, n_values = np.full(x.size, -np.inf), 0
        for i in range(n_spans):
            source, target = x[spans[i, START] : spans[i, STOP]], values[spans[i, START] :]
            for t in range(source.size):
                valid = source[t] == source[t]
                target[t] = source[t] if valid else -np.inf
                n_values += valid
    spans, mean_size = spans[:n_spans], total_size / max(n_blocks, 1)
    return Blocks(values, length, sliding, stretches, spans, n_blocks, n_values, mean_size)


@helper
def index_columns(n: int) -> tuple[Indices, Indices, Indices]:
    return np.empty(n, np.uint32), np.empty(n, np.uint32), np.empty(n, np.uint32)


@helper
def widen(maxima: NDArray[Any], window: int, length: int) -> None:
    """Turn the maxima of the ``window`` values at each position on into those of ``length``.

    Each pass takes the largest of five. The array must end in WIDTH spare entries.
    """
    while window < length:
        reach = min(4 * window, length - window)
        for t in range(0, maxima.size - WIDTH - reach, WIDTH):
            largest = load(maxima, t)
            for quarter in range(1, 5):
                largest = larger(load(maxima, t + quarter * reach // 4), largest)
            store(maxima, t, largest)
        window += reach


@helper
def sliding_plateaus(maxima: NDArray[Any], blocks: Blocks) -> Plateaus:
    """From the maximum of the block at each position."""
    stretches, n = blocks.stretches, 0
    start, count, size = index_columns(blocks.n_blocks + 1)
    for i in range(stretches.shape[0]):
        first, stop = stretches[i, _FIRST], stretches[i, _FIRST] + stretches[i, _COUNT]
        begin, valid = n, stretches[i, _SIZE]
        n += list_changes(maxima, first, stop, start[n:])
        start[n] = stop
        for plateau in range(np.uint64(begin), np.uint64(n)):
            count[plateau], size[plateau] = start[plateau + np.uint64(1)] - start[plateau], valid
    maximum = np.empty(n, maxima.dtype)
    for i in range(n):
        maximum[i] = maxima[start[i]]
    return Plateaus(start[:n], count[:n], size[:n], maximum)


@helper
def find_plateaus(blocks: Blocks) -> Plateaus:
    values, length, stretches, n = blocks.values, blocks.length, blocks.stretches, blocks.n_blocks
    if blocks.sliding:
        maxima = np.empty(values.size + WIDTH)
        for t in range(values.size):
            maxima[t] = values[t]
        widen(maxima, 1, length)
        return sliding_plateaus(maxima, blocks)
    (start, count, size), maximum, n = index_columns(n), np.empty(n), 0
    for i in range(stretches.shape[0]):
        first = stretches[i, _FIRST]
        for block in range(first, first + stretches[i, _COUNT] * length, length):
            start[n], count[n], size[n] = block, 1, stretches[i, _SIZE]
            maximum[n] = value_range(values[block : block + length])[1]
            n += 1
    return Plateaus(start, count, size, maximum)


@helper
def are_piled(lowest: Any, commonest: Any, n_blocks: Any, overlap: Any) -> Any:
    """Whether too many blocks share the lowest maximum, or the commonest, in one row or in each.

    A pile at the bottom (dry blocks) does harm sooner than one from rounding. ``overlap`` is the
    number of blocks that a single value can be the maximum of.
    """
    dry = (lowest >= 3 * overlap) & (lowest >= 0.1 * n_blocks)
    return dry | (commonest >= 4 * overlap) & (commonest >= 0.25 * n_blocks)
