"""Peaks over a threshold: a generalized Pareto tail, with θ in its return levels."""

from dataclasses import dataclass

import numpy as np

from ..._arrays import Floats
from ..._engine.model import Batch, Model, Spec
from ..._stats.declustering import in_rows
from ..._stats.layout import Results
from ..._stats.years import YearlyRecord, yearly_record
from ..questions import YearlyQuestions, with_flags
from ..regression import Regression
from ..shapes import prior_for_rows
from .checks import (
    bounded_by_the_bulk,
    fit_flags,
    fitted_bulk,
    quantile_flags,
    sample_flags,
    theta_flags,
    yearly_flags,
)
from .climates import Climates, find_climates
from .fit import GpdFit, fit_gpd
from .inference import GpdInference, allow_for_dependence
from .quantities import blank_below_threshold, for_years, in_every_climate, marginal_quantiles
from .sample import ExcessSample, ExcessSettings, take_sample


@dataclass(frozen=True)
class GpdModel(Model):
    settings: ExcessSettings
    regression: Regression | None
    quantiles: Floats | None  # probabilities of exceedance
    questions: YearlyQuestions
    confidence: float | None  # None finds no limits
    reports_theta: bool

    def fit(self, batch: Batch, spec: Spec) -> Results:
        steady, climates = self._in_mean_climate(batch, spec)
        sample = take_sample(steady, spec, self._by_year(steady), self.settings)
        fit = self._maximise_likelihood(sample, spec)
        inference = allow_for_dependence(fit, sample, steady, self.settings.years)
        results = self._quantities(inference, sample, climates, spec)
        results = self._diagnose(results, inference, sample, steady)
        if climates is not None:
            results["flag"] |= climates.flags(batch, sample, inference.fit)
        results = with_flags(results, results["flag"])
        if self.reports_theta:
            results["flag"] |= theta_flags(sample)
        return results

    def observed(self, batch: Batch, spec: Spec) -> tuple[Floats, Floats]:
        """For plots: the fitted values followed by NaN, and the rows, in the first climate."""
        steady, climates = self._in_mean_climate(batch, spec)
        sample = take_sample(steady, spec, self._by_year(steady), self.settings)
        fit, rows = self._maximise_likelihood(sample, spec), batch.rows
        if climates is not None:
            fit, rows = climates.carry(fit)[0], climates.moving.to(climates.at[0])
        return fit.centre[:, None] + fit.unit[:, None] * fit.values, rows

    def _by_year(self, batch: Batch) -> YearlyRecord | None:
        return (
            None if self.settings.years is None else yearly_record(batch.rows, self.settings.years)
        )

    def _in_mean_climate(self, batch: Batch, spec: Spec) -> tuple[Batch, Climates | None]:
        if self.regression is None:
            return batch, None
        climates = find_climates(batch, spec, self._by_year(batch), self.settings, self.regression)
        return batch._replace(rows=climates.moving.rows), climates

    def _maximise_likelihood(self, sample: ExcessSample, spec: Spec) -> GpdFit:
        excesses = in_rows(sample.row, sample.n_valid.size, sample.excess)
        prior = prior_for_rows(self.settings.prior, spec)
        return fit_gpd(excesses, sample.threshold, sample.n_values, prior)

    def _quantities(
        self, inference: GpdInference, sample: ExcessSample, climates: Climates | None, spec: Spec
    ) -> Results:
        """Those that depend on the climate have it as their second axis."""
        results, fits = in_every_climate(inference, sample), [inference.fit]
        if climates is not None:
            results, fits = results | climates.results, climates.carry(inference.fit)
        each = [self._in_climate(inference._replace(fit=fit), sample, spec) for fit in fits]
        return results | {name: np.stack([one[name] for one in each], 1) for name in each[0]}

    def _in_climate(self, inference: GpdInference, sample: ExcessSample, spec: Spec) -> Results:
        fit = inference.fit
        results = {"threshold": fit.centre, "scale": fit.scale, "scale_se": fit.scale_se}
        if self.quantiles is not None:
            results |= marginal_quantiles(fit, sample, self.quantiles, self.confidence)
        if self.questions:
            results |= self._levels_and_periods(inference, sample, spec)
        return results

    def _levels_and_periods(
        self, inference: GpdInference, sample: ExcessSample, spec: Spec
    ) -> Results:
        """Each with the flags that go level by level."""
        fit, scale = for_years(inference.fit, sample)
        found = self.questions.answer(fit, scale, spec, self.confidence)
        threshold, bulk = fit.centre[:, None], fitted_bulk(inference, sample, scale.n_years)
        if (rates := self.questions.rates) is not None:
            found["return_level_flag"] |= bounded_by_the_bulk(bulk, rates)
            found = blank_below_threshold(found, "return_level", found["return_level"] < threshold)
        if self.questions.values is not None:
            rates = 1 / found["period"]
            found["period_flag"] |= bounded_by_the_bulk(bulk, rates)
            below = self.questions.values_in(spec) < threshold
            found = blank_below_threshold(found, "period", below)
        return found

    def _diagnose(
        self, results: Results, inference: GpdInference, sample: ExcessSample, steady: Batch
    ) -> Results:
        """Add the flags that hold for a whole cell, for all its yearly levels, or all quantiles."""
        flag = sample_flags(sample, steady.layout, self.settings.screens_drift)
        flag |= fit_flags(inference)
        if self.questions:
            assert self.settings.years is not None
            yearly = yearly_flags(inference.fit, sample, steady.layout, self.settings.years)
            yearly |= theta_flags(sample)
            for name in results.keys() & {"return_level_flag", "period_flag"}:
                results[name] = results[name].astype(np.int64) | yearly[:, None, None]
        if self.quantiles is None:
            return results | {"flag": flag}
        of_all = quantile_flags(inference.fit, sample, steady, self.quantiles)[:, None, None]
        own = results["marginal_quantile_flag"].astype(np.int64)
        return results | {"flag": flag, "marginal_quantile_flag": own | of_all}
