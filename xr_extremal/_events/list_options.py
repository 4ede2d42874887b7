"""The options of ``events``."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from .._arrays import Ints
from .._checks import is_list, one_or_more, whole_number
from .._engine.arguments import Argument, Arguments, between
from .._engine.call import Call
from .._engine.model import Plan
from .._engine.options import Coordinate, Options
from .._engine.outputs import DataUnits, Output, Outputs, count
from .._engine.pipeline import run_plan
from .._engine.second_series import PairedSeries, read_second_series, signed_steps
from .._engine.settings import Values
from .._time.absent import completed, goes_by_position
from .._time.axis import TimeAxis, read_time_axis
from .alongside import Alongside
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
_WINDOW = Output("window in time steps", dims=("window",))

LARGEST = Argument("largest", between(1, 100_000), defines_estimate=False)


@dataclass(frozen=True, kw_only=True)
class ListArguments(Arguments):
    largest: object
    alongside: object
    window: object


@dataclass(frozen=True, kw_only=True)
class _AlongsideWindows(Values):
    steps_after: Ints  # as for Alongside


@dataclass(frozen=True, kw_only=True)
class AlongsideOptions(Options):
    alongside: PairedSeries
    window: _AlongsideWindows

    @property
    def rule(self) -> Alongside:
        windows = tuple(map(int, self.window.listed))
        return Alongside(self.alongside.loader, windows, self.window.steps_after)

    @property
    def outputs(self) -> Outputs:
        units = self.alongside.given.attrs.get("units")
        dims = (*self.window.coords, EVENT)
        return {"alongside": Output("highest value of the other series nearby", units, dims=dims)}


@dataclass(frozen=True, kw_only=True)
class ListOptions(Options):
    events: EventOptions
    largest: int | None
    second: AlongsideOptions | None


def plan_events(given: EventArguments, listing: ListArguments, call: Call) -> Plan:
    events, second = read_event_options(given, call), _read_alongside(listing, call)
    options = ListOptions(
        events=replace(events, min_duration=events.min_duration or 1),
        largest=LARGEST.read_optional(listing.largest),
        second=second,
    )
    rule, by_peak = events.rule(call), options.largest is not None
    width = options.largest or _most_events(Plan(options, EventModel(rule, False, 0), _COUNT), call)
    label = Output("number, from the most extreme" if by_peak else "number, in time order")

    def finish(result: xr.Dataset, data: xr.DataArray) -> xr.Dataset:
        stamps, dim = storable_stamps(call.axis), call.axis.dim
        time_attrs = data[dim].attrs if dim in data.coords else {}
        for name in _TIMES:
            result[name] = as_times(result[name].variable, stamps, time_attrs)
        return result if second is None else second.alongside.with_cell_coords(result, data)

    return Plan(
        options,
        EventModel(rule, by_peak, width, None if second is None else second.rule),
        events.clusters.outputs(_OUTPUTS | (_INTENSITIES if rule.has_intensities else {}))
        | ({} if second is None else second.outputs),
        own_coords={EVENT: Coordinate(np.arange(width, dtype=np.int32), label)},
        advice=rule.advice,
        finish=finish,
    )


def _read_alongside(given: ListArguments, call: Call) -> AlongsideOptions | None:
    if given.alongside is None:
        if given.window is not None:
            raise ValueError("window does not apply without alongside. Leave it out of the call.")
        return None

    def check(name: str, length: object) -> int:
        return whole_number(name, signed_steps(name, length, call.axis), 0, call.axis.size)

    steps = one_or_more("window", 0 if given.window is None else given.window, check)
    axis, steps_after = _with_absent_steps(call.axis, given.alongside)
    if is_list(given.window):
        window = _AlongsideWindows(
            listed=steps, steps_after=steps_after, coords={"window": Coordinate(steps, _WINDOW)}
        )
    else:
        window = _AlongsideWindows(listed=steps, steps_after=steps_after, attribute=steps[0])
    series = read_second_series("alongside", given.alongside, "upper", call, axis, "highest")
    return AlongsideOptions(alongside=series, window=window)


def _with_absent_steps(axis: TimeAxis, series: object) -> tuple[TimeAxis, Ints]:
    """A window also reaches the times for which the data has no row."""
    # Without their bounds, stamps that mark the ends of steps would be matched otherwise.
    keeps_axis = axis.end_stamps is not None or goes_by_position(series, axis)
    rows = None if keeps_axis else completed(axis, off_season=True)
    if rows is None:
        return axis, np.zeros(axis.size, np.int64)
    stamps = xr.Dataset(coords={axis.time_name: rows.stamps})
    return read_time_axis(stamps, axis.dim), rows.steps_after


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
