"""Standardized anomalies (X - μ) / σ, where μ and log σ² are harmonic regressions on the date.

Slow twin: ``test_anomalies_match_plain_regressions`` in tests/diagnostics/test_seasons.py.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Indices
from .._stats.sums import Sums, sum_values
from .regression import ROWS_AT_ONCE, GroupedLeastSquares, rescale

_PHASES = 4 * 366  # quarter days, since that is what a date moves by from one year to the next
_RIDGE = 1e-10  # per value: enough to solve for the harmonics of one season, too little to show
_VALUES_PER_TERM = 3  # a convention: the mean and the variance take one each, and one is left over
# Mean squares of what is left of the time and of the values, each scaled to a range of about 1.
# Below these, it is only what the ridge and rounding leave.
_NO_TIME_LEFT, _NO_SPREAD = 1e-9, 1e-14
_TOLERANCE = 1e-8  # of log σ², which is below the precision of float32
_MOST_STEPS = 100  # only a guard against an endless loop


class AnnualTerms(NamedTuple):
    phase: Indices  # per step
    terms: Floats  # (term, phase): a constant and the harmonics
    trend: Floats | None  # per step: time scaled to [-1, 1]


def annual_cycle(years: Floats, harmonics: int, detrend: bool) -> AnnualTerms:
    """Describe the regression, for time stamps given in decimal years."""
    phases, phase = np.unique(np.round(years % 1 * _PHASES), return_inverse=True)
    angles = 2 * np.pi * np.outer(np.arange(1, harmonics + 1), phases / _PHASES)
    terms = np.vstack([np.ones(phases.size), np.cos(angles), np.sin(angles)])
    trend = 2 * (years - years.min()) / np.ptp(years) - 1
    return AnnualTerms(phase.astype(np.uint32), terms, trend if detrend else None)


def standardize(rows: Floats, cycle: AnnualTerms) -> None:
    """Replace each row by its anomalies, or by NaN if it has too little data or no spread."""
    n_terms, n_phases = cycle.terms.shape
    for first in range(0, len(rows), ROWS_AT_ONCE):
        x = rows[first : first + ROWS_AT_ONCE]
        x /= (np.fmax.reduce(x, axis=1) - np.fmin.reduce(x, axis=1))[:, None]  # squares stay finite
        sums = sum_values(x, cycle.phase, n_phases)
        fit, n = GroupedLeastSquares(cycle.terms, sums.n, _RIDGE), sums.n.sum(1)
        _remove_cycle(x, sums, cycle, fit)
        if cycle.trend is not None:
            _remove_trend(x, n, cycle.trend, cycle, fit)
        sums = sum_values(x, cycle.phase, n_phases)
        usable = (n >= _VALUES_PER_TERM * n_terms) & (sums.squares.sum(1) > _NO_SPREAD * n)
        factor = np.where(usable[:, None], np.sqrt(_smooth_precision(sums, fit)), np.nan)
        rescale(x, cycle.phase, np.zeros_like(factor), factor)


def _remove_cycle(x: Floats, sums: Sums, cycle: AnnualTerms, fit: GroupedLeastSquares) -> None:
    mean = (sums.total.sum(1) / sums.n.sum(1))[:, None]  # the ridge must not shrink this
    rescale(x, cycle.phase, mean + fit.curve(sums.total - sums.n * mean), np.ones_like(sums.n))


def _remove_trend(
    x: Floats, n: Floats, trend: Floats, cycle: AnnualTerms, fit: GroupedLeastSquares
) -> None:
    """The slope is that between the values and the time, once each has lost its cycle."""
    valid = x == x
    time = np.where(valid, trend, np.nan)
    _remove_cycle(time, sum_values(time, cycle.phase, cycle.terms.shape[1]), cycle, fit)
    cross, square = (np.sum(time * other, axis=1, where=valid) for other in (x, time))
    x -= np.where(square > _NO_TIME_LEFT * n, cross / square, 0)[:, None] * time


def _smooth_precision(residuals: Sums, fit: GroupedLeastSquares) -> Floats:
    """1 / σ² by Fisher scoring: each step adds the regression of r² / σ² - 1 to log σ²."""
    n, _, squares = residuals
    precision = np.ones_like(n) * (n.sum(1) / squares.sum(1))[:, None]
    for _ in range(_MOST_STEPS):
        step = np.where(n > 0, fit.curve(squares * precision - n), 0)
        longest = np.abs(step).max(1, keepdims=True)
        moving = longest > _TOLERANCE
        if not moving.any():
            break
        # A step is cut to at most 1, since scoring overshoots from far away.
        precision *= np.exp(np.where(moving, -step / np.maximum(longest, 1), 0))
    return precision
