"""The quantile and mean for each day of the year, as Hobday et al. (2016) define them.

Day d pools the values X(y, d + k) for all years y of the baseline and |k| <= h. The pools'
quantiles and means are then smoothed around the year. The slow twin is ``climatology`` in
tests/events/slow_heatwaves.py.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Ints
from .._jit.decorators import kernel, leaf
from .._stats.quantiles import WHOLE


class Pools(NamedTuple):
    """Steps that belong to the same pools form a group, so that each value is sorted once."""

    steps: Ints  # (group, member): positions along the row
    is_padding: np.ndarray  # the same shape, for groups with fewer members than the largest
    first: Ints  # day d pools groups[first[d]:first[d + 1]]
    groups: Ints


class Pooled(NamedTuple):
    """Each is (row, day of the year)."""

    quantile: Floats
    mean: Floats
    size: Floats


def pool_days(rows: Floats, pools: Pools, q: float) -> Pooled:
    ordered = rows.take(pools.steps, axis=1)
    ordered[:, pools.is_padding] = np.nan
    ordered.sort(axis=2)
    pooled = Pooled(*np.full((3, len(rows), pools.first.size - 1), np.nan))
    _pool(ordered, pools.first, pools.groups, q, pooled)
    return pooled


@kernel
def _pool(ordered: Floats, first: Ints, groups: Ints, q: float, out: Pooled) -> None:
    """Split each pool's sorted groups at the day before's quantile, and move the split from there.

    Neighbouring pools share most of their values, so it takes few moves.
    """
    for row in range(len(ordered)):
        x = ordered[row]
        size, total = np.zeros(len(x), np.int64), np.zeros(len(x))
        for g in range(len(x)):
            size[g], total[g] = _count_and_sum(x, g)
        split, low = np.zeros(len(x), np.int64), -np.inf  # x[g, :split[g]] lie below the split
        for day in range(first.size - 1):
            pool = groups[first[day] : first[day + 1]]
            n, n_below, pool_total = 0, 0, 0.0
            for g in pool:
                while split[g] > 0 and x[g, split[g] - 1] > low:
                    split[g] -= 1
                while split[g] < size[g] and x[g, split[g]] < low:
                    split[g] += 1
                n, n_below, pool_total = n + size[g], n_below + split[g], pool_total + total[g]
            out.size[row, day] = n
            if n == 0:
                continue
            position = q * (n - 1)  # as in numpy.quantile
            rank = int(position + WHOLE)
            for _ in range(n_below, rank + 1):
                split[_lowest_above(x, pool, split, size)[0]] += 1
            for _ in range(rank + 1, n_below):
                split[_highest_below(x, pool, split)[0]] -= 1
            low = _highest_below(x, pool, split)[1]
            high = _lowest_above(x, pool, split, size)[1] if rank + 1 < n else low
            out.quantile[row, day] = low + max(position - rank, 0.0) * (high - low)
            out.mean[row, day] = pool_total / n


@leaf
def _count_and_sum(x: Floats, g: int) -> tuple[int, float]:
    n, total = 0, 0.0
    while n < x.shape[1] and not np.isnan(x[g, n]):
        n, total = n + 1, total + x[g, n]
    return n, total


@leaf
def _lowest_above(x: Floats, pool: Ints, split: Ints, size: Ints) -> tuple[int, float]:
    group, value = pool[0], np.inf
    for g in pool:
        if split[g] < size[g] and x[g, split[g]] < value:
            group, value = g, x[g, split[g]]
    return group, value


@leaf
def _highest_below(x: Floats, pool: Ints, split: Ints) -> tuple[int, float]:
    group, value = pool[0], -np.inf
    for g in pool:
        if split[g] > 0 and x[g, split[g] - 1] > value:
            group, value = g, x[g, split[g] - 1]
    return group, value


def smooth_around_year(days: Floats, reach: int) -> Floats:
    """The mean of each day and the ``reach`` days on either side, for (row, day of the year)."""
    smoothed = np.empty(days.shape)
    _smooth(np.pad(days, ((0, 0), (reach, reach)), "wrap"), reach, smoothed)
    return smoothed


@kernel
def _smooth(wrapped: Floats, reach: int, smoothed: Floats) -> None:
    """A day that is missing takes its mirror image with it, or the seasonal slope would leak in.

    Summing differences keeps a flat stretch exact, so that values tied there do not exceed it.
    """
    n_days = smoothed.shape[1]
    for row in range(len(wrapped)):
        x, n, total = wrapped[row, reach:], np.ones(n_days), np.zeros(n_days)
        for k in range(1, reach + 1):
            before, after = wrapped[row, reach - k :], wrapped[row, reach + k :]
            for day in range(n_days):
                pair = (before[day] - x[day]) + (after[day] - x[day])
                n[day] += 0.0 if np.isnan(pair) else 2.0
                total[day] += 0.0 if np.isnan(pair) else pair
        for day in range(n_days):
            smoothed[row, day] = x[day] + total[day] / n[day]
