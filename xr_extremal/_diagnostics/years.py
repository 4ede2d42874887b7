"""Do gaps cost a record many of its years, or does a longer step cost years their peaks?"""

import numpy as np

from .._arrays import Floats, Mask
from .._flags import Flag
from .._stats.years import YearlyRecord
from .rule import rule


@rule(Flag.FRAGMENTED, source="a convention, against a sample that is far shorter than it seems")
def years_lost_to_gaps(
    record: YearlyRecord, needed: float, *, share: float = 0.25, fewest: int = 2
) -> Mask:
    """At least {share:.0%} of the years with data, and {fewest} or more, lack too many values.

    A year must hold the share ``needed``. The first and last years of a series may be partial.
    Dates without any rhythm, and annual peaks that share a year, count as such a loss.
    """
    has_data = record.n_valid > 0
    number = has_data.cumsum(2)
    is_inner = has_data & (number > 1) & (number < number[..., -1:])
    n_lost = (is_inner & ~record.holding(needed)).sum((1, 2))
    return (n_lost >= np.maximum(share * has_data.sum((1, 2)), fewest)) | record.is_haphazard


@rule(Flag.FRAGMENTED, source="a convention: about half the error of the location from 30 maxima")
def coarser_years_miss_maxima(
    rows: Floats, record: YearlyRecord, needed: float, *, shift: float = 0.1
) -> Mask:
    """Years with a longer step miss peaks, which lowers the mean maximum by {shift} of its SD.

    What they miss is measured on the other years, by thinning those to the same step.
    """
    used, found = record.holding(needed), np.zeros(len(rows), bool)
    densest = np.max(record.n_valid, (1, 2), where=used, initial=0)
    coarse = used & (record.n_valid < needed * densest[:, None, None])
    for row in np.flatnonzero(coarse.any((1, 2))):
        every = round(densest[row] / np.median(record.n_valid[row, coarse[row]]))
        series, edges = rows[row].reshape(used.shape[1], -1), record.edges[row]
        losses = [
            _loss_by_thinning(series[one, edges[one, year] : edges[one, year + 1]], every)
            for one, year in np.argwhere(used[row] & ~coarse[row])
        ]
        lowered_by = np.mean(losses) * coarse[row].sum() / used[row].sum()
        found[row] = lowered_by > shift * record.maxima[row, used[row]].std()
    return found


def _loss_by_thinning(year: Floats, every: int) -> float:
    """How far the maximum falls if only every so many values are read, from any start."""
    values = year[~np.isnan(year)]
    by_start = np.pad(values, (0, -values.size % every), "edge").reshape(-1, every).max(0)
    return float(values.max() - by_start.mean())
