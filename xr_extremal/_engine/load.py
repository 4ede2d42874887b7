"""Copy a few cells out of an array of any layout into clean, contiguous float64 rows.

Files hold time first, and the statistics need it last, so most of the work is a transposition. The
slow twin is ``slow_rows`` in tests/engine/test_load.py.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats, Ints, Mask
from .._flags import Flag
from .._jit.decorators import kernel

_STEPS_PER_PASS = 32  # so few steps stay in the cache while each cell takes its values from them
_VALUES_PER_SORT = 1 << 18  # bounds the copy that putting the steps in order needs


class _Contents(NamedTuple):
    """What cleaning found in each row."""

    n_missing: Ints  # with the invalid values
    n_invalid: Ints
    varies: Mask


def load_rows(
    cells: NDArray[Any], order: Ints | None, sign: float, fill: tuple[float, float]
) -> tuple[Floats, Ints]:
    """Turn (cell, ..., time) values into rows with NaN for all that is missing, and flag each row.

    ``order`` sorts the time axis. Values within the closed range ``fill`` are invalid.
    """
    values: Floats = np.empty(cells.shape)
    _copy(np.ma.getdata(cells).squeeze(), values.squeeze())
    if np.ma.is_masked(cells):
        np.copyto(values, np.nan, where=np.ma.getmask(cells))
    if order is not None:
        _sort_steps(values.reshape(-1, order.size), order)

    rows, n = values.reshape(len(values), -1), len(values)
    found = _Contents(np.empty(n, np.int64), np.empty(n, np.int64), np.zeros(n, bool))
    _clean(rows, float(sign), float(fill[0]), float(fill[1]), found)
    flag: Ints = np.where(found.varies, 0, Flag.CONSTANT)
    flag[found.n_missing > 0] |= Flag.MISSING
    flag[found.n_missing == rows.shape[1]] = Flag.NO_DATA
    flag[found.n_invalid > 0] |= Flag.INVALID_VALUES
    return rows, flag


def _copy(series: NDArray[Any], rows: Floats) -> None:
    """``rows[...] = series``, but faster where neighbours in memory are series and not steps."""
    if not _is_time_first(series):
        rows[...] = series
        return
    # Flat memory with a stride gives one compiled signature for every slice of an array.
    (n_series, n_steps), stride = series.shape, series.strides[1] // series.itemsize
    extent = (n_steps - 1) * stride + n_series
    flat = np.lib.stride_tricks.as_strided(series, (extent,), (series.itemsize,), writeable=False)
    _transpose(flat, stride, rows)


def _is_time_first(series: NDArray[Any]) -> bool:
    if series.ndim != 2 or series.dtype not in (np.float32, np.float64) or not series.flags.aligned:
        return False
    to_next_series, to_next_step = series.strides
    is_regular = to_next_step > 0 and to_next_step % series.itemsize == 0
    return is_regular and to_next_series == series.itemsize


@kernel
def _transpose(flat: NDArray[Any], stride: int, rows: Floats) -> None:
    for first in range(0, rows.shape[1], _STEPS_PER_PASS):
        for row in range(len(rows)):
            target = rows[row, first : first + _STEPS_PER_PASS]
            origin = first * stride + row
            for t in range(target.size):
                target[t] = flat[np.uint64(origin + t * stride)]


def _sort_steps(series: Floats, order: Ints) -> None:
    n_at_once = max(_VALUES_PER_SORT // order.size, 1)
    for first in range(0, len(series), n_at_once):
        part = series[first : first + n_at_once]
        part[...] = part.take(order, axis=1)


@kernel
def _clean(rows: Floats, sign: float, fill_low: float, fill_high: float, found: _Contents) -> None:
    for row in range(len(rows)):
        x = rows[row]
        n_missing = n_invalid = 0
        for t in range(x.size):
            value = x[t]
            is_invalid = (abs(value) == np.inf) | ((value >= fill_low) & (value <= fill_high))
            n_invalid += is_invalid
            n_missing += is_invalid | (value != value)
            x[t] = np.nan if is_invalid else sign * value
        found.n_missing[row], found.n_invalid[row] = n_missing, n_invalid

        if n_missing < x.size:
            previous = np.nan
            for t in range(x.size):
                if x[t] < previous or x[t] > previous:
                    found.varies[row] = True
                    break
                if x[t] == x[t]:
                    previous = x[t]
