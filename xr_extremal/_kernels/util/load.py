"""Copy a few cells out of an array of any layout into clean, contiguous float64 rows."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._flags import Flag
from .jit import Floats, Ints, helper, kernel, leaf

_STEPS_PER_PASS = 64


def load_rows(
    cells: NDArray[Any], order: Ints | None, sign: float, fill: tuple[float, float]
) -> tuple[Floats, Ints]:
    """Turn (cell, ..., time) values into rows with NaN for all that is missing, and flag each row.

    ``order`` sorts the time axis. Values within the closed range ``fill`` are invalid.
    """
    if np.ma.isMaskedArray(cells):
        cells = np.ma.filled(cells.astype(np.float64), np.nan)
    rows: Floats = np.empty(cells.shape)
    time_first = cells.ndim == 2 and len(cells) > 1 and cells.strides[0] == cells.itemsize
    if time_first and cells.dtype in _TRANSPOSE:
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
    _TRANSPOSE[cells.dtype](flat, stride, rows)


@helper
def _copy_time_first(flat: NDArray[Any], stride: int, rows: Floats) -> None:
    # Read whole cache lines into a small stage. Walking down one cell at a time would fetch each
    # line once per cell, and strides that are powers of two would evict it in between.
    n_cells, n_steps = rows.shape
    stage = np.empty((_STEPS_PER_PASS, n_cells), flat.dtype)
    for first in range(0, n_steps, _STEPS_PER_PASS):
        count = min(_STEPS_PER_PASS, n_steps - first)
        for t in range(count):
            offset = np.uint64((first + t) * stride)
            for cell in range(n_cells):
                stage[t, cell] = flat[offset + np.uint64(cell)]
        for cell in range(n_cells):
            target = rows[cell, first:]
            for t in range(count):
                target[t] = stage[t, cell]


@kernel
def _copy_float32(flat: NDArray[np.float32], stride: int, rows: Floats) -> None:
    _copy_time_first(flat, stride, rows)


@kernel
def _copy_float64(flat: Floats, stride: int, rows: Floats) -> None:
    _copy_time_first(flat, stride, rows)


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
