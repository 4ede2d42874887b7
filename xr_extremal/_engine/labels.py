"""Give results their dimensions, coordinates and CF attributes."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._version import __version__
from .call import Call
from .fields import SLOT
from .inherited import carriers
from .model import Plan
from .options import Attribute, Options
from .task import Task
from .variables import is_position, referenced

CONVENTIONS: dict[str, Attribute] = {"Conventions": "CF-1.11"}
#: Marks a coordinate that holds the values of an argument, and so is not the caller's own.
SETTING = "extremal_argument"


def check_names(data: xr.DataArray, call: Call, plan: Plan) -> None:
    consumed = {call.axis.dim, *call.pool}
    kept = (name for name, coord in data.coords.items() if not consumed & set(coord.dims))
    taken = {*data.dims, *kept} - consumed
    taken |= {dim for field in plan.options.together.arrays for dim in field.values.dims}
    outputs = (call.only,) if call.only else plan.outputs
    for name in (*plan.coords, *plan.sizes, *outputs, "flag"):
        if name in taken:
            raise ValueError(
                f"The result needs the name {name!r}, but the input has a dimension or coordinate "
                "of that name. Rename or drop it."
            )


def cell_coords(data: xr.DataArray, call: Call) -> xr.Coordinates:
    """The coordinates that a whole row shares, without references to absent bounds."""
    consumed = {call.axis.dim, *call.pool}
    varying = [name for name, coord in data.coords.items() if consumed & set(coord.dims)]
    cells = data.coords.to_dataset().drop_vars({*varying, *carriers(data)}).copy()
    for name in varying:
        if (fixed := _fixed_position(data[name], call)) is not None:
            cells.coords[name] = fixed
    for name, coord in cells.variables.items():
        coord.attrs.pop("bounds", None)
        coord.encoding.pop("bounds", None)
        if name in cells.dims and coord.dtype.kind == "f":
            coord.encoding["_FillValue"] = None  # CF forbids what xarray would add
    return cells.coords


def _fixed_position(coord: xr.DataArray, call: Call) -> xr.Variable | None:
    """A latitude or longitude that only repeats along time, as WRF writes them."""
    dim = call.axis.dim
    if not is_position(coord) or set(call.pool) & set(coord.dims):
        return None
    first, last = (coord.variable.isel({dim: i}) for i in (0, -1))
    if coord.chunks is not None:  # it cannot be looked at, so one that moves becomes NaN
        return xr.Variable(first.dims, first.where(first == last).data, first.attrs)
    first_everywhere = first.set_dims(dict(coord.sizes))
    fixed = ((coord.variable == first_everywhere) | first_everywhere.isnull()).all()
    return xr.Variable(first.dims, first.data, first.attrs) if fixed else None


def provenance(
    source: Mapping[Any, Any], function: str, settings: Mapping[str, Attribute]
) -> dict[str, Attribute]:
    """The settings in types that NetCDF can store, and the history with this call added."""
    call = ", ".join(f"{name}={value!r}" for name, value in settings.items())
    entry = f"xr_extremal {__version__}: {function}({call})"
    history = f"{source['history']}\n{entry}" if source.get("history") else entry
    return {name: _storable(value) for name, value in settings.items()} | {"history": history}


def _storable(value: Attribute) -> Attribute:
    """Classic NetCDF has no booleans, and no integers of over 32 bits."""
    if isinstance(value, int):
        return int(value) if abs(value) < 2**31 else str(value)
    return value


def file_attributes(
    source: Mapping[Any, Any], call: Call, options: Options
) -> dict[str, Attribute]:
    described = CONVENTIONS | {"title": f"Results of xr_extremal.{call.function}"}
    return described | provenance(source, call.function, options.attributes)


def keep_grid_mapping(source: xr.DataArray, result: xr.Variable, present: Any) -> None:
    names = referenced(source, "grid_mapping")
    if names and all(name in present for name in names):
        for old, new in ((source.attrs, result.attrs), (source.encoding, result.encoding)):
            if "grid_mapping" in old:
                new["grid_mapping"] = old["grid_mapping"]


def unpack(
    packed: xr.Variable, data: xr.DataArray, call: Call, plan: Plan, task: Task
) -> xr.Dataset:
    common = provenance(data.attrs, call.function, plan.options.attributes)
    coords, variables = _coordinates(packed, data, call, plan), {}
    lengths: dict[Hashable, int] = {d: len(v) for d, (v, _) in plan.coords.items() if np.ndim(v)}
    lengths.update(plan.sizes.items())
    cell_dims, cell_shape = packed.dims[:-1], packed.shape[:-1]
    for name, output in task.outputs.items():
        new = [dim for dim in (*task.loader.sweeps, *output.dims) if dim in lengths]
        columns = task.columns(name)
        part = packed.data[..., columns if new else columns.start]
        part = part.reshape((*cell_shape, *(lengths[dim] for dim in new)))
        if output.dtype is not np.float64:
            part = part.astype(output.dtype)
        variable = xr.Variable((*cell_dims, *new), part, output.attributes(data.attrs) | common)
        variable = variable.transpose(*new, ...)
        keep_grid_mapping(data, variable, coords)
        variables[name] = variable
    # xarray puts the dimensions in the order in which it meets them.
    return xr.Dataset(coords=coords, attrs=file_attributes(data.attrs, call, plan.options)).assign(
        variables
    )


def _with_storable_labels(result: xr.Dataset, name: Hashable) -> xr.Dataset:
    """No file can hold pandas' categorical labels."""
    labels = result.variables[name]
    if not isinstance(labels.dtype, pd.CategoricalDtype):
        return result
    if name in result.xindexes and len(result.xindexes.get_all_coords(name)) > 1:
        return result  # a level of a MultiIndex, which no file can hold either
    return result.assign_coords({name: (labels.dims, np.asarray(labels.values), labels.attrs)})


def _coordinates(packed: xr.Variable, data: xr.DataArray, call: Call, plan: Plan) -> xr.Coordinates:
    result = xr.Dataset(coords=cell_coords(data, call))
    for values in (field.values for field in plan.options.together.arrays):
        own = [dim for dim in values.dims if dim in values.coords and dim not in (*data.dims, SLOT)]
        result = result.assign_coords({dim: values[dim].variable for dim in own})
    for name, coord in result.coords.items():
        # The source's chunks, in memory or on disk, no longer apply.
        if coord.chunks is not None and name not in result.xindexes:
            chunks = tuple(packed.chunksizes.get(dim, -1) for dim in coord.dims)
            # xarray's own chunk() computes a sample of an object array.
            result.coords[name] = coord.variable.copy(data=coord.data.rechunk(chunks))
            result[name].encoding.pop("chunks", None)
    for name in list(result.coords):
        result = _with_storable_labels(result, name)
    for name, (values, output) in plan.coords.items():
        dims = (output.dims or (name,))[: np.ndim(values)]
        attrs = output.attributes(data.attrs) | {SETTING: call.function}
        result.coords[name] = xr.Variable(dims, values, attrs, {"_FillValue": None})
    return result.coords
