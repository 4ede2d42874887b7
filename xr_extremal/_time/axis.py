"""Put the time axis in order, find its step, and split it at its jumps."""

import datetime
from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._kernels.samples.layout import Layout
from .._kernels.util.jit import Floats, Ints
from .._types import AnyData
from .bounds import absent_bounds_notes, interval_starts
from .calendars import DAY, Dates, to_dates, year_in_days
from .find import find_time, varying_times
from .layout import lay_out
from .numeric import Times
from .peaks import are_annual_peaks, peak_years, shared_year_notes
from .stamps import read_stamps

_JITTER = 0.15  # of a step: covers float32 stamps and the days on which clocks change
_IGNORE = 'or pass gaps="ignore" to treat the time stamps as consecutive.'


@dataclass(frozen=True)
class TimeAxis:
    """Its arrays are in time order, apart from the labels."""

    dim: Hashable
    edges: Ints  # of the segments between jumps
    elapsed: Floats  # in seconds, if there is a step
    labels: NDArray[Any] | None = None  # the stamps as given
    order: Ints | None = None  # sorts the data; None if it is in order
    step: float | None = None  # seconds, on average
    step_months: int = 0  # the step in calendar months, if it is that
    dates: Dates | None = None
    yearly: Ints | None = None  # the year of each value, if there is one a year
    notes: tuple[str, ...] = ()  # doubts about which year a value belongs to

    @property
    def size(self) -> int:
        return int(self.edges[-1])

    @property
    def longest_segment(self) -> int:
        return int(np.diff(self.edges).max())

    def layout(self) -> Layout:
        return lay_out(self.edges, self.dates, self.elapsed, self.step)

    def stamps(self) -> NDArray[Any]:
        """The labels in time order, or the positions. Dates with a time zone are given in UTC."""
        if self.labels is None:
            return np.arange(self.size)
        labels = self.labels if self.order is None else self.labels[self.order]
        if isinstance(labels[0], pd.Timestamp):
            return pd.DatetimeIndex(labels).tz_convert(None).to_numpy()
        return labels

    def describe(self, step: int) -> str:
        """The label of a step, counted in time order."""
        if self.labels is None:
            return f"step {step}"
        label = self.labels[step if self.order is None else self.order[step]]
        return str(label.astype("M8[s]") if isinstance(label, np.datetime64) else label)


def read_time_axis(data: AnyData, dim: Hashable | None = None, gaps: str = "split") -> TimeAxis:
    dim, coord = find_time(data, dim)
    size, split = data.sizes[dim], gaps == "split"
    if size == 0:
        raise ValueError(f"The time dimension {dim!r} is empty.")
    if (
        split
        and isinstance(data.indexes.get(dim), pd.MultiIndex)
        and (coord is None or coord.name == dim)
    ):
        raise TypeError(
            f"{dim!r} is a stack of several dimensions, not times. For one estimate from many "
            f"series, unstack it and name the others in pool=; {_IGNORE}"
        )
    labels, times = (None, None) if coord is None else read_stamps(coord)
    if split and (times is None or times.wall_clock is None):
        if coord is not None and times is None:
            raise TypeError(
                f"The coordinate {coord.name!r} holds {coord.dtype} labels, not times. Convert "
                f"them with pandas.to_datetime, {_IGNORE}"
            )
        if varying := varying_times(data, dim):
            raise ValueError(
                f"The times in {varying[0]!r} differ from cell to cell. Put the cells on one time "
                f"axis, {_IGNORE}"
            )
    axis = TimeAxis(dim, np.array([0, size]), np.arange(size, dtype=np.float64), labels)
    if coord is None or times is None:
        return axis
    if (starts := interval_starts(data, coord)) is not coord:
        times = read_stamps(starts)[1] or times
    axis = _in_order(axis, times.elapsed)
    if size > 1:
        axis = _with_step(axis, times, split)
    if axis.dates is not None and axis.step_months == 1:
        axis = replace(axis, notes=absent_bounds_notes(data, coord, axis.dates))
    return axis


def _with_step(axis: TimeAxis, times: Times, split: bool) -> TimeAxis:
    intervals = np.diff(axis.elapsed)
    step, year = _commonest(intervals), DAY * year_in_days(times.calendar)
    steps, tolerance = intervals / step, _JITTER
    axis = replace(axis, step=step if times.in_seconds else None)
    if times.wall_clock is not None:
        wall_clock = times.wall_clock if axis.order is None else times.wall_clock[axis.order]
        if step >= 600 and (intervals % 60).any():  # jitter must not move midnight back a day
            wall_clock = np.round(wall_clock / 60) * 60
        dates = to_dates(wall_clock, times.calendar)
        axis = replace(axis, dates=dates)
        if step > 27 * DAY and _is_monthly(dates):
            months = round(_commonest(np.diff(dates.month).astype(np.float64)))
            steps, tolerance = np.diff(dates.month) / months, 1e-9
            yearly = dates.month // 12 if months == 12 and steps.min() >= 1 else None
            axis = replace(axis, step=months * year / 12, step_months=months, yearly=yearly)
        elif are_annual_peaks(intervals, step):
            years = peak_years(dates)
            steps, notes = np.maximum(np.diff(years), 1.0), shared_year_notes(years)
            axis = replace(axis, step=year, step_months=12, yearly=years, notes=notes)
    jumps = steps > 1 + tolerance
    if split and axis.yearly is None:
        _check_one_step(steps, jumps, axis)
    return replace(
        axis, edges=np.concatenate([[0], np.flatnonzero(jumps & split) + 1, [axis.size]])
    )


def describe_step(seconds: float) -> str:
    return str(datetime.timedelta(seconds=float(seconds))).removesuffix(", 0:00:00")


def _in_order(axis: TimeAxis, elapsed: Floats) -> TimeAxis:
    dim = axis.dim
    if (missing := np.flatnonzero(np.isnan(elapsed))).size:
        raise ValueError(
            f"The time at position {missing[0]} of {dim!r} is missing (NaT or NaN), as are "
            f"{missing.size - 1} more. Drop those steps, as in "
            f"data.isel({dim}=data.time.notnull())."
        )
    order = np.argsort(elapsed, kind="stable")
    axis = replace(
        axis, elapsed=elapsed[order], order=order if (np.diff(order) != 1).any() else None
    )
    if (repeats := np.flatnonzero(np.diff(axis.elapsed) == 0)).size:
        raise ValueError(
            f"{dim!r} has {repeats.size} duplicate times, the first at "
            f"{axis.describe(repeats[0])}. If files overlap, use drop_duplicates({dim!r}). "
            "If the dimension holds several series (a ragged array, or stacked members), select "
            "one "
            "at a time, or give each its own place along another dimension and name that in pool=."
        )
    return axis


def _commonest(intervals: Floats) -> float:
    """The mean of the largest group of nearly equal intervals."""
    distinct, counts = np.unique(intervals, return_counts=True)
    before = np.concatenate([[0], counts.cumsum()])
    first = np.searchsorted(distinct, distinct * (1 - _JITTER))
    stop = np.searchsorted(distinct, distinct * (1 + _JITTER), side="right")
    best = np.argmax(before[stop] - before[first])
    group = slice(first[best], stop[best])
    return float(np.average(distinct[group], weights=counts[group]))


def _is_monthly(dates: Dates) -> bool:
    """Whether the stamps keep their place in the month: its start, its middle or its end."""
    return bool((np.diff(dates.month) > 0).all() and np.abs(np.diff(dates.day)).max() <= 3.5)


def _check_one_step(steps: Floats, jumps: np.ndarray, axis: TimeAxis) -> None:
    changes = [*np.flatnonzero(steps < 1 - _JITTER)[:1], *_coarser_stretches(steps, jumps)[:1]]
    if not changes:
        return
    at = int(min(changes))
    intervals = np.diff(axis.elapsed)
    usual = int(np.argmin(np.abs(steps - 1)))
    if at == 0:  # the record starts with the rarer step, so it changes where the usual one begins
        usual, at = 0, int(np.argmax(np.abs(steps - 1) <= _JITTER))
    before, after = (
        describe_step(interval) if axis.step else f"{interval:g}"
        for interval in intervals[[usual, at]]
    )
    raise ValueError(
        f"The time step changes from {before} to {after} at {axis.describe(at)}. Resample "
        f"to one step, select one part of the record, {_IGNORE}"
    )


def _coarser_stretches(steps: Floats, jumps: np.ndarray) -> list[int]:
    """Where equal jumps follow each other for longer than scattered missing rows could explain."""
    bounds = np.flatnonzero(np.diff(jumps, prepend=False, append=False)).reshape(-1, 2)
    length = bounds[:, 1] - bounds[:, 0]
    rate_elsewhere = (jumps.sum() - length + 1) / (jumps.size - length + 2)
    unlikely = (length >= 4) & (jumps.size * rate_elsewhere**length < 1e-6)
    return [
        start
        for start, stop in bounds[unlikely]
        if np.isclose(steps[start:stop], np.median(steps[start:stop]), rtol=_JITTER).mean() > 0.6
    ]
