"""The options of ``regional_shape``, and the plan that they make."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from functools import partial, reduce
from operator import add
from typing import Any

import numpy as np
import xarray as xr

from ..._arrays import Floats
from ..._engine.arguments import Argument, Kind
from ..._engine.call import Call
from ..._engine.fields import Field
from ..._engine.labels import cell_coords
from ..._engine.model import Plan
from ..._engine.options import Options, Setting
from ..._engine.outputs import Output, count
from ..._types import Dimensions, Real
from ..gev.options import GevArguments, MaximaOptions, maxima_model, read_maxima_options
from ..questions import SHAPE_SIGN
from .advice import REGIONAL_ADVICE
from .model import LOCATED, LenderModel
from .positions import Radius, find_positions, read_radius
from .prior import learn_prior

RADIUS = Argument("radius", read_radius)

_MOST_PERIODS = 100  # enough for a variance, and a map holds this many numbers for each cell
_WORK_BYTES = 90  # for each value, if each is a block of its own
_COLUMN = "__extremal_column__"
_LENT = {
    "lent_maxima": count("number of maxima that the cell lends"),
    "lent_shape": Output("L-moment shape"),
    "lent_errors": Output("jackknife errors of the L-moment shape", dims=(_COLUMN,)),
}
_PRIOR = {
    "shape_mean": Output("mean of the regional prior for the shape", attrs=SHAPE_SIGN),
    "shape_sd": Output("standard deviation of the regional prior for the shape"),
}


@dataclass(frozen=True, kw_only=True)
class RegionalArguments(GevArguments):
    over: Dimensions
    radius: Real | str | None = None


@dataclass(frozen=True, kw_only=True)
class RegionalOptions(Options):
    maxima: MaximaOptions
    over: str
    radius: Setting  # with a field for each variable, which says where positions are known


def plan_regional(given: RegionalArguments, call: Call) -> Plan:
    over, radius = _read_over(given.over, call), RADIUS.read_optional(given.radius)
    maxima = read_maxima_options(given, call)
    if maxima.block.arrays:
        raise ValueError("block cannot differ by cell, since the shape depends on it. Give one.")
    positions = partial(_positions, call, over, radius)
    located = tuple(
        Field(LOCATED, _are_known(positions(series)), Kind.NUMBER, only_for=name)
        for name, series in call.series.items()
    )
    options = RegionalOptions(
        maxima=maxima,
        over=" ".join(map(str, over)),
        radius=Setting(
            attribute=str(radius or "unlimited"),
            arrays=located,
            notes=_radius_notes(radius, max(call.data.sizes[dim] for dim in over)),
        ),
    )
    gev = maxima_model(maxima, call, None, in_years=False)
    if gev.years is not None:
        n_blocks = len(gev.years.steps)
    else:
        n_blocks = call.axis.size // int(max(maxima.block.listed))
    model = LenderModel(gev, min(n_blocks, _MOST_PERIODS))
    return Plan(
        options,
        model,
        _LENT,
        sizes={_COLUMN: model.n_periods},
        advice=REGIONAL_ADVICE,
        finish=lambda lent, series: _with_priors(lent, positions(series), over),
        work_bytes=_WORK_BYTES,
    )


def _radius_notes(radius: Radius | None, width: int) -> tuple[str, ...]:
    if radius is None or radius.unit != "cells" or radius.size <= width:
        return ()
    return (
        f"radius={radius.size:g} counts cells, but the region is only {width} across, so all of it "
        f'counts nearly alike. For a distance, write radius="{radius.size:g}km".',
    )


def _read_over(given: Any, call: Call) -> tuple[Hashable, ...]:
    """In the data's order, so that the order in the call cannot matter."""
    names = [*given] if isinstance(given, list | tuple | set | np.ndarray) else [given]
    for series in call.series.values():
        dims = [dim for dim in series.dims if dim != call.axis.dim]
        if not names or len(set(names)) < len(names) or not set(names) <= set(dims):
            raise ValueError(
                f"over must name the dimensions of the region, once each, from those of "
                f"{series.name or 'the data'!s} besides time, {dims}; it is {given!r}. For a "
                "single series, fit with shape_prior=(0, 0.25)."
            )
    return tuple(dim for dim in call.data.dims if dim in names)


def _positions(
    call: Call, over: tuple[Hashable, ...], radius: Radius | None, series: xr.DataArray
) -> list[xr.Variable]:
    cells = cell_coords(series, call).to_dataset()
    return find_positions(cells, {dim: series.sizes[dim] for dim in over}, radius)


def _are_known(positions: list[xr.Variable]) -> xr.DataArray:
    return abs(xr.DataArray(reduce(add, positions))) < np.inf


def _with_priors(
    lent: xr.Dataset, positions: list[xr.Variable], over: tuple[Hashable, ...]
) -> xr.Dataset:
    """Lazily, each whole region is one task, which holds a few numbers for each year and cell."""
    like = lent["lent_shape"].variable
    inputs = [lent[name].variable for name in _LENT] + positions
    region = {dim: like.sizes[dim] for dim in over}
    inputs = [one.set_dims(dict(one.sizes) | region) for one in inputs]
    if like.chunks is not None:
        inputs = [one.chunk(dict.fromkeys({*over, _COLUMN} & {*one.dims}, -1)) for one in inputs]
    found = xr.apply_ufunc(
        _for_each_region,
        *inputs,
        input_core_dims=[[d for d in (*over, _COLUMN) if d in one.dims] for one in inputs],
        output_core_dims=[over, over],
        kwargs={"region": tuple(region.values())},
        dask="parallelized",
        output_dtypes=[np.float64, np.float64],
        keep_attrs=False,
    )
    priors = {}
    for (name, output), values in zip(_PRIOR.items(), found, strict=True):
        values = values if like.chunks is None else values.chunk(like.chunksizes)
        priors[name] = like.copy(deep=False, data=values.transpose(*like.dims).data)
        priors[name].attrs = like.attrs | output.attributes({})
    return lent.drop_vars(lent.data_vars).assign(priors | {"flag": lent["flag"].variable})


def _for_each_region(
    n_maxima: Floats, shape: Floats, errors: Floats, *axes: Floats, region: tuple[int, ...]
) -> tuple[Floats, Floats]:
    """The region's dimensions come last, but for the periods of ``errors``."""
    n_cells, mean, sd = math.prod(region), np.empty(shape.shape), np.empty(shape.shape)
    positions = np.column_stack([axis.ravel() for axis in axes])
    for one in np.ndindex(shape.shape[: -len(region)]):
        weights, by_period = n_maxima[one].ravel(), errors[one].reshape(n_cells, errors.shape[-1])
        found = learn_prior(positions, weights.astype(np.float64), shape[one].ravel(), by_period)
        mean[one], sd[one] = (part.reshape(region) for part in found)
    return mean, sd
