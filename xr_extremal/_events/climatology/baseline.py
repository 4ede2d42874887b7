"""The days of the year, and the steps that a climatology pools for each over its baseline."""

import numbers
import re
from typing import Any, NamedTuple

import numpy as np

from ..._arrays import Ints
from ..._time.calendars import Dates, month_lengths
from .day_pools import DayPools

_DATE = re.compile(r"(-?\d{1,5})(?:-(\d\d?)(?:-(\d\d?)(?:[T ].*)?)?)?")
_EXAMPLE = 'such as slice("1991", "2020")'


class Date(NamedTuple):
    year: int
    month: int
    day: int

    def __str__(self) -> str:
        return f"{self.year:04}-{self.month:02}-{self.day:02}"


class RecordDays(NamedTuple):
    """Every day from the record's first to its last, whether or not it has a step."""

    year: Ints
    month_day: Ints  # 100 * month + day
    day_of_step: Ints

    def date(self, day: int) -> Date:
        return Date(int(self.year[day]), *divmod(int(self.month_day[day]), 100))


def _days_of(months: Ints, calendar: str) -> tuple[Ints, Ints, Ints]:
    """The year and label of each day in these months, and the number of each month's first."""
    lengths = month_lengths(months, calendar).astype(np.int64)
    first, month = lengths.cumsum() - lengths, months.repeat(lengths)
    day = np.arange(month.size) - first.repeat(lengths) + 1
    return month // 12, 100 * (month % 12 + 1) + day, first


def days_of_year(calendar: str) -> Ints:
    """The labels 100 * month + day: those of a leap year, unless all months have 30 days."""
    return _days_of(np.arange(12), "360_day" if calendar == "360_day" else "all_leap")[1]


def record_days(dates: Dates) -> RecordDays:
    months = np.arange(dates.month[0], dates.month[-1] + 1)
    year, month_day, first = _days_of(months, dates.calendar)
    day = first[dates.month - months[0]] + np.floor(dates.day + 1e-9).astype(np.int64)
    spanned = slice(day[0], day[-1] + 1)
    return RecordDays(year[spanned], month_day[spanned], day - day[0])


def baseline_days(baseline: Any, days: RecordDays) -> range:
    """The days of the record within a slice, which includes both of its ends as in ``sel``."""
    if baseline is None:
        baseline = slice(None)
    elif isinstance(baseline, tuple | list) and len(baseline) == 2:
        baseline = slice(*baseline)
    if not isinstance(baseline, slice) or baseline.step is not None:
        raise TypeError(
            f"baseline must be a slice of years or dates, {_EXAMPLE}, not {baseline!r}."
        )
    begins, ends = days.date(0), days.date(-1)
    first = begins if baseline.start is None else _read_date(baseline.start, 1, 1)
    last = ends if baseline.stop is None else _read_date(baseline.stop, 12, 31)
    key = 10_000 * days.year + days.month_day
    start = int(np.searchsorted(key, np.dot(first, (10_000, 100, 1))))
    stop = int(np.searchsorted(key, np.dot(last, (10_000, 100, 1)), "right"))
    if first > last and None not in (baseline.start, baseline.stop):
        raise ValueError(f"The baseline ends ({last}) before it begins ({first}). Swap its ends.")
    # Whole years are compared, since a record of summers begins in June.
    if first.year < begins.year or last.year > ends.year or start >= stop:
        raise ValueError(
            f"The baseline, {first} to {last}, reaches outside the record, which runs from "
            f"{begins} to {ends}. Choose years within the record, or take the climatology from "
            "another record that has them."
        )
    return range(start, stop)


def _read_date(given: Any, month: int, day: int) -> Date:
    """``month`` and ``day`` complete a date that lacks them."""
    value = np.asarray(given)[()] if getattr(given, "ndim", None) == 0 else given
    is_fraction = isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral)
    if not is_fraction and (match := _DATE.fullmatch(str(value).strip())):
        date = Date(int(match[1]), int(match[2] or month), int(match[3] or day))
        if 1 <= date.month <= 12 and 1 <= date.day <= 31:
            return date
    raise ValueError(f"The ends of baseline must be years or dates, {_EXAMPLE}, not {given!r}.")


def pools_of(days: RecordDays, baseline: range, labels: Ints, reach: int) -> DayPools:
    """Each day of the baseline adds the steps within ``reach`` days to the pool for its label."""
    steps = np.flatnonzero(
        (days.day_of_step >= baseline.start - reach) & (days.day_of_step < baseline.stop + reach)
    )
    earliest = np.maximum(days.day_of_step[steps] - reach, baseline.start)
    latest = np.minimum(days.day_of_step[steps] + reach, baseline.stop - 1)
    place = np.searchsorted(labels, days.month_day)
    # The number of days between two labels tells whether 29 February is among them.
    served = (place[earliest] * labels.size + place[latest]) * labels.size + latest - earliest
    _, example, sizes = np.unique(served, return_index=True, return_counts=True)

    is_padding = np.arange(sizes.max(initial=0)) >= sizes[:, None]
    members = np.zeros(is_padding.shape, np.int64)
    members[~is_padding] = steps[np.argsort(served, kind="stable")]
    belongs = np.zeros((labels.size, sizes.size), bool)
    for group, step in enumerate(example):
        belongs[place[earliest[step] : latest[step] + 1], group] = True
    first = np.append(0, belongs.sum(1).cumsum())
    return DayPools(members, is_padding, first, np.ascontiguousarray(belongs.nonzero()[1]))
