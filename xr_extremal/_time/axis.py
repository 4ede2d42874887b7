"""Put the time axis in order, find its step, and split it at its jumps."""

import datetime
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from .._checks import choice
from .._kernels.samples.layout import Layout, plain_layout
from .._kernels.util.jit import Floats, Ints
from .calendars import DAY, Dates, to_dates, year_in_days
from .stamps import Stamps, find_time, read_stamps, varying_times

_JITTER = 0.15  # of a step: covers float32 stamps and the days on which clocks change
_IGNORE = 'or pass gaps="ignore" to treat the time stamps as consecutive.'


@dataclass(frozen=True)
class TimeAxis:
    dim: Hashable
    size: int
    order: Ints | None  # sorts the data; None if it is in order
    layout: Layout
    step: float | None = None  # seconds, on average
    step_months: int = 0  # the step in calendar months, if it is that
    dates: Dates | None = None  # in time order

    @property
    def longest_segment(self) -> int:
        return int(np.diff(self.layout.edges).max())


def read_time_axis(
    data: xr.DataArray | xr.Dataset, dim: Hashable | None = None, gaps: str = "split"
) -> TimeAxis:
    split = choice("gaps", gaps, ("split", "ignore")) == "split"
    dim, coord = find_time(data, dim)
    size = data.sizes[dim]
    if size == 0:
        raise ValueError(f"The time dimension {dim!r} is empty.")
    stamps = None if coord is None else read_stamps(coord)
    if split and (stamps is None or stamps.wall_clock is None):
        if coord is not None and stamps is None:
            raise TypeError(
                f"The coordinate {coord.name!r} holds {coord.dtype} labels, not times. Convert "
                f"them with pandas.to_datetime, {_IGNORE}"
            )
        if varying := varying_times(data, dim):
            raise ValueError(
                f"The times in {varying[0]!r} differ from cell to cell. Put the cells on one time "
                f"axis, {_IGNORE}"
            )
    if stamps is None:
        return TimeAxis(dim, size, None, plain_layout(np.array([0, size])))

    order = _sorting_order(stamps, dim)
    elapsed = stamps.elapsed[order]
    if size == 1:
        return TimeAxis(dim, size, None, plain_layout(np.array([0, size])))
    intervals = np.diff(elapsed)
    step = _commonest(intervals)
    dates, step_months = None, 0
    if stamps.wall_clock is not None:
        wall_clock = stamps.wall_clock[order]
        if step >= 600 and (intervals % 60).any():  # jitter must not move midnight back a day
            wall_clock = np.round(wall_clock / 60) * 60
        dates = to_dates(wall_clock, stamps.calendar)
        if step > 27 * DAY and _is_monthly(dates):
            intervals = np.diff(dates.month).astype(np.float64)
            step_months = round(_commonest(intervals))

    steps = intervals / (step_months or step)
    jumps = steps > 1 + (1e-9 if step_months else _JITTER)
    if split:
        _check_one_step(steps, jumps, stamps, order, elapsed)
    edges = np.concatenate([[0], np.flatnonzero(jumps & split) + 1, [size]])
    if step_months:
        step = step_months * DAY * year_in_days(stamps.calendar) / 12
    return TimeAxis(
        dim,
        size,
        None if (np.diff(order) == 1).all() else order,
        plain_layout(edges) if dates is None else _dated_layout(edges, dates),
        step if stamps.in_seconds else None,
        step_months,
        dates,
    )


def describe_step(seconds: float) -> str:
    return str(datetime.timedelta(seconds=float(seconds))).removesuffix(", 0:00:00")


def _label(stamps: Stamps, position: int) -> str:
    label = stamps.labels[position]
    return str(label.astype("M8[s]") if isinstance(label, np.datetime64) else label)


def _sorting_order(stamps: Stamps, dim: Hashable) -> Ints:
    if (missing := np.flatnonzero(np.isnan(stamps.elapsed))).size:
        raise ValueError(
            f"The time at position {missing[0]} of {dim!r} is missing (NaT or NaN), as are "
            f"{missing.size - 1} more. Drop those steps, as in "
            f"data.isel({dim}=data.time.notnull())."
        )
    order = np.argsort(stamps.elapsed, kind="stable")
    if (repeats := np.flatnonzero(np.diff(stamps.elapsed[order]) == 0)).size:
        raise ValueError(
            f"{dim!r} has {repeats.size} duplicate times, the first at "
            f"{_label(stamps, order[repeats[0]])}. If files overlap, use drop_duplicates({dim!r}). "
            "If the dimension holds several series (a ragged array), select one at a time."
        )
    return order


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


def _check_one_step(
    steps: Floats, jumps: np.ndarray, stamps: Stamps, order: Ints, elapsed: Floats
) -> None:
    changes = [*np.flatnonzero(steps < 1 - _JITTER)[:1], *_coarser_stretches(steps, jumps)[:1]]
    if not changes:
        return
    at = int(min(changes))
    intervals = np.diff(elapsed)
    usual = int(np.argmin(np.abs(steps - 1)))
    if at == 0:  # the record starts with the rarer step, so it changes where the usual one begins
        usual, at = 0, int(np.argmax(np.abs(steps - 1) <= _JITTER))
    before, after = (
        describe_step(interval) if stamps.in_seconds else f"{interval:g}"
        for interval in intervals[[usual, at]]
    )
    raise ValueError(
        f"The time step changes from {before} to {after} at {_label(stamps, order[at])}. Resample "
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


def _dated_layout(edges: Ints, dates: Dates) -> Layout:
    starts = np.concatenate([[0], np.flatnonzero(np.diff(dates.month)) + 1])
    return Layout(edges, np.append(starts, edges[-1]), dates.month[starts])
