"""Carry out a planned call on a DataArray, or on each data variable of a Dataset."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from .arguments import DECLARED, RowArgument
from .call import Call
from .capacity import bytes_for_blocks, cache_notes
from .chunks import map_cells
from .fields import Field
from .inherited import inherited_advice, inherited_fields
from .labels import check_names, file_attributes, unpack
from .lazy_warnings import warn_when_computed
from .model import Plan
from .outputs import FLAG
from .pooling import check_pooled
from .task import Task
from .values import decoded, packing_notes, undeclared_fill
from .variables import series_of
from .warning import Advice, flag_notes, warn
from .watches import watched

MAX_COMBINATIONS = 10_000
MAX_WIDTH = 1_000_000
_FIELD_BYTES = 16  # an argument that varies along the row takes two float64 copies

Planner = Callable[[Call], Plan]


def analyse(
    function: str, keywords: Mapping[str, Any], planner: Planner, only: str | None = None
) -> Any:
    """Return all of the plan's outputs as a Dataset, or the one named ``only``."""
    call = Call(function, keywords, only)
    results = run_plan(call, planner(call))
    if isinstance(call.data, xr.DataArray):
        return results[None][only] if only else results[None]
    variables = {
        name if only else f"{name}_{output}": result[output]
        for name, result in results.items()
        for output in ([only] if only else result.data_vars)
    }
    return xr.Dataset(variables, attrs=file_attributes(call.data.attrs, call))


def run_plan(call: Call, plan: Plan, quiet: bool = False) -> dict[Hashable, xr.Dataset]:
    """The result for each variable. A DataArray's key is None."""
    series = series_of(call.data, call.axis.dim)
    for variable in series.values():
        check_pooled(variable, call.pool)
        check_names(variable, call, plan)
    fields = {
        name: call.fields_for(variable) + inherited_fields(variable, call)
        for name, variable in series.items()
    }

    results, notes = {}, list(call.notes)
    for name, variable in series.items():
        values, doubts = watched(decoded(variable), call.watches_for(variable))
        task = make_task(call, plan, values, fields[name])
        special = inherited_advice(variable, plan.advice)
        advice = Advice(f"{name}: " if name else "", plan.warns, special)
        arrays = [field.values.variable for field in fields[name]]
        packed, memory_notes = map_cells(task, values, (*call.pool, call.axis.dim), arrays)
        packed = packed if quiet else warn_when_computed(packed, task.columns("flag"), advice)
        result = unpack(packed, variable, call, task, plan.sizes)
        notes += doubts + packing_notes(variable) + memory_notes + cache_notes(variable)
        notes += flag_notes(result["flag"], advice)
        results[name] = plan.finish(result, variable) if plan.finish else result
    if not quiet:
        warn(notes)
    return results


def make_task(call: Call, plan: Plan, values: xr.Variable, fields: Sequence[Field]) -> Task:
    # A list of thresholds is a coordinate, which takes the variable's place.
    outputs = {
        name: output
        for name, output in plan.outputs.items()
        if name not in call.coords and call.only in (None, name)
    }
    outputs["flag"] = FLAG
    sizes = {dim: np.size(values) for dim, (values, _) in call.coords.items()} | dict(plan.sizes)
    widths = {
        name: math.prod(sizes.get(dim, 1) for dim in output.dims)
        for name, output in outputs.items()
    }
    work_bytes = max(plan.work_bytes, bytes_for_blocks(call))
    task = Task(
        model=plan.model,
        outputs=outputs,
        widths=widths,
        lists=call.lists,
        kinds={name: one.kind for name, one in DECLARED.items() if isinstance(one, RowArgument)},
        readers=tuple(field.reader(call.pool) for field in fields),
        layout=call.layout,
        order=call.axis.order,
        sign=call.sign,
        fill=undeclared_fill(values),
        dtype=np.float32 if plan.keeps_precision and values.dtype == np.float32 else np.float64,
        passes=plan.passes * math.prod(map(len, call.lists.values())),
        work_bytes=work_bytes + _FIELD_BYTES * sum(f.slot_of_step is not None for f in fields),
    )
    if task.n_specs > MAX_COMBINATIONS or task.width > max(MAX_WIDTH, 8 * call.axis.size):
        raise ValueError(
            f"The lists give {task.n_specs:,} combinations and {task.width:,} numbers per cell; "
            f"the limits are {MAX_COMBINATIONS:,} and {MAX_WIDTH:,}. Use shorter lists."
        )
    return task
