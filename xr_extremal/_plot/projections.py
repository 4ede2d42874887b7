"""The coordinate system in which a map's positions are given."""

import re
from typing import Any, NamedTuple

import xarray as xr

from .._engine.variables import referenced
from .._engine.warning import warn
from .positions import Positions, in_radians, is_rotated, is_true_degrees

_METRES = {
    **dict.fromkeys(("m", "meter", "meters", "metre", "metres"), 1.0),
    **dict.fromkeys(("km", "kilometer", "kilometers", "kilometre", "kilometres"), 1000.0),
    **dict.fromkeys(("ft", "foot", "feet"), 0.3048),
    **dict.fromkeys(("us_survey_foot", "us_survey_feet", "us survey foot"), 1200 / 3937),
}
_WKT = {"crs_wkt", "spatial_ref"}  # attributes that state the whole system, with its units
_LARGEST_FALSE_ORIGIN = 1e8  # metres; eastings that begin with a zone's number reach 6e7
_REMEDY = (
    "Give the grid's own cartopy projection in transform=, or assign longitude and latitude "
    "coordinates, or draw on an axis without a projection."
)
_TAKEN_AS_DEGREES = (
    "{!r} and {!r} have no units, and were taken as longitude and latitude. Give transform= to say "
    "which system they are in."
)


class CoordinateSystem(NamedTuple):
    transform: Any = None  # None for the axis's own
    factor: float = 1.0  # from the positions' units to those of the transform


def is_grid_mapping(variable: xr.DataArray) -> bool:
    return bool({"grid_mapping_name", *_WKT} & variable.attrs.keys())


def is_projected_or_rotated(transform: Any) -> bool:
    """Whether this is a cartopy system that takes anything but longitude and latitude."""
    if not _is_crs(transform):
        return False
    from cartopy import crs

    return not isinstance(transform, crs.PlateCarree | crs.Geodetic)


def _is_crs(transform: Any) -> bool:
    return hasattr(transform, "transform_points")


def coordinate_system(
    ax: Any, cells: xr.DataArray, positions: Positions, transform: Any, named: bool
) -> CoordinateSystem:
    """The caller's, or else degrees, or else the grid mapping's.

    ``named`` says that the caller chose the positions.
    """
    if not hasattr(ax, "projection") and _is_crs(transform):
        raise ValueError(
            "transform needs a cartopy axis. Pass one as ax, or for panels give "
            'subplot_kws={"projection": ...}.'
        )
    if not hasattr(ax, "projection") or not (transform is None or _is_crs(transform)):
        return CoordinateSystem(transform)
    from cartopy import crs

    if transform is None and all(map(is_true_degrees, positions)):
        return CoordinateSystem(crs.PlateCarree())
    if transform is None:
        if bare := [p.name for p in positions if p.name not in cells.coords]:
            raise ValueError(f"{bare[0]!r} has no coordinate to say where the cells lie. {_REMEDY}")
        if (mapping := _grid_mapping(cells, positions)) is not None:
            transform = _read_mapping(mapping, positions)
        elif _may_be_degrees(positions):
            transform = crs.PlateCarree()
            if not (named or all(map(_units, positions))):
                warn([_TAKEN_AS_DEGREES.format(*(position.name for position in positions))])
        else:
            raise ValueError(
                f"{_described(positions.x)}, and the result has no grid mapping, so its place on "
                f"the globe is unknown. {_REMEDY} To keep a file's grid mapping, open the file "
                'with decode_coords="all".'
            )
    factors = {_factor(position, positions, transform) for position in positions}
    if len(factors) > 1:
        raise ValueError(
            f"{_described(positions.x)}, but {_described(positions.y)}. Give both the same units."
        )
    return CoordinateSystem(transform, factors.pop())


def _units(position: xr.DataArray) -> str:
    return str(position.attrs.get("units", "")).strip().lower()


def _in_degrees(position: xr.DataArray) -> bool:
    return _units(position).startswith(("deg", "°"))


def _described(position: xr.DataArray) -> str:
    if is_rotated(position):
        return f"{position.name!r} is on a rotated grid"
    units = _units(position)
    return f"{position.name!r} " + (f"is in {units}" if units else "has no units")


def _may_be_degrees(positions: Positions) -> bool:
    fit_the_globe = not ((abs(positions.x) > 720).any() or (abs(positions.y) > 90).any())
    return fit_the_globe and all(
        not is_rotated(p) and (_in_degrees(p) or not _units(p)) for p in positions
    )


def _grid_mapping(cells: xr.DataArray, positions: Positions) -> xr.DataArray | None:
    """The one that the variable names, or else the only one."""
    names: list[Any] = referenced(cells, "grid_mapping") or list(cells.coords)
    names = [name for name in names if name in cells.coords and is_grid_mapping(cells[name])]
    text = str(cells.attrs.get("grid_mapping", cells.encoding.get("grid_mapping", "")))
    if ":" in text:  # "osgb: x y wgs84: lat lon" gives each system its coordinates
        served = dict(re.findall(r"(\S+):((?:\s+[^\s:]+(?=\s|$))*)", text))
        names = [name for name in names if positions.x.name in served.get(name, "").split()]
    return cells[names[0]] if len(names) == 1 else None


def _read_mapping(mapping: xr.DataArray, positions: Positions) -> Any:
    import pyproj
    from cartopy import crs

    attrs, has_wkt = dict(mapping.attrs), bool(_WKT & mapping.attrs.keys())
    # CF gives the false origin in the units of x and y, whereas pyproj reads it as metres.
    metres = _METRES.get(_units(positions.x), 1.0)
    origin = {key: metres * float(attrs.get(key, 0)) for key in ("false_easting", "false_northing")}
    if max(map(abs, origin.values())) < _LARGEST_FALSE_ORIGIN:  # or it was in metres all along
        attrs |= origin
    try:
        system = pyproj.CRS.from_cf(attrs)
    except (pyproj.exceptions.CRSError, KeyError, ValueError) as error:
        raise ValueError(
            f"The grid mapping {mapping.name!r} cannot be read ({error}). {_REMEDY}"
        ) from error
    if system.is_projected:
        if not has_wkt and not all(map(_units, positions)):
            raise ValueError(
                f"{positions.x.name!r} and {positions.y.name!r} need units to be placed by "
                f'{mapping.name!r}. Set their units attribute to "m" or "km", or give transform=.'
            )
        return crs.Projection(system)
    cf = system.to_cf()
    if cf.get("grid_mapping_name") == "rotated_latitude_longitude":
        pole = cf["grid_north_pole_longitude"], cf["grid_north_pole_latitude"]
        return crs.RotatedPole(*pole, cf["north_pole_grid_longitude"])
    is_plain = system.is_geographic and not system.is_derived
    if not (is_plain and _may_be_degrees(positions)):
        raise ValueError(
            f"{_described(positions.x)}, which {mapping.name!r} does not describe. {_REMEDY}"
        )
    return crs.PlateCarree()


def _factor(position: xr.DataArray, positions: Positions, transform: Any) -> float:
    """What turns a position into the transform's units. One without units is in those already."""
    from cartopy import crs

    units = _units(position)
    if isinstance(transform, crs.RotatedPole | crs.RotatedGeodetic):
        # True longitudes vary along both sides of a rotated grid.
        is_axis = position.ndim == 1 and positions.x.dims != positions.y.dims
        if is_axis if is_true_degrees(position) else not units or _in_degrees(position):
            return 1.0
    elif not is_projected_or_rotated(transform):
        if not units or _in_degrees(position):
            return 1.0
    elif units in _METRES:
        return float(_METRES[units] / transform.axis_info[0].unit_conversion_factor)
    elif not units:
        return 1.0
    elif in_radians(position) and (height := transform.to_cf().get("perspective_point_height")):
        return float(height)  # a geostationary satellite's scanning angles
    raise ValueError(
        f"{_described(position)}, which does not suit the grid's projection. Name that "
        "projection's own coordinates with x= and y=, or give the transform= that they are in. "
        "Longitude and latitude need no transform."
    )
