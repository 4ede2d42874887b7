"""From a batch of series to a generalized Pareto fit: its sample, its rate and its errors."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Ints
from ..._engine.model import Batch, Spec
from ..._engine.sampling import PEAKS_PER_YEAR, RUN, THRESHOLD_QUANTILE, thresholded
from ..._events.peaks import ClusterRule, Found
from ..._flags import Flag
from ..._index.gap_likelihoods import gaps
from ..._index.tuning import ThetaEstimate, Tuning
from ..._index.waiting_times import runs
from ..._likelihood.parameters import LOG_SCALE, SHAPE, ShapePrior
from ..._stats.declustering import in_rows, list_clusters
from ..._stats.exceedances import Gaps, find_spells, step_numbers
from ..._stats.groups import (
    FEWEST_GROUPS,
    Groups,
    either_groups,
    find_groups,
    share_their_years,
    year_groups,
)
from ..._stats.quantiles import values_at
from ..._stats.sums import group_total
from ..._stats.years import YearlyRecord, Years
from .drift import drifts
from .exposure import season_weights, steps_watched
from .fit import GpdFit, fit_gpd
from .rounding import coarse_rounding

_MOST_LEVERAGE = 0.75
_NUDGE = 1e-6  # of the shape, for a derivative of the scores


class Fitted(NamedTuple):
    fit: GpdFit
    theta: ThetaEstimate
    found: Found
    row: Ints  # of each fitted excess
    position: Ints
    size: Floats  # the exceedances that one fitted excess stands for
    time_in_clusters: Floats  # steps; NaN unless only their peaks are fitted
    overrated: Floats  # the record's own rate over the true one, where gaps favour a season
    shape_se: Floats


@dataclass(frozen=True)
class ExcessFitter:
    rule: ClusterRule
    tuning: Tuning
    decluster: bool
    prior: ShapePrior
    years: Years | None
    screens_drift: bool  # covariates fit the tail's own trend, which need not be that of the mean

    def __call__(self, batch: Batch, spec: Spec, record: YearlyRecord | None) -> Fitted:
        found, layout = self.find(batch, spec, record), batch.layout
        rows, threshold, spells = found.rows, found.threshold, found.spells
        tuning = replace(self.tuning, threshold=threshold, run=found.run)
        theta = (runs if self.decluster else gaps)(rows, layout, tuning, spells)
        row, position, _ = found.exceedances
        excess = values_at(rows, row, position) - threshold[row]
        movable = ~np.isnan(np.fmin(spec[THRESHOLD_QUANTILE], spec[PEAKS_PER_YEAR]))
        shift, coarse = coarse_rounding(row, excess, movable, rows, threshold)
        excess -= shift[row]
        flag = coarse * Flag.HEAVY_TIES
        if self.screens_drift:
            mean = np.bincount(row, excess, len(rows)) / spells.n_exceedances
            flag |= drifts(rows, layout, row, position, mean) * Flag.TREND

        watched, size = spells.n_valid.astype(np.float64), np.ones(len(rows))
        in_clusters = np.full(len(rows), np.nan)
        if self.decluster:
            peaks = list_clusters(found.exceedances, excess, excess)
            row, position, excess = peaks.row, peaks.peak_position, peaks.peak
            duration = step_numbers(layout, peaks.end) - step_numbers(layout, peaks.start) + 1
            watched = steps_watched(
                found.gaps, row, duration, spells.n_valid, self._sampled(record)
            )
            in_clusters = np.bincount(row, duration, len(rows)).astype(np.float64)
            size = watched / spells.n_valid / theta.theta
        sample = (row, position, spells.valid_by_bin, layout)
        seasonal = spells.flag & Flag.SEASONAL > 0
        seasons = None if record is None else season_weights(*sample, record.by_slot, seasonal)
        overrated = np.ones(len(rows)) if seasons is None else seasons.overrated
        n_values = np.round(watched * overrated).astype(np.int64)
        fit = fit_gpd(in_rows(row, len(rows), excess), threshold + shift, n_values, self.prior)

        shape_se = fit.se(SHAPE)
        if not self.decluster or layout.n_series > 1:
            groups = self.groups(batch, spells.n_valid, record)
            n_valid, scores = groups.valid_counts(rows, spells.n_valid), fit.excess_scores()
            count, by_scale, by_shape = groups.sums(row, position, np.ones(row.size), *scores)
            surplus = count - (fit.size / spells.n_valid)[:, None] * n_valid
            if seasons is not None:
                surplus = np.where(
                    overrated[:, None] == 1, surplus, seasons.surplus(*sample, groups)
                )
            by_rate = surplus / (1 - fit.rate[:, None])
            n_groups, n_informing = (n_valid > 0).sum(1), (count > 0).sum(1)
            fit = fit.adjusted(
                np.array([by_rate, by_scale, by_shape, 0 * count]),
                np.array([n_groups, n_informing, n_informing, n_groups]),
            )
            # A sample that lacks large excesses by chance makes the adjusted error too small.
            shape_se = np.maximum(shape_se, fit.se(SHAPE))
            if not self.decluster:
                by_group = partial(groups.sums, row, position)
                with_leverage = _shape_se_with_leverage(fit, by_group, by_scale, by_shape)
                shape_se = np.maximum(shape_se, with_leverage)
        fit = replace(fit, flag=fit.flag | flag)
        return Fitted(fit, theta, found, row, position, size, in_clusters, overrated, shape_se)

    def _sampled(self, record: YearlyRecord | None) -> Floats | float:
        """Of the steps in a row's season, the share whose hour and weekday ever have a value."""
        if record is None or self.years is None:
            return 1.0
        return record.per_year / ((record.by_slot > 0) @ self.years.typical)

    def find(
        self, batch: Batch, spec: Spec, record: YearlyRecord | None, screen: bool = True
    ) -> Found:
        if self.decluster:
            return self.rule.find(batch, spec, screen, record)
        # The K-gaps likelihood has its own terms for the waits that a gap cuts short.
        (rows, threshold), run, none = thresholded(batch, spec), spec[RUN], np.zeros(0, np.int64)
        spells = find_spells(rows, batch.layout, threshold, run, screen)
        return Found(rows, threshold, run, spells, spells.exceedances(run), Gaps(none, none), None)

    def groups(self, batch: Batch, n_valid: Ints, record: YearlyRecord | None) -> Groups:
        in_parts = partial(find_groups, batch.rows, batch.layout, n_valid)
        if record is None or self.years is None:
            return in_parts()
        by_year = (batch.rows, batch.layout, self.years.edges, (record.n_valid > 0).any(1).sum(1))
        chosen = (by_year[-1] >= FEWEST_GROUPS) | share_their_years(*by_year)
        if not chosen.any():
            return in_parts()
        years = year_groups(*by_year)
        return years if chosen.all() else either_groups(chosen, years, in_parts())


def _shape_se_with_leverage(
    fit: GpdFit, by_group: Callable[..., Floats], *scores: Floats
) -> Floats:
    """The root of Σ d² / (1 - h), or 0 if the shape is fixed.

    A group moves the shape by d, and holds the share h of the information on it. The fit bends
    towards a group with a large h, such as the year of a light tail's maximum, and so hides its d.
    The ``scores`` are those for log σ and ξ, summed ``by_group``.
    """
    variance = fit.naive_covariance[:, SHAPE, SHAPE, None]
    direction = fit.naive_covariance[:, SHAPE] / variance
    nudged = replace(fit, parameters=fit.parameters + _NUDGE * direction)
    along = variance * direction.T[[LOG_SCALE, SHAPE], :, None]
    moves, moves_nudged = (along * np.array([scores, by_group(*nudged.excess_scores())])).sum(1)
    leverage = np.clip((moves - moves_nudged) / _NUDGE, 0, _MOST_LEVERAGE)
    of_prior = fit.prior.precision * variance[:, 0] ** 2
    return np.nan_to_num(np.sqrt(group_total(moves**2 / (1 - leverage)) + of_prior))
