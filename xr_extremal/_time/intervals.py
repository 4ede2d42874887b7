"""The interval of time that each value stands for."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from .._arrays import Floats, Ints
from .axis import TimeAxis
from .bounds import read_now
from .calendars import DAY, MONTHS, Dates, month_lengths, month_starts, to_dates
from .numeric import is_water_year_name
from .stamps import read_stamps

_OCTOBER, _JULY = 9, 6
_SEASON_STARTS = (2, 5, 8)  # a yearly stamp there may as well be that of one season
_MID_YEAR, _NEAR_MID_YEAR = 181, 3  # days: 30 June to 2 July, in leap years and others
_ROUND_STEP = 0.005  # jitter moves a mean step by less than this share, or 2% of a round unit
_FOLLOWS = 1.5  # steps: halfway between the next stamp and the one after an absent one


class Intervals(NamedTuple):
    start: Floats  # seconds on the wall clock
    end: Floats


class Phase(NamedTuple):
    """Where steps of whole months begin."""

    month: int  # one of the months in which they do; 0 is January
    doubt: str = ""  # what was assumed, if the stamps do not tell
    rival: int | None = None  # the month in which they may begin instead


def counts_years(axis: TimeAxis) -> bool:
    """Whether the labels are years' numbers, which do not say when a year begins."""
    if axis.yearly is None or axis.index is None or axis.coord is None:
        return False
    is_number = isinstance(axis.index[0], str | bytes | int | float | np.number)
    return is_number and bool(np.all(axis.stamps().astype(float) // 1 == axis.yearly))


def counts_water_years(axis: TimeAxis) -> bool:
    return axis.coord is not None and is_water_year_name(axis.coord.name) and counts_years(axis)


def find_phase(axis: TimeAxis, first_month: int, partner: int | None, is_record: bool) -> Phase:
    """For steps of whole months, in a call whose yearly blocks begin in ``first_month``.

    Years whose start is not stated follow the blocks, or else the ``partner``: the month in which
    the years of the other series begin.
    """
    if counts_water_years(axis):
        if first_month or partner is not None:
            return Phase(first_month or partner or 0)
        return Phase(_OCTOBER, "are taken as water years that end in September of the year named")
    if counts_years(axis):
        return Phase(first_month if is_record else 0)
    if axis.peak_month is not None:
        if _are_mid_years(axis):
            return Phase(0)
        return Phase(first_month or (axis.peak_month if partner is None else partner))
    if axis.step_months == 1:
        return Phase(0)
    if (bounds := bounds_in_months(axis)) is not None:
        whole = bounds[1] - bounds[0] == axis.step_months
        if whole.mean() >= 0.5:
            return Phase(int(bounds[0][whole][0]))
    return _phase_of_stamps(axis, first_month, is_record and partner is None)


def _are_mid_years(axis: TimeAxis) -> bool:
    """Stamps that leap years move between 30 June and 1 July are no peaks."""
    assert axis.dates is not None
    days = axis.dates.days_into_year()[0][1:-1]
    return bool(days.size and (np.abs(days - _MID_YEAR) < _NEAR_MID_YEAR).all())


def _phase_of_stamps(axis: TimeAxis, first_month: int, july_matters: bool) -> Phase:
    dates = axis.dates
    assert dates is not None
    month, day = int(dates.month[axis.size // 2]), dates.day[axis.size // 2]
    is_last_day = day >= month_lengths(np.array([month]), dates.calendar)[0] - 1
    at_edge, edge = day < 1 or is_last_day, month + int(is_last_day)
    if axis.step_months != 12:
        return Phase(edge if at_edge else month - axis.step_months // 2)
    edge, month = edge % 12, month % 12
    if not at_edge:
        return Phase(0 if month in (5, 6) and month != first_month else first_month)
    offset = getattr(axis.index, "freq", None)
    is_stated = isinstance(axis.index, pd.PeriodIndex) or (
        isinstance(offset, pd.offsets.YearBegin | pd.offsets.YearEnd)
    )
    if is_stated or edge in (0, first_month):
        return Phase(edge)
    year = f"are taken as the years from {MONTHS[first_month].title()} that hold their stamps"
    if edge == _JULY:  # the middle of a calendar year
        return Phase(0, "are taken as calendar years" * (july_matters and not first_month))
    if edge in _SEASON_STARTS:
        return Phase(first_month, year, edge)
    return Phase(first_month if first_month and edge == (first_month + 6) % 12 else edge)


def first_months(axis: TimeAxis, phase: int) -> Ints:
    """The month in which each step begins, as 12 * year + month - 1."""
    assert axis.dates is not None
    if axis.yearly is not None and (counts_years(axis) or (axis.peak_month and not phase)):
        # A year is named after the calendar year that holds most of it.
        return 12 * axis.yearly + phase - 12 * (phase >= _JULY)
    return axis.dates.month - (axis.dates.month - phase) % axis.step_months


def bounds_in_months(axis: TimeAxis) -> tuple[Ints, Ints] | None:
    """The bounds, widened to whole months."""
    if (bounds := _bounds_in_seconds(axis)) is None or axis.clock is None:
        return None
    slack = DAY / 2  # CDO's bounds are the first and the last stamp, and not always midnight
    first, last = (to_dates(s, axis.clock.calendar) for s in (bounds[0] + slack, bounds[1] - slack))
    return first.month, np.maximum(last.month, first.month) + 1


def _bounds_in_seconds(axis: TimeAxis) -> list[Floats] | None:
    times = [read_stamps(read_now(bound))[1] for bound in axis.bounds or ()]
    seconds = [axis.in_order(one.clock.seconds()) for one in times if one and one.clock]
    return seconds if len(seconds) == 2 else None


def month_intervals(axis: TimeAxis, phase: int, calendar: str, is_record: bool) -> Intervals:
    """The bounds of a record may show that it holds, say, only the summer of each year."""
    first = first_months(axis, phase)
    stop = first + axis.step_months
    if is_record and axis.step_months > 1 and (bounds := bounds_in_months(axis)) is not None:
        first, stop = bounds
    return Intervals(month_starts(first, calendar), month_starts(stop, calendar))


def fixed_intervals(axis: TimeAxis, calendar: str, part: slice = slice(None)) -> Intervals:
    """For steps of one length. Up to a day, that is the day or the part of it with the stamp."""
    assert axis.clock is not None and axis.step is not None
    start, length = axis.clock.seconds(part), _round_step(axis.step)
    if length > DAY:
        start, end = _several_days(axis, length, calendar)
        return Intervals(start[part], end[part])
    if abs(DAY / length - round(DAY / length)) < 1e-9:
        start = np.floor(start / length + 1e-3 * (length < 1)) * length
    if calendar != axis.clock.calendar:
        start = _in_calendar(to_dates(start, axis.clock.calendar), calendar)
    return Intervals(start, start + length)


def _round_step(step: float) -> float:
    """Without the error that jitter leaves in a mean."""
    for unit in (DAY, 3600.0, 60.0, 1.0):
        if abs(step / unit - round(step / unit)) < _ROUND_STEP * min(step / unit, 4):
            return round(step / unit) * unit
    return step


def _several_days(axis: TimeAxis, length: float, calendar: str) -> Intervals:
    """Each step lasts until the next, as dekads differ in length, unless a gap follows it."""
    assert axis.clock is not None
    start = _first_days(axis, length)
    if calendar != axis.clock.calendar:
        start = _in_calendar(to_dates(start, axis.clock.calendar), calendar)
    until_next = np.diff(start, append=np.inf)
    return Intervals(start, start + np.where(until_next <= _FOLLOWS * length, until_next, length))


def _first_days(axis: TimeAxis, length: float) -> Floats:
    assert axis.clock is not None
    bounds = _bounds_in_seconds(axis)
    start = axis.clock.seconds() if bounds is None else bounds[0]
    if length % DAY and (np.diff(start) % DAY).any():
        return start
    # pandas labels a week by its last day.
    weekly = isinstance(axis.index, pd.DatetimeIndex) and type(axis.index.freq) is pd.offsets.Week
    return start // DAY * DAY - (length - DAY) * (weekly and bounds is None)


def _in_calendar(dates: Dates, calendar: str) -> Floats:
    """A day that the calendar lacks takes the last of its month."""
    excess = np.maximum(np.floor(dates.day + 1e-9) + 1 - month_lengths(dates.month, calendar), 0)
    return month_starts(dates.month, calendar) + np.round((dates.day - excess) * DAY, 3)
