"""Depths and intensities by duration and return period."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from ..._arrays import Floats, Ints
from ..._diagnostics.trends import trend_in_maxima
from ..._diagnostics.years import years_lost_to_gaps
from ..._engine.model import Batch, Model, Spec
from ..._flags import Flag
from ..._likelihood.intervals import estimate_levels
from ..._likelihood.parameters import ShapePrior
from ..._stats.layout import Results
from ..._stats.quantiles import average_ranks
from ..._stats.years import YearlyRecord, Years, yearly_record
from ..checks import maxima_contradict, unstable_levels
from ..outliers import outlier_among_maxima
from ..shapes import prior_for_rows
from .fit import DurationFit, fit_durations
from .rules import depth_is_negative, duration_deviances, duration_leaves_the_curve
from .sample import as_maxima, window_record


@dataclass(frozen=True)
class DurationSampler:
    """From rows to each year's highest intensity over each duration."""

    hours: Floats  # rising
    steps: Ints | None  # of each duration; None if the rows hold yearly maxima already
    per_hour: Floats  # for each duration: turns a sum of values into a mean intensity
    years: Years
    max_missing: float

    def record(self, batch: Batch) -> YearlyRecord:
        if self.steps is None:
            return yearly_record(batch.rows, self.years)
        return window_record(batch.rows, batch.layout.edges, self.years, self.steps)

    def maxima(self, record: YearlyRecord) -> Floats:
        """(row, duration, year), with NaN for the years that lack too many windows."""
        used = record.holding(1 - self.max_missing)
        return np.where(used, record.maxima * self.per_hour[:, None], np.nan)

    def gap_flags(self, record: YearlyRecord) -> Ints:
        """The longest duration loses the most."""
        longest = record._replace(n_valid=record.n_valid[:, -1:])
        return years_lost_to_gaps(longest, 1 - self.max_missing)


@dataclass(frozen=True)
class IdfModel(Model):
    sampler: DurationSampler
    prior: ShapePrior
    rates: Floats  # -log of the chance that a year stays below each level
    confidence: float

    def fit(self, batch: Batch, spec: Spec) -> Results:
        record, hours = self.sampler.record(batch), self.sampler.hours
        maxima = self.sampler.maxima(record)
        fit = fit_durations(maxima, hours, prior_for_rows(self.prior, spec))
        n_years = (maxima == maxima).sum(2)
        variates = np.tile(-np.log(self.rates), (len(maxima), 1))
        found = fit.intensities(variates, self.confidence)

        results: Results = {}
        for suffix, intensity in zip(("", "_lower", "_upper"), found, strict=True):
            # Negative levels would run the wrong way with the duration.
            intensity = np.maximum(intensity, 0)
            results[f"depth{suffix}"] = _in_order(intensity * hours[:, None], np.fmax)
            results[f"intensity{suffix}"] = _in_order(intensity, np.fmin)

        levels = estimate_levels(fit, variates, None)
        of_levels = unstable_levels(fit, levels, self.rates * n_years.max(1, keepdims=True))
        of_levels |= depth_is_negative(levels.value)
        lacking = (np.isnan(found.lower + found.upper) & ~np.isnan(found.value)).any((1, 2))
        flag = fit.flag | self.sampler.gap_flags(record) | _check(fit, maxima)
        return results | {
            "loc_ratio": fit.loc / fit.scale,
            "scale": fit.hourly_scale,
            "shape": fit.shape,
            "offset": fit.offset,
            "exponent": fit.exponent,
            "design_effect": np.where(np.isnan(fit.shape), np.nan, fit.design_effect),
            "n_blocks": n_years,
            "flag": flag | np.bitwise_or.reduce(of_levels, axis=1) | lacking * Flag.NO_INTERVAL,
        }


def _in_order(levels: Floats, keep: np.ufunc) -> Floats:
    """The model orders the durations' levels and limits, but rounding may swap those that tie."""
    return np.where(np.isnan(levels), np.nan, keep.accumulate(levels, axis=1))


def _check(fit: DurationFit, maxima: Floats) -> Ints:
    """Hold the fit against each duration, against all together, and against time."""
    rates = np.exp(-fit.residuals())
    by_duration = rates.reshape(maxima.shape)
    flag = duration_leaves_the_curve(duration_deviances(by_duration))
    flag |= maxima_contradict(rates, fit.size / fit.design_effect, True) * Flag.POOR_FIT
    outliers = outlier_among_maxima(as_maxima(maxima.reshape(-1, maxima.shape[2])))
    flag |= np.bitwise_or.reduce(outliers.reshape(maxima.shape[:2]), axis=1)

    n_durations = (by_duration == by_duration).sum(1)
    used, wetness = n_durations > 0, np.nansum(np.exp(-by_duration), axis=1) / n_durations
    share = np.where(used, average_ranks(wetness) / (used.sum(1, keepdims=True) + 1), 0.5)
    return flag | trend_in_maxima(ndtri(share), used, np.indices(used.shape)[1])
