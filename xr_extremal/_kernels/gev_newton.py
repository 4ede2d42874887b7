"""Newton's method for the GEV likelihood, free or with one quantile held at a given level."""

import math

import numpy as np

from .gev_likelihood import Sample, growth, log_likelihood, quantile
from .jit import Floats, helper
from .linear import solve_positive

_MAX_STEPS = 100
_TOLERANCE = 1e-13  # twice the log-likelihood still to be gained


@helper
def _meet_level(p: Floats, variate: float, level: float, pivot: int) -> None:
    value = growth(variate - p[3], p[2])[0]
    if pivot == 0:
        p[0] = level - math.exp(p[1]) * value
    elif pivot == 1:
        ratio = (level - p[0]) / value
        p[1] = math.log(ratio) if ratio > 0 else np.nan


@helper
def maximise(
    sample: Sample, p: Floats, h: Floats, max_log_theta: float, variate: float, level: float
) -> tuple[float, float]:
    """Move p to a local maximum with ξ > -1, below which the likelihood has no bound.

    Unless ``level`` is NaN, the quantile at ``variate`` is held there. Returns the log-likelihood
    (NaN on failure) and its derivative in the level. With no level, h receives the Hessian.
    """
    vectors, matrices = np.zeros((5, 4)), np.zeros((3, 4, 4))
    g, level_g, slope, step, trial = vectors[0], vectors[1], vectors[2], vectors[3], vectors[4]
    level_h, curvature, work = matrices[0], matrices[1], matrices[2]
    theta_is_free = (sample.information > 0) | (sample.powered.size > 0)
    p[3] = min(p[3], max_log_theta)
    # The pivot follows from the other parameters. Far in a tail, the scale makes a much better
    # conditioned one than the location.
    pivot = -1
    if level == level:
        y = variate - p[3]
        pivot = int((abs(y) > 1) & (y * (level - p[0]) > 0))

    best = -np.inf
    multiplier = 0.0
    for iteration in range(_MAX_STEPS):
        # The first pass takes a step of zero, and so evaluates the start.
        length = 1.0
        while True:
            for i in range(4):
                trial[i] = p[i] + length * step[i]
            trial[3] = min(trial[3], max_log_theta)
            _meet_level(trial, variate, level, pivot)
            value = log_likelihood(sample, trial, g, h) if trial[2] > -1 else -np.inf
            if value > best - 1e-12 * (sample.maxima.size + abs(best)):
                break
            length /= 3
            if iteration == 0 or length < 1e-7:
                return np.nan, np.nan
        best = value
        for i in range(4):
            p[i] = trial[i]

        # Reduce the gradient and Hessian to the directions in which the level stays put.
        k = max(pivot, 0)
        if pivot >= 0:
            quantile(p, variate, level_g, level_h)
            multiplier = g[k] / level_g[k]
        for i in range(4):
            slope[i] = g[i] - multiplier * level_g[i]
            trial[i] = -level_g[i] / level_g[k] if pivot >= 0 else 0.0
            for j in range(4):
                h[i, j] -= multiplier * level_h[i, j]
        hold_theta = (not theta_is_free) | ((p[3] >= max_log_theta) & (slope[3] > 0))
        for i in range(4):
            for j in range(4):
                cross = trial[i] * h[k, j] + trial[j] * h[i, k] + trial[i] * trial[j] * h[k, k]
                held = (i == pivot) | (j == pivot) | (hold_theta & ((i == 3) | (j == 3)))
                curvature[i, j] = 1.0 * (i == j) if held else -(h[i, j] + cross)
            if (i == pivot) | (hold_theta & (i == 3)):
                slope[i] = 0.0

        ridge = 0.0
        while not solve_positive(curvature, ridge, slope, work, step):
            ridge = max(4 * ridge, 0.01 * sample.maxima.size)
            if ridge > 1e30:
                return np.nan, np.nan
        gain = 0.0
        for i in range(4):
            gain += slope[i] * step[i]
        if ridge == 0 and gain < _TOLERANCE:
            return best, multiplier
        longest = max(1.0, abs(step[1]), 3 * abs(step[2]), abs(step[3]))
        for i in range(4):
            step[i] /= longest
    return np.nan, np.nan
