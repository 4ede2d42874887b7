"""Which blocks of a series can be used, and their maxima. Gaps in blocks are handled here.

The maxima are the Y of Northrop (2015, section 2). A few rows are handled at once, and a *position*
counts along those rows laid end to end. The slow twin is ``Blocks`` in tests/index/slow.py.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats, Ints, Mask
from .._jit.decorators import kernel

MIN_BLOCKS = 3  # the variance of an estimate from n exponential scores is finite only for n > 2
DOUBTFUL_BLOCKS = 10  # a convention: even independent scores then give an error of 40%
_BATCH_VALUES = 1 << 19  # enough to outweigh Python's overhead, and few enough to stay in the cache


class BlockSpec(NamedTuple):
    length: Ints  # per row
    sliding: bool
    max_missing: float  # as a share of the length


def blocks_like(sliding: bool, max_missing: float) -> BlockSpec:
    """A BlockSpec whose lengths are still to come."""
    return BlockSpec(np.zeros(0, np.int64), sliding, max_missing)


class BlockSequences(NamedTuple):
    """Usable blocks that follow each other, and hold equally many valid values."""

    start: NDArray[Any]  # the position of the first block
    n_blocks: NDArray[Any]
    size: NDArray[Any]  # the valid values in each


class Blocks(NamedTuple):
    """The usable blocks of one length in a few rows."""

    length: int
    sliding: bool
    sequences: BlockSequences
    #: The positions at which each unbroken part that blocks cover starts and stops.
    span_start: Ints
    span_stop: Ints
    used: Mask  # by (row, step): the valid values that lie in a usable block
    n_blocks: Floats  # per row, as are the next two
    n_values: Floats
    mean_size: Floats


def batches(lengths: Ints, row_size: int) -> Iterator[tuple[slice | Ints, list[int]]]:
    """Split rows into batches that share their block lengths, which are given by (block, row)."""
    step = max(_BATCH_VALUES // row_size, 1)
    if (lengths == lengths[:, :1]).all():  # slices spare a copy of the rows
        for first in range(0, lengths.shape[1], step):
            yield slice(first, first + step), lengths[:, 0].tolist()
        return
    for shared in np.unique(lengths.T, axis=0):
        alike = np.flatnonzero((shared == lengths.T).all(1))
        for first in range(0, alike.size, step):
            yield alike[first : first + step], shared.tolist()


def missing_allowed(length: int, max_missing: float) -> int:
    return min(int(max_missing * length + 1e-9), length - 1)  # 0.29 * 100 rounds to under 29


def find_blocks(rows: Floats, edges: Ints, length: int, spec: BlockSpec) -> Blocks:
    """Find the blocks that span no jump and lack few enough values.

    Each disjoint block starts at the first position after the one before at which it is usable.
    """
    (n_rows, row_size), stride = rows.shape, 1 if spec.sliding else length
    used = rows == rows  # false only for NaN, and one pass fewer than ~np.isnan
    fewest = length - missing_allowed(length, spec.max_missing)
    sequences = _find_sequences(used, edges, length, stride, fewest)
    start, count, size = sequences
    n_blocks = sum_by_index(start // row_size, count, n_rows)
    mean_size = sum_by_index(start // row_size, count * size, n_rows) / np.maximum(n_blocks, 1)

    stop, step = start + (count - 1) * stride + length, start % row_size
    opens_span = edges[np.searchsorted(edges, step)] == step
    opens_span[:1] = True
    opens_span[1:] |= (start[1:] > stop[:-1]) | (np.diff(start // row_size) > 0)
    span_start, span_stop = start[opens_span], stop[np.roll(opens_span, -1)]
    n_values = sum_by_index(span_start // row_size, span_stop - span_start, n_rows)
    if n_values.sum() < rows.size:
        used &= within(span_start, span_stop, rows.size).reshape(rows.shape)
    if (size < length).any():
        n_values = used.sum(1, dtype=np.uint32).astype(np.float64)
    return Blocks(
        length, spec.sliding, sequences, span_start, span_stop, used, n_blocks, n_values, mean_size
    )


def _find_sequences(
    valid: Mask, edges: Ints, length: int, stride: int, fewest: int
) -> BlockSequences:
    # A sequence starts with a segment, or where a missing value enters or leaves the block.
    n_missing = valid.size - int(np.count_nonzero(valid))
    most = min(len(valid) * (edges.size - 1) + 2 * n_missing, valid.size // stride)
    found = BlockSequences(*np.empty((3, most), np.uint32))
    n = _list_sequences(valid, edges, length, stride, fewest, found)
    return BlockSequences(*(column[:n].astype(np.int64) for column in found))


@kernel
def _list_sequences(
    valid: Mask, edges: Ints, length: int, stride: int, fewest: int, found: BlockSequences
) -> int:
    n = 0
    for row in range(valid.shape[0]):
        for segment in range(edges.size - 1):
            is_valid = valid[row, edges[segment] : edges[segment + 1]]
            origin, n_valid = row * valid.shape[1] + edges[segment], 0
            for t in range(is_valid.size):
                n_valid += is_valid[t]
            if n_valid < fewest:
                continue
            if n_valid == is_valid.size >= length:
                found.start[n], found.size[n] = origin, length
                found.n_blocks[n] = (n_valid - length) // stride + 1
                n += 1
                continue
            start = stop = size = previous_size = count = 0
            while start + length <= is_valid.size:
                while stop < start + length:
                    size += is_valid[np.uint64(stop)]
                    stop += 1
                if size >= fewest:
                    if size != previous_size:
                        found.start[n], found.size[n] = origin + start, size
                        n, count = n + 1, 0
                    count += 1
                    found.n_blocks[np.uint64(n - 1)] = count
                previous_size = size
                if size >= fewest and stride == length:  # the next block shares no value
                    start, size = stop, 0
                else:
                    start, size = start + 1, size - is_valid[np.uint64(start)]
    return n


def sum_by_index(index: NDArray[Any], values: NDArray[Any], size: int) -> Floats:
    """``np.bincount``, which by itself gives integers if there are no values."""
    return np.asarray(np.bincount(index, values, size), np.float64)


def within(start: Ints, stop: Ints, n_positions: int) -> Mask:
    """Mark the positions in some ranges, which come in order and do not overlap."""
    widths = np.diff(np.column_stack([start, stop]).ravel(), prepend=0, append=n_positions)
    return np.repeat(np.arange(widths.size) % 2 == 1, widths)


def block_starts(blocks: Blocks) -> Ints:
    """The position of every block."""
    (start, count, _), stride = blocks.sequences, 1 if blocks.sliding else blocks.length
    earlier = count.cumsum() - count
    return np.repeat(start - stride * earlier, count) + stride * np.arange(count.sum())


def disjoint_maxima(values: Floats, start: Ints, length: int) -> Floats:
    ends = np.column_stack([start, start + length]).ravel()
    return np.fmax.reduceat(values, ends[ends < values.size])[::2].copy()


def sliding_maxima(values: Floats, blocks: Blocks) -> Floats:
    """The maximum of the block at each position. Where no block starts, it is undefined."""
    maxima = np.empty(values.size)
    _slide_maximum(values, blocks.span_start, blocks.span_stop, blocks.length, maxima)
    return maxima


@kernel
def _slide_maximum(values: Floats, start: Ints, stop: Ints, length: int, maxima: Floats) -> None:
    """Van Herk's method: each block is the end of one disjoint block and the start of the next."""
    for span in range(start.size):
        for cut in range(start[span] + length, stop[span] + 1, length):
            largest = -np.inf
            for back in range(length):
                t = np.uint64(cut - 1 - back)
                largest = values[t] if values[t] > largest else largest
                maxima[t] = largest
            largest = -np.inf
            for ahead in range(min(length - 1, stop[span] - cut)):
                t, block = np.uint64(cut + ahead), np.uint64(cut + ahead + 1 - length)
                largest = values[t] if values[t] > largest else largest
                maxima[block] = largest if largest > maxima[block] else maxima[block]


def padded(values: NDArray[Any], counts: Ints, width: int, fill: float) -> NDArray[Any]:
    """Deal out the values to the rows of a table, so many to each, and fill up the rest."""
    table = np.full((counts.size, width), fill, values.dtype)
    table[np.arange(width) < counts[:, None]] = values
    return table


def are_piled(lowest: Any, commonest: Any, n_blocks: Any, overlap: Any) -> Any:
    """Whether too many blocks share the lowest maximum, or the commonest, in one row or in each.

    A pile at the bottom (dry blocks) does harm sooner than one from rounding. ``overlap`` is the
    number of blocks that a single value can be the maximum of. The cut-offs are conventions.
    """
    dry = (lowest >= 3 * overlap) & (lowest >= 0.1 * n_blocks)
    return dry | (commonest >= 4 * overlap) & (commonest >= 0.25 * n_blocks)
