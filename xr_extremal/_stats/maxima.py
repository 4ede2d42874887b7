"""Samples of block maxima, for the estimators and fits that need their values.

Slow twin: ``test_block_maxima`` in tests/stats/test_small_kernels.py.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Ints, Mask
from .._jit.decorators import kernel
from .blocks import BlockSpec, find_blocks, find_plateaus
from .layout import Layout, count_valid
from .random import draw_uniform, start_stream

_GOLDEN_RATIO = (1 + 5**0.5) / 2


class Maxima(NamedTuple):
    values: Floats  # per row, in time order, then NaN
    start: Ints  # where each block begins and ends in the row
    stop: Ints
    n_blocks: Ints
    mean_size: Floats  # valid values per block
    overlap: Ints  # how many blocks one value can lie in


def block_maxima(
    rows: Floats, layout: Layout, spec: BlockSpec, used: Floats | None = None
) -> Maxima:
    """``used`` receives the rows with NaN for every value that lies in no usable block."""
    length, sliding, _ = spec
    width = max(rows.shape[1] // (1 if sliding else int(length.min())), 1)
    values, start = np.full((len(rows), width), np.nan), np.zeros((len(rows), width), np.int64)
    used = np.empty((len(rows), 0)) if used is None else used
    mean_size = _collect_maxima(rows, layout.edges, spec, values, start, used)
    n_blocks, overlap = (values == values).sum(1), length if sliding else np.ones_like(length)
    return Maxima(values, start, start + length[:, None], n_blocks, mean_size, overlap)


@kernel
def _collect_maxima(
    rows: Floats, edges: Ints, spec: BlockSpec, maxima: Floats, start: Ints, used: Floats
) -> Floats:
    (length, sliding, max_missing), mean_size = spec, np.empty(len(rows))
    for row in range(rows.shape[0]):
        x, n = rows[row], 0
        blocks = find_blocks(x, count_valid(x), edges, length[row], sliding, max_missing)
        (first, count, _, maximum), mean_size[row] = find_plateaus(blocks), blocks.mean_size
        for plateau in range(first.size):
            for i in range(count[plateau]):
                maxima[row, n], start[row, n] = maximum[plateau], first[plateau] + i
                n += 1
        if used.size:
            for t in range(x.size):
                used[row, t] = blocks.values[t] if blocks.values[t] > -np.inf else np.nan
    return mean_size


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
    rows that had one: three or more maxima, but under half.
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


@kernel
def shuffle_valid(rows: Floats, seed: int) -> None:
    """Shuffle each row's valid values among their positions, in place."""
    positions = np.empty(rows.shape[1], np.int64)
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
