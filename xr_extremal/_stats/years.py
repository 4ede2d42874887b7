"""Calendar years as blocks, and the one model of how much of a year a series samples.

A part of the year, of the week or of the day in which a series never has a value is not sampled,
whether the time stamps are absent or the values are missing. Any other missing value is a loss
from what is sampled. Slow twin: ``test_yearly_maxima_and_counts`` in
tests/stats/test_years.py.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.ndimage import grey_closing

from .._arrays import Floats, Ints, Mask
from .counts import count_by_bin
from .maxima import Maxima

_MONTH_SLOTS = 31
_ROUNDING = 1e-6  # of counts that are whole numbers but for it

# Conventions, each of which keeps a chance absence from being read as a part that is not sampled.
_CHANCE_YEARS = 4  # in fewer years, a few days of the year may lack values by chance
_CHANCE_DAYS = 5  # holes in the year that are shorter than this are then closed
_DAYS_TO_SHOW_WEEK = 70  # ten of each weekday
_DAYS_TO_SHOW_HOURS = 10
_DAYS_TO_SHOW_MONTHS_HOURS = 20
_SEASON_BREAK = 10  # slots without values that end a season; a weekend or a holiday is shorter

_NEARLY_COMPLETE = 0.9  # by convention: such a year lacks its true maximum once in ten


class Days(NamedTuple):
    """For steps of a day or less, whose slots are 31 days to a month."""

    number: Ints  # (year, slot): days since the first year began
    part: Ints  # per step: which of the day's steps it is
    n_parts: int


class Sampled(NamedTuple):
    expected: Floats  # per year: values if none were lost
    by_slot: Floats  # the same for each slot of an average year

    @property
    def per_year(self) -> float:
        return float(self.by_slot.sum())


@dataclass(frozen=True)
class Years:
    """The year is cut into slots: days, or months for coarser data."""

    year: Ints  # per step, counted from the first
    slot: Ints  # per step
    steps: Floats  # (year, slot), in an unbroken record
    typical: Floats  # per slot, in an average year of the calendar
    days: Days | None = None
    pooled: bool = False  # whether many series share these steps, each from a year of its own

    @cached_property
    def edges(self) -> Ints:
        return np.searchsorted(self.year, np.arange(len(self.steps) + 1))

    @cached_property
    def complete(self) -> Sampled:
        return self.sampled(np.ones(self.year.size, bool))

    def sampled(self, valid: Mask) -> Sampled:
        year, slot, n_slots = self.year[valid], self.slot[valid], self.typical.size
        if not year.size:
            return Sampled(self.steps.sum(1), self.typical)
        span = year[-1] - year[0] + (slot[-1] - slot[0]) / n_slots
        # Less than a year of data cannot show that it is limited to a season, unless many series
        # repeat it.
        share = (np.bincount(slot, minlength=n_slots) > 0) | (span < 1 and not self.pooled)
        steps, typical = self.steps, self.typical
        if self.days is not None:
            number = self.days.number[year, slot]
            first_of_day = np.diff(number, prepend=-1) != 0
            weekly = _repeating_days(number[first_of_day])
            if span < _CHANCE_YEARS or not weekly.all():
                width = max(weekly.size, _CHANCE_DAYS) | 1  # odd, so that it has a centre
                share[typical > 0] = grey_closing(share[typical > 0], width, mode="wrap")
            steps, typical = steps * weekly[self.days.number % weekly.size], typical * weekly.mean()
            share = share * _share_of_day(self.days, valid, slot, first_of_day)
        return Sampled(np.floor((steps * share).sum(1) + _ROUNDING), typical * share)


def _repeating_days(numbers: Ints) -> Mask:
    """Which days of a short cycle, usually the week, are sampled."""
    if numbers.size < _DAYS_TO_SHOW_WEEK:
        return np.ones(1, bool)
    every = int(np.gcd.reduce(np.diff(numbers)))
    period = every if 1 < every <= _MONTH_SLOTS else 7
    return np.bincount(numbers % period, minlength=period) > 0


def _share_of_day(days: Days, valid: Mask, slot: Ints, first_of_day: Mask) -> Floats | float:
    """Per slot, since daylight hours change with the month and a season may end within a day."""
    if days.n_parts == 1 or first_of_day.sum() < _DAYS_TO_SHOW_HOURS:
        return 1.0
    seen = np.zeros((12 * _MONTH_SLOTS, days.n_parts), bool)
    seen[slot, days.part[valid]] = True
    by_month = seen.reshape(12, _MONTH_SLOTS, -1).any(1)
    n_days = np.bincount(slot[first_of_day] // _MONTH_SLOTS, minlength=12)
    well_seen = n_days >= _DAYS_TO_SHOW_MONTHS_HOURS
    share = np.where(well_seen, by_month.mean(1), by_month.any(0).mean()).repeat(_MONTH_SLOTS)

    # The first and last day of a season count only for the steps that they have.
    sampled = np.flatnonzero(seen.any(1))
    last = np.flatnonzero(np.diff(sampled, append=sampled[0] + len(seen)) > _SEASON_BREAK)
    ends = sampled[np.append(last, (last + 1) % sampled.size)]
    if np.bincount(slot[first_of_day]).max() > 1:  # the ends of one season are the record's
        share[ends] = seen[ends].mean(1)
    return share


class YearlyRecord(NamedTuple):
    """Arrays of (row, series, year), and the values in each row's average year."""

    maxima: Floats
    n_valid: Floats
    expected: Floats
    by_slot: Floats  # (row, slot)

    @property
    def per_year(self) -> Floats:
        return self.by_slot.sum(1)

    @property
    def n_years(self) -> Floats:
        """How many years' worth of values each row has."""
        return self.n_valid.sum((1, 2)) / self.per_year

    def holding(self, share: float) -> Mask:
        """The years with at least this share of their values."""
        return (self.n_valid > 0) & (self.n_valid >= share * self.expected - _ROUNDING)

    def whole_years(self) -> tuple[Floats, Ints]:
        """The maxima of nearly complete years as (row, maximum), with NaN for others, and years."""
        maxima = np.where(self.holding(_NEARLY_COMPLETE), self.maxima, np.nan)
        return maxima.reshape(len(maxima), -1), np.indices(maxima.shape[1:])[1].reshape(1, -1)


def yearly_record(rows: Floats, years: Years) -> YearlyRecord:
    series = np.ascontiguousarray(rows).reshape(len(rows), -1, years.year.size)
    counts = count_by_bin(series.reshape(-1, years.year.size), years.edges).valid
    n_valid = counts.reshape(*series.shape[:2], -1).astype(np.float64)
    has_steps = np.diff(years.edges) > 0
    maxima = np.full(n_valid.shape, np.nan)
    maxima[..., has_steps] = np.fmax.reduceat(series, years.edges[:-1][has_steps], axis=2)

    expected, by_slot = (np.full((len(rows), part.size), part, float) for part in years.complete)
    known: dict[bytes, Sampled] = {}  # cells often share their gaps
    for row in np.flatnonzero(n_valid.sum((1, 2)) < rows.shape[1]):
        pattern = (series[row] == series[row]).any(0)
        if (key := pattern.tobytes()) not in known:
            known[key] = years.sampled(pattern)
        expected[row], by_slot[row] = known[key]
    return YearlyRecord(maxima, n_valid, expected[:, None], by_slot)


def year_maxima(record: YearlyRecord, years: Years, max_missing: float) -> Maxima:
    """The maximum of each year that has enough of what the series samples."""
    n_rows, n_series, _ = record.maxima.shape
    used = record.holding(1 - max_missing).reshape(n_rows, -1)
    order, n = np.argsort(~used, axis=1, kind="stable"), used.sum(1)
    maxima = np.where(used, record.maxima.reshape(n_rows, -1), np.nan)
    mean_size = (record.n_valid.reshape(n_rows, -1) * used).sum(1) / np.maximum(n, 1)
    edges = years.edges + years.year.size * np.arange(n_series)[:, None]
    start, stop = edges[:, :-1].ravel()[order], edges[:, 1:].ravel()[order]
    return Maxima(np.take_along_axis(maxima, order, 1), start, stop, n, mean_size, np.ones_like(n))
