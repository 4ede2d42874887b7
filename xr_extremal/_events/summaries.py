"""How many clusters there are, and how large: in the whole record, or in each year or season."""

from dataclasses import dataclass, field

import numpy as np

from .._arrays import Floats, Ints
from .._engine.model import Batch, Model, Spec
from .._stats.exceedances import step_numbers
from .._stats.layout import Results
from .._time.periods import Periods
from .definition import EventDefinition, Events
from .gaps import (
    expected_exceedances,
    gaps_change_events,
    gaps_hide_a_periods_events,
    gaps_hide_many_events,
    period_coverage,
    thin_period,
    valid_by_month,
)
from .peaks import ClusterDefinition

_ROUNDING = 1e-9  # so that a period which lacks exactly max_missing is kept


@dataclass(frozen=True)
class ClusterModel(Model):
    """Plain clusters over the whole record, screened as for an estimate of theta."""

    rule: ClusterDefinition = field(default_factory=ClusterDefinition)

    def fit(self, batch: Batch, spec: Spec) -> Results:
        found = self.rule.find(batch, spec)
        row, position, begins = found.exceedances
        first, step = np.flatnonzero(begins), step_numbers(batch.layout, position)
        size = np.diff(first, append=row.size)
        duration = step[first + size - 1] - step[first] + 1
        summary = _sizes(size, duration, row[first], len(batch.rows))
        flag = found.spells.flag | found.surplus_flag | gaps_change_events(batch, found)
        return found.results | summary | {"flag": flag}


@dataclass(frozen=True)
class EventSummaryModel(Model):
    """Events over the whole record."""

    rule: EventDefinition

    def fit(self, batch: Batch, spec: Spec) -> Results:
        events = self.rule.find(batch, spec)
        summary = _summarise(events, events.clusters.row, len(batch.rows))
        return events.found.results | summary | {"flag": events.flag}


@dataclass(frozen=True)
class PeriodModel(Model):
    """An event counts in the period of its start, and its steps where they fall."""

    rule: EventDefinition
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
        flag = events.flag
        if self.max_missing is None:
            known = coverage > 0
            expected = expected_exceedances(coverage, valid, events.found.exceedances, self.periods)
            flag = flag | thin_period(coverage)
            flag |= gaps_hide_a_periods_events(expected) | gaps_hide_many_events(expected)
        else:
            known = coverage >= 1 - self.max_missing - _ROUNDING
        tables = {k: np.where(known, v.reshape(shape), np.nan) for k, v in summary.items()}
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
