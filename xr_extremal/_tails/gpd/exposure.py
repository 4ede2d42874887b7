"""The rate of exceedance in a record with gaps.

If month m has n_m values, of which k_m exceed, and makes up the share w_m of the sampled year,
then the rate is ζ = Σ w_m k_m / n_m. The slow twin is ``rate_by_month`` in
tests/tails/slow_peaks.py.
"""

from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Ints, Mask
from ..._stats.exceedances import BridgedGaps
from ..._stats.groups import Groups
from ..._stats.layout import Layout
from ..._stats.sums import sum_by
from ..._stats.years import YearlyRecord, Years

# Conventions, whose effect studies/thresholds.py measures ("seasonal_gaps").
_WORTH_CORRECTING = 0.03  # of the rate: more than scattered gaps or a partial last year change it
_CLEAR = 2.5  # standard errors, which chance passes in about one row in 80


def months_of_steps(layout: Layout) -> Ints:
    """For one series, counted from its first January."""
    return (layout.bin_months - layout.bin_months.min() // 12 * 12)[layout.series_bins]


def calendar_month(layout: Layout, position: Ints) -> Ints:
    """From 0 to 11, for positions along a row."""
    return (layout.bin_months % 12)[layout.series_bins[position % layout.n_steps]]


class SeasonWeights(NamedTuple):
    overrated: Floats  # per row: the plain rate over ζ, which is 1 where it needs no correction
    weight: Floats  # (row, month): what one exceedance counts for, 1 on average
    rate: Floats  # (row, month): k_m / n_m

    def surplus(
        self, row: Ints, position: Ints, valid_by_bin: Floats, layout: Layout, groups: Groups
    ) -> Floats:
        """Each (row, group)'s weighted exceedances, less those that its months lead to expect."""
        month = layout.calendar_months
        weight = self.weight[row, calendar_month(layout, position)]
        bin_row, bins = np.nonzero(valid_by_bin)
        expected = valid_by_bin[bin_row, bins] * (self.weight * self.rate)[bin_row, month[bins]]
        by_group = groups.sums(bin_row, layout.bin_edges[bins], expected)[0]
        return groups.sums(row, position, weight)[0] - by_group


def season_weights(
    row: Ints, position: Ints, valid_by_bin: Floats, layout: Layout, by_slot: Floats, seasonal: Mask
) -> SeasonWeights | None:
    """Weigh the exceedances, or return None if no row needs it.

    ``by_slot`` has the values in each part of a row's average year. A rate is corrected if its row
    is known to be ``seasonal``, or if the correction is too large to come from chance.
    """
    if not layout.bin_months.size or by_slot.shape[1] % 12:
        return None
    month, n_rows = layout.calendar_months, len(by_slot)
    n = sum_by(month, valid_by_bin, 12)
    w = by_slot.reshape(n_rows, 12, -1).sum(2) * (n > 0)
    w /= w.sum(1, keepdims=True)
    weight = w * n.sum(1, keepdims=True) / np.maximum(n, 1)
    if not np.any((n > 0) & (np.abs(weight - 1) > _WORTH_CORRECTING)):
        return None
    cell = 12 * row + calendar_month(layout, position)
    k = np.bincount(cell, minlength=12 * n_rows).reshape(n_rows, 12)
    overrated = k.sum(1) / (weight * k).sum(1)
    error, chance = np.abs(np.log(overrated)), np.sqrt((w * (weight - 1)).sum(1) / k.sum(1))
    corrected = (error > _WORTH_CORRECTING) & (seasonal | (error > _CLEAR * chance))
    if not corrected.any():
        return None
    overrated = np.where(corrected, overrated, 1.0)
    return SeasonWeights(overrated, weight * overrated[:, None], k / np.maximum(n, 1))


def sampled_share(record: YearlyRecord | None, years: Years | None) -> Floats | float:
    """Of the steps in a row's season, the share whose hour and weekday ever have a value."""
    if record is None or years is None:
        return 1.0
    return record.per_year / ((record.by_slot > 0) @ years.typical)


def steps_watched(
    gaps: BridgedGaps, row: Ints, duration: Ints, n_valid: Ints, sampled: Floats | float
) -> Floats:
    """The valid steps of each row, and the missing ones in which a cluster would still be seen.

    A gap of g steps hides a cluster of d steps only if it holds all of it. So min(g, d - 1) of its
    steps count as watched, on average over the clusters, whose rows and durations are given.

    Only the share ``sampled`` of the steps belongs to a row's year. The others, such as nights that
    never have a value, are no loss, and so there is nothing to make up for.
    """
    more, missing = np.zeros(n_valid.size), np.bincount(gaps.row, gaps.length, n_valid.size)
    for i in np.flatnonzero((missing > 0) & (np.bincount(row, minlength=n_valid.size) > 0)):
        own_gaps = gaps.length[slice(*np.searchsorted(gaps.row, [i, i + 1]))]
        own_durations = duration[slice(*np.searchsorted(row, [i, i + 1]))]
        g, times = np.unique(own_gaps, return_counts=True)
        more[i] = times @ np.minimum(g[:, None], own_durations - 1).mean(1)
    lost = (n_valid + missing) * sampled - n_valid
    more *= np.clip(lost / np.maximum(missing, 1), 0, 1)
    return np.where(more > _WORTH_CORRECTING * n_valid, n_valid + more, n_valid)
