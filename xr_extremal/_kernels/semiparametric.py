"""The estimators of Northrop (2015) and of Berghaus and Bücher (2018), and the ratio estimator."""

import math
from collections.abc import Callable
from functools import cache, partial

import numpy as np

from .blocks import MIN_BLOCKS, Blocks, find_blocks
from .flags import CONSTANT, FEW_BLOCKS, HEAVY_TIES
from .jit import Floats, Ints, helper, kernel
from .ranks import Ranked, blocks_per_level, rank_maxima
from .record import Layout, Results, log_table
from .scores import score_maxima, screen_blocks, total_by_month
from .seasons import seasonal_flags
from .variance import influence_variance, sandwich_variance

_NO_VARIANCE = 1e-20  # rounding error at most


def semiparametric(
    rows: Floats,
    layout: Layout,
    *,
    block: Ints,
    sliding: bool,
    max_missing: float,
    estimator: str = "northrop",
    spread: bool = True,
    uncertainty: str | None = None,
    bias_correction: bool = False,
    screen: bool = True,
) -> Results:
    """Estimate θ for each row, with that row's block length.

    With an uncertainty, ``information`` is the K and ``df`` the degrees of freedom of the
    adjusted log-likelihood K (log θ - θ / θ̂). ``screen=False`` skips the flags for doubtful rows.
    """
    linear = estimator == "berghaus-bucher"
    run = partial(_run, rows, layout, block, linear, sliding, spread, screen, max_missing)
    extra = "ratio" if estimator == "ratio" else uncertainty or "influence" * bias_correction
    (theta, variance, corrected, df, n, n_disjoint), flag = run(extra)
    results: Results = {"theta": theta, "n_blocks": n, "n_disjoint": n_disjoint, "flag": flag}
    if uncertainty == "naive":
        variance = n**2 / ((n - 2) * (n - 1) ** 2)
    if uncertainty in ("naive", "sandwich"):
        corrected = variance
    if uncertainty is not None:
        # Berghaus and Bücher publish their own standard error; the interval is still corrected.
        results["se"] = theta * np.sqrt(variance if linear else corrected)
        results["information"] = n if uncertainty == "naive" else 1 / corrected
        results["df"] = df
    if bias_correction:
        plug_in = variance if extra == "influence" else run("influence")[0][1]
        shrink = 1 - 1 / n_disjoint - plug_in
        results["theta"] = np.where(shrink > 0, theta * shrink, np.nan)
        flag[(shrink <= 0) | (np.isnan(shrink) & ~np.isnan(theta))] |= FEW_BLOCKS
    return results


def _run(
    rows: Floats,
    layout: Layout,
    block: Ints,
    linear: bool,
    sliding: bool,
    spread: bool,
    screen: bool,
    max_missing: float,
    extra: str,
) -> tuple[Floats, Ints]:
    out = np.full((6, len(rows)), np.nan)
    flag = np.zeros(len(rows), np.int64)
    totals, counts = np.zeros((2, len(rows), layout.months.size))
    estimate = _specialise(extra if extra in ("sandwich", "influence", "ratio") else "")
    settings = (linear, sliding, spread, screen, max_missing, log_table(rows.shape[1]))
    estimate(rows, layout.edges, layout.month_edges, block, *settings, out, flag, totals, counts)
    variances = out[1:3]
    variances[variances <= _NO_VARIANCE] = np.nan
    return out, flag | seasonal_flags(totals, counts, layout.months)


@cache
def _specialise(extra: str) -> Callable[..., None]:
    """The kernel with one extra step. numba compiles none of the others, which saves seconds."""
    sandwich, influence, ratio = extra == "sandwich", extra == "influence", extra == "ratio"

    def estimate(
        rows: Floats,
        edges: Ints,
        month_edges: Ints,
        block: Ints,
        linear: bool,
        sliding: bool,
        spread: bool,
        screen: bool,
        max_missing: float,
        logs: Floats,
        out: Floats,
        flags: Ints,
        totals: Floats,
        counts: Floats,
    ) -> None:
        for row in range(rows.shape[0]):
            blocks = find_blocks(rows[row], edges, block[row], sliding, max_missing)
            out[4, row] = blocks.n_blocks
            if blocks.n_blocks == 0 or blocks.n_values < MIN_BLOCKS * blocks.mean_size - 1e-9:
                flags[row] = FEW_BLOCKS
                continue
            ranked = rank_maxima(blocks, spread | screen | influence)
            if ranked.levels.size == 1 and ranked.below[2] - ranked.below[1] == blocks.n_values:
                flags[row] = CONSTANT
                continue
            scores = score_maxima(blocks, ranked, linear, spread, logs)
            if screen:
                flags[row] = screen_blocks(blocks, ranked, scores)
                centre = blocks.length // 2
                total_by_month(ranked, scores.values, centre, month_edges, totals[row], counts[row])
            theta = 1 / scores.mean
            if ratio:
                theta *= _ratio_numerator(blocks, ranked, spread)
            if not 0 < theta < np.inf:
                flags[row] |= HEAVY_TIES
                continue
            out[0, row], out[3, row] = theta, np.inf
            out[5, row] = blocks.n_values / blocks.mean_size
            if sandwich:
                out[1, row] = sandwich_variance(blocks, ranked, scores)
            if influence:
                out[1, row], out[2, row], out[3, row] = influence_variance(blocks, ranked, scores)

    return kernel(estimate, extra)


@helper
def _ratio_numerator(blocks: Blocks, ranked: Ranked, spread: bool) -> float:
    """The mean of -log Ĝ(Y). Spreading shares a tied level's blocks equally among its copies."""
    counts = blocks_per_level(ranked)
    total = lower = 0.0
    for level in range(counts.size):
        copies = ranked.below[2 * level + 2] - ranked.below[2 * level + 1]
        parts = min(int(counts[level]), int(copies)) if spread else 1
        part = counts[level] / parts
        for i in range(1, parts + 1):
            total -= part * math.log((lower + i * part) / blocks.n_blocks)
        lower += counts[level]
    return total / blocks.n_blocks


def exponential_scores(
    x: Floats, layout: Layout, block: int, *, spread: bool, max_missing: float
) -> Floats:
    """Northrop's V for each disjoint block of one series."""
    return _disjoint_scores(x, layout.edges, block, spread, max_missing, log_table(x.size))


@kernel
def _disjoint_scores(
    x: Floats, edges: Ints, block: int, spread: bool, max_missing: float, logs: Floats
) -> Floats:
    blocks = find_blocks(x, edges, block, False, max_missing)
    if blocks.n_blocks < MIN_BLOCKS:
        return np.empty(0)
    return score_maxima(blocks, rank_maxima(blocks, spread), False, spread, logs).values
