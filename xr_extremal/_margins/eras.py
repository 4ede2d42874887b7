"""Remove slow change in mean and spread, which may differ by season, from normal scores.

Z becomes (Z - μ) / σ, where μ and log σ² are regressions, fitted to monthly sums, on a broken line
with a knot every five years, two harmonics of the year, their products with the date, and one step
where the record shows one. Slow twin: ``test_eras_match_plain_regressions`` in
tests/margins/test_stationarize.py.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Indices, Ints, Mask
from .._stats.sums import sum_values
from .regression import ROWS_AT_ONCE, GroupedLeastSquares, one_row_if_equal, rescale

# Conventions, whose joint effect on θ̂ studies/stationarity.py measures ("bias"). More terms would
# follow the weather, and so take clustering out of the record.
_YEARS_PER_KNOT = 5
_VALUES_PER_KNOT = 400
_VALUES_FOR_SEASONS = 500  # 50 for each term
_CLEAR_STEP = 20.0  # a squared t-statistic, which is high since the step takes the best place
_MOST_PERSISTENCE = 0.9  # of monthly means: a step itself looks persistent, and must still show

_RIDGE = 1e-5  # per value: it settles the terms that a row lacks, and barely shrinks the others
_SCORING_STEPS = 3  # normal scores start near σ = 1, and the slow twin holds the rest to 0.005
_LEAST_SQUARES, _LEAST_SPAN = 1e-12, 1e-9  # only against division by 0


class Eras(NamedTuple):
    month: Indices  # per step, counted among those that occur
    years: Floats  # the middle of each


def describe_eras(months: Ints) -> Eras:
    """From 12 * year + month - 1 for each step."""
    distinct, month = np.unique(months, return_inverse=True)
    return Eras(month.astype(np.uint32), (distinct + 0.5) / 12)


def remove_eras(rows: Floats, eras: Eras) -> None:
    for first in range(0, len(rows), ROWS_AT_ONCE):
        z = rows[first : first + ROWS_AT_ONCE]
        n, total, squares = sum_values(z, eras.month, eras.years.size)
        fit = _choose_terms(eras.years, n, total)
        mean = fit.curve(total)
        precision = _precision(fit, n, squares + mean * (n * mean - 2 * total))
        rescale(z, eras.month, mean, np.sqrt(precision))


def _choose_terms(years: Floats, n: Floats, total: Floats) -> GroupedLeastSquares:
    """The regression on the smooth terms, and on a step in the rows that show one."""
    terms = _smooth_terms(years, one_row_if_equal(n))
    smooth = GroupedLeastSquares(terms, n, _RIDGE)
    step = _clear_step(smooth, n, total - n * smooth.curve(total))
    if not step.any():
        return smooth
    terms = np.broadcast_to(terms, (len(n), *terms.shape[1:])).copy()
    terms[:, 0] = step
    return GroupedLeastSquares(terms, n, _RIDGE)


def _precision(fit: GroupedLeastSquares, n: Floats, squares: Floats) -> Floats:
    """1 / σ² by Fisher scoring, from the residuals' sums of squares.

    Each step adds the regression of r² / σ² - 1 to log σ², cut to ±1 so as not to overshoot.
    """
    precision = (n.sum(1) / np.maximum(squares.sum(1), _LEAST_SQUARES))[:, None]
    for _ in range(_SCORING_STEPS):
        precision = precision * np.exp(-np.clip(fit.curve(squares * precision - n), -1, 1))
    return precision


def _smooth_terms(years: Floats, n: Floats) -> Floats:
    """As (row, term, month). The first is left at 0 for the step, as are those a row lacks."""
    n_values, has_data = n.sum(1)[:, None, None], n > 0
    start = years[has_data.argmax(1), None, None]
    span = years[::-1][has_data[:, ::-1].argmax(1), None, None] - start
    time = np.clip((years - start) / np.maximum(span, _LEAST_SPAN), 0, 1)

    pieces = np.floor(np.minimum(span / _YEARS_PER_KNOT + 0.5, n_values / _VALUES_PER_KNOT))
    pieces = np.maximum(pieces, 1)
    knots = np.arange(pieces.max() + 1)[:, None]
    broken_line = np.maximum(1 - np.abs(time * pieces - knots), 0)

    angles = 2 * np.pi * (years % 1)
    waves = np.array([wave(k * angles) for k in (1, 2) for wave in (np.cos, np.sin)])
    waves, date = np.where(n_values >= _VALUES_FOR_SEASONS, waves, 0), 2 * time - 1
    no_step = np.zeros_like(time)
    return np.concatenate([no_step, waves, waves * date, waves[:, :2] * date**2, broken_line], 1)


def _clear_step(fit: GroupedLeastSquares, n: Floats, residual: Floats) -> Mask:
    """The months from where the residuals' running sum is furthest from 0, if a step is clear."""
    running = np.where(n > 0, np.abs(residual.cumsum(1) - residual), 0)
    after = np.arange(n.shape[1]) >= running.argmax(1)[:, None]
    unexplained = (n * after * (1 - fit.curve(n * after))).sum(1)
    is_clear = running.max(1) ** 2 > _CLEAR_STEP * _long_run_variance(n, residual) * unexplained
    return after & is_clear[:, None]


def _long_run_variance(n: Floats, residual: Floats) -> Floats:
    """Per value, taking the months that have values for an AR(1)."""
    scaled = residual / np.sqrt(np.maximum(n, 1))
    if not n.all():  # move the empty months to the end
        scaled = np.take_along_axis(scaled, np.argsort(n == 0, axis=1, kind="stable"), 1)
    squares, lagged = (scaled**2).sum(1), (scaled[:, 1:] * scaled[:, :-1]).sum(1)
    persistence = np.clip(lagged / squares, 0, _MOST_PERSISTENCE)
    return squares / (n > 0).sum(1) * (1 + persistence) / (1 - persistence)
