"""What kernels are given: rows of values, and the layout of the time axis that they share."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .jit import Floats, Ints, helper

#: Named results, each with one entry (or one row) per series.
Results = dict[str, NDArray[Any]]


class Layout(NamedTuple):
    """Positions along the time axis, in time order."""

    #: Segment i is ``edges[i]:edges[i + 1]``. The time axis jumps between segments.
    edges: Ints
    #: The same for the calendar months in the record. Without dates there is one.
    month_edges: Ints
    #: 12 * year + month - 1 for each of those months.
    months: Ints


def undated_layout(edges: Ints) -> Layout:
    return Layout(edges, np.array([0, edges[-1]], np.int64), np.zeros(1, np.int64))


@lru_cache(maxsize=2)
def log_table(length: int) -> Floats:
    """log(k) for every count k that a series of this length can give."""
    return np.log(np.maximum(np.arange(length + 2.0), 1.0))


@helper
def count_valid(x: Floats) -> int:
    valid = 0
    for t in range(x.size):
        valid += x[t] == x[t]
    return valid


def sorted_quantile(rows: Floats, q: float | Floats) -> Floats:
    """NumPy's default quantile of each row, for rows that are sorted and end in their NaNs."""
    last = np.maximum((rows == rows).sum(1) - 1, 0)
    position = np.nan_to_num(q * last)
    # A position that is whole but for rounding must give that value, or ties would exceed it.
    below = np.floor(position + 1e-9).astype(np.int64)
    row = np.arange(len(rows))
    low, high = rows[row, below], rows[row, np.minimum(below + 1, last)]
    return np.where(np.isnan(q), np.nan, low + np.maximum(position - below, 0) * (high - low))
