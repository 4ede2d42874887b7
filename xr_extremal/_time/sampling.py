"""Lay a time axis out by year and by place in the year."""

from dataclasses import replace

import numpy as np

from .._arrays import Floats, Ints
from .._stats.years import Days, Timeline, Years
from .axis import TimeAxis
from .calendars import (
    DAY,
    GREGORIAN,
    OVER_A_DAY,
    Clock,
    mean_month_lengths,
    month_lengths,
    month_starts,
    to_dates,
)
from .forecasts import YEAR
from .slabs import slabs
from .steps import STEP_ERROR

_MONTHLY = 28  # days: a longer step may skip a month, so the year is not cut into slots
_MOST_PARTS = 24 * 60  # the times of day that a series samples are told apart to the minute


def year_table(axis: TimeAxis, first_month: int = 0) -> Years:
    """Describe years that begin in ``first_month`` (0 is January)."""
    if axis.step is None:
        raise ValueError(
            f"Return periods are in years, but {axis.dim!r} has no time coordinate with dates or "
            "known units. Assign one, for example with xarray.date_range. If there is one value a "
            "year, rename the dimension to 'year'."
        )
    step = axis.step if axis.uneven is None else axis.uneven.unit
    days = step / DAY
    if axis.yearly is not None:
        year = axis.yearly - axis.yearly[0]
        return Years(year, np.zeros_like(year), np.ones((year[-1] + 1, 1)), np.ones(1))
    if axis.clock is None and days > _MONTHLY:
        zeros, per_year = np.zeros(axis.size, np.int64), np.array([YEAR / axis.step])
        return Years(zeros, zeros, per_year[None], per_year * (axis.season or 1))

    # Elapsed time alone still shows which part of the year is sampled.
    clock = axis.clock or Clock(axis.elapsed, GREGORIAN, -axis.elapsed[0])
    first, last = (clock.months([0, -1]) - first_month) // 12
    if axis.uneven is not None:  # annual peaks may belong to years that end later
        last += 1
    months = np.arange(12 * first, 12 * last + 12) + first_month
    years = _dated_years(axis, clock, months, days)
    starts = month_starts(np.append(months[::12], months[-1] + 1), clock.calendar)
    starts += axis.elapsed[0] - clock.seconds(0)
    years = replace(years, timeline=Timeline(axis.elapsed, starts, step))
    if axis.season is None:
        return years
    # Forecasts that start on several dates sample more of the year than one of them does.
    more = axis.season / (axis.duration / YEAR)
    return replace(years, steps=years.steps * more, typical=years.typical * more, pooled=True)


def _dated_years(axis: TimeAxis, clock: Clock, months: Ints, days: float) -> Years:
    """``months`` runs through all years of the table."""
    step_months = axis.step_months if axis.uneven is None else 0
    # One row for each year of the record, and a last one for an average year.
    lengths = np.vstack(
        [
            month_lengths(months, clock.calendar).reshape(-1, 12),
            np.roll(mean_month_lengths(clock.calendar), -months[0] % 12),
        ]
    )
    if days * DAY <= OVER_A_DAY:
        years = _by_day(clock, int(months[0]), lengths, 1 / days)
        if axis.timetable is None or axis.timetable.cycle != "day" or years.days is None:
            return years
        part = axis.timetable.numbers % years.days.n_parts
        return replace(years, days=years.days._replace(part=part))
    year, month = np.divmod(clock.dates().month - months[0], 12)
    if step_months and 12 % step_months == 0:
        slot, steps = month // step_months, np.ones((len(lengths), 12 // step_months))
    elif days > _MONTHLY:
        slot, steps = np.zeros_like(month), lengths.sum(1, keepdims=True) / days
    else:
        slot, steps = month, lengths / days
    return Years(year, slot, steps[:-1], steps[-1])


def _by_day(clock: Clock, origin: int, lengths: Floats, per_day: float) -> Years:
    """Such axes can be long, so each step gets the smallest integers that do."""
    exists = np.clip(lengths[:, :, None] - np.arange(31), 0, 1).reshape(len(lengths), -1)
    number = (np.cumsum(exists[:-1]).astype(np.int64) - 1).reshape(-1, exists.shape[1])
    whole = abs(per_day - round(per_day)) <= STEP_ERROR * per_day and round(per_day) <= _MOST_PARTS
    n_parts, size = round(per_day) if whole else 1, clock.counts.size
    year, slot = np.empty(size, np.int32), np.empty(size, np.int16)
    part = np.empty(size, np.min_scalar_type(n_parts))
    first_day = to_dates(clock.seconds([0]), clock.calendar).day
    for steps in slabs(size):
        dates = to_dates(clock.seconds(steps), clock.calendar)
        year[steps], month = np.divmod(dates.month - origin, 12)
        slot[steps] = 31 * month + dates.day.astype(np.int64)
        part[steps] = np.round((dates.day - first_day) * n_parts).astype(np.int64) % n_parts
    per_slot = exists * (n_parts if whole else per_day)
    return Years(year, slot, per_slot[:-1], per_slot[-1], Days(number, part, n_parts))  # type: ignore[arg-type]
