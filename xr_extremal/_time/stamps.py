"""Find the time dimension, and read its coordinate as numbers whatever its type."""

import datetime
import re
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import cftime
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from .._kernels.util.jit import Floats
from .calendars import DAY, EPOCH, GREGORIAN, year_in_days

_Data = xr.DataArray | xr.Dataset
_SECONDS = {"second": 1.0, "minute": 60.0, "hour": 3600.0, "day": DAY}
_SECONDS["year"] = DAY * year_in_days(GREGORIAN)


class Stamps(NamedTuple):
    labels: NDArray[Any]  # as given, for messages
    elapsed: Floats  # NaN where a stamp is missing
    in_seconds: bool
    wall_clock: Floats | None = None  # local seconds since the calendar's 1970-01-01
    calendar: str = GREGORIAN


def _has_cf_metadata(coord: xr.DataArray) -> bool:
    attrs = {name: str(coord.attrs.get(name)) for name in ("axis", "standard_name", "units")}
    return attrs["axis"] == "T" or attrs["standard_name"] == "time" or " since " in attrs["units"]


def _has_dates(coord: xr.DataArray) -> bool:
    if coord.dtype.kind == "M" or isinstance(coord.dtype, pd.PeriodDtype):
        return True
    if coord.dtype != object or not coord.size:
        return False
    if coord.chunks is not None:  # looking would compute, perhaps only to find station names
        return "calendar" in coord.encoding or _has_usual_name(coord)
    first = coord.variable[(0,) * coord.ndim].values.item()
    return isinstance(first, datetime.date | cftime.datetime | pd.Period)


def _has_usual_name(coord: xr.DataArray) -> bool:
    return str(coord.name).lower() in ("time", "valid_time", "t")


_CLUES: tuple[Callable[[xr.DataArray], bool], ...] = (_has_cf_metadata, _has_dates, _has_usual_name)


def find_time(data: _Data, dim: Hashable | None) -> tuple[Hashable, xr.DataArray | None]:
    """The time dimension, and the coordinate that gives its times, if there is one."""
    if dim is not None and dim not in data.dims:
        if dim in data.coords and data[dim].ndim == 1:
            return data[dim].dims[0], data[dim]
        raise ValueError(f"dim={dim!r} is not one of the dimensions {tuple(data.dims)}.")
    names = [name for name, coord in data.coords.items() if coord.ndim == 1]
    candidates = [data[name] for name in (*names, *(d for d in data.dims if d not in names))]
    if dim is None:
        dim = _find_dimension(data, candidates)

    along = [coord for coord in candidates if coord.dims == (dim,) and coord.name in data.coords]
    # Dates say the most, so they win even over a counter that carries the CF metadata.
    for clue in (_has_dates, _has_cf_metadata, _has_usual_name):
        found = [coord for coord in along if clue(coord)]
        found = [coord for coord in found if coord.name == dim] or found
        found = [coord for coord in found if _has_cf_metadata(coord)] or found
        if any(not coord.variable.equals(found[0].variable) for coord in found[1:]):
            raise ValueError(
                f"The coordinates {[coord.name for coord in found]} could each give the times of "
                f"{dim!r}. Name one with dim=."
            )
        if found:
            return dim, found[0]
    return dim, data[dim] if dim in data.coords else None


def _find_dimension(data: _Data, candidates: list[xr.DataArray]) -> Hashable:
    for clue in _CLUES:
        dims = list(dict.fromkeys(coord.dims[0] for coord in candidates if clue(coord)))
        if len(dims) > 1:
            raise ValueError(f"The time dimension is ambiguous among {dims}. Name one with dim=.")
        if dims:
            return dims[0]
    raise ValueError(f"Found no time dimension among {tuple(data.dims)}. Name it with dim=.")


def varying_times(data: _Data, dim: Hashable) -> list[Hashable]:
    """The coordinates that give each cell its own times."""
    coords = (coord for coord in data.coords.values() if coord.ndim > 1 and dim in coord.dims)
    return [coord.name for coord in coords if _has_dates(coord) or _has_cf_metadata(coord)]


def read_stamps(coord: xr.DataArray) -> Stamps | None:
    """Read a time coordinate. Returns None for labels that are not times, such as text."""
    index = coord.variable.compute().to_index_variable().to_index()
    labels = np.asarray(index)
    missing = np.asarray(pd.isna(labels))
    if missing.any():
        return Stamps(labels, np.where(missing, np.nan, 0.0), False)
    if isinstance(labels[0], cftime.datetime):
        return _from_cftime(labels, labels)
    if _has_dates(coord) and not isinstance(labels[0], str):
        dates = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index
        return _from_dates(labels, pd.DatetimeIndex(dates))
    if labels.dtype.kind == "m":
        return Stamps(labels, labels / np.timedelta64(1, "s"), True)
    if labels.dtype.kind in "iuf":
        return _from_numbers(labels, coord)
    return None


def _from_dates(labels: NDArray[Any], dates: pd.DatetimeIndex) -> Stamps:
    second = np.timedelta64(1, "s")
    local = dates.tz_localize(None).to_numpy()
    instants = local if dates.tz is None else dates.tz_convert(None).to_numpy()
    wall_clock = (local - np.datetime64(0, "s")) / second
    return Stamps(labels, (instants - instants[0]) / second, True, wall_clock)


def _from_cftime(labels: NDArray[Any], dates: NDArray[Any]) -> Stamps:
    calendar = dates[0].calendar
    if any(getattr(date, "calendar", None) != calendar for date in dates):
        raise ValueError("The time coordinate mixes calendars. Use convert_calendar on each part.")
    seconds = np.asarray(cftime.date2num(dates, f"seconds since {EPOCH}", calendar), np.float64)
    return Stamps(labels, seconds, True, seconds, calendar)


def _from_numbers(labels: NDArray[Any], coord: xr.DataArray) -> Stamps:
    numbers = labels.astype(np.float64)
    units = str(coord.attrs.get("units", "year" if coord.name == "year" else ""))
    if " since " in units and np.isfinite(numbers).all():
        calendar = str(coord.attrs.get("calendar", "standard")).lower()
        try:
            return _from_cftime(labels, np.asarray(cftime.num2date(numbers, units, calendar)))
        except (ValueError, OverflowError):
            pass  # months or years since a date: evenly spaced, but without dates
    unit = re.split(r"\s", units.strip().lower())[0].removesuffix("s")
    elapsed = np.where(np.isfinite(numbers), numbers * _SECONDS.get(unit, 1.0), np.nan)
    return Stamps(labels, elapsed, unit in _SECONDS)
