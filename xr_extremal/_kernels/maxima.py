"""Samples of block maxima, for the estimators and fits that need their values."""

from typing import NamedTuple

import numpy as np

from .blocks import find_blocks, find_runs
from .jit import Floats, Ints, kernel
from .random import draw_uniform, start_stream
from .record import Layout


class Maxima(NamedTuple):
    values: Floats  # per row, rising, then NaN
    n_blocks: Ints
    mean_size: Floats  # valid values per block
    overlap: Ints  # how many blocks one value can lie in


def block_maxima(
    rows: Floats, layout: Layout, *, block: Ints, sliding: bool, max_missing: float
) -> Maxima:
    width = rows.shape[1] // (1 if sliding else int(block.min()))
    values = np.full((len(rows), width), np.nan)
    mean_size = np.empty(len(rows))
    _collect_maxima(rows, layout.edges, block, sliding, max_missing, values, mean_size)
    return gather_maxima(values, mean_size, block if sliding else np.ones_like(block))


def gather_maxima(values: Floats, mean_size: Floats, overlap: Ints) -> Maxima:
    return Maxima(np.sort(values, axis=1), (values == values).sum(1), mean_size, overlap)


@kernel
def _collect_maxima(
    rows: Floats,
    edges: Ints,
    block: Ints,
    sliding: bool,
    max_missing: float,
    maxima: Floats,
    mean_size: Floats,
) -> None:
    for row in range(rows.shape[0]):
        blocks = find_blocks(rows[row], edges, block[row], sliding, max_missing)
        runs = find_runs(blocks)
        mean_size[row] = blocks.mean_size
        n = 0
        for run in range(runs.start.size):
            for _ in range(runs.n_blocks[run]):
                maxima[row, n] = runs.maximum[run]
                n += 1


def used_values(
    rows: Floats, layout: Layout, *, block: Ints, sliding: bool, max_missing: float
) -> Floats:
    """The rows with NaN for every value that lies in no usable block."""
    used = np.empty_like(rows)
    _mask_unused(rows, layout.edges, block, sliding, max_missing, used)
    return used


@kernel
def _mask_unused(
    rows: Floats, edges: Ints, block: Ints, sliding: bool, max_missing: float, used: Floats
) -> None:
    for row in range(rows.shape[0]):
        values = find_blocks(rows[row], edges, block[row], sliding, max_missing).values
        for t in range(values.size):
            used[row, t] = values[t] if values[t] > -np.inf else np.nan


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
