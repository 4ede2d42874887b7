"""Find the time dimension, and the coordinate that gives its times."""

import datetime
import itertools
import re
from collections.abc import Callable, Hashable

import cftime
import pandas as pd
import xarray as xr
from xarray.indexes import PandasIndex

from .._types import AnyData
from .numeric import is_date_name, is_year_name

_PLACE = re.compile(r"(site|station|stn|gauge|gage|buoy|location|basin|catchment)s?(_?(id|no))?")


def _has_cf_metadata(coord: xr.DataArray) -> bool:
    attrs = {name: str(coord.attrs.get(name)) for name in ("axis", "standard_name", "units")}
    dated = " since " in attrs["units"] or " as %" in attrs["units"]
    return attrs["axis"] == "T" or attrs["standard_name"] == "time" or dated


def has_dates(coord: xr.DataArray) -> bool:
    if coord.dtype.kind == "M" or isinstance(coord.dtype, pd.PeriodDtype):
        return True
    if coord.dtype != object or not coord.size:
        return False
    index = coord.xindexes.get(coord.name)
    if isinstance(index, PandasIndex) and isinstance(index.index, pd.DatetimeIndex):
        return True  # older xarray shows dates with a time zone as integers
    if coord.chunks is not None:  # looking would compute, perhaps only to find station names
        return "calendar" in coord.encoding or has_usual_name(coord)
    first = coord.variable[(0,) * coord.ndim].values.item()
    return isinstance(first, datetime.date | cftime.datetime | pd.Period)


def has_usual_name(coord: xr.DataArray) -> bool:
    return str(coord.name).lower() in ("time", "valid_time", "t")


def _counts_years(coord: xr.DataArray) -> bool:
    return is_year_name(coord.name)


def counts_lead_time(coord: xr.DataArray) -> bool:
    named = str(coord.name).lower() in ("lead", "lead_time", "leadtime")
    return named or coord.dtype.kind == "m" or coord.attrs.get("standard_name") == "forecast_period"


def holds_times(coord: xr.DataArray) -> bool:
    return _has_cf_metadata(coord) or has_dates(coord)


_CLUES: tuple[Callable[[xr.DataArray], bool], ...] = (
    _has_cf_metadata,
    has_dates,
    has_usual_name,
    counts_lead_time,
    _counts_years,
    lambda coord: is_date_name(coord.name),
)


def find_time(data: AnyData, dim: Hashable | None) -> tuple[Hashable, xr.DataArray | None]:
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
    if dim in data.coords and is_year_name(dim):
        return dim, data[dim]  # any dates beside the years are those of each year's peak
    # Dates say the most, so they win even over a counter that carries the CF metadata.
    for clue in (has_dates, _has_cf_metadata, has_usual_name):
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
    years = [coord for coord in along if _lists_years(coord)]
    if len(years) == 1 and not counts_lead_time(data[dim]) and "units" not in data[dim].attrs:
        return dim, years[0]
    # Years without numbers are counted from 0.
    return dim, data[dim] if dim in data.coords or is_year_name(dim) else None


def _lists_years(coord: xr.DataArray) -> bool:
    """Years that repeat, as beside daily values, do not give the times."""
    if not _counts_years(coord) or coord.dtype.kind not in "iuf":
        return False
    return bool(pd.Index(coord.values).is_unique)


def _describes_places(coord: xr.DataArray, data: AnyData) -> bool:
    """Whether it is a column of a table of stations, as the dates on which they opened are."""
    (dim,) = coord.dims
    if coord.name == dim or has_usual_name(coord):
        return False
    has_names = data[dim].dtype.kind in "OUST" and not has_dates(data[dim])
    return has_names or bool(_PLACE.fullmatch(str(dim).lower()))


def _is_along_lead(coord: xr.DataArray) -> bool:
    return counts_lead_time(coord[coord.dims[0]])


def _find_dimension(data: AnyData, candidates: list[xr.DataArray]) -> Hashable:
    likely = [coord for coord in candidates if not _describes_places(coord, data)]
    for coords, clue in itertools.product((likely, candidates), _CLUES):
        found = [coord for coord in coords if clue(coord)]
        dims = list(dict.fromkeys(coord.dims[0] for coord in found))
        # Beside a dimension called time, dates that only describe another are no rival.
        rivals = [c for c in found if c.name in dims or has_usual_name(c) or _is_along_lead(c)]
        if len(rivals) == 1 and has_usual_name(rivals[0]):
            return rivals[0].dims[0]
        if len(dims) > 1:
            raise ValueError(f"The time dimension is ambiguous among {dims}. Name one with dim=.")
        if dims:
            return dims[0]
    raise ValueError(
        f"Found no time dimension among {tuple(data.dims)}, pooled ones aside. Name it with dim=."
    )


def varying_times(data: AnyData, dim: Hashable) -> list[Hashable]:
    """The coordinates that give each cell its own times."""
    coords = (coord for coord in data.coords.values() if coord.ndim > 1 and dim in coord.dims)
    return [coord.name for coord in coords if holds_times(coord)]


def has_time(data: xr.DataArray, dim: Hashable | None) -> bool:
    if dim is not None:
        return dim in data.dims or (dim in data.coords and data[dim].ndim == 1)
    names = (*data.dims, *(name for name, coord in data.coords.items() if coord.ndim == 1))
    return any(clue(data[name]) for name in names for clue in _CLUES)
