"""The variance of a sum of dependent terms. docs/methods.md derives the corrections."""

import numpy as np

from ..util.jit import Floats, Ints, filled_with, helper, leaf, new_floats
from ..util.sweeps import slide_sums
from ..util.vectors import WIDTH, filled, last, load

WINDOW_BLOCKS = 2
_LARGEST_SHARE = 0.4  # of the record in one window; the correction has a pole at 0.5


@leaf
def _squared_window_sums(g: Floats, window: int) -> float:
    """Sum the squared sum of g over every window that touches it, part windows included."""
    total = moving = 0.0
    for t in range(min(window, g.size)):
        moving += g[t]
        total += moving * moving
    total += max(window - g.size, 0) * moving * moving
    whole, sums, squares = g.size - max(g.size - window, 0) % WIDTH, filled(moving), filled(0.0)
    earlier = nothing = (squares, squares, squares)
    for first in range(window, whole, WIDTH):
        eights, earlier = slide_sums(load(g, first) - load(g, first - window), earlier)
        sums = sums + eights
        squares = squares + sums * sums
    total, moving = total + last(slide_sums(squares, nothing)[0]), last(sums)
    for t in range(whole, g.size):
        moving += g[t] - g[t - window]
        total += moving * moving
    for t in range(max(g.size - window, 0), g.size):
        moving -= g[t]
        total += moving * moving
    return total


@helper
def long_run_variance(terms: Floats, spans: Ints, length: int, unit: int) -> tuple[float, float]:
    """Weigh pairs of terms by a triangle, once they are summed in units of 1 or ``length`` steps.

    Also returns the sum of the units' squares, if they are blocks.
    """
    window = WINDOW_BLOCKS * length // unit
    total = squares = 0.0
    for i in range(spans.shape[0]):
        span = terms[spans[i, 0] : spans[i, 1]]
        if unit > 1:
            sums = filled_with(new_floats((span.size + unit - 1) // unit), 0.0)
            for k in range(sums.size):
                for t in range(k * unit, min((k + 1) * unit, span.size)):
                    sums[k] += span[np.uint64(t)]
            span = sums
        for k in range(span.size if unit == length else 0):
            squares += span[k] * span[k]
        total += _squared_window_sums(span, window) / window
    return total, squares


@leaf
def small_sample(spans: Ints, length: int, unit: int, pooled: bool) -> tuple[float, float]:
    """The factor that corrects the long-run variance, and its degrees of freedom."""
    window = WINDOW_BLOCKS * length // unit
    covered = weights = squared_weights = 0.0
    for i in range(spans.shape[0]):
        size = (spans[i, 1] - spans[i, 0] + unit - 1) // unit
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
def fold(terms: Floats, n_steps: int, by_series: Floats) -> Floats:
    """Sum the terms of all series at each time. Also write the sum of each series over time."""
    folded = filled_with(new_floats(n_steps), 0.0)
    for series in range(by_series.size):
        own = terms[series * n_steps : (series + 1) * n_steps]
        total = 0.0
        for t in range(n_steps):
            folded[t] += own[t]
            total += own[t]
        by_series[series] = total
    return folded


@helper
def folded_spans(spans: Ints, edges: Ints, n_steps: int) -> Ints:
    """The stretches of time that the spans of any series cover, cut at the jumps."""
    if edges[-1] == n_steps:
        return spans
    opened = np.zeros(n_steps + 1, np.int64)
    for i in range(spans.shape[0]):
        start = spans[i, 0] % n_steps
        opened[start] += 1
        opened[start + spans[i, 1] - spans[i, 0]] -= 1
    merged = np.empty((spans.shape[0], 2), np.int64)
    n = depth = segment = 0
    for t in range(n_steps + 1):
        jump = t == edges[segment]
        segment += jump
        if depth and (jump or depth + opened[t] == 0):
            merged[n, 1] = t
            n += 1
        if depth + opened[t] and (jump or depth == 0):
            merged[n, 0] = t
        depth += opened[t]
    return merged[:n]
