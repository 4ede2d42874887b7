"""Times that are given as numbers: offsets from a date, digits of a date, or years."""

import re
from collections.abc import Hashable
from typing import NamedTuple

import cftime
import numpy as np
import xarray as xr

from .._arrays import Floats, Ints
from .._stats.own_steps import JITTER
from .calendars import (
    DAY,
    EPOCH,
    GREGORIAN,
    Clock,
    known_calendar,
    month_number,
    month_starts,
    year_in_days,
)
from .slabs import by_slab

_YEAR = DAY * year_in_days(GREGORIAN)
_MONTH = _YEAR / 12
_SPELLINGS = {
    1e-9: "ns nanosecond",
    1e-6: "us microsecond",
    1e-3: "ms msec millisecond",
    1.0: "s sec second",
    60.0: "min minute",
    3600.0: "h hr hour",
    DAY: "d day",
    7 * DAY: "week",
    _MONTH: "month",
    _YEAR: "a yr year common_year calendar_year",
}
_SECONDS = {word: seconds for seconds, words in _SPELLINGS.items() for word in words.split()}
_OFFSET = re.compile(r"(\S+)\s+(?:since|after|from|ref|@)\s+(.+)", re.IGNORECASE)
# The units of CDO's absolute time axes, with the length of their last field.
_ABSOLUTE = {"day as %Y%m%d.%f": DAY, "month as %Y%m.%f": _MONTH, "year as %Y.%f": _YEAR}
# Later years get no dates. cftime, which other calendars need, ends at about the year 290,000.
_MOST_YEARS, _MOST_CFTIME_YEARS = 10_000_000, 250_000
_LIKELY_YEARS = (1600, 2500)  # bare numbers in this range along "time" or "date" are years
_WATER_YEAR = r"(water|hydro|hydrologic(al)?|season|snow|w|h)[_ ]?(years?|yr)|wy"
# What netCDF stores where nothing was written, for 32-bit and 64-bit integers.
_INTEGER_FILLS = (-2147483647.0, -(2.0**63), 4294967295.0, 2.0**64)
_LEAST_FLOAT_FILL = 0.99e20  # CMIP's is 1e20, and netCDF's 9.97e36
_OVER_A_YEAR = 12.5  # months; longer steps get no dates, since no year holds two of them
_ROUNDED_MONTH = 0.1  # years with two decimals place a month to within this share of it
_EARLY = 0.2  # of a month: a stamp that rounding has put so far before a month is at its start


class Times(NamedTuple):
    elapsed: Floats  # NaN where a stamp is missing
    in_seconds: bool
    clock: Clock | None = None  # if they are dates

    @property
    def wall_clock(self) -> Floats | None:
        return None if self.clock is None else self.clock.seconds()

    @property
    def calendar(self) -> str:
        return GREGORIAN if self.clock is None else self.clock.calendar


def is_water_year_name(name: Hashable) -> bool:
    return bool(re.fullmatch(_WATER_YEAR, str(name).lower()))


def is_year_name(name: Hashable) -> bool:
    return bool(re.fullmatch(rf"(calendar)?[_ ]?(years?|yr)|{_WATER_YEAR}", str(name).lower()))


def is_date_name(name: Hashable) -> bool:
    return bool(re.fullmatch(r"(valid_)?(dates?|times?|date_?time|time_?stamp)", str(name).lower()))


def read_numbers(numbers: Floats, coord: xr.DataArray, are_years: bool = False) -> Times:
    units = " ".join(str(coord.attrs.get("units", "")).split())
    if not np.isfinite(numbers).all():
        return Times(np.where(np.isfinite(numbers), numbers, np.nan), False)
    _check_written(numbers, coord)
    bare = units in ("", "1")
    if are_years or (bare and (is_year_name(coord.name) or _look_like_years(numbers, coord))):
        units = "year"
    calendar = known_calendar(coord.attrs.get("calendar", "standard"))
    if offset := _OFFSET.fullmatch(units):
        return _from_offsets(numbers, offset[1], offset[2], calendar)
    if " as %" in units and units not in _ABSOLUTE:
        raise ValueError(
            f"The time units {units!r} are not supported. Of absolute time axes, these are: "
            f"{', '.join(_ABSOLUTE)}. Convert the file, as with cdo -r copy."
        )
    unit = _ABSOLUTE.get(units) or _seconds_in(units)
    if unit == _YEAR and calendar:
        return _from_months(12 * numbers, GREGORIAN if calendar == "standard" else calendar)
    if calendar and (dated := _from_digits(numbers, calendar, _ABSOLUTE.get(units))):
        return dated
    return Times(numbers if unit is None else numbers * unit, unit is not None)


def _check_written(numbers: Floats, coord: xr.DataArray) -> None:
    declared = [coord.attrs[key] for key in ("_FillValue", "missing_value") if key in coord.attrs]
    fills = np.array(
        [*_INTEGER_FILLS, *(fill for one in declared for fill in np.ravel(one))], float
    )
    unwritten = by_slab(lambda x: (np.abs(x) >= _LEAST_FLOAT_FILL) | np.isin(x, fills), numbers)
    if unwritten.any():
        at, name = int(unwritten.argmax()), coord.name
        raise ValueError(
            f"The time at position {at} of {name!r} is {numbers[at]:.10g}, a fill value that marks "
            f"a step which was never written ({unwritten.sum()} in all). Drop those steps, as in "
            f"data.isel({coord.dims[0]}=data.{name} != data.{name}.values[{at}])."
        )


def _look_like_years(numbers: Floats, coord: xr.DataArray) -> bool:
    """Years or months of the instrumental record or of a scenario, such as 1960, 1961, ..."""
    if not is_date_name(coord.name) or numbers.size < 2:
        return False
    if not _LIKELY_YEARS[0] <= numbers.min() <= numbers.max() <= _LIKELY_YEARS[1]:
        return False
    months = 12 * np.diff(np.sort(numbers))
    usual = round(np.median(months))
    return usual in (1, 12) and bool(
        np.abs(months / usual - np.round(months / usual)).max() < JITTER
    )


def _seconds_in(unit: str) -> float | None:
    return _SECONDS.get(unit.lower()) or _SECONDS.get(unit.lower().removesuffix("s"))


def _from_offsets(numbers: Floats, unit: str, origin: str, calendar: str | None) -> Times:
    seconds = _seconds_in(unit)
    if seconds is None:
        raise ValueError(
            f"The time unit {unit!r} is not supported. Use seconds, minutes, hours, days, weeks, "
            "months or years."
        )
    try:
        # Year 0 is common in model output, although the standard calendar lacks it.
        calendar = GREGORIAN if calendar == "standard" and re.match("0+-", origin) else calendar
        start = cftime.num2date(0, f"days since {origin}", calendar or "")
    except (ValueError, TypeError):  # such as "days since the start of the run"
        return Times(numbers * seconds, True)
    if seconds >= _MONTH:
        months = month_number(start) + numbers * round(seconds / _MONTH)
        return _from_months(months, start.calendar)
    clock = numbers * seconds
    clock += float(cftime.date2num(start, f"seconds since {EPOCH}", calendar))
    if seconds > 1:
        np.round(clock, 3, out=clock)
    return Times(clock, True, Clock(clock, start.calendar))


def _from_months(months: Floats, calendar: str) -> Times:
    """Months since the year 0, with fractions."""
    elapsed = months * DAY * year_in_days(calendar) / 12
    step = np.median(np.diff(np.sort(months))) if months.size > 1 else 1.0
    most_years = _MOST_YEARS if calendar == GREGORIAN else _MOST_CFTIME_YEARS
    if step > _OVER_A_YEAR or np.abs(months).max() > 12 * most_years:
        return Times(elapsed, True)
    if round(step) >= 1 and abs(step - round(step)) < _ROUNDED_MONTH:
        # Stamps keep their place in the month, give or take rounding and unequal months.
        place = np.angle(np.exp(2j * np.pi * months).mean()) / (2 * np.pi)
        clock = month_starts(
            np.round(months - (place + _EARLY) % 1 + _EARLY).astype(np.int64), calendar
        )
        return Times(clock, True, Clock(clock, calendar))
    year = np.floor(months / 12).astype(np.int64)
    start, end = month_starts(12 * year, calendar), month_starts(12 * year + 12, calendar)
    return Times(elapsed, True, Clock(start + (months / 12 - year) * (end - start), calendar))


def _from_digits(numbers: Floats, calendar: str, declared: float | None) -> Times | None:
    """Read YYYYMM, YYYYMMDD, YYYYMMDDhh and so on, or return None if the numbers are not that."""
    n_digits = {DAY: 8, _MONTH: 6, None: len(str(int(numbers.max())))}[declared]
    if n_digits not in (6, 8, 10, 12, 14) or (
        not declared and numbers.min() < 10 ** (n_digits - 1)
    ):
        return None
    whole = np.floor(numbers).astype(np.int64)
    padded = whole * 10 ** (14 - n_digits)
    month, day, hour, minute, second = (padded // 100**k % 100 for k in range(4, -1, -1))
    day = day + (n_digits == 6)
    in_range = (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    if not (declared or (in_range & (hour <= 24) & (minute < 60) & (second < 60)).all()):
        return None
    months: Ints = 12 * (padded // 10**10) + month - 1
    start = month_starts(months, calendar)
    clock = start + (day - 1) * DAY + 3600.0 * hour + 60 * minute + second
    wrong = ~in_range | (start + (day - 1) * DAY >= month_starts(months + 1, calendar))
    if wrong.any():
        raise ValueError(
            f"The times look like the digits of dates, but {whole[wrong][0]} is no date in the "
            f"{calendar} calendar. Set the coordinate's calendar attribute, or assign dates."
        )
    if n_digits == 8:
        clock += np.round((numbers - whole) * DAY / 60) * 60
    return Times(clock, True, Clock(clock, calendar))
