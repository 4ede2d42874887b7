"""The sample of a generalized Pareto fit: the excesses or peaks, and what their rate is out of."""

from dataclasses import dataclass, replace

import numpy as np

from ..._arrays import Floats, Ints
from ..._diagnostics.exceedances import flagged_spells
from ..._engine.model import Batch, Spec
from ..._engine.sampling import PEAKS_PER_YEAR, RUN, THRESHOLD_QUANTILE, thresholded
from ..._events import ClusterDefinition, Declustered
from ..._flags import Flag
from ..._index import ThetaEstimate, Tuning, gaps, runs
from ..._likelihood.parameters import ShapePrior
from ..._stats.declustering import list_clusters
from ..._stats.exceedances import BridgedGaps, step_numbers
from ..._stats.layout import Layout
from ..._stats.quantiles import values_at
from ..._stats.years import YearlyRecord, Years
from .exposure import SeasonWeights, sampled_share, season_weights, steps_watched
from .rounding import RoundedExcesses, examine_rounding


@dataclass(frozen=True)
class ExcessSettings:
    """The settings that decide the sample and its fit."""

    rule: ClusterDefinition
    tuning: Tuning
    decluster: bool
    prior: ShapePrior
    years: Years | None
    screens_drift: bool  # covariates fit the tail's own trend, which need not be that of the mean


@dataclass(frozen=True, kw_only=True)
class ExcessSample:
    """Every excess, or each cluster's peak, as ``row``, ``position`` and ``excess``.

    The other arrays have one entry for each row.
    """

    found: Declustered  # all exceedances, and the threshold and run that gave them
    record: YearlyRecord | None  # if the steps have years
    theta: ThetaEstimate
    rounding: RoundedExcesses
    mean_excess: Floats  # of all exceedances
    row: Ints
    position: Ints
    excess: Floats
    watched: Floats  # the steps in which an excess would have been seen
    cluster_size: Floats  # the exceedances that one excess stands for
    time_in_clusters: Floats | None = None  # steps, if the excesses are peaks
    seasons: SeasonWeights | None = None  # if gaps favour a season in some row

    @property
    def are_peaks(self) -> bool:
        return self.time_in_clusters is not None

    @property
    def threshold(self) -> Floats:
        return self.found.threshold + self.rounding.shift

    @property
    def n_valid(self) -> Ints:
        return self.found.spells.n_valid

    @property
    def overrated(self) -> Floats:
        """The record's own rate over the true one."""
        return np.ones(self.watched.size) if self.seasons is None else self.seasons.overrated

    @property
    def n_values(self) -> Ints:
        """What the number of excesses is divided by to give their rate."""
        return np.round(self.watched * self.overrated).astype(np.int64)


def take_sample(
    batch: Batch, spec: Spec, record: YearlyRecord | None, settings: ExcessSettings
) -> ExcessSample:
    sample = _all_excesses(batch, spec, record, settings)
    if settings.decluster:
        sample = _peaks_of(sample, batch.layout, sampled_share(record, settings.years))
    if record is None:
        return sample
    spells = sample.found.spells
    seasonal = spells.flag & Flag.SEASONAL > 0
    seasons = season_weights(
        sample.row, sample.position, spells.valid_by_bin, batch.layout, record.by_slot, seasonal
    )
    return replace(sample, seasons=seasons)


def _all_excesses(
    batch: Batch, spec: Spec, record: YearlyRecord | None, settings: ExcessSettings
) -> ExcessSample:
    if settings.decluster:
        found, estimator = settings.rule.find(batch, spec, record=record), runs
    else:
        found, estimator = _without_bridging_gaps(batch, spec), gaps
    rows, threshold, spells = found.rows, found.threshold, found.spells
    tuning = replace(settings.tuning, threshold=threshold, run=found.run)
    theta = estimator(rows, batch.layout, tuning, spells)
    row, position, _ = found.exceedances
    excess = values_at(rows, row, position) - threshold[row]
    was_chosen = ~(np.isnan(spec[THRESHOLD_QUANTILE]) & np.isnan(spec[PEAKS_PER_YEAR]))
    rounding = examine_rounding(row, excess, was_chosen, rows, threshold)
    excess -= rounding.shift[row]
    return ExcessSample(
        found=found,
        record=record,
        theta=theta,
        rounding=rounding,
        mean_excess=np.bincount(row, excess, len(rows)) / spells.n_exceedances,
        row=row,
        position=position,
        excess=excess,
        watched=spells.n_valid.astype(np.float64),
        cluster_size=np.ones(len(rows)),
    )


def _without_bridging_gaps(batch: Batch, spec: Spec) -> Declustered:
    """The K-gaps likelihood has its own terms for the waits that a gap cuts short."""
    (rows, threshold), run, none = thresholded(batch, spec), spec[RUN], np.zeros(0, np.int64)
    spells = flagged_spells(rows, batch.layout, threshold, run)
    return Declustered(
        rows, threshold, run, spells, spells.exceedances(run), BridgedGaps(none, none), None
    )


def _peaks_of(sample: ExcessSample, layout: Layout, sampled: Floats | float) -> ExcessSample:
    clusters = list_clusters(sample.found.exceedances, sample.excess, sample.excess)
    duration = step_numbers(layout, clusters.end) - step_numbers(layout, clusters.start) + 1
    watched = steps_watched(sample.found.gaps, clusters.row, duration, sample.n_valid, sampled)
    return replace(
        sample,
        row=clusters.row,
        position=clusters.peak_position,
        excess=clusters.peak,
        watched=watched,
        # A cluster shows 1 / θ exceedances, and has more in the gaps that count as watched.
        cluster_size=watched / sample.n_valid / sample.theta.theta,
        time_in_clusters=np.bincount(clusters.row, duration, watched.size).astype(np.float64),
    )
