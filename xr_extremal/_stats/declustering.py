"""Runs declustering, and the events that are made of its clusters.

Exceedances at times s < t with none between them share a cluster if t - s <= run. The slow twins
are ``events`` in tests/events/slow_heatwaves.py and ``clusters`` in tests/tails/slow_peaks.py.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Ints
from .exceedances import Exceedances

_HIGHEST_CATEGORY = 4  # "extreme", in Hobday et al. (2018)
_ROUNDING = 1e-12  # relative: a threshold and a mean of tied values differ by less


def keep_then_join(
    exceedances: Exceedances,
    step: Ints,
    part: Ints,
    min_duration: int,
    join: int,
    filled: Ints | int = 1,
) -> Exceedances:
    """Drop short clusters, then merge those at most ``join`` steps apart (Hobday et al. 2016).

    For each exceedance, ``step`` is its time and ``part`` numbers the row, or the piece of a row,
    that no event may leave. ``filled`` counts the steps that it stands for. A short cluster
    between two that merge is part of their event.
    """
    row, position, begins = exceedances
    first = np.flatnonzero(begins | (np.diff(part, prepend=-1) != 0))
    last = np.append(first, row.size)[1:] - 1
    stop = step + filled
    is_long = stop[last] - step[first] >= min_duration
    first, last = first[is_long], last[is_long]

    calm = step[first[1:]] - stop[last[:-1]]
    merges = np.flatnonzero((calm <= join) & (part[first[1:]] == part[last[:-1]]))
    first, last = np.delete(first, merges + 1), np.delete(last, merges)
    kept = ranges(first, last)
    return Exceedances(row[kept], position[kept], kept == first.repeat(last - first + 1))


class Clusters(NamedTuple):
    """Those of all rows, in order. ``start``, ``end`` and ``peak_position`` are positions."""

    row: Ints
    start: Ints
    end: Ints
    peak_position: Ints  # the first, if the peak is reached twice
    peak: Floats
    size: Ints
    excess: Floats

    def steps(self) -> tuple[Ints, Ints, Ints]:
        """The row and position of every step in a cluster, and where each cluster's begin."""
        length = self.end - self.start + 1
        return self.row.repeat(length), ranges(self.start, self.end), length.cumsum() - length


def list_clusters(exceedances: Exceedances, values: Floats, excess: Floats) -> Clusters:
    """``values`` and ``excess`` have an entry for each exceedance."""
    row, position, begins = exceedances
    first = np.flatnonzero(begins)
    size = np.diff(first, append=position.size)
    peak, peak_position = _peaks(values, position, first)
    start, end = position[first], position[first + size - 1]
    return Clusters(
        row[first], start, end, peak_position, peak, size, np.add.reduceat(excess, first)
    )


class Intensities(NamedTuple):
    """One number for each cluster."""

    peak_position: Ints
    maximum: Floats
    mean: Floats
    cumulative: Floats
    category: Floats


def intensities(clusters: Clusters, rows: Floats, threshold: Floats, mean: Floats) -> Intensities:
    """With i = x - mean at each step of a cluster: max i, mean i, sum i (Hobday et al. 2016).

    The category is the largest whole i / (threshold - mean), up to 4 (Hobday et al. 2018). The
    threshold and the mean are (row,) or (row, step). Missing steps are left out.
    """
    row, position, first = clusters.steps()
    u, m = (one[row, position] if one.ndim == 2 else one[row] for one in (threshold, mean))
    i = rows[row, position] - m
    maximum, peak_position = _peaks(i, position, first)
    cumulative = np.add.reduceat(np.nan_to_num(i), first)
    n_valid = np.add.reduceat(~np.isnan(i), first, dtype=np.int64)
    # The scale has no meaning unless the threshold is above the mean by more than rounding.
    multiple = np.where((i > u - m) & (u - m > _ROUNDING * np.abs(u)), i / (u - m), np.nan)
    category = np.minimum(np.floor(np.fmax.reduceat(multiple, first)), _HIGHEST_CATEGORY)
    return Intensities(peak_position, maximum, cumulative / n_valid, cumulative, category)


def _peaks(values: Floats, position: Ints, first: Ints) -> tuple[Floats, Ints]:
    """The maximum of each stretch that begins at ``first``, and the first position to reach it."""
    peak, past_all = np.fmax.reduceat(values, first), position.max(initial=0)
    at_peak = values == peak.repeat(np.diff(first, append=values.size))
    return peak, np.minimum.reduceat(np.where(at_peak, position, past_all), first)


def ranges(first: Ints, last: Ints) -> Ints:
    """first[0], ..., last[0], first[1], ..., last[1], and so on."""
    length = last - first + 1
    return np.arange(length.sum()) + (first - length.cumsum() + length).repeat(length)


def in_rows(row: Ints, n_rows: int, values: Floats | Ints, width: int | None = None) -> Floats:
    """Lay out entries that are sorted by row as (row, entry), followed by NaN."""
    count = np.bincount(row, minlength=n_rows)
    table = np.full((n_rows, count.max(initial=width or 1)), np.nan)
    table[np.arange(table.shape[1]) < count[:, None]] = values
    return table[:, :width]
