"""Records along a lead time, and pooled series that are shorter than a year."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import xarray as xr

from .._types import AnyData
from .axis import TimeAxis
from .calendars import DAY, GREGORIAN, year_in_days
from .find import counts_lead_time, holds_times
from .numeric import is_year_name
from .stamps import read_stamps

YEAR = DAY * year_in_days(GREGORIAN)
_START_NAMES = ("init", "init_time", "start", "start_date", "sdate", "reftime", "time")
_BREAK = 32 / 365  # in years; forecasts that follow each other sooner sample one season
_FIRST_YEAR = 1000  # smaller numbers count forecasts, and are no years
_WHOLE_YEAR = 0.98  # 360 days are a year too


def is_lead_axis(axis: TimeAxis) -> bool:
    return axis.clock is None or (axis.coord is not None and counts_lead_time(axis.coord))


def start_years(data: AnyData, dim: Hashable) -> xr.DataArray | None:
    """When each series starts, in decimal years, if a coordinate tells."""
    others = [coord for coord in data.coords.values() if dim not in coord.dims]
    others.sort(key=lambda coord: (not _names_a_start(coord), coord.name not in data.dims))
    for coord in others:
        if not (_names_a_start(coord) or holds_times(coord)):
            continue
        flat = xr.DataArray(coord.values.ravel(), name="year", attrs=coord.attrs)
        clock = getattr(read_stamps(flat)[1], "clock", None)
        if clock is not None and (years := clock.dates().decimal_years()).min() >= _FIRST_YEAR:
            return xr.DataArray(years.reshape(coord.shape), dims=coord.dims)
    return None


def _names_a_start(coord: xr.DataArray) -> bool:
    named = str(coord.name).lower() in _START_NAMES or is_year_name(coord.name)
    return named or coord.attrs.get("standard_name") == "forecast_reference_time"


def with_season(axis: TimeAxis, data: AnyData) -> TimeAxis:
    """Pooled series of under a year sample only the part of the year in which they run."""
    length = axis.duration / YEAR
    if axis.clock is not None:  # the dates tell, even if the rest of the year is masked
        return replace(axis, season=length)
    if axis.step is None or length > _WHOLE_YEAR:
        return axis
    starts = start_years(data, axis.dim)
    if starts is None:
        note = (
            f"The pooled series last {axis.duration / DAY:.0f} days, which is under a year, and "
            "have no dates. Each is taken as the same season of one year. If they start in all "
            "seasons, give a pooled dimension their starting dates; these also end this warning."
        )
        return replace(axis, season=length, notes=(*axis.notes, note))
    # Leap years move a date by less than a day, which is no new part of the year.
    places = np.unique(starts.values % 1)
    gaps = np.diff(places, append=places[0] + 1)
    gaps = gaps[gaps > 1 / 365]
    if not (gaps > length + _BREAK).any():
        return axis
    return replace(axis, season=float(np.where(gaps > length + _BREAK, length, gaps).sum()))
