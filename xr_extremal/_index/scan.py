"""θ̂ = 1 / mean(V), equation (6) of Northrop (2015), for each row and length of block.

A batch of rows goes through these stages, each a function of those before it:

    sample       the usable blocks, and the ranks of their maxima Y (ranks.py)
    fit          the scores V = -b log F̂₋ᵢ(Y) (scores.py), and θ̂
    inference    the variance of θ̂ (influence.py and long_run.py, jackknife.py, or sandwich.py)
    diagnostics  the rules of block_rules.py, and tables for the screens of the whole record

The slow twin is ``Blocks`` in tests/index/slow.py.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Floats, Ints, Mask
from .._flags import Flag
from .._stats.blocks import MIN_BLOCKS, Blocks, batches, find_blocks
from .._stats.layout import Layout
from . import long_run
from .block_groups import group_blocks
from .block_rules import few_blocks_for_theta, tied_block_maxima, ties_inflate_theta
from .influence import influence_terms
from .jackknife import LeftOut, cut_stretches, leave_out_stretches
from .ranks import Ranks, blocks_per_level, place_values, rank_maxima, serves_longer_blocks
from .sandwich import sandwich_variance
from .scores import BlockScores, RankedBlocks, Scoring, ratio_numerator, tie_effect, totals_by_bin
from .tuning import Tuning

_N_SHARES = 64  # stretches in which gev adds the errors of θ̂ to its own


class Formula(NamedTuple):
    scoring: Scoring
    ratio: bool = False  # whether to estimate by equation (7)


class InfluenceVariance(NamedTuple):
    """Per row. Variances are relative to θ̂²."""

    plug_in: Floats  # as Berghaus and Bücher define it
    corrected: Floats
    correction: Floats  # the factor for a small sample
    df: Floats
    by_series: Floats  # the sum of the influence terms in each pooled series
    by_stretch: Floats  # and in each stretch of time


class ScoreTables(NamedTuple):
    """What the screens for seasons, trends, cycles and mixed series read."""

    totals: Floats  # of the scores, by (row, bin)
    counts: Floats
    typical_maximum: Floats  # NaN unless the time axis can show a cycle


class BlockFit(NamedTuple):
    """What one length of block gives for each row. Parts that were not asked for are None."""

    theta: Floats
    flag: Ints
    n_blocks: Floats
    mean_size: Floats
    n_values: Floats
    sandwich: Floats | None = None
    influence: InfluenceVariance | None = None
    extrapolated_variance: Floats | None = None
    left_out: LeftOut | None = None
    half_left_out: LeftOut | None = None  # for half of the block, in the same stretches
    tables: ScoreTables | None = None


class _Terms(NamedTuple):
    running: Floats  # the sum of the influence terms before each time
    spans: long_run.TimeSpans


def half_of(length: int) -> int:
    """The shorter block of an extrapolation."""
    return max(length // 2, 1)


def scan(
    rows: Floats, layout: Layout, tunings: Sequence[Tuning], formula: Formula
) -> list[tuple[BlockFit, BlockFit | None]]:
    """For each tuning, the fit at its block and, if it extrapolates, that at half of the block."""
    lengths = np.array([tuning.blocks.length for tuning in tunings])
    origins, own, halves = [], [], []
    for batch, shared in batches(lengths, rows.shape[1]):
        fits = _fit_batch(rows[batch], layout, list(zip(shared, tunings, strict=True)), formula)
        origins.append(np.arange(len(rows))[batch])
        own.append([fits[b] for b in shared])
        halves.append([fits[half_of(b)] if tunings[0].extrapolate else None for b in shared])
    order = np.argsort(np.concatenate(origins))
    return [
        (_join([part[i] for part in own], order), _join([part[i] for part in halves], order))
        for i in range(len(tunings))
    ]


def _join(parts: Sequence[Any], order: Ints) -> Any:
    """Put the batches' records of arrays together, with the rows back in their order."""
    if len(parts) == 1:
        return parts[0]
    if any(part is None for part in parts):
        return None
    if isinstance(parts[0], tuple):
        return type(parts[0])(*(_join(field, order) for field in zip(*parts, strict=True)))
    return np.concatenate(parts)[order]


def _fit_batch(
    rows: Floats, layout: Layout, asked: list[tuple[int, Tuning]], formula: Formula
) -> dict[int, BlockFit]:
    """Go through the lengths in rising order, so that each can use the work of shorter ones."""
    tuning = asked[0][1]

    def with_halves(lengths: set[int]) -> set[int]:
        return lengths | {half_of(b) for b in lengths} if tuning.extrapolate else lengths

    wanted = {b for b, _ in asked}
    screened = {b for b, one in asked if one.screen}
    with_error = {b for b, one in asked if one.uncertainty == "influence"}
    fits: dict[int, BlockFit] = {}
    terms: dict[int, _Terms] = {}
    halves_left_out: dict[int, LeftOut] = {}
    ranks = None
    for b in sorted(with_halves(wanted)):
        sample = take_sample(rows, layout, b, tuning, ranks)
        scores = formula.scoring(sample)
        fit, scored = _estimate(sample, scores, formula)

        if tuning.uncertainty == "sandwich":
            fit = fit._replace(sandwich=sandwich_variance(sample, scores))
        if b in with_halves(with_error):
            terms = {a: kept for a, kept in terms.items() if tuning.extrapolate and a >= half_of(b)}
            influence, terms[b] = _influence_variance(sample, scores, layout, fit.theta)
            fit = fit._replace(influence=influence)
        if tuning.n_stretches is not None:
            # Half of a block must leave out the same stretches as the whole block will.
            for whole in (one for one in wanted if tuning.extrapolate and half_of(one) == b):
                blocks = find_blocks(rows, layout.edges, whole, tuning.blocks)
                edges = cut_stretches(rows, blocks, layout, tuning.n_stretches)
                halves_left_out[whole] = leave_out_stretches(sample, scores, edges)
            if b in wanted:
                edges = cut_stretches(rows, sample.blocks, layout, tuning.n_stretches)
                left_out = leave_out_stretches(sample, scores, edges)
                fit = fit._replace(left_out=left_out, half_left_out=halves_left_out.get(b))
        if b in screened:
            flag, tables = _diagnose(sample, scores, layout, scored)
            fit = fit._replace(flag=fit.flag | flag, tables=tables)
        fits[b], ranks = fit, sample.ranks
        del sample, scores  # before the next are made

        if tuning.extrapolate and b in with_error:
            variance = _extrapolated_variance(fits, terms, b, layout, tuning)
            fits[b] = fit._replace(extrapolated_variance=variance)
    return fits


def take_sample(
    rows: Floats, layout: Layout, length: int, tuning: Tuning, shorter: Ranks | None = None
) -> RankedBlocks:
    """The ranks of a ``shorter`` block may save work."""
    blocks = find_blocks(rows, layout.edges, length, tuning.blocks)
    groups, maxima = group_blocks(rows, blocks)
    if shorter is not None and serves_longer_blocks(shorter.placed, blocks, groups):
        ranks = rank_maxima(shorter.placed, blocks, groups, maxima, shorter)
    else:
        ranks = rank_maxima(place_values(rows, groups, maxima), blocks, groups, maxima)
    return RankedBlocks(blocks, groups, ranks, tuning.spread_ties)


def have_too_few(blocks: Blocks) -> Mask:
    least_values = MIN_BLOCKS * blocks.mean_size - 1e-9  # a mean size is rounded
    return (blocks.n_blocks == 0) | (blocks.n_values < least_values)


def _estimate(sample: RankedBlocks, scores: BlockScores, formula: Formula) -> tuple[BlockFit, Mask]:
    """Also returns the rows whose scores mean something."""
    theta = ratio_numerator(sample) / scores.mean if formula.ratio else 1 / scores.mean

    blocks = sample.blocks
    few = have_too_few(blocks)
    constant = ~few & sample.ranks.constant
    scored = ~few & ~constant
    known = scored & (theta > 0) & (theta < np.inf)  # not if all maxima are tied
    flag = few * Flag.FEW_BLOCKS | constant * Flag.CONSTANT | (scored & ~known) * Flag.HEAVY_TIES
    theta, n_values = np.where(known, [theta, blocks.n_values], np.nan)
    return BlockFit(theta, flag, blocks.n_blocks, blocks.mean_size, n_values), scored


def _influence_variance(
    sample: RankedBlocks, scores: BlockScores, layout: Layout, theta: Floats
) -> tuple[InfluenceVariance, _Terms]:
    blocks, b, n_rows = sample.blocks, sample.blocks.length, theta.size
    running, by_series = influence_terms(sample, scores, layout.n_series)
    spans, unit = long_run.covered_spans(blocks, layout), 1 if blocks.sliding else b
    variance = long_run.long_run_variance(running, spans, b, unit)
    plug_in = variance if blocks.sliding else long_run.window_squares(running, spans, 1, unit)
    factor, df = long_run.small_sample_correction(spans, n_rows, b, unit, layout.n_series > 1)
    edges = long_run.stretch_edges(spans, n_rows, _N_SHARES)
    by_stretch = np.diff(np.take_along_axis(running, edges, axis=1))

    unknown = np.isnan(theta)
    by_series[unknown] = by_stretch[unknown] = 0
    plug_in, factor, df = np.where(unknown, np.nan, [plug_in, factor, df])
    found = InfluenceVariance(plug_in, variance * factor, factor, df, by_series, by_stretch)
    return found, _Terms(running, spans)


def _extrapolated_variance(
    fits: dict[int, BlockFit], terms: dict[int, _Terms], b: int, layout: Layout, tuning: Tuning
) -> Floats:
    """The influence terms combine as the estimates do, in b θ̂_b - a θ̂_a."""
    a, influence = half_of(b), fits[b].influence
    assert influence is not None
    long, short = (fits[length].mean_size * fits[length].theta for length in (b, a))
    combined = terms[b].running * (long / short)[:, None]
    combined -= terms[a].running
    if tuning.blocks.max_missing == 0:  # complete blocks lie where their halves do
        spans = long_run.without_holes(terms[a].spans, layout.n_steps)
        unit = 1 if tuning.blocks.sliding else b
    else:  # others can lie anywhere in a segment
        spans, unit = long_run.segments(long.size, layout.edges[layout.edges <= layout.n_steps]), 1
    variance = long_run.long_run_variance(combined, spans, b, unit) * influence.correction
    return np.where(long > short, variance * (short / (long - short)) ** 2, np.nan)


def _diagnose(
    sample: RankedBlocks, scores: BlockScores, layout: Layout, scored: Mask
) -> tuple[Ints, ScoreTables]:
    blocks, groups, ranks, spread_ties = sample
    flag = few_blocks_for_theta(blocks.n_values / blocks.mean_size)
    if ranks.ties.group.size:
        effect, overlap = tie_effect(sample), blocks.length if blocks.sliding else 1
        flag |= np.where(effect > 0, tied_block_maxima(blocks_per_level(groups, ranks), overlap), 0)
        if not spread_ties:
            flag |= ties_inflate_theta(effect, scores.mean)

    totals, counts = totals_by_bin(sample, scores.values, layout.bin_edges)
    totals[~scored] = counts[~scored] = 0
    typical = np.nan if layout.cycles is None else _median_level(sample)
    return np.where(scored, flag, 0), ScoreTables(totals, counts, np.where(scored, typical, np.nan))


def _median_level(sample: RankedBlocks) -> Floats:
    """The lower median of each row's distinct maxima."""
    up_to = (blocks_per_level(sample.groups, sample.ranks) > 0).cumsum(1)
    middle = np.argmax(2 * up_to >= up_to[:, -1:], axis=1)
    return sample.ranks.placed.levels.values[np.arange(middle.size), middle]
