"""Line up a threshold or a covariate with the steps of the record.

There is one rule. Every value stands for an interval of time (``intervals.py``), and a step takes
the mean of the values that overlap it (``overlap.py``). This file puts both series on one clock.
"""

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from .._arrays import Ints
from .._types import AnyData
from .axis import TimeAxis, read_time_axis
from .bounds import bounds_name
from .calendars import DAY, GREGORIAN, OVER_A_DAY, UNDER_A_DAY, Clock
from .cycles import MONTH_DAY, cycle_along, cycle_labels, find_in_cycle, stamped_cycle
from .find import has_usual_name, holds_times
from .intervals import (
    Intervals,
    Phase,
    counts_water_years,
    counts_years,
    find_phase,
    fixed_intervals,
    month_intervals,
)
from .numeric import is_year_name
from .overlap import Summary, match_intervals
from .slabs import by_slab
from .stamps import in_utc, wall_clock
from .tables import dates_in_text, flatten, is_day_of_month, join_dates

# One year of dates leaves half of a two-year record uncovered. With less than this share, a
# convention, the series is more likely too short than a climatology.
_UNCOVERED_BY_CLIMATOLOGY = 0.4
_SAME_STEP = 0.01  # relative; jitter and the calendar move a mean step by less


class Aligned(NamedTuple):
    values: xr.DataArray
    slots: Ints  # the position in the values that each step takes, in time order, or -1
    notes: tuple[str, ...] = ()


def time_like_dims(
    values: xr.DataArray, axis: TimeAxis, cell_dims: set[Hashable]
) -> list[Hashable]:
    """The dimensions along which the values follow the record, and not its cells."""

    def follows(coord: xr.DataArray) -> bool:
        named = coord.name == axis.dim or is_year_name(coord.name) or has_usual_name(coord)
        return named or holds_times(coord) or cycle_along(coord) is not None

    own = [values[dim] for dim in values.dims if dim not in cell_dims]
    has_months = any(cycle_along(coord) == "month" for coord in own)
    return [c.name for c in own if follows(c) or (has_months and is_day_of_month(c))]


def follow_record(
    name: str,
    values: xr.DataArray,
    dims: list[Hashable],
    into: Hashable,
    axis: TimeAxis,
    first_month: int = 0,
    holder: AnyData | None = None,
    may_repeat: bool = False,
    summary: Summary = "mean",
) -> Aligned:
    """Match values along ``dims`` with the record, whose yearly blocks begin in ``first_month``.

    The dimension ``into`` replaces those. ``holder`` is the Dataset with the values' bounds. With
    ``may_repeat``, one year of dates may be a climatology. ``summary`` applies to dated values.
    """
    joined, left = join_dates(name, values, dims)
    if len(left) > 1:
        return _by_cycles(name, joined, left, into, axis)
    dim = left[0]
    if axis.clock is not None and (dates := dates_in_text(joined[dim])) is not None:
        joined = joined.assign_coords({dim: dates})
    holder = holder if joined is values else None
    values, slots, notes = _along_one(
        name, joined, dim, axis, first_month, holder, may_repeat, summary
    )
    values = values.drop_vars([c for c in values.coords if dim in values[c].dims])
    return Aligned(values.rename({dim: into}), slots, notes)


def _by_cycles(
    name: str, values: xr.DataArray, dims: list[Hashable], into: Hashable, axis: TimeAxis
) -> Aligned:
    """A table such as month by hour, in which each step looks up one value."""
    refusal = ValueError(
        f"{name} varies along {dims}, and the record's steps do not each name one of its values. "
        "Average over one of those dimensions, or give it dates along one dimension."
    )
    if not all(cycle_along(values[dim]) for dim in dims):
        raise refusal
    found = [_along_one(name, values, dim, axis, 0, None, False, "mean") for dim in dims]
    if any(one.values is not values for one in found):
        raise refusal
    each = [one.slots for one in found]
    slots = np.ravel_multi_index(each, [values.sizes[dim] for dim in dims], mode="clip")
    slots = np.where(np.minimum.reduce(each) < 0, -1, slots).astype(np.int64)
    return Aligned(flatten(values, dims, into), slots, sum((one.notes for one in found), ()))


def _along_one(
    name: str,
    values: xr.DataArray,
    dim: Hashable,
    axis: TimeAxis,
    first_month: int,
    holder: AnyData | None,
    may_repeat: bool,
    summary: Summary,
) -> Aligned:
    dated = dim == axis.dim or holds_times(values[dim])
    if not dated and (cycle := cycle_along(values[dim])):
        if axis.clock is None:
            raise ValueError(f"{name} varies with {dim!r}, but {axis.dim!r} has no dates.")
        return _by_cycle(name, values, dim, axis, cycle, cycle_labels(name, values, dim, cycle))
    other = read_time_axis(values if holder is None else holder, dim, "ignore")
    if axis.clock is None or other.clock is None:
        return Aligned(values, _by_label(name, other, axis))
    found = _by_date(name, values, other, axis, first_month, summary)
    declared = "climatology" in values[dim].attrs | values[dim].encoding
    if (declared or (may_repeat and (found.slots < 0).mean() > _UNCOVERED_BY_CLIMATOLOGY)) and (
        stamped := stamped_cycle(other)
    ):
        in_order = values if other.order is None else values.isel({dim: other.order})
        repeated = _by_cycle(name, in_order, dim, replace(axis, end_stamps=None), *stamped)
        note = (
            f"{name} has dates for at most one year, so it is taken as a climatology, and repeated "
            f"by {stamped[0].replace('_', ' and ')}. If it is one, you can say so by labelling it "
            "along month_day (101 to 1231), dayofyear, month, season or hour. If not, extend it."
        )
        repeated = repeated._replace(notes=() if declared else (note,))
        return min(found, repeated, key=lambda one: np.count_nonzero(one.slots < 0))
    return found


def _by_label(name: str, other: TimeAxis, axis: TimeAxis) -> Ints:
    if other.dim == axis.dim and (axis.index is None or other.index is None):
        if other.size != axis.size:
            raise ValueError(f"{name} has {other.size} steps, but the record has {axis.size}.")
        return axis.in_order(np.arange(axis.size))
    if other.dim == axis.dim and other.index is not None:
        slots = other.index.get_indexer(axis.in_order(axis.index)).astype(np.int64)
        if (slots >= 0).any():
            return slots
    raise ValueError(
        f"{name} lies along {other.dim!r} and the data along {axis.dim!r}, and they neither both "
        "have dates nor share labels. Give both dates, or put years along 'year' and the days of a "
        "climatology along 'dayofyear'. Along a lead time, select the values of each forecast, as "
        "in gmst.sel(year=data.init + data.lead)."
    )


def _by_date(
    name: str,
    values: xr.DataArray,
    other: TimeAxis,
    axis: TimeAxis,
    first_month: int,
    summary: Summary,
) -> Aligned:
    position = other.in_order(np.arange(other.size))
    notes = _zone_notes(name, axis, other)
    if (same := _same_stamps(axis, other)) is not None:
        return Aligned(values, np.where(same < 0, -1, position[same]), tuple(notes))
    if other.step_months == 1:
        notes += other.notes  # of bounds that are missing
    axis, other = _in_one_zone(axis, other)
    phases = _phases(axis, other, first_month)
    for owner, one, phase in zip(("the data", name), (axis, other), phases, strict=True):
        if phase.doubt and _matters(phase, axis):
            notes.append(
                f"It is not clear when each year begins: the values of {owner} along {one.dim!r} "
                f'{phase.doubt}. Say so with block="YS-OCT" or the like, label calendar years '
                "along 'year', or give a monthly series."
            )
    assert axis.clock is not None and other.clock is not None
    calendar = (axis if other.step_months else other).clock.calendar  # type: ignore[union-attr]
    offered = _intervals(other, phases[1], calendar, is_record=False)(slice(None))
    wanted = _intervals(axis, phases[0], calendar, is_record=True)
    matched = match_intervals(values, other.dim, position, offered, wanted, axis.size, summary)
    return Aligned(*matched, tuple(notes))


def _matters(phase: Phase, axis: TimeAxis) -> bool:
    """Whether the record has a month whose year depends on the doubt, as summers alone may not."""
    if phase.rival is None or axis.step_months > 1 or axis.clock is None:
        return True
    months = axis.clock.months(axis.clock.month_starts())
    return bool(((months - phase.month) % 12 < (phase.rival - phase.month) % 12).any())


def _intervals(
    axis: TimeAxis, phase: Phase, calendar: str, is_record: bool
) -> Callable[[slice], Intervals]:
    if not axis.step_months:
        return partial(fixed_intervals, axis, calendar)
    start, end = month_intervals(axis, phase.month, calendar, is_record)
    return lambda part: Intervals(start[part], end[part])


def _phases(axis: TimeAxis, other: TimeAxis, first_month: int) -> tuple[Phase, Phase]:
    """Of two yearly series, the one that does not say when its years begin follows the other."""

    def phase(one: TimeAxis, partner: Phase | None) -> Phase:
        month = partner.month % 12 if partner else None
        return find_phase(one, first_month, month, one is axis) if one.step_months else Phase(0)

    if axis.yearly is None or other.yearly is None:
        return phase(axis, None), phase(other, None)
    if counts_water_years(other) or other.peak_month is not None:
        own = phase(axis, None)._replace(doubt="")
        return own, phase(other, own)
    theirs = phase(other, None)
    return phase(axis, theirs), theirs


def _same_stamps(axis: TimeAxis, other: TimeAxis) -> Ints | None:
    """A series that is stamped like the record is read like it, whatever the stamps mean."""
    same_step = np.isclose(axis.step or 0, other.step or 0, rtol=_SAME_STEP, atol=0)
    if not (same_step or (axis.uneven and other.uneven)):
        return None
    if counts_years(axis) != counts_years(other) or (
        counts_water_years(axis) != counts_water_years(other)
    ):
        return None
    own, theirs = (one.end_stamps or one.clock for one in (axis, other))
    if _zone(axis) and _zone(other):
        own, theirs = (
            wall_clock(one.in_order(one.index).tz_convert("UTC")) for one in (axis, other)
        )
    assert own is not None and theirs is not None
    if own.calendar != theirs.calendar and {own.calendar, theirs.calendar} != {
        "standard",
        GREGORIAN,
    }:
        return None
    offered = theirs.seconds()

    def find(counts: np.ndarray) -> Ints:
        seconds = own._replace(counts=counts).seconds()
        nearest = np.minimum(np.searchsorted(offered, seconds), offered.size - 1)
        return np.where(offered[nearest] == seconds, nearest, -1)

    found = by_slab(find, own.counts)
    if (axis.end_stamps is None) == (other.end_stamps is None):
        return found if (found >= 0).all() else None
    # The start of a month is also the end of the one before, so equal stamps are not enough.
    unmoved = axis if axis.end_stamps is None else other
    lost_bounds = unmoved.bounds is None and bounds_name(unmoved.coord) is not None  # type: ignore[arg-type]
    identical = unmoved.bounds is None and axis.size == other.size and (found >= 0).all()
    return found if identical or (lost_bounds and (found >= 0).any()) else None


def _zone(axis: TimeAxis) -> object:
    return getattr(axis.index, "tz", None)


def _in_one_zone(axis: TimeAxis, other: TimeAxis) -> tuple[TimeAxis, TimeAxis]:
    """Hours are instants. Days and months are those of the place that the coarser series names."""
    fine, coarse = sorted((axis, other), key=lambda one: one.step or 0)
    if not (_zone(axis) and _zone(other)) or (fine.step or 0) > UNDER_A_DAY:
        return axis, other
    utc_days = not (in_utc(coarse.index).astype("M8[s]").astype(np.int64) % DAY).any()
    zone = "UTC" if (coarse.step or 0) < UNDER_A_DAY or utc_days else _zone(coarse)

    def converted(one: TimeAxis) -> TimeAxis:
        assert one.clock is not None
        counts = wall_clock(one.in_order(one.index).tz_convert(zone)).counts
        return replace(one, clock=one.clock._replace(counts=counts))

    return converted(axis), converted(other)


def _zone_notes(name: str, axis: TimeAxis, other: TimeAxis) -> list[str]:
    zoned = [one.index for one in (axis, other) if _zone(one) and one.index is not None]
    if len(zoned) != 1 or max(axis.step or 0, other.step or 0) > UNDER_A_DAY:
        return []
    if (zoned[0].tz_localize(None) == zoned[0].tz_convert(None)).all():
        return []
    return [
        f"Only one of the data and {name} has a time zone, so the other's stamps are taken as "
        f"local time in {zoned[0].tz}. Give both a zone, with tz_localize."
    ]


def _by_cycle(
    name: str, values: xr.DataArray, dim: Hashable, axis: TimeAxis, cycle: str, labels: pd.Index
) -> Aligned:
    clock = axis.clock
    assert clock is not None and axis.step is not None
    slots = find_in_cycle(clock, cycle, labels)
    if axis.end_stamps is not None and cycle != MONTH_DAY:
        stamped = find_in_cycle(axis.end_stamps, cycle, labels)
        note = (
            f"The data is stamped at the end of its bounds, and {name} is matched with the {dim} "
            "of each stamp, as groupby labels it. If it is labelled by the time that the values "
            "describe, assign the lower bounds as the data's time."
        )
        return Aligned(values, stamped, (note,) * bool((stamped != slots).mean() > 0.5))
    hourly = "hour" in cycle
    if axis.step < (UNDER_A_DAY if hourly else OVER_A_DAY) or axis.step_months >= 12:
        return Aligned(values, slots)
    # groupby on the record itself gives exactly the labels of its stamps.
    if cycle != MONTH_DAY and np.array_equal(np.unique(slots), np.arange(len(labels))):
        return Aligned(values, slots)

    # Longer steps take the mean of the cycle over their days or hours.
    unit = 3600.0 if hourly else DAY
    phase = find_phase(axis, 0, None, True) if axis.step_months else Phase(0)
    wanted = _intervals(axis, phase, clock.calendar, is_record=True)
    start, end = wanted(slice(None))
    ticks = np.arange(start[0] // unit, end[-1] / unit) * unit
    position = find_in_cycle(Clock(ticks, clock.calendar), cycle, labels)
    first = np.flatnonzero(np.diff(position, prepend=-2))
    known = position[first] >= 0
    if not known.any():
        return Aligned(values, slots)
    offered = Intervals(ticks[first][known], np.append(ticks[first[1:]], ticks[-1] + unit)[known])
    return Aligned(
        *match_intervals(values, dim, position[first][known], offered, wanted, axis.size)
    )
