"""The quantile and mean for each day of the year, as Hobday et al. (2016) define them.

Day d pools the values X(y, d + k) for all years y of the baseline and |k| <= h. The pools'
quantiles and means are then smoothed around the year. The slow twin is ``climatology`` in
tests/events/slow_heatwaves.py.
"""

from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Ints, Mask
from ..._jit.decorators import kernel
from ..._stats.quantiles import WHOLE
from ..._stats.sums import sum_values


class DayPools(NamedTuple):
    """Steps that belong to the same pools form a group, so that each value is sorted once."""

    steps: Ints  # (group, member): positions along the row
    is_padding: Mask  # the same shape, for groups with fewer members than the largest
    first: Ints  # day d pools groups[first[d]:first[d + 1]]
    groups: Ints


class Pooled(NamedTuple):
    """Each is (row, day of the year)."""

    quantile: Floats
    mean: Floats
    size: Floats


class _SortedGroups(NamedTuple):
    values: Floats  # (row, group, member), rising and then NaN
    size: Ints  # (row, group)
    total: Floats
    split: Ints  # how many of a group's values lie below the search's present place


def pool_days(rows: Floats, pools: DayPools, q: float) -> Pooled:
    values = rows.take(pools.steps, axis=1)
    values[:, pools.is_padding] = np.nan
    values.sort(axis=2)
    n_groups, n_members = pools.steps.shape
    group = np.arange(n_groups, dtype=np.uint32).repeat(n_members)
    size, total, _ = sum_values(values.reshape(len(rows), -1), group, n_groups)
    groups = _SortedGroups(values, size.astype(np.int64), total, np.zeros(size.shape, np.int64))
    pooled = Pooled(*np.full((3, len(rows), pools.first.size - 1), np.nan))
    _pool(groups, pools.first, pools.groups, float(q), pooled)
    return pooled


@kernel
def _pool(groups: _SortedGroups, first: Ints, members: Ints, q: float, out: Pooled) -> None:
    """Split each pool's sorted groups at the day before's quantile, and move the split from there.

    Neighbouring pools share most of their values, so it takes few moves.
    """
    for row in range(len(groups.values)):
        x, size, split = groups.values[row], groups.size[row], groups.split[row]
        low = high = -np.inf  # the two values between which the quantile lies
        for day in range(first.size - 1):
            pool = members[first[day] : first[day + 1]]
            n, n_below, total = 0, 0, 0.0
            for g in pool:
                while split[g] > 0 and x[g, split[g] - 1] > low:
                    split[g] -= 1
                while split[g] < size[g] and x[g, split[g]] < low:
                    split[g] += 1
                n, n_below, total = n + size[g], n_below + split[g], total + groups.total[row, g]
            out.size[row, day] = n
            if n == 0:
                continue
            place = q * (n - 1)  # as in numpy.quantile
            rank = int(place + WHOLE)

            while n_below > rank:  # move the split down, past the highest value below it
                owner, highest = 0, -np.inf
                for g in pool:
                    if split[g] > 0 and x[g, split[g] - 1] > highest:
                        owner, highest = g, x[g, split[g] - 1]
                split[owner] -= 1
                n_below -= 1
            while n_below <= rank + 1 and n_below < n:  # and up, until it has passed both values
                owner, high = 0, np.inf
                for g in pool:
                    if split[g] < size[g] and x[g, split[g]] < high:
                        owner, high = g, x[g, split[g]]
                if n_below == rank:
                    low = high
                split[owner] += 1
                n_below += 1
            out.quantile[row, day] = low + (place - rank) * (high - low) if place > rank else low
            out.mean[row, day] = total / n


def smooth_around_year(days: Floats, reach: int) -> Floats:
    """The mean of each day and the ``reach`` days on either side, for (row, day of the year).

    A day that is missing takes its mirror image with it, or the seasonal slope would leak in.
    Summing differences keeps a flat stretch exact, so that values tied there do not exceed it.
    """
    n_days, differences = np.ones(days.shape), np.zeros(days.shape)
    _sum_pairs(np.pad(days, ((0, 0), (reach, reach)), "wrap"), reach, n_days, differences)
    return days + differences / n_days


@kernel
def _sum_pairs(wrapped: Floats, reach: int, n_days: Floats, differences: Floats) -> None:
    for row in range(len(wrapped)):
        x, n, total = wrapped[row, reach:], n_days[row], differences[row]
        for k in range(1, reach + 1):
            before, after = wrapped[row, reach - k :], wrapped[row, reach + k :]
            for day in range(n.size):
                pair = (before[day] - x[day]) + (after[day] - x[day])
                n[day] += 2.0 if pair == pair else 0.0
                total[day] += pair if pair == pair else 0.0
