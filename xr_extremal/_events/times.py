"""Turn events' positions along the record into labels that can be stored and read back."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import cftime
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from .._arrays import Floats
from .._engine.chunks import map_whole
from .._time.axis import TimeAxis

EVENT = "event"
_NO_YEAR = 9999
_NO_EVENT = f"the year {_NO_YEAR} stands for no event"
# By default xarray reads dates outside these as cftime, which has no missing date.
_NANOSECOND_DATES = np.array(["1677-09-22", "2262-04-11"], "M8[s]")


def storable_stamps(axis: TimeAxis) -> NDArray[Any]:
    """The record's labels in time order, as dates, durations, numbers or text."""
    labels = axis.stamps()
    if labels.dtype.kind in "mMiuf" or isinstance(labels[0], cftime.datetime):
        return labels
    kind = pd.api.types.infer_dtype(labels)
    if kind == "period":
        return pd.PeriodIndex(labels).to_timestamp().to_numpy()
    if kind in ("date", "datetime", "datetime64"):
        return pd.to_datetime(labels, utc=True).tz_localize(None).to_numpy()
    return np.array([str(label) for label in labels], object)


def as_times(positions: xr.Variable, stamps: NDArray[Any], time_attrs: Any) -> xr.Variable:
    """Look up the stamps, without computing. A position of NaN means no event."""
    attrs, encoding = dict(positions.attrs), {}
    if isinstance(stamps[0], cftime.datetime):
        none = stamps[0].replace(year=_NO_YEAR, month=1, day=1)
        attrs["comment"], encoding["calendar"] = _NO_EVENT, none.calendar
    elif stamps.dtype.kind == "M" and not _fit_nanoseconds(stamps):
        none, attrs["comment"] = np.datetime64(f"{_NO_YEAR}-01-01"), _NO_EVENT
    elif stamps.dtype.kind in "mM":
        none = np.array("NaT", stamps.dtype)
    else:
        none = np.nan
    stamps = np.append(stamps, none)

    if stamps.dtype.kind == "f":
        attrs |= {name: time_attrs[name] for name in ("units", "calendar") if name in time_attrs}
    elif stamps.dtype.kind == "m":
        encoding |= {"units": _whole_unit(stamps[:-1]), "dtype": "float64"}
    elif not isinstance(stamps[0], str):
        encoding |= {"units": _date_units(stamps[:-1]), "dtype": "float64"}
    else:
        stamps[-1] = ""
        stamps = stamps.astype(str)
    times = map_whole(partial(_look_up, stamps), positions, (), stamps.dtype)
    times.attrs, times.encoding = attrs, encoding
    return times


def _whole_unit(stamps: NDArray[Any]) -> str:
    """The longest unit, up to a second, of which the stamps are whole numbers."""
    if stamps.dtype.kind == "O":
        return "microseconds" if any(date.microsecond for date in stamps) else "seconds"
    for code, unit in (("s", "seconds"), ("ms", "milliseconds"), ("us", "microseconds")):
        if (stamps.astype(f"{stamps.dtype.kind}8[{code}]") == stamps).all():
            return unit
    return "nanoseconds"


def _date_units(dates: NDArray[Any]) -> str:
    """A float64 holds parts of a second exactly only as whole numbers from a nearby origin."""
    if (unit := _whole_unit(dates)) == "seconds":
        return "seconds since 1970-01-01"
    day = dates[0].strftime("%Y-%m-%d") if dates.dtype.kind == "O" else dates[0].astype("M8[D]")
    return f"{unit} since {day}"


def _fit_nanoseconds(dates: NDArray[Any]) -> bool:
    first, last = dates[[0, -1]].astype("M8[s]")
    return bool(_NANOSECOND_DATES[0] <= first and last <= _NANOSECOND_DATES[1])


def _look_up(stamps: NDArray[Any], positions: Floats) -> NDArray[Any]:
    return stamps[np.nan_to_num(positions, nan=-1).astype(np.int64)]


def align_events(results: Mapping[str, xr.Dataset]) -> dict[str, xr.Dataset]:
    """Lengthen the lists of events in a tree, in which a node and those below it must agree."""
    lists = {path: one for path, one in results.items() if EVENT in one.dims}

    def top(path: str) -> str:
        above = (p for p in lists if p == "." or f"{path}/".startswith(f"{p}/"))
        return min(above, key=lambda p: (p != ".", len(p)))

    aligned = dict(results)
    for path, one in lists.items():
        family = (other for p, other in lists.items() if top(p) == top(path))
        longest = max(family, key=lambda other: other.sizes[EVENT])
        if longest.sizes[EVENT] > one.sizes[EVENT]:
            padding = {name: _padding(variable) for name, variable in one.data_vars.items()}
            aligned[path] = one.reindex({EVENT: longest[EVENT].variable}, fill_value=padding)
    return aligned


def _padding(variable: xr.DataArray) -> Any:
    kind, has_no_missing_date = variable.dtype.kind, variable.attrs.get("comment") == _NO_EVENT
    if kind in "mM":
        return np.array(f"{_NO_YEAR}" if has_no_missing_date else "NaT", variable.dtype)[()]
    if has_no_missing_date:
        calendar = variable.encoding["calendar"]
        return np.array(cftime.num2date(0, f"days since {_NO_YEAR}-01-01", calendar), object)
    return "" if kind == "U" else np.nan
