"""Linearise the semiparametric estimators: one term g_t for each position of the record.

A value X_t moves mean(V) through the blocks that hold it, and through F̂:

    g_t = (m / n) (V of the block centred on t - mean V) + (h_t - mean h),
    h_t = (b / n) Σ_i 1(X_t > Y_i) / F̂₋ᵢ(Y_i).

This extends the variance of Berghaus and Bücher (2018) to V, sliding blocks, ties and gaps. The
slow twin is ``Blocks.errors`` in tests/index/slow.py.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Indices, Ints, Mask
from .._jit.decorators import kernel
from .scores import BlockScores, RankedBlocks, rank_of_maxima


class RunningSums(NamedTuple):
    before: Floats  # by (row, time): the sum of the terms before that time, in all pooled series
    by_series: Floats  # by (row, series): the sum of all its terms


class _BlockTerms(NamedTuple):
    """A term that each block of a group adds at its centre."""

    centre: Indices  # of the group's first block
    n_blocks: Indices
    term: Floats
    first: Ints  # series i owns the groups first[i]:first[i + 1]


class _ValueTerms(NamedTuple):
    """A term that each used value adds at its own position."""

    used: Mask
    slot: Indices
    term: Floats  # by slot


def influence_terms(sample: RankedBlocks, scores: BlockScores, n_series: int) -> RunningSums:
    """The g_t over m mean(V), so that they sum to the relative error of mean(V)."""
    blocks, groups, ranks, _ = sample
    m, n, tied = blocks.n_values, blocks.n_blocks, ranks.ties.group
    scale = 1 / (n * m * scores.mean)

    total_h = groups.row_sums(
        (groups.from_rows(m) - rank_of_maxima(sample)) * scores.slopes * groups.n_blocks
    )
    h, own = _effect_through_ranks(sample, scores)
    total_own = groups.row_sums(own, tied)
    h -= ((total_h + total_own) / m)[:, None]
    h *= scale[:, None]

    # A block's own copies of a tied maximum are not in its F̂, so take back what h gave them.
    own /= groups.n_blocks[tied]
    per_block = scores.values * groups.from_rows(m)
    per_block[tied] -= own
    per_block -= groups.from_rows(m * scores.mean - total_own / n)
    per_block *= groups.from_rows(scale)
    return running_sums(sample, per_block, h, n_series)


def _effect_through_ranks(sample: RankedBlocks, scores: BlockScores) -> tuple[Floats, Floats]:
    """n h by (row, slot), and how much of it each tied group gives to its own values.

    h steps up just above each maximum. If ties are spread, a copy of the maximum takes part of
    that step: the chance that it ranks above the block's own copies.
    """
    _, groups, ranks, spread_ties = sample
    tied, inside, _ = ranks.ties
    step = scores.slopes * groups.n_blocks
    part = step[tied] / (inside + 1) if spread_ties else np.zeros(tied.size)
    step[tied] -= part

    h = np.zeros(ranks.at_most.shape)
    at_slot, above_slot = h.ravel(), h.ravel()[1:]
    np.add.at(above_slot, ranks.slot, step)
    np.add.at(at_slot, ranks.slot[tied], part)
    _sum_along_rows(h)
    return h, part * inside


@kernel
def _sum_along_rows(table: Floats) -> None:
    """In place, and several times as fast as ``np.cumsum``."""
    for row in range(len(table)):
        total = 0.0
        for i in range(table.shape[1]):
            total += table[row, i]
            table[row, i] = total


def running_sums(
    sample: RankedBlocks, per_block: Floats, per_slot: Floats, n_series: int
) -> RunningSums:
    """Sum along time a term for each block, given by group, and one for each value, by slot."""
    blocks, groups, ranks, _ = sample
    n_rows, n_steps = len(blocks.used), blocks.used.shape[1] // n_series
    series_starts = n_steps * np.arange(n_rows * n_series + 1, dtype=np.uint32)
    first = np.searchsorted(groups.start, series_starts)
    of_blocks = _BlockTerms(groups.start + blocks.length // 2, groups.n_blocks, per_block, first)
    of_values = _ValueTerms(blocks.used.ravel(), ranks.placed.slot, per_slot.ravel())
    sums = RunningSums(np.zeros((n_rows, n_steps + 1)), np.zeros((n_rows, n_series)))
    _accumulate(of_blocks, of_values, np.zeros(n_steps + 1), sums)
    return sums


@kernel
def _accumulate(
    blocks: _BlockTerms, values: _ValueTerms, changes: Floats, sums: RunningSums
) -> None:
    """The blocks' term is summed from its changes, as groups of random length are slow to fill."""
    n_steps, n_series = changes.size - 1, sums.by_series.shape[1]
    for series in range(blocks.first.size - 1):
        if blocks.first[series] == blocks.first[series + 1]:
            continue
        row, origin = series // n_series, series * n_steps
        for group in range(np.uint64(blocks.first[series]), np.uint64(blocks.first[series + 1])):
            centre = blocks.centre[group] - origin
            changes[np.uint64(centre)] += blocks.term[group]
            # Groups come in order of time, so nothing has been added at this one's end yet.
            changes[np.uint64(centre + blocks.n_blocks[group])] = -blocks.term[group]

        used, slot, through = values.used[origin:], values.slot[origin:], sums.before[row, 1:]
        block_term = total = 0.0
        for t in range(n_steps):
            block_term += changes[t]
            changes[t] = 0.0
            total += block_term + (values.term[slot[t]] if used[t] else 0.0)
            through[t] += total
        sums.by_series[row, series % n_series] = total
