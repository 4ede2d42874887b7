"""Quantiles and ranks within rows that may hold NaN. Quantiles follow NumPy's default.

With n sorted values, the q-quantile lies at the place q (n - 1): definition 7 of Hyndman and Fan
(1996). The slow twin is ``numpy.nanquantile``, in tests/stats/test_quantiles.py.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Ints
from .._jit.decorators import kernel
from .counts import count_by_row

#: A place that is whole but for rounding must give that value, or ties would exceed it.
WHOLE = 1e-9
# These two affect the speed alone. A cut three standard errors below a quantile is too high in
# about one row in 700, which is then sorted whole.
_SAMPLE_SIZE = 400
_STANDARD_ERRORS = 3.0


class _Place(NamedTuple):
    """A quantile lies between the values of these ranks, counted from 0."""

    lower: Ints
    upper: Ints
    fraction: Floats

    def between(self, low: Floats, high: Floats) -> Floats:
        return low + self.fraction * (high - low)


def _place(q: Floats | float, n: Ints) -> _Place:
    last = np.maximum(n - 1, 0)
    lower = np.floor(np.nan_to_num(q) * last + WHOLE).astype(np.int64)
    return _Place(lower, np.minimum(lower + 1, last), np.maximum(q * last - lower, 0))


def sorted_quantile(rows: Floats, q: Floats | float) -> Floats:
    """For rows that are sorted and end in their NaNs."""
    place, row = _place(q, (rows == rows).sum(1)), np.arange(len(rows))
    return place.between(rows[row, place.lower], rows[row, place.upper])


def row_quantile(rows: Floats, q: Floats) -> Floats:
    """Sorts only the values above a cut that lies a little below each row's quantile."""
    cut = _cut_below(rows, q)
    n_valid, n_above = count_by_row(rows, cut)
    place, n_up_to_cut = _place(q, n_valid), n_valid - n_above

    top, row = _sorted_from(rows, cut, n_above), np.arange(len(rows))
    low, high = (
        top[row, np.clip(rank - n_up_to_cut + 1, 0, n_above)] for rank in (place.lower, place.upper)
    )
    quantile = place.between(low, high)

    # A rank that is not above the cut was given the cut's value. That is right only for a tie.
    in_doubt = (place.lower < n_up_to_cut) & ~np.isnan(q)
    if in_doubt.any():
        n_below_cut = n_valid - count_by_row(rows, np.nextafter(cut, -np.inf)).above
        missed = in_doubt & (place.lower < n_below_cut)
        whole = rows[missed]
        whole.sort(axis=1)
        quantile[missed] = sorted_quantile(whole, q[missed])
    return quantile


def _cut_below(rows: Floats, q: Floats) -> Floats:
    """A lower confidence limit for each quantile, from a sample of the row."""
    stride = rows.shape[1] // _SAMPLE_SIZE | 1  # an odd one meets all hours of a day more often
    sample = np.sort(rows[:, ::stride], axis=1)
    n = sample.shape[1]
    margin = _STANDARD_ERRORS * np.sqrt(q * (1 - q) / n) + 2 / n  # and two ranks, for q near 1
    return sorted_quantile(sample, np.maximum(q - margin, 0))


def _sorted_from(rows: Floats, cut: Floats, n_above: Ints) -> Floats:
    """For each row: its cut, the values above that in rising order, and then padding."""
    table = np.full((len(rows), 1 + n_above.max(initial=0)), np.inf)
    table[:, 0], above = cut, table[:, 1:]
    above[np.arange(above.shape[1]) < n_above[:, None]] = _list_above(rows, cut, n_above)[1]
    above.sort(axis=1)
    return table


def values_above(rows: Floats, levels: Floats) -> tuple[Ints, Ints, Floats]:
    """The row, position and value of all that exceed their row's level, in order."""
    n_above = count_by_row(rows, levels).above
    return np.repeat(np.arange(len(rows)), n_above), *_list_above(rows, levels, n_above)


def values_at(rows: Floats, row: Ints, position: Ints) -> Floats:
    """``rows[row, position]``, in half the time."""
    return rows.ravel().take(row * rows.shape[1] + position)


def _list_above(rows: Floats, levels: Floats, n_above: Ints) -> tuple[Ints, Floats]:
    size = n_above.sum() + 1  # the kernel writes one entry ahead
    position, value = np.empty(size, np.int64), np.empty(size)
    _keep_above(np.ascontiguousarray(rows), np.array(levels, np.float64), position, value)
    return position[:-1], value[:-1]


@kernel
def _keep_above(rows: Floats, levels: Floats, position: Ints, value: Floats) -> None:
    """Write down every value, and move on only past a high one. That is faster than a branch."""
    n = np.uint64(0)
    for row in range(len(rows)):
        x, level = rows[row], levels[row]
        for t in range(x.size):
            here = x[t]
            position[n], value[n] = t, here
            n += np.uint64(here > level)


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
