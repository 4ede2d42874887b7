"""Can the rest of a sample explain its largest value?

A fit bends its shape to take in one wild value, and so hides it. The value is therefore judged by
a fit to the others. Slow twin: ``test_the_refit_follows_the_formula`` in
tests/tails/test_outliers.py.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import factorial

from .._arrays import Floats, Ints, Mask
from .._diagnostics.rule import rule
from .._flags import Flag
from .._likelihood.density import reduced_variate
from .._likelihood.fit import TailFit
from .._likelihood.gev import GevFit, fit_gev
from .._likelihood.parameters import SHAPE, ShapePrior
from .._stats.maxima import Maxima, ready_made
from .._stats.sums import group_total

#: The refit has its own weak prior, so that a caller's choice of shape cannot change the verdict.
REFIT_PRIOR = ShapePrior(0.0, 0.25**-2)
# In mean excesses above the mean of the others. The rule's tail is heavier than an exponential one,
# so it fires only much further out, and nearer values need no refit.
_WORTH_A_REFIT = 6.0
_MOST_BLOCKS = 100  # a convention: as many as a long record of annual maxima has


class Largest(NamedTuple):
    """Each row's largest value, as a fit to the others sees it."""

    z: Floats  # (value - origin) / scale
    shape: Floats
    shape_se: Floats
    n: Floats  # the independent values that had the chance to reach it
    times: Ints  # 2 if separate events reached it, and otherwise 1


@rule(Flag.OUTLIER, source='studies/maxima.py ("outliers") counts false alarms and catches.')
def largest_is_unexplained(
    largest: Largest, *, heavier: float = 0.15, chance: float = 0.002
) -> Mask:
    """A fit to the rest of the sample gives its largest value a chance of under {chance:.1%}, even
    with a shape that is at least {heavier} above both the fitted one and 0. If `gev` finds that
    value in blocks that do not touch, the chance is that of reaching it twice.

    That margin stands for a tail that grows heavier beyond the sample, and the shape's own error
    adds to it in squares. An upper end is never relied on.
    """
    shape = np.maximum(largest.shape, 0) + np.hypot(heavier, largest.shape_se)
    expected = largest.n * np.exp(-reduced_variate(largest.z, shape))
    unexplained: Mask = expected**largest.times / factorial(largest.times) < chance
    return unexplained


class Suspects(NamedTuple):
    """The rows whose largest value stands out enough to be worth a refit."""

    row: Ints
    largest: Floats
    others: Floats  # (suspect, value): the sample, with NaN for the largest and its copies


def find_suspects(values: Floats, recorded: Floats | None = None) -> Suspects:
    """Copies, such as a code that occurs twice, are told by the values as they were recorded."""
    recorded = values if recorded is None else recorded
    place = np.arange(len(values)), np.where(np.isnan(values), -np.inf, values).argmax(1)
    others = np.where(recorded == recorded[place][:, None], np.nan, values)
    mean = _mean(others)
    mean_excess = _mean(np.where(others > mean[:, None], others, np.nan)) - mean
    row = np.flatnonzero(values[place] - mean > _WORTH_A_REFIT * mean_excess)
    return Suspects(row, values[place][row], others[row])


def _mean(values: Floats) -> Floats:
    valid = values == values
    return group_total(np.where(valid, values, 0)) / valid.sum(1)


def judge(
    suspects: Suspects, refit: TailFit, n: Floats, n_rows: int, twice: Mask | bool = False
) -> Ints:
    """The flag of every row, given the fit to each suspect's other values."""
    z = (suspects.largest - refit.origin) / refit.scale
    flag = np.zeros(n_rows, np.int64)
    times = np.where(twice, 2, np.ones(z.size, np.int64))
    flag[suspects.row] = largest_is_unexplained(Largest(z, refit.shape, refit.se(SHAPE), n, times))
    return flag


def outlier_among_maxima(
    maxima: Maxima, fit: GevFit | None = None, n_steps: int | None = None
) -> Ints:
    """Each row's flag. Given a ``fit``, any effect of its covariates is first taken out.

    Given the ``n_steps`` of each series, a value that comes back later is judged as two events.
    """
    values = maxima.values
    if fit is not None:
        loc, log_scale = fit.placed()
        values = np.where(np.isnan(loc), values, (fit.values - loc) * np.exp(-log_scale))
    suspects = find_suspects(values, maxima.values)
    if not suspects.row.size:
        return np.zeros(len(values), np.int64)
    maxima = maxima.of_rows(suspects.row)
    others, n = _of_longer_blocks(maxima, suspects.others)
    twice = False if n_steps is None else _comes_back(maxima, suspects, n_steps)
    return judge(suspects, fit_gev(others, REFIT_PRIOR), n, len(values), twice)


def _comes_back(maxima: Maxima, suspects: Suspects, n_steps: int) -> Mask:
    """One event can fill neighbouring blocks and pooled series, but not blocks further apart."""
    copies = np.isnan(suspects.others) & ~np.isnan(maxima.values)
    begins, length = maxima.start % n_steps, maxima.stop - maxima.start
    first_ends = np.where(copies, begins + length, n_steps).min(1)
    apart: Mask = np.where(copies, begins, 0).max(1) > first_ends
    return apart


def _of_longer_blocks(maxima: Maxima, values: Floats) -> tuple[Maxima, Floats]:
    """Join neighbouring blocks, and take the maxima of these ``values``. Also counts the blocks.

    A fit to many short blocks describes common values, and can be sure of too light a tail.
    """
    n_disjoint, listed = np.round(maxima.n_disjoint), maxima.values == maxima.values
    n = n_disjoint // np.ceil(n_disjoint / _MOST_BLOCKS)
    row, place = np.nonzero(listed)
    block = (place * n[row] // listed.sum(1)[row]).astype(np.int64)
    joined = np.full((len(n), int(n.max())), np.nan)
    np.fmax.at(joined, (row, block), values[row, place])
    return ready_made(joined), n
