"""Quantiles and ranks within rows that may hold NaN. Quantiles follow NumPy's default.

With n sorted values, the q-quantile lies at the place q (n - 1): definition 7 of Hyndman and Fan
(1996). The slow twin is ``numpy.nanquantile``, in tests/index/test_kernels.py.
"""

import numpy as np

from .._arrays import Floats, Indices, Ints
from .._jit.decorators import helper, kernel
from .order import sort_by
from .sweeps import list_not_below

# A position that is whole but for rounding must give that value, or ties would exceed it.
WHOLE = 1e-9
_SAMPLE, _MARGIN = 400, 3.0  # values that place the cut, and its distance in standard errors


def sorted_quantile(rows: Floats, q: float) -> Floats:
    """For rows that are sorted and end in their NaNs."""
    last = np.maximum((rows == rows).sum(1) - 1, 0)
    below = np.floor(q * last + WHOLE).astype(np.int64)
    low, high = (rows[np.arange(len(rows)), rank] for rank in (below, np.minimum(below + 1, last)))
    return low + np.maximum(q * last - below, 0) * (high - low)


def row_quantile(rows: Floats, q: Floats) -> Floats:
    """Sorts only the values from a little below each quantile upwards, as a sample places it."""
    found, samples = np.full(len(rows), np.nan), rows[:, :: rows.shape[1] // _SAMPLE | 1].copy()
    margin = _MARGIN * np.sqrt(q * (1 - q) / samples.shape[1]) + 2 / samples.shape[1]
    _select_rows(samples, np.maximum(q - margin, 0), found)
    _select_rows(rows, np.array(q, np.float64), found)
    return found


@kernel
def _select_rows(rows: Floats, q: Floats, found: Floats) -> None:
    """``found`` comes with a guess that lies somewhat too low, or with NaN."""
    position = np.empty(rows.shape[1], np.uint32)
    for row in range(rows.shape[0]):
        x, guess, found[row] = rows[row], found[row], np.nan
        for cut in (guess if guess == guess else -np.inf, -np.inf):  # in case the guess misleads
            n_above, n_valid, n_equal = _list_above(x, cut, position)
            if n_valid == 0 or q[row] != q[row]:
                break
            place, n_lower = q[row] * (n_valid - 1), n_valid - n_above
            below = int(place + WHOLE)
            if below >= n_lower - n_equal:
                high, ordered = np.empty(n_above), np.empty(n_above)
                for i in range(n_above):
                    high[i] = x[position[i]]
                if n_above:
                    sort_by(high, high, ordered)
                above = min(below + 1, n_valid - 1)
                first = ordered[below - n_lower] if below >= n_lower else cut
                second = ordered[above - n_lower] if above >= n_lower else cut
                found[row] = first + max(place - below, 0.0) * (second - first)
                break


@helper
def _list_above(x: Floats, cut: float, position: Indices) -> tuple[int, int, int]:
    """Write where values exceed the cut. Count those, all valid ones, and those equal to it."""
    n_above = n_missing = n_equal = 0
    for i in range(list_not_below(x, cut, position)):
        value, position[n_above] = x[position[i]], position[i]
        n_above += value > cut
        n_missing += value != value
        n_equal += value == cut
    return n_above, x.size - n_missing, n_equal


def values_above(rows: Floats, levels: Floats) -> tuple[Ints, Ints, Floats]:
    """The row, position and value of all that exceed their row's level, in order."""
    listed, count = np.empty(rows.size, np.uint32), np.zeros(len(rows), np.int64)
    _list_rows(rows, np.array(levels, np.float64), listed, count)
    row, position = np.repeat(np.arange(len(rows)), count), listed[: count.sum()].astype(np.int64)
    return row, position, values_at(rows, row, position)


def values_at(rows: Floats, row: Ints, position: Ints) -> Floats:
    """``rows[row, position]``, in half the time."""
    return rows.ravel().take(row * rows.shape[1] + position)


@kernel
def _list_rows(rows: Floats, levels: Floats, position: Indices, count: Ints) -> None:
    n = 0
    for row in range(rows.shape[0]):
        count[row] = _list_above(rows[row], levels[row], position[n:])[0]
        n += count[row]


def average_ranks(rows: Floats) -> Floats:
    """From 1, with the mean rank for ties. NaNs rank last."""
    order = np.argsort(rows, axis=1)
    ordered, place = np.take_along_axis(rows, order, 1), np.arange(rows.shape[1])
    new = np.diff(ordered, axis=1, prepend=np.nan, append=np.nan) != 0
    first = np.maximum.accumulate(np.where(new[:, :-1], place, 0), axis=1)
    last = np.minimum.accumulate(np.where(new[:, 1:], place, place.size)[:, ::-1], axis=1)[:, ::-1]
    ranks = np.empty(rows.shape)
    np.put_along_axis(ranks, order, (first + last) / 2 + 1, 1)
    return ranks
