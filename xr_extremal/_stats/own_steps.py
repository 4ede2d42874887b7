"""The time that each value of a series stands for, found from that series' own dates.

A series need not keep the step of its time axis. It may be read hourly for some years and every
ten minutes later, follow the tides, or share an axis with series that are stamped at other times.
Where its intervals repeat, it has a *rhythm*, and each value stands for the rhythm's mean interval.
An interval that comes back every week, such as a night or a weekend, stands for itself.
Time that no value stands for was not watched. The tests are in tests/time/test_own_dates.py.
"""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Ints, Mask

JITTER = 0.15  # of a step: covers float32 stamps, the days on which clocks change, and months
#: A convention. A year or a month with less than this share of its values may have a step of its
#: own, and one with more needs no second look.
NEARLY_COMPLETE = 0.9
#: Own steps must explain at least this share of the values as no loss. Less than that may come
#: from where a year cuts a step, and would only move results that are right.
WORTH_CORRECTING = 0.03

_YEAR, _WEEK = 365.25 * 86400, 7 * 86400
# Half of the intervals between annual peaks are over a year, even if their dates are uniform.
# The bounds part them from two values a year, and from a record that lacks most years.
_PEAK_INTERVALS = (0.55 * _YEAR, 3 * _YEAR)
_USUAL_FIRST_MONTHS = (0, 9, 6, 10, 8, 3, 7, 11, 5, 4, 2, 1)  # calendar years, then water years

_LONGEST_RHYTHM = 6  # intervals: enough for four tides a day, or five working days
# A rhythm of k intervals must recur 10 (k + 1) times in a row. Random losses give a false one
# with a chance of under 1e-12 at each value.
_REPEATS = 10
# Of the three weeks on either side, so many must have an interval too. That allows for a few
# losses, while under 1 in 100 random gaps recur so often.
_NEARBY_WEEKS, _WEEKS_ALIKE = (-3, -2, -1, 1, 2, 3), 4
# Among intervals without a rhythm:
_ON_LATTICE = 0.9  # the share that are multiples of the shortest, if values were only lost
_RAREST_STEP = 0.03  # the least share of that shortest one; a convention
_GAP = 10  # medians; one in a thousand intervals between random times is longer
_SCATTERED = 2  # the ninth decile over the median, which is 3.3 for random times and 1 for a step


class Pattern(Enum):
    STEPS = auto()  # one or more rhythms, or one step with losses
    ANNUAL_PEAKS = auto()
    LOOSE = auto()  # no rhythm, but intervals of about one length
    HAPHAZARD = auto()  # a gap cannot be told from an interval


class OwnSteps(NamedTuple):
    times: Floats  # of the values, in seconds
    lengths: Floats  # that each stands for
    pattern: Pattern

    def watched(self, edges: Floats) -> Floats:
        """The seconds that the values stand for between each of these times and the next."""
        last = np.maximum(np.searchsorted(self.times, edges) - 1, 0)
        earlier = (self.lengths.cumsum() - self.lengths)[last]
        return np.diff(earlier + np.clip(edges - self.times[last], 0, self.lengths[last]))


def own_steps(times: Floats, step: float) -> OwnSteps | None:
    """None for a series that keeps the ``step`` of its axis, apart from gaps."""
    intervals = np.diff(times)
    if not _is_ever_coarser(intervals, step):
        return None
    if come_once_a_year(intervals):
        return OwnSteps(times, np.full(times.size, _YEAR), Pattern.ANNUAL_PEAKS)
    lengths, pattern = _rhythms(times, intervals), Pattern.STEPS
    others = np.flatnonzero(np.isnan(lengths[:-1]))
    weekly = others[_recur_weekly(times, intervals, others)]
    if others.size < intervals.size or 2 * weekly.size > others.size:
        lengths[weekly] = intervals[weekly]
        lengths = _between_rhythms(lengths, intervals)
    elif (lattice := _lattice_step(intervals)) is not None:
        lengths[:] = lattice
    else:
        median, decile = np.quantile(intervals, [0.5, 0.9])
        if median < 2 * step:  # most values are as close as the axis allows
            return None
        lengths = np.append(np.where(intervals > _GAP * median, median, intervals), median)
        pattern = Pattern.HAPHAZARD if decile > _SCATTERED * median else Pattern.LOOSE
    return OwnSteps(times, lengths, pattern)


def steps_filled(numbers: Ints, step: float) -> Ints:
    """How many steps of the axis each value fills, given the number of the step at its stamp.

    That is one, except where the series has a longer step of its own, on both sides of the value.
    """
    intervals = np.diff(numbers)
    room = np.minimum(np.r_[intervals[:1], intervals], np.r_[intervals, intervals[-1:]])
    own = own_steps(step * numbers.astype(np.float64), step) if (room > 1).any() else None
    if own is None or own.pattern is not Pattern.STEPS:
        return np.ones_like(numbers)
    filled: Ints = np.clip(np.round(own.lengths / step).astype(np.int64), 1, room)
    return filled


def _is_ever_coarser(intervals: Floats, step: float) -> bool:
    """Whether long intervals come as closely as in a rhythm. Scattered gaps seldom do."""
    long = np.flatnonzero(intervals > (1 + JITTER) * step)
    crowded = long[_REPEATS:] - long[:-_REPEATS] <= _REPEATS * _LONGEST_RHYTHM
    return bool(crowded.any()) or 0 < long.size == intervals.size


def _rhythms(times: Floats, intervals: Floats) -> Floats:
    """For each value, the mean interval of the shortest rhythm that it is part of, or NaN."""
    lengths = np.full(times.size, np.nan)
    for k in range(1, _LONGEST_RHYTHM + 1):
        recurs = np.abs(intervals[k:] - intervals[:-k]) <= JITTER * intervals[k:]
        runs = true_runs(recurs)
        for first, stop in runs[runs[:, 1] - runs[:, 0] >= _REPEATS * (k + 1)].tolist():
            whole_cycles = (stop + k - first) // k * k
            part = lengths[first : stop + k]
            part[np.isnan(part)] = (times[first + whole_cycles] - times[first]) / whole_cycles
    return lengths


def true_runs(mask: Mask) -> Ints:
    """The start and the stop of each run of True."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def _recur_weekly(times: Floats, intervals: Floats, which: Ints) -> Mask:
    n_alike, own = np.zeros(which.size, np.int64), intervals[which]
    slack, halfway = JITTER * np.minimum(own, _WEEK / 7), times[:-2] + intervals[:-1] / 2
    for weeks in _NEARBY_WEEKS:
        start = times[which] + weeks * _WEEK
        other = np.searchsorted(halfway, start)  # the nearest
        n_alike += (abs(times[other] - start) <= slack) & (abs(intervals[other] - own) <= slack)
    return n_alike >= _WEEKS_ALIKE


def _between_rhythms(lengths: Floats, intervals: Floats) -> Floats:
    """Fill each run of NaN with the finer step beside it, so that no loss is overlooked.

    A run whose own values are closer still takes their mean interval, with its gaps cut short.
    """
    first, stop = true_runs(np.isnan(lengths)).T
    padded = np.pad(lengths, 1, constant_values=np.inf)
    beside = np.minimum(padded[first], padded[stop + 1])
    unknown, run = np.flatnonzero(np.isnan(lengths)), np.arange(first.size).repeat(stop - first)
    own = np.minimum(np.append(intervals, np.inf)[unknown], 2 * beside[run])
    filled = lengths.copy()
    filled[unknown] = np.minimum(beside, np.bincount(run, own) / (stop - first))[run]
    return filled


def _lattice_step(intervals: Floats) -> float | None:
    """The step of a series that has lost too many values to show a rhythm."""
    shortest = intervals <= (1 + JITTER) * intervals.min()
    step = float(intervals[shortest].mean())
    are_multiples = are_whole(intervals / step).mean() >= _ON_LATTICE
    return step if are_multiples and shortest.mean() >= _RAREST_STEP else None


def are_whole(steps: Floats) -> Mask:
    return np.abs(steps - np.maximum(np.round(steps), 1)) <= JITTER


def come_once_a_year(intervals: Floats) -> bool:
    return bool(_PEAK_INTERVALS[0] < np.median(intervals) < _PEAK_INTERVALS[1])


def peak_years(months: Ints) -> tuple[Ints, int]:
    """Each peak's year, and the first month of the years that put the fewest peaks together.

    ``months`` counts from the start of some year. A year that begins in another month is named
    after the one that holds most of it.
    """
    candidates = [((months - m) // 12 + (m >= 6), m) for m in _USUAL_FIRST_MONTHS]
    return min(candidates, key=lambda one: np.count_nonzero(np.diff(one[0]) == 0))
