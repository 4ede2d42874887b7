"""Lay a time axis out by year and by place in the year."""

import numpy as np

from .._kernels.samples.years import Days, Years
from .._kernels.util.jit import Floats, Ints
from .axis import TimeAxis
from .calendars import DAY, GREGORIAN, Dates, mean_month_lengths, month_lengths, to_dates


def year_table(axis: TimeAxis, first_month: int = 0) -> Years:
    """Describe years that begin in ``first_month`` (0 is January)."""
    if axis.step is None:
        raise ValueError(
            f"Return periods are in years, but {axis.dim!r} has no time coordinate with dates or "
            "known units. Assign one, for example with xarray.date_range."
        )
    days, zeros = axis.step / DAY, np.zeros(axis.size, np.int64)
    if axis.yearly is not None:
        year = axis.yearly - axis.yearly[0]
        return Years(year, zeros, np.ones((year[-1] + 1, 1)), np.ones(1))
    if axis.dates is None and days > 28:
        per_year = mean_month_lengths(GREGORIAN).sum(keepdims=True) / days
        return Years(zeros, zeros, per_year[None], per_year)

    # Elapsed time alone still shows which part of the year is sampled.
    dates = axis.dates or to_dates(axis.elapsed - axis.elapsed[0], GREGORIAN)
    year, month = np.divmod(dates.month - first_month, 12)
    months = np.arange(12 * year.min(), 12 * year.max() + 12) + first_month
    year = year - year.min()
    # One row for each year of the record, and a last one for an average year.
    lengths = np.vstack(
        [
            month_lengths(months, dates.calendar).reshape(-1, 12),
            np.roll(mean_month_lengths(dates.calendar), -first_month),
        ]
    )
    if axis.step_months and 12 % axis.step_months == 0:
        slot, steps = month // axis.step_months, np.ones((len(lengths), 12 // axis.step_months))
    elif days > 28:
        slot, steps = zeros, lengths.sum(1, keepdims=True) / days
    elif days > 1.01:
        slot, steps = month, lengths / days
    else:
        return _by_day(dates, year, month, lengths, 1 / days)
    return Years(year, slot, steps[:-1], steps[-1])


def _by_day(dates: Dates, year: Ints, month: Ints, lengths: Floats, per_day: float) -> Years:
    slot = 31 * month + dates.day.astype(np.int64)
    exists = np.clip(lengths[:, :, None] - np.arange(31), 0, 1).reshape(len(lengths), -1)
    number = (np.cumsum(exists[:-1]).astype(np.int64) - 1).reshape(-1, exists.shape[1])
    whole = abs(per_day - round(per_day)) <= 0.002 * per_day
    n_parts = round(per_day) if whole else 1
    part = np.round((dates.day - dates.day[0]) * n_parts).astype(np.int64) % n_parts
    steps = exists * (n_parts if whole else per_day)
    return Years(year, slot, steps[:-1], steps[-1], Days(number, part, n_parts))
