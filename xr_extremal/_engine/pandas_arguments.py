"""Keep the labels of an argument that is a pandas Series, so that it does not become a list."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._time.find import find_time, has_time
from .._types import AnyData

_ALONG_THE_RECORD = ("threshold", "covariates")
_YEARS = (1600, 2500)  # as for plain numbers along time


def with_labels(name: str, given: Any, data: AnyData, dim: Hashable | None) -> Any:
    """A Series that is labelled by cells or by times as a DataArray, and all else as it is."""
    if isinstance(given, pd.DataFrame):
        raise TypeError(f"{name} cannot be a DataFrame. Select a column, or use to_xarray().")
    if isinstance(given, Mapping) and not isinstance(given, xr.Dataset | xr.DataTree):
        return {key: with_labels(name, one, data, dim) for key, one in given.items()}
    if not isinstance(given, pd.Series):
        return given
    time = find_time(data, dim)[0]
    cells = [coord for coord in _labels_of(data) if coord.dims != (time,)]
    levels = [given.index.get_level_values(i) for i in range(given.index.nlevels)]
    matches = [_match(name, level, cells) for level in levels]
    if all(match is not None for match in matches):
        return _on_cells(name, given, [match for match in matches if match is not None])
    if any(match is not None for match in matches):
        raise TypeError(
            f"{name} is a Series in which only some of the levels {list(given.index.names)} label "
            "cells. Convert it with to_xarray()."
        )
    if name in _ALONG_THE_RECORD and len(levels) == 1:
        if given.index.name is None and _are_years(given.index):
            given = given.rename_axis("year")
        along = xr.DataArray(_numbers(given), [(given.index.name or "time", given.index)])
        is_dated = isinstance(given.index, pd.DatetimeIndex | pd.PeriodIndex | xr.CFTimeIndex)
        is_named = given.index.name is not None and has_time(along, None)
        if is_dated or is_named or given.index.name in (time, "dayofyear", "month", "season"):
            return along.rename(given.name)
    return given


def _are_years(labels: pd.Index) -> bool:
    return labels.dtype.kind in "iu" and _YEARS[0] <= labels.min() <= labels.max() <= _YEARS[1]


def _labels_of(data: AnyData) -> list[xr.DataArray]:
    names = dict.fromkeys([*data.dims, *data.coords])
    return [data[name] for name in names if data[name].ndim == 1]


def _match(name: str, labels: pd.Index, cells: list[xr.DataArray]) -> xr.DataArray | None:
    """The coordinate that has the index's name or, failing that, its labels."""
    for coord in cells:
        if coord.name == labels.name:
            return coord
    if labels.name is None and labels.equals(pd.RangeIndex(len(labels))):
        return None  # pandas' own numbering says nothing
    found = {
        coord.dims: coord
        for coord in cells
        if coord.chunks is None and coord.name in coord.coords and _holds(labels, coord)
    }
    if len(found) > 1:
        raise TypeError(
            f"{name} is a Series whose labels fit each of {[c.name for c in found.values()]}. "
            "Name its index with rename_axis."
        )
    return next(iter(found.values()), None)


def _holds(labels: pd.Index, coord: xr.DataArray) -> bool:
    """One name in common is no accident, but one number may be."""
    shared = pd.Index(coord.values).isin(labels)
    if coord.dtype.kind in "iuf":
        return bool(shared.all() and labels.nunique() == coord.size)
    return bool(shared.any())


def _on_cells(name: str, given: pd.Series, coords: list[xr.DataArray]) -> xr.DataArray:
    """In the data's order."""
    if given.index.has_duplicates:
        twice = given.index[given.index.duplicated()][0]
        raise ValueError(f"{name} has the label {twice!r} twice. Give one value for each cell.")
    dims, labels = [coord.dims[0] for coord in coords], [coord.values for coord in coords]
    if len(set(dims)) < len(dims):  # several labels of one list of stations
        dims, wanted = dims[:1], pd.MultiIndex.from_arrays(labels)
    else:
        wanted = pd.MultiIndex.from_product(labels)
    positions = pd.MultiIndex.from_frame(given.index.to_frame()).get_indexer(wanted)
    if (lacking := wanted[positions < 0]).size:
        raise ValueError(
            f"{name} has no value for {lacking.size} cells, the first at "
            f"{', '.join(map(str, lacking[0]))}. Add them with reindex: NaN leaves a cell out."
        )
    shape = [coord.size for coord in coords[: len(dims)]]
    return xr.DataArray(_numbers(given)[positions].reshape(shape), dims=dims)


def _numbers(given: pd.Series) -> Any:
    if pd.api.types.is_extension_array_dtype(given.dtype) and given.dtype.kind in "iuf":
        return given.to_numpy(np.float64, na_value=np.nan)
    return given.to_numpy()
