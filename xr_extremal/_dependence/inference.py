"""What χ and the ratio of ``bunching`` share: the counts, the jackknife and the doubts."""

from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Ints, Mask
from .._diagnostics.record import record_flags
from .._flags import Flag
from .._stats.counts import count_by_bin
from .._stats.distributions import t_quantile
from .._stats.layout import Layout
from .pairs import LagSets, PairCounts, count_pairs
from .permutation import FEWEST_YEARS, Excess
from .replicates import YearCuts, YearTable, shares
from .rules import few_years_in_common, pairs_in_few_years, rate_trend, trends_make_pairs


class Pairing(NamedTuple):
    first: YearTable
    second: YearTable
    used: Mask  # by (row, year): both series have values
    forwards: PairCounts  # from the first series' extremes
    backwards: PairCounts  # from the second's

    @property
    def n_years(self) -> Floats:
        """By (row, 1), and NaN if they are too few for an error."""
        n = self.used.sum(1, keepdims=True)
        return np.where(n >= FEWEST_YEARS, n, np.nan)

    def jackknife(self, influence: Floats, level: float) -> tuple[Floats, Floats]:
        """An estimate's variance and Student's t for it, by (row, result).

        ``influence`` is what each year adds to the estimate, by (row, year, result). Leaving out a
        year moves it by that over the share of the extremes that remain. Where a few years supply
        most of the variance, it has fewer degrees of freedom (Satterthwaite).
        """
        n = self.n_years
        squares = (influence / (1 - shares(self.forwards.paired))) ** 2
        total = squares.sum(1)
        scatter = ((squares**2).sum(1) - total**2 / n) * n / (n - 1)
        df = np.where(scatter > 0, 2 * total**2 / scatter, np.inf).clip(max=n - 1)
        # Rounding lets cells share their quantiles, which are slow to find.
        return total * (n - 1) / n, t_quantile(df.round(1), 0.5 + level / 2)

    def flags(self, excess: Excess, years: YearCuts) -> Ints:
        """By (row, result)."""
        first, second = (rate_trend(t, years.start, self.used) for t in (self.first, self.second))
        flag = few_years_in_common(self.used) | pairs_in_few_years(self.forwards.joint, self.used)
        return flag | trends_make_pairs(first, second, self.forwards.expected.sum(1), excess)


def pair_up(first: YearTable, second: YearTable, sets: LagSets) -> Pairing:
    used = (first.n_valid > 0) & (second.n_valid > 0)
    forwards = count_pairs(first, second, sets, used)
    return Pairing(
        first, second, used, forwards, count_pairs(second, first, sets.backwards(), used)
    )


def untreated_flags(rows: Floats, threshold: Floats, layout: Layout, years: YearCuts) -> Ints:
    """By (row, 1): seasons, if the record is too short to allow for them, and mixed pools."""
    wanted = Flag(0) if years.follow_seasons else Flag.SEASONAL
    wanted |= Flag.MIXED if layout.n_series > 1 else Flag(0)
    if not wanted:
        return np.zeros((len(rows), 1), np.int64)
    valid, above = (n.astype(np.float64) for n in count_by_bin(rows, layout.bin_edges, threshold))
    return record_flags(rows, above, valid, layout, are_scores=False)[:, None] & wanted.value
