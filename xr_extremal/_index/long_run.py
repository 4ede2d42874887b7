"""The variance of a sum of dependent terms g, from their running sums.

It is Σ w_st g_s g_t, where Bartlett's weight w falls from 1 to 0 at a lag of 2b, and is 0 between
spans. That equals the squared sums of g over all windows of 2b, added up and divided by 2b.
docs/methods/theta.md derives the corrections. The slow twins are ``triangle`` and ``correction`` in
tests/index/slow.py.
"""

import numpy as np

from .._arrays import Floats, Ints
from .._jit.decorators import helper
from .._stats.blocks import START, STOP
from .._stats.sweeps import squared_differences

WINDOW_BLOCKS = 2
_LARGEST_SHARE = 0.4  # of the record in one window; the correction has a pole at 0.5


@helper
def long_run_variance(running: Floats, spans: Ints, length: int, unit: int) -> tuple[float, float]:
    """The terms are first summed in units of 1 or ``length`` steps.

    Also returns the sum of the units' squares, if they are blocks.
    """
    window = WINDOW_BLOCKS * length // unit
    total = squares = 0.0
    for i in range(spans.shape[0]):
        start, stop = spans[i, START], spans[i, STOP]
        n = (stop - start + unit - 1) // unit
        sums = running[start : stop + 1]
        if unit > 1:
            sums = np.empty(n + 1)
            for k in range(n + 1):
                sums[k] = running[min(start + k * unit, stop)]
        if unit == length:
            squares += squared_differences(sums, 1)
        total += squared_differences(sums[1:], window)
        for end in range(1, window + 1):  # the windows that hold the span's first term
            total += (sums[min(end, n)] - sums[0]) ** 2
        for begin in range(max(n - window + 1, 1), n):  # those that reach beyond its last
            total += (sums[n] - sums[begin]) ** 2
    return total / window, squares


@helper
def small_sample(spans: Ints, length: int, unit: int, pooled: bool) -> tuple[float, float]:
    """The factor (1 - ρ) / (1 - 2ρ)², with ρ = mean(w), and 1 / mean(w²) - 1 degrees of freedom."""
    window = WINDOW_BLOCKS * length // unit
    covered = weights = squared_weights = 0.0
    for i in range(spans.shape[0]):
        size = (spans[i, STOP] - spans[i, START] + unit - 1) // unit
        covered += size
        # Sums over the lags of (size - lag) (1 - lag / window) and its square, from sums of powers.
        lags, slope = 1.0 * min(window, size), 1 / window
        linear = lags * (lags - 1) / 2
        square, cube = linear * (2 * lags - 1) / 3, linear * linear
        first, second = size * linear - square, size * square - cube
        pairs = 2 * (size * lags - linear) - size
        weights += pairs - 2 * slope * first
        squared_weights += pairs - 4 * slope * first + 2 * slope * slope * second
    share, df = weights / (covered * covered), covered * covered / squared_weights - 1
    # With many series F̂ hardly depends on any one stretch of a series, which leaves a mean.
    factor = 1 / (1 - share) if pooled else (1 - share) / ((1 - 2 * share) * (1 - 2 * share))
    return factor if share < _LARGEST_SHARE else np.nan, df


@helper
def sum_by_stretch(running: Floats, spans: Ints, sums: Floats) -> None:
    """Sum the terms over stretches that each hold an equal part of the spans."""
    covered = 0
    for i in range(spans.shape[0]):
        covered += spans[i, STOP] - spans[i, START]
    i, skipped, earlier = 0, spans[0, START], 0.0
    for stretch in range(sums.size):
        reach = (stretch + 1) * covered // sums.size
        while reach + skipped > spans[i, STOP]:
            skipped += spans[i + 1, START] - spans[i, STOP]
            i += 1
        sums[stretch], earlier = running[reach + skipped] - earlier, running[reach + skipped]


@helper
def spans_without_holes(spans: Ints, edges: Ints, use_spans: bool, size: int) -> Ints:
    """Cut ``size`` positions where the spans start, or else at the edges of the segments."""
    starts = spans[:, START] if use_spans else edges
    n = 0
    while n < starts.size and starts[n] < size:
        n += 1
    joined = np.empty((n, 2), np.int64)
    for i in range(n):
        joined[i, START] = starts[i] if i else 0
        joined[i, STOP] = starts[i + 1] if i + 1 < n else size
    return joined
