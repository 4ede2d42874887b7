"""The log-likelihood of a rate of exceedance and generalized Pareto excesses, and its levels.

A variate v stands for the level that one value exceeds with probability 1 - exp(-exp(-v) / θ).
"""

from typing import NamedTuple

import numpy as np

from ..util.jit import Floats, helper, leaf
from ..util.lanes import LANES, lane_total
from .gev_likelihood import reduce_values, shape_derivatives
from .newton import Likelihood
from .parameters import (
    ANCHOR,
    LOG_SCALE,
    LOG_THETA,
    SHAPE,
    Penalty,
    growth,
    mirror_lower_triangle,
    start_sums,
)


class GpdSample(NamedTuple):
    values: Floats  # the excesses
    n_others: float  # values that are not among them
    penalty: Penalty


@leaf
def excess_term(z: float, w: float, shape: float) -> tuple[float, float, float, float, float]:
    """The gradient and Hessian in (log σ, ξ) of the log density, for z = excess / σ."""
    wz, w2, w22 = shape_derivatives(z, w, shape)
    a, zw = 1 + shape, z * wz
    return a * zw - 1, -w - a * w2, -a * zw * wz, zw - a * zw * zw, -2 * w2 - a * w22


@helper
def log_likelihood(sample: GpdSample, p: Floats, g: Floats, h: Floats) -> float:
    """Return the log-likelihood, and write its gradient to g and its Hessian to h."""
    total = start_sums(sample.penalty, p, g, h)
    y, shape, inverse_scale = sample.values, p[SHAPE], np.exp(-p[LOG_SCALE])
    work, sums = np.empty((2, y.size)), np.zeros(6 * LANES)
    for i in range(y.size):
        work[0, i] = y[i] * inverse_scale
    if not (shape > -1 and p[ANCHOR] < 0 and reduce_values(work[0], shape, work[1])):
        return -np.inf
    for first in range(0, y.size, LANES):
        z, w = work[0, first:], work[1, first:]
        for i in range(min(LANES, y.size - first)):
            g1, g2, h11, h21, h22 = excess_term(z[i], w[i], shape)
            sums[i] += w[i]
            sums[LANES + i] += g1
            sums[2 * LANES + i] += g2
            sums[3 * LANES + i] += h11
            sums[4 * LANES + i] += h21
            sums[5 * LANES + i] += h22
    g[LOG_SCALE] += lane_total(sums, 1)
    g[SHAPE] += lane_total(sums, 2)
    h[LOG_SCALE, LOG_SCALE] += lane_total(sums, 3)
    h[SHAPE, LOG_SCALE] += lane_total(sums, 4)
    h[SHAPE, SHAPE] += lane_total(sums, 5)
    mirror_lower_triangle(h)

    odds = 1 / np.expm1(-p[ANCHOR])
    g[ANCHOR] = y.size - sample.n_others * odds
    h[ANCHOR, ANCHOR] = -sample.n_others * odds * (1 + odds)
    total += y.size * (p[ANCHOR] - p[LOG_SCALE]) - sample.n_others * np.log1p(odds)
    return total - (1 + shape) * lane_total(sums, 0)


@helper
def _reduced(p: Floats, variate: float) -> tuple[float, float, float]:
    """y = log(rate / probability), and its first two derivatives in log θ."""
    a = np.exp(-variate - p[LOG_THETA])
    probability = -np.expm1(-a)
    slope = a * (1 - probability) / probability
    return p[ANCHOR] - np.log(probability), slope, slope * (slope + a - 1)


@helper
def level_at(p: Floats, variate: float, g: Floats, h: Floats) -> float:
    """The excess at the variate, with its derivatives."""
    y, y_slope, y_curve = _reduced(p, variate)
    scale, shape = np.exp(p[LOG_SCALE]), p[SHAPE]
    value, slope, curve = growth(y, shape)
    rise = scale + shape * scale * value
    g[ANCHOR], g[LOG_SCALE], g[SHAPE] = rise, scale * value, scale * slope
    g[LOG_THETA] = rise * y_slope
    h[ANCHOR, ANCHOR], h[LOG_SCALE, ANCHOR], h[SHAPE, ANCHOR] = shape * rise, rise, y * rise
    h[LOG_SCALE, LOG_SCALE], h[SHAPE, LOG_SCALE] = g[LOG_SCALE], g[SHAPE]
    h[SHAPE, SHAPE] = scale * curve
    for i in range(LOG_THETA):
        h[LOG_THETA, i] = h[i, ANCHOR] * y_slope
    h[LOG_THETA, LOG_THETA] = rise * (shape * y_slope * y_slope + y_curve)
    mirror_lower_triangle(h)
    return scale * value


@helper
def choose_pivot(p: Floats, variate: float, level: float) -> int:
    """Near the threshold the scale hardly moves the level, and the rate does."""
    return LOG_SCALE if (_reduced(p, variate)[0] > 1) & (level > 0) else ANCHOR


@helper
def meet_level(p: Floats, variate: float, level: float, pivot: int) -> None:
    y = _reduced(p, variate)[0]
    if pivot == ANCHOR:
        z = level * np.exp(-p[LOG_SCALE])
        u = p[SHAPE] * z
        p[ANCHOR] += (z * np.log1p(u) / u if u else z) - y if u > -1 else np.nan
    else:
        ratio = level / growth(y, p[SHAPE])[0]
        p[LOG_SCALE] = np.log(ratio) if ratio > 0 else np.nan


GPD = Likelihood(log_likelihood, level_at, choose_pivot, meet_level)
