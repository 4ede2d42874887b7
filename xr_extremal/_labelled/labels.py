"""Give results their dimensions, coordinates and CF attributes."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from .._version import __version__
from .analysis import Analysis
from .request import Request
from .values import referenced
from .variables import COORDINATES, OUTPUTS, attributes


def check_names(data: xr.DataArray, request: Request, analysis: Analysis) -> None:
    taken = {*data.dims, *cell_coords(data, request.axis.dim)}
    taken |= {dim for values in request.maps.values() for dim in values.dims}
    for name in (*request.coords, *analysis.widths):
        if name in taken:
            raise ValueError(
                f"The result needs the name {name!r}, but the input has a dimension or coordinate "
                "of that name. Rename or drop it."
            )


def cell_coords(data: xr.DataArray, dim: Hashable) -> xr.Coordinates:
    """The coordinates that do not depend on time, without references to absent bounds."""
    timed = [name for name, coord in data.coords.items() if dim in coord.dims]
    cells = data.coords.to_dataset().drop_vars(timed).copy()
    for coord in cells.variables.values():
        coord.attrs.pop("bounds", None)
        coord.encoding.pop("bounds", None)
    return cells.coords


def provenance(source: Mapping[Any, Any], function: str, settings: Mapping[str, Any]) -> Any:
    """The settings in types that NetCDF can store, and the history with this call added."""
    call = ", ".join(f"{name}={value!r}" for name, value in settings.items())
    entry = f"xr_extremal {__version__}: {function}({call})"
    history = f"{source['history']}\n{entry}" if source.get("history") else entry
    stored = {k: int(value) if isinstance(value, bool) else value for k, value in settings.items()}
    return stored | {"history": history}


def keep_grid_mapping(source: xr.DataArray, result: xr.Variable, present: Any) -> None:
    names = referenced(source, "grid_mapping")
    if names and all(name in present for name in names):
        for old, new in ((source.attrs, result.attrs), (source.encoding, result.encoding)):
            if "grid_mapping" in old:
                new["grid_mapping"] = old["grid_mapping"]


def unpack(
    packed: xr.Variable, data: xr.DataArray, request: Request, analysis: Analysis
) -> xr.Dataset:
    units = data.attrs.get("units")
    common = provenance(data.attrs, request.function, request.settings)
    result = xr.Dataset(coords=cell_coords(data, request.axis.dim), attrs=common)
    for values in request.maps.values():
        own = [dim for dim in values.dims if dim in values.coords and dim not in data.dims]
        result = result.assign_coords({dim: values[dim].variable for dim in own})
    for name, coord in result.coords.items():
        if coord.chunks is not None:  # the source's chunks, in memory or on disk, no longer apply
            chunks = tuple(packed.chunksizes.get(dim, -1) for dim in coord.dims)
            # xarray's own chunk() computes a sample of an object array.
            result.coords[name] = coord.variable.copy(data=coord.data.rechunk(chunks))
            result[name].encoding.pop("chunks", None)
    for name, values in request.coords.items():
        dims = (name,) * np.ndim(values)
        result.coords[name] = (dims, values, attributes(COORDINATES[name], units))

    cell_dims, cell_shape = packed.dims[:-1], packed.shape[:-1]
    first = 0
    for name, width in analysis.widths.items():
        output = OUTPUTS[name]
        new = [d for d in (*analysis.sweeps, output.dim) if d is not None and d in request.coords]
        new = [d for d in new if np.ndim(request.coords[d])]
        stop = first + width * analysis.n_combinations
        part = packed.data[..., first:stop] if new else packed.data[..., first]
        part = part.reshape((*cell_shape, *(result.sizes[d] for d in new))).astype(output.dtype)
        variable = xr.Variable((*cell_dims, *new), part, attributes(output, units) | common)
        variable = variable.transpose(*new, ...)
        keep_grid_mapping(data, variable, result.coords)
        result[name] = variable
        first = stop
    return result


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
