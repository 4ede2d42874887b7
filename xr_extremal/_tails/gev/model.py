"""A GEV for block maxima, perhaps with covariates, and its return levels and periods."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, fdtrc

from ..._arrays import Floats, Ints, Mask
from ..._diagnostics.record import maxima_flags
from ..._diagnostics.years import coarser_years_miss_maxima, years_lost_to_gaps
from ..._engine.model import Batch, Model, Spec
from ..._engine.sampling import BLOCK
from ..._flags import Flag
from ..._index import GivenTheta, ThetaModel, screened
from ..._likelihood.fitters import GEV_FITTERS
from ..._likelihood.gev import GevFit
from ..._likelihood.parameters import LOCATION, LOG_SCALE, N_SHARED, SHAPE, ShapePrior
from ..._stats.blocks import BlockSpec
from ..._stats.groups import Groups, find_groups, year_groups
from ..._stats.layout import Results, valid_per_row
from ..._stats.maxima import (
    Maxima,
    block_maxima,
    block_numbers,
    distinct_sliding_maxima,
    with_lowest_spread,
)
from ..._stats.years import YearlyRecord, Years, year_maxima, yearly_record
from ..checks import effective_number, maxima_contradict
from ..collinear import without_collinear
from ..outliers import outlier_among_maxima
from ..questions import YearlyQuestions, YearScale, with_flags
from ..regression import Regression
from ..shapes import prior_for_rows
from .covariate_fit import CovariateFit, bartlett_factor, fit_with_covariates
from .covariate_means import block_means
from .residuals import allow_for_persistence, spread_follows_covariate
from .screens import climate_is_far_outside, level_passes_zero, maxima_straddle_zero
from .single_values import single_values

# Chosen by simulation: see "Dependent maxima" in docs/methods/maxima.md.
_MANY_GROUPS, _CLEAR_INFLATION = 30, 2.0
_SHORTEST_YEAR = 360  # days, in any calendar
_SHORTEST_GROUP = 25  # steps: a convention, so that short blocks do not split clusters among groups
_LEAST_OF_YEAR = 0.5  # a convention: the share of its values with which a year counts as sampled


class BlockSample(NamedTuple):
    maxima: Maxima
    record: YearlyRecord | None
    scale: YearScale  # NaN unless the steps have years


class Fitted(NamedTuple):
    sample: BlockSample
    fit: GevFit
    last: Floats  # (row, covariate): the means over the last block
    results: Results  # those that hold in every climate


@dataclass(frozen=True)
class GevModel(Model):
    blocks: BlockSpec
    calendar_years: bool
    years: Years | None
    steps_per_day: float  # blocks of so many steps or more hide a daily cycle
    prior: ShapePrior
    regression: Regression | None
    in_years: bool  # whether yearly chances are asked of the fit, and so are checked
    may_end_at_zero: bool = False  # as minima do, unless they are temperatures
    questions: YearlyQuestions = field(default_factory=YearlyQuestions)
    confidence: float | None = None  # None finds no limits
    marginal: ThetaModel | GivenTheta | None = None
    fitter: str = "mle"  # an entry of GEV_FITTERS
    distinct: bool = False  # whether runs of equal sliding maxima are listed once, with weights

    def sample(self, batch: Batch, spec: Spec) -> BlockSample:
        record = None if self.years is None else yearly_record(batch.rows, self.years)
        if self.calendar_years and record is not None and self.years is not None:
            maxima = year_maxima(record, self.years, self.blocks.max_missing)
            per_year = np.ones(len(batch.rows))
        else:
            take = distinct_sliding_maxima if self.distinct else block_maxima
            maxima = take(batch.rows, batch.layout, self.blocks._replace(length=spec[BLOCK]))
            per_year = (np.nan if record is None else record.per_year) / maxima.mean_size
        return BlockSample(
            maxima, record, YearScale(per_year, maxima.n_blocks / maxima.overlap / per_year)
        )

    def fitted(self, batch: Batch, spec: Spec) -> Fitted:
        """All stages but the questions: sample, fit, inference and diagnostics."""
        sample = self.sample(batch, spec)
        maxima, stationary = self._fit_stationary(sample.maxima, prior_for_rows(self.prior, spec))
        fit, last = stationary, np.empty((len(batch.rows), 0))
        if self.regression is not None:
            means, last = block_means(batch, maxima)
            means = without_collinear(means, maxima.values == maxima.values)
            covariates = means[..., self.regression.column]
            fit = fit_with_covariates(maxima, stationary, covariates, self.regression.link)

        residuals, yearly = fit.residuals(), self._are_years(spec[BLOCK])
        if batch.layout.n_series > 1:
            fit = allow_for_pooling(fit, maxima, self._groups(batch, spec, sample), yearly)
        # In shorter blocks, the seasons would pass for persistence.
        if isinstance(fit, CovariateFit) and (apart := yearly & (maxima.overlap == 1)).any():
            fit = allow_for_persistence(fit, residuals, block_numbers(maxima, batch.layout), apart)

        flag = fit.flag | self._check(batch, spec, sample, fit, np.exp(-residuals))
        flag |= outlier_among_maxima(maxima, fit, batch.layout.n_steps)
        results: Results = {}
        if isinstance(fit, CovariateFit):
            results = _slopes(fit, stationary, pooled=batch.layout.n_series > 1)
            flag = flag | _check_link(fit)
        results |= {
            "shape": fit.shape,
            "shape_se": fit.se(SHAPE),
            "log_likelihood": fit.log_likelihood,
            "n_blocks": fit.n_blocks,
            "flag": flag,
        }
        return Fitted(sample, fit, last, results)

    def _fit_stationary(self, maxima: Maxima, prior: ShapePrior) -> tuple[Maxima, GevFit]:
        """If annual maxima fail, try again with any pile at their lowest value spread out."""
        fitter = GEV_FITTERS[self.fitter]
        fit = fitter(maxima, prior)
        if self.calendar_years and (failed := fit.flag & Flag.NOT_CONVERGED > 0).any():
            maxima, spread = with_lowest_spread(maxima, failed)
            fit = fitter(maxima, prior) if spread.any() else fit
            fit = replace(fit, flag=fit.flag | spread * Flag.HEAVY_TIES)
        return maxima, fit

    def residuals(self, batch: Batch, spec: Spec) -> Floats:
        """Each maximum's standard Gumbel variate, under the distribution of its own block."""
        return self.fitted(batch, spec).fit.residuals()

    def fit(self, batch: Batch, spec: Spec) -> Results:
        sample, fit, last, results = self.fitted(batch, spec)
        fits, flag = [fit], results["flag"]
        if self.regression is not None and isinstance(fit, CovariateFit):
            column, asked = self.regression.column, self.regression.at.for_rows(spec)
            fits = [fit.at(np.where(np.isnan(at), last, at)[:, column]) for at in asked]
        answers = [
            placement(one) | self.questions.answer(one, sample.scale, spec, self.confidence)
            for one in fits
        ]
        for one, answer in zip(fits, answers, strict=True):
            if isinstance(one, CovariateFit):
                for name in answer.keys() & {"return_level_flag", "period_flag"}:
                    answer[name] = answer[name] | climate_is_far_outside(one)[:, None]
        results |= {name: np.stack([one[name] for one in answers], 1) for name in answers[0]}
        if self.may_end_at_zero and "return_level" in results:
            levels = results["return_level"]
            results["return_level_flag"] |= level_passes_zero(sample.maxima.values, levels)
        results = with_flags(results | {"blocks_per_year": sample.scale.per_year}, flag)
        if self.marginal is not None:  # no level rests on this θ, so none takes its flags
            theta = next(self.marginal.estimate_each(batch, [spec]))
            results |= single_values(fit.with_theta(theta.known), sample.maxima, batch.layout)
            results["flag"] |= theta.results["flag"]
        return results

    def _are_years(self, block: Ints) -> Mask:
        """Whether blocks last a year or more. Without dates, only ready-made maxima count."""
        long = (
            block == 1
            if np.isnan(self.steps_per_day)
            else block >= _SHORTEST_YEAR * self.steps_per_day
        )
        yearly: Mask = self.calendar_years | long
        return yearly

    def _groups(self, batch: Batch, spec: Spec, sample: BlockSample) -> Groups:
        if self.calendar_years and self.years is not None and sample.record is not None:
            n_years = sample.record.holding(1 - self.blocks.max_missing).any(1).sum(1)
            return year_groups(batch.rows, batch.layout, self.years.edges, n_years)
        return block_groups(batch, spec[BLOCK])

    def _check(
        self, batch: Batch, spec: Spec, sample: BlockSample, fit: GevFit, rates: Floats
    ) -> Ints:
        """Screen the record, and hold the fit against it."""
        maxima, record, scale = sample
        flag = np.zeros(len(batch.rows), np.int64)
        if not self.calendar_years and self.marginal is None:
            blocks = self.blocks._replace(length=spec[BLOCK])
            flag = screened(batch.rows, batch.layout, blocks).flag
            flag &= ~np.where(spec[BLOCK] >= self.steps_per_day, Flag.CYCLE, 0)
        if self.regression is not None:  # only what the covariates leave unexplained counts
            flag &= ~(Flag.TREND | Flag.MIXED)
        own_maxima = self.calendar_years or self.regression is not None
        if own_maxima and not self.blocks.sliding:
            residuals = maxima.values if self.regression is None else -rates
            flag |= maxima_flags(residuals, maxima.start, maxima.mean_size, batch.layout)
        if record is None or not (self.calendar_years or self.in_years):
            return flag
        needed = 1 - self.blocks.max_missing if self.calendar_years else _LEAST_OF_YEAR
        flag |= years_lost_to_gaps(record, needed)
        if self.calendar_years:
            flag |= coarser_years_miss_maxima(batch.rows, record, needed)
        if self.in_years:
            time = maxima.start % batch.layout.n_steps // maxima.overlap[:, None]
            if not own_maxima:
                yearly, time = record.whole_years()
                rates = scale.rates(fit.variates(yearly))
            poor = maxima_contradict(rates, effective_number(rates, time), self.calendar_years)
            flag |= poor * Flag.POOR_FIT
        return flag


def _check_link(fit: CovariateFit) -> Ints | int:
    if fit.link.proportional:
        return maxima_straddle_zero(fit)
    return spread_follows_covariate(fit) if (fit.link.target == LOCATION).all() else 0


def block_groups(batch: Batch, block: Ints) -> Groups:
    n_valid = valid_per_row(batch.rows)
    return find_groups(
        batch.rows,
        batch.layout,
        n_valid,
        np.where(block > 1, np.maximum(block, _SHORTEST_GROUP), 1),
    )


def allow_for_pooling(
    fit: GevFit, maxima: Maxima, groups: Groups, yearly: Mask | bool = False
) -> GevFit:
    """Sum the scores of all series within each group, since the series may be dependent."""
    row, place = np.nonzero(maxima.values == maxima.values)
    scores = fit.scores()[:, row, place]
    count, *sums = groups.sums(row, maxima.start[row, place], np.ones(row.size), *scores)
    n_groups = (count > 0).sum(1)
    fit = fit.adjusted(np.array(sums), n_groups)
    # A few years seldom hold one that is extreme throughout, so they understate the errors of the
    # scale and shape. If they are clearly dependent, lean towards the inflation of the location's.
    inflation = fit.covariance[:, LOCATION, LOCATION] / fit.naive_covariance[:, LOCATION, LOCATION]
    weight = np.maximum(1 - n_groups / _MANY_GROUPS, 0) * (yearly & (inflation > _CLEAR_INFLATION))
    target = inflation[:, None, None] * fit.naive_covariance
    return replace(
        fit, covariance=fit.covariance + weight[:, None, None] * (target - fit.covariance)
    )


def placement(fit: GevFit) -> Results:
    return {
        "loc": fit.loc,
        "loc_se": fit.unit * fit.se(LOCATION),
        "scale": fit.scale,
        "scale_se": fit.scale_se,
    }


def _slopes(fit: CovariateFit, stationary: GevFit, pooled: bool) -> Results:
    slope, se = fit.slopes()
    results: Results = {}
    for name, kind in (("loc_slope", LOCATION), ("log_scale_slope", LOG_SCALE)):
        own = fit.link.target == kind
        results |= {name: slope[:, own], f"{name}_se": se[:, own]}
    # After Rao and Scott, dependence inflates the statistic by the slopes' mean ratio of variances.
    naive, adjusted = (c[:, N_SHARED:, N_SHARED:] for c in (fit.naive_covariance, fit.covariance))
    known = np.isfinite(naive + adjusted).all((1, 2))
    inflation = np.full(len(slope), np.nan)
    ratio = np.linalg.pinv(naive[known]) @ adjusted[known]
    inflation[known] = np.trace(ratio, axis1=1, axis2=2) / slope.shape[1]
    gain = fit.penalised_log_likelihood - stationary.penalised_log_likelihood
    statistic = (
        2 * np.maximum(gain, 0) * bartlett_factor(fit, inflation if pooled else 1) / inflation
    )
    k, df = slope.shape[1], fit.df
    pvalue = np.where(np.isinf(fit.df), chdtrc(k, statistic), fdtrc(k, df, statistic / k))
    return results | {"pvalue": pvalue}
