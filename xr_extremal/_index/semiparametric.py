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
from .block_choice import are_too_short
from .scan import Found, Request, scan
from .tuning import ThetaEstimate, Tuning, Uncertainty, block_tuning, from_log_variance

# The influence terms' variance still rises below the frequencies that a record resolves. This is
# about the shortfall that studies/slow_variability.py finds with El Niño-like swings.
SHORTFALL = 1.4
_MOST_BLOCKS = 40  # in one pass, which keeps tables for each


def northrop(rows: Floats, layout: Layout, tunings: Sequence[Tuning]) -> Iterator[ThetaEstimate]:
    """The tunings may differ in their blocks, and in whether they ask for an uncertainty."""
    return _estimate_each(rows, layout, tunings, linear=False)


def berghaus_bucher(
    rows: Floats, layout: Layout, tunings: Sequence[Tuning]
) -> Iterator[ThetaEstimate]:
    estimates = _estimate_each(rows, layout, tunings, linear=True)
    for tuning, estimate in zip(tunings, estimates, strict=True):
        plug_in = estimate
        if tuning.bias_correction and tuning.uncertainty != "influence":
            asked = replace(tuning, uncertainty="influence", screen=False)
            plug_in = next(_estimate_each(rows, layout, [asked], linear=True))
        variance = plug_in.more["plug_in_variance"]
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
    return _estimate_each(rows, layout, tunings, linear=False, as_ratio=True)


def screened(rows: Floats, layout: Layout, blocks: BlockSpec) -> ThetaEstimate:
    """Northrop's estimate alone, with the screens that any analysis of block maxima needs."""
    return next(northrop(rows, layout, [block_tuning(blocks)]))


def _estimate_each(
    rows: Floats, layout: Layout, tunings: Sequence[Tuning], linear: bool, as_ratio: bool = False
) -> Iterator[ThetaEstimate]:
    for first in range(0, len(tunings), _MOST_BLOCKS):
        group = tunings[first : first + _MOST_BLOCKS]
        request, places = _request(group, linear, as_ratio)
        found = scan(rows, layout, request)
        for tuning, k in zip(group, places, strict=True):
            yield _read(rows, layout, found, tuning, k, request.half[k], linear)


def _request(tunings: Sequence[Tuning], linear: bool, as_ratio: bool) -> tuple[Request, list[int]]:
    """Also returns where each tuning's block is in the request."""
    first, n = tunings[0], len(tunings)
    lengths = [tuning.blocks.length for tuning in tunings]
    if first.extrapolate:
        lengths += [np.maximum(length // 2, 1) for length in lengths]
    distinct = {length.tobytes(): length for length in sorted(lengths, key=np.sum)}
    places = [list(distinct).index(length.tobytes()) for length in lengths]
    half, last_use = np.tile(np.arange(len(distinct)), (2, 1))
    screen, memory, influence = np.zeros((3, len(distinct)), bool)
    for i, tuning in enumerate(tunings):
        own = places[i::n]  # its block, and any half of it
        half[own[0]], last_use[own[-1]] = own[-1], max(own[0], last_use[own[-1]])
        screen[own[0]] |= tuning.screen
        memory[own] |= tuning.screen
        influence[own] |= tuning.uncertainty == "influence"
    kinds = (screen, memory, influence, first.uncertainty == "sandwich", as_ratio, linear)
    settings = (first.blocks.sliding, first.blocks.max_missing, first.spread_ties)
    return Request(np.array([*distinct.values()]), half, last_use, *kinds, *settings), places[:n]


def _read(
    rows: Floats, layout: Layout, found: Found, tuning: Tuning, k: int, half: int, linear: bool
) -> ThetaEstimate:
    cell = found.cells[k]
    theta, n, flag = cell["theta"], cell["n_blocks"], cell["flag"]
    if tuning.screen:
        flag = flag | record_flags(rows, found.totals[k], found.counts[k], layout, are_scores=True)
        flag |= cycle_flags(rows, layout, cell["typical_maximum"])
    uncertainty = None
    if tuning.uncertainty == "naive":  # the variance of the MLE from n exponential V, in section 2
        se = theta * n / (np.sqrt(n - 2) * (n - 1))
        uncertainty = Uncertainty(se, n, np.full(n.shape, np.inf))
    elif tuning.uncertainty == "sandwich":
        uncertainty = from_log_variance(theta, cell["variance"])
    elif tuning.uncertainty == "influence":
        sums = [found.by_series[k], found.by_stretch[k]]
        uncertainty = _influence(rows, layout, theta, cell["variance"], cell["df"], sums)
    more = {name: cell[name] for name in ("n_blocks", "plug_in_variance", "memory")}
    more["n_disjoint"] = cell["n_values"] / cell["mean_size"]
    # The estimate from Z lies about 1 / b above that from V.
    as_northrop = theta - 1 / cell["mean_size"] if linear else theta
    more["too_short"] = are_too_short(as_northrop, cell["mean_size"])
    at_block = ThetaEstimate(theta, flag, more, uncertainty)
    if not tuning.extrapolate:
        return at_block

    # θ̂ = (b θ̂_b - a θ̂_a) / (b - a), since b θ_b is about b θ + c.
    shorter = found.cells[half]
    long, short = ((one["mean_size"] * one["theta"])[:, None] for one in (cell, shorter))
    limit = (long - short)[:, 0] / (cell["mean_size"] - shorter["mean_size"])
    limit[~(limit > 0)] = np.nan
    if uncertainty is not None:
        tables = found.by_series, found.by_stretch
        sums = [(long * table[k] - short * table[half]) / (long - short) for table in tables]
        variance = cell["extrapolated_variance"]
        uncertainty = _influence(rows, layout, limit, variance, cell["df"], sums)
    flag = flag | (np.isnan(limit) & ~np.isnan(theta)) * Flag.NOT_CONVERGED
    more = more | {"memory": np.fmax(cell["memory"], shorter["memory"])}
    return ThetaEstimate(limit, flag, more, uncertainty, at_block)


def _influence(
    rows: Floats, layout: Layout, theta: Floats, variance: Floats, df: Floats, sums: list[Floats]
) -> Uncertainty:
    """Runs that are too short for a long-run variance serve as replicates of each other."""
    variance, df, by_series, by_stretch = (part.copy() for part in (variance, df, *sums))
    labels = series_groups(rows, layout, (df + 1) * 2 / 3)  # 3 df to two windows
    for row in np.flatnonzero(labels[:, 0] >= 0):
        by_group = np.bincount(labels[row], by_series[row])
        df[row] = group_df(int(np.count_nonzero(by_group)))
        variance[row], by_stretch[row] = by_group @ by_group * (1 + 1 / df[row]), np.nan
    uncertainty = from_log_variance(theta, variance, df)
    return replace(uncertainty, by_stretch=by_stretch, shortfall=SHORTFALL)


def exponential_scores(x: Floats, layout: Layout, blocks: BlockSpec, spread: bool) -> Floats:
    """Northrop's V for each disjoint block of one series, from a bin for each step."""
    tuning = replace(block_tuning(blocks._replace(sliding=False)), spread_ties=spread)
    by_step = layout._replace(bin_edges=np.arange(x.size + 1))
    found = scan(x[None], by_step, _request([tuning], linear=False, as_ratio=False)[0])
    return found.totals[found.counts > 0]
