"""What the models share whose result is a series like the data."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from .._arrays import Floats, Ints
from .._engine.call import Call
from .._engine.labels import keep_grid_mapping, provenance
from .._engine.model import Batch, Model, Plan
from .._engine.options import Options
from .._engine.outputs import Output
from .._engine.pipeline import run_plan
from .._engine.situation import Line
from .._flags import Flag
from .._time.calendars import DAY, Dates, year_in_days

SERIES, _STEP = "__extremal_series__", "__extremal_step__"


def transform(call: Call, plan: Plan) -> Any:
    """Replace each series by the plan's. A Dataset keeps its other variables."""
    results = run_plan(call, plan)
    data = call.data
    if isinstance(data, xr.DataArray):
        return results[None][SERIES].rename(data.name)
    series = {name: result[SERIES] for name, result in results.items()}
    others = data.drop_vars({*series, *(c for one in call.series.values() for c in one.coords)})
    attrs = data.attrs | provenance(data.attrs, call.function, plan.options.attributes)
    return others.assign(series).assign_attrs(attrs)


def series_plan(
    call: Call, options: Options, model: Model, what: str, passes: int, advice: Mapping[Flag, Line]
) -> Plan:
    """Plan a model whose output SERIES is ``what`` of the data, in the data's order.

    It warns of the flags in ``advice`` and no others.
    """
    row_dims = (*call.pool, call.axis.dim)

    def finish(result: xr.Dataset, data: xr.DataArray) -> xr.Dataset:
        name = data.attrs.get("long_name", data.name) or "the data"
        attrs = {
            "long_name": f"{what} of {name}",
            "units": "1",
            **provenance(data.attrs, call.function, options.attributes),
        }
        packed = result[SERIES].variable
        series = xr.Variable((*row_dims, *packed.dims[len(row_dims) :]), packed.data, attrs)
        keep_grid_mapping(data, series, data.coords)
        finished = xr.Dataset({SERIES: series.transpose(*data.dims)}, data.coords)
        for key, coord in data.coords.items():
            if coord.chunks is not None and series.chunks is not None and key not in data.xindexes:
                chunks = tuple(series.chunksizes[dim] for dim in coord.dims)
                finished.coords[key] = coord.variable.copy(data=coord.data.rechunk(chunks))
                finished[key].encoding.pop("chunks", None)
        return finished

    sizes = {f"{_STEP}{i}": call.data.sizes[dim] for i, dim in enumerate(row_dims)}
    outputs = {SERIES: Output(what, dims=tuple(sizes))}
    return Plan(
        options,
        model,
        outputs,
        passes=passes,
        sizes=sizes,
        advice=advice,
        finish=finish,
        warns=Flag(sum(advice)),
        keeps_precision=True,
    )


def in_given_order(batch: Batch, order: Ints | None) -> Floats:
    series = batch.rows.reshape(len(batch.rows), batch.layout.n_series, -1)
    return series if order is None else series[..., np.argsort(order)]


def dates_and_steps_per_year(call: Call) -> tuple[Dates, float]:
    axis = call.axis
    if axis.dates is None or axis.step is None:
        raise ValueError(
            f"{call.function} needs dates, but {axis.dim!r} has no time coordinate with them. "
            "Assign one, for example with xarray.date_range."
        )
    return axis.dates, DAY * year_in_days(axis.dates.calendar) / axis.step
