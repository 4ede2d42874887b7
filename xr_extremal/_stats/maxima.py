"""Samples of block maxima, for the estimators and fits that need their values.

Slow twin: ``test_block_maxima`` in tests/stats/test_maxima_and_shuffles.py.
"""

from typing import Any, NamedTuple, Self

import numpy as np

from .._arrays import Floats, Ints, Mask
from .._jit.decorators import kernel
from .blocks import (
    Blocks,
    BlockSpec,
    batches,
    block_starts,
    disjoint_maxima,
    find_blocks,
    padded,
    sliding_maxima,
    sum_by_index,
    within,
)
from .layout import Layout
from .random import draw_uniform, start_stream

_GOLDEN_RATIO = (1 + 5**0.5) / 2


class Maxima(NamedTuple):
    values: Floats  # per row, in time order, then NaN
    start: Ints  # where each block begins and ends in the row
    stop: Ints
    n_blocks: Ints
    mean_size: Floats  # valid values per block
    overlap: Ints  # how many blocks one value can lie in
    #: Per row: the share of a disjoint block that each sliding one counts for.
    worth: Floats | None = None
    #: How many blocks in turn have each maximum, if such runs are listed once.
    repeats: Ints | None = None

    @property
    def n_disjoint(self) -> Floats:
        n = self.n_blocks.astype(np.float64)
        return n if self.worth is None else n * self.worth

    def of_rows(self, rows: Ints) -> Self:
        parts: list[Any] = [None if part is None else part[rows] for part in self]
        return type(self)(*parts)

    def without_missing(self) -> Self:
        """Close up the places of disjoint maxima that were set to NaN."""
        used = self.values == self.values
        order = np.argsort(~used, axis=1, kind="stable")
        values = np.take_along_axis(self.values, order, 1)
        start, stop = (np.take_along_axis(part, order, 1) for part in (self.start, self.stop))
        return self._replace(values=values, start=start, stop=stop, n_blocks=used.sum(1))


def ready_made(values: Floats) -> Maxima:
    """A table of (row, maximum) with NaN for none, as blocks of one step."""
    step, each = np.indices(values.shape)[1], np.ones(len(values), np.int64)
    return Maxima(values, step, step + 1, each, np.ones(len(values)), each).without_missing()


def block_maxima(
    rows: Floats, layout: Layout, spec: BlockSpec, used: Floats | None = None
) -> Maxima:
    """``used`` receives the rows with NaN for every value that lies in no usable block."""
    (n_rows, row_size), length = rows.shape, spec.length
    width = max(row_size // (1 if spec.sliding else int(length.min())), 1)
    values, start = np.empty((n_rows, width)), np.empty((n_rows, width), np.int64)
    n_blocks, mean_size = np.empty(n_rows, np.int64), np.empty(n_rows)
    worth = np.empty(n_rows) if spec.sliding else None
    for batch, (b,) in batches(length[None], row_size):
        part = rows[batch]
        blocks = find_blocks(part, layout.edges, b, spec)
        n_blocks[batch], mean_size[batch] = blocks.n_blocks, blocks.mean_size
        position = block_starts(blocks)
        if worth is not None:
            worth[batch] = _worth(blocks)
            maxima = sliding_maxima(part.ravel(), blocks)[position]
        else:
            maxima = disjoint_maxima(part.ravel(), position, b)
        position -= np.repeat(row_size * np.arange(len(part)), n_blocks[batch])
        values[batch] = padded(maxima, n_blocks[batch], width, np.nan)
        start[batch] = padded(position, n_blocks[batch], width, 0)
        if used is not None:
            used[batch] = np.where(blocks.used, part, np.nan)
    overlap = length if spec.sliding else np.ones_like(length)
    return Maxima(values, start, start + length[:, None], n_blocks, mean_size, overlap, worth)


def _worth(blocks: Blocks) -> Floats:
    """Together, sliding blocks count for as many disjoint ones as the same spans would hold."""
    n_rows, row_size = blocks.used.shape
    fitting = (blocks.span_stop - blocks.span_start) // blocks.length
    n_disjoint = sum_by_index(blocks.span_start // row_size, fitting, n_rows)
    return np.maximum(n_disjoint, 1) / np.maximum(blocks.n_blocks, 1)


def distinct_sliding_maxima(rows: Floats, layout: Layout, spec: BlockSpec) -> Maxima:
    """List each run of equal sliding maxima once. There are only about two for each block length.

    ``start`` and ``stop`` are those of the run's first block.
    """
    (n_rows, row_size), length = rows.shape, spec.length
    n_blocks, mean_size, worth = np.empty(n_rows, np.int64), np.empty(n_rows), np.empty(n_rows)
    runs = []
    for batch, (b,) in batches(length[None], row_size):
        part = rows[batch]
        blocks = find_blocks(part, layout.edges, b, spec)
        n_blocks[batch], mean_size[batch] = blocks.n_blocks, blocks.mean_size
        worth[batch] = _worth(blocks)
        value, position, count = _runs_of_maxima(part.ravel(), blocks)
        row, step = np.divmod(position, row_size)
        runs.append((np.arange(n_rows)[batch][row], value, step, count))
    row, value, step, count = (np.concatenate(column) for column in zip(*runs, strict=True))
    order, n_runs = np.argsort(row, kind="stable"), np.bincount(row, minlength=n_rows)
    values, start, repeats = (
        padded(column[order], n_runs, n_runs.max(initial=1), fill)
        for column, fill in ((value, np.nan), (step, 0), (count, 0))
    )
    stop = start + length[:, None]
    return Maxima(values, start, stop, n_blocks, mean_size, length, worth, repeats)


def _runs_of_maxima(values: Floats, blocks: Blocks) -> tuple[Floats, Ints, Ints]:
    """Each run's maximum, the position of its first block, and its number of blocks."""
    maxima, (first, count, _) = sliding_maxima(values, blocks), blocks.sequences
    opens_run = within(first, first + count, values.size)
    opens_run[1:] &= maxima[1:] != maxima[:-1]
    opens_run[first] = True
    position = np.flatnonzero(opens_run)
    end_of_sequence = (first + count)[np.searchsorted(first, position, side="right") - 1]
    following = np.append(position, values.size)[1:]
    return maxima[position], position, np.minimum(following, end_of_sequence) - position


def block_numbers(maxima: Maxima, layout: Layout) -> Ints:
    """Number each row's blocks in time from 0, with one number for those that begin together."""
    if layout.n_series == 1:
        return np.indices(maxima.start.shape)[1]
    step = np.where(maxima.values == maxima.values, maxima.start % layout.n_steps, layout.n_steps)
    order, numbers = np.argsort(step, axis=1), np.empty_like(step)
    ordered = np.take_along_axis(step, order, 1)
    np.put_along_axis(numbers, order, (np.diff(ordered, prepend=ordered[:, :1]) > 0).cumsum(1), 1)
    return numbers


def with_lowest_spread(maxima: Maxima, rows: Mask) -> tuple[Maxima, Mask]:
    """In these rows, spread a pile at the lowest value evenly over the gap up to the next.

    Years without an event make such a pile, on which a likelihood has no bound. Also returns the
    rows that had one: three or more maxima, but under half. Two can tie by chance.
    """
    values, spread = maxima.values.copy(), np.zeros_like(rows)
    for row in np.flatnonzero(rows & (maxima.n_blocks > 0)):
        y = values[row, : maxima.n_blocks[row]]
        pile = np.flatnonzero(y == y.min())
        if 3 <= pile.size < y.size / 2:
            order = np.argsort(np.arange(pile.size) * _GOLDEN_RATIO % 1)  # unrelated to time
            gap = y[y > y.min()].min() - y.min()
            y[pile[order]] += gap * (np.arange(pile.size) + 0.5) / pile.size
            spread[row] = True
    return maxima._replace(values=values), spread


def shuffle_valid(rows: Floats, seed: int) -> None:
    """Shuffle each row's valid values among their positions, in place."""
    _shuffle(rows, seed, np.empty(rows.shape[1], np.int64))


@kernel
def _shuffle(rows: Floats, seed: int, positions: Ints) -> None:
    for row in range(rows.shape[0]):
        x = rows[row]
        state = start_stream(seed, -1)  # a stream that no resample uses
        n = 0
        for t in range(x.size):
            if x[t] == x[t]:
                positions[n] = t
                n += 1
                u, state = draw_uniform(state)
                other = positions[int(u * n)]
                x[t], x[other] = x[other], x[t]
