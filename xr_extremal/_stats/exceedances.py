"""The waits between exceedances of a threshold. All handling of gaps for thresholds is here.

A spell is a run of values at or below the threshold, and may have none. One that lies between two
exceedances is an inter-exceedance time less one step. One that a break cuts short is a censored
time. The slow twins are ``stretches``, ``clusters`` and ``bridged_times`` in tests/index/slow.py.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Ints, Mask
from .._jit.decorators import kernel
from .counts import count_by_bin
from .layout import Layout

# The kinds of spell. A break is a missing value, a jump in time, or an end of the series.
EMPTY = 0  # from a break to a break
LEADING = 1  # from a break to an exceedance
TRAILING = 2  # from an exceedance to a break
COMPLETE = LEADING | TRAILING  # from an exceedance to the next


class Exceedances(NamedTuple):
    """Those of all rows, in order."""

    row: Ints
    position: Ints
    begins_cluster: Mask


class InterExceedanceTimes(NamedTuple):
    """The spells of all rows, end to end. A jump or a missing value ends a spell."""

    first: Ints  # row i owns first[i]:first[i + 1]
    length: Ints  # steps in the spell, which is one less than the time between exceedances
    kind: Ints
    end: Ints  # the position of the exceedance or break that ends it
    n_exceedances: Ints
    n_valid: Ints
    rate: Floats  # exceedances per valid value
    flag: Ints  # left at 0 here, for the diagnostics to fill
    valid_by_bin: Floats  # (row, bin of the layout)
    exceedances_by_bin: Floats
    is_bridged: bool = False  # if so, lengths count absent stamps, which have no position

    @property
    def row(self) -> Ints:
        return np.repeat(np.arange(self.rate.size), np.diff(self.first))

    @property
    def starts_at_exceedance(self) -> Mask:
        return self.kind & TRAILING > 0

    @property
    def ends_at_exceedance(self) -> Mask:
        return self.kind & LEADING > 0

    @property
    def has_breaks(self) -> Mask:
        """For each row. Without a break, n exceedances part it into n + 1 spells."""
        return np.diff(self.first) > self.n_exceedances + 1

    def exceedances(self, run: Ints) -> Exceedances:
        closed, row = self.ends_at_exceedance, self.row
        continues = (self.kind == COMPLETE) & (self.length < run[row])
        return Exceedances(row[closed], self.end[closed], ~continues[closed])


class BridgedGaps(NamedTuple):
    """Stretches of missing values or absent time stamps, of all rows in order."""

    row: Ints
    length: Ints


def cut_into_spells(rows: Floats, layout: Layout, threshold: Floats) -> InterExceedanceTimes:
    by_bin = count_by_bin(rows, layout.bin_edges, threshold)
    n_valid, n_exceedances = by_bin.valid.sum(1), by_bin.above.sum(1)
    # A spell ends at an exceedance, at a missing value that follows a valid one, or at a jump.
    most_gaps = np.minimum(n_valid, rows.shape[1] - n_valid)
    room = (n_exceedances + most_gaps + layout.edges.size).sum()
    table = _SpellTable(np.zeros(len(rows) + 1, np.int64), *np.empty((3, room), np.int64))
    _cut(np.ascontiguousarray(rows), np.array(threshold, np.float64), layout.edges, table)
    n = table.first[-1]
    return InterExceedanceTimes(
        first=table.first,
        length=table.length[:n],
        kind=table.kind[:n],
        end=table.end[:n],
        n_exceedances=n_exceedances,
        n_valid=n_valid,
        rate=n_exceedances / np.maximum(n_valid, 1),
        flag=np.zeros(len(rows), np.int64),
        valid_by_bin=by_bin.valid.astype(np.float64),
        exceedances_by_bin=by_bin.above.astype(np.float64),
    )


class _SpellTable(NamedTuple):
    first: Ints
    length: Ints
    kind: Ints
    end: Ints


@kernel
def _cut(rows: Floats, threshold: Floats, edges: Ints, table: _SpellTable) -> None:
    n = 0
    for row in range(len(rows)):
        u = threshold[row]
        for segment in range(edges.size - 1):
            x = rows[row, edges[segment] : edges[segment + 1]]
            start, kind = 0, EMPTY
            for t in range(x.size + 1):
                value = x[t] if t < x.size else np.nan  # a jump acts like a missing value
                if value <= u:
                    continue
                if value > u:
                    kind |= LEADING
                if kind != EMPTY or t > start:
                    table.length[n], table.kind[n] = t - start, kind
                    table.end[n] = edges[segment] + t
                    n += 1
                start, kind = t + 1, TRAILING if value > u else EMPTY
        table.first[row + 1] = n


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
        after[:, -1] += layout.skipped.sum()
    before = after.cumsum() - after.ravel()
    return position + before[np.searchsorted(layout.edges[1:-1], position, side="right")]


def bridge_gaps(
    spells: InterExceedanceTimes, layout: Layout, run: Ints
) -> tuple[InterExceedanceTimes, BridgedGaps]:
    """Let each gap that is shorter than the run count as calm, so that it splits no cluster.

    Also returns those gaps.
    """
    if spells.is_bridged:
        return spells, BridgedGaps(np.zeros(0, np.int64), np.zeros(0, np.int64))
    # A spell that no exceedance ends is followed by a gap, or is the last of its row.
    before = np.flatnonzero(~spells.ends_at_exceedance[:-1])
    before = before[~np.isin(before + 1, spells.first)]
    row = np.searchsorted(spells.first, before, side="right") - 1
    resumes = spells.end[before + 1] - spells.length[before + 1]
    gap = step_numbers(layout, resumes) - step_numbers(layout, spells.end[before] - 1) - 1
    short = gap < run[row]
    before, gaps = before[short], BridgedGaps(row[short], gap[short])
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
        is_bridged=True,
    )
    return joined, gaps


def bridged_times(spells: InterExceedanceTimes) -> tuple[Ints, Ints]:
    """Times between exceedances, with the breaks between two of them counted as one calm step.

    Dropping the times that cross a break would drop the long ones most. Returns the times of all
    rows and where each row's begin.
    """
    closing = np.flatnonzero(spells.ends_at_exceedance)
    crosses_break = spells.kind[closing[1:]] != COMPLETE
    times = np.diff(spells.length.cumsum()[closing]) + np.where(crosses_break, 2, 1)
    n = spells.n_exceedances
    to_next_row = n.cumsum()[n > 0][:-1] - 1
    return np.delete(times, to_next_row), np.append(0, np.maximum(n - 1, 0).cumsum())
