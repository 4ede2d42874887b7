"""The step of a time axis, and the places where it jumps or changes."""

import datetime

import numpy as np

from .._arrays import Floats, Mask
from .calendars import DAY, Dates, month_lengths, month_starts

JITTER = 0.15  # of a step: covers float32 stamps and the days on which clocks change
_FEWEST_REGULAR = 5  # stamps that show where a partial first or last period belongs


def describe_step(seconds: float) -> str:
    return str(datetime.timedelta(seconds=float(seconds))).removesuffix(", 0:00:00")


def commonest(intervals: Floats) -> float:
    """The mean of the largest group of nearly equal intervals."""
    if intervals.min() == intervals.max():
        return float(intervals[0])
    distinct, counts = np.unique(intervals, return_counts=True)
    before = np.concatenate([[0], counts.cumsum()])
    first = np.searchsorted(distinct, distinct * (1 - JITTER))
    stop = np.searchsorted(distinct, distinct * (1 + JITTER), side="right")
    best = np.argmax(before[stop] - before[first])
    group = slice(first[best], stop[best])
    return float(np.average(distinct[group], weights=counts[group]))


def is_monthly(dates: Dates) -> bool:
    """Whether the stamps keep their place in the month: its start, its middle or its end."""
    return bool((np.diff(dates.month) > 0).all() and np.abs(np.diff(dates.day)).max() <= 3.5)


def partial_months(seconds: Floats, dates: Dates) -> Floats:
    """How far the first and the last stamp must move to keep the others' place in the month.

    CDO stamps a month, a season or a year by the part of it that the record holds.
    """
    moves, inner = np.zeros(2), Dates(dates.month[1:-1], dates.day[1:-1], dates.calendar)
    if inner.month.size < _FEWEST_REGULAR or is_monthly(dates) or not is_monthly(inner):
        return moves
    step = round(commonest(np.diff(inner.month).astype(np.float64)))
    month = (inner.month[[0, -1]] + [-step, step]).astype(np.int64)
    day = inner.day[[0, -1]]
    day = day - np.maximum(np.floor(day) + 1 - month_lengths(month, dates.calendar), 0)
    moves = month_starts(month, dates.calendar) + day * DAY - seconds[[0, -1]]
    inward = np.abs(dates.month[[0, -1]] - month) < step
    return np.where(inward & (moves * [-1, 1] > 0), moves, 0)


def partial_days(seconds: Floats, step: float) -> Floats:
    """The same for days that are stamped at their middle."""
    if seconds.size < _FEWEST_REGULAR + 2 or abs(step / DAY - 1) > 0.01:
        return np.zeros(2)
    regular, ends = seconds[[1, -2]] + [-DAY, DAY], seconds[[0, -1]]
    moves = regular - ends
    return np.where((regular // DAY == ends // DAY) & (moves * [-1, 1] > JITTER * DAY), moves, 0)


def first_change(steps: Floats, jumps: Mask) -> int | None:
    """The first interval that is neither the usual step nor a gap in it."""
    changes = [*np.flatnonzero(steps < 1 - JITTER)[:1], *_coarser_stretches(steps, jumps)[:1]]
    return int(min(changes)) if changes else None


def _coarser_stretches(steps: Floats, jumps: Mask) -> list[int]:
    """Where equal jumps follow each other for longer than scattered missing rows could explain."""
    bounds = np.flatnonzero(np.diff(jumps, prepend=False, append=False)).reshape(-1, 2)
    length = bounds[:, 1] - bounds[:, 0]
    rate_elsewhere = (jumps.sum() - length + 1) / (jumps.size - length + 2)
    unlikely = (length >= 4) & (jumps.size * rate_elsewhere**length < 1e-6)
    return [
        start
        for start, stop in bounds[unlikely]
        if np.isclose(steps[start:stop], np.median(steps[start:stop]), rtol=JITTER).mean() > 0.6
    ]
