"""The estimators of Northrop (2015) and of Berghaus and Bücher (2018), and the ratio estimator."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache, lru_cache
from typing import Literal, NamedTuple

import numpy as np

from ..._flags import Flag
from ..samples.blocks import MIN_BLOCKS, Blocks, BlockSpec, find_blocks
from ..samples.layout import Layout
from ..screens.seasons import seasonal_flags
from ..util.jit import Floats, Ints, helper, kernel
from .influence import influence_variance
from .ranks import Ranked, blocks_per_maximum, rank_maxima
from .sandwich import sandwich_variance
from .scores import score_maxima, screen_blocks, total_by_bin
from .tuning import ThetaEstimate, Tuning, Uncertainty, block_tuning, from_log_variance

_Step = Literal["none", "sandwich", "influence", "ratio"]


class _Options(NamedTuple):
    by_share: bool  # score by Z = b (1 - F) rather than V = -b log F
    sliding: bool
    max_missing: float
    spread_ties: bool
    screen: bool


class _Found(NamedTuple):
    """What the kernel finds for each row. Variances are over θ̂²."""

    theta: Floats
    variance: Floats
    corrected_variance: Floats
    df: Floats
    n_blocks: Floats
    n_disjoint: Floats  # the used values over the block's size
    flag: Ints
    totals: Floats  # of the scores, by bin
    counts: Floats


def northrop(rows: Floats, layout: Layout, tuning: Tuning) -> ThetaEstimate:
    return _with_uncertainty(_estimate(rows, layout, tuning, False, _variance_step(tuning)), tuning)


def berghaus_bucher(rows: Floats, layout: Layout, tuning: Tuning) -> ThetaEstimate:
    step = _variance_step(tuning)
    found = _estimate(rows, layout, tuning, True, step)
    estimate = _with_uncertainty(found, tuning)
    if estimate.uncertainty is not None and step == "influence":
        # The authors publish their own standard error; the interval is still corrected.
        se = from_log_variance(found.theta, found.variance).se
        estimate = replace(estimate, uncertainty=replace(estimate.uncertainty, se=se))
    if not tuning.bias_correction:
        return estimate
    if step != "influence":
        found = _estimate(rows, layout, tuning, True, "influence")
    shrink = 1 - 1 / found.n_disjoint - found.variance
    lost = ~(shrink > 0) & ~np.isnan(found.theta)
    theta = np.where(shrink > 0, found.theta * shrink, np.nan)
    return replace(estimate, theta=theta, flag=estimate.flag | lost * Flag.FEW_BLOCKS)


def ratio(rows: Floats, layout: Layout, tuning: Tuning) -> ThetaEstimate:
    return _with_uncertainty(_estimate(rows, layout, tuning, False, "ratio"), tuning)


def block_flags(rows: Floats, layout: Layout, blocks: BlockSpec) -> Ints:
    """Flag few blocks, heavy ties and seasons, which mislead every analysis of block maxima."""
    return northrop(rows, layout, block_tuning(blocks)).flag


def _variance_step(tuning: Tuning) -> _Step:
    if tuning.uncertainty == "sandwich":
        return "sandwich"
    return "influence" if tuning.uncertainty == "influence" else "none"


def _with_uncertainty(found: _Found, tuning: Tuning) -> ThetaEstimate:
    theta, n = found.theta, found.n_blocks
    uncertainty = None
    if tuning.uncertainty == "naive":
        se = theta * n / (np.sqrt(n - 2) * (n - 1))
        uncertainty = Uncertainty(se, n, np.full(n.shape, np.inf))
    elif tuning.uncertainty == "sandwich":
        uncertainty = from_log_variance(theta, found.variance)
    elif tuning.uncertainty == "influence":
        uncertainty = from_log_variance(theta, found.corrected_variance, found.df)
    more = {"n_blocks": n, "n_disjoint": found.n_disjoint}
    return ThetaEstimate(theta, found.flag, more, uncertainty)


@lru_cache(maxsize=2)
def _log_table(length: int) -> Floats:
    """log(k) for every count k that a series of this length can give."""
    return np.log(np.maximum(np.arange(length + 2.0), 1.0))


def _estimate(rows: Floats, layout: Layout, tuning: Tuning, by_share: bool, step: _Step) -> _Found:
    length, sliding, max_missing = tuning.blocks
    options = _Options(by_share, sliding, max_missing, tuning.spread_ties, tuning.screen)
    theta, variance, corrected, df, n_blocks, n_disjoint = np.full((6, len(rows)), np.nan)
    totals, counts = np.zeros((2, len(rows), layout.bin_edges.size - 1))
    flag = np.zeros(len(rows), np.int64)
    found = _Found(theta, variance, corrected, df, n_blocks, n_disjoint, flag, totals, counts)
    logs = _log_table(rows.shape[1])
    _specialise(step)(rows, layout.edges, layout.bin_edges, length, options, logs, found)
    if tuning.screen:
        flag |= seasonal_flags(totals, counts, layout.bin_months)
    return found


@cache
def _specialise(step: _Step) -> Callable[..., None]:
    """The kernel with one extra step. numba compiles none of the others, which saves seconds."""
    sandwich, influence, as_ratio = step == "sandwich", step == "influence", step == "ratio"

    def estimate(
        rows: Floats,
        edges: Ints,
        bin_edges: Ints,
        length: Ints,
        options: _Options,
        logs: Floats,
        found: _Found,
    ) -> None:
        by_share, sliding, max_missing, spread, screen = options
        for row in range(rows.shape[0]):
            blocks = find_blocks(rows[row], edges, length[row], sliding, max_missing)
            found.n_blocks[row] = blocks.n_blocks
            if blocks.n_blocks == 0 or blocks.n_values < MIN_BLOCKS * blocks.mean_size - 1e-9:
                found.flag[row] = Flag.FEW_BLOCKS.value
                continue
            ranked = rank_maxima(blocks, spread | screen | influence)
            if ranked.distinct.size == 1 and ranked.below[2] - ranked.below[1] == blocks.n_values:
                found.flag[row] = Flag.CONSTANT.value
                continue
            scores = score_maxima(blocks, ranked, by_share, spread, logs)
            if screen:
                found.flag[row] = screen_blocks(blocks, ranked, scores)
                totals, counts = found.totals[row], found.counts[row]
                total_by_bin(ranked, scores.values, blocks.length // 2, bin_edges, totals, counts)
            theta = 1 / scores.mean
            if as_ratio:
                theta *= _ratio_numerator(blocks, ranked, spread)
            if not 0 < theta < np.inf:
                found.flag[row] |= Flag.HEAVY_TIES.value
                continue
            found.theta[row], found.n_disjoint[row] = theta, blocks.n_values / blocks.mean_size
            if sandwich:
                found.variance[row] = sandwich_variance(blocks, ranked, scores)
            if influence:
                variances = influence_variance(blocks, ranked, scores)
                found.variance[row], found.corrected_variance[row], found.df[row] = variances

    return kernel(estimate, step)


@helper
def _ratio_numerator(blocks: Blocks, ranked: Ranked, spread: bool) -> float:
    """The mean of -log Ĝ(Y). Spreading shares a tied maximum's blocks equally among its copies."""
    counts = blocks_per_maximum(ranked)
    total = lower = 0.0
    for j in range(counts.size):
        copies = ranked.below[2 * j + 2] - ranked.below[2 * j + 1]
        parts = min(int(counts[j]), int(copies)) if spread else 1
        part = counts[j] / parts
        for i in range(1, parts + 1):
            total -= part * math.log((lower + i * part) / blocks.n_blocks)
        lower += counts[j]
    return total / blocks.n_blocks


def exponential_scores(x: Floats, layout: Layout, blocks: BlockSpec, spread: bool) -> Floats:
    """Northrop's V for each disjoint block of one series."""
    length, logs = int(blocks.length[0]), _log_table(x.size)
    return _disjoint_scores(x, layout.edges, length, spread, blocks.max_missing, logs)


@kernel
def _disjoint_scores(
    x: Floats, edges: Ints, length: int, spread: bool, max_missing: float, logs: Floats
) -> Floats:
    blocks = find_blocks(x, edges, length, False, max_missing)
    if blocks.n_blocks < MIN_BLOCKS:
        return np.empty(0)
    return score_maxima(blocks, rank_maxima(blocks, spread), False, spread, logs).values
