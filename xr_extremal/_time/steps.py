"""The step of a time axis, and the places where it jumps or changes."""

import datetime

import numpy as np

from .._arrays import Floats, Ints, Mask
from .._stats.own_steps import JITTER, are_whole, own_steps, true_runs
from .calendars import DAY, OVER_A_DAY, UNDER_A_DAY, Dates, month_lengths, month_starts

#: Relative. Jitter in the first and last stamps leaves the mean step this uncertain.
STEP_ERROR = 0.002
_FEWEST_REGULAR = 5  # stamps that show where a partial first or last period belongs
_MONTH_DRIFT = 3.5  # days: the end of a month moves by three, and its middle by half a day more

# Conventions for the odd intervals that a record of one step may have.
_MOST_COARSE = 0.01  # of its time in stretches of a longer step, which then count as gaps
_MOST_SHORT = 0.001  # of its intervals, as where a station moves its stamps; each counts as a step
_LONGEST_SHORT_RUN = 2  # one stray stamp makes two; more in a row are a finer step
_MOST_OFF_STEP = 0.25  # of its intervals that are no whole number of steps, as gaps need not be
# Stamps may stray from the mean step by this share of the record, or by these few steps. Even if
# each interval has its own jitter, that is over three standard deviations.
_MOST_DRIFT, _FEW_STEPS = 0.01, 10

# A stretch of a longer step is a run of jumps that scattered gaps would hardly give, mostly equal.
_SHORTEST_STRETCH, _BY_CHANCE, _MOSTLY_EQUAL = 4, 1e-6, 0.6
_ROUND_TO_MINUTES = 300  # seconds; in longer intervals, odd seconds are jitter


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
    return bool(
        (np.diff(dates.month) > 0).all() and np.abs(np.diff(dates.day)).max() <= _MONTH_DRIFT
    )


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
    if seconds.size < _FEWEST_REGULAR + 2 or not UNDER_A_DAY <= step <= OVER_A_DAY:
        return np.zeros(2)
    regular, ends = seconds[[1, -2]] + [-DAY, DAY], seconds[[0, -1]]
    moves = regular - ends
    return np.where((regular // DAY == ends // DAY) & (moves * [-1, 1] > JITTER * DAY), moves, 0)


def first_change(steps: Floats) -> int | None:
    """The first interval that shows that there is no one step, or None if odd ones are rare.

    ``steps`` are the intervals over the usual one.
    """
    if steps.min() == steps.max():
        return None
    changes = _drifts(steps)
    short = true_runs(steps < 1 - JITTER)
    in_a_row = short[:, 1] - short[:, 0]
    if in_a_row.sum() > _MOST_SHORT * steps.size or (in_a_row > _LONGEST_SHORT_RUN).any():
        changes.append(int(short[0, 0]))
    jumps = steps > 1 + JITTER
    coarse = _coarser_stretches(steps, jumps)
    if sum(steps[start:stop].sum() for start, stop in coarse) > _MOST_COARSE * steps.sum():
        changes.append(coarse[0][0])
    off_step = np.flatnonzero(jumps)[~are_whole(steps[jumps])]
    if off_step.size > max(_MOST_OFF_STEP * steps.size, _SHORTEST_STRETCH):
        changes.append(int(off_step[0]))
    return int(min(changes)) if changes else None


def _drifts(steps: Floats) -> list[int]:
    """Where two steps meet that differ by less than jitter may. Unlike jitter, they add up."""
    single = (steps >= 1 - JITTER) & (steps <= 1 + JITTER)
    if steps.max(where=single, initial=0) <= steps.min(where=single, initial=2):
        return []
    drift = np.subtract(steps, 1, out=np.zeros(steps.size), where=single)
    np.cumsum(drift, out=drift)
    at = int(max(drift.argmin(), drift.argmax(), key=lambda i: abs(drift[i])))
    too_far = abs(drift[at]) > max(_MOST_DRIFT * steps.size, _FEW_STEPS)
    return [min(at + 1, steps.size - 1)] if too_far else []


def _coarser_stretches(steps: Floats, jumps: Mask) -> list[tuple[int, int]]:
    """Where equal jumps follow each other for longer than scattered missing rows could explain."""
    bounds = true_runs(jumps)
    length = bounds[:, 1] - bounds[:, 0]
    rate_elsewhere = (jumps.sum() - length + 1) / (jumps.size - length + 2)
    unlikely = (length >= _SHORTEST_STRETCH) & (jumps.size * rate_elsewhere**length < _BY_CHANCE)
    return [
        (start, stop)
        for start, stop in bounds[unlikely]
        if np.isclose(steps[start:stop], np.median(steps[start:stop]), rtol=JITTER).mean()
        > _MOSTLY_EQUAL
    ]


def long_gaps(elapsed: Floats) -> Ints:
    """On an uneven axis, the stamps that come over two of their own steps after the last."""
    intervals = np.diff(elapsed)
    own = own_steps(elapsed, 0.0)
    usual = intervals if own is None else own.lengths[:-1]
    return np.flatnonzero(intervals > 2 * usual) + 1


def common_unit(elapsed: Floats) -> float:
    """The longest time, in seconds, of which a day and all intervals are whole multiples."""
    shortest = np.diff(elapsed).min()
    resolution = 60.0 if shortest >= _ROUND_TO_MINUTES else 1.0 if shortest >= 1 else 1e-6
    counts = np.round((elapsed - elapsed[0]) / resolution).astype(np.int64)
    return resolution * int(np.gcd.reduce(counts, initial=round(DAY / resolution)))
