"""Standardized anomalies (X - μ) / σ, where μ and log σ² are harmonic regressions on the date.

Slow twin: ``test_anomalies_match_plain_regressions`` in tests/diagnostics/test_seasons.py.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Indices
from .._stats.sums import Sums, sum_values
from .regression import ROWS_AT_ONCE, Regression, rescale

_PHASES = 1464  # quarter days
_RIDGE = 1e-10


class Cycle(NamedTuple):
    phase: Indices  # per step
    terms: Floats  # (term, phase): a constant and the harmonics
    trend: Floats | None  # per step: time scaled to [-1, 1]


def annual_cycle(years: Floats, harmonics: int, detrend: bool) -> Cycle:
    """Describe the regression, for time stamps given in decimal years."""
    phases, phase = np.unique(np.round(years % 1 * _PHASES), return_inverse=True)
    angles = 2 * np.pi * np.outer(np.arange(1, harmonics + 1), phases / _PHASES)
    terms = np.vstack([np.ones(phases.size), np.cos(angles), np.sin(angles)])
    trend = 2 * (years - years.min()) / np.ptp(years) - 1
    return Cycle(phase.astype(np.uint32), terms, trend if detrend else None)


def standardize(rows: Floats, cycle: Cycle) -> None:
    """Replace each row by its anomalies, or by NaN if it has too little data or no spread."""
    n_terms, n_phases = cycle.terms.shape
    for first in range(0, len(rows), ROWS_AT_ONCE):
        x = rows[first : first + ROWS_AT_ONCE]
        x /= (np.fmax.reduce(x, axis=1) - np.fmin.reduce(x, axis=1))[:, None]  # squares stay finite
        sums = sum_values(x, cycle.phase, n_phases)
        fit, n = Regression(cycle.terms, sums.n, _RIDGE), sums.n.sum(1)
        _remove_cycle(x, sums, cycle, fit)
        if cycle.trend is not None:
            # The slope is that between the two series once each has lost its cycle.
            valid = x == x
            time = np.where(valid, cycle.trend, np.nan)
            _remove_cycle(time, sum_values(time, cycle.phase, n_phases), cycle, fit)
            cross, square = (np.sum(time * other, axis=1, where=valid) for other in (x, time))
            x -= np.where(square > 1e-9 * n, cross / square, 0)[:, None] * time
        sums = sum_values(x, cycle.phase, n_phases)
        usable = (n >= 3 * n_terms) & (sums.squares.sum(1) > 1e-14 * n)
        factor = np.where(usable[:, None], np.sqrt(_smooth_precision(sums, fit)), np.nan)
        rescale(x, cycle.phase, np.zeros_like(factor), factor)


def _remove_cycle(x: Floats, sums: Sums, cycle: Cycle, fit: Regression) -> None:
    mean = (sums.total.sum(1) / sums.n.sum(1))[:, None]  # the ridge must not shrink this
    rescale(x, cycle.phase, mean + fit.curve(sums.total - sums.n * mean), np.ones_like(sums.n))


def _smooth_precision(residuals: Sums, fit: Regression) -> Floats:
    """1 / σ² by Fisher scoring: each step adds the regression of r² / σ² - 1 to log σ²."""
    n, _, squares = residuals
    precision = np.ones_like(n) * (n.sum(1) / squares.sum(1))[:, None]
    for _ in range(100):
        step = np.where(n > 0, fit.curve(squares * precision - n), 0)
        longest = np.abs(step).max(1, keepdims=True)
        moving = longest > 1e-8
        if not moving.any():
            break
        precision *= np.exp(step * (moving / -np.maximum(longest, 1)))
    return precision
