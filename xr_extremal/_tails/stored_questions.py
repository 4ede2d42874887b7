"""The return periods or values that are put to a finished fit, as labelled arrays."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from .._checks import MAX_LIST, is_list, one_or_more, real_number
from .._engine.call import Call
from .._engine.labels import SETTING
from .._engine.outputs import Output
from .._engine.settings import real_numbers
from .._engine.units import Conversion, find_conversion, with_units_attribute
from .._engine.values import decoded
from .._engine.warning import warn
from .._engine.watches import watch_conversion
from .._time.find import holds_times
from .questions import VALUE
from .stored_fit import StoredFit

_PERIOD = Output("return period", "years")
_DATA_REACH = 10  # scales on each side of the origin, which hold most of a record's values


def needs_finished_fit(values: Any, call: Call) -> bool:
    """Whether the values are more than a short list or one for each cell, as a fit takes them."""
    values = with_units_attribute(values)
    if not isinstance(values, xr.DataArray):
        return isinstance(values, xr.Dataset) or (is_list(values) and len(values) > MAX_LIST)
    if call.cell_dims & set(values.dims):
        along = [dim for dim in values.dims if dim in (call.axis.dim, *call.pool)]
        return any(
            d in call.pool or values.sizes[d] > 1 or not holds_times(values[d]) for d in along
        )
    if values.ndim != 1:
        return values.ndim > 1
    return values.size > MAX_LIST or (values.chunks is None and bool(values.isnull().any()))


def read_periods(given: Any, fit: StoredFit, recurrence: bool) -> xr.DataArray:
    given = _labelled("return_periods", given, fit)
    if not isinstance(given, xr.DataArray):
        listed = one_or_more("return_periods", given, real_number)
        attrs = _PERIOD.attributes({}) | {SETTING: "return_level"}
        given = _as_coordinate("return_period", listed if is_list(given) else listed[0], attrs)
    periods = real_numbers("return_periods", given)
    if periods.chunks is None and (periods <= (0 if recurrence else 1)).any():
        shortest = float(periods.min())
        hint = ' Levels that come once a year or more often need convention="recurrence".'
        raise ValueError(
            f"return_periods are in years and must be above {0 if recurrence else 1}, not "
            f"{shortest:g}.{hint if shortest > 0 else ''}"
        )
    return periods


def read_values(given: Any, fit: StoredFit, series: Hashable) -> xr.DataArray:
    """In the units of the fit. A Dataset holds values for each series, by its name."""
    if isinstance(given, xr.Dataset):
        if series not in given:
            wanted = "Select one variable" if series is None else f"It lacks {series!r}"
            raise ValueError(f"values is a Dataset, which must match the series by name. {wanted}.")
        given = given[series]
    given = _labelled("values", with_units_attribute(given), fit)
    if isinstance(given, xr.DataArray):
        return _in_units_of_fit(given, fit)
    if is_list(given) and not len(given):
        raise ValueError("values is empty. Give at least one.")
    listed = [_one_value(one, fit) for one in given] if is_list(given) else _one_value(given, fit)
    attrs = VALUE.output.attributes(fit.origin.attrs) | {SETTING: "return_period"}
    return _as_coordinate("value", listed, attrs)


def _one_value(given: Any, fit: StoredFit) -> float:
    given = with_units_attribute(given)
    is_labelled = isinstance(given, xr.DataArray)
    return real_number("values", _in_units_of_fit(given, fit) if is_labelled else given)


def _as_coordinate(name: str, listed: float | list[float], attrs: dict[str, Any]) -> xr.DataArray:
    dims = (name,)[: np.ndim(listed)]
    return xr.DataArray(
        listed, {name: xr.Variable(dims, listed, attrs, {"_FillValue": None})}, dims
    )


def _in_units_of_fit(given: xr.DataArray, fit: StoredFit) -> xr.DataArray:
    given, origin = real_numbers("values", given), fit.origin.rename(fit.prefix[:-1] or "the fit")
    conversion = find_conversion(origin, "values", given)
    converted = conversion.apply(decoded(given))
    if conversion != Conversion() and not (given.chunks or fit.scale.chunks):
        watch = watch_conversion(origin, "values", given, converted, fit.kind().sign)
        ends = [(origin + side * _DATA_REACH * fit.scale).values for side in (-1, 1)]
        if watch.is_wrong(np.array(ends), *(one.values for one in watch.arguments)):
            warn([watch.message])
    return given.copy(deep=False, data=converted.data)


def _labelled(name: str, given: Any, fit: StoredFit) -> Any:
    """A pandas Series as a DataArray, with its cells in the order of the fit."""
    if isinstance(given, pd.DataFrame):
        raise TypeError(f"{name} cannot be a DataFrame. Select a column, or use to_xarray().")
    if not isinstance(given, pd.Series):
        return given
    if given.index.name is None and isinstance(given.index, pd.DatetimeIndex | xr.CFTimeIndex):
        given = given.rename_axis("time")
    if None in given.index.names:
        if given.index.equals(pd.RangeIndex(len(given))) or not fit.scale.ndim:
            return given.to_numpy()
        raise TypeError(
            f"{name} is a Series whose index has no name, so its labels could be those of cells. "
            "Name it with rename_axis, or pass its values as a list."
        )
    array: xr.DataArray = given.to_xarray()
    cells = {dim: index for dim, index in fit.scale.indexes.items() if dim in array.dims}
    return array.sel({dim: own for dim, own in cells.items() if own.isin(array.indexes[dim]).all()})
