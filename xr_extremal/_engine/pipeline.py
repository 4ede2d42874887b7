"""Carry out a plan on a DataArray, or on each data variable of a Dataset."""

import math
import threading
from collections.abc import Hashable, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from .advice import advise
from .arguments import Kind
from .call import Call
from .capacity import cache_notes
from .chunks import map_cells
from .fields import SLOT, Field
from .grids import require_same_grid, single_cell_notes
from .inherited import inherited_fields, inherited_notes
from .labels import check_names, file_attributes, unpack
from .lazy_warnings import warn_when_computed
from .loader import Loader
from .model import Batch, Plan, Spec
from .options import Setting
from .outputs import FLAG
from .pooling import check_length, check_pooled
from .task import Task
from .units import Conversion, find_conversion, in_units_of
from .values import decoded, packing_notes, undeclared_fill
from .warning import flag_notes, warn
from .watches import Watch, watch_conversion, watched

MAX_COMBINATIONS = 10_000
MAX_WIDTH = 1_000_000
_FIELD_BYTES = 16  # an argument that varies along the row takes two float64 copies


def analyse(call: Call, plan: Plan) -> Any:
    """Return all of the plan's outputs as a Dataset, or the only one that the call wants."""
    results, only = run_plan(call, plan), call.only
    if isinstance(call.data, xr.DataArray):
        return results[None][only] if only else results[None]
    variables = {
        name if only else f"{name}_{output}": result[output]
        for name, result in results.items()
        for output in ([only] if only else result.data_vars)
    }
    return xr.Dataset(variables, attrs=file_attributes(call.data.attrs, call, plan.options))


def run_plan(call: Call, plan: Plan, quiet: bool = False) -> dict[Hashable, xr.Dataset]:
    """The result for each variable. A DataArray's key is None."""
    settings = plan.options.together
    for variable in call.series.values():
        check_pooled(variable, call.pool)
        check_names(variable, call, plan)
    fields = {
        name: _fields_for(variable, call, settings) + inherited_fields(variable, call)
        for name, variable in call.series.items()
    }
    results, notes = {}, list(settings.notes)
    for name, variable in call.series.items():
        values, doubts = watched(decoded(variable), _watches_for(variable, call, settings))
        task = _task(call, plan, _loader(call, settings, values, fields[name]), values.dtype)
        arrays = [field.values.variable for field in fields[name]]
        packed, memory_notes = map_cells(task, values, (*call.pool, call.axis.dim), arrays)
        advice_for = partial(advise, plan, call, variable, f"{name}: " if name else "")
        if packed.chunks is not None and not quiet:
            packed = warn_when_computed(packed, task.columns("flag"), advice_for())
        result = unpack(packed, variable, call, plan, task)
        notes += doubts + packing_notes(variable) + memory_notes + cache_notes(variable)
        notes += inherited_notes(variable, call)
        notes += single_cell_notes(variable, settings.arrays)
        if packed.chunks is None and not quiet:
            notes += flag_notes(result["flag"], advice_for(result["flag"]))
        results[name] = plan.finish(result, variable) if plan.finish else result
    if not quiet:
        warn(notes)
    return results


def load_series(call: Call, settings: Setting) -> tuple[Batch, Spec]:
    """The one series of a call, or its one pool, as a model is given it."""
    (variable,) = call.series.values()
    values, fields = decoded(variable), _fields_for(variable, call, settings)
    loader, arrays = _loader(call, settings, values, fields), []
    for reader, field in zip(loader.readers, fields, strict=True):
        array = field.values.transpose(..., *call.pool, SLOT, missing_dims="ignore").values
        first_cell = (np.zeros(1, np.int64),) * max(array.ndim, 1)
        arrays.append(reader.read(array, first_cell, call.layout.pool_shape))
    row = values.transpose(*call.pool, call.axis.dim).values
    tile = loader.load(row[None], arrays, threading.Event())
    return tile.batch, tile.specs[0]


def _fields_for(data: xr.DataArray, call: Call, settings: Setting) -> list[Field]:
    """The arguments that are DataArrays, on the grid of one variable and in its units."""
    check_length(data, call.axis.dim, sum(SLOT in field.values.dims for field in settings.arrays))
    arrays = [field for field in settings.arrays if field.only_for in (None, data.name)]
    for field in arrays:
        require_same_grid(data, field)
    return [
        field._replace(values=xr.DataArray(in_units_of(data, field.name, field.values)))
        if field.kind is Kind.LEVEL
        else field
        for field in arrays
    ]


def _watches_for(data: xr.DataArray, call: Call, settings: Setting) -> list[Watch]:
    """What to look out for in the values of one variable."""
    levels = {one.name: one.values for one in settings.arrays if one.kind is Kind.LEVEL}
    watches = list(settings.watches)
    for name, given in {**settings.converted, **levels}.items():
        if (conversion := find_conversion(data, name, given)) != Conversion():
            converted = conversion.apply(given.variable)
            watches.append(watch_conversion(data, name, given, converted, call.sign))
    return watches


def _loader(call: Call, settings: Setting, values: xr.Variable, fields: Sequence[Field]) -> Loader:
    return Loader(
        sweeps={one.name: (one.kind, listed) for one, listed in settings.sweeps.items()},
        readers=tuple(field.reader(call.pool) for field in fields),
        layout=call.layout,
        order=call.axis.order,
        sign=call.sign,
        fill=undeclared_fill(values),
    )


def _task(call: Call, plan: Plan, loader: Loader, dtype: np.dtype[Any]) -> Task:
    coords = plan.coords
    # A list of thresholds is a coordinate, which takes the variable's place.
    outputs = {
        name: output
        for name, output in plan.outputs.items()
        if name not in coords and call.only in (None, name)
    }
    outputs.setdefault("flag", FLAG)  # a plan may give it a dimension, or a place
    sizes = {dim: np.size(coord.values) for dim, coord in coords.items()} | dict(plan.sizes)
    n_varying = sum(reader.slot_of_step is not None for reader in loader.readers)
    task = Task(
        model=plan.model,
        outputs=outputs,
        widths={
            name: math.prod(sizes.get(d, 1) for d in one.dims) for name, one in outputs.items()
        },
        loader=loader,
        dtype=np.float32 if plan.keeps_precision and dtype == np.float32 else np.float64,
        passes=plan.passes * loader.n_specs,
        iterates=plan.iterates,
        work_bytes=plan.work_bytes + _FIELD_BYTES * n_varying,
    )
    # A result may always be a few times as long as the row that it comes from.
    widest = max(MAX_WIDTH, 8 * call.axis.size * call.layout.n_series)
    if loader.n_specs > MAX_COMBINATIONS or task.width > widest:
        raise ValueError(
            f"The lists give {loader.n_specs:,} combinations and {task.width:,} numbers per cell; "
            f"the limits are {MAX_COMBINATIONS:,} and {widest:,}. Use shorter lists."
        )
    return task
