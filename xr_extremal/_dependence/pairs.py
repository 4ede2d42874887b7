"""Count the pairs of an extreme of one series and the value of another, some steps later.

The work is done for each extreme, and not for each value. The slow twin is ``pair_counts`` in
tests/dependence/slow.py.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Ints, Mask
from .._jit.decorators import kernel
from .replicates import CALM, EXTREME, MISSING, States, Unsigned, YearTable, years_with


class LagSets(NamedTuple):
    """The lags whose pairs make up each result: one each, or all up to each of some windows."""

    lags: Ints  # rising
    result: Ints  # the first that each lag counts in
    n_results: int
    nested: bool  # whether a result also holds the lags of those before it

    @classmethod
    def each(cls, lags: Ints) -> "LagSets":
        order = np.argsort(lags)
        return cls(lags[order], order, lags.size, nested=False)

    @classmethod
    def up_to(cls, windows: Ints, shortest: int) -> "LagSets":
        """The windows must rise."""
        lags = np.arange(shortest, windows[-1] + 1)
        return cls(lags, np.searchsorted(windows, lags), windows.size, nested=True)

    def backwards(self) -> "LagSets":
        return self._replace(lags=-self.lags[::-1], result=self.result[::-1].copy())

    def gather(self, totals: Floats) -> Floats:
        """Complete totals, by result on the last axis, that hold each lag only once."""
        return totals.cumsum(-1) if self.nested else totals


class PairCounts(NamedTuple):
    """Totals over the first series' extremes, by (row, year, result)."""

    paired: Floats  # the second series has a value
    joint: Floats  # it is extreme
    expected: Floats  # joint, if it were extreme as often as on the same day of other years
    expected_if_shuffled: Floats  # the same, if its gaps were those of any year


def count_pairs(first: YearTable, second: YearTable, sets: LagSets, used: Mask) -> PairCounts:
    """``used`` marks the years, by (row, year), among which a test shuffles."""
    valid = second.padded != MISSING
    n_valid, n_extreme = years_with(valid), years_with(second.padded == EXTREME)
    coverage = years_with(valid & used[:, None, :, None]) / used.sum(1)[:, None, None].clip(min=1)

    # A day that no other year has is given the rate of the whole record.
    overall = second.rate[:, None, None]
    chance = np.empty((*n_valid.shape, 3))
    for state, extreme_years, years in (
        (CALM, n_extreme, n_valid - 1),
        (EXTREME, n_extreme - 1, n_valid - 1),
        (MISSING, n_extreme, n_valid),
    ):
        chance[..., state] = np.where(years > 0, extreme_years / years.clip(min=1), overall)

    totals = PairCounts(*np.zeros((4, *used.shape, sets.n_results)))
    offsets = (sets.lags + second.reach).astype(np.uint64)
    _count(first.own, second.padded, chance, coverage, offsets, sets.result.astype("u8"), totals)
    return PairCounts(*map(sets.gather, totals))


@kernel
def _count(
    first: States,
    second: States,
    chance: Floats,
    coverage: Floats,
    offsets: Unsigned,
    result: Unsigned,
    totals: PairCounts,
) -> None:
    n_rows, n_series, n_years, n_days = first.shape
    for row in range(n_rows):
        for series in range(n_series):
            chances, covered = chance[row, series], coverage[row, series]
            for year in range(n_years):
                own, partner = first[row, series, year], second[row, series, year]
                paired, joint = totals.paired[row, year], totals.joint[row, year]
                expected = totals.expected[row, year]
                shuffled = totals.expected_if_shuffled[row, year]
                for day in range(n_days):
                    if own[day] != EXTREME:
                        continue
                    for i in range(offsets.size):
                        later, k = np.uint64(day) + offsets[i], result[i]
                        state = np.uint8(partner[later])
                        by_chance = chances[later, state]
                        shuffled[k] += by_chance * covered[later]
                        if state != MISSING:
                            paired[k] += 1
                            joint[k] += state == EXTREME
                            expected[k] += by_chance


def count_valid_pairs(first: YearTable, second: YearTable, lags: Ints) -> Floats:
    """How often both series have a value, by (row, lag). Rows often share their gaps."""
    own, partner = first.own != MISSING, second.padded != MISSING
    n_days = own.shape[3]
    counts = np.empty((len(own), lags.size))
    known: dict[tuple[bytes, bytes], list[int]] = {}
    for row, (a, b) in enumerate(zip(own, partner, strict=True)):
        gaps = np.packbits(a).tobytes(), np.packbits(b).tobytes()
        if gaps not in known:
            starts = (lags + second.reach).tolist()
            known[gaps] = [int(np.count_nonzero(a & b[..., at : at + n_days])) for at in starts]
        counts[row] = known[gaps]
    return counts
