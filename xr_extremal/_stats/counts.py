"""Count the valid values, and those above a level, in stretches of each row.

The slow twin is ``test_counts_by_bin`` in tests/stats/test_sums.py.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Ints
from .._jit.decorators import kernel


class Counts(NamedTuple):
    valid: Ints
    above: Ints


def count_by_bin(rows: Floats, edges: Ints, level: Floats | float = np.inf) -> Counts:
    """Arrays of (row, bin), where bin i is ``edges[i]:edges[i + 1]``. Each row has its level."""
    shape = (len(rows), edges.size - 1)
    counts = Counts(np.empty(shape, np.int64), np.empty(shape, np.int64))
    levels = np.full(len(rows), level, np.float64)
    _count(np.ascontiguousarray(rows), np.array(edges, np.int64), levels, counts)
    return counts


def count_by_row(rows: Floats, level: Floats) -> Counts:
    valid, above = count_by_bin(rows, np.array([0, rows.shape[1]]), level)
    return Counts(valid[:, 0], above[:, 0])


@kernel
def _count(rows: Floats, edges: Ints, levels: Floats, counts: Counts) -> None:
    for row in range(len(rows)):
        level = levels[row]
        for i in range(edges.size - 1):
            x = rows[row, edges[i] : edges[i + 1]]
            n_valid = n_above = 0
            for t in range(x.size):
                n_valid += x[t] == x[t]
                n_above += x[t] > level
            counts.valid[row, i], counts.above[row, i] = n_valid, n_above
