"""Does a trend or a step bunch the extremes enough to bias θ̂, or shift a sample of maxima?

Slow twin of the test: ``slope_p_value`` in tests/margins/slow_margins.py.
"""

from functools import cache

import numpy as np

from .._arrays import Floats, Ints, Mask
from .._stats.distributions import two_sided_p
from .._stats.sums import sum_by
from .seasons import LEAST_BIAS, bias_factor

_ERAS, _FEWEST_ERAS = 40, 8
_SIGNIFICANCE = 0.0001
_WORTH_TESTING = 1.08
_MOST_PAIRS = 2000
_SWINGS_PER_DF = 6
_N_CURVES = 5
_STEP_CHOICES = 30  # steps have many places to be tried at, and one large cluster can fake one
_SIGNIFICANCE_FOR_MAXIMA = 0.01


def have_trend(rows: Floats, totals: Floats, expected: Floats, n_series: int) -> Mask:
    """``expected`` is in proportion to the totals of a record without a trend."""
    found = np.zeros(len(totals), bool)
    # A first look at a few long parts clears most rows.
    starts = np.arange(0, totals.shape[1], -(-totals.shape[1] // 10))
    total, weight = (np.add.reduceat(table, starts, axis=1) for table in (totals, expected))
    doubtful = (bias_factor(total, weight) > _WORTH_TESTING) | ((weight > 0).sum(1) < 5)
    if not doubtful.any():
        return found
    n_eras = np.minimum((expected > 0).sum(1), _ERAS)
    for n in np.unique(n_eras[doubtful & (n_eras >= _FEWEST_ERAS)]).tolist():
        chosen = np.flatnonzero(doubtful & (n_eras == n))
        reached = expected[chosen].cumsum(1)  # eras have about equal weight
        share = (reached - expected[chosen] / 2) / reached[:, -1:]
        era = np.minimum((n * share).astype(np.int64), n - 1)
        total, weight = (sum_by(era, table[chosen], n) for table in (totals, expected))
        # A bin that outweighs an era leaves the next one empty.
        filled = np.maximum.accumulate(np.where(weight > 0, np.arange(n), 0), axis=1)
        filled = np.maximum(filled, np.argmax(weight > 0, axis=1)[:, None])
        rate = np.take_along_axis(total / weight, filled, 1)
        root = np.sqrt(rate)
        clear = _changes(root, np.full(len(root), np.inf))
        if clear.any():
            swings = np.array([_independent_swings(rows[row], n_series) for row in chosen[clear]])
            found[chosen[clear]] = _changes(root[clear], swings / _SWINGS_PER_DF)
    return found


def _independent_swings(x: Floats, n_series: int) -> float:
    """The values over the memory of an AR(1) that crosses its median as often.

    In a very persistent series one long excursion can pass for a step.
    """
    stride = x.size // _MOST_PAIRS | 1
    earlier, later = x[:-1:stride], x[1::stride]
    valid = ~np.isnan(earlier + later)
    earlier, later = earlier[valid], later[valid]
    if not earlier.size:
        return np.inf
    median = np.partition(earlier, earlier.size // 2)[earlier.size // 2]
    high = earlier > median
    crossings = np.count_nonzero(high != (later > median)) / earlier.size
    # A pile of ties at the median leaves fewer values above it, and so fewer crossings.
    crossings /= max(4 * high.mean() * (1 - high.mean()), 1e-9)
    return stride * earlier.size / n_series * np.tan(np.pi / 2 * min(crossings, 0.5)) ** 2


@cache
def _shapes(n: int) -> tuple[Floats, Floats]:
    """Curves and steps with mean 0 and length 1, and the p-value that each must reach."""
    t = (np.arange(n) + 0.5) / n
    curves = [t, t**2, (1 - t) ** 2, t**4, (t - 0.5) ** 2]
    shapes = np.array(
        curves + [np.arange(n) >= k for k in range(max(n // 10, 2), n + 1 - max(n // 10, 2))]
    )
    shapes -= shapes.mean(1, keepdims=True)
    limits = _SIGNIFICANCE / np.where(np.arange(len(shapes)) < _N_CURVES, 1, _STEP_CHOICES)
    return shapes / np.linalg.norm(shapes, axis=1, keepdims=True), limits


def _changes(root: Floats, most_df: Floats) -> Mask:
    """Whether the shape that fits best is clear and large. The root evens out the variance."""
    shapes, limits = _shapes(root.shape[1])
    mean = root.mean(1, keepdims=True)
    sizes = root @ shapes.T
    found = np.zeros(len(root), bool)
    for best in (np.abs(sizes).argmax(1), np.abs(sizes[:, :_N_CURVES]).argmax(1)):
        size = sizes[np.arange(len(root)), best]
        fitted = mean + size[:, None] * shapes[best]
        rate = np.maximum(fitted, mean / 100) ** 2
        large = rate.mean(1) * (1 / rate).mean(1) > LEAST_BIAS
        p_value = slope_p_value(size, root - fitted, root.shape[1], 3.0, most_df)
        found |= large & (p_value < limits[best])
    return found


def slope_p_value(
    size: Floats, residuals: Floats, n: Ints | int, caution: float, most_df: Floats | float = np.inf
) -> Floats:
    """A t-test in which persistence among the residuals costs precision and degrees of freedom.

    ``size`` is the coefficient of a shape of length 1. Fitting hides some persistence, which
    ``caution`` over the number n of residuals puts back.
    """
    squares = (residuals**2).sum(1)
    lagged = (residuals[:, 1:] * residuals[:, :-1]).sum(1) / np.maximum(squares, 1e-300)
    persistence = np.clip(lagged + caution * (1 + 2 * lagged) / n, 0, 0.95)
    inflation = (1 + persistence) / (1 - persistence)
    df = np.maximum(np.minimum((n - 2) / inflation, most_df), 2)
    return two_sided_p(size / np.sqrt(squares / (n - 2) * inflation), df)


def scores_have_trend(scores: Floats, used: Mask, position: Ints) -> Mask:
    """Test normal scores for a straight trend. The used come first, and may share a position."""
    order = np.argsort(np.where(used, position, np.inf), axis=1, kind="stable")
    scores, position = np.take_along_axis(scores, order, 1), np.take_along_axis(position, order, 1)
    new = used & (np.diff(position, prepend=-1, axis=1) != 0)
    found, n_eras = np.zeros(len(scores), bool), np.minimum(new.sum(1), 2 * _ERAS)
    for count in np.unique(n_eras[n_eras >= _FEWEST_ERAS]).tolist():
        rows = np.flatnonzero(n_eras == count)
        era = count * (new[rows].cumsum(1) - 1) // new[rows].sum(1, keepdims=True)
        mean = sum_by(era, scores[rows], count) / sum_by(era, used[rows].astype(float), count)
        line = _shapes(count)[0][0]
        size = (mean * line).sum(1)
        residuals = mean - mean.mean(1, keepdims=True) - size[:, None] * line
        large = size**2 / count > LEAST_BIAS - 1  # the share of the scores' variance
        p_value = slope_p_value(size, residuals, count, 1.0)
        found[rows] = large & (p_value < _SIGNIFICANCE_FOR_MAXIMA)
    return found
