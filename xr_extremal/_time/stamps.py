"""Read a time coordinate as numbers, whatever its type."""

import re
from functools import partial
from typing import Any

import cftime
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from .._arrays import Floats
from .calendars import EPOCH, GREGORIAN, Clock
from .find import has_dates
from .numeric import Times, read_numbers
from .slabs import by_slab


def read_stamps(coord: xr.DataArray) -> tuple[pd.Index, Times | None]:
    """The labels as given, and their times; None for labels that are not times, such as names."""
    index = coord.variable.compute().to_index_variable().to_index()
    if isinstance(index, pd.MultiIndex):
        return index, None
    if isinstance(index, pd.CategoricalIndex):
        index = pd.Index(np.asarray(index), name=index.name)
        coord = xr.DataArray(index.to_numpy(), dims=coord.dims, name=coord.name, attrs=coord.attrs)
    if index.hasnans:
        return index, Times(np.where(index.isna(), np.nan, 0.0), False)
    first = index[0]
    if isinstance(first, cftime.datetime):
        return index, _from_cftime(np.asarray(index))
    if isinstance(first, str | bytes):
        years = _years_in_text(index)
        return index, None if years is None else read_numbers(years, coord, are_years=True)
    if has_dates(coord):
        dates = index.to_timestamp(how="start") if isinstance(index, pd.PeriodIndex) else index
        return index, _from_dates(pd.DatetimeIndex(dates))
    if index.dtype.kind == "m":
        return index, Times(np.asarray(index) / np.timedelta64(1, "s"), True)
    if index.dtype.kind in "iuf":
        return index, read_numbers(np.asarray(index, np.float64), coord)
    return index, None


def _years_in_text(labels: pd.Index) -> Floats | None:
    if all(isinstance(x, str | bytes) and re.fullmatch(r"[12]\d{3}", _text(x)) for x in labels):
        return np.array([float(label) for label in labels])
    return None


def _text(label: str | bytes) -> str:
    return (label if isinstance(label, str) else label.decode(errors="replace")).strip()


def _from_dates(dates: pd.DatetimeIndex) -> Times:
    instants = in_utc(dates)
    origin = instants[0].astype("M8[s]")
    elapsed = by_slab(lambda part: _seconds(part, origin), instants)
    if dates.tz is None:
        return Times(elapsed, True, Clock(elapsed, GREGORIAN, float(origin.astype(np.int64))))
    return Times(elapsed, True, wall_clock(dates))


def in_utc(dates: pd.DatetimeIndex) -> NDArray[Any]:
    return (dates if dates.tz is None else dates.tz_convert(None)).to_numpy()


def wall_clock(dates: pd.DatetimeIndex) -> Clock:
    epoch = np.datetime64(0, "s")
    local = by_slab(lambda part: _seconds(part.tz_localize(None).to_numpy(), epoch), dates)
    return Clock(local, GREGORIAN)


def _seconds(dates: NDArray[Any], origin: np.datetime64) -> Floats:
    """Whole seconds are taken apart, since a difference in nanoseconds overflows at 292 years."""
    whole, second = dates.astype("M8[s]"), np.timedelta64(1, "s")
    return (whole - origin) / second + (dates - whole) / second


def _from_cftime(dates: NDArray[Any]) -> Times:
    calendar = dates[0].calendar
    if any(getattr(date, "calendar", None) != calendar for date in dates):
        raise ValueError("The time coordinate mixes calendars. Use convert_calendar on each part.")
    count = partial(
        cftime.date2num,
        units=f"seconds since {EPOCH}",
        calendar=calendar,
        has_year_zero=dates[0].has_year_zero,
    )
    seconds = by_slab(lambda part: np.asarray(count(part), float), dates)
    return Times(seconds, True, Clock(seconds, calendar))
