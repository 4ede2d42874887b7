"""Where a result's cells lie."""

import re
from collections.abc import Hashable
from typing import Literal, NamedTuple

import numpy as np
import xarray as xr

from .._arrays import Floats, Ints
from .._engine.variables import is_geographic
from .labels import axis_label

_Kind = Literal["longitude", "latitude"]
_DEGREES: dict[_Kind, str] = {"longitude": "degrees_east", "latitude": "degrees_north"}
_LABELS = {"degrees_east": "longitude [°E]", "degrees_north": "latitude [°N]"}
# The usual names of a grid's own coordinates, as standard names or as names.
_AXES = {
    "X": ("x", "rlon", "easting", "grid_longitude", "projection_x_coordinate"),
    "Y": ("y", "rlat", "northing", "grid_latitude", "projection_y_coordinate"),
}


class Positions(NamedTuple):
    x: xr.DataArray
    y: xr.DataArray


def is_rotated(coord: xr.DataArray) -> bool:
    """Whether it counts from a displaced pole, though its units may say degrees east."""
    names = {str(coord.name).lower(), str(coord.attrs.get("standard_name"))}
    if coord.attrs.get("standard_name") in _DEGREES:
        return False
    described = coord.ndim < 2 and "rotated" in str(coord.attrs.get("long_name")).lower().split()
    return described or bool(names & {"rlon", "rlat", "grid_longitude", "grid_latitude"})


def is_true_degrees(position: xr.DataArray) -> bool:
    return position.attrs.get("units") in _LABELS and not is_rotated(position)


def in_radians(coord: xr.DataArray) -> bool:
    return str(coord.attrs.get("units")).lower() in ("rad", "radian", "radians")


def _is(coord: xr.DataArray, kind: _Kind) -> bool:
    """ICON's clon and MPAS's lonCell are known by their radians."""
    named = kind[:3] in str(coord.name).lower() or kind in str(coord.attrs.get("long_name")).lower()
    return (is_geographic(coord, kind) or (named and in_radians(coord))) and not is_rotated(coord)


def _along(cells: xr.DataArray, kind: _Kind) -> Hashable | None:
    return next((key for key, coord in cells.coords.items() if _is(coord, kind)), None)


def _in_degrees(coord: xr.DataArray) -> xr.DataArray:
    """A longitude or latitude in degrees east or north. Other coordinates stay as they are."""
    coord = xr.DataArray(coord.variable.to_base_variable().compute(), name=coord.name)
    units = str(coord.attrs.get("units", "degrees")).lower()
    kind = next((kind for kind in _DEGREES if _is(coord, kind)), None)
    if kind is None or not (in_radians(coord) or units.startswith(("deg", "°"))):
        return coord
    factor = 180 / np.pi if in_radians(coord) else 1.0
    sign = -1 if re.search("(west|south|[_°s][ws])$", units) else 1
    return coord.copy(data=sign * factor * coord.values).assign_attrs(units=_DEGREES[kind])


def position_label(coord: xr.DataArray) -> str:
    return _LABELS[coord.attrs["units"]] if is_true_degrees(coord) else axis_label(coord, width=60)


def _by_axis(cells: xr.DataArray, axis: str) -> Hashable | None:
    """By its attributes, or else by its name. Coordinates come before bare dimensions."""
    coords = {key: coord for key, coord in cells.coords.items() if coord.ndim}
    described = (
        key
        for key, coord in coords.items()
        if coord.attrs.get("axis") == axis or coord.attrs.get("standard_name") in _AXES[axis]
    )
    named = (key for key in (*coords, *cells.dims) if str(key).lower() in _AXES[axis])
    return next(described, None) or next(named, None)


def find_positions(
    cells: xr.DataArray, x: Hashable | None, y: Hashable | None, own_axes_first: bool = False
) -> Positions:
    """Longitude and latitude, or else the grid's own axes, or else the two dimensions."""
    own = _by_axis(cells, "X"), _by_axis(cells, "Y")
    if own_axes_first and all(name in cells.coords for name in own):
        x, y = x or own[0], y or own[1]
    dims = [dim for dim, size in cells.sizes.items() if size > 1]
    geographic = _along(cells, "longitude"), _along(cells, "latitude")
    spanned = {dim for name in geographic if name is not None for dim in cells[name].dims}
    if None not in geographic and (spanned or not dims):
        x, y = x or geographic[0], y or geographic[1]
    x, y = x or own[0], y or own[1]
    x, y = (
        name or (other if other in dims else None)
        for name, other in zip((x, y), geographic, strict=True)
    )
    if (x is None or y is None) and len(dims) == 2:
        x = x or next(dim for dim in reversed(dims) if dim != y)
        y = y or next(dim for dim in dims if dim != x)
    if not {x, y} <= {*cells.coords, *cells.dims}:
        raise ValueError(
            "A map needs two dimensions, or longitude and latitude coordinates. Name the "
            f"coordinates with x= and y=; there are {list(cells.coords)}."
        )
    if extra := [dim for dim in dims if dim not in (*cells[x].dims, *cells[y].dims)]:
        raise ValueError(
            f"A map shows one field, but there is also {extra}. Select from that first, or name it "
            "in col= or row=."
        )
    return Positions(_in_degrees(cells[x]), _in_degrees(cells[y]))


def across_seam(east: Floats, is_mesh: bool) -> Floats:
    """Longitudes without the jump of 360° that would tear a region apart."""
    known = np.unique(east[np.isfinite(east)])
    gaps = np.diff(known, append=known[:1] + 360)
    if (
        known.size > 1
        and gaps[:-1].max() > 2 * max(gaps[-1], np.median(gaps[:-1]) * (known.size > 2))
        and (is_mesh or gaps.max() > 180)
    ):
        west = known[gaps.argmax() + 1]
        return np.where(east < west, east + 360, east) - 360 * (west > 180)
    if is_mesh:
        return np.unwrap(np.unwrap(east, period=360, axis=0), period=360, axis=1)
    return east


def mesh_order(xs: Floats, ys: Floats) -> tuple[Ints, Ints]:
    """An index that puts a mesh's rows and columns in order, since neighbours share their edges."""
    orders = []
    for axis in (0, 1):
        lines = [np.take(c, c.shape[1 - axis] // 2, 1 - axis) for c in (xs, ys)]
        line = max(lines, key=np.ptp)
        steps = np.diff(line)
        # A curved grid may turn back by a step, but only a seam jumps back across most of it.
        torn = min(steps.max(), -steps.min()) > 0 and np.abs(steps).max() > np.ptp(line) / 2
        regular = any(np.ptp(c, axis=1 - axis).max() == 0 and np.ptp(c) > 0 for c in (xs, ys))
        orders.append(
            np.argsort(line, kind="stable")
            if torn or (regular and steps.min() < 0 < steps.max())
            else np.arange(line.size)
        )
    return orders[0][:, None], orders[1]
