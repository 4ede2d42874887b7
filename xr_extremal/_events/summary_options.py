"""The options of ``clusters``."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._engine.arguments import Argument, switch
from .._engine.call import Call
from .._engine.model import Plan
from .._engine.outputs import DataUnits, Output, count
from .._engine.sampling import MAX_MISSING, N_EXCEEDANCES, THRESHOLD_OUTPUT
from .._flags import Flag
from .._time.periods import read_periods
from .definition import CLOSE_GAPS, COMMON_ADVICE, EventRule
from .options import CATEGORIES, SUMMED, read_event_rule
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
_THIN_PERIODS = (
    "a period lacks most of its values, or gaps hide or cut many events, so counts and lengths are "
    "biased; look at coverage, and pass max_missing=0.1 to leave out periods with long gaps, or "
    f"{CLOSE_GAPS}"
)
# These are NaN in a period without events, which a fit would take for a period without data.
_NEED_EVENTS = (
    "mean_size",
    "max_size",
    "max_duration",
    "max_intensity",
    "mean_intensity",
    "category",
)


def plan_clusters(call: Call) -> Plan:
    rule = read_event_rule(call)
    outputs = _SIZES | THRESHOLD_OUTPUT | (_INTENSITIES if rule.has_intensities else {})
    if call.has(FREQ):
        return _plan_periods(call, rule, outputs)
    if call.option(SPLIT_AT_PERIODS) or call.has(MAX_MISSING):
        raise ValueError(
            'split_at_periods and max_missing apply to periods. Give freq, as in "YS".'
        )
    outputs = rule.clusters.outputs(call, outputs)
    if rule.keeps_clusters and not rule.has_intensities:
        advice = rule.clusters.advice | COMMON_ADVICE
        return Plan(ClusterModel(rule.clusters), outputs, advice=advice)
    return Plan(EventSummaryModel(rule), outputs, advice=rule.advice)


def _plan_periods(call: Call, rule: EventRule, outputs: dict[str, Output]) -> Plan:
    periods, labels, freq = read_periods(call.given(FREQ), call.axis)
    call.record(FREQ, freq)
    call.notes += call.axis.notes
    max_missing = call.read(MAX_MISSING) if call.has(MAX_MISSING) else None
    model = PeriodModel(rule, periods, call.option(SPLIT_AT_PERIODS), max_missing)
    along = (str(call.axis.dim),)
    call.coords[along[0]] = (labels, Output("period", None, attrs={"standard_name": "time"}))
    # Counts are floats here, since a period without data has none.
    outputs = {
        name: output if name in THRESHOLD_OUTPUT else replace(output, dims=along, dtype=np.float64)
        for name, output in (outputs | _BY_PERIOD).items()
    }
    for name in outputs.keys() & _NEED_EVENTS:
        outputs[name] = replace(outputs[name], attrs={**outputs[name].attrs, WITHOUT_EVENTS: "NaN"})
    advice = rule.advice | {Flag.FRAGMENTED: _THIN_PERIODS}
    return Plan(model, rule.clusters.outputs(call, outputs), passes=2, advice=advice)
