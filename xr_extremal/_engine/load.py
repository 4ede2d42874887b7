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

# A compact copy of so few steps stays in the cache while each series takes its values from it.
_VALUES_PER_PASS, _FEWEST_STEPS = 1 << 16, 32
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
    if series.ndim < 2 or abs(series.strides[-1]) <= series.itemsize or not series.size:
        rows[...] = series
        return
    n_steps = max(_VALUES_PER_PASS * series.shape[-1] // series.size, _FEWEST_STEPS)
    for first in range(0, series.shape[-1], n_steps):
        steps = slice(first, first + n_steps)
        rows[..., steps] = series[..., steps].copy(order="K")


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
