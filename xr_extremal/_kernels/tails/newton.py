"""Newton's method for any likelihood, free or with one level of the model held at a value."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ..util.cholesky import solve_positive
from ..util.jit import Floats, Ints, helper

_MAX_STEPS = 100
_TOLERANCE = 1e-13  # twice the log-likelihood still to be gained


class Likelihood(NamedTuple):
    """A model as compiled functions of its parameters p. Its sample has a field ``values``."""

    #: (sample, p, gradient, Hessian), which fills the last two; -inf outside the model.
    log_likelihood: Callable[[Any, Floats, Floats, Floats], float]
    #: (p, variate, gradient, Hessian): the level that a Gumbel variate stands for.
    level_at: Callable[[Floats, float, Floats, Floats], float]
    #: (p, variate, level): the parameter that is to follow from the others.
    choose_pivot: Callable[[Floats, float, float], int]
    #: (p, variate, level, pivot): sets that parameter.
    meet_level: Callable[[Floats, float, float, int], None]


class Bounds(NamedTuple):
    """Per parameter."""

    ceiling: Floats
    longest_step: Floats  # 0 holds it fixed


class Optima(NamedTuple):
    """Per row; NaN without a fit."""

    parameters: Floats
    covariance: Floats
    peak: Floats
    flag: Ints


Maximise = Callable[[Any, Floats, Floats, Bounds, float, float, float], tuple[float, float]]


@cache
def maximiser(model: Likelihood) -> Maximise:
    log_likelihood, level_at, choose_pivot, meet_level = model

    @helper
    def maximise(
        sample: Any,
        p: Floats,
        h: Floats,
        bounds: Bounds,
        variate: float,
        level: float,
        slack: float,
    ) -> tuple[float, float]:
        """Move p to a local maximum, with the level at ``variate`` held unless ``level`` is NaN.

        Returns the log-likelihood (NaN on failure) and its derivative in the level. With no level,
        h receives the Hessian. With a level, a last step that gains less than ``slack`` is taken on
        trust, which spares an evaluation.
        """
        n, size = p.size, sample.values.size
        vectors, matrices = np.zeros((5, n)), np.zeros((3, n, n))
        g, level_g, slope, step, trial = vectors[0], vectors[1], vectors[2], vectors[3], vectors[4]
        level_h, curvature, work = matrices[0], matrices[1], matrices[2]
        for i in range(n):
            p[i] = min(p[i], bounds.ceiling[i])
        pivot = choose_pivot(p, variate, level) if level == level else -1

        best, multiplier = -np.inf, 0.0
        for iteration in range(_MAX_STEPS):
            # The first pass takes a step of zero, and so evaluates the start.
            length = 1.0
            while True:
                for i in range(n):
                    trial[i] = min(p[i] + length * step[i], bounds.ceiling[i])
                if pivot >= 0:
                    meet_level(trial, variate, level, pivot)
                value = log_likelihood(sample, trial, g, h)
                if value > best - 1e-12 * (size + abs(best)):
                    break
                length /= 3
                if iteration == 0 or length < 1e-7:
                    return np.nan, np.nan
            best = value
            for i in range(n):
                p[i] = trial[i]

            # Reduce the gradient and Hessian to the directions in which the level stays put.
            k = max(pivot, 0)
            if pivot >= 0:
                level_at(p, variate, level_g, level_h)
                multiplier = g[k] / level_g[k]
            for i in range(n):
                slope[i] = g[i] - multiplier * level_g[i]
                trial[i] = -level_g[i] / level_g[k] if pivot >= 0 else 0.0
                for j in range(n):
                    h[i, j] -= multiplier * level_h[i, j]
            for i in range(n):
                for j in range(i + 1):
                    cross = trial[i] * h[k, j] + trial[j] * h[i, k] + trial[i] * trial[j] * h[k, k]
                    curvature[i, j] = -(h[i, j] + cross)
            for i in range(n):
                pressing = (p[i] >= bounds.ceiling[i]) & (slope[i] > 0)
                if (i == pivot) | (bounds.longest_step[i] == 0) | pressing:
                    slope[i] = 0.0
                    for j in range(n):
                        curvature[i, j] = curvature[j, i] = 1.0 * (i == j)

            ridge = 0.0
            while not solve_positive(curvature, ridge, slope, work, step):
                ridge = max(4 * ridge, 0.01 * size)
                if ridge > 1e30:
                    return np.nan, np.nan
            gain, excess = 0.0, 1.0
            for i in range(n):
                gain += slope[i] * step[i]
                excess = max(excess, abs(step[i]) / bounds.longest_step[i] if step[i] else 0.0)
            if ridge == 0 and gain < _TOLERANCE:
                return best, multiplier
            if (ridge == 0) & (gain < slack) & (excess == 1):
                within = True
                for i in range(n):
                    step[k] += trial[i] * step[i] if i != k else 0.0
                for i in range(n):
                    within &= p[i] + step[i] <= bounds.ceiling[i]
                if within:
                    for i in range(n):
                        p[i] += step[i]
                        multiplier += h[k, i] * step[i] / level_g[k]
                    return best + gain / 2, multiplier
            for i in range(n):
                step[i] /= excess
        return np.nan, np.nan

    return maximise


def new_optima(n_rows: int, n: int) -> Optima:
    shapes = ((n_rows, n), (n_rows, n, n), (n_rows,))
    parameters, covariance, peak = (np.full(shape, np.nan) for shape in shapes)
    return Optima(parameters, covariance, peak, np.zeros(n_rows, np.int64))


@helper
def store_optimum(
    found: Optima, row: int, p: Floats, h: Floats, peak: float, bounds: Bounds
) -> None:
    """The covariance is the inverse of minus the Hessian, and 0 for fixed parameters."""
    n = p.size
    found.peak[row] = peak
    matrices, unit_vector = np.zeros((2, n, n)), np.zeros(n)
    for i in range(n):
        for j in range(n):
            fixed = (bounds.longest_step[i] == 0) | (bounds.longest_step[j] == 0)
            matrices[0, i, j] = 1.0 * (i == j) if fixed else -h[i, j]
    for i in range(n):
        found.parameters[row, i] = p[i]
        unit_vector[i] = bounds.longest_step[i] > 0
        solve_positive(matrices[0], 0.0, unit_vector, matrices[1], found.covariance[row, i])
        unit_vector[i] = 0.0
