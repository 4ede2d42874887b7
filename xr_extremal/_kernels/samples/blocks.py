"""Which blocks of a series can be used, and their maxima. Gaps in blocks are handled here."""

from typing import NamedTuple

import numpy as np

from ..util.jit import Floats, Indices, Ints, helper, new_indices
from .layout import count_valid

MIN_BLOCKS = 3
DOUBTFUL_BLOCKS = 10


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
    maximum: Floats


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
        end = edges[segment + 1]
        size = previous_size = 0
        while start + length <= end:
            step, count = stride, 1
            if complete:
                size, count = length, (end - start - length) // stride + 1
                step = end
            else:
                while stop < start + length:
                    size += x[np.uint64(stop)] == x[np.uint64(stop)]
                    stop += 1
            if size < length - allowed:
                step = 1
            elif size == previous_size:
                stretches[n - 1, 1] += 1
            else:
                stretches[n, 0], stretches[n, 1], stretches[n, 2] = start, count, size
                n += 1
            previous_size = size
            if step == 1:
                size -= x[np.uint64(start)] == x[np.uint64(start)]
            else:
                size = 0
            start += step
    return stretches[:n]


@helper
def find_blocks(x: Floats, edges: Ints, length: int, sliding: bool, max_missing: float) -> Blocks:
    """Find the blocks that span no jump and lack few enough values.

    Each disjoint block starts at the first position after the one before at which it is usable.
    """
    stride = 1 if sliding else length
    n_valid = count_valid(x)
    allowed = missing_allowed(length, max_missing)
    stretches = _find_stretches(x, edges, length, stride, allowed, n_valid == x.size)

    spans = np.empty((stretches.shape[0], 2), np.int64)
    n_spans = n_blocks = total_size = segment = 0
    for i in range(stretches.shape[0]):
        start, count = stretches[i, 0], stretches[i, 1]
        while edges[segment] < start:
            segment += 1
        if n_spans == 0 or start > spans[n_spans - 1, 1] or start == edges[segment]:
            spans[n_spans, 0] = start
            n_spans += 1
        spans[n_spans - 1, 1] = start + (count - 1) * stride + length
        n_blocks += count
        total_size += count * stretches[i, 2]

    values = x
    n_values = x.size
    if n_valid < x.size or n_spans != 1 or spans[0, 1] - spans[0, 0] < x.size:
        values = np.full(x.size, -np.inf)
        n_values = 0
        for i in range(n_spans):
            source, target = x[spans[i, 0] : spans[i, 1]], values[spans[i, 0] :]
            for t in range(source.size):
                valid = source[t] == source[t]
                target[t] = source[t] if valid else -np.inf
                n_values += valid
    mean_size = total_size / max(n_blocks, 1)
    return Blocks(
        values, length, sliding, stretches, spans[:n_spans], n_blocks, n_values, mean_size
    )


@helper
def _larger(a: float, b: float) -> float:
    return a if a > b else b  # unlike max(), one instruction


@helper
def largest(values: Floats) -> float:
    top = -np.inf
    for t in range(values.size):
        top = _larger(values[t], top)
    return top


@helper
def _sliding_maxima(values: Floats, length: int) -> Floats:
    """The maximum of the block that starts at each position, at a cost that ignores the length.

    Cut the series into pieces of that length. A block is then the end of one piece and the
    beginning of the next (van Herk 1992; Gil and Werman 1993).
    """
    maxima = np.empty(values.size)
    one = np.uint64(1)
    for first in range(0, values.size - length + 1, length):
        t = following = np.uint64(first + length)
        top = -np.inf
        for _ in range(length):
            t -= one
            top = _larger(values[t], top)
            maxima[t] = top
        top = -np.inf
        for _ in range(min(length - 1, values.size - first - length)):
            t += one
            top = _larger(values[following], top)
            maxima[t] = _larger(maxima[t], top)
            following += one
    return maxima


@helper
def find_plateaus(blocks: Blocks) -> Plateaus:
    length, stretches = blocks.length, blocks.stretches
    start = new_indices(blocks.n_blocks + 1)
    count = new_indices(blocks.n_blocks)
    size = new_indices(blocks.n_blocks)
    maximum = np.empty(blocks.n_blocks + 1)
    sliding = _sliding_maxima(blocks.values, length) if blocks.sliding else maximum
    n = 0
    for i in range(stretches.shape[0]):
        first, n_blocks = stretches[i, 0], stretches[i, 1]
        begin = n
        if blocks.sliding:
            previous = -np.inf
            for t in range(np.uint64(first), np.uint64(first + n_blocks)):
                # Write always and advance on a change, since a branch here cannot be predicted.
                start[np.uint64(n)] = t
                n += (sliding[t] < previous) | (sliding[t] > previous)
                previous = sliding[t]
            start[n] = first + n_blocks
            for plateau in range(np.uint32(begin), np.uint32(n)):
                count[plateau] = start[np.uint32(plateau + 1)] - start[plateau]
                maximum[plateau] = sliding[start[plateau]]
        else:
            for block in range(first, first + n_blocks * length, length):
                start[n], count[n] = block, 1
                maximum[n] = largest(blocks.values[block : block + length])
                n += 1
        for plateau in range(np.uint32(begin), np.uint32(n)):
            size[plateau] = stretches[i, 2]
    return Plateaus(start[:n], count[:n], size[:n], maximum[:n])


@helper
def are_piled(lowest: float, commonest: float, n_blocks: int, overlap: int) -> bool:
    """Whether too many blocks share the lowest maximum, or the commonest one.

    A pile at the bottom (dry blocks) does harm sooner than one from rounding. ``overlap`` is the
    number of blocks that a single value can be the maximum of.
    """
    dry = lowest >= max(3.0 * overlap, 0.1 * n_blocks)
    return dry | (commonest >= max(4.0 * overlap, 0.25 * n_blocks))
