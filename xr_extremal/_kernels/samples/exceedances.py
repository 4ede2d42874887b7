"""The waits between exceedances of a threshold. All handling of gaps for thresholds is here."""

from typing import NamedTuple

import numpy as np

from ..._flags import Flag
from ..screens.cycles import cycle_flags
from ..screens.record import record_flags
from ..util.jit import Floats, Ints, Mask, kernel, new_indices
from ..util.sweeps import list_not_below
from .layout import Layout

_DOUBTFUL_EXCEEDANCES = 10
_HIGHEST_RATE = 0.6  # clear of the median

# What bounds a spell of values at or below the threshold. Each bit is one exceedance.
EMPTY, LEADING, TRAILING, COMPLETE = 0, 1, 2, 3


class Spells(NamedTuple):
    """The spells of all rows, end to end. A jump or a missing value ends a spell."""

    first: Ints  # row i owns first[i]:first[i + 1]
    length: Ints  # values in the spell, which is one less than the time between exceedances
    kind: Ints
    end: Ints  # the position of the exceedance or break that ends it
    n_exceedances: Ints
    n_valid: Ints
    rate: Floats  # exceedances per valid value
    flag: Ints

    @property
    def row(self) -> Ints:
        return np.repeat(np.arange(self.rate.size), np.diff(self.first))

    def exceedances(self, run: Ints) -> "Exceedances":
        closed, row = self.kind & LEADING > 0, self.row
        continues = (self.kind == COMPLETE) & (self.length < run[row])
        return Exceedances(row[closed], self.end[closed], ~continues[closed])


class Exceedances(NamedTuple):
    """Those of all rows, in order."""

    row: Ints
    position: Ints
    begins_cluster: Mask


def find_spells(
    rows: Floats, layout: Layout, threshold: Floats, run: Ints, screen: bool = True
) -> Spells:
    """``screen=False`` leaves out the flags for seasons and the like."""
    first = np.zeros(len(rows) + 1, np.int64)
    found = np.empty((3, rows.size + len(rows) * layout.edges.size), np.int64)
    valid = np.diff(layout.bin_edges) + np.zeros((len(rows), 1))
    above = np.zeros(valid.shape)
    threshold = np.array(threshold, np.float64)
    _scan(
        rows,
        layout.edges,
        layout.bin_edges,
        np.nextafter(threshold, np.inf),
        first,
        found,
        above,
        valid,
    )
    n, n_valid = above.sum(1).astype(np.int64), valid.sum(1).astype(np.int64)
    rate = n / np.maximum(n_valid, 1)
    flag = np.where((n < _DOUBTFUL_EXCEEDANCES) | (rate > _HIGHEST_RATE), Flag.FEW_EXCEEDANCES, 0)
    length, kind, end = found[:, : first[-1]]
    spells = Spells(first, length, kind, end, n, n_valid, rate, flag)
    flag |= _fragmented(spells, run)
    if screen:
        flag |= record_flags(rows, above, valid, layout, are_scores=False)
        flag |= cycle_flags(rows, layout, threshold)
    return spells


def _fragmented(spells: Spells, run: Ints) -> Ints:
    """Flag rows in which most clusters begin or end too close to a break to be known whole."""
    flag = np.zeros(run.size, np.int64)
    for row in np.flatnonzero(np.diff(spells.first) > spells.n_exceedances + 1):
        own = slice(spells.first[row], spells.first[row + 1])
        kind, short = spells.kind[own], spells.length[own] < run[row]
        within = (kind == COMPLETE) & short
        begins, ends = (kind & LEADING > 0) & ~within, (kind & TRAILING > 0) & ~within
        cut = short[begins] | short[ends]
        flag[row] = Flag.FRAGMENTED * bool(cut.sum() > max(cut.size / 2, 2))
    return flag


@kernel
def _scan(
    rows: Floats,
    edges: Ints,
    bin_edges: Ints,
    least_above: Floats,
    first: Ints,
    found: Ints,
    above: Floats,
    valid: Floats,
) -> None:
    n, marked, bins = 0, new_indices(rows.shape[1] + 1), new_indices(rows.shape[1])
    for i in range(bin_edges.size - 1):
        for t in range(bin_edges[i], bin_edges[i + 1]):
            bins[t] = i
    for row in range(rows.shape[0]):
        x, least = rows[row], least_above[row]
        n_marked = list_not_below(x, least, marked)
        marked[n_marked], i = x.size, 0
        for segment in range(edges.size - 1):
            start, end = edges[segment], edges[segment + 1]
            opened = 0
            while start <= end:
                t, closed = end, EMPTY
                if marked[i] < end:
                    t, closed = marked[i], LEADING if x[marked[i]] >= least else EMPTY
                    i += 1
                found[0, n], found[1, n], found[2, n] = t - start, opened | closed, t
                n += (opened | closed) != EMPTY or t > start
                start, opened = t + 1, TRAILING * closed
        first[row + 1] = n
        for i in range(n_marked):
            t = marked[i]
            above[row, bins[t]] += x[t] >= least
            valid[row, bins[t]] -= x[t] != x[t]


def bridged_times(spells: Spells) -> tuple[Ints, Ints]:
    """Times between exceedances, with the breaks between two of them counted as one calm step.

    Dropping the times that cross a break would drop the long ones most. Returns the times of all
    rows and where each row's begin.
    """
    first = np.concatenate([[0], np.cumsum(np.maximum(spells.n_exceedances - 1, 0))])
    times = np.empty(first[-1], np.int64)
    _bridge(spells.first, spells.length, spells.kind, times)
    return times, first


@kernel
def _bridge(first: Ints, length: Ints, kind: Ints, times: Ints) -> None:
    n = 0
    for row in range(first.size - 1):
        calm = -1
        for i in range(first[row], first[row + 1]):
            if kind[i] & TRAILING:
                calm = length[i] + (kind[i] != COMPLETE)
            elif calm >= 0:
                calm += length[i]
            if kind[i] & LEADING and calm >= 0:
                times[n] = calm + 1
                n += 1
