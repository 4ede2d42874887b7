"""The jackknife of θ̂ over stretches of time, from tables of counts and with no refit.

Leaving out stretch k drops the blocks whose centres lie in it, and takes its values out of F̂. No
new edges are cut. Each block that is left then scores V - b log(F̂₋ₖ(Y) / F̂(Y)), or likewise for Z.

That change is small and smooth in Y, so neighbouring maxima share it in *bands*. As in ranks.py,
the values go in slots: 2j + 1 within band j, and 2j between it and the band below. A band stands at
the mean rank of its blocks, which gives it the same part of its own slot in every stretch. The slow
twin is ``without_each_stretch`` in tests/index/slow_theta.py.
"""
# ruff: noqa: N806 (the capitals are the paper's)

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats, Indices, Ints, Mask
from .._jit.decorators import kernel
from .._stats.blocks import Blocks, sum_by_index
from .._stats.groups import group_df, series_groups
from .._stats.layout import Layout
from . import long_run
from .block_groups import BlockGroups
from .scores import BlockScores, RankedBlocks, rank_of_maxima
from .tuning import Uncertainty, from_log_variance

N_BANDS = 40  # a test finds the error within 3% of that from refits, and 5% on recessions


class LeftOut(NamedTuple):
    """By (row, stretch)."""

    change: Floats  # in log θ̂, without that stretch
    exists: Mask  # whether the stretch holds any block


def cut_stretches(rows: Floats, blocks: Blocks, layout: Layout, most: int) -> Ints:
    """Their edges, by (row, series, edge). They share out the times that the blocks cover.

    None is shorter than the window of the long-run variance, so a short row ends in empty ones.
    Pooled series share their stretches, unless they are so short that each lies whole in one.
    """
    spans, n_steps = long_run.covered_spans(blocks, layout), layout.n_steps
    n_times = sum_by_index(spans.row, spans.stop - spans.start, len(rows)).astype(np.int64)
    n_windows = n_times // (long_run.WINDOW_BLOCKS * blocks.length)
    count = np.clip(n_windows, 1, most)[:, None]
    by_time = long_run.stretch_edges(spans, len(rows), most, count)
    by_time[np.arange(most + 1) >= count] = n_steps
    by_time[:, 0] = 0
    edges = np.repeat(by_time[:, None], layout.n_series, axis=1)

    labels = series_groups(rows, layout, n_windows)
    for row in np.flatnonzero(labels[:, 0] >= 0):
        own = labels[row] * most // (labels[row].max() + 1)
        edges[row] = np.where(np.arange(most + 1) > own[:, None], n_steps, 0)
    return edges


def leave_out_stretches(sample: RankedBlocks, scores: BlockScores, edges: Ints) -> LeftOut:
    tables = _count_by_stretch(sample, scores, edges)
    weight = tables.weight.sum(1, keepdims=True)
    below, within = tables.values.cumsum(2)[..., :-1:2], tables.values[..., 1::2]
    rank = tables.rank[:, None] / weight
    part = (rank - below.sum(1, keepdims=True)) / within.sum(1, keepdims=True)

    m = sample.blocks.n_values[:, None, None]
    m_left = m - below[..., -1:] - tables.values[..., -2:].sum(2, keepdims=True)
    F, F_left = rank / m, (rank - below - part * within) / m_left
    weight_left = weight - tables.weight
    moved = weight_left * (scores.per_value(F_left) - scores.per_value(F))
    total_left = tables.score.sum(1, keepdims=True) - tables.score
    total_left += moved.sum(2, where=weight_left > 0)
    mean_left = total_left / (sample.blocks.n_blocks[:, None] - tables.n_blocks)
    return LeftOut(np.log(scores.mean[:, None] / mean_left), tables.n_blocks > 0)


def jackknife_error(theta: Floats, left_out: LeftOut) -> Uncertainty:
    """Tukey's variance for K stretches, (K - 1) / K Σ (change - mean)², with K - 1 df."""
    change, exists = left_out
    K = exists.sum(1)
    mean = change.sum(1, where=exists) / K
    df = group_df(K)
    variance = df / K * ((change - mean[:, None]) ** 2).sum(1, where=exists)
    return from_log_variance(theta, np.where(np.isfinite(variance + theta), variance, np.nan), df)


class _Tables(NamedTuple):
    values: Indices  # by (row, stretch, slot of the bands): how many are used
    weight: Floats  # by (row, stretch, band): the blocks, each counted by its valid values
    rank: Floats  # by (row, band): the sum of their maxima's ranks, with those weights
    score: Floats  # by (row, stretch): the sum of the blocks' scores
    n_blocks: Floats


class _ScoredGroups(NamedTuple):
    """The ``start`` of these groups is the centre of their first block."""

    groups: BlockGroups
    slot: NDArray[np.uint8]  # among the bands
    rank: Floats
    score: Floats


def _count_by_stretch(sample: RankedBlocks, scores: BlockScores, edges: Ints) -> _Tables:
    blocks, groups, ranks, _ = sample
    n_rows, n_stretches = len(edges), edges.shape[2] - 1
    band_slot = np.zeros(ranks.at_most.shape, np.uint8)
    band_slot.ravel()[ranks.slot] = 1
    _merge_into_bands(band_slot, np.count_nonzero(band_slot, axis=1))
    tables = _Tables(
        np.zeros((n_rows, n_stretches, 2 * N_BANDS + 1), np.uint32),
        np.zeros((n_rows, n_stretches, N_BANDS)),
        np.zeros((n_rows, N_BANDS)),
        *np.zeros((2, n_rows, n_stretches)),
    )
    centred = groups._replace(start=groups.start + blocks.length // 2)
    scored = _ScoredGroups(
        centred, band_slot.take(ranks.slot), rank_of_maxima(sample), scores.values
    )
    _fill_tables(edges, ranks.placed.slot, blocks.used.ravel(), band_slot.ravel(), scored, tables)
    return tables


@kernel
def _merge_into_bands(slots: NDArray[np.uint8], n_maxima: Ints) -> None:
    """Replace 1 in the slot of each maximum, and 0 in the others, by its slot among the bands."""
    for row in range(n_maxima.size):
        per_band = (n_maxima[row] + N_BANDS - 1) // N_BANDS
        slot, band, n_inside = slots[row], 0, 0
        for i in range(slot.size):
            n_inside += slot[i]
            slot[i] = 2 * band + (n_inside > 0)
            if n_inside > 0 and (
                n_inside == per_band or band * per_band + n_inside == n_maxima[row]
            ):
                band, n_inside = band + 1, 0


@kernel
def _fill_tables(
    edges: Ints,
    slot: Indices,
    used: Mask,
    band_slot: NDArray[np.uint8],
    scored: _ScoredGroups,
    tables: _Tables,
) -> None:
    (n_rows, n_series, n_edges), groups = edges.shape, scored.groups
    for series in range(n_rows * n_series):
        row = series // n_series
        edge, origin = edges[row, series % n_series], series * edges[0, 0, -1]
        if series % n_series == 0:
            group = np.uint64(groups.first[row])
        for k in range(n_edges - 1):
            start, stop = origin + edge[k], origin + edge[k + 1]
            values, weights, ranks = tables.values[row, k], tables.weight[row, k], tables.rank[row]
            for t in range(np.uint64(start), np.uint64(stop)):
                values[band_slot[slot[t]]] += used[t]

            total, n_blocks = 0.0, 0
            while group < np.uint64(groups.first[row + 1]) and groups.start[group] < stop:
                first = np.int64(groups.start[group])
                end = first + groups.n_blocks[group]
                n = min(end, stop) - max(first, start)
                band, weight = np.uint32(scored.slot[group] // 2), n * groups.size[group]
                weights[band] += weight
                ranks[band] += weight * scored.rank[group]
                total, n_blocks = total + n * scored.score[group], n_blocks + n
                if end > stop:  # the rest of the group lies in the next stretch
                    break
                group += np.uint64(1)
            tables.score[row, k] += total
            tables.n_blocks[row, k] += n_blocks
