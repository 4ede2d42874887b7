"""What a pass of the semiparametric estimators is asked and finds, and its steps for a block."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._flags import Flag
from ..samples.blocks import MIN_BLOCKS, Blocks
from ..samples.layout import Layout
from ..util.jit import Floats, Ints, Mask, helper, leaf
from .long_run import long_run_variance, small_sample
from .ranks import Ranked, split_by_ties
from .scores import Bins, Scores, score_maxima, screen_blocks, total_by_bin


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


def new_found(request: Request, layout: Layout) -> Found:
    shape = request.length.shape
    n_bins = (layout.bin_edges.size - 1) * bool(request.screen.any())
    cells = np.full(shape, np.array((*[np.nan] * len(_NUMBERS), 0), _CELL))
    return Found(cells, np.zeros((*shape, 2, n_bins)), np.zeros((*shape, layout.n_series)))


@leaf
def are_enough(blocks: Blocks, cell: Any) -> bool:
    """Also records how many blocks there are."""
    cell["n_blocks"], cell["mean_size"] = blocks.n_blocks, blocks.mean_size
    if (blocks.n_blocks == 0) | (blocks.n_values < MIN_BLOCKS * blocks.mean_size - 1e-9):
        cell["flag"] = Flag.FEW_BLOCKS.value
        return False
    return True


@helper
def estimate(
    blocks: Blocks, ranked: Ranked, request: Request, bins: Bins, k: int, cell: Any, by_bin: Floats
) -> tuple[Ranked, Scores]:
    """Record θ̂, which stays NaN if there is none, and the screens. Also splits the tied groups."""
    spread, screen = request.spread_ties, request.screen[k]
    constant = (ranked.distinct.size == 1) & (ranked.below[2] - ranked.below[1] == blocks.n_values)
    # The rule ties="max" reads no count of copies, but the screen and influence do.
    if (spread | screen | request.with_terms[k]) & (ranked.closest_tie < blocks.length):
        ranked = split_by_ties(blocks, ranked)
    scores = score_maxima(blocks, ranked, request.by_share, spread)
    if constant:
        cell["flag"] = Flag.CONSTANT.value
        return ranked, scores
    if screen:
        cell["flag"] = screen_blocks(blocks, ranked, scores)
        total_by_bin(ranked, scores.values, blocks.length >> 1, bins, by_bin[0], by_bin[1])
        cell["typical_maximum"] = ranked.distinct[
            ((ranked.lowest >> 1) + ranked.distinct.size - 1) >> 1
        ]
    if scores.mean > 0:
        cell["theta"], cell["n_values"] = 1 / scores.mean, blocks.n_values
    else:
        cell["flag"] |= Flag.HEAVY_TIES.value
    return ranked, scores


@helper
def store_variance(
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
