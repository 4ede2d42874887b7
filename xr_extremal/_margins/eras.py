"""Remove slow change in mean and spread, which may differ by season, from normal scores.

Z becomes (Z - μ) / σ, where μ and log σ² are regressions, fitted to monthly sums, on a broken line
with a knot every five years, two harmonics of the year, their products with the date, and one step
where the record shows one. Slow twin: ``test_eras_match_plain_regressions`` in
tests/margins/test_stationarize.py.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Indices, Ints
from .._stats.sums import sum_values
from .regression import ROWS_AT_ONCE, Regression, one_row_if_equal, rescale

_YEARS_PER_KNOT = 5
_VALUES_PER_KNOT = 400
_VALUES_FOR_SEASONS = 500  # 50 for each term
_RIDGE = 1e-5
_SCORING_STEPS = 3
_CLEAR_STEP = 20.0  # a squared t-statistic, for the best of all places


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
        terms = _terms(eras.years, one_row_if_equal(n))
        fit = Regression(terms, n, _RIDGE)
        mean = fit.curve(total)
        step = _clear_step(fit, n, total - n * mean)
        if step.any():
            terms = np.broadcast_to(terms, (len(z), *terms.shape[1:])).copy()
            terms[:, 0] = step
            fit = Regression(terms, n, _RIDGE)
            mean = fit.curve(total)
        squares += mean * (n * mean - 2 * total)
        # Fisher scoring: each round adds the regression of r² / σ² - 1 to log σ².
        precision = (n.sum(1) / np.maximum(squares.sum(1), 1e-12))[:, None]
        for _ in range(_SCORING_STEPS):
            precision = precision * np.exp(-np.clip(fit.curve(squares * precision - n), -1, 1))
        rescale(z, eras.month, mean, np.sqrt(precision))


def _terms(years: Floats, n: Floats) -> Floats:
    """As (row, term, month). The first is left at 0 for the step, as are those a row lacks."""
    start, end = years[np.argmax(n > 0, axis=1)], years[::-1][np.argmax(n[:, ::-1] > 0, axis=1)]
    pieces = np.minimum((end - start) / _YEARS_PER_KNOT + 0.5, n.sum(1) / _VALUES_PER_KNOT)
    traits = [start, end, np.maximum(pieces // 1, 1), n.sum(1) >= _VALUES_FOR_SEASONS]
    start, end, pieces, has_seasons = np.array(traits)[..., None, None]

    time = np.clip((years - start) / np.maximum(end - start, 1e-9), 0, 1)  # over the row's own span
    knots = np.maximum(1 - np.abs(time * pieces - np.arange(pieces.max() + 1)[:, None]), 0)
    angles = 2 * np.pi * (years % 1)
    waves = has_seasons * np.array([f(k * angles) for k in (1, 2) for f in (np.cos, np.sin)])
    date = 2 * time - 1
    return np.concatenate([0 * time, waves, waves * date, waves[:, :2] * date**2, knots], axis=1)


def _clear_step(fit: Regression, n: Floats, residual: Floats) -> Floats:
    """1 from where the residuals' running sum is furthest from 0, if a step there is clear."""
    running = np.abs(residual.cumsum(1) - residual) * (n > 0)
    after = np.arange(n.shape[1]) >= running.argmax(1)[:, None]
    unexplained = (n * after * (1 - fit.curve(n * after))).sum(1)

    # The noise is that of an AR(1) through the months that have values.
    scaled = residual / np.sqrt(np.maximum(n, 1))
    if not n.all():  # move the empty months to the end
        scaled = np.take_along_axis(scaled, np.argsort(n == 0, axis=1, kind="stable"), 1)
    squares, lagged = (scaled**2).sum(1), (scaled[:, 1:] * scaled[:, :-1]).sum(1)
    persistence = np.clip(lagged / squares, 0, 0.9)
    noise = squares / (n > 0).sum(1) * (1 + persistence) / (1 - persistence)
    return 1.0 * after * (running.max(1) ** 2 > _CLEAR_STEP * noise * unexplained)[:, None]
