"""A second series beside the data: aligned like a covariate, and cleaned like the data.

It need not cover the record, and its gaps cost the data nothing. Its grid stays as it is, and only
the cells of one tile are copied at a time.
"""

import datetime
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._arrays import Floats, Ints, Mask
from .._checks import whole_number
from .._flags import Flag
from .._time.align import Aligned, follow_record, time_like_dims
from .._time.axis import TimeAxis
from .._time.durations import steps_in
from .._time.overlap import Summary
from .arguments import Kind
from .call import Call
from .fields import SLOT, Field
from .inherited import carried, carriers
from .load import load_rows
from .model import Batch
from .options import Setting
from .settings import real_numbers
from .values import decoded, packing_notes, undeclared_fill


@dataclass(frozen=True)
class SecondLoader:
    """The part of a second series that workers need."""

    sign: float
    fill: tuple[float, float]
    uncovered: Mask  # for each step of a row

    def load(self, batch: Batch) -> tuple[Floats, Ints]:
        """Its rows with its own tail on top, and their flags. One row may stand for all."""
        values: Any = batch.covariates[0]
        if self.uncovered.any():
            values = np.where(self.uncovered, np.nan, values)
        return load_rows(values, None, self.sign, self.fill)


@dataclass(frozen=True, kw_only=True)
class PairedSeries(Setting):
    given: xr.DataArray
    loader: SecondLoader

    def with_cell_coords(self, result: xr.Dataset, data: xr.DataArray) -> xr.Dataset:
        """Where a gauge meets a grid, only the grid knows where its cells lie."""
        own = set(result.dims) - set(data.dims)
        coords = {
            name: coord.variable
            for name, coord in self.given.drop_vars(carriers(self.given)).coords.items()
            if coord.dims and set(coord.dims) <= own and name not in result.variables
        }
        return result.assign_coords(coords)


def read_second_series(
    name: str,
    given: object,
    tail: str,
    call: Call,
    onto: TimeAxis | None = None,
    summary: Summary = "mean",
) -> PairedSeries:
    """It is read at the data's steps, or at those of ``onto``."""
    if not isinstance(given, xr.DataArray):
        raise TypeError(
            f"{name} must be a DataArray, not {type(given).__name__}. Select one variable of a "
            "Dataset, or convert a pandas Series with to_xarray()."
        )
    series = real_numbers(name, given)
    times = time_like_dims(series, call.axis, call.cell_dims | set(call.pool))
    if not times:
        raise ValueError(f"{name} must be a series along time, but it lies along {series.dims}.")
    _check_cells(name, series, times, call)

    values = decoded(series)
    fill = undeclared_fill(values)
    unpacked = series.copy(deep=False, data=values.data)
    aligned = _aligned(name, unpacked, times, fill, onto or call.axis, summary)
    uncovered = aligned.slots < 0
    if uncovered.all():
        raise ValueError(
            f"{name} shares no time with the data, which runs from {call.axis.describe(0)} to "
            f"{call.axis.describe(call.axis.size - 1)}. Give series that overlap."
        )
    fields = [Field(name, aligned.values, Kind.COVARIATE, aligned.slots, is_valid=_left_to_loader)]
    if (flags := carried(series, tail, (*call.pool, *times))) is not None:
        warning = xr.DataArray(flags & ~Flag.NO_DATA.value)
        fields.append(Field(f"the flags of {name}", warning, Kind.FLAG))
    sign = 1.0 if tail == "upper" else -1.0
    return PairedSeries(
        attribute=str(series.name or "unnamed"),
        arrays=tuple(fields),
        notes=(*aligned.notes, *packing_notes(series)),
        given=series,
        loader=SecondLoader(sign, fill, np.tile(uncovered, call.layout.n_series)),
    )


def _left_to_loader(values: Floats) -> Mask:
    """Infinities must reach ``SecondLoader``, which flags them."""
    return np.ones(1, bool)


def _check_cells(name: str, series: xr.DataArray, times: list[Hashable], call: Call) -> None:
    """Grids with differently named dimensions would pair every cell with every other."""
    extra = [dim for dim in series.dims if dim not in (*times, *call.data.dims)]
    for data in call.series.values():
        lacking = [dim for dim in data.dims if dim in call.cell_dims and dim not in series.dims]
        if any(series.sizes[d] > 1 for d in extra) and any(data.sizes[d] > 1 for d in lacking):
            raise ValueError(
                f"The cells of {name} lie along {extra}, and those of the data along {lacking}. "
                "Give them the same names with rename or, to pair every cell with every other, "
                "use xarray.broadcast first."
            )


def _aligned(
    name: str,
    series: xr.DataArray,
    times: list[Hashable],
    fill: tuple[float, float],
    axis: TimeAxis,
    summary: Summary,
) -> Aligned:
    """Where steps take several values, fill values must go first, or they would spoil the rest."""
    one_cell = series.isel({dim: slice(1) for dim in series.dims if dim not in times})
    whole_numbers = one_cell.copy(deep=False, data=np.zeros(one_cell.shape, np.int8))
    takes_means = follow_record(name, whole_numbers, times, SLOT, axis).values.dtype != np.int8
    if not takes_means:
        return follow_record(name, series, times, SLOT, axis)
    is_lazy = series.chunks is not None
    pieces = series if is_lazy else series.chunk("auto")
    known = pieces.where((pieces < fill[0]) | (pieces > fill[1]))
    means = follow_record(name, known, times, SLOT, axis, summary=summary)
    return means if is_lazy else means._replace(values=means.values.compute(scheduler="sync"))


def signed_steps(name: str, length: Any, axis: TimeAxis) -> int:
    """A number of steps or a duration, which may be zero or negative."""
    if getattr(length, "ndim", None) == 0:
        length = np.asarray(length)[()]
        length = str(length) if isinstance(length, str) else length
    if not isinstance(length, str | datetime.timedelta | np.timedelta64):
        return whole_number(name, length, -(2**62), 2**62)
    try:
        duration = pd.Timedelta(length)
    except ValueError:
        return steps_in(name, length, axis)  # which says what is wrong
    if duration == pd.Timedelta(0):
        return 0
    if duration < pd.Timedelta(0):
        return -steps_in(name, -duration, axis)
    return steps_in(name, length, axis)
