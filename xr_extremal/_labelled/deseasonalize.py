"""Label and run the removal of the annual cycle."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from .._kernels.anomalies import Cycle, annual_cycle, standardize
from .._kernels.jit import Floats, Ints
from .advice import warn
from .calendars import DAY, year_in_days
from .calls import series_of, start_request
from .checks import boolean
from .engine import map_cells
from .labels import keep_grid_mapping, provenance
from .tiles import Task, Tile
from .values import decoded, undeclared_fill

_MAX_HARMONICS = 30


@dataclass(frozen=True)
class _Standardize:
    cycle: Cycle
    order: Ints | None

    def __call__(self, tile: Tile) -> Floats:
        standardize(tile.rows, *self.cycle)
        return tile.rows if self.order is None else tile.rows[:, np.argsort(self.order)]


def anomalies(data: xr.DataArray | xr.Dataset, arguments: Mapping[str, Any]) -> Any:
    # The regression needs dates only, so an irregular step does no harm.
    request = start_request("deseasonalize", data, {**arguments, "gaps": "ignore"})
    axis = request.axis
    harmonics = request.integer("harmonics", 3, 1, _MAX_HARMONICS)
    settings = {"harmonics": harmonics, "detrend": request.take("detrend", False, boolean)}
    if axis.dates is None or axis.step is None:
        raise ValueError(
            f"deseasonalize needs dates, but {axis.dim!r} has no time coordinate with them. Assign "
            "one, for example with xarray.date_range."
        )
    # Exact dates would give monthly data one cycle for leap years and another for the rest.
    years = (axis.dates.month + 0.5) / 12 if axis.step_months else axis.dates.decimal_years()
    per_year = DAY * year_in_days(axis.dates.calendar) / axis.step
    if np.ptp(years) + 1 / per_year < 0.99:
        raise ValueError("deseasonalize needs a record that spans at least one year.")
    if per_year < 2 * harmonics - 0.01:
        raise ValueError(
            f"{per_year:.0f} steps a year cannot resolve {harmonics} harmonics of the year. "
            "Use at most half as many harmonics as there are steps in a year."
        )
    compute = _Standardize(annual_cycle(years, harmonics, bool(settings["detrend"])), axis.order)

    results, notes = {}, []
    for name, variable in series_of(data, axis.dim).items():
        values = decoded(variable)
        dtype = np.float32 if values.dtype == np.float32 else np.float64
        task = Task(compute, axis.size, dtype, 1, axis.order, 1.0, undeclared_fill(values), ())
        packed, memory_notes = map_cells(task, values, axis.dim, {})
        notes += memory_notes
        what = variable.attrs.get("long_name", variable.name) or "the data"
        attrs = {"long_name": f"standardized anomaly of {what}", "units": "1"}
        attrs |= provenance(variable.attrs, "deseasonalize", settings)
        result = xr.Variable((*packed.dims[:-1], axis.dim), packed.data, attrs)
        results[name] = xr.DataArray(
            result.transpose(*values.dims), variable.coords, name=variable.name
        )
        keep_grid_mapping(variable, results[name].variable, variable.coords)
    warn(notes)
    if isinstance(data, xr.DataArray):
        return results[None]
    others = data.drop_vars([*results, *(c for r in results.values() for c in r.coords)])
    attrs = data.attrs | provenance(data.attrs, "deseasonalize", settings)
    return others.assign(results).assign_attrs(attrs)
