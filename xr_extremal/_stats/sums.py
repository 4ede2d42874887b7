"""Sums by group, in which a row's result never depends on the other rows.

Their slow twins are in tests/stats/test_sums.py.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Indices, Ints
from .._jit.decorators import kernel


class Sums(NamedTuple):
    """Of the valid values, by (row, group)."""

    n: Floats
    total: Floats
    squares: Floats


def sum_values(rows: Floats, group: Indices, n_groups: int) -> Sums:
    """For whole records, whose rows share the group of each step."""
    sums = Sums(*np.zeros((3, len(rows), n_groups)))
    edges = np.flatnonzero(np.r_[True, group[1:] != group[:-1], True]).astype(np.uint32)
    _add_runs(np.ascontiguousarray(rows), group, edges, sums)
    return sums


@kernel
def _add_runs(rows: Floats, group: Indices, edges: Indices, sums: Sums) -> None:
    """Adding up each run of one group by itself is three times as fast on months."""
    for row in range(rows.shape[0]):
        x, n, total, squares = rows[row], sums.n[row], sums.total[row], sums.squares[row]
        for run in range(edges.size - 1):
            g, own_n, own_total, own_squares = group[edges[run]], 0, 0.0, 0.0
            for t in range(edges[run], edges[run + 1]):
                if x[t] == x[t]:
                    own_n, own_total = own_n + 1, own_total + x[t]
                    own_squares += x[t] * x[t]
            n[g] += own_n
            total[g] += own_total
            squares[g] += own_squares


def sum_by(group: Ints | Indices, table: Floats, n_groups: int) -> Floats:
    """Sum each row of a table by the group of its entries. One row of groups may serve all."""
    if group.size and not 0 <= group.min() <= group.max() < n_groups:
        raise IndexError(f"groups must lie in range({n_groups})")  # or they would reach other rows
    n_rows = len(table)
    cell = n_groups * np.arange(n_rows)[:, None] + group
    sums = np.bincount(cell.ravel(), table.ravel(), n_rows * n_groups)
    return sums.astype(np.float64, copy=False).reshape(n_rows, n_groups)


def group_total(by_group: Floats) -> Floats:
    """A running sum adds in one order, however many empty groups other rows bring."""
    return by_group.cumsum(1)[:, -1]
