"""Does θ change? Its log is estimated period by period, and regressed on time or a covariate.

Each period has its own F̂, so a change in the margins between periods does not reach the slope.
"""

import itertools
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import fdtrc

from .._arrays import Floats, Ints, Mask
from .._engine.model import Batch, Model, Spec
from .._engine.sampling import BLOCK, THRESHOLD
from .._flags import Flag
from .._stats.distributions import t_quantile, two_sided_p
from .._stats.layout import Layout, Results, plain_layout
from .estimators import ESTIMATORS
from .model import NOT_STATIONARY, ThetaModel
from .slow_variability import cosine_variance

_FEWEST_PERIODS = 3
_CLEAR_SCATTER = 0.005  # the p-value at which periods differ by more than their errors
_CLEAR_COSINES = 2.0  # standard deviations
_MANY_CLUSTERS = 5  # the block over the mean size of a cluster


@dataclass(frozen=True)
class TrendModel(Model):
    theta: ThetaModel
    edges: Ints  # of the periods, within one series

    def fit(self, batch: Batch, spec: Spec) -> Results:
        free = replace(self.theta, clip=False, widens=False)  # only the whole shows slow swings
        periods = [
            self._period(free, batch, spec, *ends) for ends in itertools.pairwise(self.edges)
        ]
        theta, se, df, x, weight, flags = (
            np.column_stack([period[name] for period in periods])
            for name in ("theta", "se", "df", "covariate", "n_valid", "flag")
        )
        used = (theta > 0) & (se > 0) & ~np.isnan(x)
        enough = used.sum(1) >= _FEWEST_PERIODS
        # An estimated standard error is correlated with θ̂, so the weights are the lengths.
        weight, x = np.where(used, weight, 0), np.where(used, x, 0)
        x = (x - (weight * x).sum(1, keepdims=True) / weight.sum(1, keepdims=True)) * used
        share = weight * x / (weight * x * x).sum(1, keepdims=True)
        slope = np.where(enough, np.where(used, share * np.log(theta), 0).sum(1), np.nan)
        parts = np.where(used, share * se / theta, 0) ** 2
        slope_se = np.where(enough, np.sqrt(parts.sum(1)), np.nan)
        slope_df = parts.sum(1) ** 2 / np.where(used, parts**2 / df, 0).sum(1)

        whole = replace(free, tuning=replace(free.tuning, uncertainty=None)).fit(batch, spec)
        scatter_se, scatter_df = _from_scatter(np.log(theta) - slope[:, None] * x, x, weight, used)
        # Slow swings part the periods by more than each one's own error shows.
        excess = fdtrc(scatter_df, np.minimum(slope_df, 1e6), (scatter_se / slope_se) ** 2)
        slow = whole["slow"] | (excess < _CLEAR_SCATTER)
        if ESTIMATORS[free.estimator].methods:
            # Long clusters raise the cosines' variance by themselves.
            many_clusters = whole["theta"] * spec[BLOCK] > _MANY_CLUSTERS
            slow |= many_clusters & (_excess_of_cosines(periods, used, df) > _CLEAR_COSINES)
        se = se * np.where(slow, np.fmax(scatter_se / slope_se, 1), 1)[:, None]
        pvalue = two_sided_p(slope / slope_se, slope_df)
        scatter_pvalue = two_sided_p(slope / scatter_se, scatter_df)
        pvalue, slope_se, slope_df = np.where(
            slow & (scatter_pvalue > pvalue),
            [scatter_pvalue, scatter_se, scatter_df],
            [pvalue, slope_se, slope_df],
        )
        reach = t_quantile(slope_df, 0.5 + self.theta.tuning.confidence / 2) * slope_se

        counted = used | ~enough[:, None]
        flag = np.bitwise_or.reduce(flags * counted, axis=1) & ~NOT_STATIONARY
        flag |= whole["flag"] & NOT_STATIONARY | ~enough * Flag.FEW_BLOCKS
        flag |= (enough & np.isnan(slope)) * Flag.NOT_CONVERGED
        if self.theta.clip:
            flag, theta = flag | (theta > 1).any(1) * Flag.CLIPPED, np.minimum(theta, 1)
        return {
            "slope": slope,
            "se": slope_se,
            "lower": slope - reach,
            "upper": slope + reach,
            "pvalue": pvalue,
            "theta": theta,
            "theta_se": se,
            "flag": flag & ~Flag.CONSTANT,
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
        results, known, _ = next(model.estimate_each(part, [spec]))
        if known.by_stretch is not None:
            variance, n_cosines = cosine_variance(known.by_stretch, results["df"])
            results |= {"cosine_ratio": variance / known.log_variance, "n_cosines": n_cosines}
        valid = rows == rows
        mean = np.where(valid, covariate, 0).sum(1) / valid.sum(1)
        return results | {"covariate": mean, "n_valid": valid.sum(1)}


def _excess_of_cosines(periods: list[Results], used: Mask, df: Floats) -> Floats:
    """By how many standard deviations the periods' slowest swings exceed their usual variances.

    The cosines are among the usual variances' degrees of freedom, which narrows the ratio's spread.
    """
    if "cosine_ratio" not in periods[0]:
        return np.zeros(len(used))
    ratio, n, df = (
        np.where(used, table, 0)
        for table in (
            np.column_stack([period["cosine_ratio"] for period in periods]),
            np.column_stack([period["n_cosines"] for period in periods]),
            df,
        )
    )
    return ((ratio * n).sum(1) / n.sum(1) - 1) / np.sqrt(2 / n.sum(1) - 2 / df.sum(1))


def _from_scatter(level: Floats, x: Floats, weight: Floats, used: Mask) -> tuple[Floats, Floats]:
    """The textbook error of a weighted slope, and its P - 2 degrees of freedom.

    ``level`` is log θ̂ less the slope's part, and x is centred.
    """
    level = np.where(used, level, 0)
    residual = level - (weight * level).sum(1, keepdims=True) / weight.sum(1, keepdims=True)
    df = used.sum(1) - 2.0
    return np.sqrt((weight * residual**2).sum(1) / df / (weight * x * x).sum(1)), df


def _part(layout: Layout, start: int, stop: int) -> Layout:
    inner = layout.edges[(layout.edges > start) & (layout.edges < stop)]
    return plain_layout(np.concatenate([[start], inner, [stop]]) - start).pooled(layout.pool_shape)
