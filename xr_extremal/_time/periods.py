"""Cut a record into years, seasons or months, as xarray's ``resample`` does."""

import warnings
from typing import Any, NamedTuple

import cftime
import numpy as np
from numpy.typing import NDArray
from pandas.tseries import offsets
from pandas.tseries.frequencies import to_offset

from .._arrays import Floats, Ints
from .axis import TimeAxis
from .calendars import DAY, EPOCH, GREGORIAN, month_lengths, month_starts

_LONGEST_MONTH = 31.5 * DAY  # with room for jitter

# The length in months, and whether a period is labelled by its last day.
_OFFSETS = {
    offsets.YearBegin: (12, False),
    offsets.YearEnd: (12, True),
    offsets.QuarterBegin: (3, False),
    offsets.QuarterEnd: (3, True),
    offsets.MonthBegin: (1, False),
    offsets.MonthEnd: (1, True),
}


class Periods(NamedTuple):
    """The arrays by month run through all months of all periods."""

    months_each: int
    month_edges: Ints  # month i is the positions month_edges[i]:month_edges[i + 1]
    month_of_year: Ints
    steps_in_month: Floats  # if none were absent
    times: Floats  # of the steps, in seconds
    month_starts: Floats  # on that clock, and the end of the last month
    step: float

    @property
    def edges(self) -> Ints:
        return self.month_edges[:: self.months_each]


def read_periods(freq: Any, axis: TimeAxis) -> tuple[Periods, NDArray[Any], str]:
    """Also returns the periods' labels, and the usual spelling of ``freq``."""
    offset = _read_offset(freq)
    if axis.dates is None or axis.step is None:
        raise ValueError(
            f"freq needs dates, but {axis.dim!r} has no time coordinate with them. Assign one, for "
            "example with xarray.date_range."
        )
    unit, at_end = _OFFSETS[type(offset)]
    length, calendar = unit * offset.n, axis.dates.calendar
    if axis.step > _LONGEST_MONTH * length:
        raise ValueError(f"freq={freq!r} is shorter than the time step. Use longer periods.")
    month = axis.dates.month
    anchor = getattr(offset, "month", getattr(offset, "startingMonth", 1)) - 1 + at_end
    first = month[0] - (month[0] - anchor) % unit
    months = first + np.arange(((month[-1] - first) // length + 1) * length + 1)
    step = axis.step if axis.uneven is None else axis.uneven.unit
    steps = np.maximum(month_lengths(months[:-1], calendar) * DAY / step, 1)
    assert axis.clock is not None
    periods = Periods(
        length,
        np.searchsorted(month, months),
        months[:-1] % 12,
        np.ones(steps.size) if axis.step_months and axis.uneven is None else steps,
        axis.elapsed,
        month_starts(months, calendar) + axis.elapsed[0] - axis.clock.seconds(0),
        step,
    )
    starts = month_starts(months[::length], calendar)
    return periods, _as_dates(starts[1:] - DAY if at_end else starts[:-1], axis), offset.freqstr


def _read_offset(freq: Any) -> Any:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", FutureWarning)  # spellings that pandas 3 refuses
            offset = to_offset(freq)
    except (ValueError, TypeError, FutureWarning):
        offset = None
    if type(offset) not in _OFFSETS or offset.n < 1 or (offset.n > 1 and _OFFSETS[type(offset)][1]):
        raise ValueError(
            f'freq must be years ("YS", "YS-JUL", "10YS"), seasons ("QS-DEC") or months ("MS"), as '
            f"in resample, not {freq!r}."
        )
    return offset


def _as_dates(seconds: Floats, axis: TimeAxis) -> NDArray[Any]:
    """In the type of the record's own dates."""
    assert axis.dates is not None
    example = axis.stamps()[:1]
    if axis.dates.calendar != GREGORIAN or isinstance(example[0], cftime.datetime):
        units, zero = f"seconds since {EPOCH}", getattr(example[0], "has_year_zero", None)
        return np.asarray(cftime.num2date(seconds, units, axis.dates.calendar, has_year_zero=zero))
    dates = seconds.astype(np.int64).astype("M8[s]")
    return dates.astype(example.dtype) if example.dtype.kind == "M" else dates
