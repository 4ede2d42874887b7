"""Annual maxima that are stamped on the day of each peak."""

import numpy as np

from .._arrays import Floats, Ints
from .._stats.own_steps import come_once_a_year
from .calendars import DAY

_YEAR = 365.25 * DAY
_EXACT = 0.01  # of a step: stamps this close to one are on a schedule, such as every 300 days
_ABOUT_A_YEAR = 0.02  # a week, which covers the years of all calendars


def are_annual_peaks(intervals: Floats, step: float) -> bool:
    """Whether stamps, about ``step`` seconds apart and not a whole month, come once a year."""
    if not come_once_a_year(intervals):
        return False
    regular = np.abs(intervals / step - np.round(intervals / step)).max() < _EXACT
    return not regular or abs(step / _YEAR - 1) < _ABOUT_A_YEAR


def shared_year_notes(years: Ints) -> tuple[str, ...]:
    shared = years[1:][np.diff(years) == 0]
    if not shared.size:
        return ()
    return (
        f"The values look like annual peaks, but two fall in one year ({shared[0]}; "
        f"{shared.size} in all), wherever the year begins. Yearly blocks keep the more extreme and "
        "drop the other. Put the peaks along a dimension named year to use them all.",
    )
