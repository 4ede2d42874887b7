"""How many clusters there are, and how large: in the whole record, or in each year or season."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._core.arguments import Argument, switch
from .._core.call import Call
from .._core.model import Batch, Model, Plan, Spec
from .._core.outputs import DataUnits, Output, count
from .._flags import Flag
from .._kernels.samples.exceedances import step_numbers
from .._kernels.samples.layout import Results
from .._kernels.util.jit import Floats, Ints
from .._time.periods import Periods, read_periods
from .event_gaps import cut_by_gaps, has_thin_periods, period_coverage, valid_by_month
from .event_rule import (
    CATEGORIES,
    CLOSE_GAPS,
    COMMON_ADVICE,
    SUMMED,
    EventRule,
    Events,
    read_event_rule,
)
from .peaks import ClusterRule
from .sampling import MAX_MISSING, N_EXCEEDANCES, THRESHOLD_OUTPUT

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


@dataclass(frozen=True)
class ClusterModel(Model):
    """Plain clusters over the whole record, screened as for an estimate of theta."""

    rule: ClusterRule = field(default_factory=ClusterRule)

    def fit(self, batch: Batch, spec: Spec) -> Results:
        found = self.rule.find(batch, spec)
        row, position, begins = found.exceedances
        first, step = np.flatnonzero(begins), step_numbers(batch.layout, position)
        size = np.diff(first, append=row.size)
        duration = step[first + size - 1] - step[first] + 1
        summary = _sizes(size, duration, row[first], len(batch.rows))
        return found.results | summary | {"flag": found.spells.flag | cut_by_gaps(batch, found)}


@dataclass(frozen=True)
class EventSummaryModel(Model):
    """Events over the whole record."""

    rule: EventRule

    def fit(self, batch: Batch, spec: Spec) -> Results:
        events = self.rule.find(batch, spec)
        summary = _summarise(events, events.clusters.row, len(batch.rows))
        return events.found.results | summary | {"flag": events.flag}


@dataclass(frozen=True)
class PeriodModel(Model):
    """An event counts in the period of its start, and its steps where they fall."""

    rule: EventRule
    periods: Periods
    split: bool
    max_missing: float | None

    def fit(self, batch: Batch, spec: Spec) -> Results:
        edges = self.periods.edges
        shape = (len(batch.rows), edges.size - 1)
        n_groups, period = shape[0] * shape[1], np.arange(shape[1]).repeat(np.diff(edges))

        def group(row: Ints, position: Ints) -> Ints:
            return row * shape[1] + period[position]

        events = self.rule.find(batch, spec, edges[1:-1] if self.split else None)
        summary = _summarise(events, group(events.clusters.row, events.clusters.start), n_groups)
        summary["longest"] = np.nan_to_num(summary["max_duration"])
        row, position, first = events.clusters.steps()
        # A step also stands for the absent ones before it, so that the durations add up.
        steps = np.diff(step_numbers(batch.layout, position), prepend=0)
        steps[first] = 1
        summary["n_steps"] = np.bincount(group(row, position), steps, n_groups)
        row, position, _ = events.found.exceedances
        summary["n_exceedances"] = np.bincount(group(row, position), minlength=n_groups)

        valid = valid_by_month(batch.rows, self.periods)
        coverage = period_coverage(valid, self.periods)
        if self.max_missing is None:
            known = coverage > 0
            thin = has_thin_periods(coverage, valid, events.found.exceedances, self.periods)
        else:
            known, thin = coverage >= 1 - self.max_missing - 1e-9, np.zeros(shape[0], bool)
        tables = {k: np.where(known, v.reshape(shape), np.nan) for k, v in summary.items()}
        flag = events.flag | thin * Flag.FRAGMENTED
        return events.found.results | tables | {"coverage": coverage, "flag": flag}


def _sizes(size: Ints, duration: Ints, group: Ints, n_groups: int) -> Results:
    """Each cluster has its ``group``, and those of a group follow each other."""
    n = np.bincount(group, minlength=n_groups)
    return {
        "n_clusters": n,
        "mean_size": np.bincount(group, size, n_groups) / n,
        "max_size": _largest(size, n),
        "max_duration": _largest(duration, n),
    }


def _summarise(events: Events, group: Ints, n_groups: int) -> Results:
    summary = _sizes(events.clusters.size, events.duration, group, n_groups)
    if (intensity := events.intensity) is None:
        return summary
    n = summary["n_clusters"]
    return summary | {
        "max_intensity": _largest(intensity.maximum, n),
        "mean_intensity": np.bincount(group, intensity.mean, n_groups) / n,
        "cumulative_intensity": np.bincount(group, intensity.cumulative, n_groups).astype(float),
        "category": _largest(intensity.category, n),
    }


def _largest(values: Floats | Ints, counts: Ints) -> Floats:
    """For each group, which has the next so many values."""
    found = np.full(counts.size, np.nan)
    found[counts > 0] = np.fmax.reduceat(values, (counts.cumsum() - counts)[counts > 0])
    return found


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
