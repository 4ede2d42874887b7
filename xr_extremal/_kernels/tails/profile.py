"""Profile-likelihood limits for the levels of any model."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ..util.jit import Floats, helper
from .newton import Bounds, Likelihood, maximiser
from .parameters import SHAPE

_MAX_SOLVES = 120
# The slack of a solve far from the limit, and near it. The error is about its power 1.5.
_ROUGH, _FINE = 1e-3, 1e-6
_REGULAR_SIZE, _REGULAR_SHAPE = 100, -0.4  # below these, a step on trust can leave the ridge
_NEAR = 0.02  # in the root of the deviance


class Searches(NamedTuple):
    """One limit to find for each (row, k)."""

    variate: Floats
    step: Floats  # from the level to the delta-method limit, whose sign gives the side
    root: Floats  # of the deviance at the limit
    tangent: Floats  # (row, k, parameter): how the profile's parameters start to move
    limit: Floats  # receives the result


@cache
def profiler(model: Likelihood) -> Callable[[Any, Floats, Bounds, Searches, int], None]:
    maximise, log_likelihood, level_at = maximiser(model), model.log_likelihood, model.level_at

    @helper
    def find_limits(
        sample: Any, optimum: Floats, bounds: Bounds, searches: Searches, row: int
    ) -> None:
        """Follow the profile from its peak until the root of the deviance reaches its target.

        That root is close to linear in the level, so Newton's method needs few steps. A step that
        fails or lands far outside is shortened, which keeps the path on the ridge it started on.
        """
        n = optimum.size
        vectors, h = np.zeros((3, n)), np.zeros((n, n))
        p, slope, trial = vectors[0], vectors[1], vectors[2]
        peak = log_likelihood(sample, optimum, trial, h)
        regular = (sample.values.size >= _REGULAR_SIZE) & (optimum[SHAPE] > _REGULAR_SHAPE)
        rough, fine = (_ROUGH, _FINE) if regular else (0.0, 0.0)
        for k in range(searches.variate.shape[1]):
            variate, step = searches.variate[row, k], searches.step[row, k]
            root, smallest = searches.root[row, k], 1e-9 * abs(step)
            if not (0 < abs(step) < np.inf and peak > -np.inf):
                continue
            for i in range(n):
                p[i], slope[i] = optimum[i], searches.tangent[row, k, i]
            inside = level = level_at(p, variate, trial, h)
            outside, slack = math.copysign(np.inf, step), rough
            for _ in range(_MAX_SOLVES):
                value = derivative = np.nan
                for extrapolate in range(1, -1, -1):
                    for i in range(n):
                        trial[i] = p[i] + extrapolate * step * slope[i]
                    value, derivative = maximise(
                        sample, trial, h, bounds, variate, level + step, slack
                    )
                    if value == value:
                        break
                if value > peak + 1e-6:
                    break  # a higher maximum: the fit is not the one to measure from
                distance = np.sqrt(2 * max(peak - value, 0.0))
                if value != value or distance > root + 1.5:
                    step /= 2
                    if abs(step) < smallest:
                        break
                    continue
                level += step
                for i in range(n):
                    slope[i] = (trial[i] - p[i]) / step
                    p[i] = trial[i]
                near = abs(distance - root) < _NEAR
                if not near or slack == fine:  # a rough solve may be on the wrong side
                    inside, outside = (level, outside) if distance < root else (inside, level)
                previous, step = step, (distance - root) * distance / derivative
                if abs(distance - root) < 1e-5 and slack == fine:
                    searches.limit[row, k] = level + step
                    break
                slack = fine if near else slack
                if not min(inside, outside) < level + step < max(inside, outside):
                    bracketed = abs(outside) < np.inf
                    step = (inside + outside) / 2 - level if bracketed else 2 * previous

    return find_limits
