"""Functions ψ(p) of the parameters that can be held at a value, and so profiled.

Any function will do, through ``quantity_of``. Levels are asked for so often that their derivatives
are written out. Slow twin: ``level`` in tests/tails/slow_tails.py.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Floats
from .._jit.decorators import helper
from .density import growth
from .likelihood import mirror_lower_triangle
from .parameters import ANCHOR, LOG_SCALE, LOG_THETA, SHAPE

_DIFFERENCE = 1e-5


class Quantity(NamedTuple):
    """Compiled functions of p and of a question, which holds all else that ψ depends on."""

    #: (question, p, g, h): returns ψ, and writes its gradient and Hessian where they are not 0.
    evaluate: Callable[[Any, Floats, Floats, Floats], float]
    #: (question, p, ψ): the parameter that is to follow from the others.
    choose_pivot: Callable[[Any, Floats, float], int]
    #: (question, p, ψ, pivot): sets that parameter, to NaN if no value will do.
    meet: Callable[[Any, Floats, float, int], None]


def quantity_of(function: Callable[[Any, Floats], float]) -> Quantity:
    """For a compiled function of (question, p), with derivatives from central differences."""

    @helper
    def slope(question: Any, p: Floats, i: int) -> float:
        middle = p[i]
        p[i] = middle + _DIFFERENCE
        above = function(question, p)
        p[i] = middle - _DIFFERENCE
        below = function(question, p)
        p[i] = middle
        return (above - below) / (2 * _DIFFERENCE)

    @helper
    def evaluate(question: Any, p: Floats, g: Floats, h: Floats) -> float:
        for i in range(p.size):
            middle, g[i] = p[i], slope(question, p, i)
            p[i] = middle + _DIFFERENCE
            for j in range(i + 1):
                h[i, j] = h[j, i] = (slope(question, p, j) - g[j]) / _DIFFERENCE
            p[i] = middle
        return function(question, p)

    @helper
    def choose_pivot(question: Any, p: Floats, value: float) -> int:
        """The one that moves ψ most. The shape and θ may be fixed, so they are passed over."""
        pivot, steepest = ANCHOR, 0.0
        for i in range(p.size):
            steepness = abs(slope(question, p, i))
            if i != SHAPE and i != LOG_THETA and steepness > steepest:
                pivot, steepest = i, steepness
        return pivot

    @helper
    def meet(question: Any, p: Floats, value: float, pivot: int) -> None:
        for _ in range(30):
            step = (value - function(question, p)) / slope(question, p, pivot)
            p[pivot] += step
            if not abs(step) > 1e-9:
                return
        p[pivot] = np.nan

    return Quantity(evaluate, choose_pivot, meet)


class Level(NamedTuple):
    """The level that a Gumbel variate v stands for is μ + σ (exp(ξw) - 1) / ξ.

    For the GEV, w = v - log θ. For the Pareto model, μ = 0 and w = log(ζ / P), where one value
    exceeds the level with probability P = 1 - exp(-exp(-v) / θ) (Coles 2001, 3.4 and 4.13).
    """

    variate: float
    pareto: bool


@helper
def _reduced(level: Level, p: Floats) -> tuple[float, float, float]:
    """w, and its first two derivatives in log θ."""
    if not level.pareto:
        return level.variate - p[LOG_THETA], -1.0, 0.0
    rate = np.exp(-level.variate - p[LOG_THETA])
    probability = -np.expm1(-rate)
    slope = rate * (1 - probability) / probability
    return p[ANCHOR] - np.log(probability), slope, slope * (slope + rate - 1)


@helper
def _evaluate_level(level: Level, p: Floats, g: Floats, h: Floats) -> float:
    w, w_slope, w_curve = _reduced(level, p)
    scale, shape = np.exp(p[LOG_SCALE]), p[SHAPE]
    z, z_slope, z_curve = growth(w, shape)
    rise = scale + shape * scale * z  # the derivative in w
    g[ANCHOR], g[LOG_SCALE], g[SHAPE], g[LOG_THETA] = (
        1.0,
        scale * z,
        scale * z_slope,
        rise * w_slope,
    )
    for i in range(LOG_SCALE, LOG_THETA + 1):
        h[i, LOG_SCALE] = g[i]
    h[SHAPE, SHAPE], h[LOG_THETA, SHAPE] = scale * z_curve, w * rise * w_slope
    h[LOG_THETA, LOG_THETA] = rise * (shape * w_slope * w_slope + w_curve)
    if level.pareto:
        g[ANCHOR], h[ANCHOR, ANCHOR], h[LOG_SCALE, ANCHOR] = rise, shape * rise, rise
        h[SHAPE, ANCHOR], h[LOG_THETA, ANCHOR] = w * rise, shape * rise * w_slope
    mirror_lower_triangle(h)
    return scale * z if level.pareto else p[ANCHOR] + scale * z


@helper
def _choose_level_pivot(level: Level, p: Floats, value: float) -> int:
    """Far in a tail, the scale makes a much better conditioned pivot than the anchor."""
    w = _reduced(level, p)[0]
    if level.pareto:
        return LOG_SCALE if w > 1 and value > 0 else ANCHOR
    return LOG_SCALE if abs(w) > 1 and w * (value - p[ANCHOR]) > 0 else ANCHOR


@helper
def _meet_level(level: Level, p: Floats, value: float, pivot: int) -> None:
    w = _reduced(level, p)[0]
    if pivot == LOG_SCALE:
        scale = (value if level.pareto else value - p[ANCHOR]) / growth(w, p[SHAPE])[0]
        p[LOG_SCALE] = np.log(scale) if scale > 0 else np.nan
    elif level.pareto:
        z = value * np.exp(-p[LOG_SCALE])
        u = p[SHAPE] * z
        p[ANCHOR] += (z * np.log1p(u) / u if u else z) - w if u > -1 else np.nan
    else:
        p[ANCHOR] = value - np.exp(p[LOG_SCALE]) * growth(w, p[SHAPE])[0]


LEVEL = Quantity(_evaluate_level, _choose_level_pivot, _meet_level)
