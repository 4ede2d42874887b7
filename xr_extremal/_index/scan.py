"""The one compiled pass of the semiparametric estimators: θ̂ = 1 / mean(V) for each row and block.

That is equation (6) of Northrop (2015). For each length of block the pass finds the usable blocks,
ranks their maxima Y (ranks.py), and scores them as V = -b log F̂(Y) (scores.py). Its slow twin is
``Blocks`` in tests/index/slow.py.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats, Ints, Mask
from .._flags import Flag
from .._jit.decorators import helper, kernel
from .._stats.blocks import MIN_BLOCKS, find_blocks, find_plateaus
from .._stats.layout import Layout, count_valid
from .influence import folded_spans, influence_parts, running_influence
from .long_run import long_run_variance, small_sample, spans_without_holes, sum_by_stretch
from .ranks import High, count_copies, rank_maxima, split_by_ties
from .reuse import Known, rank_again
from .sandwich import sandwich_variance
from .scores import ratio_numerator, score_maxima, screen_blocks, total_by_bin
from .slow_variability import N_STRETCHES, memory_of_scores


class Request(NamedTuple):
    """What to find, for blocks that are numbered k and come in rising order."""

    length: Ints  # (k, row)
    half: Ints  # the earlier k to extrapolate from, or k itself
    last_use: Ints  # the latest k that needs this one's influence terms
    screen: Mask  # per k
    memory: Mask  # per k: whether to screen for slow variability
    influence: Mask  # per k: whether to find the influence variance
    sandwich: bool
    ratio: bool  # estimate by equation (7)
    linear: bool  # score by Z = b (1 - F̂) rather than V = -b log F̂
    sliding: bool
    max_missing: float
    spread_ties: bool


#: What is found for one block in one row. Variances are relative to the squared estimate.
_COUNTS = ("n_blocks", "mean_size", "n_values")
_ERRORS = ("variance", "plug_in_variance", "extrapolated_variance", "correction", "df")
_NUMBERS = ("theta", "typical_maximum", "memory", *_COUNTS, *_ERRORS)
_CELL = np.dtype([*((name, "f8") for name in _NUMBERS), ("flag", "i8")])
_Terms = tuple[Floats, Ints]  # the running sum of the influence terms, and the spans that hold them


class Found(NamedTuple):
    cells: NDArray[Any]  # (k, row) records, which compile much faster than an array for each number
    totals: Floats  # (k, row, bin): the sum of the scores, for the screens
    counts: Floats  # and their number
    by_series: Floats  # (k, row, series): the sum of the influence terms
    by_stretch: Floats  # (k, row, stretch of time): the same


def scan(rows: Floats, layout: Layout, request: Request) -> Found:
    shape = request.length.shape
    n_bins = layout.bin_edges.size - 1 if request.screen.any() else 0
    cells = np.full(shape, np.array((*[np.nan] * len(_NUMBERS), 0), _CELL))
    widths = (n_bins, n_bins, layout.n_series, N_STRETCHES)
    found = Found(cells, *(np.zeros((*shape, width)) for width in widths))
    _scan_rows(rows, layout.edges, layout.bin_edges, request, found)
    return found


@kernel
def _scan_rows(rows: Floats, edges: Ints, bin_edges: Ints, request: Request, found: Found) -> None:
    n_steps, none = rows.shape[1] // found.by_series.shape[2], np.empty(0, np.uint32)
    unused = np.empty(0), np.empty((0, 2), np.int64)
    earlier = [unused for _ in range(request.half.size)]
    for row in range(rows.shape[0]):
        x, n_valid = rows[row], count_valid(rows[row])
        known = Known(High(none, none, none, unused[0], 0), none, 0, 0)
        for k in range(request.half.size):
            cell, b, half = found.cells[k, row], request.length[k, row], request.half[k]
            blocks = find_blocks(x, n_valid, edges, b, request.sliding, request.max_missing)
            cell["n_blocks"], cell["mean_size"] = blocks.n_blocks, blocks.mean_size
            if blocks.n_blocks == 0 or blocks.n_values < MIN_BLOCKS * blocks.mean_size - 1e-9:
                cell["flag"] = Flag.FEW_BLOCKS.value
                continue

            reusable = request.sliding and blocks.mean_size == b
            if reusable and 0 < known.length < b and known.n_values == blocks.n_values:
                ranked, slots = rank_again(known, blocks)
            else:
                ranked, slots = rank_maxima(blocks.values, find_plateaus(blocks)), none
            high = ranked.high
            known = Known(high, slots, b if reusable else 0, blocks.n_values)
            if high.distinct.size == 1 and count_copies(high.below, 0) == blocks.n_values:
                cell["flag"] = Flag.CONSTANT.value
                continue
            # The rule ties="max" reads no count of copies, but the screens and influence do.
            reads_copies = request.spread_ties or request.memory[k] or request.influence[k]
            if reads_copies and high.closest_tie < b:
                ranked = split_by_ties(blocks, ranked)

            scores = score_maxima(blocks, ranked, request.linear, request.spread_ties)
            if request.memory[k]:
                cell["memory"] = memory_of_scores(ranked, scores, b, n_steps)
            if request.screen[k]:
                cell["flag"] = screen_blocks(blocks, ranked, scores)
                middle = (ranked.lowest // 2 + high.distinct.size - 1) // 2
                cell["typical_maximum"] = high.distinct[middle]
                totals, counts = found.totals[k, row], found.counts[k, row]
                total_by_bin(ranked, scores.values, b // 2, bin_edges, totals, counts)
            numerator = ratio_numerator(blocks, ranked, scores) if request.ratio else 1.0
            if not (numerator > 0 and scores.mean > 0):
                cell["flag"] |= Flag.HEAVY_TIES.value
                continue
            cell["theta"], cell["n_values"] = numerator / scores.mean, blocks.n_values

            if request.sandwich:
                cell["variance"] = sandwich_variance(blocks, ranked, scores)
            if request.influence[k]:
                parts = influence_parts(blocks, ranked, scores)
                running = running_influence(blocks, ranked, parts, found.by_series[k, row])
                earlier[k] = running, folded_spans(blocks.spans, edges, n_steps)
                _record_errors(earlier[k], earlier[half], edges, request, found, k, row)
                for j in (half, k):
                    if request.last_use[j] == k:
                        earlier[j] = unused  # memory that is used again stays in the cache


@helper
def _record_errors(
    own: _Terms, of_half: _Terms, edges: Ints, request: Request, found: Found, k: int, row: int
) -> None:
    (running, spans), b = own, request.length[k, row]
    cell, half = found.cells[k, row], found.cells[request.half[k], row]
    unit, pooled = 1 if request.sliding else b, found.by_series.shape[2] > 1
    total, squares = long_run_variance(running, spans, b, unit)
    cell["correction"], cell["df"] = small_sample(spans, b, unit, pooled)
    cell["variance"] = total * cell["correction"]
    cell["plug_in_variance"] = total if request.sliding else squares
    sum_by_stretch(running, spans, found.by_stretch[k, row])

    # To extrapolate, the terms combine as the estimates do, in b θ̂_b - a θ̂_a.
    long, short = cell["mean_size"] * cell["theta"], half["mean_size"] * half["theta"]
    if long > short:
        at_half, combined = of_half[0], np.empty(running.size)
        for t in range(combined.size):
            combined[t] = long * running[t] - short * at_half[t]
        # Complete blocks lie where their halves do; others, anywhere in a segment.
        complete = request.max_missing == 0
        spans = spans_without_holes(of_half[1], edges, complete, combined.size - 1)
        total = long_run_variance(combined, spans, b, unit if complete else 1)[0]
        cell["extrapolated_variance"] = total * cell["correction"] / (long - short) ** 2
