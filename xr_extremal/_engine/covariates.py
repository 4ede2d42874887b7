"""Covariates: reading them, and their values in blocks."""

import datetime
import itertools
import math
from collections.abc import Hashable, Mapping
from functools import partial
from typing import Any

import cftime
import numpy as np
import pandas as pd
import xarray as xr

from .._arrays import Floats, Ints, Mask
from .._checks import is_list, one_or_more, real_number
from .._time.align import time_like_dims
from .._time.calendars import DAY
from .._time.durations import first_month as first_month_of
from .._time.forecasts import YEAR, is_lead_axis, start_years
from .._time.intervals import find_phase, first_months
from .._time.sampling import year_table
from .._time.slabs import by_slab
from .arguments import Argument, Kind
from .call import Call
from .fields import SLOT, Field
from .outputs import Output
from .units import find_conversion, with_units_attribute
from .variables import referenced

_YEARS_PER_UNIT = 10  # slopes in time are per decade
_MOST_COMBINATIONS = 100_000
_FARTHEST = 10  # lengths of the record; a year beyond that is hardly meant

COVARIATES: Argument[Any] = Argument("covariates", dim="covariate")
AT: Argument[Any] = Argument("at", defines_estimate=False)


def add_covariate(
    call: Call, name: str, series: object, first_month: int = 0, holder: xr.Dataset | None = None
) -> None:
    """``holder`` is the Dataset that the series came in, which may have its bounds."""
    if isinstance(series, str) and series == "time":
        decades = xr.DataArray(years_of_steps(call, first_month) / _YEARS_PER_UNIT, dims=SLOT)
        call.fields.append(Field(name, decades, Kind.COVARIATE, np.arange(call.axis.size)))
        return
    if not isinstance(series, xr.DataArray):
        raise TypeError(
            f'The covariate {name!r} must be a DataArray along time or year, or "time", not '
            f"{type(series).__name__}."
        )
    # CDO's fldmean leaves a latitude and a longitude of length 1.
    strays = [dim for dim, size in series.sizes.items() if size == 1 != call.data.sizes.get(dim)]
    series = series.squeeze([dim for dim in strays if dim not in call.pool], drop=True)
    dims = time_like_dims(series, call.axis, call.cell_dims | set(call.pool))
    if not dims or set(series.dims) - {*dims, *call.data.dims}:
        raise ValueError(
            f"The covariate {name!r} must lie along time or year, and otherwise only along the "
            f"data's dimensions, but it has {series.dims}."
        )
    unused = partial(_steps_outside_blocks, call)
    call.along_record(name, series, Kind.COVARIATE, first_month, holder, unused)


def _steps_outside_blocks(call: Call, present: Mask) -> Mask:
    """Those of years with too few values, or beyond the last whole block of each segment."""
    axis, month = call.axis, first_month_of(call.settings.get("block"))
    if month is not None and "max_missing" in call.settings:
        years = year_table(axis, month)
        counts = np.bincount(years.year[present], minlength=len(years.steps))
        least = (1 - float(call.settings["max_missing"])) * years.sampled(present).expected  # type: ignore[arg-type]
        return (counts < least - 1e-6)[years.year]
    unused = np.zeros(axis.size, bool)
    if call.function != "theta_trend" and call.settings.get("method") == "disjoint":
        lengths: Ints = np.array(call.lists.get("block", [1]), np.int64)
        for start, stop in itertools.pairwise(axis.edges):
            unused[stop - ((stop - start) % lengths).min() : stop] = True
    return unused


def years_of_steps(call: Call, first_month: int = 0) -> Floats:
    """The middle of each step as a year, counted so that a calendar year's is its number."""
    axis = call.axis
    if axis.step is None:
        raise ValueError(
            f"A change per decade needs dates, but {axis.dim!r} has no time coordinate with them. "
            "Assign one, or give a covariate along that dimension."
        )
    clock, step = axis.clock, axis.step
    if clock is None:
        return axis.elapsed / YEAR
    if axis.step_months:
        first = first_months(axis, find_phase(axis, first_month, 0, True).month)
        return (first + axis.step_months / 2) / 12 - 0.5
    # A stamp at midnight begins its step, and one at noon is in the middle of its day.
    first_day = clock._replace(counts=clock.counts[:1]).dates().day[0]
    lead = step / 2 * (first_day % min(step / DAY, 1) < 1e-6)

    def middles(counts: Floats) -> Floats:
        dates = clock._replace(counts=counts).dates()
        days, length = dates.days_into_year()
        return dates.month // 12 + days / length + lead / DAY / length - 0.5

    return by_slab(middles, clock.counts)


def read_covariates(call: Call, first_month: int = 0) -> dict[str, object]:
    given = call.given(COVARIATES)
    named, holder = _by_name(given), given if isinstance(given, xr.Dataset) else None
    for name, series in named.items():
        add_covariate(call, name, series, first_month, holder)
    call.record(COVARIATES, " ".join(named))
    call.coords["covariate"] = (list(named), Output("name of the covariate", None))
    return named


def _by_name(covariates: object) -> dict[str, object]:
    if isinstance(covariates, str) and covariates == "time":
        return {"time": "time"}
    if isinstance(covariates, xr.DataArray) and covariates.name is not None:
        return {str(covariates.name): covariates}
    if isinstance(covariates, xr.Dataset):
        dataset = covariates
        bounds = {name for c in dataset.coords.values() for name in referenced(c, "bounds")}
        covariates = {name: dataset[name] for name in dataset if name not in bounds}
    if not isinstance(covariates, Mapping) or not len(covariates):
        raise TypeError(
            'covariates must be "time", or a mapping or Dataset of series, such as {"gmst": gmst}.'
        )
    return {str(name): series for name, series in covariates.items()}


def read_at(
    call: Call, named: dict[str, object], argument: Argument[Any] = AT
) -> tuple[Floats, tuple[str, ...]]:
    """Each combination of covariates, with NaN for the last block's, and the dimensions."""
    at, word = call.given(argument) if call.has(argument) else {}, argument.name
    if not isinstance(at, Mapping):
        example = {next(iter(named)): 0}
        raise TypeError(f"{word} must map covariates to values, such as {example}.")
    if unknown := [name for name in at if name not in named]:
        raise ValueError(f"{word} names {unknown}, but the covariates are {list(named)}.")
    choices, dims, described = [], [], []
    for name, series in named.items():
        if name not in at:
            choices.append([np.nan])
            described.append(f"{name}: last block")
            continue
        label, units = f"{word}[{name!r}]", "years"
        if isinstance(series, xr.DataArray):
            series = with_units_attribute(series)
            values = one_or_more(label, at[name], partial(_in_own_units, series))
            choices.append(values)
            units = series.attrs.get("units")
        else:
            values = one_or_more(label, at[name], _year)
            _check_years(call, name, label, values)
            choices.append([value / _YEARS_PER_UNIT for value in values])
        described.append(f"{name}: {'along its dimension' if is_list(at[name]) else values[0]}")
        if is_list(at[name]):
            call.coords[name] = (values, Output(f"{name} at which the results hold", units))
            dims.append(name)
    if (n := math.prod(map(len, choices))) > _MOST_COMBINATIONS:
        raise ValueError(
            f"The lists in {word} give {n:,} combinations; the limit is {_MOST_COMBINATIONS:,}. "
            "Use shorter lists."
        )
    call.record(argument, ", ".join(described))
    return np.array(list(itertools.product(*choices))), tuple(dims)


def _in_own_units(series: xr.DataArray, name: str, value: Any) -> float:
    value = with_units_attribute(value)
    if not isinstance(value, xr.DataArray):
        return real_number(name, value)
    conversion = find_conversion(series, name, value)
    reading = real_number(name, conversion.apply(value.variable))
    # A temperature here is mostly an anomaly, though seldom marked as one.
    anomaly = real_number(name, value) * conversion.factor
    usual = 0.0 if series.chunks is not None else float(series.mean())
    return min(reading, anomaly, key=lambda number: abs(number - usual))


def _check_years(call: Call, name: str, label: str, asked: list[float]) -> None:
    """Along a lead time, a calendar year means that time is the date that is forecast."""
    axis = call.axis
    years = years_of_steps(call)[[0, -1]]
    reach = max(_FARTHEST * (years[1] - years[0]), 500)
    far = [year for year in asked if not years[0] - reach <= year <= years[1] + reach]
    if not far:
        return
    span = f"{axis.dim!r} runs from year {years[0]:.4g} to year {years[1]:.4g}"
    if not is_lead_axis(axis):
        call.notes.append(f"{label} is {far[0]:g}, far outside the record: {span}.")
        return
    starts = start_years(call.data, axis.dim)
    if starts is None or len(far) < len(asked):
        raise ValueError(
            f"{label} is {far[0]:g}, but {span} of lead time. To ask for calendar years, give "
            "the data dates, or a coordinate 'init' with the start of each forecast."
        )
    # Whole years are counted by their numbers, and dates so that 1 July is its year's number.
    whole = axis.duration / axis.size > 0.98 * YEAR and not (starts % 1).any()
    valid = starts + xr.DataArray(years_of_steps(call) - 0.5 * (not whole), dims=SLOT)
    field = Field(name, valid / _YEARS_PER_UNIT, Kind.COVARIATE, np.arange(axis.size))
    call.fields[:] = [field if one.name == name else one for one in call.fields]
    call.settings["time_covariate"] = "start plus lead time"


def _year(name: Hashable, value: Any) -> float:
    """A year such as 2020, or a date."""
    value = np.asarray(value)[()] if getattr(value, "ndim", None) == 0 else value
    if isinstance(value, str) and value.isdigit():
        return float(value)
    if isinstance(value, str | np.datetime64 | datetime.date):
        value = pd.Timestamp(value)
    if isinstance(value, pd.Timestamp | cftime.datetime):
        return value.year + (value.timetuple().tm_yday - 0.5) / 365.25 - 0.5
    return real_number(str(name), value, "a year or a date")
