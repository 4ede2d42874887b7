"""Lay the estimates of a result out in rows."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from .._arrays import Ints
from .._engine.labels import SETTING
from .._engine.variables import referenced
from .._flags import Flag
from .columns import estimates_in, flags_of, split_by_series


def tabulate(result: xr.Dataset, variables: Sequence[str] | None) -> pd.DataFrame:
    each = split_by_series(result)
    estimates = {name: estimates_in(series, variables) for name, series in each.items()}
    needed = {name: _needed(series, estimates[name]) for name, series in each.items()}
    if any(one.chunks for series in needed.values() for one in series.variables.values()):
        import dask.base

        (needed,) = dask.base.compute(needed)  # together, so that no fit runs twice
    frames = {name: _of_series(series, estimates[name]) for name, series in needed.items()}
    return frames[""] if list(frames) == [""] else stacked(frames, "series")


def stacked(frames: Mapping[str, pd.DataFrame], column: str) -> pd.DataFrame:
    """One below the other, with their names in a first column."""
    whole = _joined(list(frames.values()))
    while column in whole:
        column += "_name"
    whole.insert(0, column, np.repeat(list(frames), [len(frame) for frame in frames.values()]))
    whole.attrs = {"units": {name: frame.attrs["units"] for name, frame in frames.items()}}
    return whole


def _joined(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    whole = pd.concat(frames, ignore_index=True)
    return whole[sorted(whole.columns, key=lambda name: name == "warnings")]


def _needed(series: xr.Dataset, estimates: Mapping[str, list[str]]) -> xr.Dataset:
    shown = [name for estimate, others in estimates.items() for name in (estimate, *others)]
    flags = [name for name in series.data_vars if str(name).rpartition("_")[2] == "flag"]
    mappings = {name for one in shown for name in referenced(series[one], "grid_mapping")}
    return series[[*dict.fromkeys(shown), *flags]].drop_vars(mappings, errors="ignore")


def _of_series(series: xr.Dataset, estimates: Mapping[str, list[str]]) -> pd.DataFrame:
    """Estimates along unrelated dimensions, as levels and periods are, get rows of their own."""
    dims = {name: frozenset(series[name].dims) for name in estimates}
    widest = [
        own for own in dict.fromkeys(dims.values()) if not any(own < d for d in dims.values())
    ]
    groups = [{name: estimates[name] for name in estimates if dims[name] <= own} for own in widest]
    frame = _joined([_rows(series, group) for group in groups])
    frame = frame[sorted(frame.columns, key=lambda name: name in (*series.data_vars, "warnings"))]
    attrs = {name: series[name].attrs for name in frame.columns if name in series.variables}
    frame.attrs = {"units": {name: own["units"] for name, own in attrs.items() if "units" in own}}
    return frame


def _rows(series: xr.Dataset, estimates: Mapping[str, list[str]]) -> pd.DataFrame:
    shown = series[list(dict.fromkeys(n for one, rest in estimates.items() for n in (one, *rest)))]
    dims = sorted(shown.dims, key=lambda dim: _is_setting(series, dim))
    sizes = {dim: shown.sizes[dim] for dim in dims}

    def flat(variable: xr.Variable) -> NDArray[Any]:
        return variable.to_base_variable().set_dims(sizes).values.ravel()

    multiple = [dim for dim, index in shown.indexes.items() if isinstance(index, pd.MultiIndex)]
    labels = dict.fromkeys([*dims, *shown.coords])
    names = [name for name in labels if not (name in dims and name in multiple)]
    frame = pd.DataFrame({name: flat(shown[name].variable) for name in (*names, *shown.data_vars)})
    flags = [flat(_along(series[name].variable, dims)) for name in flags_of(series, [*estimates])]
    if not flags:
        return frame.dropna(how="all", subset=list(shown.data_vars))
    flag = np.bitwise_or.reduce(flags)
    return frame.assign(warnings=_names(flag & Flag.WARNS)).loc[flag & Flag.NO_DATA == 0]


def _is_setting(series: xr.Dataset, dim: Hashable) -> bool:
    """Cells come first, so that the levels of one cell stand together."""
    return SETTING in series[dim].attrs or ("flag" in series and dim not in series["flag"].dims)


def _along(flag: xr.Variable, dims: Sequence[Hashable]) -> xr.Variable:
    """The union over its other dimensions. A masked result holds its flags as floats."""
    bits = flag.fillna(Flag.NO_DATA.value).astype(np.int64)
    others = [dim for dim in flag.dims if dim not in dims]
    return bits.reduce(np.bitwise_or.reduce, others) if others else bits


def _names(flags: Ints) -> NDArray[np.str_]:
    distinct, which = np.unique(flags, return_inverse=True)
    texts = [", ".join(str(bit.name) for bit in Flag(int(one))) for one in distinct]
    return np.array(texts, str)[which]
