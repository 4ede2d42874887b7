"""The options of ``clusters``."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._engine.arguments import Argument, switch
from .._engine.call import Call
from .._engine.model import Plan
from .._engine.options import Coordinate, Options
from .._engine.outputs import DataUnits, Output, count
from .._engine.sampling import MAX_MISSING, N_EXCEEDANCES, THRESHOLD_OUTPUT
from .._time.periods import read_periods
from .._types import Boolean, Real
from .advice import CLUSTER_ADVICE, PERIOD_ADVICE
from .options import CATEGORIES, SUMMED, EventArguments, EventOptions, read_event_options
from .summaries import ClusterModel, EventSummaryModel, PeriodModel

FREQ: Argument[Any] = Argument("freq")
SPLIT_AT_PERIODS = switch("split_at_periods", False)
#: The attribute that tells ``gev`` why a period may have no value.
WITHOUT_EVENTS = "value_without_events"

_SIZES = {
    "n_clusters": count("number of clusters"),
    "mean_size": Output("mean number of exceedances in a cluster"),
    "max_size": Output("largest number of exceedances in a cluster"),
    "max_duration": Output("length of the longest cluster in time steps"),
    **N_EXCEEDANCES,
}
_INTENSITIES = {
    "max_intensity": Output("most extreme anomaly in an event", DataUnits.SHIFT),
    "mean_intensity": Output("mean of the events' mean anomalies", DataUnits.SHIFT),
    "cumulative_intensity": Output("sum of the events' anomalies", DataUnits.SHIFT, attrs=SUMMED),
    "category": Output("highest category of an event", attrs=CATEGORIES),
}
_BY_PERIOD = {
    "n_steps": Output("number of time steps in events"),
    "longest": Output("length of the longest event in time steps, or 0"),
    "coverage": Output("share of the time steps that have a value"),
}
# These are NaN in a period without events, which a fit would take for a period without data.
_NEED_EVENTS = (
    "mean_size",
    "max_size",
    "max_duration",
    "max_intensity",
    "mean_intensity",
    "category",
)


@dataclass(frozen=True, kw_only=True)
class SummaryArguments(EventArguments):
    freq: str | None = None
    split_at_periods: Boolean | None = None
    max_missing: Real | None = None


@dataclass(frozen=True, kw_only=True)
class PeriodOptions(Options):
    events: EventOptions
    freq: str
    max_missing: float | None
    split_at_periods: bool | None


def plan_clusters(given: SummaryArguments, call: Call) -> Plan:
    options = read_event_options(given, call)
    rule = options.rule(call)
    outputs = _SIZES | THRESHOLD_OUTPUT | (_INTENSITIES if rule.has_intensities else {})
    if given.freq is not None:
        return _plan_periods(given, options, call, outputs)
    if SPLIT_AT_PERIODS.read(given.split_at_periods) or given.max_missing is not None:
        raise ValueError(
            'split_at_periods and max_missing apply to periods. Give freq, as in "YS".'
        )
    outputs = options.clusters.outputs(outputs)
    if rule.keeps_clusters and not rule.has_intensities:
        return Plan(options, ClusterModel(rule.clusters), outputs, advice=CLUSTER_ADVICE)
    return Plan(options, EventSummaryModel(rule), outputs, advice=rule.advice)


def _plan_periods(
    given: SummaryArguments, events: EventOptions, call: Call, outputs: dict[str, Output]
) -> Plan:
    periods, labels, freq = read_periods(given.freq, call.axis)
    options = PeriodOptions(
        events=events,
        freq=freq,
        max_missing=MAX_MISSING.read_optional(given.max_missing),
        split_at_periods=SPLIT_AT_PERIODS.read(given.split_at_periods) or None,
        notes=call.axis.notes,
    )
    rule, dim = events.rule(call), str(call.axis.dim)
    # Counts are floats here, since a period without data has none.
    outputs = {
        name: output if name in THRESHOLD_OUTPUT else replace(output, dims=(dim,), dtype=np.float64)
        for name, output in (outputs | _BY_PERIOD).items()
    }
    for name in outputs.keys() & _NEED_EVENTS:
        outputs[name] = replace(outputs[name], attrs={**outputs[name].attrs, WITHOUT_EVENTS: "NaN"})
    label = Output("period", None, attrs={"standard_name": "time"})
    return Plan(
        options,
        PeriodModel(rule, periods, bool(options.split_at_periods), options.max_missing),
        events.clusters.outputs(outputs),
        own_coords={dim: Coordinate(labels, label)},
        passes=2,
        advice=PERIOD_ADVICE,
    )
