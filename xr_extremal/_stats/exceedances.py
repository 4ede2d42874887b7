"""The waits between exceedances of a threshold. All handling of gaps for thresholds is here.

The slow twins are ``stretches``, ``clusters`` and ``bridged_times`` in tests/index/slow.py.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Indices, Ints, Mask
from .._diagnostics.cycles import cycle_flags
from .._diagnostics.record import record_flags
from .._flags import Flag
from .._jit.decorators import kernel
from .layout import Layout
from .sweeps import list_not_below

_DOUBTFUL_EXCEEDANCES = 10
_HIGHEST_RATE = 0.6  # clear of the median

# What bounds a spell of values at or below the threshold. Each bit is one exceedance.
EMPTY, LEADING, TRAILING, COMPLETE = 0, 1, 2, 3


class Exceedances(NamedTuple):
    """Those of all rows, in order."""

    row: Ints
    position: Ints
    begins_cluster: Mask


class Spells(NamedTuple):
    """The spells of all rows, end to end. A jump or a missing value ends a spell."""

    first: Ints  # row i owns first[i]:first[i + 1]
    length: Ints  # steps in the spell, which is one less than the time between exceedances
    kind: Ints
    end: Ints  # the position of the exceedance or break that ends it
    n_exceedances: Ints
    n_valid: Ints
    rate: Floats  # exceedances per valid value
    flag: Ints
    valid_by_bin: Floats  # (row, bin of the layout)

    @property
    def row(self) -> Ints:
        return np.repeat(np.arange(self.rate.size), np.diff(self.first))

    def exceedances(self, run: Ints) -> Exceedances:
        closed, row = self.kind & LEADING > 0, self.row
        continues = (self.kind == COMPLETE) & (self.length < run[row])
        return Exceedances(row[closed], self.end[closed], ~continues[closed])


class Gaps(NamedTuple):
    """Stretches of missing values or absent time stamps, of all rows in order."""

    row: Ints
    length: Ints


def find_spells(
    rows: Floats, layout: Layout, threshold: Floats, run: Ints, screen: bool = True
) -> Spells:
    """``screen=False`` leaves out the flags for seasons and the like."""
    least_above = np.nextafter(np.array(threshold, np.float64), np.inf)
    valid = np.diff(layout.bin_edges) + np.zeros((len(rows), 1))
    above = np.zeros(valid.shape)
    marked = _mark(rows, least_above, layout.bin_of_step, above, valid)
    n, n_valid = above.sum(1).astype(np.int64), valid.sum(1).astype(np.int64)
    # A spell ends at an exceedance, at a missing value that follows a valid one, or at a jump.
    most = (n + np.minimum(n_valid, rows.shape[1] - n_valid) + layout.edges.size).sum()
    columns, rate = _cut(rows, least_above, layout.edges, marked, most), n / np.maximum(n_valid, 1)
    del marked
    flag = np.where((n < _DOUBTFUL_EXCEEDANCES) | (rate > _HIGHEST_RATE), Flag.FEW_EXCEEDANCES, 0)
    spells = Spells(*columns, n, n_valid, rate, flag, valid)
    flag |= _fragmented(spells, run)
    if screen:
        flag |= record_flags(rows, above, valid, layout, are_scores=False)
        flag |= cycle_flags(rows, layout, threshold)
    return spells


@kernel
def _mark(
    rows: Floats, least_above: Floats, bin_of_step: Indices, above: Floats, valid: Floats
) -> tuple[Indices, Ints]:
    """List the exceedances and missing values, and where each row's begin. Count both by bin."""
    marked, first = np.empty(rows.size, np.uint32), np.zeros(len(rows) + 1, np.int64)
    for row in range(rows.shape[0]):
        x, least = rows[row], least_above[row]
        first[row + 1] = first[row] + list_not_below(x, least, marked[first[row] :])
        for t in marked[first[row] : first[row + 1]]:
            above[row, bin_of_step[t]] += x[t] >= least
            valid[row, bin_of_step[t]] -= x[t] != x[t]
    return marked, first


@kernel
def _cut(
    rows: Floats, least_above: Floats, edges: Ints, marks: tuple[Indices, Ints], most: int
) -> tuple[Ints, Ints, Ints, Ints]:
    """Cut each segment into spells at the marked positions."""
    (marked, first_marked), first, n = marks, np.zeros(len(rows) + 1, np.int64), 0
    length, kind, end = np.empty(most, np.int64), np.empty(most, np.int64), np.empty(most, np.int64)
    for row in range(rows.shape[0]):
        i = first_marked[row]
        for segment in range(edges.size - 1):
            start, stop, opened = edges[segment], edges[segment + 1], EMPTY
            while start <= stop:
                t, exceeds = stop, False
                if i < first_marked[row + 1] and marked[i] < stop:
                    t, exceeds = marked[i], rows[row, marked[i]] >= least_above[row]
                    i += 1
                bounds = opened | (LEADING if exceeds else EMPTY)
                if bounds != EMPTY or t > start:
                    length[n], kind[n], end[n] = t - start, bounds, t
                    n += 1
                start, opened = t + 1, TRAILING if exceeds else EMPTY
        first[row + 1] = n
    return first, length[:n], kind[:n], end[:n]


def step_numbers(layout: Layout, position: Ints) -> Ints:
    """Count time from the start of a row, with absent time stamps included.

    A jump of unknown length, such as that to the next pooled series, is as long as the record.
    """
    n_segments = (layout.edges.size - 1) // layout.n_series
    if layout.edges.size == 2:
        return position
    after = np.full((layout.n_series, n_segments), layout.n_steps)
    if layout.skipped is not None:
        after[:, :-1] = layout.skipped
    before = after.cumsum() - after.ravel()
    return position + before[np.searchsorted(layout.edges[1:-1], position, side="right")]


def bridge_gaps(spells: Spells, layout: Layout, run: Ints) -> tuple[Spells, Gaps]:
    """Let each gap that is shorter than the run count as calm, so that it splits no cluster.

    Also returns those gaps.
    """
    # A spell that no exceedance ends is followed by a gap, or is the last of its row.
    before = np.flatnonzero(spells.kind[:-1] & LEADING == 0)
    before = before[~np.isin(before + 1, spells.first)]
    row = np.searchsorted(spells.first, before, side="right") - 1
    resumes = spells.end[before + 1] - spells.length[before + 1]
    gap = step_numbers(layout, resumes) - step_numbers(layout, spells.end[before] - 1) - 1
    short = gap < run[row]
    before, gaps = before[short], Gaps(row[short], gap[short])
    if not before.size:
        return spells, gaps
    steps, begins = spells.length.copy(), np.ones(spells.kind.size, bool)
    steps[before] += gaps.length
    begins[before + 1] = False
    head = np.flatnonzero(begins)
    tail = np.append(head[1:], begins.size) - 1
    joined = spells._replace(
        first=np.searchsorted(head, spells.first),
        length=np.add.reduceat(steps, head),
        kind=spells.kind[head] & TRAILING | spells.kind[tail] & LEADING,
        end=spells.end[tail],
    )
    return joined._replace(flag=spells.flag & ~Flag.FRAGMENTED | _fragmented(joined, run)), gaps


def _fragmented(spells: Spells, run: Ints) -> Ints:
    """Flag rows in which most clusters begin or end too close to a break to be known whole."""
    broken = np.diff(spells.first) > spells.n_exceedances + 1
    if not broken.any():
        return np.zeros(run.size, np.int64)
    kind, row = spells.kind, spells.row
    short = spells.length < run[row]
    between = (kind != COMPLETE) | ~short
    # The spells before and after each cluster.
    before, after = (np.flatnonzero((kind & side > 0) & between) for side in (LEADING, TRAILING))
    n_clusters = np.bincount(row[before], minlength=run.size)
    n_cut = np.bincount(row[before], short[before] | short[after], run.size)
    return np.where(broken & (n_cut > np.maximum(n_clusters / 2, 2)), Flag.FRAGMENTED, 0)


def bridged_times(spells: Spells) -> tuple[Ints, Ints]:
    """Times between exceedances, with the breaks between two of them counted as one calm step.

    Dropping the times that cross a break would drop the long ones most. Returns the times of all
    rows and where each row's begin.
    """
    closing = np.flatnonzero(spells.kind & LEADING)
    times = np.diff(spells.length.cumsum()[closing]) + 1 + (spells.kind[closing[1:]] != COMPLETE)
    n = spells.n_exceedances
    to_next_row = n.cumsum()[n > 0][:-1] - 1
    return np.delete(times, to_next_row), np.append(0, np.maximum(n - 1, 0).cumsum())
