"""The estimators of Northrop (2015) and of Berghaus and Bücher (2018), and the ratio estimator."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..._flags import Flag
from ..samples.blocks import MIN_BLOCKS, BlockSpec, find_blocks
from ..samples.groups import group_covariance, series_groups
from ..samples.layout import Layout, count_valid
from ..screens.cycles import cycle_flags
from ..screens.record import record_flags
from ..util.jit import Floats, Ints, kernel
from .ranks import rank_maxima, split_by_ties
from .scan import Variant, scan
from .scan_steps import Found, Request
from .scores import score_maxima
from .tuning import ThetaEstimate, Tuning, Uncertainty, block_tuning, from_log_variance

_MOST_BLOCKS = 40  # in one pass, which keeps tables for each


def northrop(rows: Floats, layout: Layout, tunings: Sequence[Tuning]) -> Iterator[ThetaEstimate]:
    """The tunings may differ in their blocks, and in whether they ask for an uncertainty."""
    return _estimate_each(rows, layout, tunings, by_share=False)


def berghaus_bucher(
    rows: Floats, layout: Layout, tunings: Sequence[Tuning]
) -> Iterator[ThetaEstimate]:
    for tuning, estimate in zip(tunings, _estimate_each(rows, layout, tunings, True), strict=True):
        plug_in = estimate
        if tuning.bias_correction and tuning.uncertainty != "influence":
            asked = replace(tuning, uncertainty="influence", screen=False)
            plug_in = next(_estimate_each(rows, layout, [asked], True))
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
    return _estimate_each(rows, layout, tunings, by_share=False, variant="ratio")


def block_flags(rows: Floats, layout: Layout, blocks: BlockSpec) -> Ints:
    """Flag few blocks, ties, seasons and the like, which mislead any analysis of block maxima."""
    return next(northrop(rows, layout, [block_tuning(blocks)])).flag


def _estimate_each(
    rows: Floats,
    layout: Layout,
    tunings: Sequence[Tuning],
    by_share: bool,
    variant: Variant | None = None,
) -> Iterator[ThetaEstimate]:
    for first in range(0, len(tunings), _MOST_BLOCKS):
        group = tunings[first : first + _MOST_BLOCKS]
        # The errors of pooled series may be replaced afterwards, and the choice with them.
        choosing = group[0].choosing and len(group) == len(tunings) and layout.n_series == 1
        request, places = _request(group, by_share, choosing)
        found = scan(rows, layout, request, variant or _variant(request, group[-1], layout))
        for tuning, k in zip(group, places, strict=True):
            yield _read(rows, layout, found, tuning, k, request.half[k])


def _request(
    tunings: Sequence[Tuning], by_share: bool, choosing: bool
) -> tuple[Request, list[int]]:
    """Also returns where each tuning's block is in the request."""
    first, n = tunings[0], len(tunings)
    lengths = [tuning.blocks.length for tuning in tunings]
    lengths += [np.maximum(length // 2, 1) for length in lengths if first.extrapolate]
    distinct = {length.tobytes(): length for length in sorted(lengths, key=np.sum)}
    places = [list(distinct).index(length.tobytes()) for length in lengths]
    screen, with_terms, with_variance = np.zeros((3, len(distinct)), bool)
    half, last_use = np.full(len(distinct), -1), np.arange(len(distinct))
    for i, (tuning, k) in enumerate(zip(tunings, places, strict=False)):
        screen[k] |= tuning.screen
        with_terms[places[i::n]] |= tuning.uncertainty == "influence"
        with_variance[k] |= with_terms[k] and (tuning.at_block or not tuning.extrapolate)
        if tuning.extrapolate:
            half[k] = j = places[i + n]
            last_use[j] = max(last_use[j], k)
    asked = (screen, with_terms, with_variance, half, last_use, choosing, by_share)
    settings = (first.blocks.sliding, first.blocks.max_missing, first.spread_ties)
    request = Request(np.array([*distinct.values()]), *asked, *settings)
    return request, places[:n]


def _variant(request: Request, tuning: Tuning, layout: Layout) -> Variant:
    if tuning.uncertainty == "sandwich":
        return "sandwich"
    if tuning.extrapolate or request.half.size > 1:
        return "general"
    if not request.with_terms.any():
        return "plain"
    return "general" if layout.n_series > 1 else "influence"


def _read(
    rows: Floats, layout: Layout, found: Found, tuning: Tuning, k: int, half: int
) -> ThetaEstimate:
    cell = found.cells[k]
    theta, n, flag = cell["theta"], cell["n_blocks"], cell["flag"]
    if tuning.screen:
        flag = flag | record_flags(
            rows, found.by_bin[k, :, 0], found.by_bin[k, :, 1], layout, are_scores=True
        )
        flag |= cycle_flags(rows, layout, cell["typical_maximum"])
    uncertainty = None
    if tuning.uncertainty == "naive":
        se = theta * n / (np.sqrt(n - 2) * (n - 1))
        uncertainty = Uncertainty(se, n, np.full(n.shape, np.inf))
    elif tuning.uncertainty == "sandwich":
        uncertainty = from_log_variance(theta, cell["variance"])
    elif tuning.uncertainty == "influence":
        variance, by_series = cell["corrected_variance"], found.by_series[k]
        uncertainty = _influence(rows, layout, theta, variance, cell["df"], by_series)
    n_disjoint = cell["n_values"] / cell["mean_size"]
    more = {"n_blocks": n, "n_disjoint": n_disjoint, "plug_in_variance": cell["variance"]}
    at_block = ThetaEstimate(theta, flag, more, uncertainty)
    if not tuning.extrapolate:
        return at_block

    limit = np.where(cell["extrapolated"] > 0, cell["extrapolated"], np.nan)
    if uncertainty is not None:
        long, short = (one["mean_size"] * one["theta"] for one in (cell, found.cells[half]))
        by_series = long[:, None] * found.by_series[k] - short[:, None] * found.by_series[half]
        variance, by_series = cell["extrapolated_variance"], by_series / (long - short)[:, None]
        uncertainty = _influence(rows, layout, limit, variance, cell["df"], by_series)
    flag = flag | (np.isnan(limit) & ~np.isnan(theta)) * Flag.NOT_CONVERGED
    return ThetaEstimate(limit, flag, more, uncertainty, at_block)


def _influence(
    rows: Floats, layout: Layout, theta: Floats, variance: Floats, df: Floats, by_series: Floats
) -> Uncertainty:
    """Runs that are too short for a long-run variance serve as replicates of each other."""
    if layout.n_series > 1:
        variance, df = variance.copy(), df.copy()
        labels = series_groups(rows, layout, (df + 1) * 2 / 3)  # 3 df to two windows
        for row in np.flatnonzero(labels[:, 0] >= 0):
            sums = np.bincount(labels[row], by_series[row]).astype(np.float64)
            found = group_covariance(sums[None, None], np.count_nonzero(sums, keepdims=True))
            variance[row], df[row] = (part.item() for part in found)
    return from_log_variance(theta, variance, df)


def exponential_scores(x: Floats, layout: Layout, blocks: BlockSpec, spread: bool) -> Floats:
    """Northrop's V for each disjoint block of one series."""
    return _disjoint_scores(x, layout.edges, int(blocks.length[0]), spread, blocks.max_missing)


@kernel
def _disjoint_scores(
    x: Floats, edges: Ints, length: int, spread: bool, max_missing: float
) -> Floats:
    blocks = find_blocks(x, count_valid(x), edges, length, False, max_missing)
    if blocks.n_blocks < MIN_BLOCKS:
        return np.empty(0)
    ranked = split_by_ties(blocks, rank_maxima(blocks))
    return score_maxima(blocks, ranked, False, spread).values
