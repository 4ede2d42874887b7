"""Depths and intensities by duration and return period."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from ..._arrays import Floats, Ints, Mask
from ..._diagnostics.rule import rule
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
from .misfit import duration_leaves_the_curve, known_mean, normal_scores, scatter_about_curve
from .sample import as_maxima, window_record
from .screens import negative_codes, year_without_rain


@dataclass(frozen=True)
class DurationSampler:
    """From rows to each year's highest intensity over each duration."""

    hours: Floats  # rising
    steps: Ints | None  # of each duration; None if the rows hold yearly maxima already
    per_hour: Floats  # for each duration: turns a sum of values into a mean intensity
    years: Years
    max_missing: float

    def record(self, batch: Batch, codes: Mask) -> YearlyRecord:
        """The values that are ``codes`` count as missing."""
        rows = np.where(codes, np.nan, batch.rows) if codes.any() else batch.rows
        if self.steps is None:
            return yearly_record(rows, self.years)
        return window_record(rows, batch.layout.edges, self.years, self.steps)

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
        codes = negative_codes(batch.rows)
        record, hours = self.sampler.record(batch, codes), self.sampler.hours
        maxima = self.sampler.maxima(record)
        fit = fit_durations(maxima, hours, prior_for_rows(self.prior, spec))
        rates = np.exp(-fit.residuals()).reshape(maxima.shape)
        z, n_years = normal_scores(rates), (maxima == maxima).sum(2)

        variates = np.tile(-np.log(self.rates), (len(maxima), 1))
        scatter = np.column_stack([scatter_about_curve(z, rate) for rate in self.rates])
        found = fit.intensities(variates, scatter, self.confidence)
        results: Results = {}
        for suffix, intensity in zip(("", "_lower", "_upper"), found, strict=True):
            results[f"depth{suffix}"], results[f"intensity{suffix}"] = _in_order(intensity, hours)

        levels = estimate_levels(fit, variates, None)
        of_levels = unstable_levels(fit, levels, self.rates * n_years.max(1, keepdims=True))
        of_levels |= depth_is_negative(levels.value)
        lacking = (np.isnan(found.lower + found.upper) & ~np.isnan(found.value)).any((1, 2))
        flag = fit.flag | self.sampler.gap_flags(record) | _check(fit, maxima, rates, z)
        flag |= np.where(codes.any(1), Flag.INVALID_VALUES, 0)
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


@rule(Flag.UNSTABLE_LEVEL, source="An amount of rain cannot be negative.")
def depth_is_negative(levels: Floats) -> Mask:
    """A fitted depth is negative, and is given as 0."""
    return levels < 0


def _in_order(intensity: Floats, hours: Floats) -> tuple[Floats, Floats]:
    """Depths that never fall and intensities that never rise, from (row, duration, period).

    The model orders all but negative levels. Rounding can swap levels that tie, and so can the
    widening of limits.
    """
    known, hours = ~np.isnan(intensity), hours[:, None]
    depth = np.fmax.accumulate(hours * np.fmin.accumulate(np.maximum(intensity, 0), axis=1), axis=1)
    depth = np.where(known, depth, np.nan)
    return depth, np.where(known, np.fmin.accumulate(depth / hours, axis=1), np.nan)


def _check(fit: DurationFit, maxima: Floats, rates: Floats, z: Floats) -> Ints:
    """Hold the fit against each duration and all together, and screen the maxima."""
    flag = duration_leaves_the_curve(z, fit.design_effect)
    together = rates.reshape(len(rates), -1)
    flag |= maxima_contradict(together, fit.size / fit.design_effect, True) * Flag.POOR_FIT
    outliers = outlier_among_maxima(as_maxima(maxima.reshape(-1, maxima.shape[2])))
    flag |= np.bitwise_or.reduce(outliers.reshape(maxima.shape[:2]), axis=1)
    flag |= year_without_rain(maxima)

    wetness = known_mean(z, 1)  # of each year
    used = wetness == wetness
    share = np.where(used, average_ranks(wetness) / (used.sum(1, keepdims=True) + 1), 0.5)
    return flag | trend_in_maxima(ndtri(share), used, np.indices(used.shape)[1])
