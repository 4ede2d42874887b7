"""Series that repeat every year or every day, such as a climatology."""

import re
from collections import Counter
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from .._arrays import Floats, Ints
from .axis import TimeAxis
from .calendars import DAY, GREGORIAN, MONTHS, Clock, Dates, month_starts
from .slabs import by_slab

#: The dimension of a climatology whose days are labelled 101 to 1231.
MONTH_DAY = "month_day"
#: The same with the hour, from 10100 to 123123.
MONTH_DAY_HOUR = "month_day_hour"

_SEASONS = np.array(["DJF", "MAM", "JJA", "SON"])
_NAMES = {
    "dayofyear": "dayofyear|doy|yday|yearday|jday|julianday",
    MONTH_DAY: "monthday",
    "week": "week|weekofyear",
    "month": "month|monthofyear",
    "quarter": "quarter",
    "season": "season",
    "dayofweek": "dayofweek|weekday",
    "hour": "hour|hourofday",
}


def month_day(dates: Dates) -> Ints:
    return 100 * (dates.month % 12 + 1) + np.floor(dates.day + 1e-9).astype(np.int64) + 1


def cycle_along(coord: xr.DataArray) -> str | None:
    """The cycle that a dimension's name, or its labels such as "03-01", stand for."""
    name = re.sub("[_ ]", "", str(coord.name).lower())
    for cycle, names in _NAMES.items():
        if re.fullmatch(names, name):
            return cycle
    is_text = coord.dtype.kind in "OUT" and coord.name in coord.xindexes and 12 < coord.size <= 366
    if is_text and all(re.fullmatch(r"[01]\d-[0-3]\d", str(label)) for label in coord.values):
        return MONTH_DAY
    return None


def cycle_labels(name: str, values: xr.DataArray, dim: Hashable, cycle: str) -> pd.Index:
    if dim not in values.coords:
        raise ValueError(f"{name} needs a coordinate that labels its dimension {dim!r}.")
    labels = pd.Index(values[dim].values)
    if cycle == MONTH_DAY and isinstance(labels[0], str):
        labels = pd.Index([int(label.replace("-", "")) for label in labels])
    if cycle == "season":
        _check_seasons(name, dim, labels)
    elif isinstance(labels[0], str):
        labels = pd.Index([_number(name, dim, cycle, label) for label in labels])
    if not labels.is_unique:
        raise ValueError(f"{name} has a label twice along {dim!r}. Give each of them once.")
    counts_from_0 = cycle in ("dayofyear", "month") and 0 in labels
    return labels + 1 if counts_from_0 else labels


def _number(name: str, dim: Hashable, cycle: str, label: str) -> int:
    word = label.strip().upper()
    if cycle == "month" and word[:3] in MONTHS:
        return MONTHS.index(word[:3]) + 1
    if not word.isdigit():
        raise ValueError(f"{name} has the label {label!r} along {dim!r}. Use numbers there.")
    return int(word)


def _months_of(season: object) -> list[int]:
    """From initials such as "JJAS", with 0 for January. Empty if they name no single season."""
    initials, word = "".join(month[0] for month in MONTHS) * 2, str(season).upper()
    starts = [month for month in range(12) if initials.startswith(word, month)]
    return [(starts[0] + i) % 12 for i in range(len(word))] if len(starts) == 1 else []


def _check_seasons(name: str, dim: Hashable, labels: pd.Index) -> None:
    if unknown := [label for label in labels if not _months_of(label)]:
        raise ValueError(
            f"{name} has the label {unknown[0]!r} along {dim!r}. Name each season by the initials "
            "of its months, such as 'DJF' or 'JJAS'."
        )
    month, count = Counter(m for label in labels for m in _months_of(label)).most_common(1)[0]
    if count > 1:
        raise ValueError(
            f"{name} has {MONTHS[month].title()} in {count} of its seasons along {dim!r}. Select "
            "seasons that do not overlap."
        )


def stamped_cycle(other: TimeAxis) -> tuple[str, pd.Index] | None:
    """The cycle and labels of stamps that could be a climatology's, as CDO writes them.

    No two have the same place in the year. Each has the last year that went into its value.
    """
    if other.dates is None or other.yearly is not None or other.size > 366 * 24:
        return None
    assert other.clock is not None
    seconds = other.clock.seconds()
    for cycle in ("season", "month", MONTH_DAY, MONTH_DAY_HOUR):
        cycle = "hour" if seconds[-1] - seconds[0] < DAY else cycle
        labels = pd.Index(_places(seconds, other.clock.calendar, cycle))
        if labels.is_unique and (cycle != "season" or other.size == 4):
            return cycle, labels
    return None


def find_in_cycle(clock: Clock, cycle: str, labels: pd.Index) -> Ints:
    """The position among the labels of each time, or -1."""
    if cycle == "season":
        seasons = np.full(12, -1)
        for position, label in enumerate(labels):
            seasons[_months_of(label)] = position
        return seasons[find_in_cycle(clock, "month", pd.RangeIndex(1, 13))]
    hours = 1  # that each label stands for
    if cycle == "hour" and set(np.diff(np.sort(labels))) == {24 / len(labels)}:
        hours = 24 // len(labels)
        labels = labels // hours
    of_360_days = cycle == "dayofyear" and labels.max() == len(labels) == 360

    def find(counts: Floats) -> Ints:
        seconds = clock._replace(counts=counts).seconds()
        places = _places(seconds, clock.calendar, cycle) // hours
        if of_360_days:
            length = Clock(seconds, clock.calendar).dates().days_into_year()[1]
            places = np.round((places - 1) * 359 / (length - 1)).astype(np.int64) + 1
        if cycle == "dayofyear" and labels.max() == 365:
            places = np.minimum(places, 365)
        if cycle == "dayofyear" and labels.max() > 360 and clock.calendar == "360_day":
            places = np.round((places - 1) * (labels.max() - 1) / 359).astype(np.int64) + 1
        found = labels.get_indexer(places)
        if cycle in (MONTH_DAY, MONTH_DAY_HOUR):
            day = 1 if cycle == MONTH_DAY else 100
            for _ in range(3):  # a date that the other calendar lacks takes the day before
                places = places - day * ((found < 0) & (places // day % 100 > 28))
                found = labels.get_indexer(places)
        return found.astype(np.int64)

    return by_slab(find, clock.counts)


def _places(seconds: Floats, calendar: str, cycle: str) -> NDArray[Any]:
    dates = Clock(seconds, calendar).dates()
    hour = np.floor(dates.day % 1 * 24 + 1e-6).astype(np.int64) % 24
    match cycle:
        case "dayofyear":
            return np.floor(dates.days_into_year()[0] + 1e-9).astype(np.int64) + 1
        case "month":
            return dates.month % 12 + 1
        case "quarter":
            return dates.month % 12 // 3 + 1
        case "season":
            return _SEASONS[(dates.month + 1) % 12 // 3]
        case "hour":
            return hour
        case "week" | "dayofweek":
            civil = month_starts(dates.month, GREGORIAN) + np.floor(dates.day + 1e-9) * DAY
            iso = pd.DatetimeIndex(civil.astype("M8[s]")).isocalendar()
            return np.asarray(iso.week if cycle == "week" else iso.day - 1, np.int64)
    return month_day(dates) if cycle == MONTH_DAY else 100 * month_day(dates) + hour
