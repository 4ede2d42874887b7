"""Read a time coordinate as numbers, whatever its type."""

from typing import Any

import cftime
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from .._kernels.util.jit import Floats
from .calendars import EPOCH
from .find import has_dates
from .numeric import Times, read_numbers


def read_stamps(coord: xr.DataArray) -> tuple[NDArray[Any], Times | None]:
    """The labels as given, and their times; None for labels that are not times, such as text."""
    index = coord.variable.compute().to_index_variable().to_index()
    labels = np.asarray(index)
    missing = np.asarray(pd.isna(labels))
    if missing.any():
        return labels, Times(np.where(missing, np.nan, 0.0), False)
    if isinstance(labels[0], cftime.datetime):
        return labels, _from_cftime(labels)
    if has_dates(coord) and not isinstance(labels[0], str):
        dates = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index
        return labels, _from_dates(pd.DatetimeIndex(dates))
    if labels.dtype.kind == "m":
        return labels, Times(labels / np.timedelta64(1, "s"), True)
    if labels.dtype.kind in "iuf":
        return labels, read_numbers(labels.astype(np.float64), coord)
    return labels, None


def _from_dates(dates: pd.DatetimeIndex) -> Times:
    local = dates.tz_localize(None).to_numpy()
    instants = local if dates.tz is None else dates.tz_convert(None).to_numpy()
    return Times(_seconds(instants, instants[0]), True, _seconds(local, np.datetime64(0, "s")))


def _seconds(dates: NDArray[Any], origin: np.datetime64) -> Floats:
    """Whole seconds are taken apart, since a difference in nanoseconds overflows at 292 years."""
    whole, second = dates.astype("M8[s]"), np.timedelta64(1, "s")
    return (whole - origin.astype("M8[s]")) / second + (dates - whole) / second


def _from_cftime(dates: NDArray[Any]) -> Times:
    calendar = dates[0].calendar
    if any(getattr(date, "calendar", None) != calendar for date in dates):
        raise ValueError("The time coordinate mixes calendars. Use convert_calendar on each part.")
    seconds = np.asarray(cftime.date2num(dates, f"seconds since {EPOCH}", calendar), np.float64)
    return Times(seconds, True, seconds, calendar)
