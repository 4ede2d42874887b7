"""Calendar years as blocks, and the one model of how much of a year a series samples.

A part of the year, of the week or of the day in which a series never has a value is not sampled,
whether the time stamps are absent or the values are missing. Neither are the steps of the axis
between a series' own steps (``own_steps.py``). Any other missing value is a loss from what is
sampled. Slow twin: ``test_yearly_maxima_and_counts`` in tests/stats/test_years.py.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.ndimage import grey_closing

from .._arrays import Floats, Ints, Mask
from .counts import count_by_bin
from .maxima import Maxima
from .own_steps import (
    JITTER,
    NEARLY_COMPLETE,
    WORTH_CORRECTING,
    OwnSteps,
    Pattern,
    own_steps,
    peak_years,
)

_MONTH_SLOTS = 31
_ROUNDING = 1e-6  # of counts that are whole numbers but for it

# Conventions, each of which keeps a chance absence from being read as a part that is not sampled.
_CHANCE_YEARS = 4  # in fewer years, a few days of the year may lack values by chance
_CHANCE_DAYS = 5  # holes in the year that are shorter than this are then closed
_DAYS_TO_SHOW_WEEK = 70  # ten of each weekday
_DAYS_TO_SHOW_HOURS = 10
_DAYS_TO_SHOW_MONTHS_HOURS = 20
_SEASON_BREAK = 10  # slots without values that end a season; a weekend or a holiday is shorter

_WHOLE_YEAR = 0.9  # by convention: such a year lacks its true maximum once in ten
# A series without a rhythm that has this share of the axis's values has merely lost the others.
_KEEPS_AXIS = 0.5


class Days(NamedTuple):
    """For steps of a day or less, whose slots are 31 days to a month."""

    number: Ints  # (year, slot): days since the first year began
    part: Ints  # per step: which of the day's steps it is
    n_parts: int


class Timeline(NamedTuple):
    """In seconds."""

    times: Floats  # per step
    year_starts: Floats  # and the end of the last year
    step: float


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
    timeline: Timeline | None = None  # None if the steps have no place in the year

    @cached_property
    def edges(self) -> Ints:
        return np.searchsorted(self.year, np.arange(len(self.steps) + 1))

    @cached_property
    def complete(self) -> Sampled:
        return Sampled(self.unbroken.expected[0], self.unbroken.by_slot)

    def sampled(self, valid: Mask) -> Sampled:
        """What one series samples."""
        n_valid = np.bincount(self.year[valid], minlength=len(self.steps))
        found = _sampling(self, valid[None], n_valid[None])
        return Sampled(found.expected[0], found.by_slot)

    @cached_property
    def unbroken(self) -> "_Sampling":
        """For a row without missing values, whose series are all alike."""
        return _sampling(self, np.ones((1, self.year.size), bool), np.diff(self.edges)[None])

    def on_axis(self, valid: Mask) -> Sampled:
        """What is sampled by series that keep the step of the axis, and have these values."""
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


class _Sampling(NamedTuple):
    """What the series of one row sample."""

    expected: Floats  # (series, year)
    by_slot: Floats
    peak_edges: dict[int, Ints]  # by series, for annual peaks: where each peak's own year begins
    is_haphazard: bool


def _sampling(years: Years, valid: Mask, n_valid: Floats | Ints) -> _Sampling:
    """Take the series to keep the step of the axis, and look again at those that then lack values.

    A year in which n values stand for the share w of the sampled time would have n / w in all.
    """
    on_axis = years.on_axis(np.asarray(valid.any(0)))
    if not (found := _own_steps_by_series(years, valid, n_valid, on_axis.expected)):
        return _Sampling(on_axis.expected[None], on_axis.by_slot, {}, False)
    assert years.timeline is not None
    by_slot = _values_by_slot(years, valid, found, on_axis.by_slot)
    sampled_time = years.steps @ (by_slot > 0) * years.timeline.step
    expected = np.tile(on_axis.expected, (len(valid), 1))
    peak_edges, is_haphazard = {}, False
    for series, own in found.items():
        if own.pattern is Pattern.ANNUAL_PEAKS:
            peak_edges[series] = edges = _peak_edges(years, np.flatnonzero(valid[series]))
            is_haphazard |= bool(np.diff(np.append(0, valid[series].cumsum())[edges]).max() > 1)
            expected[series] = 1
            continue
        is_haphazard |= own.pattern is Pattern.HAPHAZARD
        watched = own.watched(years.timeline.year_starts)
        seen = np.flatnonzero((watched > 0) & (n_valid[series] > 0))
        in_all = np.floor(n_valid[series, seen] * sampled_time[seen] / watched[seen] + _ROUNDING)
        fewer = in_all < (1 - WORTH_CORRECTING) * on_axis.expected[seen]
        expected[series, seen[fewer]] = in_all[fewer]
    if by_slot.sum() >= (1 - WORTH_CORRECTING) * on_axis.per_year:
        by_slot = on_axis.by_slot
    return _Sampling(expected, by_slot, peak_edges, is_haphazard)


def _own_steps_by_series(
    years: Years, valid: Mask, n_valid: Floats | Ints, expected: Floats
) -> dict[int, OwnSteps]:
    if years.timeline is None:
        return {}
    found, has_data = {}, n_valid > 0
    for series in np.flatnonzero((has_data & (n_valid < NEARLY_COMPLETE * expected)).any(1)):
        own = own_steps(years.timeline.times[valid[series]], years.timeline.step)
        if own is None:
            continue
        keeps_axis = n_valid[series].sum() >= _KEEPS_AXIS * (expected @ has_data[series])
        if not (keeps_axis and own.pattern in (Pattern.LOOSE, Pattern.HAPHAZARD)):
            found[int(series)] = own
    return found


def _values_by_slot(
    years: Years, valid: Mask, found: dict[int, OwnSteps], on_axis: Floats
) -> Floats:
    """In an average year: each slot's steps, times its month's values per step that was watched."""
    assert years.timeline is not None
    typical, step = years.typical, years.timeline.step
    month = np.arange(typical.size) // (1 if years.days is None else _MONTH_SLOTS)
    n, watched = np.zeros((2, month[-1] + 1))
    sampled = on_axis > 0
    for series in range(len(valid)):
        slot = years.slot[valid[series]]
        if series in found:
            steps = found[series].lengths / step
            sampled |= _slots_reached(slot, steps, typical)
        else:
            steps = typical[slot] / on_axis[slot]
        n += np.bincount(month[slot], minlength=n.size)
        watched += np.bincount(month[slot], steps, n.size)
    density = np.divide(n, watched, out=np.full(n.size, n.sum() / watched.sum()), where=n > 0)
    if years.days is not None:  # leap years move the days that a step reaches
        sampled[typical > 0] = grey_closing(sampled[typical > 0], _CHANCE_DAYS, mode="wrap")
    return typical * sampled * density[month]


def _slots_reached(slot: Ints, steps: Floats, typical: Floats) -> Mask:
    """The slots of the year that lie within these many steps from the start of these slots."""
    real = np.flatnonzero(typical > 0)
    first = np.searchsorted(real, slot)
    n_slots = np.clip(np.ceil(steps / typical[real].mean() - JITTER), 1, real.size).astype(np.int64)
    size = 2 * real.size  # a step may reach into the next year
    depth = np.bincount(first, minlength=size) - np.bincount(first + n_slots, minlength=size)
    reached = np.zeros(typical.size, bool)
    reached[real] = (depth.cumsum() > 0).reshape(2, -1).any(0)
    return reached


def _peak_edges(years: Years, position: Ints) -> Ints:
    """Cut the axis into years with one peak each, such as water years, if the table has room."""
    n_years = len(years.steps)
    month = years.slot[position].astype(np.int64) * 12 // years.typical.size
    year = peak_years(12 * years.year[position].astype(np.int64) + month)[0]
    if year[-1] - year[0] >= n_years:
        return years.edges
    year -= min(year[0], 0) + max(year[-1] - n_years + 1, 0)
    if (year == years.year[position]).all():
        return years.edges
    return np.append(position, years.year.size)[np.searchsorted(year, np.arange(n_years + 1))]


class YearlyRecord(NamedTuple):
    """Arrays of (row, series, year), and the values in each row's average year."""

    maxima: Floats
    n_valid: Floats
    expected: Floats
    by_slot: Floats  # (row, slot)
    edges: Ints  # of the years within each series, with one more entry than there are years
    is_haphazard: Mask  # per row: whether its dates cannot show what was lost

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
        maxima = np.where(self.holding(_WHOLE_YEAR), self.maxima, np.nan)
        return maxima.reshape(len(maxima), -1), np.indices(maxima.shape[1:])[1].reshape(1, -1)


def yearly_record(rows: Floats, years: Years) -> YearlyRecord:
    series = np.ascontiguousarray(rows).reshape(len(rows), -1, years.year.size)
    maxima, n_valid = _maxima_and_counts(series, years.edges)
    is_complete = n_valid.sum((1, 2)) == rows.shape[1]
    expected = np.empty((len(rows), 1, n_valid.shape[2]))  # until series are found to differ
    by_slot = np.empty((len(rows), years.typical.size))
    edges = np.tile(years.edges, (*series.shape[:2], 1))
    is_haphazard = np.zeros(len(rows), bool)
    if is_complete.any():
        expected[is_complete], by_slot[is_complete], _, is_haphazard[is_complete] = years.unbroken

    known: dict[bytes, _Sampling] = {}  # cells often share their gaps
    for row in np.flatnonzero(~is_complete | bool(is_complete.any() and years.unbroken.peak_edges)):
        valid = series[row] == series[row]
        if (key := np.packbits(valid).tobytes()) not in known:
            known[key] = _sampling(years, valid, n_valid[row])
        if len(known[key].expected) > expected.shape[1]:
            expected = expected.repeat(series.shape[1], 1)
        expected[row], by_slot[row], peak_edges, is_haphazard[row] = known[key]
        for one, own_edges in peak_edges.items():
            edges[row, one] = own_edges
            maxima[row, one], n_valid[row, one] = _maxima_and_counts(series[row, one], own_edges)
    return YearlyRecord(maxima, n_valid, expected, by_slot, edges, is_haphazard)


def _maxima_and_counts(series: Floats, edges: Ints) -> tuple[Floats, Floats]:
    """Of the values between the edges, along the last axis."""
    counts = count_by_bin(series.reshape(-1, series.shape[-1]), edges).valid
    n_valid = counts.reshape(*series.shape[:-1], -1).astype(np.float64)
    has_steps = np.diff(edges) > 0
    maxima = np.full(n_valid.shape, np.nan)
    maxima[..., has_steps] = np.fmax.reduceat(series, edges[:-1][has_steps], axis=-1)
    return maxima, n_valid


def year_maxima(record: YearlyRecord, years: Years, max_missing: float) -> Maxima:
    """The maximum of each year that has enough of what the series samples."""
    n_rows, n_series, _ = record.maxima.shape
    used = record.holding(1 - max_missing).reshape(n_rows, -1)
    order, n = np.argsort(~used, axis=1, kind="stable"), used.sum(1)
    maxima = np.where(used, record.maxima.reshape(n_rows, -1), np.nan)
    mean_size = (record.n_valid.reshape(n_rows, -1) * used).sum(1) / np.maximum(n, 1)
    edges = record.edges + years.year.size * np.arange(n_series)[:, None]
    start, stop = (
        np.take_along_axis(side.reshape(n_rows, -1), order, 1)
        for side in (edges[..., :-1], edges[..., 1:])
    )
    return Maxima(np.take_along_axis(maxima, order, 1), start, stop, n, mean_size, np.ones_like(n))
