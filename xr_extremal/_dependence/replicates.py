"""The years of a record as replicates of each other, side by side in a table.

Years count from the record's first step, and a "day" is a step's place in its year. Where a record
has no calendar or too few years, equal parts of it stand in for them.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats, Ints, Mask

States = NDArray[np.int8]
Unsigned = NDArray[np.uint64]  # spares a kernel the check for negative indices
CALM, EXTREME, MISSING = 0, 1, 2


class YearTable(NamedTuple):
    """The state of each step, by (row, pooled series, year, day)."""

    own: States  # each step once
    padded: States  # with ``reach`` more days on both sides, from the neighbouring years
    reach: int

    @property
    def n_extreme(self) -> Ints:
        """By (row, year)."""
        return count(self.own == EXTREME)

    @property
    def n_valid(self) -> Ints:
        return count(self.own != MISSING)

    @property
    def rate(self) -> Floats:
        """The share of each row's values that are extreme."""
        return self.n_extreme.sum(1) / self.n_valid.sum(1).clip(min=1)


@dataclass(frozen=True)
class YearCuts:
    step: Ints  # the time of each value of one series, in steps from the first
    start: Ints  # of each year that has time stamps
    stop: Ints
    follow_seasons: bool  # whether they are whole years

    def table(self, extreme: Mask, valid: Mask, reach: int) -> YearTable:
        """From marks by (row, position). Absent time stamps become missing values."""
        n_days, n_steps = int((self.stop - self.start).max()), self.step.size
        time = self.start[:, None] + np.arange(-reach, n_days + reach)
        position = np.searchsorted(self.step, time).clip(max=n_steps - 1)

        states = extreme.view(np.int8) + np.int8(MISSING) * (~valid).view(np.int8)
        padded = states.reshape(len(states), -1, n_steps).take(position, axis=2)
        padded[:, :, self.step[position] != time] = MISSING
        own = padded[..., reach : reach + n_days].copy()
        own[:, :, time[:, reach : reach + n_days] >= self.stop[:, None]] = MISSING
        return YearTable(own, padded, reach)


def count(marks: Mask) -> Ints:
    """By (row, year). Counting bits is several times as fast as adding up Booleans."""
    return np.bitwise_count(np.packbits(marks, axis=3)).sum((1, 3), dtype=np.int64)


def years_with(marks: Mask) -> Floats:
    """By (row, pooled series, day). There are too few years to overflow a byte."""
    return marks.view(np.uint8).sum(2, dtype=np.uint8).astype(np.float64)


def daily_rate(states: States) -> Floats:
    """The share of years in which each day is extreme, of those in which it has a value."""
    return years_with(states == EXTREME) / np.maximum(years_with(states != MISSING), 1)


def shares(by_year: Floats | Ints) -> Floats:
    """Each year's share of the total along axis 1."""
    total = by_year.sum(1, keepdims=True)
    return by_year / np.where(total > 0, total, 1)
