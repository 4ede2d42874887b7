"""Carry out a call on a DataArray, or on each data variable of a Dataset."""

from collections.abc import Callable, Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from .advice import flag_notes, warn
from .analysis import Analysis
from .engine import map_cells
from .labels import check_names, provenance, unpack, with_descriptions
from .request import Request
from .tiles import Task
from .time_axis import read_time_axis
from .values import data_variables, decoded, undeclared_fill


def start_request(function: str, data: Any, arguments: Mapping[str, Any]) -> Request:
    if not isinstance(data, xr.DataArray | xr.Dataset):
        raise TypeError(
            f"{function} needs an xarray DataArray or Dataset, not {type(data).__name__}. Wrap "
            'the values, as in xarray.DataArray(values, dims="time").'
        )
    arguments = {"gaps": "split"} | {k: v for k, v in arguments.items() if v is not None}
    axis = read_time_axis(data, arguments.pop("dim", None), arguments["gaps"])
    request = Request(function, axis, arguments)
    request.choose("gaps", "split", "ignore")
    request.settings["time_dimension"] = str(axis.dim)
    return request


def series_of(data: xr.DataArray | xr.Dataset, dim: Hashable) -> dict[Hashable, xr.DataArray]:
    if isinstance(data, xr.DataArray):
        return {None: data}
    data = with_descriptions(data, dim)
    return {name: data[name] for name in data_variables(data, dim)}


def analyse(
    function: str,
    data: xr.DataArray | xr.Dataset,
    arguments: Mapping[str, Any],
    plan: Callable[[Request, str | None], Analysis],
    only: str | None = None,
) -> Any:
    """Return all of the plan's outputs as a Dataset, or the one named ``only``."""
    request = start_request(function, data, arguments)
    analysis = plan(request, only)
    series = series_of(data, request.axis.dim)
    for variable in series.values():
        check_names(variable, request, analysis)
        _check_maps(variable, request)

    results, notes = {}, list(request.notes)
    for name, variable in series.items():
        values = decoded(variable)
        maps = {key: values.variable for key, values in request.maps.items()}
        reading = (request.axis.order, request.sign, undeclared_fill(values), tuple(maps))
        task = Task(analysis, analysis.width, np.float64, analysis.passes, *reading)
        packed, memory_notes = map_cells(task, values, request.axis.dim, maps)
        results[name] = unpack(packed, variable, request, analysis)
        notes += memory_notes + flag_notes(results[name]["flag"], f"{name}: " if name else "")
    warn(notes)

    if isinstance(data, xr.DataArray):
        return results[None][only] if only else results[None]
    variables = {
        name if only else f"{name}_{output}": result[output]
        for name, result in results.items()
        for output in ([only] if only else result.data_vars)
    }
    return xr.Dataset(variables, attrs=provenance(data.attrs, function, request.settings))


def _check_maps(data: xr.DataArray, request: Request) -> None:
    for name, values in request.maps.items():
        try:
            xr.align(data, values, join="exact", copy=False)
        except ValueError as error:
            raise ValueError(
                f"{name} is not on the data's grid. Match it with sel or reindex_like. ({error})"
            ) from None
