"""Tell a Dataset's series from the variables that describe them."""

import re
from collections.abc import Hashable
from typing import Literal

import xarray as xr

from .._time.find import holds_times
from .._types import AnyData
from .values import holds_numbers, plain

_DIRECTIONS = {"longitude": "e(ast)?", "latitude": "n(orth)?"}


def series_of(data: AnyData, dim: Hashable) -> dict[Hashable, xr.DataArray]:
    if isinstance(data, xr.DataArray):
        return {None: plain(data)}
    data = _with_descriptions(data, dim)
    return {name: plain(data[name]) for name in _series_names(data, dim)}


def referenced(variable: xr.DataArray, attribute: str) -> list[str]:
    """The variables that a CF attribute names, wherever xarray has put that attribute."""
    text = str(variable.attrs.get(attribute, variable.encoding.get(attribute, "")))
    words = text.split()
    # The long form of grid_mapping is "crs: x y".
    return [word[:-1] for word in words if word.endswith(":")] or words


def is_geographic(variable: xr.DataArray, kind: Literal["longitude", "latitude"]) -> bool:
    units = str(variable.attrs.get("units")).lower()
    return (
        variable.attrs.get("standard_name") == kind
        or bool(re.fullmatch(rf"degrees?_?{_DIRECTIONS[kind]}", units))
        or str(variable.name).lower() in (kind, kind[:3], f"nav_{kind[:3]}")
    )


def is_position(variable: xr.DataArray) -> bool:
    return is_geographic(variable, "longitude") or is_geographic(variable, "latitude")


def _with_descriptions(data: xr.Dataset, dim: Hashable) -> xr.Dataset:
    """Make coordinates of grid mappings, positions and station names that are stored as data."""
    mappings = {name for v in data.data_vars.values() for name in referenced(v, "grid_mapping")}
    return data.set_coords(
        [
            name
            for name, variable in data.data_vars.items()
            if is_position(variable)
            or (dim not in variable.dims and (name in mappings or _names_a_station(variable)))
        ]
    )


def _names_a_station(variable: xr.DataArray) -> bool:
    standard_name = variable.attrs.get("standard_name")
    return "cf_role" in variable.attrs or standard_name in ("platform_name", "platform_id")


def _is_metadata(variable: xr.DataArray) -> bool:
    marks = {"flag_values", "flag_masks", "flag_meanings", "grid_mapping_name"}
    standard_name = str(variable.attrs.get("standard_name"))
    return (
        bool(marks & variable.attrs.keys())
        or standard_name.endswith(("_flag", " standard_error", " number_of_observations"))
        or str(variable.name).endswith(("_bnds", "_bounds"))
        or holds_times(variable)
    )


def _series_names(data: xr.Dataset, dim: Hashable) -> list[Hashable]:
    """The numeric variables along time that do not just describe other variables."""
    described = {
        name
        for variable in data.variables
        for attribute in ("bounds", "climatology", "grid_mapping", "ancillary_variables")
        for name in referenced(data[variable], attribute)
        if name != variable
    }
    names = [
        name
        for name, variable in data.data_vars.items()
        if dim in variable.dims
        and holds_numbers(variable.dtype)
        and name not in described
        and not _is_metadata(variable)
    ]
    if not names:
        raise ValueError(f"The Dataset has no numeric data variable along {dim!r}.")
    return names
