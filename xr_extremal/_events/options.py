"""The options that say what counts as an event."""

import numbers
from typing import Any

import xarray as xr

from .._engine.arguments import Argument
from .._engine.call import Call
from .._engine.sampling import (
    PEAKS_PER_YEAR,
    RUN,
    THRESHOLD,
    THRESHOLD_QUANTILE,
    VARYING,
    read_run,
    read_threshold,
)
from .._engine.units import with_units_attribute
from .._stats.years import Years
from .._time.durations import is_auto, steps_in
from .._time.sampling import year_table
from .definition import (
    RELATIVE_TO,
    EventRule,
)
from .peaks import (
    _LONGEST_RUN,
    ClusterRule,
)

MIN_DURATION: Argument[int] = Argument("min_duration", default=1)
JOIN: Argument[Any] = Argument("join")

CATEGORIES = {"comment": "1 is moderate, 2 strong, 3 severe and 4 extreme"}
SUMMED = {"comment": "summed over time steps, so for daily data its units are these times days"}
_COUNTED_BEFORE = (
    "peaks_per_year counts clusters before min_duration and join are applied, so there will be "
    "fewer events than that. To set their number, try values of threshold_quantile instead."
)


def read_event_rule(call: Call) -> EventRule:
    call.read_tail()
    for argument, variable in ((THRESHOLD, "threshold"), (RELATIVE_TO, "seasonal_mean")):
        if isinstance(call.given(argument), xr.Dataset):
            raise TypeError(
                f"{argument.name} must be one variable, as climatology().{variable} is."
            )
    names = [str(getattr(call.given(one), "name", "")) for one in (THRESHOLD, RELATIVE_TO)]
    if names[0].endswith("seasonal_mean") and names[1].endswith("threshold"):
        call.notes.append(
            "threshold is a climatology's seasonal_mean and relative_to is its threshold. Swap "
            "them, or rename them if that is meant."
        )
    clusters = read_cluster_rule(call)
    least, join = steps_in(MIN_DURATION.name, call.use(MIN_DURATION), call.axis), 0
    if least > 1:
        call.record(MIN_DURATION, least)
    given = call.use(JOIN)
    if given is not None and not (isinstance(given, numbers.Integral) and given == 0):
        join = steps_in(JOIN.name, given, call.axis)
        call.record(JOIN, join)
    if clusters.years is not None and (least > 1 or join):
        call.notes.append(_COUNTED_BEFORE)
    if call.has(RELATIVE_TO):
        _read_relative_to(call)
    return EventRule(clusters, least, join, call.has(RELATIVE_TO))


def _read_relative_to(call: Call) -> None:
    given = with_units_attribute(call.given(RELATIVE_TO))
    if not isinstance(given, xr.DataArray):
        call.sweep(RELATIVE_TO, given)
    elif call.follows_record(given):
        call.along_record(RELATIVE_TO.name, given, RELATIVE_TO.kind)
        call.record(RELATIVE_TO, VARYING)
    else:
        call.per_cell(RELATIVE_TO, given)


def read_cluster_rule(call: Call) -> ClusterRule:
    """Read ``threshold``, ``threshold_quantile`` or ``peaks_per_year``, and ``run``."""
    if sum(map(call.has, (THRESHOLD, THRESHOLD_QUANTILE, PEAKS_PER_YEAR))) != 1:
        raise ValueError("Give exactly one of threshold and threshold_quantile, or peaks_per_year.")
    years = _read_peaks_per_year(call) if call.has(PEAKS_PER_YEAR) else None
    if years is None:
        read_threshold(call)
    if not (is_auto(call.given(RUN)) if call.has(RUN) else years):
        read_run(call)
        return ClusterRule(None, years)
    call.record(RUN, "auto")
    step = call.axis.step
    return ClusterRule(max(round(_LONGEST_RUN / step), 1) if step else call.axis.size, years)


def _read_peaks_per_year(call: Call) -> Years:
    if call.axis.step is None:
        raise ValueError(
            f"peaks_per_year needs to know how long a year is, but {call.axis.dim!r} has no time "
            "coordinate with dates or known units. Assign one, or give threshold_quantile."
        )
    given, years = call.given(PEAKS_PER_YEAR), year_table(call.axis)
    if isinstance(given, xr.DataArray):
        call.per_cell(PEAKS_PER_YEAR, given)
        return years
    call.sweep(PEAKS_PER_YEAR, given)
    most, per_year = max(call.lists[PEAKS_PER_YEAR.name]), years.complete.per_year
    if most > per_year / 2:
        raise ValueError(
            f"peaks_per_year={most:g} is too many for a record with {per_year:.3g} values a year, "
            "since a calm must separate the peaks. Ask for fewer, or use gev for yearly maxima."
        )
    return years
