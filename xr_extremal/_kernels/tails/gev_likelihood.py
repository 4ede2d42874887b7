"""The GEV log-likelihood and quantile function with two derivatives, exact as ξ → 0."""

from typing import NamedTuple

import numpy as np

from ..util.elementary import vector_exp, vector_log
from ..util.jit import Floats, helper, leaf
from ..util.lanes import LANES, lane_total
from .newton import Likelihood
from .parameters import (
    ANCHOR,
    LOG_SCALE,
    LOG_THETA,
    SERIES_RANGE,
    SHAPE,
    Penalty,
    growth,
    mirror_lower_triangle,
    reduced_series,
    start_sums,
)


class GevSample(NamedTuple):
    values: Floats  # maxima from G
    powered: Floats  # maxima from G to the power θ, if any
    penalty: Penalty


class Term(NamedTuple):
    """One maximum's log density but for -log σ, and its derivatives in μ, log σ and ξ."""

    value: float
    g0: float
    g1: float
    g2: float
    h00: float
    h10: float
    h11: float
    h20: float
    h21: float
    h22: float


@leaf
def reduce_values(z: Floats, shape: float, reduced: Floats) -> bool:
    """Write w = log(1 + ξz) / ξ, and return whether every z lies in the support."""
    inverse_shape = 1 / shape if abs(shape) > 1e-300 else 0.0  # only the series is used near 0
    outside = 0
    for i in range(z.size):
        u = shape * z[i]
        outside += not -1 < u < 1e300
        closed, series = vector_log(1 + u) * inverse_shape, reduced_series(z[i], shape)[0]
        reduced[i] = closed if abs(u) > SERIES_RANGE else series
    return outside == 0


@leaf
def shape_derivatives(z: float, w: float, shape: float) -> tuple[float, float, float]:
    """The derivative of w in z, and its first two in ξ."""
    inverse_shape = 1 / shape if abs(shape) > 1e-300 else 0.0
    wz = 1 / (1 + shape * z)
    first = (wz * z - w) * inverse_shape
    second = -(wz * z * wz * z + 2 * first) * inverse_shape
    _, near_first, near_second = reduced_series(z, shape)
    far = abs(shape * z) > SERIES_RANGE
    return wz, first if far else near_first, second if far else near_second


@leaf
def term_of(z: float, w: float, e: float, shape: float, inverse_scale: float) -> Term:
    """For z = (y - μ) / σ, its reduced value w, and e = -log G."""
    # wj and wjk are the derivatives of w in parameters j and k; a is that of the term in w.
    wz, w2, w22 = shape_derivatives(z, w, shape)
    a, w0, w1 = e - 1 - shape, -wz * inverse_scale, -wz * z
    by_scale, by_shape = a * wz + e * w1, a * w1 - e * w2 - 1
    return Term(
        -(1 + shape) * w - e,
        a * w0,
        a * w1 - 1,
        a * w2 - w,
        -(a * shape + e) * w0 * w0,
        -by_scale * w0,
        -by_scale * w1,
        by_shape * w0,
        by_shape * w1,
        a * w22 - (e * w2 + 2) * w2,
    )


@helper
def _add_terms(work: Floats, shape: float, inverse_scale: float, g: Floats, h: Floats) -> float:
    n, sums = work.shape[1], np.zeros(10 * LANES)
    for first in range(0, n, LANES):
        z, w, e = work[0, first:], work[1, first:], work[2, first:]
        for i in range(min(LANES, n - first)):
            term = term_of(z[i], w[i], e[i], shape, inverse_scale)
            sums[i] += term.value
            sums[LANES + i] += term.g0
            sums[2 * LANES + i] += term.g1
            sums[3 * LANES + i] += term.g2
            sums[4 * LANES + i] += term.h00
            sums[5 * LANES + i] += term.h10
            sums[6 * LANES + i] += term.h11
            sums[7 * LANES + i] += term.h20
            sums[8 * LANES + i] += term.h21
            sums[9 * LANES + i] += term.h22
    k = 4
    for i in range(SHAPE + 1):
        g[i] += lane_total(sums, i + 1)
        for j in range(i + 1):
            h[i, j] += lane_total(sums, k)
            k += 1
    return lane_total(sums, 0)


@helper
def log_likelihood(sample: GevSample, p: Floats, g: Floats, h: Floats) -> float:
    """Return the log-likelihood, and write its gradient to g and its Hessian to h.

    Below ξ = -1 it has no bound, so that counts as outside the model.
    """
    total = start_sums(sample.penalty, p, g, h)
    loc, inverse_scale, shape = p[ANCHOR], np.exp(-p[LOG_SCALE]), p[SHAPE]
    for part in range(2 if sample.powered.size else 1):
        y, power = (sample.powered, p[LOG_THETA]) if part else (sample.values, 0.0)
        work = np.empty((3, y.size))
        z, w, e = work[0], work[1], work[2]
        for i in range(y.size):
            z[i] = (y[i] - loc) * inverse_scale
        if not (shape > -1 and reduce_values(z, shape, w)):
            return -np.inf
        for i in range(y.size):
            e[i] = vector_exp(power - w[i])
        total += _add_terms(work, shape, inverse_scale, g, h) + y.size * (power - p[LOG_SCALE])
        for i in range(part * y.size):
            wz, w2, _ = shape_derivatives(z[i], w[i], shape)
            g[LOG_THETA] += 1 - e[i]
            h[LOG_THETA, ANCHOR] -= e[i] * wz * inverse_scale
            h[LOG_THETA, LOG_SCALE] -= e[i] * wz * z[i]
            h[LOG_THETA, SHAPE] += e[i] * w2
            h[LOG_THETA, LOG_THETA] -= e[i]
    mirror_lower_triangle(h)
    return total


@helper
def level_at(p: Floats, variate: float, g: Floats, h: Floats) -> float:
    """The quantile of G at the Gumbel variate ``variate`` - log θ, with its derivatives.

    Entries of g and h that are always zero are left alone.
    """
    scale, shape, y = np.exp(p[LOG_SCALE]), p[SHAPE], variate - p[LOG_THETA]
    value, slope, curve = growth(y, shape)
    rise = scale + shape * scale * value
    g[ANCHOR], g[LOG_SCALE], g[SHAPE], g[LOG_THETA] = 1.0, scale * value, scale * slope, -rise
    for i in range(LOG_SCALE, LOG_THETA + 1):
        h[i, LOG_SCALE] = g[i]
    h[SHAPE, SHAPE], h[LOG_THETA, SHAPE] = scale * curve, -y * rise
    h[LOG_THETA, LOG_THETA] = shape * rise
    mirror_lower_triangle(h)
    return p[ANCHOR] + scale * value


@helper
def choose_pivot(p: Floats, variate: float, level: float) -> int:
    """Far in a tail, the scale makes a much better conditioned pivot than the location."""
    y = variate - p[LOG_THETA]
    return LOG_SCALE if (abs(y) > 1) & (y * (level - p[ANCHOR]) > 0) else ANCHOR


@helper
def meet_level(p: Floats, variate: float, level: float, pivot: int) -> None:
    value = growth(variate - p[LOG_THETA], p[SHAPE])[0]
    if pivot == ANCHOR:
        p[ANCHOR] = level - np.exp(p[LOG_SCALE]) * value
    else:
        ratio = (level - p[ANCHOR]) / value
        p[LOG_SCALE] = np.log(ratio) if ratio > 0 else np.nan


GEV = Likelihood(log_likelihood, level_at, choose_pivot, meet_level)
