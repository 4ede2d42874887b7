"""Lay a time axis out by year and by place in the year."""

import numpy as np

from .._kernels.samples.years import Years
from .._kernels.util.jit import Floats, Ints
from .axis import TimeAxis
from .calendars import DAY, GREGORIAN, Dates, mean_month_lengths, month_lengths, year_in_days


def year_table(axis: TimeAxis, first_month: int = 0) -> Years:
    """Describe years that begin in ``first_month`` (0 is January)."""
    if axis.step is None:
        raise ValueError(
            f"Return periods are in years, but {axis.dim!r} has no time coordinate with dates or "
            "units. Assign one, for example with xarray.date_range."
        )
    days = axis.step / DAY
    if axis.dates is None:
        per_year = np.array([year_in_days(GREGORIAN) / days])
        zeros = np.zeros(axis.size, np.int64)
        return Years(zeros, zeros, per_year[None], per_year)

    calendar = axis.dates.calendar
    year, month = np.divmod(axis.dates.month - first_month, 12)
    months = np.arange(12 * year.min(), 12 * year.max() + 12) + first_month
    year = year - year.min()
    # One row for each year of the record, and a last one for an average year.
    lengths = np.vstack(
        [
            month_lengths(months, calendar).reshape(-1, 12),
            np.roll(mean_month_lengths(calendar), -first_month),
        ]
    )
    if axis.step_months and 12 % axis.step_months == 0:
        slot, steps = month // axis.step_months, np.ones((len(lengths), 12 // axis.step_months))
    elif days > 28:
        slot, steps = np.zeros_like(month), lengths.sum(1, keepdims=True) / days
    elif days > 1.01:
        slot, steps = month, lengths / days
    else:
        slot = 31 * month + axis.dates.day.astype(np.int64)
        exists = np.clip(lengths[:, :, None] - np.arange(31), 0, 1).reshape(len(lengths), -1)
        steps = exists * _steps_per_day(axis, axis.dates, year, slot)
    return Years(year, slot, steps[:-1], steps[-1])


def _steps_per_day(axis: TimeAxis, dates: Dates, year: Ints, slot: Ints) -> Floats | float:
    """Fewer than the step allows where the axis skips part of a day in every year."""
    per_day = DAY / (axis.step or DAY)
    if abs(per_day - round(per_day)) > 0.002 * per_day:
        return per_day
    if axis.layout.edges.size == 2 or dates.month[-1] - dates.month[0] < 12:
        return round(per_day)
    counts = np.bincount(372 * year + slot, minlength=372 * (year.max() + 1))
    return np.minimum(counts.reshape(-1, 372).max(0), round(per_day))
