"""The GEV log-likelihood and quantile function with two derivatives, exact as ξ → 0.

The parameters are p = (μ, log σ, ξ, log θ).
"""

import math
from typing import NamedTuple

import numpy as np

from .jit import Floats, helper

_SERIES_RANGE = 0.02


class Sample(NamedTuple):
    """Everything that can inform p. θ is held fixed unless one of the last two parts does."""

    maxima: Floats  # from G
    powered: Floats  # from G to the power θ
    information: float  # K in the term K (log θ - θ / θ̂)
    log_theta: float  # log θ̂


@helper
def _reduced_series(z: float, shape: float) -> tuple[float, float, float]:
    """w = log(1 + ξz) / ξ and its first two derivatives in ξ, for small ξz."""
    u = shape * z
    value = slope = curve = 0.0
    for k in range(9, -1, -1):
        curve = curve * u + 2 * slope
        slope = slope * u + value
        value = value * u + (1 - 2 * (k & 1)) / (k + 1)
    return z * value, z * z * slope, z * z * z * curve


@helper
def _add_terms(y: Floats, p: Floats, powered: bool, g: Floats, h: Floats) -> float:
    loc, inverse_scale, shape = p[0], math.exp(-p[1]), p[2]
    inverse_shape = 1 / shape if abs(shape) > 1e-300 else 0.0  # only the series is used near 0
    power = p[3] if powered else 0.0

    # log and exp get loops of their own, where the sums below need not be saved around each call.
    work = np.empty((2, y.size))
    reduced, exponentials = work[0], work[1]
    for i in range(y.size):
        z = (y[i] - loc) * inverse_scale
        u = shape * z
        if not u > -1:
            return -np.inf
        # log1p is much slower, and beyond the series' range it gains under two digits.
        far = abs(u) > _SERIES_RANGE
        reduced[i] = math.log(1 + u) * inverse_shape if far else _reduced_series(z, shape)[0]
    for i in range(y.size):
        exponentials[i] = math.exp(power - reduced[i])

    total = g0 = g1 = g2 = h00 = h10 = h11 = h20 = h21 = h22 = 0.0
    for i in range(y.size):
        # wj and wjk are the derivatives of w in p[j] and p[k]; a is that of the term in w.
        z, w, e = (y[i] - loc) * inverse_scale, reduced[i], exponentials[i]
        a, wz = e - 1 - shape, 1 / (1 + shape * z)
        w0, w1 = -wz * inverse_scale, -wz * z
        if abs(shape * z) > _SERIES_RANGE:
            w2 = -(w1 + w) * inverse_shape
            w22 = -(w1 * w1 + 2 * w2) * inverse_shape
        else:
            _, w2, w22 = _reduced_series(z, shape)
        total -= (1 + shape) * w + e
        g0 += a * w0
        g1 += a * w1
        g2 += a * w2 - w
        h00 -= (a * shape + e) * w0 * w0
        h10 -= (a * wz + e * w1) * w0
        h11 -= (a * wz + e * w1) * w1
        h20 += (a * w1 - e * w2 - 1) * w0
        h21 += (a * w1 - e * w2 - 1) * w1
        h22 += a * w22 - (e * w2 + 2) * w2
        if powered:
            g[3] += 1 - e
            h[3, 0] += e * w0
            h[3, 1] += e * w1
            h[3, 2] += e * w2
            h[3, 3] -= e
    g[0] += g0
    g[1] += g1 - y.size
    g[2] += g2
    h[0, 0] += h00
    h[1, 0] += h10
    h[1, 1] += h11
    h[2, 0] += h20
    h[2, 1] += h21
    h[2, 2] += h22
    return total + y.size * (power - p[1])


@helper
def log_likelihood(sample: Sample, p: Floats, g: Floats, h: Floats) -> float:
    """Return the log-likelihood, and write its gradient to g and its Hessian to h."""
    for i in range(4):
        g[i] = 0.0
        for j in range(4):
            h[i, j] = 0.0
    total = 0.0
    for part in range(2 if sample.powered.size else 1):
        total += _add_terms(sample.powered if part else sample.maxima, p, part == 1, g, h)
    ratio = math.exp(p[3] - sample.log_theta)
    total += sample.information * (p[3] - sample.log_theta + 1 - ratio)
    g[3] += sample.information * (1 - ratio)
    h[3, 3] -= sample.information * ratio
    for i in range(4):
        for j in range(i):
            h[j, i] = h[i, j]
    return total


@helper
def growth(y: float, shape: float) -> tuple[float, float, float]:
    """(exp(ξy) - 1) / ξ and its first two derivatives in ξ."""
    u = shape * y
    if abs(u) > _SERIES_RANGE:
        value, rise = math.expm1(u) / shape, y * math.exp(u)
        slope = (rise - value) / shape
        return value, slope, (y * rise - 2 * slope) / shape
    value = slope = curve = 0.0
    coefficient = 1 / 362880
    for k in range(8, -1, -1):
        curve = curve * u + 2 * slope
        slope = slope * u + value
        value = value * u + coefficient
        coefficient *= k + 1
    return y * value, y * y * slope, y * y * y * curve


@helper
def quantile(p: Floats, variate: float, g: Floats, h: Floats) -> float:
    """The quantile of G at the Gumbel variate ``variate`` - log θ, with derivatives as above."""
    scale, shape, y = math.exp(p[1]), p[2], variate - p[3]
    value, slope, curve = growth(y, shape)
    rise = scale * math.exp(shape * y)
    g[0], g[1], g[2], g[3] = 1.0, scale * value, scale * slope, -rise
    for i in range(4):
        h[1, i] = h[i, 1] = g[i]
        h[0, i] = h[i, 0] = 0.0
    h[0, 1] = h[1, 0] = 0.0
    h[2, 2], h[3, 3] = scale * curve, shape * rise
    h[2, 3] = h[3, 2] = -y * rise
    return p[0] + scale * value
