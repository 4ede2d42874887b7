"""The test that shuffles the years of one series, without drawing a single permutation.

Let c[i, j] count the joint extremes of the first series' year i with the second's year j, and d be
c less the means of its rows and columns. Over all orders of n years, the sum T of d's diagonal has

    mean 0,    variance Σ d² / (n - 1),    third moment n Σ d³ / ((n - 1) (n - 2)).

A missing value counts as its day's rate of extremes, so that it adds nothing to d. The slow twins
are ``year_by_year`` and ``all_orders`` in tests/dependence/slow.py.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaincc

from .._arrays import Floats, Ints, Mask
from .._jit.decorators import kernel
from .pairs import LagSets, PairCounts
from .replicates import CALM, EXTREME, States, Unsigned, YearTable, daily_rate

FEWEST_YEARS = 3  # for a third moment
_COUNTS_AT_ONCE = 1 << 18  # so that they stay in the cache
_LEAST_SKEWNESS = 0.01  # nearly normal; a negative one would put an end to the upper tail


class Excess(NamedTuple):
    """The joint extremes beyond chance, and their moments under it, by (row, result)."""

    observed: Floats
    variance: Floats
    third: Floats

    def allowing_for_gaps(self, pairs: PairCounts, used: Mask) -> "Excess":
        """Shuffling parts gaps that the series share, and so loses pairs.

        Both moments grow in proportion to the number of pairs.
        """
        kept, shuffled = (
            np.einsum("ry,ryk->rk", used.astype(np.float64), by_year)
            for by_year in (pairs.expected, pairs.expected_if_shuffled)
        )
        factor = np.where(kept > 0, kept / shuffled, 1)
        return Excess(self.observed, factor * self.variance, factor * self.third)

    @property
    def pvalue(self) -> Floats:
        """The upper tail of the gamma distribution with these moments, from half a count lower."""
        z = (self.observed - 0.5) / np.sqrt(self.variance)
        shape = 4 / np.fmax(self.third / self.variance**1.5, _LEAST_SKEWNESS) ** 2
        return gammaincc(shape, np.maximum(shape + z * np.sqrt(shape), 0))


class _Partners(NamedTuple):
    """Room for the extreme and missing values of the second series, in the order of their days."""

    begin: Unsigned  # day i owns begin[i]:begin[i + 1]
    day: Unsigned
    year: Unsigned
    weight: Floats


def shuffle_years(first: YearTable, second: YearTable, lags: Ints, used: Mask) -> Excess:
    sets = LagSets.each(lags)
    (n_rows, n_years), n_days = used.shape, second.padded.shape[3]
    offsets = sets.lags + second.reach
    result_at = np.zeros(2 * second.reach + 1, np.uint64)
    result_at[offsets] = sets.result
    # The partners at consecutive lags lie next to each other.
    runs = np.column_stack(
        [offsets[np.diff(offsets, prepend=-2) > 1], offsets[np.diff(offsets, append=2**62) > 1] + 1]
    ).astype(np.uint64)
    room = n_days * n_years
    begin, day, year = (np.empty(size, np.uint64) for size in (n_days + 1, room, room))
    partners = _Partners(begin, day, year, np.empty(room))
    rates = daily_rate(first.own), daily_rate(second.padded)

    sums = np.zeros((3, n_rows, sets.n_results))
    at_once = max(_COUNTS_AT_ONCE // (n_years**2 * sets.n_results), 1)
    for rows in (slice(row, row + at_once) for row in range(0, n_rows, at_once)):
        joint = np.zeros((len(used[rows]), n_years, n_years, sets.n_results))
        own, partner = (first.own[rows], rates[0][rows]), (second.padded[rows], rates[1][rows])
        _cross_years(*own, *partner, used[rows], runs, result_at, partners, joint)
        _sum_powers(joint, used[rows], sums[0, rows], sums[1, rows], sums[2, rows])

    n = np.where(used.sum(1) >= FEWEST_YEARS, used.sum(1), np.nan)[:, None]
    diagonal, squares, cubes = sums
    return Excess(diagonal, squares / (n - 1), n * cubes / ((n - 1) * (n - 2)))


@kernel
def _cross_years(
    first: States,
    first_rate: Floats,
    second: States,
    second_rate: Floats,
    used: Mask,
    runs: Unsigned,
    result_at: Unsigned,
    partners: _Partners,
    joint: Floats,
) -> None:
    begin, days, years, weights = partners
    n_rows, n_series, n_years, n_days = first.shape
    for row in range(n_rows):
        for series in range(n_series):
            states, n = second[row, series], 0
            for day in range(states.shape[1]):
                rate = second_rate[row, series, day]
                begin[day] = n
                if rate == 0:
                    continue
                for year in range(n_years):
                    if states[year, day] != CALM and used[row, year]:
                        days[n], years[n] = day, year
                        weights[n] = 1.0 if states[year, day] == EXTREME else rate
                        n += 1
            begin[states.shape[1]] = n

            for year in range(n_years):
                if not used[row, year]:
                    continue
                own, with_year = first[row, series, year], joint[row, year]
                for day in range(n_days):
                    if own[day] == CALM:
                        continue
                    weight = 1.0 if own[day] == EXTREME else first_rate[row, series, day]
                    if weight == 0:
                        continue
                    now = np.uint64(day)
                    for run in range(len(runs)):
                        for i in range(begin[now + runs[run, 0]], begin[now + runs[run, 1]]):
                            with_year[years[i], result_at[days[i] - now]] += weight * weights[i]


@kernel
def _sum_powers(
    joint: Floats, used: Mask, diagonal: Floats, squares: Floats, cubes: Floats
) -> None:
    n_rows, n_years, _, n_results = joint.shape
    for row in range(n_rows):
        c, n = joint[row], 0
        by_first, by_second = np.zeros((n_years, n_results)), np.zeros((n_years, n_results))
        total = np.zeros(n_results)
        for i in range(n_years):
            n += used[row, i]
            for j in range(n_years):
                for k in range(n_results):
                    by_first[i, k] += c[i, j, k]
                    by_second[j, k] += c[i, j, k]
            for k in range(n_results):
                total[k] += by_first[i, k]
        for i in range(n_years):
            for k in range(n_results):
                by_first[i, k] = (by_first[i, k] - total[k] / n) / n
                by_second[i, k] /= n

        for i in range(n_years):
            if not used[row, i]:
                continue
            for k in range(n_results):
                diagonal[row, k] += c[i, i, k] - by_first[i, k] - by_second[i, k]
            for j in range(n_years):
                if used[row, j]:
                    for k in range(n_results):
                        d = c[i, j, k] - by_first[i, k] - by_second[j, k]
                        squares[row, k] += d * d
                        cubes[row, k] += d * d * d
