"""Run a task over the cells of one in-memory array, a cache-sized tile at a time."""

import itertools
import math
import sys
import threading
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .task import Task

_TILE_VALUES = 1 << 21  # read and written; smaller tiles spend more time in Python
_CELLS_PER_READ = 32  # two cache lines of float32; one alone halves the speed of memory
_LARGEST_TILE_VALUES = 1 << 23
_TILE_WORK = 1 << 24  # values times passes: a fraction of a second


def run_tiles(
    task: Task, data: NDArray[Any], *fields: NDArray[Any], threads: int = 1, progress: bool = False
) -> NDArray[Any]:
    """Apply the task along the last axes, which are the pooled ones and time."""
    layout = task.loader.layout
    row_shape = (*layout.pool_shape, layout.n_steps)
    pairs = list(zip(task.loader.readers, fields, strict=True))
    own_shape = data.shape[: -len(row_shape)]
    shape = np.broadcast_shapes(own_shape, *(r.cell_shape(values) for r, values in pairs))
    if shape != own_shape:
        filled = data.astype(np.float64).filled(np.nan) if np.ma.isMaskedArray(data) else data  # type: ignore[attr-defined]
        data = np.broadcast_to(filled, (*shape, *row_shape))
    n_cells, size = math.prod(shape), _tile_size(math.prod(row_shape), task)
    flat = data.reshape(n_cells, *row_shape) if _flattens_freely(data, len(shape)) else None
    out = np.empty((n_cells, task.width), task.dtype)
    stop = threading.Event()

    def run(first: int) -> None:
        part = slice(first, min(first + size, n_cells))
        cells = np.unravel_index(np.arange(part.start, part.stop), shape or (1,))
        tile_fields = [reader.read(values, cells, layout.pool_shape) for reader, values in pairs]
        if flat is not None:
            values = flat[part]
        elif size == 1:  # a view, since a pooled row can be huge
            values = data[np.unravel_index(first, shape)][None]
        else:
            values = data[cells]
        with np.errstate(all="ignore"):  # bad cells give NaN by design, and are flagged
            task.run(values, tile_fields, stop, out[part])

    starts = range(0, n_cells, size)
    if threads == 1 or len(starts) <= 1:
        _exhaust(map(run, starts), len(starts), progress)
    else:
        pool = ThreadPoolExecutor(threads, thread_name_prefix="xr_extremal")
        try:
            _exhaust(pool.map(run, starts), len(starts), progress)
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)
    return out.reshape(*shape, task.width)


def _tile_size(n_steps: int, task: Task) -> int:
    limit = min(_LARGEST_TILE_VALUES, _TILE_WORK // task.passes) // n_steps
    n_values = _LARGEST_TILE_VALUES if task.iterates else _TILE_VALUES
    reads = max(1, min(n_values // (n_steps + task.width), limit, 2048) // _CELLS_PER_READ)
    return max(1, min(reads * _CELLS_PER_READ, limit))


def _flattens_freely(data: NDArray[Any], n_axes: int) -> bool:
    """Whether the first axes merge into one without copying the array."""
    axes = [pair for pair in zip(data.shape[:n_axes], data.strides, strict=False) if pair[0] > 1]
    return all(outer[1] == n * stride for outer, (n, stride) in itertools.pairwise(axes))


def _exhaust(results: Iterable[None], total: int, progress: bool) -> None:
    shown = -1
    for done, _ in enumerate(results, 1):
        percent = 100 * done // total
        if progress and percent > shown:
            shown = percent
            bar = "#" * (percent // 4)
            print(f"\r[{bar:25}] {percent:3}%", end="\n" * (done == total), file=sys.stderr)
            sys.stderr.flush()
