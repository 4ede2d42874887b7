"""Copy a few cells out of an array of any layout into clean, contiguous float64 rows.

Files hold time first, and kernels need it last, so most of this is a fast transposition. The slow
twin is ``slow_rows`` in tests/engine/test_load.py.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats, Ints
from .._flags import Flag
from .._jit.decorators import kernel, leaf
from .._stats.vectors import WIDTH, Vector, interleave, load, prefetch, store

_STEPS_PER_PASS = 32
_CACHE_LINE = 64  # bytes


def load_rows(
    cells: NDArray[Any], order: Ints | None, sign: float, fill: tuple[float, float]
) -> tuple[Floats, Ints]:
    """Turn (cell, ..., time) values into rows with NaN for all that is missing, and flag each row.

    ``order`` sorts the time axis. Values within the closed range ``fill`` are invalid.
    """
    rows: Floats = np.empty(cells.shape)
    _copy(np.ma.getdata(cells), rows)
    if np.ma.is_masked(cells):
        rows[np.ma.getmask(cells)] = np.nan
    if order is not None and rows.ndim == 2:
        rows = rows.take(order, axis=-1)
    elif order is not None:  # a pool may be too large to copy at once
        for part in rows.swapaxes(0, 1):
            part[...] = part.take(order, axis=-1)
    rows, flags = rows.reshape(len(rows), -1), np.empty(len(rows), np.int64)
    _clean(rows, sign, fill, flags)
    return rows, flags


def _copy(cells: NDArray[Any], rows: Floats) -> None:
    """``rows[...] = cells``, but faster where neighbours in memory are cells and not steps."""
    stride, misaligned = divmod(cells.strides[-1], cells.itemsize)
    regular = stride > 0 and not misaligned and cells.flags.aligned
    time_first = cells.ndim == 2 and cells.strides[0] == cells.itemsize
    if regular and time_first and min(cells.shape) >= WIDTH and cells.dtype in _COPY:
        # Flat memory with a stride gives one compiled signature for every slice of an array.
        n_cells, n_steps = cells.shape
        extent = (n_steps - 1) * stride + n_cells
        flat = np.lib.stride_tricks.as_strided(cells, (extent,), (cells.itemsize,), writeable=False)
        _COPY[cells.dtype](flat, stride, rows.ravel(), n_steps)
    else:
        rows[...] = cells


def _copy_time_first(flat: NDArray[Any], stride: int, rows: Floats, n_steps: int) -> None:
    """Copy squares of WIDTH cells by WIDTH steps. Those at the edges overlap their neighbours."""
    n_cells, per_line = rows.size // n_steps, _CACHE_LINE // flat.itemsize
    for first in range(0, n_steps, _STEPS_PER_PASS):
        # Steps lie too far apart for the processor to foresee that they will be read.
        for t in range(first + _STEPS_PER_PASS, first + 2 * _STEPS_PER_PASS):
            for cell in range(0, n_cells + per_line - 1, per_line):
                prefetch(flat, t * stride + min(cell, n_cells - 1))
        for cell in range(0, n_cells, WIDTH):
            for t in range(first, min(first + _STEPS_PER_PASS, n_steps), WIDTH):
                left, top = min(cell, n_cells - WIDTH), min(t, n_steps - WIDTH)
                _copy_square(flat, top * stride + left, stride, rows, left * n_steps + top, n_steps)


@leaf
def _copy_square(
    source: NDArray[Any], origin: int, stride: int, rows: Floats, place: int, n_steps: int
) -> None:
    """Three perfect shuffles transpose eight vectors."""
    a, b = interleave(load(source, origin), load(source, origin + 4 * stride))
    c, d = interleave(load(source, origin + stride), load(source, origin + 5 * stride))
    e, f = interleave(load(source, origin + 2 * stride), load(source, origin + 6 * stride))
    g, h = interleave(load(source, origin + 3 * stride), load(source, origin + 7 * stride))
    (a, e), (b, f) = interleave(a, e), interleave(b, f)
    (c, g), (d, h) = interleave(c, g), interleave(d, h)
    _store_pair(rows, place, n_steps, interleave(a, c))
    _store_pair(rows, place + 2 * n_steps, n_steps, interleave(e, g))
    _store_pair(rows, place + 4 * n_steps, n_steps, interleave(b, d))
    _store_pair(rows, place + 6 * n_steps, n_steps, interleave(f, h))


@leaf
def _store_pair(rows: Floats, place: int, n_steps: int, pair: tuple[Vector, Vector]) -> None:
    prefetch(rows, place + _STEPS_PER_PASS)
    prefetch(rows, place + n_steps + _STEPS_PER_PASS)
    store(rows, place, pair[0])
    store(rows, place + n_steps, pair[1])


_COPY = {np.dtype(kind): kernel(_copy_time_first) for kind in ("f4", "f8")}


@kernel
def _clean(rows: Floats, sign: float, fill: tuple[float, float], flags: Ints) -> None:
    low, high = fill
    harmless = min(abs(low), abs(high)) if low * high > 0 else 0.0  # anything smaller in size
    for row in range(rows.shape[0]):
        x, doubtful, invalid, missing = rows[row], 0, 0, 0
        for t in range(x.size):
            doubtful += not abs(x[t]) < harmless
        if doubtful or sign < 0:
            for t in range(x.size):
                value = x[t]
                bad = (abs(value) == np.inf) | ((value >= low) & (value <= high))
                invalid += bad
                missing += bad | (value != value)
                x[t] = np.nan if bad else sign * value
        flag = (missing > 0) * Flag.MISSING.value | _is_constant(x) * Flag.CONSTANT.value
        flag = Flag.NO_DATA.value if missing == x.size else flag
        flags[row] = flag | (invalid > 0) * Flag.INVALID_VALUES.value


@leaf
def _is_constant(x: Floats) -> bool:
    previous = np.nan
    for value in x:
        if value == value:
            if previous == previous and value != previous:
                return False
            previous = value
    return True
