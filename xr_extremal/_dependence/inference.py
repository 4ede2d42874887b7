"""What χ and the ratio of ``bunching`` share: the counts, the test and the doubts."""

from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Ints, Mask
from .._diagnostics.record import record_flags
from .._flags import Flag
from .._stats.counts import count_by_bin
from .._stats.distributions import t_quantile
from .._stats.layout import Layout
from .pairs import LagSets, PairCounts, count_pairs
from .permutation import FEWEST_YEARS, Excess, shuffle_years
from .replicates import Replicates, YearTable
from .rules import few_years_in_common, pairs_in_few_years, rate_trend, trends_make_pairs


class Pairing(NamedTuple):
    used: Mask  # by (row, year): both series have values
    forwards: PairCounts  # from the first series' extremes
    backwards: PairCounts  # from the second's
    excess: Excess
    flag: Ints  # by (row, result)

    @property
    def n_years(self) -> Floats:
        """By (row, 1), and NaN if they are too few for an error."""
        n = self.used.sum(1, keepdims=True)
        return np.where(n >= FEWEST_YEARS, n, np.nan)

    def jackknife_variance(self, influence: Floats) -> Floats:
        """From what each year adds to an estimate, by (row, year, result)."""
        return (influence**2).sum(1) * self.n_years / (self.n_years - 1)

    def critical_value(self, level: float) -> Floats:
        return t_quantile(self.n_years - 1, 0.5 + level / 2)


def pair_up(first: YearTable, second: YearTable, sets: LagSets, years: Replicates) -> Pairing:
    used = (first.n_valid > 0) & (second.n_valid > 0)
    forwards = count_pairs(first, second, sets, used)
    backwards = count_pairs(second, first, sets.backwards(), used)
    excess = shuffle_years(first, second, sets, used).allowing_for_gaps(forwards, used)

    trend = rate_trend(first, years.start, used)
    other_trend = trend if second is first else rate_trend(second, years.start, used)
    flag = few_years_in_common(used) | pairs_in_few_years(forwards.joint, used)
    flag |= trends_make_pairs(trend, other_trend, forwards.expected.sum(1), excess)
    return Pairing(used, forwards, backwards, excess, flag)


def untreated_flags(rows: Floats, threshold: Floats, layout: Layout, years: Replicates) -> Ints:
    """By (row, 1): seasons, if the record is too short to allow for them, and mixed pools."""
    wanted = Flag(0) if years.follow_seasons else Flag.SEASONAL
    wanted |= Flag.MIXED if layout.n_series > 1 else Flag(0)
    if not wanted:
        return np.zeros((len(rows), 1), np.int64)
    valid, above = (n.astype(np.float64) for n in count_by_bin(rows, layout.bin_edges, threshold))
    return record_flags(rows, above, valid, layout, are_scores=False)[:, None] & wanted.value
