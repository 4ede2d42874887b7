"""Annual maxima that are stamped on the day of each peak."""

import numpy as np

from .._arrays import Floats, Ints
from .calendars import DAY, Dates

_YEAR = 365.25 * DAY
_USUAL_FIRST_MONTHS = (0, 9, 6, 10, 8, 3, 7, 11, 5, 4, 2, 1)  # calendar years, then water years


def are_annual_peaks(intervals: Floats, step: float) -> bool:
    """Whether stamps, about ``step`` seconds apart and not a whole month, come once a year."""
    if not 200 * DAY < np.median(intervals) < 3 * _YEAR:
        return False
    regular = np.abs(intervals / step - np.round(intervals / step)).max() < 0.01
    return not regular or abs(step / _YEAR - 1) < 0.02


def peak_years(dates: Dates) -> tuple[Ints, int]:
    """Each peak's year, and the first month of the years that put the fewest peaks together.

    A year that does not begin in January is named after the calendar year that holds most of it.
    """
    candidates = [((dates.month - m) // 12 + (m >= 6), m) for m in _USUAL_FIRST_MONTHS]
    return min(candidates, key=lambda one: np.count_nonzero(np.diff(one[0]) == 0))


def shared_year_notes(years: Ints) -> tuple[str, ...]:
    shared = years[1:][np.diff(years) == 0]
    if not shared.size:
        return ()
    return (
        f"The values look like annual peaks, but two fall in one year ({shared[0]}; "
        f"{shared.size} in all), wherever the year begins. Yearly blocks keep the more extreme and "
        "drop the other. Put the peaks along a dimension named year to use them all.",
    )
