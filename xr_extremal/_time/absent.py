"""The stamps that a regular time axis lacks."""

from typing import Any, NamedTuple

import cftime
import numpy as np
import pandas as pd
import xarray as xr

from .._arrays import Floats, Ints, Mask
from .axis import TimeAxis
from .calendars import DAY, EPOCH, UNDER_A_DAY, month_lengths, month_starts
from .intervals import counts_years

# A convention that bounds the memory: beyond it the longest gaps stay jumps, which costs only the
# blocks that would overhang them.
_MOST_ABSENT = 15  # for each stamp that is present


class Completed(NamedTuple):
    """One entry for each stamp of the completed axis, in time order."""

    source: Ints  # the position in the data of this stamp, or else of the last one before it
    steps_after: Ints  # since that one, so 0 if it is present
    stamps: xr.Variable


def completed(axis: TimeAxis, off_season: bool = False) -> Completed | None:
    """None if the axis has no jump, or no one step with which to fill it.

    The months between selected seasons stay jumps, unless ``off_season`` asks for them too.
    """
    if axis.edges.size == 2 or axis.uneven is not None or axis.peak_month is not None:
        return None
    by_length = np.argsort(axis.skipped, kind="stable")
    if not off_season:
        by_length = by_length[~_are_off_season(axis)[by_length]]
    filled = by_length[axis.skipped[by_length].cumsum() <= _MOST_ABSENT * axis.size]
    if not filled.size:
        return None
    to_next = np.ones(axis.size, np.int64)
    to_next[axis.edges[1:-1][filled] - 1] += axis.skipped[filled]
    before = np.repeat(np.arange(axis.size), to_next)
    steps_after = np.arange(before.size) - (to_next.cumsum() - to_next)[before]
    source = axis.in_order(np.arange(axis.size))[before]
    return Completed(source, steps_after, _stamps(axis, before, steps_after, to_next[before]))


def goes_by_position(given: object, axis: TimeAxis) -> bool:
    """An array along the record without any labels would not fit the completed axis."""
    if not isinstance(given, xr.DataArray) or axis.dim not in given.dims:
        return False
    return not any(axis.dim in coord.dims for coord in given.coords.values())


def _are_off_season(axis: TimeAxis) -> Mask:
    """The jumps over a month that no year samples. Those are no loss, and a block ends there."""
    after = axis.edges[1:-1]
    if axis.clock is None:
        return np.zeros(after.size, bool)
    months = axis.clock.months(axis.clock.month_starts())
    if months[-1] - months[0] < 12:  # one year cannot show a season
        return np.zeros(after.size, bool)
    first, stop = axis.clock.months(after - 1) + 1, axis.clock.months(after)
    never = np.setdiff1d(np.arange(12), months % 12)
    spans = (never - first[:, None]) % 12 < (stop - first)[:, None]
    return np.asarray(spans.any(1) & (axis.step_months <= 1))


def _stamps(axis: TimeAxis, before: Ints, steps_after: Ints, to_next: Ints) -> xr.Variable:
    """Like the given labels if those count time evenly, and otherwise as CF's seconds."""
    assert axis.coord is not None and axis.index is not None
    attrs = {name: value for name, value in axis.coord.attrs.items() if name != "bounds"}
    after, share = np.minimum(before + 1, axis.size - 1), steps_after / to_next
    labels, clock = axis.in_order(axis.index), axis.clock
    are_dates = isinstance(labels[0], pd.Timestamp | cftime.datetime)
    is_even = not (axis.step_months or axis.timetable or axis.end_stamps)
    if are_dates and is_even and getattr(labels, "tz", None) and (axis.step or 0) > UNDER_A_DAY:
        # Days keep their hour on the wall clock, also when that changes within a gap.
        wall = labels.tz_localize(None)
        days = wall[before] + (wall[after] - wall[before]) / to_next * steps_after
        zoned = days.tz_localize(labels.tz, np.ones(days.size, bool), "shift_forward")
        return xr.Variable((axis.dim,), zoned, attrs)
    if clock is None or (are_dates and is_even) or (counts_years(axis) and labels.dtype != object):
        values: Any = labels if isinstance(labels, pd.DatetimeIndex) else np.asarray(labels)
        if labels.dtype.kind in "iuf":
            values = values.astype(np.float64)
        stamps = values[before] + (values[after] - values[before]) / to_next * steps_after
        return xr.Variable((axis.dim,), stamps, attrs)
    seconds = clock.seconds()
    if axis.timetable is not None:
        absent = axis.timetable.seconds(axis.timetable.numbers[before] + steps_after)
    elif axis.step_months:
        absent = _months_later(axis, before, steps_after)
    else:
        absent = seconds[before] + share * (seconds[after] - seconds[before])
    attrs |= {"units": f"seconds since {EPOCH}", "calendar": clock.calendar}
    return xr.Variable((axis.dim,), np.where(steps_after > 0, absent, seconds[before]), attrs)


def _months_later(axis: TimeAxis, before: Ints, n_steps: Ints) -> Floats:
    dates = axis.dates
    assert dates is not None
    month = dates.month[before] + axis.step_months * n_steps
    day = np.minimum(dates.day[before], month_lengths(month, dates.calendar) - 1)
    return month_starts(month, dates.calendar) + day * DAY
