"""Does a trend or a step bunch the extremes enough to bias θ̂, or shift a sample of maxima?

Slow twin of the test: ``slope_p_value`` in tests/margins/slow_margins.py.
"""

import math
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Ints, Mask
from .._flags import Flag
from .._stats.distributions import two_sided_p
from .._stats.sums import sum_by
from .rule import rule
from .seasons import LEAST_BIAS, SCREEN_STUDY, TINY, bias_factor

# All of these are conventions. docs/validation/flags.md gives the error rates that they lead to.
_MOST_ERAS, _FEWEST_ERAS = 40, 8  # the points of the regression
_MOST_ERAS_OF_MAXIMA = 80
# A first look at a few long parts clears most rows. Those parts even out a trend a little, so
# their bound lies under LEAST_BIAS.
_FIRST_LOOK_PARTS, _FEWEST_FILLED_PARTS, _WORTH_TESTING = 10, 5, 1.08
_MOST_PAIRS = 2000  # of neighbouring values that are sampled to count crossings of the median
_SWINGS_PER_DF = 6  # so that one long excursion of a persistent series does not pass for a step
# A steep trend leaves all extremes in a few eras, whose rates then fit no shape. It shows in the
# ranks instead. They are read only where the first look finds this much bias.
_STEEP_BIAS = 1.5
_STEEP_SHARE = 1 / 3  # of the ranks' variance; El Niño-like swings hold about 30% in all
_STEEP_SWINGS = 100  # about the fitted shape; a random walk has some 20, at any length
_LEAST_ROOT = 0.01  # of the mean: keeps a fitted rate above 0
_MOST_PERSISTENCE = 0.95  # keeps the inflation of the variance finite
# Fitting hides some persistence. The best of many shapes hides more than one straight line.
_CAUTION_FOR_BEST_SHAPE, _CAUTION_FOR_LINE = 3.0, 1.0


@rule(Flag.TREND, source=SCREEN_STUDY)
def trend_in_rate(
    rows: Floats,
    totals: Floats,
    expected: Floats,
    n_series: int,
    *,
    bias: float = LEAST_BIAS,
    level: float = 0.0001,
    stricter_for_steps: float = 30,
) -> Mask:
    """The rate of extremes has a trend at the {level:.2%} level, or a step at one that is
    {stricter_for_steps} times stricter, which shrinks θ̂ by a factor of {bias}. Or the rate is far
    from even, and one trend or step explains a third of the variance of the values' ranks.

    A step has many places to be tried at, and one large cluster can fake one. ``expected`` is in
    proportion to the totals of a record without a trend.
    """

    def changes(root: Floats, most_df: Floats | float) -> Mask:
        found = np.zeros(len(root), bool)
        for fit in _best_shapes(root, most_df):
            own_level = np.where(fit.is_step, level / stricter_for_steps, level)
            found |= (fit.bias > bias) & (fit.p_value < own_level)
        return found

    found, first_look = np.zeros(len(totals), bool), _bias_at_first_look(totals, expected)
    doubtful = first_look > _WORTH_TESTING
    if not doubtful.any():
        return found
    n_eras = np.minimum((expected > 0).sum(1), _MOST_ERAS)
    for n in np.unique(n_eras[doubtful & (n_eras >= _FEWEST_ERAS)]).tolist():
        chosen = np.flatnonzero(doubtful & (n_eras == n))
        root = np.sqrt(_rate_by_era(totals[chosen], expected[chosen], n))  # evens out the variance
        # Counting swings is costly and can only clear a row, so it comes last.
        suspect = changes(root, np.inf)
        if suspect.any():
            swings = np.array(
                [_independent_swings(_sample_pairs(rows[row], n_series)) for row in chosen[suspect]]
            )
            found[chosen[suspect]] = changes(root[suspect], swings / _SWINGS_PER_DF)
    for row in np.flatnonzero(~found & (first_look > _STEEP_BIAS)):
        found[row] = _has_steep_trend(_sample_pairs(rows[row], n_series))
    return found


def _bias_at_first_look(totals: Floats, expected: Floats) -> Floats:
    """Infinite where too few parts hold data to clear the row."""
    starts = np.arange(0, totals.shape[1], math.ceil(totals.shape[1] / _FIRST_LOOK_PARTS))
    total, weight = (np.add.reduceat(table, starts, axis=1) for table in (totals, expected))
    too_coarse = (weight > 0).sum(1) < _FEWEST_FILLED_PARTS
    return np.where(too_coarse, np.inf, bias_factor(total, weight))


def _rate_by_era(totals: Floats, expected: Floats, n_eras: int) -> Floats:
    """The eras have about equal weight."""
    reached = expected.cumsum(1)
    share = (reached - expected / 2) / reached[:, -1:]
    era = np.minimum((n_eras * share).astype(np.int64), n_eras - 1)
    total, weight = (sum_by(era, table, n_eras) for table in (totals, expected))
    # A bin that outweighs an era leaves another empty, which takes its neighbour's rate.
    filled = np.maximum.accumulate(np.where(weight > 0, np.arange(n_eras), 0), axis=1)
    filled = np.maximum(filled, np.argmax(weight > 0, axis=1)[:, None])
    return np.take_along_axis(total / weight, filled, 1)


class _Pairs(NamedTuple):
    """A sample of neighbouring values."""

    earlier: Floats
    later: Floats
    time: Ints
    n_values: float  # in one series, which the sample stands for


def _sample_pairs(x: Floats, n_series: int) -> _Pairs:
    stride = x.size // _MOST_PAIRS | 1
    earlier, later = x[:-1:stride], x[1::stride]
    valid = np.flatnonzero(~np.isnan(earlier + later))
    time = stride * valid % (x.size // n_series)
    return _Pairs(earlier[valid], later[valid], time, stride * valid.size / n_series)


def _has_steep_trend(pairs: _Pairs) -> bool:
    """Whether one shape explains much of the ranks, and the series swings freely about it.

    The swings are counted about the shape, since a steep trend itself seldom crosses the median.
    """
    n, ordered = pairs.time.size, np.sort(pairs.earlier)
    if pairs.n_values < _STEEP_SWINGS or n < _MOST_ERAS:
        return False

    def centred_rank(x: Floats) -> Floats:
        below, at_most = np.searchsorted(ordered, x), np.searchsorted(ordered, x, side="right")
        return (below + at_most) / (2 * n) - 0.5

    earlier = centred_rank(pairs.earlier)
    # In eras, which hold equally many pairs.
    place = _MOST_ERAS * (np.argsort(np.argsort(pairs.time, kind="stable")) + 0.5) / n
    era = place.astype(np.int64)
    shapes, _ = _shapes(_MOST_ERAS)
    sizes = shapes @ (np.bincount(era, earlier) / np.bincount(era))
    best = np.abs(sizes).argmax()
    if sizes[best] ** 2 / _MOST_ERAS <= _STEEP_SHARE * earlier.var():
        return False
    fitted = np.interp(place, np.arange(_MOST_ERAS) + 0.5, sizes[best] * shapes[best])
    residuals = pairs._replace(earlier=earlier - fitted, later=centred_rank(pairs.later) - fitted)
    return _independent_swings(residuals) > _STEEP_SWINGS


def _independent_swings(pairs: _Pairs) -> float:
    """How many independent values a series is worth, from how often it crosses its median.

    A Gaussian AR(1) that crosses at the rate c has ρ = cos(πc), so that n values are worth
    n (1 - ρ) / (1 + ρ) = n tan²(πc / 2).
    """
    earlier, later = pairs.earlier, pairs.later
    if not earlier.size:
        return np.inf
    median = np.partition(earlier, earlier.size // 2)[earlier.size // 2]
    high = earlier > median
    crossings = np.count_nonzero(high != (later > median)) / earlier.size
    # A pile of ties at the median leaves fewer values above it, and so fewer crossings.
    crossings /= max(4 * high.mean() * (1 - high.mean()), 1e-9)  # which is 0 if all are tied
    return pairs.n_values * math.tan(math.pi / 2 * min(crossings, 0.5)) ** 2


@cache
def _shapes(n: int) -> tuple[Floats, Mask]:
    """Shapes with mean 0 and length 1, the straight line first, and which of them are steps."""
    t = (np.arange(n) + 0.5) / n
    curves = [t, t**2, (1 - t) ** 2, t**4, (t - 0.5) ** 2]
    shortest = max(n // 10, 2)  # eras on either side of a step
    steps = [np.arange(n) >= k for k in range(shortest, n + 1 - shortest)]
    shapes = np.array(curves + steps)
    shapes -= shapes.mean(1, keepdims=True)
    is_step = np.arange(len(shapes)) >= len(curves)
    return shapes / np.linalg.norm(shapes, axis=1, keepdims=True), is_step


class _ShapeFit(NamedTuple):
    is_step: Mask
    bias: Floats
    p_value: Floats


def _best_shapes(root: Floats, most_df: Floats | float) -> Iterator[_ShapeFit]:
    """The shape that fits the root of each row's rate best, and then the best that is no step."""
    shapes, is_step = _shapes(root.shape[1])
    mean, sizes = root.mean(1, keepdims=True), root @ shapes.T
    for best in (np.abs(sizes).argmax(1), np.abs(sizes[:, ~is_step]).argmax(1)):
        size = sizes[np.arange(len(root)), best]
        fitted = mean + size[:, None] * shapes[best]
        rate = np.maximum(fitted, _LEAST_ROOT * mean) ** 2
        p_value = slope_p_value(
            size, root - fitted, root.shape[1], _CAUTION_FOR_BEST_SHAPE, most_df
        )
        yield _ShapeFit(is_step[best], rate.mean(1) * (1 / rate).mean(1), p_value)


def slope_p_value(
    size: Floats, residuals: Floats, n: Ints | int, caution: float, most_df: Floats | float = np.inf
) -> Floats:
    """A t-test in which persistence among the residuals costs precision and degrees of freedom.

    ``size`` is the coefficient of a shape of length 1. Fitting hides some persistence, which
    ``caution`` over the number n of residuals puts back.
    """
    squares = (residuals**2).sum(1)
    lagged = (residuals[:, 1:] * residuals[:, :-1]).sum(1) / np.maximum(squares, TINY)
    persistence = np.clip(lagged + caution * (1 + 2 * lagged) / n, 0, _MOST_PERSISTENCE)
    inflation = (1 + persistence) / (1 - persistence)
    df = np.maximum(np.minimum((n - 2) / inflation, most_df), 2)
    return two_sided_p(size / np.sqrt(squares / (n - 2) * inflation), df)


@rule(Flag.TREND, source=SCREEN_STUDY)
def trend_in_maxima(
    scores: Floats, used: Mask, position: Ints, *, share: float = 0.1, level: float = 0.01
) -> Mask:
    """The normal scores of the maxima have a straight trend, at the {level:.0%} level, that
    explains over {share:.0%} of their variance.

    The ``used`` scores may share a position. The others are 0.
    """
    order = np.argsort(np.where(used, position, np.inf), axis=1, kind="stable")
    scores, position = np.take_along_axis(scores, order, 1), np.take_along_axis(position, order, 1)
    used = np.take_along_axis(used, order, 1)
    new = used & (np.diff(position, prepend=-1, axis=1) != 0)
    found, n_eras = np.zeros(len(scores), bool), np.minimum(new.sum(1), _MOST_ERAS_OF_MAXIMA)
    for count in np.unique(n_eras[n_eras >= _FEWEST_ERAS]).tolist():
        rows = np.flatnonzero(n_eras == count)
        era = count * (new[rows].cumsum(1) - 1) // new[rows].sum(1, keepdims=True)
        mean = sum_by(era, scores[rows], count) / sum_by(era, used[rows].astype(float), count)
        line = _shapes(count)[0][0]
        size = (mean * line).sum(1)
        residuals = mean - mean.mean(1, keepdims=True) - size[:, None] * line
        p_value = slope_p_value(size, residuals, count, _CAUTION_FOR_LINE)
        found[rows] = (size**2 / count > share) & (p_value < level)
    return found
