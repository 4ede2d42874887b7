"""Read lengths of time: steps, durations, calendar years or "auto"."""

import datetime
import re
from typing import Any

import numpy as np
import pandas as pd

from .._checks import whole_number
from .._stats.own_steps import JITTER
from .axis import TimeAxis
from .calendars import MONTHS
from .steps import STEP_ERROR, describe_step

_MOST_ROUNDING = 0.1  # of a step, however long the duration

_YEAR = re.compile(
    rf"(?:1 ?)?(?:[YA](?:(S)|E)?(?:-({'|'.join(MONTHS)}))?|year(?:s|ly)?|annual)", re.IGNORECASE
)


def is_auto(block: Any) -> bool:
    return isinstance(block, str) and block == "auto"


def first_month(block: Any) -> int | None:
    """The month (0 is January) in which calendar-year blocks begin, or None for other blocks."""
    match = isinstance(block, str) and _YEAR.fullmatch(block.strip())
    if not match:
        return None
    # As in pandas, the month after "YS" is the year's first, and after "YE" or "Y" its last.
    return (MONTHS.index(match[2].upper()) + (not match[1])) % 12 if match[2] else 0


def block_length(block: Any, axis: TimeAxis) -> int:
    """The length in steps, which fits into the record."""
    if first_month(block) is not None:
        raise ValueError(
            f"block={block!r}: calendar years apply to gev and return_level only, and not in a "
            'list. Give a number of steps or a duration such as "365D".'
        )
    if is_auto(block):
        raise ValueError(
            'block="auto" applies, on its own, to the estimators "northrop" and '
            '"berghaus-bucher" only. Give a number of steps or a duration.'
        )
    axis.require_one_step(f"block={block!r}", 'Calendar years, block="YS", do not.')
    return check_fits(steps_in("block", block, axis), axis)


def check_fits(length: int, axis: TimeAxis) -> int:
    if length > axis.size:
        raise ValueError(
            f"A block of {length} steps is longer than the record ({axis.size} steps along "
            f"{axis.dim!r}). Use a shorter block."
        )
    if length > axis.longest_segment:
        raise ValueError(
            f"No block of {length} steps fits between the jumps in {axis.dim!r}: the longest "
            f"segment has {axis.longest_segment} steps. Use a shorter block, or pass "
            'gaps="ignore" to treat the time stamps as consecutive.'
        )
    return length


def steps_in(name: str, length: Any, axis: TimeAxis) -> int:
    """A number of steps, or a duration in steps."""
    if getattr(length, "ndim", None) == 0:
        length = np.asarray(length)[()]
        length = str(length) if isinstance(length, str) else length
    if not isinstance(length, str | datetime.timedelta | np.timedelta64):
        number = whole_number(name, length, 1, 2**62)
        if (name, number) != ("min_duration", 1):  # which keeps every event
            remedy = f'A duration, such as {name}="2D", does not.'
            axis.require_one_step(f"{name}={number}", remedy)
        return number
    try:
        if isinstance(length, str) and not re.search("[A-Za-z]", length):
            raise ValueError("no unit")
        seconds = pd.Timedelta(length) / pd.Timedelta(seconds=1)
    except ValueError:
        seconds = np.nan
    if not seconds > 0:
        raise ValueError(
            f'{name}={length!r} is not a positive fixed duration such as "20D" or "36h". For '
            "months, give a number of steps."
        )
    if axis.step is None or axis.step_months:
        cause = "steps in months, which vary in length" if axis.step else "has no dates or units"
        raise ValueError(
            f"{name}={length!r} is a duration, but the time coordinate of {axis.dim!r} {cause}. "
            "Give a number of steps."
        )
    if axis.uneven is not None and axis.uneven.is_ignored:
        raise ValueError(
            f"{axis.uneven.change}, so {name}={length!r} is no one number of consecutive stamps. "
            'Leave out gaps="ignore", or give a number of steps.'
        )
    steps = seconds / axis.step
    is_whole = abs(steps - round(steps)) <= min(_MOST_ROUNDING, STEP_ERROR * steps)
    if axis.timetable is not None and not (is_whole and _always_last(round(steps), seconds, axis)):
        raise ValueError(
            f"{name}={length!r} is no one number of steps, since those of {axis.dim!r} differ "
            f"within each {axis.timetable.cycle}. Give a number of steps"
            + (", or whole days." if axis.timetable.cycle == "day" else ".")
        )
    if not is_whole:
        raise ValueError(
            f"{name}={length!r} is {steps:.2f} time steps of {describe_step(axis.step)}. Give a "
            "whole multiple of the step."
        )
    return round(steps)


def _always_last(n_steps: int, seconds: float, axis: TimeAxis) -> bool:
    """Whether so many steps of the timetable take this long, wherever they begin."""
    table = axis.timetable
    assert table is not None
    first = table.numbers[0] + np.arange(table.places.size)
    lengths = table.seconds(first + n_steps) - table.seconds(first)
    return bool(np.abs(lengths - seconds).max() <= JITTER * table.step)
