"""The estimators of Northrop (2015) and of Berghaus and Bücher (2018), and the ratio estimator.

scan.py finds them, and this adds the errors, the screens and the extrapolation. Slow twin:
``Blocks`` in tests/index/slow.py.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from .._arrays import Floats
from .._diagnostics.cycles import cycle_flags
from .._diagnostics.record import record_flags
from .._flags import Flag
from .._stats.blocks import BlockSpec
from .._stats.groups import group_df, series_groups
from .._stats.layout import Layout
from .jackknife import jackknife_error
from .scan import BlockFit, Formula, InfluenceVariance, have_too_few, scan, take_sample
from .scores import berghaus_bucher_scores, northrop_scores
from .tuning import ThetaEstimate, Tuning, Uncertainty, block_tuning, from_log_variance

_MOST_BLOCKS = 40  # in one pass, which keeps tables for each


def northrop(rows: Floats, layout: Layout, tunings: Sequence[Tuning]) -> Iterator[ThetaEstimate]:
    """The tunings may differ in their blocks, and in whether they ask for an uncertainty."""
    return _estimate_each(rows, layout, tunings, Formula(northrop_scores))


def berghaus_bucher(
    rows: Floats, layout: Layout, tunings: Sequence[Tuning]
) -> Iterator[ThetaEstimate]:
    formula = Formula(berghaus_bucher_scores)
    estimates = _estimate_each(rows, layout, tunings, formula)
    for tuning, estimate in zip(tunings, estimates, strict=True):
        plug_in = estimate
        if tuning.bias_correction and tuning.uncertainty != "influence":
            asked = replace(tuning, uncertainty="influence", n_stretches=None, screen=False)
            plug_in = next(_estimate_each(rows, layout, [asked], formula))
        variance = plug_in.more["plug_in_variance"]
        # The estimate from Z lies about 1 / b above that from V.
        from_v = estimate.more["theta_b"] - 1 / estimate.more["mean_size"]
        estimate = replace(estimate, more=estimate.more | {"theta_b": from_v})
        published = tuning.uncertainty == "influence" and layout.n_series == 1
        if estimate.uncertainty is not None and published and not tuning.extrapolate:
            # The authors publish their own standard error; the interval is still corrected.
            se = from_log_variance(estimate.theta, variance).se
            estimate = replace(estimate, uncertainty=replace(estimate.uncertainty, se=se))
        if tuning.bias_correction:
            shrink = 1 - 1 / estimate.more["n_disjoint"] - variance
            lost = ~(shrink > 0) & ~np.isnan(estimate.theta)
            theta = np.where(shrink > 0, estimate.theta * shrink, np.nan)
            estimate = replace(estimate, theta=theta, flag=estimate.flag | lost * Flag.FEW_BLOCKS)
        yield estimate


def ratio(rows: Floats, layout: Layout, tunings: Sequence[Tuning]) -> Iterator[ThetaEstimate]:
    return _estimate_each(rows, layout, tunings, Formula(northrop_scores, ratio=True))


def screened(rows: Floats, layout: Layout, blocks: BlockSpec) -> ThetaEstimate:
    """Northrop's estimate alone, with the screens that any analysis of block maxima needs."""
    return next(northrop(rows, layout, [block_tuning(blocks)]))


def _estimate_each(
    rows: Floats, layout: Layout, tunings: Sequence[Tuning], formula: Formula
) -> Iterator[ThetaEstimate]:
    for first in range(0, len(tunings), _MOST_BLOCKS):
        some = tunings[first : first + _MOST_BLOCKS]
        for tuning, (fit, half) in zip(some, scan(rows, layout, some, formula), strict=True):
            estimate = _at_block(rows, layout, fit, tuning)
            yield estimate if half is None else _extrapolate(rows, layout, estimate, fit, half)


def _at_block(rows: Floats, layout: Layout, fit: BlockFit, tuning: Tuning) -> ThetaEstimate:
    theta, n, flag = fit.theta, fit.n_blocks, fit.flag
    if fit.tables is not None:
        totals, counts, typical_maximum = fit.tables
        flag = flag | record_flags(rows, totals, counts, layout, are_scores=True)
        flag |= cycle_flags(rows, layout, typical_maximum)
    uncertainty = None
    if tuning.uncertainty == "naive":  # the variance of the MLE from n exponential V, in section 2
        se = theta * n / (np.sqrt(n - 2) * (n - 1))
        uncertainty = Uncertainty(se, n, np.full(n.shape, np.inf))
    elif fit.sandwich is not None:
        uncertainty = from_log_variance(theta, np.where(np.isnan(theta), np.nan, fit.sandwich))
    elif tuning.uncertainty == "influence" and fit.influence is not None:
        uncertainty = _from_influence(rows, layout, theta, fit.influence)
    unknown = np.full(theta.shape, np.nan)
    more = {
        "theta_b": theta,
        "n_blocks": n,
        "mean_size": fit.mean_size,
        "n_disjoint": fit.n_values / fit.mean_size,
        "plug_in_variance": unknown if fit.influence is None else fit.influence.plug_in,
    }
    jackknife = None if fit.left_out is None else jackknife_error(theta, fit.left_out)
    return ThetaEstimate(theta, flag, more, uncertainty, jackknife)


def _extrapolate(
    rows: Floats, layout: Layout, at_block: ThetaEstimate, fit: BlockFit, half: BlockFit
) -> ThetaEstimate:
    """θ̂ = (b θ̂_b - a θ̂_a) / (b - a), since b θ_b is about b θ + c."""
    long, short = fit.mean_size * fit.theta, half.mean_size * half.theta
    theta = (long - short) / (fit.mean_size - half.mean_size)
    theta[~(theta > 0)] = np.nan

    def combine(at_b: Floats, at_a: Floats) -> Floats:
        return (long[:, None] * at_b - short[:, None] * at_a) / (long - short)[:, None]

    uncertainty = None
    if fit.extrapolated_variance is not None:
        assert fit.influence is not None and half.influence is not None
        combined = fit.influence._replace(
            corrected=fit.extrapolated_variance,
            by_series=combine(fit.influence.by_series, half.influence.by_series),
            by_stretch=combine(fit.influence.by_stretch, half.influence.by_stretch),
        )
        uncertainty = _from_influence(rows, layout, theta, combined)
    flag = at_block.flag | (np.isnan(theta) & ~np.isnan(fit.theta)) * Flag.NOT_CONVERGED
    jackknife = None
    if fit.left_out is not None and fit.half_left_out is not None:
        change = combine(fit.left_out.change, fit.half_left_out.change)
        jackknife = jackknife_error(theta, fit.left_out._replace(change=change))
    return ThetaEstimate(theta, flag, at_block.more, uncertainty, jackknife, at_block)


def _from_influence(
    rows: Floats, layout: Layout, theta: Floats, found: InfluenceVariance
) -> Uncertainty:
    """Runs that are too short for a long-run variance serve as replicates of each other."""
    variance, df, by_stretch = found.corrected.copy(), found.df.copy(), found.by_stretch.copy()
    n_windows = (df + 1) * 2 / 3  # Bartlett's weights give 3 degrees of freedom to two windows
    labels = series_groups(rows, layout, n_windows)
    for row in np.flatnonzero(labels[:, 0] >= 0):
        by_group = np.bincount(labels[row], found.by_series[row])
        df[row] = group_df(int(np.count_nonzero(by_group)))
        variance[row], by_stretch[row] = by_group @ by_group * (1 + 1 / df[row]), np.nan
    uncertainty = from_log_variance(theta, variance, df)
    return replace(uncertainty, by_stretch=by_stretch)


def exponential_scores(x: Floats, layout: Layout, blocks: BlockSpec, spread: bool) -> Floats:
    """Northrop's V for each disjoint block of one series, or none if they give no estimate."""
    tuning = replace(block_tuning(blocks._replace(sliding=False)), spread_ties=spread)
    with np.errstate(invalid="ignore"):  # a series may have no blocks
        sample = take_sample(x[None], layout, int(blocks.length[0]), tuning)
    if have_too_few(sample.blocks)[0] or sample.ranks.constant[0]:
        return np.empty(0)
    return northrop_scores(sample).values
