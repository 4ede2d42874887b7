"""Tell a Dataset's series from the variables that describe them."""

from collections.abc import Hashable

import xarray as xr

from .._types import AnyData


def series_of(data: AnyData, dim: Hashable) -> dict[Hashable, xr.DataArray]:
    if isinstance(data, xr.DataArray):
        return {None: data}
    data = with_descriptions(data, dim)
    return {name: data[name] for name in data_variables(data, dim)}


def referenced(variable: xr.DataArray, attribute: str) -> list[str]:
    """The variables that a CF attribute names, wherever xarray has put that attribute."""
    text = str(variable.attrs.get(attribute, variable.encoding.get(attribute, "")))
    words = text.split()
    # The long form of grid_mapping is "crs: x y".
    return [word[:-1] for word in words if word.endswith(":")] or words


def data_variables(data: xr.Dataset, dim: Hashable) -> list[Hashable]:
    """The numeric variables along time that do not just describe other variables."""
    described = {
        name
        for variable in data.variables
        for attribute in ("bounds", "climatology", "grid_mapping")
        for name in referenced(data[variable], attribute)
    }
    names = [
        name
        for name, variable in data.data_vars.items()
        if dim in variable.dims
        and variable.dtype.kind in "iuf"
        and name not in described
        and not str(name).endswith(("_bnds", "_bounds"))
        and "grid_mapping_name" not in variable.attrs
    ]
    if not names:
        raise ValueError(f"The Dataset has no numeric data variable along {dim!r}.")
    return names


def with_descriptions(data: xr.Dataset, dim: Hashable) -> xr.Dataset:
    """Make coordinates of the grid mappings and of latitudes and longitudes stored as data."""
    mappings = {name for v in data.data_vars.values() for name in referenced(v, "grid_mapping")}
    return data.set_coords(
        [
            name
            for name, variable in data.data_vars.items()
            if dim not in variable.dims
            and (
                name in (*mappings, "lat", "lon", "latitude", "longitude")
                or variable.attrs.get("standard_name") in ("latitude", "longitude")
            )
        ]
    )
