"""Read the arguments of ``recurrence``: what makes a state, and where its neighbours are sought."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .._checks import probability
from .._engine.arguments import Argument, Arguments
from .._engine.call import Call, read_call
from .._engine.capacity import cache_notes
from .._engine.memory import machine_memory
from .._engine.options import Options, SeriesOptions, series_options
from .._engine.settings import real_numbers
from .._engine.units import in_units_of
from .._engine.values import decoded, packing_notes, plain
from .._engine.variables import series_of
from .._types import AnyData, Dimensions, Gaps, Real
from .distances import Arrangement

OVER: Argument[Any] = Argument("over")
WEIGHTS: Argument[Any] = Argument("weights")
REFERENCE: Argument[Any] = Argument("reference")

MAX_PAIRS = 200_000**2  # in one record
MAX_TOTAL_PAIRS = 10**12
_WEIGHT_ROUNDING = 1e-6  # of the largest weight; cos(90°) is below 0 in float32


class Search(NamedTuple):
    """The search for the neighbours of one variable's states."""

    source: xr.DataArray
    values: xr.Variable
    reference: xr.Variable | None
    weights: xr.Variable
    shape: Arrangement
    coords: dict[Hashable, xr.Variable]  # of the result


@dataclass(frozen=True, kw_only=True)
class RecurrenceArguments(Arguments):
    over: Dimensions
    threshold_quantile: Real
    weights: xr.DataArray | None
    reference: AnyData | None
    dim: Hashable | None
    gaps: Gaps


@dataclass(frozen=True, kw_only=True)
class RecurrenceOptions(Options):
    series: SeriesOptions
    over: str
    threshold_quantile: float
    weights: str | None
    reference: str | None


def read_searches(
    data: AnyData, given: RecurrenceArguments, outputs: Iterable[str]
) -> tuple[Call, RecurrenceOptions, dict[Hashable, Search]]:
    """The call has the time axis of the record that is searched. A DataArray's key is None."""
    reference = given.reference
    if not isinstance(reference, xr.DataArray | xr.Dataset | None):
        raise TypeError(
            f"reference must be a DataArray or Dataset, not {type(reference).__name__}."
        )
    searched = data if reference is None or not isinstance(data, AnyData) else reference
    call = read_call("recurrence", searched, dim=given.dim, gaps=given.gaps)
    over = _state_dims(given.over, data, call.axis.dim)
    quantile = _quantile(given.threshold_quantile, call)
    weights = _weights(given.weights, call.axis.dim)
    searches, notes = {}, []
    for name, source in series_of(data, call.axis.dim if reference is None else over[0]).items():
        other = None if reference is None else _counterpart(source, reference, call.axis.dim)
        searches[name] = search = _search(source, other, weights, over, call)
        for field in (source,) if other is None else (source, other):
            notes += packing_notes(field) + cache_notes(field)
        if taken := [key for key in outputs if key in (*search.coords, *search.shape.sizes)]:
            raise ValueError(
                f"The result needs the name {taken[0]!r}, but the input has a dimension or "
                "coordinate of that name. Rename or drop it."
            )
        _check_cost(search)
    options = RecurrenceOptions(
        series=replace(series_options(call), tail=None),
        over=" ".join(map(str, over)),
        threshold_quantile=quantile,
        weights=_name_of(given.weights),
        reference=_name_of(reference),
        notes=tuple(notes),
    )
    return call, options, searches


def _name_of(given: AnyData | None) -> str | None:
    return None if given is None else str(getattr(given, "name", None) or "given")


def _state_dims(over: Any, data: AnyData, time: Hashable) -> tuple[Hashable, ...]:
    """In the data's order, so that the order in the call cannot matter."""
    names = [*over] if isinstance(over, list | tuple | set | np.ndarray) else [over]
    choices = tuple(dim for dim in data.dims if dim != time)
    if not names or not all(names.count(name) == 1 and name in choices for name in names):
        raise ValueError(
            f"over must name the dimensions that make up a state, from {choices} and once each, "
            f"but it is {over!r}. For the extremal index of a single series, use fit."
        )
    return tuple(dim for dim in choices if dim in names)


def _quantile(given: Any, call: Call) -> float:
    quantile = probability("threshold_quantile", given)
    if quantile < 0.5:
        raise ValueError(
            f"threshold_quantile={quantile} would make most steps neighbours. To keep the nearest "
            f"{quantile:.3g} of them, pass {1 - quantile:.6g}."
        )
    if (1 - quantile) * (call.axis.size - 1) < 2:
        raise ValueError(
            f"With threshold_quantile={quantile}, a record of {call.axis.size:,} steps gives a "
            "state under two neighbours. Use a lower quantile, or a longer record as reference=."
        )
    return quantile


def _weights(given: Any, time: Hashable) -> xr.DataArray:
    if given is None:
        return xr.DataArray(1.0)
    if not isinstance(given, xr.DataArray):
        raise TypeError(
            f"weights must be a DataArray, such as np.cos(np.deg2rad(data.lat)), not "
            f"{type(given).__name__}."
        )
    if time in given.dims:
        raise ValueError(
            f"weights cannot vary along {time!r}, since every distance must be measured alike. "
            f"Reduce a mask with all({time!r})."
        )
    weights = real_numbers("weights", given.astype(float) if given.dtype == bool else given)
    if weights.chunks is None:
        known = weights.values[~np.isnan(weights.values)]
        least, most = known.min(initial=0), known.max(initial=0)
        if not 0 < most < np.inf or least < -_WEIGHT_ROUNDING * most:
            raise ValueError(
                f"weights must be finite, not negative and not all zero, but they run from "
                f"{least:g} to {most:g}. For cos(latitude), convert degrees with np.deg2rad."
            )
    return weights


def _counterpart(source: xr.DataArray, reference: AnyData, time: Hashable) -> xr.DataArray:
    if isinstance(reference, xr.DataArray):
        return plain(reference)
    series = series_of(reference, time)
    if source.name not in series:
        raise ValueError(
            f"reference has no variable {source.name!r} along {time!r}. Select or rename one of "
            f"{list(series)}."
        )
    return series[source.name]


def _search(
    source: xr.DataArray,
    reference: xr.DataArray | None,
    weights: xr.DataArray,
    over: tuple[Hashable, ...],
    call: Call,
) -> Search:
    time = call.axis.dim
    for label, field in ((source.name or "The data", source), ("reference", reference)):
        if field is not None and (lacking := [dim for dim in over if dim not in field.dims]):
            raise ValueError(
                f"{label} lacks the dimension {lacking[0]!r} that over names. Select variables "
                "that have it, or rename their dimensions."
            )
    grids = {"weights": weights}
    if reference is not None:
        grids["reference"] = reference.isel({time: 0}, drop=True)
    sizes, coords = dict(source.sizes), _shared_coords(source, over)
    for name, grid in grids.items():
        try:
            xr.align(source, grid, join="exact", copy=False)
        except ValueError as error:
            raise ValueError(
                f"{name} is not on the data's grid. Match it with sel or interp_like. ({error})"
            ) from None
        sizes |= grid.sizes
        labelled = [dim for dim in grid.dims if dim in grid.coords and dim not in over]
        coords = {dim: grid[dim].variable for dim in labelled} | coords
    if foreign := [dim for dim in weights.dims if dim not in source.dims]:
        raise ValueError(f"weights has the dimension {foreign[0]!r}, which the data lacks.")
    if empty := [dim for dim, size in sizes.items() if size == 0]:
        raise ValueError(f"The dimension {empty[0]!r} is empty. Check the selection along it.")

    # States that share a reference and weights are sought together.
    own = {*weights.dims, *(source if reference is None else reference).dims} - {time}
    records = [dim for dim in sizes if dim in own and dim not in over]
    states = [dim for dim in source.dims if dim not in own and dim not in over]
    shape = Arrangement(records, states, time, over, sizes, call.axis.size)
    other = None if reference is None else _in_units(source, reference)
    return Search(source, decoded(source), other, decoded(weights), shape, coords)


def _in_units(source: xr.DataArray, reference: xr.DataArray) -> xr.Variable:
    values = xr.DataArray(decoded(reference))
    values.encoding = decoded(reference).encoding
    return in_units_of(source, "reference", values.assign_attrs(units=reference.attrs.get("units")))


def _shared_coords(source: xr.DataArray, over: tuple[Hashable, ...]) -> dict[Hashable, xr.Variable]:
    """The coordinates that a whole state shares, without references to absent bounds."""
    coords = {
        name: coord.variable.copy(deep=False)
        for name, coord in source.coords.items()
        if not set(over) & set(coord.dims)
    }
    for coord in coords.values():
        coord.attrs.pop("bounds", None)
        coord.encoding.pop("bounds", None)
    return coords


def _check_cost(search: Search) -> None:
    shape = search.shape
    n_records, n_states, n_cells = map(shape.size, (shape.records, shape.states, shape.cells))
    pairs = n_states * shape.n_steps
    if pairs > MAX_PAIRS or n_records * pairs > MAX_TOTAL_PAIRS:
        apart = f", {n_records:,} times along {list(shape.records)}" if n_records > 1 else ""
        raise ValueError(
            f"recurrence would compare {n_states:,} states with {shape.n_steps:,} steps over "
            f"{n_cells:,} cells{apart}: {n_records * pairs:.2g} distances. The limits are "
            f"{MAX_PAIRS:.0e} for one record and {MAX_TOTAL_PAIRS:.0e} in all. Resample to daily "
            "values, or select the states of interest and pass the whole record as reference=."
        )
    arrays = (search.values, search.reference, search.weights)
    n_vectors = n_states + (0 if search.reference is None else shape.n_steps)
    needed = 8 * n_records * n_vectors * n_cells
    if all(x is None or x.chunks is None for x in arrays) and needed > machine_memory():
        raise ValueError(
            f"recurrence needs a float64 copy of the data, {needed / 1e9:.1f} GB, and this machine "
            f"has {machine_memory() / 1e9:.1f} GB. Coarsen the grid, or chunk the data and start a "
            "distributed.Client, whose workers keep that copy on disk."
        )
