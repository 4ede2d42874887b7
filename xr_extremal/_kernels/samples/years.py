"""Calendar years as blocks, and how much of the year a series samples.

The year is cut into slots (days, or months for coarser data). A slot in which a series never has
a value is out of its season, whether the time stamps are absent or the values are missing.
"""

from typing import NamedTuple

import numpy as np

from ..util.jit import Floats, Ints, kernel
from .maxima import Maxima


class Years(NamedTuple):
    year: Ints  # per step, counted from the first
    slot: Ints  # per step
    expected: Floats  # (year, slot): steps in a complete record
    typical: Floats  # per slot: steps in an average year of the calendar


def year_maxima(rows: Floats, years: Years, max_missing: float) -> Maxima:
    """The maximum of each year that has enough of its season."""
    maxima, valid, in_season = _scan(rows, years)
    expected = np.floor(np.einsum("rs,ys->ry", in_season, years.expected) + 1e-6)
    maxima[(valid == 0) | (valid < (1 - max_missing) * expected - 1e-6)] = np.nan
    used = maxima == maxima
    mean_size = (valid * used).sum(1) / np.maximum(used.sum(1), 1)
    edges = np.searchsorted(years.year, np.arange(maxima.shape[1] + 1))
    order = np.argsort(~used, axis=1, kind="stable")
    values, overlap = np.take_along_axis(maxima, order, 1), np.ones(len(rows), np.int64)
    return Maxima(values, edges[order], edges[order + 1], used.sum(1), mean_size, overlap)


def steps_per_year(rows: Floats, years: Years) -> Floats:
    return (_scan(rows, years)[2] * years.typical).sum(1)


def _scan(rows: Floats, years: Years) -> tuple[Floats, Floats, Floats]:
    n_years, n_slots = years.expected.shape
    maxima = np.full((len(rows), n_years), -np.inf)
    valid, in_season = np.zeros_like(maxima), np.zeros((len(rows), n_slots))
    _scan_rows(rows, years.year, years.slot, maxima, valid, in_season)
    return maxima, valid, in_season


@kernel
def _scan_rows(
    rows: Floats, year: Ints, slot: Ints, maxima: Floats, valid: Floats, in_season: Floats
) -> None:
    n_slots = in_season.shape[1]
    for row in range(rows.shape[0]):
        first = last = -1
        for t in range(rows.shape[1]):
            value = rows[row, t]
            if value == value:
                if value > maxima[row, year[t]]:
                    maxima[row, year[t]] = value
                valid[row, year[t]] += 1
                in_season[row, slot[t]] = 1
                first, last = (t if first < 0 else first), t
        # Less than a year of data cannot show that it is limited to a season.
        if first < 0 or (year[last] - year[first]) * n_slots + slot[last] - slot[first] < n_slots:
            in_season[row, :] = 1
