"""Levels and periods from the parameters that a result holds, and the doubts about them."""

from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Ints, Mask
from .._flags import Flag
from .._likelihood.density import growth, growth_derivatives
from .._likelihood.parameters import LOG_RATE, LOG_THETA, N_SHARED, SHAPE
from .._likelihood.tails import GevTail, ParetoTail, TailDistribution
from .checks import Reach, level_is_far_beyond_sample, rare_level_is_loose
from .gpd.checks import FittedBulk, bounded_by_the_bulk
from .questions import YearScale, level_is_always_passed


class TailParameters(NamedTuple):
    """One entry for each row, and NaN for what the result does not hold."""

    origin: Floats  # the location or the threshold
    scale: Floats
    shape: Floats
    rate: Floats  # of the fitted excesses; 1 for a GEV
    theta: Floats  # 1 if the sample holds one value for each cluster
    per_year: Floats  # blocks or values
    size: Floats  # the disjoint blocks or the excesses that were fitted
    origin_se: Floats
    scale_se: Floats
    shape_se: Floats
    flag: Floats  # those that hold whatever is asked


class TailKind(NamedTuple):
    is_pareto: bool
    are_peaks: bool
    has_prior: bool
    sign: float  # the factor that puts the tail on top
    recurrence: bool

    def yearly_rates(self, periods: Floats) -> Floats:
        return 1 / periods if self.recurrence else -np.log1p(-1 / periods)


def levels_for(p: TailParameters, kind: TailKind, periods: Floats) -> tuple[Floats, Ints]:
    """Each (row, period)'s level, and its flags."""
    tail, years = _distribution(p, kind), _year_scale(p, kind)
    valid = np.isfinite(periods) & (periods > (0 if kind.recurrence else 1))
    rates = np.where(valid, kind.yearly_rates(periods), np.nan)
    variates = years.variates(rates)
    levels = tail.levels(variates)
    flag = _doubts(p, kind, tail.reduced(variates), rates) | _of_question(periods, valid)
    return _above_threshold(p, kind, kind.sign * levels, levels, flag)


def periods_for(p: TailParameters, kind: TailKind, values: Floats) -> tuple[Floats, Ints]:
    """Each (row, value)'s return period, and its flags."""
    tail, years = _distribution(p, kind), _year_scale(p, kind)
    valid = np.isfinite(values)
    levels = np.where(valid, kind.sign * values, np.nan)
    variates = tail.variates(levels)
    flag = _doubts(p, kind, tail.reduced(variates), years.rates(variates))
    # Beyond the end of a bounded tail the period is infinite, which the record can never show.
    flag |= (variates == np.inf) * Flag.UNSTABLE_LEVEL | _of_question(values, valid)
    return _above_threshold(p, kind, years.periods(variates, kind.recurrence), levels, flag)


def _distribution(p: TailParameters, kind: TailKind) -> TailDistribution:
    parameters = np.zeros((p.shape.size, N_SHARED))  # so the unit is the scale
    parameters[:, SHAPE], parameters[:, LOG_THETA] = p.shape, np.log(p.theta)
    if kind.is_pareto:
        parameters[:, LOG_RATE] = np.log(p.rate)
    family = ParetoTail if kind.is_pareto else GevTail
    return family(centre=kind.sign * p.origin, unit=p.scale, parameters=parameters)


def _year_scale(p: TailParameters, kind: TailKind) -> YearScale:
    return YearScale(p.per_year, p.size / p.rate / p.per_year, kind.are_peaks)


def _of_question(asked: Floats, valid: Mask) -> Ints:
    return np.where(valid, 0, np.where(np.isnan(asked), Flag.NO_DATA, Flag.INVALID_VALUES))


def _above_threshold(
    p: TailParameters, kind: TailKind, answers: Floats, levels: Floats, flag: Ints
) -> tuple[Floats, Ints]:
    """A generalized Pareto fit says nothing of levels below its threshold."""
    below = kind.is_pareto & (levels < kind.sign * p.origin[:, None])
    of_cell = np.nan_to_num(p.flag, nan=Flag.NO_DATA).astype(np.int64)[:, None]
    return np.where(below, np.nan, answers), np.where(below, Flag.FEW_EXCEEDANCES, flag) | of_cell


def _doubts(p: TailParameters, kind: TailKind, w: Floats, rates: Floats) -> Ints:
    """The rules of a fit for levels at the reduced variates w, which have these yearly rates.

    A result holds neither its sample nor a covariance. So the sample's median and maximum are
    those that the fit expects, and the level's error comes from those of the parameters.
    """
    years, shape, size = _year_scale(p, kind), p.shape[:, None], p.size[:, None]
    median, top = (growth(_median_of_highest(n, kind), shape) for n in (np.ones_like(size), size))
    z, z_slope, _ = growth_derivatives(np.where(np.isinf(w), np.nan, w), shape)
    by_scale, by_shape = z * (p.scale_se / p.scale)[:, None], z_slope * p.shape_se[:, None]
    variance = by_scale**2 + by_shape**2
    if kind.is_pareto:  # the correlation of the two estimates in large samples (Smith 1987)
        variance -= 2 * by_scale * by_shape / np.sqrt(2 * (1 + np.maximum(shape, -0.5)))
    else:  # the correlations are weak and of both signs
        variance += (p.origin_se / p.scale)[:, None] ** 2
    spread = top - median
    reach = Reach((z - top) / spread, np.sqrt(variance) / spread, rates * years.n_years[:, None])
    flag = rare_level_is_loose(reach) | level_is_far_beyond_sample(reach)
    if kind.is_pareto:
        bulk = FittedBulk(p.shape, p.shape_se, not kind.has_prior, p.size * p.theta, years.n_years)
        flag |= bounded_by_the_bulk(bulk, rates)
    return flag | level_is_always_passed(years, rates) if kind.recurrence else flag


def _median_of_highest(n: Floats, kind: TailKind) -> Floats:
    """Of n reduced variates, which are exponential for excesses and Gumbel for maxima."""
    minus_log_probability = np.log(2) / n
    return -np.log(-np.expm1(-minus_log_probability) if kind.is_pareto else minus_log_probability)
