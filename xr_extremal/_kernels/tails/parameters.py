"""The parameters that the tail models share, and the curve along which their levels grow."""

from typing import NamedTuple

import numpy as np

from ..util.jit import Floats, Mask, helper, leaf

# ANCHOR places the distribution: the GEV's location, or the log of the GP's rate of exceedance.
# Any slopes follow LOG_THETA.
ANCHOR, LOG_SCALE, SHAPE, LOG_THETA = range(4)
N_SHARED = 4

#: Below this |ξz|, closed forms lose digits and series take over.
SERIES_RANGE = 0.02


class Penalty(NamedTuple):
    """What is known of θ and ξ apart from the sample."""

    information: float = 0.0  # K in the term K (log θ - θ / θ̂)
    log_theta: float = 0.0  # log θ̂
    shape_mean: float = 0.0
    shape_precision: float = 0.0


@helper
def penalty_of(fields: Floats) -> Penalty:
    return Penalty(fields[0], fields[1], fields[2], fields[3])


def irregular(shape: Floats) -> Mask:
    return (shape <= -0.5) | (shape > 2)


@leaf
def start_sums(penalty: Penalty, p: Floats, g: Floats, h: Floats) -> float:
    """Return the penalty's log-likelihood, and set g and h to its gradient and Hessian."""
    for i in range(p.size):
        g[i] = 0.0
        for j in range(p.size):
            h[i, j] = 0.0
    log_ratio = p[LOG_THETA] - penalty.log_theta
    ratio, distance = np.exp(log_ratio), p[SHAPE] - penalty.shape_mean
    g[LOG_THETA] = penalty.information * (1 - ratio)
    h[LOG_THETA, LOG_THETA] = -penalty.information * ratio
    g[SHAPE], h[SHAPE, SHAPE] = -penalty.shape_precision * distance, -penalty.shape_precision
    return penalty.information * (log_ratio + 1 - ratio) + g[SHAPE] * distance / 2


@leaf
def mirror_lower_triangle(h: Floats) -> None:
    for i in range(h.shape[0]):
        for j in range(i):
            h[j, i] = h[i, j]


@leaf
def reduced_series(z: float, shape: float) -> tuple[float, float, float]:
    """w = log(1 + ξz) / ξ and its first two derivatives in ξ, for small ξz."""
    u = shape * z
    value = 1 / 5 - u * (1 / 6 - u * (1 / 7 - u * (1 / 8 - u * (1 / 9))))
    value = 1 - u * (1 / 2 - u * (1 / 3 - u * (1 / 4 - u * value)))
    slope = 5 / 6 - u * (6 / 7 - u * (7 / 8 - u * (8 / 9)))
    slope = 1 / 2 - u * (2 / 3 - u * (3 / 4 - u * (4 / 5 - u * slope)))
    curve = 2 / 3 - u * (
        3 / 2 - u * (12 / 5 - u * (10 / 3 - u * (30 / 7 - u * (21 / 4 - u * (56 / 9)))))
    )
    return z * value, -z * z * slope, z * z * z * curve


@helper
def growth(y: float, shape: float) -> tuple[float, float, float]:
    """(exp(ξy) - 1) / ξ and its first two derivatives in ξ."""
    u = shape * y
    if abs(u) > SERIES_RANGE:
        u = min(u, 700.0)
        value, rise = np.expm1(u) / shape, y * np.exp(u)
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
