"""The pass of the semiparametric estimators for several blocks, pooled series or extrapolation."""

import numpy as np

from ..samples.blocks import find_blocks
from ..samples.layout import count_valid
from ..util.jit import Floats, Ints, helper, kernel, new_floats
from .block_choice import LEAST_BLOCKS, UNTRIED, weigh_blocks
from .influence import influence_terms
from .long_run import fold, folded_spans, long_run_variance
from .ranks import rank_maxima
from .reuse import can_lengthen, lengthen, no_ranks, remember
from .scan_steps import Found, Request, are_enough, estimate, store_variance
from .scores import Bins
from .tuning import NO_VARIANCE


@kernel
def scan_many(rows: Floats, edges: Ints, bins: Bins, request: Request, found: Found) -> None:
    n_blocks, n_series = request.half.size, found.by_series.shape[2]
    n_steps, pooled = rows.shape[1] // n_series, n_series > 1
    terms = [new_floats(0) for _ in range(n_blocks)]
    spans = [np.empty((0, 2), np.int64) for _ in range(n_blocks)]
    tried, errors = new_floats(n_blocks), new_floats(n_blocks)
    for row in range(rows.shape[0]):
        x, lengths, n_valid = rows[row], request.length[:, row], count_valid(rows[row])
        shortest = latest = no_ranks()
        for k in range(n_blocks):
            tried[k] = errors[k] = UNTRIED
        # A choice may come back to a block once, for its error.
        for turn in range(2 * n_blocks if request.choosing else n_blocks):
            k, error_below = turn, np.inf
            if request.choosing:
                _, k, error_below = weigh_blocks(tried, errors, lengths)
                if k < 0:
                    break
            tried[k] = errors[k] = np.nan
            cell = found.cells[k, row]
            blocks = find_blocks(
                x, n_valid, edges, lengths[k], request.sliding, request.max_missing
            )
            if not are_enough(blocks, cell):
                continue
            known = latest if can_lengthen(latest, blocks) else shortest
            if can_lengthen(known, blocks):
                latest = lengthen(known, blocks)
            else:
                latest = remember(rank_maxima(blocks), blocks, k + 1 < n_blocks)
                shortest = latest if turn == 0 and request.choosing else shortest
            by_bin = found.by_bin[k, row]
            ranked, scores = estimate(blocks, latest.ranked, request, bins, k, cell, by_bin)
            theta = cell["theta"]
            if blocks.n_values / blocks.mean_size >= LEAST_BLOCKS:
                tried[k], errors[k] = theta, UNTRIED if theta >= error_below else np.nan
            if request.with_terms[k] and theta < error_below:
                own = influence_terms(blocks, ranked, scores)
                terms[k] = fold(own, n_steps, found.by_series[k, row]) if pooled else own
                spans[k] = folded_spans(blocks.spans, edges, n_steps)
                store_variance(terms[k], spans[k], blocks, pooled, request.with_variance[k], cell)
                if cell["corrected_variance"] > NO_VARIANCE:
                    errors[k] = tried[k] * np.sqrt(cell["corrected_variance"])
            if request.half[k] >= 0:
                # Complete blocks lie where their halves do; others, anywhere in a segment.
                halves = spans[request.half[k]][:, 0].copy()
                starts = edges if request.max_missing > 0 else halves
                _extrapolate(terms, _reaching(starts, n_steps), request, found, k, row)
            for j in range(k + 1):
                if request.last_use[j] == k:  # memory that is used again stays in the cache
                    terms[j] = new_floats(0)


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
