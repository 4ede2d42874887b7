"""The options that say what counts as an event."""

import numbers
from dataclasses import dataclass
from typing import Any, Literal

import xarray as xr

from .._engine.arguments import Argument
from .._engine.call import Call
from .._engine.options import Options, SeriesOptions, series_options
from .._engine.outputs import Outputs, count
from .._engine.sampling import (
    PEAKS_PER_YEAR,
    THRESHOLD_OUTPUT,
    ThresholdArguments,
    ThresholdOptions,
    read_run,
    read_threshold,
    threshold_output,
)
from .._engine.settings import Values, level_setting, number_or_map
from .._time.durations import is_auto, steps_in
from .._time.sampling import year_table
from .._types import Length, Numbers
from .definition import RELATIVE_TO, EventDefinition
from .peaks import LONGEST_RUN, ClusterDefinition

MIN_DURATION: Argument[int] = Argument("min_duration", default=1)
JOIN: Argument[Any] = Argument("join")

CATEGORIES = {"comment": "1 is moderate, 2 strong, 3 severe and 4 extreme"}
SUMMED = {"comment": "summed over time steps, so for daily data its units are these times days"}
_COUNTED_BEFORE = (
    "peaks_per_year counts clusters before min_duration and join are applied, so there will be "
    "fewer events than that. To set their number, try values of threshold_quantile instead."
)


_RUN_LENGTH = {"run_length": count("calm time steps that end a cluster")}


@dataclass(frozen=True, kw_only=True)
class EventArguments(ThresholdArguments):
    min_duration: Length | None = None
    join: Length | None = None
    relative_to: Numbers | None = None


@dataclass(frozen=True, kw_only=True)
class ClusterOptions(Options):
    """A threshold and a run, each given or chosen for every cell."""

    thresholds: ThresholdOptions
    peaks_per_year: Values | None
    run: Values | Literal["auto"]

    @property
    def chooses_run(self) -> bool:
        return not isinstance(self.run, Values)

    def rule(self, call: Call) -> ClusterDefinition:
        step = call.axis.step
        longest_run = max(round(LONGEST_RUN / step), 1) if step else call.axis.size
        years = None if self.peaks_per_year is None else year_table(call.axis)
        return ClusterDefinition(longest_run if self.chooses_run else None, years)

    def outputs(self, outputs: Outputs) -> Outputs:
        """A model's outputs, with what is chosen."""
        threshold = {} if self.peaks_per_year is None else THRESHOLD_OUTPUT
        run = _RUN_LENGTH if self.chooses_run else {}
        return threshold_output(self.thresholds, outputs) | threshold | run


@dataclass(frozen=True, kw_only=True)
class EventOptions(Options):
    series: SeriesOptions
    clusters: ClusterOptions
    min_duration: int | None  # None keeps every cluster
    join: int | None
    relative_to: Values | None

    def rule(self, call: Call) -> EventDefinition:
        has_intensities = self.relative_to is not None
        return EventDefinition(
            self.clusters.rule(call),
            self.min_duration or 1,
            self.join or 0,
            has_intensities,
            call.axis.step,
        )


def read_cluster_options(given: ThresholdArguments, call: Call) -> ClusterOptions:
    if given.n_thresholds != 1:
        raise ValueError("Give exactly one of threshold and threshold_quantile, or peaks_per_year.")
    by_peaks = given.peaks_per_year is not None
    chooses_run = by_peaks if given.run is None else is_auto(given.run)
    if chooses_run:
        call.axis.require_one_step('run="auto"', 'A duration, such as run="2D", does not.')
    return ClusterOptions(
        thresholds=read_threshold(given, call),
        peaks_per_year=_read_peaks_per_year(given.peaks_per_year, call) if by_peaks else None,
        run="auto" if chooses_run else read_run(given.run, call),
    )


def read_event_options(given: EventArguments, call: Call) -> EventOptions:
    notes = _climatology_notes(given)
    clusters = read_cluster_options(given, call)
    least = steps_in(MIN_DURATION.name, MIN_DURATION.read(given.min_duration), call.axis)
    joins = given.join is not None and not (
        isinstance(given.join, numbers.Integral) and given.join == 0
    )
    if clusters.peaks_per_year is not None and (least > 1 or joins):
        notes += (_COUNTED_BEFORE,)
    relative_to = given.relative_to
    return EventOptions(
        series=series_options(call, with_step=False),
        clusters=clusters,
        min_duration=least if least > 1 else None,
        join=steps_in(JOIN.name, given.join, call.axis) if joins else None,
        relative_to=None if relative_to is None else level_setting(RELATIVE_TO, relative_to, call),
        notes=notes,
    )


def _climatology_notes(given: EventArguments) -> tuple[str, ...]:
    for name, value, variable in (
        ("threshold", given.threshold, "threshold"),
        ("relative_to", given.relative_to, "seasonal_mean"),
    ):
        if isinstance(value, xr.Dataset):
            raise TypeError(f"{name} must be one variable, as climatology().{variable} is.")
    upper, lower = (str(getattr(one, "name", "")) for one in (given.threshold, given.relative_to))
    if not (upper.endswith("seasonal_mean") and lower.endswith("threshold")):
        return ()
    return (
        "threshold is a climatology's seasonal_mean and relative_to is its threshold. Swap them, "
        "or rename them if that is meant.",
    )


def _read_peaks_per_year(given: object, call: Call) -> Values:
    if call.axis.step is None:
        raise ValueError(
            f"peaks_per_year needs to know how long a year is, but {call.axis.dim!r} has no time "
            "coordinate with dates or known units. Assign one, or give threshold_quantile."
        )
    peaks = number_or_map(PEAKS_PER_YEAR, given, call)
    most, per_year = max(peaks.listed, default=0), year_table(call.axis).complete.per_year
    if most > per_year / 2:
        raise ValueError(
            f"peaks_per_year={most:g} is too many for a record with {per_year:.3g} values a year, "
            "since a calm must separate the peaks. Ask for fewer, or use gev for yearly maxima."
        )
    return peaks
