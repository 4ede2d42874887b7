"""Dates and year lengths on every CF calendar."""

from typing import Any, NamedTuple

import cftime
import numpy as np

from .._arrays import Floats, Ints
from .slabs import run_starts, slabs

DAY = 86400.0
#: Jitter and changes of the clock move the mean step of daily data by less than 1%.
UNDER_A_DAY, OVER_A_DAY = 0.99 * DAY, 1.01 * DAY
EPOCH = "1970-01-01"
GREGORIAN = "proleptic_gregorian"
MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")

_YEAR_IN_DAYS = {"360_day": 360.0, "noleap": 365.0, "all_leap": 366.0, "julian": 365.25}
# Leap seconds are far below the jitter that a time axis may have.
_ALIASES = dict.fromkeys(("gregorian", "utc", "tai"), "standard")
_ALIASES |= {"365_day": "noleap", "366_day": "all_leap"}
_WITHOUT_YEAR_ZERO = ("standard", "julian")
_COMMON_MONTHS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


class Dates(NamedTuple):
    month: Ints  # 12 * year + month - 1, in which the year before 1 is 0 on every calendar
    day: Floats  # days since the month began
    calendar: str

    def days_into_year(self) -> tuple[Floats, Floats]:
        """Days since the year began, and the length of that year."""
        year = self.month // 12
        lengths = month_lengths(np.arange(12 * year.min(), 12 * year.max() + 12), self.calendar)
        table = lengths.reshape(-1, 12)
        row = year - year.min()
        return (table.cumsum(1) - table)[row, self.month % 12] + self.day, table.sum(1)[row]

    def decimal_years(self) -> Floats:
        days, length = self.days_into_year()
        return self.month // 12 + days / length


class Clock(NamedTuple):
    """Local time. The counts are often the axis's elapsed time itself, which saves a copy."""

    counts: Floats
    calendar: str
    origin: float = 0.0  # in seconds since the calendar's 1970-01-01
    to_minutes: bool = False  # whether to round

    def seconds(self, steps: Any = slice(None)) -> Floats:
        """Since the calendar's 1970-01-01."""
        seconds = self.counts[steps] + self.origin
        return np.round(seconds / 60) * 60 if self.to_minutes else seconds

    def dates(self) -> Dates:
        month, day = np.empty(self.counts.size, np.int64), np.empty(self.counts.size)
        for part in slabs(month.size):
            month[part], day[part], _ = to_dates(self.seconds(part), self.calendar)
        return Dates(month, day, self.calendar)

    def months(self, steps: Any) -> Ints:
        return to_dates(self.seconds(steps), self.calendar).month

    def month_starts(self) -> Ints:
        """The first step of each month."""
        return run_starts(lambda part: self._replace(counts=part).months(slice(None)), self.counts)

    def take(self, order: Ints | None) -> "Clock":
        return self if order is None else self._replace(counts=self.counts[order])


def known_calendar(name: object) -> str | None:
    """cftime's name for a CF calendar, or None for the calendar "none"."""
    calendar = _ALIASES.get(str(name).lower(), str(name).lower())
    if calendar not in (*_YEAR_IN_DAYS, "standard", GREGORIAN, "none"):
        raise ValueError(f"The calendar {name!r} is not supported. Use one that CF defines.")
    return None if calendar == "none" else calendar


def month_number(date: cftime.datetime) -> int:
    """Months since the start of the year before 1, which some calendars call 0 and others -1."""
    year = date.year + 1 if date.year < 0 and not date.has_year_zero else date.year
    return int(12 * year + date.month - 1)


def month_starts(months: Ints, calendar: str) -> Floats:
    """Seconds since the epoch at the start of each month, given as 12 * year + month - 1."""
    if calendar == GREGORIAN:
        return (months - 12 * 1970).astype("M8[M]").astype("M8[s]").astype(np.float64)
    distinct, which = np.unique(months, return_inverse=True)
    years = distinct // 12
    if calendar in _WITHOUT_YEAR_ZERO:
        years = np.where(years > 0, years, years - 1)
    pairs = zip(years.tolist(), (distinct % 12 + 1).tolist(), strict=True)
    dates = [cftime.datetime(year, month, 1, calendar=calendar) for year, month in pairs]
    return np.asarray(cftime.date2num(dates, f"seconds since {EPOCH}", calendar), float)[which]


def to_dates(seconds: Floats, calendar: str) -> Dates:
    days = np.floor(seconds / DAY).astype(np.int64)
    if calendar == GREGORIAN:
        months = days.astype("M8[D]").astype("M8[M]")
        first_day = months.astype("M8[D]").astype(np.int64)
        return Dates(months.astype(np.int64) + 12 * 1970, seconds / DAY - first_day, calendar)
    distinct, which = np.unique(days, return_inverse=True)
    dates = np.asarray(cftime.num2date(distinct, f"days since {EPOCH}", calendar))
    month, day = np.array([(month_number(date), date.day - 1) for date in dates]).T
    return Dates(month[which], day[which] + seconds / DAY - days, calendar)


def year_in_days(calendar: str) -> float:
    return _YEAR_IN_DAYS.get(calendar, 365.2425)


def month_lengths(months: Ints, calendar: str) -> Floats:
    if calendar == "360_day":
        return np.full(months.shape, 30.0)
    lengths = _COMMON_MONTHS[months % 12].astype(np.float64)
    february = months % 12 == 1
    years, which = np.unique(months[february] // 12, return_inverse=True)
    leaps = [cftime.is_leap_year(year, calendar, True) for year in years.tolist()]
    lengths[february] += np.array(leaps, bool)[which]
    return lengths


def mean_month_lengths(calendar: str) -> Floats:
    """January to December of an average year."""
    if calendar == "360_day":
        return np.full(12, 30.0)
    return _COMMON_MONTHS + (np.arange(12) == 1) * (year_in_days(calendar) - 365)
