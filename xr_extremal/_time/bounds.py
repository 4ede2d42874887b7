"""Stamps that sit at the end of the interval which their value describes."""

import numpy as np
import xarray as xr

from .._types import AnyData
from .calendars import Dates


def _bounds_name(coord: xr.DataArray) -> str | None:
    return coord.attrs.get("bounds", coord.encoding.get("bounds"))


def interval_starts(data: AnyData, coord: xr.DataArray) -> xr.DataArray:
    """The lower bounds if the stamps are the upper ones, and otherwise the stamps."""
    name = _bounds_name(coord)
    if not isinstance(data, xr.Dataset) or name not in data.variables:
        return coord
    bounds = data.variables[name]
    if bounds.ndim != 2 or coord.dims[0] not in bounds.dims or bounds.size != 2 * coord.size:
        return coord
    bounds = bounds.transpose(coord.dims[0], ...)
    # Like the stamps, bounds are read at the call; the first pair shows whether that is needed.
    first = bounds[0].compute(scheduler="synchronous").values
    if first.dtype.kind != coord.dtype.kind and not {first.dtype.kind, coord.dtype.kind} <= {
        *"iuf"
    }:
        return coord
    if first[0] == first[1] or coord.variable[0].values != first.max():
        return coord
    starts = bounds[:, int(np.argmin(first))].compute(scheduler="synchronous").values
    return xr.DataArray(starts, dims=coord.dims, name=coord.name, attrs=coord.attrs)


def absent_bounds_notes(data: AnyData, coord: xr.DataArray, dates: Dates) -> tuple[str, ...]:
    """Whole years of monthly means, stamped from 1 February to 1 January, are a month late."""
    name = _bounds_name(coord)
    absent = name is not None and (isinstance(data, xr.DataArray) or name not in data.variables)
    if not (absent and tuple(dates.month[[0, -1]] % 12) == (1, 0) and not dates.day.any()):
        return ()
    return (
        f"The stamps of {coord.name!r} seem to mark the end of each month, which shifts the years. "
        f"Call this on the Dataset that holds {name!r}, so that the bounds are used.",
    )
