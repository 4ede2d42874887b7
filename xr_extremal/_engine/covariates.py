"""Covariates: their series, and the values at which results are to hold."""

import datetime
import itertools
import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import cftime
import numpy as np
import pandas as pd
import xarray as xr

from .._arrays import Floats
from .._checks import is_list, one_or_more, real_number
from .._time.align import time_like_dims
from .._time.calendars import DAY
from .._time.find import has_dates
from .._time.forecasts import YEAR, is_lead_axis, start_years
from .._time.intervals import find_phase, first_months
from .._time.slabs import by_slab
from .arguments import Argument, Kind
from .call import Call
from .coverage import Unused
from .fields import SLOT, Field
from .model import Spec
from .options import Coordinate, Setting
from .outputs import Output
from .settings import along_record, real_numbers
from .units import find_conversion, with_units_attribute
from .variables import referenced

_YEARS_PER_UNIT = 10  # slopes in time are per decade
_MOST_COMBINATIONS = 100_000
# A year this far from the record, in its lengths and in years, is hardly meant.
_FARTHEST, _FARTHEST_YEARS = 10, 500

COVARIATES: Argument[Any] = Argument("covariates", dim="covariate")
AT: Argument[Any] = Argument("at", defines_estimate=False)


@dataclass(frozen=True, kw_only=True)
class CovariateSeries(Setting):
    named: Mapping[str, object]  # each a DataArray, or "time"

    @property
    def is_time(self) -> tuple[bool, ...]:
        return tuple(isinstance(series, str) for series in self.named.values())


@dataclass(frozen=True)
class AskedClimates:
    """The covariates' values at which a model is to give its results."""

    combinations: Floats  # (combination, covariate); NaN where none was given
    per_cell: Mapping[int, str]  # for a covariate with a value for each cell, its name in a Spec

    def __len__(self) -> int:
        return len(self.combinations)

    def for_rows(self, spec: Spec) -> Floats:
        """(combination, row, covariate), with NaN where no value was given."""
        values = np.repeat(self.combinations[:, None], spec.n_rows, axis=1)
        for covariate, name in self.per_cell.items():
            values[..., covariate] = spec.values[name]
        return values


@dataclass(frozen=True, kw_only=True)
class CovariateValues(Setting):
    """The climates for which results are asked."""

    climates: AskedClimates
    #: Time covariates that are asked for in calendar years, though the axis is a lead time.
    by_valid_time: frozenset[str]

    @property
    def dims(self) -> tuple[str, ...]:
        return tuple(self.coords)


def read_covariate(
    name: str,
    series: object,
    call: Call,
    first_month: int = 0,
    holder: xr.Dataset | None = None,
    unused: Unused | None = None,
) -> Setting:
    """``holder`` is the Dataset that the series came in, which may have its bounds."""
    if isinstance(series, str) and series == "time":
        years = xr.DataArray(years_of_steps(call, first_month), dims=SLOT)
        return Setting(attribute=name, arrays=(_time_covariate(name, years),))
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
    aligned = along_record(name, series, Kind.COVARIATE, call, first_month, holder, unused)
    return replace(aligned, attribute=name)


def _time_covariate(name: str, years: xr.DataArray) -> Field:
    return Field(name, years / _YEARS_PER_UNIT, Kind.COVARIATE, np.arange(years.sizes[SLOT]))


def read_covariates(
    given: object, call: Call, first_month: int = 0, unused: Unused | None = None
) -> CovariateSeries:
    named, holder = _by_name(given), given if isinstance(given, xr.Dataset) else None
    each = [read_covariate(*pair, call, first_month, holder, unused) for pair in named.items()]
    return CovariateSeries(
        named=named,
        attribute=" ".join(named),
        coords={"covariate": Coordinate(list(named), Output("name of the covariate", None))},
        arrays=tuple(array for one in each for array in one.arrays),
        notes=tuple(note for one in each for note in one.notes),
        watches=tuple(watch for one in each for watch in one.watches),
    )


def read_at(
    word: str,
    given: object,
    covariates: CovariateSeries,
    call: Call,
    usual: str = "last block",
    prefix: str = "",
) -> CovariateValues:
    """Read the argument ``word``. A list adds the covariate's name as a dimension, after a prefix.

    A DataArray along the cells' dimensions gives each cell its own value.

    ``usual`` says what a covariate that is left out stands at.
    """
    at, named = {} if given is None else given, covariates.named
    if not isinstance(at, Mapping):
        example = {next(iter(named)): 0}
        raise TypeError(f"{word} must map covariates to values, such as {example}.")
    if unknown := [name for name in at if name not in named]:
        raise ValueError(f"{word} names {unknown}, but the covariates are {list(named)}.")
    choices, described, notes, coords, by_valid_time = [], [], [], {}, set()
    per_cell: dict[int, Field] = {}
    for number, (name, series) in enumerate(named.items()):
        if name not in at:
            choices.append([np.nan])
            described.append(f"{name}: {usual}")
            continue
        label, units = f"{word}[{name!r}]", "years"
        by_cell = isinstance(at[name], xr.DataArray) and call.cell_dims & set(at[name].dims)
        if by_cell:
            own = _for_each_cell(label, at[name], series, call)
            per_cell[number] = Field(label, own, Kind.NUMBER)
            choices.append([np.nan])
            values = [] if isinstance(series, xr.DataArray) else _range_of_years(label, own, call)
        elif isinstance(series, xr.DataArray):
            series = with_units_attribute(series)
            values = one_or_more(label, at[name], partial(_in_own_units, series))
            choices.append(values)
            units = series.attrs.get("units")
        else:
            values = one_or_more(label, at[name], _year)
            choices.append([value / _YEARS_PER_UNIT for value in values])
        if isinstance(series, str) and (doubt := _far_years(label, values, call)):
            if is_lead_axis(call.axis):
                by_valid_time.add(name)
            else:
                notes.append(doubt)
        if by_cell:
            described.append(f"{name}: per cell")
        elif not is_list(at[name]):
            described.append(f"{name}: {values[0]}")
        else:
            described.append(f"{name}: along its dimension")
            output = Output(f"{name} at which the results hold", units)
            coords[prefix + name] = Coordinate(values, output)
    if (n := math.prod(map(len, choices))) > _MOST_COMBINATIONS:
        raise ValueError(
            f"The lists in {word} give {n:,} combinations; the limit is {_MOST_COMBINATIONS:,}. "
            "Use shorter lists."
        )
    return CovariateValues(
        climates=AskedClimates(
            np.array(list(itertools.product(*choices))),
            {number: field.name for number, field in per_cell.items()},
        ),
        arrays=tuple(per_cell.values()),
        by_valid_time=frozenset(by_valid_time),
        attribute=", ".join(described),
        coords=coords,
        notes=tuple(notes),
    )


def _for_each_cell(label: str, given: xr.DataArray, series: object, call: Call) -> xr.DataArray:
    """In the units in which the covariate is fitted. NaN marks a cell to leave out."""
    if whole := [dim for dim in given.dims if dim in (call.axis.dim, *call.pool)]:
        raise ValueError(
            f"{label} cannot vary along the time dimension or a pooled one, here {whole[0]!r}. "
            "Give one value for each cell."
        )
    if not isinstance(series, xr.DataArray):
        if has_dates(given):
            given = _year_of_day(given.dt.year, given.dt.dayofyear)
        return real_numbers(label, given).astype(np.float64) / _YEARS_PER_UNIT
    given, series = real_numbers(label, given), with_units_attribute(series)
    conversion = find_conversion(series, label, given)
    if conversion.zero == conversion.new_zero:
        return given.astype(np.float64) * conversion.factor
    if given.chunks is not None:
        raise ValueError(
            f"{label} is lazy and in {given.attrs['units']!r}, so it could be a reading or an "
            f"anomaly. Convert it to {series.attrs['units']!r}, or load it."
        )
    # All cells are read as their mean would be: as readings, or as anomalies.
    mean = given.astype(np.float64).mean().assign_attrs(given.attrs)
    return (given - mean.item()) * conversion.factor + _in_own_units(series, label, mean)


def _range_of_years(label: str, decades: xr.DataArray, call: Call) -> list[float]:
    """The first and the last, if they can be known without computing."""
    if decades.chunks is None:
        years = _YEARS_PER_UNIT * decades.values[np.isfinite(decades.values)]
        return [years.min(), years.max()] if years.size else []
    if is_lead_axis(call.axis):
        raise ValueError(f"{label} is lazy, so it could be years of lead or of date. Load it.")
    return []


def _far_years(label: str, asked: list[float], call: Call) -> str | None:
    """What to say of years far outside the record. Along a lead time, they need start dates."""
    axis = call.axis
    first, last = years_of_steps(call)[[0, -1]]
    reach = max(_FARTHEST * (last - first), _FARTHEST_YEARS)
    far = [year for year in asked if not first - reach <= year <= last + reach]
    if not far:
        return None
    span = f"{axis.dim!r} runs from year {first:.4g} to year {last:.4g}"
    if is_lead_axis(axis) and (start_years(call.data, axis.dim) is None or len(far) < len(asked)):
        raise ValueError(
            f"{label} is {far[0]:g}, but {span} of lead time. To ask for calendar years, give "
            "the data dates, or a coordinate 'init' with the start of each forecast."
        )
    return f"{label} is {far[0]:g}, far outside the record: {span}."


def at_valid_time(
    covariates: CovariateSeries, names: frozenset[str], call: Call
) -> CovariateSeries:
    """Let these time covariates be the date that is forecast, and not the lead time."""
    axis, starts = call.axis, start_years(call.data, call.axis.dim)
    assert starts is not None
    # Whole years are counted by their numbers, and dates so that 1 July is its year's number.
    whole = axis.duration / axis.size > 0.98 * YEAR and not (starts % 1).any()
    valid = starts + xr.DataArray(years_of_steps(call) - (0 if whole else 0.5), dims=SLOT)
    arrays = (_time_covariate(a.name, valid) if a.name in names else a for a in covariates.arrays)
    return replace(covariates, arrays=tuple(arrays))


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


def _year_of_day(year: Any, day_of_year: Any) -> Any:
    """The middle of a year has its number."""
    return year + (day_of_year - 0.5) / 365.25 - 0.5


def _year(name: Hashable, value: Any) -> float:
    """A year such as 2020, or a date."""
    value = np.asarray(value)[()] if getattr(value, "ndim", None) == 0 else value
    if isinstance(value, str) and value.isdigit():
        return float(value)
    if isinstance(value, str | np.datetime64 | datetime.date):
        value = pd.Timestamp(value)
    if isinstance(value, pd.Timestamp | cftime.datetime):
        return float(_year_of_day(value.year, value.timetuple().tm_yday))
    return real_number(str(name), value, "a year or a date")
