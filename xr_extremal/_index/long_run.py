"""The variance of a sum of dependent terms g, from their running sums.

It is Σ w_st g_s g_t, where Bartlett's weight w falls from 1 to 0 at a lag of 2b, and is 0 between
spans. That equals the squared sums of g over all windows of 2b, added up and divided by 2b. For
disjoint blocks the terms are first summed in *units* of a block. docs/methods/theta.md derives the
corrections. The slow twins are ``triangle`` and ``correction`` in tests/index/slow.py.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Ints
from .._jit.decorators import kernel
from .._stats.blocks import Blocks, sum_by_index
from .._stats.layout import Layout

#: Scores depend on each other as far as blocks overlap, and a little beyond through the clusters
#: at their edges. studies/coverage.py checks the intervals that this gives.
WINDOW_BLOCKS = 2
_LARGEST_SHARE = 0.4  # of the record in one window; the correction has a pole at 0.5


class TimeSpans(NamedTuple):
    """Unbroken parts of the time axis, in order of row and time."""

    row: Ints
    start: Ints
    stop: Ints


def covered_spans(blocks: Blocks, layout: Layout) -> TimeSpans:
    """The times that the blocks of any series cover, cut at the jumps."""
    n_rows, n_steps = len(blocks.used), layout.n_steps
    series, start = np.divmod(blocks.span_start, n_steps)
    row, stop = series // layout.n_series, blocks.span_stop - series * n_steps
    if layout.n_series == 1:
        return TimeSpans(row, start, stop)
    opened = np.zeros((n_rows, n_steps + 1), np.int64)
    np.add.at(opened, (row, start), 1)
    np.add.at(opened, (row, stop), -1)
    after = opened.cumsum(1) > 0  # whether the step after each boundary is covered
    before = np.roll(after, 1, axis=1)
    joined = before & after
    joined[:, layout.edges[layout.edges <= n_steps]] = False
    row, start = np.nonzero(after & ~joined)
    return TimeSpans(row, start, np.nonzero(before & ~joined)[1])


def segments(n_rows: int, edges: Ints) -> TimeSpans:
    row = np.repeat(np.arange(n_rows), edges.size - 1)
    return TimeSpans(row, np.tile(edges[:-1], n_rows), np.tile(edges[1:], n_rows))


def without_holes(spans: TimeSpans, n_steps: int) -> TimeSpans:
    """Let each span reach the next, and a row's first and last reach the ends of the record."""
    is_first = np.diff(spans.row, prepend=-1) > 0
    start = np.where(is_first, 0, spans.start)
    return TimeSpans(spans.row, start, np.where(np.roll(is_first, -1), n_steps, np.roll(start, -1)))


def long_run_variance(running: Floats, spans: TimeSpans, length: int, unit: int) -> Floats:
    window = WINDOW_BLOCKS * length // unit
    return window_squares(running, spans, window, unit) / window


def window_squares(running: Floats, spans: TimeSpans, window: int, unit: int = 1) -> Floats:
    """Add up the squared sum of every window of so many units, cut off at the ends of a span."""
    squares = np.zeros(len(running))
    _add_window_squares(running, TimeSpans(*map(np.array, spans)), window * unit, unit, squares)
    return squares


@kernel
def _add_window_squares(
    running: Floats, spans: TimeSpans, width: int, unit: int, squares: Floats
) -> None:
    for i in range(spans.row.size):
        sums, start, stop, total = running[spans.row[i]], spans.start[i], spans.stop[i], 0.0
        for begin in range(start + unit - width, stop, unit):
            low, high = np.uint64(max(begin, start)), np.uint64(min(begin + width, stop))
            window_sum = sums[high] - sums[low]
            total += window_sum * window_sum
        squares[spans.row[i]] += total


def small_sample_correction(
    spans: TimeSpans, n_rows: int, length: int, unit: int, pooled: bool
) -> tuple[Floats, Floats]:
    """The factor (1 - ρ) / (1 - 2ρ)², with ρ = mean(w), and 1 / mean(w²) - 1 degrees of freedom."""
    window, size = WINDOW_BLOCKS * length // unit, np.ceil((spans.stop - spans.start) / unit)
    # A span has (size - lag) pairs at each lag. Sums of powers give the moments of lag / window.
    n_lags = np.minimum(window, size)
    lags = n_lags * (n_lags - 1) / 2
    squared_lags, cubed_lags = lags * (2 * n_lags - 1) / 3, lags**2
    pairs = 2 * (size * n_lags - lags) - size
    first_moment = 2 * (size * lags - squared_lags) / window
    second_moment = 2 * (size * squared_lags - cubed_lags) / window**2

    all_pairs = sum_by_index(spans.row, size, n_rows) ** 2
    share = sum_by_index(spans.row, pairs - first_moment, n_rows) / all_pairs
    squared_weights = sum_by_index(spans.row, pairs - 2 * first_moment + second_moment, n_rows)
    # With many series F̂ hardly depends on any one stretch of a series, which leaves a mean.
    factor = 1 / (1 - share) if pooled else (1 - share) / (1 - 2 * share) ** 2
    return np.where(share < _LARGEST_SHARE, factor, np.nan), all_pairs / squared_weights - 1


def stretch_edges(spans: TimeSpans, n_rows: int, most: int, count: Ints | None = None) -> Ints:
    """The times, by (row, edge), that cut each row's spans into equal parts.

    A column ``count`` gives some rows fewer parts than the most, and empty ones after those.
    """
    count = np.full((n_rows, 1), most) if count is None else count
    edges, size = np.zeros((n_rows, most + 1), np.int64), spans.stop - spans.start
    covered, through = sum_by_index(spans.row, size, n_rows).astype(np.int64), size.cumsum()
    rows = np.flatnonzero(covered)
    earlier_rows = (covered.cumsum() - covered)[rows, None]
    parts = np.minimum(np.arange(most + 1), count[rows])
    reach = earlier_rows + parts * covered[rows, None] // count[rows]
    span = np.searchsorted(through, np.maximum(reach, earlier_rows + 1))
    edges[rows] = spans.stop[span] - (through[span] - reach)
    return edges
