"""Put the time axis in order, find its step, and split it at its jumps.

An axis has one step, of a fixed length or on a timetable, or else it is *uneven*. An uneven axis
is read as a fine regular one from which most rows are absent, so that lengths of time stay exact.
"""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from .._arrays import Floats, Ints
from .._stats.layout import Layout
from .._stats.own_steps import JITTER, Pattern, own_steps, peak_years
from .._types import AnyData
from .bounds import absent_bounds_notes, find_bounds, marks_ends, read_now
from .calendars import DAY, Clock, Dates, year_in_days
from .find import find_time, varying_times
from .layout import layout_of
from .numeric import Times, is_year_name
from .peaks import are_annual_peaks, shared_year_notes
from .slabs import by_slab
from .stamps import in_utc, read_stamps
from .steps import (
    common_unit,
    commonest,
    describe_step,
    first_change,
    is_monthly,
    partial_days,
    partial_months,
)
from .timetables import Timetable, find_timetable

_IGNORE = 'or pass gaps="ignore" to treat the time stamps as consecutive.'
_OVER_FOUR_WEEKS = 27 * DAY  # such steps may be months, of which the shortest has 28 days
_JITTERS_FROM = 600  # seconds; in longer steps, odd seconds are jitter and not part of the time
_FEWEST_FOR_WHOLE_ENDS = 7  # stamps: the two ends, and five that show where they belong
_OTHER_STEP = 1.5  # times as long: between the spread of one step and its doubling


class Uneven(NamedTuple):
    """Describes an axis that has no one step."""

    change: str  # the first, in words
    unit: float  # seconds, of which all intervals are whole multiples
    is_ignored: bool  # whether the caller takes the stamps as consecutive


@dataclass(frozen=True)
class TimeAxis:
    """Its arrays are in time order, apart from the labels and the bounds."""

    dim: Hashable
    edges: Ints  # of the segments between jumps
    elapsed: Floats  # in seconds, if there is a step
    coord: xr.DataArray | None = None  # that gives the times
    index: pd.Index | None = None  # its stamps as given
    order: Ints | None = None  # sorts the data; None if it is in order
    step: float | None = None  # seconds, on average
    step_months: int = 0  # the step in calendar months, if it is that
    clock: Clock | None = None  # None without dates
    yearly: Ints | None = None  # the year of each value, if there is one a year
    peak_month: int | None = None  # for annual peaks: when their years seem to begin
    bounds: tuple[xr.DataArray, xr.DataArray] | None = None  # lower and upper
    end_stamps: Clock | None = None  # if the stamps mark ends, so that the clock is the bounds'
    season: float | None = None  # for pooled series, the time that they span together, in years
    notes: tuple[str, ...] = ()  # doubts about which year a value belongs to
    timetable: Timetable | None = None  # if the steps follow the clock or the calendar
    uneven: Uneven | None = None  # unless that is ignored, the step is then its unit

    @property
    def size(self) -> int:
        return int(self.edges[-1])

    @property
    def longest_segment(self) -> int:
        return int(np.diff(self.edges).max())

    @property
    def duration(self) -> float:
        """From the start of the first step to the end of the last."""
        return float(self.elapsed[-1] - self.elapsed[0] + (self.step or 1))

    @cached_property
    def dates(self) -> Dates | None:
        """They take 16 bytes a step, so they are worked out only if they are asked for."""
        return None if self.clock is None else self.clock.dates()

    @cached_property
    def labels(self) -> NDArray[Any] | None:
        return None if self.index is None else np.asarray(self.index)

    def layout(self) -> Layout:
        return layout_of(self.edges, self.clock, self.elapsed, self.step, self.skipped)

    @cached_property
    def skipped(self) -> Ints:
        """The number of stamps that are absent at each jump."""
        jumps, elapsed = self.edges[1:-1] - 1, self.elapsed
        if self.timetable is not None:
            return self.timetable.numbers[jumps + 1] - self.timetable.numbers[jumps] - 1
        step = self.step or (np.median(np.delete(np.diff(elapsed), jumps)) if jumps.size else 1.0)
        steps = np.round((elapsed[jumps + 1] - elapsed[jumps]) / step)
        return np.maximum(steps - 1, 1).astype(np.int64)

    @property
    def n_steps(self) -> int:
        """With those that are absent."""
        return self.size + int(self.skipped.sum())

    @property
    def lacks_step(self) -> bool:
        return self.uneven is not None and not self.uneven.is_ignored

    def require_one_step(self, needer: str, otherwise: str = "") -> None:
        """Refuse an uneven axis. ``otherwise`` is a sentence with another way out."""
        if self.uneven is None or not self.lacks_step:
            return
        raise ValueError(
            f"{self.uneven.change}, but {needer} needs one step. {otherwise}{' ' * bool(otherwise)}"
            f"Resample to the longest step, as in data.resample({self.time_name}="
            f'"{self._longest_usual_step()}").first() for readings or .sum(min_count=1) for '
            f"totals, select one part of the record, {_IGNORE}"
        )

    @property
    def time_name(self) -> Hashable:
        return self.dim if self.coord is None else self.coord.name

    def _longest_usual_step(self) -> str:
        """As pandas spells it. Without a rhythm, the longest hundredth are taken for gaps."""
        own = own_steps(self.elapsed, 0.0)
        has_rhythm = own is not None and own.pattern is Pattern.STEPS
        usual = np.quantile(np.diff(self.elapsed), 0.99)
        seconds = own.lengths.max() if own is not None and has_rhythm else usual
        units = {"D": DAY, "h": 3600, "min": 60, "s": 1, "ms": 1e-3}
        name = next((name for name, unit in units.items() if seconds >= unit), "ms")
        return f"{np.ceil(seconds / units[name] - JITTER):.0f}{name}"

    def in_order(self, given: Any) -> Any:
        """Sort an array that has one entry for each step."""
        return given if self.order is None else given[self.order]

    def stamps(self) -> NDArray[Any]:
        """The labels in time order, or the positions. Dates with a time zone are given in UTC."""
        if self.index is None:
            return np.arange(self.size)
        labels = self.in_order(self.index)
        if isinstance(labels[0], pd.Timestamp):
            return in_utc(pd.DatetimeIndex(labels))
        return np.asarray(labels)

    def describe(self, step: int) -> str:
        """The label of a step, counted in time order."""
        if self.index is None:
            return f"step {step}"
        label = self.index[step if self.order is None else self.order[step]]
        return label.isoformat(timespec="seconds") if type(label) is pd.Timestamp else str(label)


def read_time_axis(data: AnyData, dim: Hashable | None = None, gaps: str = "split") -> TimeAxis:
    dim, coord = find_time(data, dim)
    size, split = data.sizes[dim], gaps == "split"
    if size == 0:
        raise ValueError(f"The time dimension {dim!r} is empty.")
    index, times = (None, None) if coord is None else read_stamps(coord)
    if split and (times is None or times.clock is None):
        _check_without_dates(data, dim, coord, times)
    edges = np.array([0, size])
    if coord is None or times is None:
        return TimeAxis(dim, edges, np.arange(size, dtype=np.float64), coord, index)

    bounds, stamped = find_bounds(data, coord), times
    if bounds is not None and marks_ends(coord, bounds[1]):
        times = read_stamps(read_now(bounds[0]))[1] or times
    axis = _in_order(TimeAxis(dim, edges, times.elapsed, coord, index, bounds=bounds), times)
    if times is not stamped and stamped.clock is not None:
        axis = replace(axis, end_stamps=stamped.clock.take(axis.order))
    if size > 1:
        axis = _with_step(axis, times, split)
    elif is_year_name(coord.name) and axis.dates is not None:
        axis = _in_months(axis, 12, axis.dates.month // 12)
    else:
        axis = replace(axis, clock=None)
    if axis.step_months == 1 and axis.dates is not None:
        axis = replace(axis, notes=absent_bounds_notes(data, coord, axis.dates))
    return axis


def _check_without_dates(
    data: AnyData, dim: Hashable, coord: xr.DataArray | None, times: Times | None
) -> None:
    if isinstance(data.indexes.get(dim), pd.MultiIndex) and (coord is None or coord.name == dim):
        raise TypeError(
            f"{dim!r} is a stack of several dimensions, not times. For one estimate from many "
            f"series, unstack it and name the others in pool=; {_IGNORE}"
        )
    if coord is not None and times is None:
        raise TypeError(
            f"The coordinate {coord.name!r} holds {coord.dtype} labels, not times. Convert "
            f"them with pandas.to_datetime, {_IGNORE}"
        )
    if varying := varying_times(data, dim):
        raise ValueError(
            f"The times in {varying[0]!r} differ from cell to cell. Put the cells on one time "
            f"axis, {_IGNORE}"
        )


def _in_order(axis: TimeAxis, times: Times) -> TimeAxis:
    dim, elapsed = axis.dim, times.elapsed
    if (elapsed[1:] > elapsed[:-1]).all() and not np.isnan(elapsed[0]):
        return replace(axis, clock=times.clock)
    if (missing := np.flatnonzero(np.isnan(elapsed))).size:
        raise ValueError(
            f"The time at position {missing[0]} of {dim!r} is missing (NaT or NaN), as are "
            f"{missing.size - 1} more. Drop those steps, as in "
            f"data.isel({dim}=data.{getattr(axis.coord, 'name', dim)}.notnull())."
        )
    order = np.argsort(elapsed, kind="stable")
    clock = times.clock and times.clock.take(order)
    shared = clock is not None and times.clock is not None and times.clock.counts is elapsed
    elapsed = clock.counts if clock is not None and shared else elapsed[order]
    axis = replace(axis, elapsed=elapsed, order=order, clock=clock)
    if (repeats := np.flatnonzero(elapsed[1:] == elapsed[:-1])).size:
        raise ValueError(
            f"{dim!r} has {repeats.size} duplicate times, the first at "
            f"{axis.describe(repeats[0])}. If files overlap, use drop_duplicates({dim!r}). "
            "If the dimension holds several series (a ragged array, or stacked members), select "
            "one at a time, or give each its own place along another dimension and name that in "
            "pool=."
        )
    return axis


def _with_step(axis: TimeAxis, times: Times, split: bool) -> TimeAxis:
    intervals = np.diff(axis.elapsed)
    step, tolerance = commonest(intervals), JITTER
    if axis.clock is not None:
        # Jitter must not move midnight back a day.
        jitters = step >= _JITTERS_FROM and bool(
            by_slab(lambda part: part % 60 != 0, intervals).any()
        )
        axis = replace(axis, clock=axis.clock._replace(to_minutes=jitters))
        if (whole := _with_whole_ends(axis, step)) is not axis:
            axis, intervals = whole, np.diff(whole.elapsed)
            step = commonest(intervals)
    axis = replace(axis, step=step if times.in_seconds else None)
    dates = axis.dates if step > _OVER_FOUR_WEEKS else None
    if dates is not None and is_monthly(dates):
        months = round(commonest(np.diff(dates.month).astype(np.float64)))
        steps, tolerance = np.diff(dates.month) / months, 1e-9
        yearly = dates.month // 12 if months == 12 and steps.min() >= 1 else None
        axis = _in_months(axis, months, yearly)
    elif dates is not None and are_annual_peaks(intervals, step):
        years, month = peak_years(dates.month)
        steps = np.maximum(np.diff(years), 1.0)
        axis = replace(_in_months(axis, 12, years), peak_month=month)
        axis = replace(axis, notes=shared_year_notes(years))
    else:
        steps = np.divide(intervals, step, out=intervals)
    if axis.yearly is None and (at := first_change(steps)) is not None:
        axis, steps = _without_fixed_step(axis, steps, _describe_change(axis, steps, at), split)
    jumps = (steps > 1 + tolerance) & split
    return replace(axis, edges=np.concatenate([[0], np.flatnonzero(jumps) + 1, [axis.size]]))


def _without_fixed_step(
    axis: TimeAxis, steps: Floats, change: str, split: bool
) -> tuple[TimeAxis, Floats]:
    """The axis on a timetable, or else as uneven, and its intervals in its new steps."""
    if axis.step is None:
        if split:
            raise ValueError(
                f"{change}. Give the times as dates or with units, select one part of the record, "
                f"{_IGNORE}"
            )
        return axis, steps
    if axis.clock is not None and (table := find_timetable(axis.clock)) is not None:
        on_table = np.diff(table.numbers).astype(np.float64)
        if first_change(on_table) is None:
            return replace(axis, step=table.step, step_months=0, timetable=table), on_table
    unit = common_unit(axis.elapsed)
    axis = replace(axis, uneven=Uneven(change, unit, is_ignored=not split))
    axis = replace(axis, notes=_notes_on_change(axis, change))
    if not split:
        return axis, steps
    # Rounding the times, and not the intervals, keeps errors from adding up.
    units = np.round((axis.elapsed - axis.elapsed[0]) / unit)
    elapsed = axis.elapsed[0] + unit * units
    return replace(axis, step=unit, step_months=0, elapsed=elapsed), np.diff(units)


def _notes_on_change(axis: TimeAxis, change: str) -> tuple[str, ...]:
    """The dates give the right years and rates, but cannot tell what a value measures."""
    own = own_steps(axis.elapsed, 0.0)
    if own is None or own.pattern is not Pattern.STEPS:
        return ()
    if own.lengths.max() < _OTHER_STEP * own.lengths.min():
        return ()
    return (
        f"{change}. Years and rates follow the dates, but the values must mean the same "
        "throughout. If they are totals or means over the step, or the longer step misses peaks, "
        "resample to that step.",
    )


def _in_months(axis: TimeAxis, months: int, yearly: Ints | None) -> TimeAxis:
    assert axis.clock is not None
    step = months * DAY * year_in_days(axis.clock.calendar) / 12
    return replace(axis, step=step, step_months=months, yearly=yearly)


def _with_whole_ends(axis: TimeAxis, step: float) -> TimeAxis:
    """Stamp a partial first or last period as if it were whole."""
    clock = axis.clock
    assert clock is not None
    if step > _OVER_FOUR_WEEKS:
        moves = partial_months(clock.seconds(), clock.dates())
    else:
        moves = partial_days(
            clock.seconds(np.r_[: min(axis.size, _FEWEST_FOR_WHOLE_ENDS), -2, -1]), step
        )
    if axis.size < _FEWEST_FOR_WHOLE_ENDS or not moves.any():
        return axis
    elapsed, counts = axis.elapsed.copy(), clock.counts.copy()
    elapsed[[0, -1]] += moves
    counts[[0, -1]] += moves
    return replace(axis, elapsed=elapsed, clock=clock._replace(counts=counts))


def _describe_change(axis: TimeAxis, steps: Floats, at: int) -> str:
    intervals = np.diff(axis.elapsed)
    usual = int(np.argmin(np.abs(steps - 1)))
    if at == 0:  # the record starts with the rarer step, so it changes where the usual one begins
        usual, at = 0, int(np.argmax(np.abs(steps - 1) <= JITTER))
    before, after = (
        describe_step(interval) if axis.step else f"{interval:g}"
        for interval in intervals[[usual, at]]
    )
    return f"The time step changes from {before} to {after} at {axis.describe(at)}"
