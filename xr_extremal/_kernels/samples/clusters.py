"""Runs declustering."""

from typing import NamedTuple

import numpy as np

from ..util.jit import Floats, Ints, kernel
from .exceedances import COMPLETE, LEADING, Exceedances, Spells


class ClusterSummary(NamedTuple):
    n_clusters: Floats
    max_size: Floats
    max_duration: Floats


def summarise_clusters(spells: Spells, run: Ints) -> ClusterSummary:
    """A cluster ends after ``run`` values at or below the threshold, or at a break."""
    summary = ClusterSummary(*np.zeros((3, run.size)))
    _decluster(spells.first, spells.length, spells.kind, run, summary)
    return summary


@kernel
def _decluster(first: Ints, length: Ints, kind: Ints, run: Ints, out: ClusterSummary) -> None:
    for row in range(first.size - 1):
        size = duration = 0
        for i in range(first[row], first[row + 1]):
            if kind[i] == COMPLETE and length[i] < run[row]:
                size, duration = size + 1, duration + length[i] + 1
            elif kind[i] & LEADING:
                size = duration = 1
                out.n_clusters[row] += 1
            out.max_size[row] = max(out.max_size[row], size)
            out.max_duration[row] = max(out.max_duration[row], duration)


class Clusters(NamedTuple):
    """Those of all rows, in order. ``start``, ``end`` and ``peak_position`` are positions."""

    row: Ints
    start: Ints
    end: Ints
    peak_position: Ints  # the first, if the peak is reached twice
    peak: Floats
    size: Ints
    excess: Floats


def list_clusters(exceedances: Exceedances, values: Floats, excess: Floats) -> Clusters:
    """``values`` and ``excess`` have an entry for each exceedance."""
    row, position, begins = exceedances
    first = np.flatnonzero(begins)
    if not first.size:
        return Clusters(first, first, first, first, values, first, values)
    size = np.diff(first, append=position.size)
    peak = np.maximum.reduceat(values, first)
    at_peak = np.where(values == np.repeat(peak, size), position, position.max())
    peak_position, total = np.minimum.reduceat(at_peak, first), np.add.reduceat(excess, first)
    return Clusters(
        row[first], position[first], position[first + size - 1], peak_position, peak, size, total
    )


def in_rows(row: Ints, n_rows: int, values: Floats | Ints, width: int | None = None) -> Floats:
    """Lay out entries that are sorted by row as (row, entry), followed by NaN."""
    place = np.arange(row.size) - np.searchsorted(row, np.arange(n_rows))[row]
    table = np.full((n_rows, int(place.max(initial=0)) + 1 if width is None else width), np.nan)
    kept = place < table.shape[1]
    table[row[kept], place[kept]] = values[kept]
    return table
