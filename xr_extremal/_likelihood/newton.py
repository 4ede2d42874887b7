"""Newton's method for the likelihood, free or with one quantity ψ(p) held at a value.

Slow twin: ``best`` in tests/index/slow.py.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Floats
from .._jit.decorators import helper, kernel, leaf
from .cholesky import solve_positive
from .likelihood import Sample, Samples, log_likelihood, sample_of
from .parameters import Bounds
from .quantities import LEVEL, Level, Quantity

_MAX_STEPS = 100
_TOLERANCE = 1e-13  # twice the log-likelihood still to be gained


class Constraint(NamedTuple):
    held: bool
    question: Any
    value: float
    slack: float  # a last step that gains less than this is taken on trust, to spare an evaluation


@cache
def maximiser(
    quantity: Quantity,
) -> Callable[[Sample, Floats, Floats, Bounds, Constraint], tuple[float, float]]:
    evaluate, choose_pivot, meet = quantity

    @helper
    def maximise(
        sample: Sample, p: Floats, h: Floats, bounds: Bounds, constraint: Constraint
    ) -> tuple[float, float]:
        """Move p to a local maximum, and write the Hessian to h.

        Returns the log-likelihood (NaN on failure) and its derivative in the held value, which is
        Lagrange's multiplier. One parameter, the pivot, follows the others to hold that value.
        """
        n, size, (held, question, value, slack) = p.size, sample.values.size, constraint
        vectors, matrices = np.zeros((5, n)), np.zeros((3, n, n))
        g, psi_g, follows, step, trial = vectors[0], vectors[1], vectors[2], vectors[3], vectors[4]
        psi_h, curvature, work = matrices[0], matrices[1], matrices[2]
        for i in range(n):
            p[i] = min(p[i], bounds.ceiling[i])
        pivot = choose_pivot(question, p, value) if held else 0

        best, multiplier = -np.inf, 0.0
        for iteration in range(_MAX_STEPS):
            # The first pass takes a step of zero, and so evaluates the start.
            length = 1.0
            while True:
                for i in range(n):
                    trial[i] = min(p[i] + length * step[i], bounds.ceiling[i])
                if held:
                    meet(question, trial, value, pivot)
                found = log_likelihood(sample, trial, g, h)
                if found > best - 1e-12 * (size + abs(best)):
                    break
                length /= 3
                if iteration == 0 or length < 1e-7:
                    return np.nan, np.nan
            best = found
            for i in range(n):
                p[i] = trial[i]

            if held:  # g and h become those of the Lagrangian
                evaluate(question, p, psi_g, psi_h)
                multiplier = g[pivot] / psi_g[pivot]
                for i in range(n):
                    g[i] -= multiplier * psi_g[i]
                    follows[i] = -psi_g[i] / psi_g[pivot]
                    for j in range(n):
                        h[i, j] -= multiplier * psi_h[i, j]
            _curvature_along(h, pivot, follows, curvature)
            for i in range(n):
                pressing = p[i] >= bounds.ceiling[i] and g[i] > 0
                if pressing or not bounds.free[i] or (held and i == pivot):
                    g[i] = 0.0
                    _set_aside(curvature, i)

            ridge = 0.0
            while not solve_positive(curvature, ridge, g, work, step):
                ridge = max(4 * ridge, 0.01 * size)
                if ridge > 1e30:
                    return np.nan, np.nan
            gain, pivot_step, excess, within = 0.0, 0.0, 1.0, True
            for i in range(n):
                gain, pivot_step = gain + g[i] * step[i], pivot_step + follows[i] * step[i]
                excess = max(excess, abs(step[i]) / bounds.longest_step[i])
                within &= p[i] + step[i] <= bounds.ceiling[i]
            if ridge == 0 and gain < _TOLERANCE:
                return best, multiplier
            if ridge == 0 and gain < slack and excess == 1 and within:
                step[pivot] = pivot_step
                for i in range(n):
                    p[i] += step[i]
                    multiplier += h[pivot, i] * step[i] / psi_g[pivot]
                return best + gain / 2, multiplier
            for i in range(n):
                step[i] /= excess
        return np.nan, np.nan

    return maximise


@leaf
def _curvature_along(h: Floats, pivot: int, follows: Floats, curvature: Floats) -> None:
    """Minus the Hessian, if the pivot moves by ``follows`` with each other parameter."""
    for i in range(follows.size):
        for j in range(i + 1):
            cross = follows[i] * h[pivot, j] + follows[j] * h[i, pivot]
            curvature[i, j] = -(h[i, j] + cross + follows[i] * follows[j] * h[pivot, pivot])


@leaf
def _set_aside(curvature: Floats, i: int) -> None:
    for j in range(curvature.shape[0]):
        curvature[i, j] = curvature[j, i] = 0.0
    curvature[i, i] = 1.0


class Optima(NamedTuple):
    """Per row; NaN without a fit."""

    parameters: Floats
    covariance: Floats  # the inverse of minus the Hessian, and 0 for fixed parameters
    peak: Floats


def find_optima(rows: Samples, starts: Floats, bounds: Bounds, try_all: bool = False) -> Optima:
    """From the first of the (row, start, parameter) values that succeeds, or from the best."""
    n_rows, _, n = starts.shape
    found = Optima(*(np.full(shape, np.nan) for shape in ((n_rows, n), (n_rows, n, n), n_rows)))
    _fit_rows(rows, np.array(starts, order="C"), bounds, try_all, found)
    return found


_maximise = maximiser(LEVEL)


@kernel
def _fit_rows(rows: Samples, starts: Floats, bounds: Bounds, try_all: bool, found: Optima) -> None:
    n, free = starts.shape[2], Constraint(False, Level(0.0, rows.pareto), 0.0, 0.0)
    h, work, unit_vector = np.zeros((n, n)), np.zeros((n, n)), np.zeros(n)
    for row in range(rows.size.size):
        for start in range(starts.shape[1]):
            p = starts[row, start]
            peak = _maximise(sample_of(rows, row), p, h, bounds, free)[0]
            if peak != peak or peak <= found.peak[row] + 1e-9:
                continue
            found.peak[row] = peak
            for i in range(n):
                for j in range(n):
                    h[i, j] = -h[i, j]
            for i in range(n):
                if not bounds.free[i]:
                    _set_aside(h, i)
            for i in range(n):
                found.parameters[row, i], unit_vector[i] = p[i], bounds.free[i]
                solve_positive(h, 0.0, unit_vector, work, found.covariance[row, i])
                unit_vector[i] = 0.0
            if not try_all:
                break
