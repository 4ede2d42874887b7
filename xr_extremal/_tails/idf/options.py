"""The options of ``idf``, and the plan that they make."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from ..._checks import one_or_more
from ..._engine.arguments import LEVEL
from ..._engine.call import Call, read_call
from ..._engine.model import Plan
from ..._engine.options import Coordinate, Options, SeriesOptions, refuse_unused, series_options
from ..._engine.outputs import Output, count, limits_of
from ..._engine.pipeline import load_series
from ..._engine.sampling import MAX_MISSING
from ..._engine.settings import Values
from ..._time.durations import first_month, steps_in
from ..._time.sampling import year_table
from ..._types import Lengths, Real
from ..options import ShapeOptions, TailArguments, YearlyOptions, read_shape, read_yearly_options
from ..questions import SHAPE_SIGN
from .advice import ADVICE
from .model import DurationSampler, IdfModel
from .screens import negative_codes
from .units import read_rain_units

DURATION = "duration"
_SECONDS_IN_HOUR = 3600
_MOST_DURATIONS = 100  # the cost of the limits grows with the square of their number

_DEPTH = Output("depth", None, dims=(DURATION, "return_period"))
_INTENSITY = replace(_DEPTH, long_name="mean intensity")
_DEPTHS = {"depth": _DEPTH, **limits_of(_DEPTH, "depth_")}
_INTENSITIES = {
    "intensity": _INTENSITY,
    **limits_of(_INTENSITY, "intensity_"),
    "scale": Output("GEV scale of the intensity where duration + offset is one hour", None),
}
_OTHERS = {
    "loc_ratio": Output("GEV location over its scale"),
    "shape": Output("GEV shape", attrs=SHAPE_SIGN),
    "offset": Output("offset of the duration", "h"),
    "exponent": Output("exponent of the duration"),
    "design_effect": Output("maxima of one year that are worth one independent maximum"),
    "n_blocks": replace(count("number of yearly maxima"), dims=(DURATION,)),
}


@dataclass(frozen=True, kw_only=True)
class IdfArguments(TailArguments):
    durations: Lengths | None = None
    block: Lengths | None = None
    max_missing: Real | None = None


@dataclass(frozen=True, kw_only=True)
class IdfOptions(Options):
    series: SeriesOptions
    durations: Values  # listed in seconds, rising
    block: str | None  # None for ready-made maxima, as is the next
    max_missing: float | None
    shapes: ShapeOptions
    yearly: YearlyOptions
    level: float


def read_idf_call(data: object, dim: Hashable | None, gaps: str | None) -> Call:
    """Ready-made maxima reach the model as a pool does: a row holds its durations end to end."""
    if not isinstance(data, xr.DataArray | xr.Dataset) or DURATION not in data.dims:
        return read_call("idf", data, dim=dim, gaps=gaps)
    if data[DURATION].dtype.kind != "m":
        raise TypeError(
            f"The coordinate {DURATION!r} must hold timedeltas, not {data[DURATION].dtype}. Assign "
            'them, as in data.assign_coords(duration=pandas.to_timedelta(["10min", "1h"])).'
        )
    return read_call("idf", data.sortby(DURATION), dim=dim, gaps=gaps, pool=DURATION)


def read_idf_options(given: IdfArguments, call: Call) -> IdfOptions:
    is_series = not call.pool
    seconds = _window_seconds(given.durations, call) if is_series else _own_seconds(given, call)
    if not 2 <= len(seconds) <= _MOST_DURATIONS:
        raise ValueError(
            f"idf needs 2 to {_MOST_DURATIONS} durations, not {len(seconds)}. For a single one, "
            "use gev on the moving sums."
        )
    labels = np.round(1e3 * np.array(seconds)).astype("m8[ms]").astype("m8[ns]")
    coords = {DURATION: Coordinate(labels, Output("duration", None))}
    options = IdfOptions(
        series=replace(series_options(call), pool=None),
        durations=Values(listed=seconds, coords=coords),
        block=_read_years(given.block) if is_series else None,
        max_missing=MAX_MISSING.read(given.max_missing, 0.1) if is_series else None,
        shapes=read_shape(given, call),
        yearly=read_yearly_options(given, call),
        level=LEVEL.read(given.level),
        notes=call.axis.notes,
    )
    refuse_unused(given, options, "data that holds yearly maxima already")
    return options


def _read_years(block: Any) -> str:
    if block is not None and first_month(block) is None:
        raise ValueError(f'idf takes years as its block, such as "YS" or "YS-OCT", not {block!r}.')
    return "YS" if block is None else str(block)


def _window_seconds(durations: object, call: Call) -> list[float]:
    axis = call.axis
    if durations is None:
        raise TypeError(
            'idf needs durations, such as ["1h", "6h", "24h"], or else yearly maxima along a '
            f"dimension {DURATION!r}."
        )
    if axis.clock is None or axis.step is None or axis.step_months:
        raise ValueError(
            f"idf needs dates along {axis.dim!r}, at a fixed step such as an hour or a day. Yearly "
            f"maxima need a dimension {DURATION!r} of timedeltas."
        )
    steps = sorted(one_or_more("durations", durations, lambda n, one: steps_in(n, one, axis)))
    if steps[-1] > axis.longest_segment:
        raise ValueError(
            f"No duration of {steps[-1]} steps fits between the jumps in {axis.dim!r}: the longest "
            f"segment has {axis.longest_segment} steps. Use shorter durations or, if the absent "
            "steps were dry, add them with reindex(..., fill_value=0)."
        )
    return [length * axis.step for length in steps]


def _own_seconds(given: IdfArguments, call: Call) -> list[float]:
    if given.durations is not None:
        raise ValueError(
            f"The data has its own dimension {DURATION!r}. Leave durations out of the call, and "
            "choose among them with sel."
        )
    if call.axis.yearly is None:
        raise ValueError(
            f"Data along {DURATION!r} must hold one maximum for each year, but {call.axis.dim!r} "
            "is not yearly. Pass the series itself with durations, or name that dimension 'year'."
        )
    seconds = call.data[DURATION].values / np.timedelta64(1, "s")
    if not (np.diff(seconds, prepend=0) > 0).all():
        raise ValueError(f"The values of {DURATION!r} must be positive and distinct.")
    return [float(one) for one in seconds]


def _sampler(options: IdfOptions, call: Call) -> DurationSampler:
    rate, *others = {read_rain_units(x.attrs.get("units")).per_hour for x in call.series.values()}
    if others:
        raise ValueError(
            "The variables mix amounts with rates, or rates per different times. Call idf on each."
        )
    seconds = np.array(options.durations.listed)
    hours, steps = seconds / _SECONDS_IN_HOUR, None
    if options.block is not None:
        steps = np.round(seconds / call.axis.step).astype(np.int64)
    n_summed = np.ones(hours.size) if steps is None else steps
    return DurationSampler(
        hours=hours,
        steps=steps,
        per_hour=1 / hours if rate is None else rate / n_summed,
        years=year_table(call.axis, first_month(options.block) or 0),
        max_missing=options.max_missing or 0.0,
    )


def plan_idf(given: IdfArguments, call: Call) -> Plan:
    options = read_idf_options(given, call)
    questions = options.yearly.questions(call)
    assert questions.rates is not None
    model = IdfModel(_sampler(options, call), options.shapes.prior, questions.rates, options.level)
    outputs = _DEPTHS | _INTENSITIES | _OTHERS
    return Plan(options, model, outputs, passes=2, iterates=True, advice=ADVICE, finish=_with_units)


def _with_units(result: xr.Dataset, data: xr.DataArray) -> xr.Dataset:
    units = read_rain_units(data.attrs.get("units"))
    if units.depth is not None:
        for name in _DEPTHS | _INTENSITIES:
            result[name].attrs["units"] = units.depth if name in _DEPTHS else units.intensity
    return result


def observed_intensities(series: xr.DataArray, durations: Any, options: dict[str, Any]) -> Any:
    """The (duration, year) maxima that ``idf`` fits to one series, with NaN for years left out."""
    call = read_idf_call(series, options.get("dim"), options.get("gaps"))
    given = IdfArguments(
        durations=durations, block=options.get("block"), max_missing=options.get("max_missing")
    )
    checked = read_idf_options(given, call)
    sampler, (batch, _) = _sampler(checked, call), load_series(call, checked.together)
    return sampler.maxima(sampler.record(batch, negative_codes(batch.rows)))[0]
