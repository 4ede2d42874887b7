"""The options of ``events``."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from .._engine.arguments import Argument, between
from .._engine.call import Call
from .._engine.model import Plan
from .._engine.options import Coordinate, Options
from .._engine.outputs import DataUnits, Output, count
from .._engine.pipeline import run_plan
from .lists import EventModel
from .options import CATEGORIES, SUMMED, EventArguments, EventOptions, read_event_options
from .times import EVENT, as_times, storable_stamps

_ALONG = (EVENT,)
_TIMES = {
    "start": Output("time of the first exceedance", None, dims=_ALONG),
    "end": Output("time of the last exceedance", None, dims=_ALONG),
    "peak_time": Output("time of the peak", None, dims=_ALONG),
}
_COUNT = {"n_events": count("number of events")}
_OUTPUTS = {
    **_TIMES,
    "peak": Output("most extreme value", DataUnits.LEVEL, dims=_ALONG),
    "size": Output("number of exceedances", dims=_ALONG),
    "duration": Output("time steps from the first exceedance to the last", dims=_ALONG),
    "excess": Output("sum of the distances beyond the threshold", DataUnits.SPREAD, dims=_ALONG),
    **_COUNT,
}
_INTENSITIES = {
    "peak": Output("value at the most extreme anomaly", DataUnits.LEVEL, dims=_ALONG),
    "max_intensity": Output("most extreme anomaly", DataUnits.SHIFT, dims=_ALONG),
    "mean_intensity": Output("mean anomaly", DataUnits.SHIFT, dims=_ALONG),
    "cumulative_intensity": Output("sum of anomalies", DataUnits.SHIFT, dims=_ALONG, attrs=SUMMED),
    "category": Output("category", dims=_ALONG, attrs=CATEGORIES),
}

LARGEST = Argument("largest", between(1, 100_000), defines_estimate=False)


@dataclass(frozen=True, kw_only=True)
class ListOptions(Options):
    events: EventOptions
    largest: int | None


def plan_events(given: EventArguments, largest: object, call: Call) -> Plan:
    events = read_event_options(given, call)
    options = ListOptions(
        events=replace(events, min_duration=events.min_duration or 1),
        largest=LARGEST.read_optional(largest),
    )
    rule, by_peak = events.rule(call), options.largest is not None
    width = options.largest or _most_events(Plan(options, EventModel(rule, False, 0), _COUNT), call)
    label = Output("number, from the most extreme" if by_peak else "number, in time order")

    def finish(result: xr.Dataset, data: xr.DataArray) -> xr.Dataset:
        stamps, dim = storable_stamps(call.axis), call.axis.dim
        time_attrs = data[dim].attrs if dim in data.coords else {}
        for name in _TIMES:
            result[name] = as_times(result[name].variable, stamps, time_attrs)
        return result

    return Plan(
        options,
        EventModel(rule, by_peak, width),
        events.clusters.outputs(_OUTPUTS | (_INTENSITIES if rule.has_intensities else {})),
        own_coords={EVENT: Coordinate(np.arange(width, dtype=np.int32), label)},
        advice=rule.advice,
        finish=finish,
    )


def _most_events(counting: Plan, call: Call) -> int:
    arrays = (*call.series.values(), *(one.values for one in counting.options.together.arrays))
    if any(array.chunks is not None for array in arrays):
        raise ValueError(
            "A lazy result must know its size, but the number of events depends on the data. Pass "
            "largest=n for each cell's n largest, or load the data first. For maps of each year, "
            'use clusters(..., freq="YS").'
        )
    counts = run_plan(call, counting, quiet=True).values()
    return max(int(result["n_events"].values.max(initial=0)) for result in counts)
