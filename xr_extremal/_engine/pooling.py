"""The dimensions along which series are pooled, and the time axis that they share."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr
from xarray.indexes import PandasIndex

from .._time.axis import TimeAxis, read_time_axis
from .._time.find import find_time
from .._time.forecasts import with_season
from .._types import AnyData, Dimensions
from .memory import machine_memory

#: The time axis and the work on one series take about half of this; the interpreter needs room too.
BYTES_PER_STEP = 128
_BYTES_PER_FIELD = 96  # more for each threshold or covariate that varies in time
_ALWAYS_FITS = 1_000_000  # steps


def pooled_dims(
    data: AnyData, pool: Dimensions | None, dim: Hashable | None
) -> tuple[Hashable, ...]:
    """In the data's order, so that the order in the call cannot matter."""
    if isinstance(dim, list | set) or (isinstance(dim, tuple) and dim not in data.dims):
        raise TypeError(
            f"dim names the one time dimension, not {dim!r}. For one estimate from many series, "
            'name the others in pool, as in dim="time", pool="member".'
        )
    if pool is None:
        return ()
    names: list[Any] = [*pool] if isinstance(pool, list | tuple | set | np.ndarray) else [pool]
    if not names or len(set(names)) < len(names) or not set(names) <= set(data.dims) - {dim}:
        raise ValueError(
            f"pool must name one or more of the dimensions {tuple(data.dims)} once each, and not "
            f"the time dimension; it is {pool!r}."
        )
    if any(data.sizes[name] == 0 for name in names):
        raise ValueError(f"A dimension in pool={pool!r} is empty.")
    return tuple(name for name in data.dims if name in names)


def axis_of_pool(
    data: AnyData, pool: tuple[Hashable, ...], dim: Hashable | None, gaps: str
) -> TimeAxis:
    """The dates of a pooled dimension, such as a forecast's start, are not the record's."""
    # Times are read from values, and an index that is not from pandas is only in the way.
    indexes = data.xindexes.items()
    if foreign := [name for name, one in indexes if not isinstance(one, PandasIndex)]:
        data = data.drop_indexes(foreign)
    own = [name for name, coord in data.coords.items() if set(coord.dims) & set(pool)]
    one = data.drop_vars(own).isel(dict.fromkeys(pool, 0)) if pool else data
    check_length(one, dim)
    axis = read_time_axis(one, dim, gaps)
    if pool and axis.index is None:  # times that differ by series are refused there
        return read_time_axis(data, axis.dim, gaps)
    return with_season(axis, data) if any(data.sizes[name] > 1 for name in pool) else axis


def check_length(data: AnyData, dim: Hashable | None, n_fields: int = 0) -> None:
    """Even for lazy data, the time axis is held in memory, and so is each series in its turn."""
    if max(data.sizes.values(), default=0) <= _ALWAYS_FITS:
        return
    dim, memory = find_time(data, dim)[0], machine_memory()
    limit = memory // (BYTES_PER_STEP + n_fields * _BYTES_PER_FIELD)
    if data.sizes[dim] > max(limit, _ALWAYS_FITS):
        raise ValueError(
            f"{dim!r} has {data.sizes[dim]:,} steps, over the limit of "
            f"{limit:,} for {memory / 1e9:.1f} GB of memory. Analyse the record "
            "in parts, or take the maximum of every few steps first, with coarsen."
        )


def check_pooled(series: xr.DataArray, pool: tuple[Hashable, ...]) -> None:
    if lacking := [dim for dim in pool if dim not in series.dims]:
        raise ValueError(
            f"{series.name!r} lacks the pooled dimension {lacking[0]!r}. Drop that variable."
        )
