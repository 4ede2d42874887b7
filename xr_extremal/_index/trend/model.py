"""Does θ change? Its log is estimated period by period, and regressed on time or a covariate.

Each period has its own F̂, so a change in the margins between periods does not reach the slope.
"""

import itertools
import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import fdtrc

from ..._arrays import Floats, Ints, Mask
from ..._engine.model import Batch, Model, Spec
from ..._engine.sampling import THRESHOLD
from ..._flags import Flag
from ..._stats.distributions import t_quantile, two_sided_p
from ..._stats.groups import FEWEST_FOR_VARIANCE
from ..._stats.layout import Layout, Results, plain_layout
from ..model import N_STRETCHES, NOT_STATIONARY, ThetaModel

FEWEST_PERIODS = 3  # a line through two leaves no scatter to check it by
_CLEAR_SCATTER = 0.005  # a convention: the p-value at which periods differ beyond their errors
_AS_INFINITE = 1e6  # degrees of freedom; SciPy's F distribution takes only finite ones


class _PeriodFits(NamedTuple):
    """Tables by (row, period)."""

    theta: Floats
    se: Floats
    df: Floats
    covariate: Floats
    n_valid: Ints
    flag: Ints

    @property
    def used(self) -> Mask:
        return (self.theta > 0) & (self.se > 0) & ~np.isnan(self.covariate)

    @property
    def enough(self) -> Mask:
        return self.used.sum(1) >= FEWEST_PERIODS


class _SlopeError(NamedTuple):
    se: Floats
    df: Floats
    pvalue: Floats


@dataclass(frozen=True)
class TrendModel(Model):
    theta: ThetaModel
    edges: Ints  # of the periods, within one series

    def fit(self, batch: Batch, spec: Spec) -> Results:
        # The periods share out the stretches that a jackknife of the whole record would have.
        n_stretches = max(math.ceil(N_STRETCHES / (self.edges.size - 1)), FEWEST_FOR_VARIANCE)
        free = replace(self.theta, clip=False, widens=False, n_stretches=n_stretches)
        whole = replace(free, tuning=replace(free.tuning, uncertainty=None)).fit(batch, spec)
        fits = [self._period(free, batch, spec, *ends) for ends in itertools.pairwise(self.edges)]
        periods = _PeriodFits(*(_by_period(fits, name) for name in _PeriodFits._fields))
        slope, own, scatter = _regress(periods)

        error = own
        if "jackknife_se" in fits[0]:
            error = _with_jackknife(slope, own, periods, fits)
        # Swings that outlast the stretches part the periods by more than their errors show.
        excess = fdtrc(scatter.df, np.minimum(error.df, _AS_INFINITE), (scatter.se / error.se) ** 2)
        scattered = (excess < _CLEAR_SCATTER) & (scatter.pvalue > error.pvalue)
        error = _SlopeError(*np.where(scattered, scatter, error))
        reach = t_quantile(error.df, 0.5 + self.theta.tuning.confidence / 2) * error.se

        theta, flag = periods.theta, _flags(periods, whole["flag"], slope)
        if self.theta.clip:
            flag, theta = flag | (theta > 1).any(1) * Flag.CLIPPED, np.minimum(theta, 1)
        return {
            "slope": slope,
            "se": error.se,
            "lower": slope - reach,
            "upper": slope + reach,
            "pvalue": error.pvalue,
            "theta": theta,
            "theta_se": periods.se * np.fmax(error.se / own.se, 1)[:, None],
            "flag": flag,
        }

    def _period(
        self, model: ThetaModel, batch: Batch, spec: Spec, start: int, stop: int
    ) -> Results:
        layout = batch.layout

        def cut(table: Floats) -> Floats:
            series = table.reshape(len(table), layout.n_series, -1)
            return np.array(series[..., start:stop]).reshape(len(table), -1)

        rows, covariate = cut(batch.rows), cut(batch.covariates[0])
        if spec[THRESHOLD].ndim == 2:
            spec = spec.with_values(THRESHOLD.name, cut(spec[THRESHOLD]))
        part = batch._replace(rows=rows, layout=_part(layout, start, stop))
        results = model.fit(part, spec)
        valid = rows == rows
        mean = np.where(valid, covariate, 0).sum(1) / valid.sum(1)
        return results | {"covariate": mean, "n_valid": valid.sum(1)}


def _by_period(fits: list[Results], name: str) -> NDArray[Any]:
    return np.column_stack([fit[name] for fit in fits])


def _regress(periods: _PeriodFits) -> tuple[Floats, _SlopeError, _SlopeError]:
    """The slope of log θ̂, its error from the periods' own errors, and that from their scatter."""
    used = periods.used
    # An estimated standard error is correlated with θ̂, so the weights are the lengths.
    weight = np.where(used, periods.n_valid, 0)

    def centred(table: Floats) -> Floats:
        table = np.where(used, table, 0)
        mean = (weight * table).sum(1) / weight.sum(1)
        return np.where(used, table - mean[:, None], 0)

    x, y = centred(periods.covariate), np.where(used, np.log(periods.theta), 0)
    sum_of_squares = np.where(periods.enough, (weight * x**2).sum(1), np.nan)
    coefficient = weight * x / sum_of_squares[:, None]
    slope = (coefficient * y).sum(1)

    def error(variance: Floats, df: Floats) -> _SlopeError:
        return _SlopeError(np.sqrt(variance), df, two_sided_p(slope / np.sqrt(variance), df))

    parts = (coefficient * np.where(used, periods.se / periods.theta, 0)) ** 2
    satterthwaite = parts.sum(1) ** 2 / np.where(used, parts**2 / periods.df, 0).sum(1)
    residual, df = centred(y - slope[:, None] * x), used.sum(1) - 2.0
    textbook = (weight * residual**2).sum(1) / df / sum_of_squares
    return slope, error(parts.sum(1), satterthwaite), error(textbook, df)


def _flags(periods: _PeriodFits, of_whole: Ints, slope: Floats) -> Ints:
    """The periods that count pass on their flags, but only the whole record judges stationarity."""
    counted = periods.used | ~periods.enough[:, None]
    flag = np.bitwise_or.reduce(np.where(counted, periods.flag, 0), axis=1)
    flag = flag & ~(NOT_STATIONARY | Flag.CONSTANT) | of_whole & NOT_STATIONARY
    return flag | np.where(periods.enough, np.isnan(slope) * Flag.NOT_CONVERGED, Flag.FEW_BLOCKS)


def _with_jackknife(
    slope: Floats, own: _SlopeError, periods: _PeriodFits, fits: list[Results]
) -> _SlopeError:
    """Raise the variance by the ratio of the periods' jackknife variances to their usual ones.

    One period has too few stretches for a variance of its own, so they share the ratio.
    """
    se, df = _by_period(fits, "jackknife_se"), _by_period(fits, "jackknife_df")
    known = periods.used & (se > 0)
    jackknife, usual = (((x / periods.theta) ** 2).sum(1, where=known) for x in (se, periods.se))
    wider_se, df = own.se * np.sqrt(jackknife / usual), np.fmin(df.sum(1, where=known), own.df)
    wider = _SlopeError(wider_se, df, two_sided_p(slope / wider_se, df))
    return _SlopeError(*np.where(jackknife > usual, wider, own))


def _part(layout: Layout, start: int, stop: int) -> Layout:
    inner = layout.edges[(layout.edges > start) & (layout.edges < stop)]
    return plain_layout(np.concatenate([[start], inner, [stop]]) - start).pooled(layout.pool_shape)
