"""Describe a time axis to the kernels."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from .._arrays import Floats, Ints
from .._diagnostics.cycles import cycle_probe
from .._stats.layout import Layout, new_layout
from .._types import AnyData
from .calendars import DAY, Clock, Dates, to_dates
from .find import holds_times
from .stamps import read_stamps

_FEWEST_BINS = 80  # a convention: the screens compare parts of the record, each of several bins
_CYCLE_STEPS = (0.9, 0.9 * DAY)  # seconds; daily steps cannot show the day or the tides
_START = "forecast_reference_time"


def layout_of(
    edges: Ints, clock: Clock | None, elapsed: Floats, step: float | None, skipped: Ints
) -> Layout:
    """The bins are the months, which are cut further if they are few."""
    size = int(edges[-1])
    starts = np.zeros(1, np.int64) if clock is None else clock.month_starts()
    if starts.size < _FEWEST_BINS:
        n_parts = _FEWEST_BINS * (3 if clock is None else 1)
        starts = np.union1d(starts, np.arange(n_parts) * size // n_parts)
    months = np.zeros(0, np.int64) if clock is None else clock.months(starts)
    # At several steps a second, the phases of even one month would take gigabytes.
    cycles = (
        cycle_probe(elapsed)
        if step is not None and _CYCLE_STEPS[0] < step < _CYCLE_STEPS[1]
        else None
    )
    layout = new_layout(edges, np.append(starts, size), months)
    return layout._replace(cycles=cycles, skipped=skipped)


def start_dates(data: AnyData, pool: tuple[Hashable, ...]) -> Dates | None:
    """When each pooled run starts, in the order of the row, if a pooled coordinate has dates."""
    along = [coord for coord in data.coords.values() if coord.dims and set(coord.dims) <= set(pool)]
    # A forecast's reference time says most, and next the labels of a dimension.
    along.sort(key=lambda c: (c.attrs.get("standard_name") != _START, c.name not in pool))
    for coord in filter(holds_times, along):
        values = coord.variable.compute()
        times = read_stamps(xr.DataArray(values.values.ravel(), attrs=coord.attrs))[1]
        if times is not None and times.wall_clock is not None:
            seconds = xr.Variable(coord.dims, times.wall_clock.reshape(coord.shape))
            each = seconds.set_dims({dim: data.sizes[dim] for dim in pool})
            return to_dates(each.values.ravel(), times.calendar)
    return None
