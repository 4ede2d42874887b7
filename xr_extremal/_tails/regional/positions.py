"""Where the cells of a region lie, as Cartesian coordinates in units of the radius."""

import re
from collections.abc import Hashable
from typing import Any, Literal, NamedTuple

import numpy as np
import xarray as xr

from ..._checks import real_number
from ..._engine.variables import is_geographic

_EARTH_RADIUS = 6_371_000.0  # metres
_METRES = {"m": 1.0, "km": 1000.0} | {
    f"{prefix}{word}{plural}": factor
    for prefix, factor in (("", 1.0), ("kilo", 1000.0))
    for word in ("metre", "meter")
    for plural in ("", "s")
}
#: Pairs of coordinates, each by its CF standard name and its usual names.
_ROTATED = (("grid_longitude", "rlon"), ("grid_latitude", "rlat"))
_PROJECTED = (
    ("projection_x_coordinate", "x", "easting"),
    ("projection_y_coordinate", "y", "northing"),
)
_LARGEST_LONGITUDE = 720  # degrees; beyond it, a value is a fill value

Pair = tuple[xr.DataArray, xr.DataArray]


class Radius(NamedTuple):
    size: float
    unit: Literal["metres", "cells"]

    def __str__(self) -> str:
        return f"{self.size / 1000:g}km" if self.unit == "metres" else f"{self.size:g} cells"


def read_radius(name: str, given: Any) -> Radius:
    kinds = 'a distance such as "300km" or "500m", a number of cells, or None for the whole region'
    if isinstance(given, str):
        parts = re.fullmatch(r"\s*(\d*\.?\d+(?:e\+?\d+)?)\s*([a-z]+)\s*", given.lower())
        if parts is None or parts[2] not in _METRES:
            raise ValueError(f"{name} must be {kinds}, not {given!r}.")
        radius = Radius(float(parts[1]) * _METRES[parts[2]], "metres")
    else:
        radius = Radius(real_number(name, given, kinds), "cells")
    if radius.size <= 0:
        raise ValueError(f"{name} must be above 0, not {given!r}.")
    return radius


def find_positions(
    cells: xr.Dataset, sizes: dict[Hashable, int], radius: Radius | None
) -> list[xr.Variable]:
    """One variable for each axis, as lazy as the coordinates, and NaN where they are not valid.

    ``cells`` has the coordinates, and ``sizes`` the dimensions of the region.
    """
    if radius is None:
        return [xr.Variable((), 0.0)]
    within = [coord for coord in cells.coords.values() if set(coord.dims) <= set(sizes)]
    if radius.unit == "cells":
        axes = [axis for dim, size in sizes.items() for axis in _by_index(dim, size, within)]
    elif pair := _angles(within):
        axes = _on_sphere(*pair)
    elif pair := _named(within, _PROJECTED):
        axes = [_in_metres(coord) for coord in pair]
    else:
        raise ValueError(
            f"radius is a distance, but the data has no longitude and latitude, or projected x and "
            f"y, that lie along {list(sizes)} alone. Name all their dimensions in over, make them "
            "coordinates with set_coords, or give radius as a number of cells."
        )
    if radius.unit == "metres" and not any(axis.ndim for axis in axes):
        raise ValueError(f"The position does not vary along {list(sizes)}. Use radius=None.")
    return [axis / radius.size for axis in axes]


def _named(coords: list[xr.DataArray], names: tuple[tuple[str, ...], ...]) -> Pair | None:
    first, second = ([c for c in coords if _is_called(c, either)] for either in names)
    return (first[0], second[0]) if first and second else None


def _is_called(coord: xr.DataArray, names: tuple[str, ...]) -> bool:
    return str(coord.attrs.get("standard_name")) in names or str(coord.name).lower() in names


def _angles(coords: list[xr.DataArray]) -> Pair | None:
    """Longitude and latitude. Turning the pole changes no distance, so rotated ones serve too."""
    if rotated := _named(coords, _ROTATED):
        return rotated
    east = [coord for coord in coords if is_geographic(coord, "longitude")]
    north = [coord for coord in coords if is_geographic(coord, "latitude")]
    return (east[0], north[0]) if east and north else None


def _degrees(coord: xr.DataArray) -> xr.Variable:
    in_radians = str(coord.attrs.get("units")).lower().startswith("rad")
    return _numbers(coord) * (180 / np.pi if in_radians else 1)


def _numbers(coord: xr.DataArray) -> xr.Variable:
    return xr.Variable(coord.dims, coord.data.astype(np.float64))


def _on_sphere(longitude: xr.DataArray, latitude: xr.DataArray) -> list[Any]:
    """In three dimensions the date line and the poles are places like any other."""
    east, north = _degrees(longitude), _degrees(latitude)
    lon: Any = np.deg2rad(east.where(abs(east) <= _LARGEST_LONGITUDE))
    lat: Any = np.deg2rad(north.where(abs(north).round(3) <= 90))
    directions = np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)
    return [_EARTH_RADIUS * direction for direction in directions]


def _in_metres(coord: xr.DataArray) -> xr.Variable:
    units = coord.attrs.get("units")
    if (factor := _METRES.get(str(units).lower())) is None:
        raise ValueError(
            f"radius is a distance, but the units of {coord.name!r} are {units!r}. If it is in km "
            f'or m, say so, as in data[{coord.name!r}].attrs["units"] = "km".'
        )
    return factor * _numbers(coord)


def _by_index(dim: Hashable, size: int, coords: list[xr.DataArray]) -> list[xr.Variable]:
    """A dimension that goes round the globe becomes a circle, on which its ends meet."""
    along, index = [coord for coord in coords if coord.dims == (dim,)], np.arange(float(size))
    if pair := _angles(along) or _named(along, _PROJECTED):
        raise ValueError(
            f"radius is a number of cells, but {dim!r} lists places by {pair[0].name!r} and "
            f'{pair[1].name!r}, in no order. Give a distance, such as radius="50km".'
        )
    if not any(_circles_the_globe(coord) for coord in along):
        return [xr.Variable([dim], index)]
    angle = 2 * np.pi * index / size
    return [xr.Variable([dim], size / (2 * np.pi) * part(angle)) for part in (np.cos, np.sin)]


def _circles_the_globe(coord: xr.DataArray) -> bool:
    if not is_geographic(coord, "longitude") or coord.chunks is not None:
        return False
    east = _degrees(coord).values
    steps = abs((np.roll(east, 1) - east + 180) % 360 - 180)
    return bool(np.allclose(steps, 360 / east.size, rtol=0.01))
