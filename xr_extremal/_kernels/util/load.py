"""Copy a few cells out of an array of any layout into clean, contiguous float64 rows."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._flags import Flag
from .jit import Floats, Ints, kernel, leaf
from .vectors import WIDTH, Vector, interleave, load, prefetch, store

_STEPS_PER_PASS = 32
_CACHE_LINE = 64  # bytes


def load_rows(
    cells: NDArray[Any], order: Ints | None, sign: float, fill: tuple[float, float]
) -> tuple[Floats, Ints]:
    """Turn (cell, ..., time) values into rows with NaN for all that is missing, and flag each row.

    ``order`` sorts the time axis. Values within the closed range ``fill`` are invalid.
    """
    if np.ma.isMaskedArray(cells):
        cells = np.ma.filled(cells.astype(np.float64), np.nan)
    rows: Floats = np.empty(cells.shape)
    time_first = cells.ndim == 2 and cells.strides[0] == cells.itemsize
    if time_first and min(cells.shape) >= WIDTH and cells.dtype in _TRANSPOSE:
        # Flat memory with a row stride gives one compiled signature for every slice of an array.
        _transpose(cells, rows)
    else:
        rows[...] = cells
    if order is not None:
        rows = rows.take(order, axis=-1)
    rows = rows.reshape(len(rows), -1)
    flags = np.empty(len(rows), np.int64)
    _clean(rows, sign, fill[0], fill[1], flags)
    return rows, flags


def _transpose(cells: NDArray[Any], rows: Floats) -> None:
    n_cells, n_steps = cells.shape
    stride, misaligned = divmod(cells.strides[1], cells.itemsize)
    if stride <= 0 or misaligned or not cells.flags.aligned:
        rows[...] = cells
        return
    extent = (n_steps - 1) * stride + n_cells
    flat = np.lib.stride_tricks.as_strided(cells, (extent,), (cells.itemsize,), writeable=False)
    _TRANSPOSE[cells.dtype](flat, stride, rows.ravel(), n_steps)


@leaf
def _copy_time_first(flat: NDArray[Any], stride: int, rows: Floats, n_steps: int) -> None:
    """Squares at the edges overlap their neighbours."""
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


@kernel
def _copy_float32(flat: NDArray[np.float32], stride: int, rows: Floats, n_steps: int) -> None:
    _copy_time_first(flat, stride, rows, n_steps)


@kernel
def _copy_float64(flat: Floats, stride: int, rows: Floats, n_steps: int) -> None:
    _copy_time_first(flat, stride, rows, n_steps)


_TRANSPOSE: dict[Any, Any] = {np.dtype("f4"): _copy_float32, np.dtype("f8"): _copy_float64}


@kernel
def _clean(rows: Floats, sign: float, fill_low: float, fill_high: float, flags: Ints) -> None:
    for row in range(rows.shape[0]):
        x = rows[row]
        invalid = missing = 0
        untouched = sign > 0 and _is_ordinary(x, fill_low, fill_high)
        for t in range(0 if untouched else x.size):
            value = x[t]
            bad = (abs(value) == np.inf) | ((value >= fill_low) & (value <= fill_high))
            invalid += bad
            missing += bad | (value != value)
            x[t] = np.nan if bad else sign * value
        flag = Flag.INVALID_VALUES.value if invalid else 0
        if missing == x.size:
            flag |= Flag.NO_DATA.value
        else:
            flag |= (Flag.MISSING.value if missing else 0) | (
                Flag.CONSTANT.value if _is_constant(x) else 0
            )
        flags[row] = flag


@leaf
def _is_ordinary(x: Floats, fill_low: float, fill_high: float) -> bool:
    """A quick test that all values are smaller in size than any that needs cleaning."""
    limit = min(abs(fill_low), abs(fill_high)) if fill_low * fill_high > 0 else 0.0
    ordinary = 0
    for t in range(x.size):
        ordinary += abs(x[t]) < limit
    return ordinary == x.size


@leaf
def _is_constant(x: Floats) -> bool:
    previous = np.nan
    for value in x:
        if value == value:
            if previous == previous and value != previous:
                return False
            previous = value
    return True
