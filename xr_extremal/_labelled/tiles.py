"""Run a task over the cells of one in-memory array, a cache-sized tile at a time."""

import itertools
import math
import sys
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._kernels.jit import Floats, Ints
from .._kernels.load import load_rows

_TILE_VALUES = 1 << 19
_CELLS_PER_READ = 32  # two cache lines of float32; one alone halves the speed of memory
_LARGEST_TILE_VALUES = 1 << 23
_TILE_WORK = 1 << 24  # values times passes: a fraction of a second


class Tile(NamedTuple):
    rows: Floats  # in time order, with the tail of interest on top and NaN for missing values
    status: Ints  # the flags that follow from the values alone
    maps: dict[str, Floats]  # arguments that differ from cell to cell
    stop: threading.Event

    def check_running(self) -> None:
        """Let long work on a tile end early after Ctrl-C."""
        if self.stop.is_set():
            raise CancelledError


@dataclass(frozen=True)
class Task:
    """All that a worker needs besides the data."""

    compute: Callable[[Tile], Floats]  # gives ``width`` numbers per row
    width: int
    dtype: type[np.floating[Any]]
    passes: int  # about how often it goes through each value
    order: Ints | None
    sign: float
    fill: tuple[float, float]
    map_names: tuple[str, ...]


def run_tiles(
    task: Task, data: NDArray[Any], *maps: NDArray[Any], threads: int = 1, progress: bool = False
) -> NDArray[Any]:
    """Apply the task along the last axis."""
    shape = np.broadcast_shapes(data.shape[:-1], *(np.shape(values) for values in maps))
    if shape != data.shape[:-1]:
        data = np.broadcast_to(np.ma.filled(data, np.nan), (*shape, data.shape[-1]))
    flat_maps = [np.broadcast_to(values, shape).astype(np.float64).ravel() for values in maps]
    n_cells, size = math.prod(shape), _tile_size(data.shape[-1], task.passes)
    cells = data.reshape(n_cells, data.shape[-1]) if _flattens_freely(data) else None
    out = np.empty((n_cells, task.width), task.dtype)
    stop = threading.Event()

    def run(first: int) -> None:
        part = slice(first, min(first + size, n_cells))
        if cells is None:
            values = data[np.unravel_index(np.arange(part.start, part.stop), shape)]
        else:
            values = cells[part]
        rows, status = load_rows(values, task.order, task.sign, task.fill)
        tile_maps = {name: m[part] for name, m in zip(task.map_names, flat_maps, strict=True)}
        with np.errstate(all="ignore"):  # bad cells give NaN by design, and are flagged
            out[part] = task.compute(Tile(rows, status, tile_maps, stop))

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


def _tile_size(n_steps: int, passes: int) -> int:
    reads = max(1, min(_TILE_VALUES // n_steps, 2048) // _CELLS_PER_READ)
    limit = min(_LARGEST_TILE_VALUES, _TILE_WORK // passes) // n_steps
    return max(1, min(reads * _CELLS_PER_READ, limit))


def _flattens_freely(data: NDArray[Any]) -> bool:
    """Whether the cell axes merge into one without copying the array."""
    axes = [pair for pair in zip(data.shape[:-1], data.strides, strict=False) if pair[0] > 1]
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
