"""Standardized anomalies from a smooth annual mean and spread."""

from typing import NamedTuple

import numpy as np

from ..util.cholesky import solve_positive
from ..util.jit import Floats, Ints, helper, kernel

_PHASES = 1464  # quarter days
_RIDGE = 1e-10  # per value: a season alone leaves the harmonics nearly collinear


class Cycle(NamedTuple):
    phase: Ints  # per step: its row of the basis
    basis: Floats  # (phase, term): a constant and the harmonics
    trend: Floats  # per step: time scaled to [-1, 1], or zeros


def annual_cycle(years: Floats, harmonics: int, detrend: bool) -> Cycle:
    """Describe the regression, for time stamps given in decimal years."""
    phases, phase = np.unique(np.round(years % 1 * _PHASES), return_inverse=True)
    angles = 2 * np.pi * np.outer(phases / _PHASES, np.arange(1, harmonics + 1))
    basis = np.column_stack([np.ones(phases.size), np.cos(angles), np.sin(angles)])
    trend = 2 * (years - years.min()) / np.ptp(years) - 1
    return Cycle(phase.astype(np.int64), np.ascontiguousarray(basis), trend * detrend)


@kernel
def standardize(rows: Floats, phase: Ints, basis: Floats, trend: Floats) -> None:
    """Replace each row by its anomalies, or by NaN if it has too little data or no spread."""
    for row in range(rows.shape[0]):
        x = rows[row]
        count = np.zeros(basis.shape[0])
        n = mean = spread = 0.0
        for t in range(x.size):
            if x[t] == x[t]:
                count[phase[t]] += 1
                n += 1
                mean += x[t]
        for t in range(x.size):
            x[t] -= mean / n
            spread += abs(x[t]) / n if x[t] == x[t] else 0.0
        gram = np.zeros((basis.shape[1], basis.shape[1]))
        for k in range(count.size):
            for i in range(gram.shape[0]):
                for j in range(i + 1):
                    gram[i, j] += count[k] * basis[k, i] * basis[k, j]

        # The slope of the trend is that between the two series once each has lost its cycle.
        time = np.empty(x.size)
        for t in range(x.size):
            x[t] /= spread
            time[t] = trend[t] if x[t] == x[t] else np.nan
        _remove_cycle(x, phase, basis, gram)
        _remove_cycle(time, phase, basis, gram)
        cross = square = 0.0
        for t in range(x.size):
            if x[t] == x[t]:
                cross += x[t] * time[t]
                square += time[t] ** 2
        slope = cross / square if square > 1e-9 * n else 0.0
        squares = np.zeros(count.size)
        variance = 0.0
        for t in range(x.size):
            if x[t] == x[t]:
                x[t] -= slope * time[t]
                squares[phase[t]] += x[t] ** 2
                variance += x[t] ** 2 / n

        usable = n >= 3 * gram.shape[0] and variance > 1e-12
        scale = _smooth_scale(squares, count, variance, basis, gram)
        for t in range(x.size):
            x[t] = x[t] / scale[phase[t]] if usable else np.nan


@helper
def _project(totals: Floats, basis: Floats, gram: Floats) -> Floats:
    """The least-squares curve through values that are given as totals per phase."""
    n_terms = gram.shape[0]
    moments, coefficients = np.zeros(n_terms), np.zeros(n_terms)
    for k in range(totals.size):
        for i in range(n_terms):
            moments[i] += totals[k] * basis[k, i]
    solve_positive(gram, _RIDGE * gram[0, 0], moments, np.zeros(gram.shape), coefficients)
    curve = np.zeros(totals.size)
    for k in range(totals.size):
        for i in range(n_terms):
            curve[k] += coefficients[i] * basis[k, i]
    return curve


@helper
def _remove_cycle(x: Floats, phase: Ints, basis: Floats, gram: Floats) -> None:
    totals = np.zeros(basis.shape[0])
    for t in range(x.size):
        totals[phase[t]] += x[t] if x[t] == x[t] else 0.0
    curve = _project(totals, basis, gram)
    for t in range(x.size):
        x[t] -= curve[phase[t]]


@helper
def _smooth_scale(
    squares: Floats, count: Floats, variance: float, basis: Floats, gram: Floats
) -> Floats:
    """Fit harmonics to the log variance, which keeps it positive, by Fisher scoring."""
    scale, score = np.empty(count.size), np.zeros(count.size)
    for k in range(count.size):
        scale[k] = np.sqrt(variance)
    for _ in range(100):
        for k in range(count.size):
            score[k] = squares[k] / scale[k] ** 2 - count[k] if count[k] else 0.0
        step = _project(score, basis, gram)
        longest = 0.0
        for k in range(count.size):
            longest = max(longest, abs(step[k]) if count[k] else 0.0)
        if not longest > 1e-8:
            break
        for k in range(count.size):
            scale[k] *= np.exp(step[k] / (2 * max(longest, 1.0)))
    return scale
