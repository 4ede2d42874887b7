"""Profile-likelihood limits for any quantity ψ(p) (Coles 2001, section 2.6.6).

A limit is the ψ at which √(2 (l̂ - max{l(p): ψ(p) = ψ})) reaches a given root. Slow twin:
``profile_deviance`` in tests/index/slow.py.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Floats
from .._jit.decorators import helper, kernel
from .likelihood import Sample, Samples, sample_of
from .newton import Constraint, maximiser
from .parameters import Bounds
from .quantities import LEVEL, Level, Quantity

_MAX_SOLVES = 120
# The slack of a solve far from the limit, and near it. The error is about its power 1.5.
_ROUGH, _FINE = 1e-3, 1e-6
_NEAR = 0.02  # in the root of the deviance


class Searches(NamedTuple):
    """One limit to find for each (row, k)."""

    optimum: Floats  # (row, parameter)
    peak: Floats  # per row: l̂
    bounds: Bounds
    estimate: Floats  # of ψ
    step: Floats  # from there to the delta-method limit, whose sign gives the side
    root: Floats
    tangent: Floats  # (row, k, parameter): how the profile's parameters start to move
    limit: Floats  # receives the result
    reached: Floats  # receives the furthest ψ known to lie within the limit, even if none is found


@cache
def profiler(quantity: Quantity) -> Callable[[Sample, Any, Searches, int, int], None]:
    maximise = maximiser(quantity)

    @helper
    def find_limit(sample: Sample, question: Any, searches: Searches, row: int, k: int) -> None:
        """Follow the profile from its peak until the root of the deviance reaches its target.

        That root is close to linear in ψ, so Newton's method needs few steps. A step that fails or
        lands far outside is shortened, which keeps the path on the ridge it started on. Steps on
        trust can leave that ridge, so at the first failure the search starts again without them.
        """
        peak, root, first_step = searches.peak[row], searches.root[row, k], searches.step[row, k]
        if not 0 < abs(first_step) < np.inf:
            return
        n = searches.optimum.shape[1]
        vectors, h = np.zeros((3, n)), np.zeros((n, n))
        p, slope, trial = vectors[0], vectors[1], vectors[2]
        for rough, fine in ((_ROUGH, _FINE), (0.0, 0.0)):
            for i in range(n):
                p[i], slope[i] = searches.optimum[row, i], searches.tangent[row, k, i]
            inside = psi = searches.estimate[row, k]
            step, outside, slack = first_step, math.copysign(np.inf, first_step), rough
            for _ in range(_MAX_SOLVES):
                value = derivative = np.nan
                for reach in (step, 0.0):  # start along the tangent, or else where the path is
                    for i in range(n):
                        trial[i] = p[i] + reach * slope[i]
                    held = Constraint(True, question, psi + step, slack)
                    value, derivative = maximise(sample, trial, h, searches.bounds, held)
                    if value == value:
                        break
                if value > peak + 1e-6:
                    break  # a higher maximum: the fit is not the one to measure from
                if value != value and slack > 0 and psi != searches.estimate[row, k]:
                    break
                distance = np.sqrt(2 * max(peak - value, 0.0))
                if value != value or distance > root + 1.5:
                    step /= 2
                    if abs(step) < 1e-9 * abs(first_step):
                        break
                    continue
                psi += step
                for i in range(n):
                    slope[i] = (trial[i] - p[i]) / step
                    p[i] = trial[i]
                near = abs(distance - root) < _NEAR
                if not near or slack == fine:  # a rough solve may be on the wrong side
                    inside, outside = (psi, outside) if distance < root else (inside, psi)
                previous, step = step, (distance - root) * distance / derivative
                if abs(distance - root) < 1e-5 and slack == fine:
                    searches.limit[row, k] = psi + step
                    return
                slack = fine if near else slack
                if not min(inside, outside) < psi + step < max(inside, outside):
                    step = (inside + outside) / 2 - psi if abs(outside) < np.inf else 2 * previous
            searches.reached[row, k] = inside

    return find_limit


_find_level_limit, _evaluate_level = profiler(LEVEL), LEVEL.evaluate


@kernel
def level_gradient_rows(pareto: bool, parameters: Floats, variates: Floats, g: Floats) -> None:
    h = np.zeros((parameters.shape[1], parameters.shape[1]))
    for row in range(variates.shape[0]):
        for k in range(variates.shape[1]):
            _evaluate_level(Level(variates[row, k], pareto), parameters[row], g[row, k], h)


@kernel
def level_limit_rows(rows: Samples, variates: Floats, searches: Searches) -> None:
    for row in range(variates.shape[0]):
        for k in range(variates.shape[1]):
            level = Level(variates[row, k], rows.pareto)
            _find_level_limit(sample_of(rows, row), level, searches, row, k)
