"""Steps that follow the clock or the calendar, such as three readings a day, or dekads.

Their intervals differ, but their stamps keep the same places in each day, month or year. Numbered
by those places, they are a record of one step like any other.
"""

from typing import Literal, NamedTuple

import numpy as np

from .._arrays import Floats, Ints
from .calendars import DAY, Clock, month_starts, year_in_days

Cycle = Literal["day", "month", "year"]

# Conventions that part a timetable from a change of step, and from stamps that merely differ.
_FEWEST_CYCLES = 4
_LEAST_USE = 0.5  # of the commonest place's stamps, for every other place
_LEAST_FOLLOWED = 0.5  # the share of stamps that are followed by the next on the timetable
_LONGEST_STEP = 2  # mean steps; a longer wait, such as a night without readings, is a gap

_LAST_COMMON_DAY = 27  # counted from 0; later days are all the month's end


class Timetable(NamedTuple):
    cycle: Cycle
    places: Floats  # seconds into the cycle
    calendar: str
    numbers: Ints  # of the stamps: cycle * len(places) + place

    @property
    def cycle_length(self) -> float:
        year = DAY * year_in_days(self.calendar)
        return {"day": DAY, "month": year / 12, "year": year}[self.cycle]

    @property
    def step(self) -> float:
        return self.cycle_length / self.places.size

    def seconds(self, numbers: Ints) -> Floats:
        """The times of any stamps on the timetable."""
        cycle, place = np.divmod(numbers, self.places.size)
        if self.cycle == "day":
            return cycle * DAY + self.places[place]
        months = cycle if self.cycle == "month" else 12 * cycle
        return month_starts(months, self.calendar) + self.places[place]


def find_timetable(clock: Clock) -> Timetable | None:
    cycles: tuple[Cycle, ...] = ("day", "month", "year")
    for name in cycles:
        cycle, seconds = _cycles_and_places(clock, name)
        places, place, uses = np.unique(seconds, return_inverse=True, return_counts=True)
        table = Timetable(name, places, clock.calendar, cycle * places.size + place)
        advance = np.diff(table.numbers)
        longest = np.diff(places, append=places[0] + table.cycle_length).max()
        if (
            uses.min() >= max(_FEWEST_CYCLES, _LEAST_USE * uses.max())
            and advance.min() >= 1
            and (advance == 1).mean() >= _LEAST_FOLLOWED
            and longest <= _LONGEST_STEP * table.step
        ):
            return table
    return None


def _cycles_and_places(clock: Clock, cycle: Cycle) -> tuple[Ints, Floats]:
    """Places in a day are read to the minute, and those in a month or a year to the day."""
    if cycle == "day":
        day, minute = np.divmod(np.round(clock.seconds() / 60).astype(np.int64), 24 * 60)
        return day, 60.0 * minute
    dates = clock.dates()
    if cycle == "month":
        return dates.month, DAY * np.minimum(np.floor(dates.day), _LAST_COMMON_DAY)
    return dates.month // 12, DAY * np.floor(dates.days_into_year()[0])
