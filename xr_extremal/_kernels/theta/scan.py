"""The compiled pass of the semiparametric estimators over a batch, for one or more blocks."""

from collections.abc import Callable
from functools import cache
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._flags import Flag
from ..samples.blocks import MIN_BLOCKS, Blocks, find_blocks
from ..samples.layout import Layout, count_valid
from ..util.jit import Floats, Ints, Mask, helper, kernel
from .block_choice import LEAST_BLOCKS, UNTRIED, weigh_blocks
from .influence import influence_terms
from .long_run import fold, folded_spans, long_run_variance, small_sample
from .ranks import Ranked, blocks_per_maximum, rank_maxima, split_by_ties
from .reuse import can_lengthen, lengthen, no_ranks, remember
from .sandwich import sandwich_variance
from .scores import Bins, score_maxima, screen_blocks, total_by_bin
from .tuning import NO_VARIANCE

#: "general" takes several blocks, pooled series and extrapolation. The others compile faster.
Variant = Literal["plain", "sandwich", "influence", "ratio", "general"]


class Request(NamedTuple):
    """What to find, for blocks that are numbered k and best come in rising order."""

    length: Ints  # (k, row)
    screen: Mask  # per k
    with_terms: Mask  # of the influence, which any variance needs
    with_variance: Mask  # of θ_b
    half: Ints  # the earlier k to extrapolate from, or -1
    last_use: Ints  # the last k that needs this one's terms
    choosing: bool  # leave out what cannot affect the choice among these blocks
    by_share: bool  # score by Z = b (1 - F) rather than V = -b log F
    sliding: bool
    max_missing: float
    spread_ties: bool


#: What is found for one block in one row. Variances are relative to the squared estimate.
_NUMBERS = (
    "theta",
    "variance",
    "corrected_variance",
    "correction",  # of the variance, for small samples
    "df",
    "extrapolated",
    "extrapolated_variance",
    "n_blocks",
    "mean_size",
    "n_values",
    "typical_maximum",
)
_CELL = np.dtype([*((name, "f8") for name in _NUMBERS), ("flag", "i8")])


class Found(NamedTuple):
    """One array of records compiles much faster than an array for each number."""

    cells: NDArray[Any]  # (k, row)
    by_bin: Floats  # (k, row, 2, bin): the scores' totals and counts
    by_series: Floats  # (k, row, series): the summed influence terms


def _bins(edges: Ints) -> Bins:
    return Bins(edges, np.repeat(np.arange(edges.size - 1, dtype=np.uint32), np.diff(edges)))


def scan(rows: Floats, layout: Layout, request: Request, variant: Variant) -> Found:
    shape = request.length.shape
    n_bins = (layout.bin_edges.size - 1) * bool(request.screen.any())
    cells = np.full(shape, np.array((*[np.nan] * len(_NUMBERS), 0), _CELL))
    found = Found(cells, np.zeros((*shape, 2, n_bins)), np.zeros((*shape, layout.n_series)))
    _specialise(variant)(rows, layout.edges, _bins(layout.bin_edges), request, found)
    return found


@cache
def _specialise(variant: Variant) -> Callable[..., None]:
    """numba compiles only the steps that a variant takes, which saves seconds."""
    sandwich, influence = variant == "sandwich", variant == "influence"
    as_ratio, general = variant == "ratio", variant == "general"

    def scan_rows(rows: Floats, edges: Ints, bins: Bins, request: Request, found: Found) -> None:
        sliding, spread = request.sliding, request.spread_ties
        pooled = found.by_series.shape[2] > 1
        n_blocks, n_steps = request.half.size, rows.shape[1] // found.by_series.shape[2]
        if general:
            terms = [np.empty(0) for _ in range(n_blocks)]
            spans = [np.empty((0, 2), np.int64) for _ in range(n_blocks)]
            tried, errors, ladder = (
                np.empty(n_blocks),
                np.empty(n_blocks),
                np.empty(n_blocks, np.int64),
            )
        for row in range(rows.shape[0]):
            n_valid = count_valid(rows[row])
            if general:
                shortest = latest = no_ranks()
                for k in range(n_blocks):
                    tried[k], errors[k], ladder[k] = UNTRIED, UNTRIED, request.length[k, row]
            for turn in range(n_blocks * (1 + request.choosing)):
                k, error_below = turn, np.inf
                if general:
                    if request.choosing:
                        _, k, error_below = weigh_blocks(tried, errors, ladder)
                        if k < 0:
                            break
                    tried[k] = errors[k] = np.nan
                length, cell = request.length[k, row], found.cells[k, row]
                blocks = find_blocks(
                    rows[row], n_valid, edges, length, sliding, request.max_missing
                )
                cell["n_blocks"], cell["mean_size"] = blocks.n_blocks, blocks.mean_size
                if blocks.n_blocks == 0 or blocks.n_values < MIN_BLOCKS * blocks.mean_size - 1e-9:
                    cell["flag"] = Flag.FEW_BLOCKS.value
                    continue
                if general:
                    known = latest if can_lengthen(latest, blocks) else shortest
                    if can_lengthen(known, blocks):
                        latest = lengthen(known, blocks)
                    else:
                        latest = remember(rank_maxima(blocks), blocks, k + 1 < n_blocks)
                        shortest = latest if turn == 0 and request.choosing else shortest
                    untied = latest.ranked
                else:
                    untied = rank_maxima(blocks)
                below = untied.below
                if untied.distinct.size == 1 and below[2] - below[1] == blocks.n_values:
                    cell["flag"] = Flag.CONSTANT.value
                    continue
                # The rule ties="max" reads no count of copies, but the screen and influence do.
                needs_copies = spread | request.screen[k] | request.with_terms[k]
                splits = needs_copies & (untied.closest_tie < length)
                ranked = split_by_ties(blocks, untied) if splits else untied
                scores = score_maxima(blocks, ranked, request.by_share, spread)
                if request.screen[k]:
                    cell["flag"] = screen_blocks(blocks, ranked, scores)
                    totals, counts = found.by_bin[k, row, 0], found.by_bin[k, row, 1]
                    total_by_bin(ranked, scores.values, length // 2, bins, totals, counts)
                    middle = (ranked.lowest // 2 + ranked.distinct.size - 1) // 2
                    cell["typical_maximum"] = ranked.distinct[middle]
                theta = 1 / scores.mean
                if as_ratio:
                    theta *= _ratio_numerator(blocks, ranked, spread)
                if not 0 < theta < np.inf:
                    cell["flag"] |= Flag.HEAVY_TIES.value
                    continue
                cell["theta"], cell["n_values"] = theta, blocks.n_values
                if sandwich:
                    cell["variance"] = sandwich_variance(blocks, ranked, scores)
                if influence:
                    own = influence_terms(blocks, ranked, scores)
                    _store_variance(own, blocks.spans, blocks, pooled, True, cell)
                if general:
                    judged = theta if blocks.n_values / blocks.mean_size >= LEAST_BLOCKS else np.nan
                    tried[k], errors[k] = judged, UNTRIED if judged >= error_below else np.nan
                    if request.with_terms[k] and theta < error_below:
                        own = influence_terms(blocks, ranked, scores)
                        terms[k] = fold(own, n_steps, found.by_series[k, row]) if pooled else own
                        spans[k] = folded_spans(blocks.spans, edges, n_steps)
                        wanted = request.with_variance[k]
                        _store_variance(terms[k], spans[k], blocks, pooled, wanted, cell)
                        variance = cell["corrected_variance"]
                        errors[k] = judged * np.sqrt(variance if variance > NO_VARIANCE else np.nan)
                    if request.half[k] >= 0:
                        # Complete blocks lie where their halves do; others, anywhere in a segment.
                        halves = spans[request.half[k]][:, 0].copy()
                        starts = edges if request.max_missing > 0 else halves
                        _extrapolate(terms, _reaching(starts, n_steps), request, found, k, row)
                    for j in range(k + 1):
                        if request.last_use[j] == k:  # memory that is used again stays in the cache
                            terms[j] = np.empty(0)

    return kernel(scan_rows, variant)


@helper
def _store_variance(
    terms: Floats, spans: Ints, blocks: Blocks, pooled: bool, wanted: bool, cell: Any
) -> None:
    """The correction and its degrees of freedom serve an extrapolation too."""
    unit = 1 if blocks.sliding else blocks.length
    factor, cell["df"] = small_sample(spans, blocks.length, unit, pooled)
    cell["correction"] = factor
    if wanted:
        total, squares = long_run_variance(terms, spans, blocks.length, unit)
        cell["variance"] = total if blocks.sliding else squares
        cell["corrected_variance"] = total * factor


@helper
def _extrapolate(
    terms: list[Floats], spans: Ints, request: Request, found: Found, k: int, row: int
) -> None:
    """b θ_b is about b θ + c, so two lengths give θ. The terms combine in the same way."""
    j, length = request.half[k], request.length[k, row]
    cell, half = found.cells[k, row], found.cells[j, row]
    span = cell["mean_size"] - half["mean_size"]
    long = cell["mean_size"] * cell["theta"] / span
    short = half["mean_size"] * half["theta"] / span
    cell["extrapolated"] = long - short
    if request.with_terms[k] and long > short:
        first, combined = terms[k], terms[j] if request.last_use[j] == k else terms[j].copy()
        for t in range(combined.size):
            combined[t] = long * first[t] - short * combined[t]
        unit = 1 if request.sliding or request.max_missing > 0 else length
        total = long_run_variance(combined, spans, length, unit)[0]
        total *= cell["correction"]
        cell["extrapolated_variance"] = total / ((long - short) * (long - short))


@helper
def _reaching(starts: Ints, size: int) -> Ints:
    """Spans from each start to the next, which leave out no position."""
    n = 0
    while n < starts.size and starts[n] < size:
        n += 1
    spans = np.empty((n, 2), np.int64)
    for i in range(n):
        spans[i, 0], spans[i, 1] = starts[i] if i else 0, starts[i + 1] if i + 1 < n else size
    return spans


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
            total -= part * np.log((lower + i * part) / blocks.n_blocks)
        lower += counts[j]
    return total / blocks.n_blocks
