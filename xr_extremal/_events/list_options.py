"""The options of ``events``."""

import numpy as np
import xarray as xr

from .._engine.arguments import Argument, between
from .._engine.call import Call
from .._engine.model import Plan
from .._engine.outputs import DataUnits, Output, count
from .._engine.pipeline import run_plan
from .lists import EventModel
from .options import CATEGORIES, MIN_DURATION, SUMMED, read_event_rule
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


def plan_events(call: Call) -> Plan:
    rule = read_event_rule(call)
    call.record(MIN_DURATION, rule.min_duration)
    if call.has(LARGEST):
        model = EventModel(rule, True, call.read(LARGEST))
    else:
        model = EventModel(rule, False, _most_events(call, EventModel(rule, False, 0)))
    order = "from the most extreme" if model.by_peak else "in time order"
    call.coords[EVENT] = (np.arange(model.width, dtype=np.int32), Output(f"number, {order}"))

    def finish(result: xr.Dataset, data: xr.DataArray) -> xr.Dataset:
        stamps, dim = storable_stamps(call.axis), call.axis.dim
        time_attrs = data[dim].attrs if dim in data.coords else {}
        for name in _TIMES:
            result[name] = as_times(result[name].variable, stamps, time_attrs)
        return result

    outputs = _OUTPUTS | (_INTENSITIES if rule.has_intensities else {})
    return Plan(model, rule.clusters.outputs(call, outputs), advice=rule.advice, finish=finish)


def _most_events(call: Call, counter: EventModel) -> int:
    if call.is_lazy:
        raise ValueError(
            "A lazy result must know its size, but the number of events depends on the data. Pass "
            "largest=n for each cell's n largest, or load the data first. For maps of each year, "
            'use clusters(..., freq="YS").'
        )
    counts = run_plan(call, Plan(counter, _COUNT), quiet=True).values()
    return max(int(result["n_events"].values.max(initial=0)) for result in counts)
