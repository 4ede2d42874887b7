"""The density that the GEV and the generalized Pareto distribution share, exact as ξ → 0.

With z = (y - μ) / σ and w = log(1 + ξz) / ξ,

    log f(y) = -log σ - (1 + ξ) w - e.

For the GEV, e = exp(-w) = -log G(y). For the Pareto distribution, e = 0 and μ is the threshold
(Coles 2001, equations 3.7 and 4.10). Slow twin: ``log_likelihood`` in tests/tails/slow_tails.py.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Floats
from .._jit.decorators import helper, leaf
from .._stats.elementary import vector_log

_SERIES_RANGE = 0.02  # below this |ξz|, closed forms lose digits and series take over


class Term(NamedTuple):
    """One value's log density but for -log σ, and its derivatives in μ (m), log σ (s) and ξ (x)."""

    value: float
    m: float
    s: float
    x: float
    mm: float
    sm: float
    ss: float
    xm: float
    xs: float
    xx: float


@leaf
def term_of(z: float, w: float, e: float, shape: float, inverse_scale: float) -> Term:
    w_z, w_x, w_xx = reduced_derivatives(z, w, shape)
    by_w, w_m, w_s = e - 1 - shape, -w_z * inverse_scale, -w_z * z
    with_scale, with_shape = by_w * w_z + e * w_s, by_w * w_s - e * w_x - 1
    return Term(
        value=-(1 + shape) * w - e,
        m=by_w * w_m,
        s=by_w * w_s - 1,
        x=by_w * w_x - w,
        mm=-(by_w * shape + e) * w_m * w_m,
        sm=-with_scale * w_m,
        ss=-with_scale * w_s,
        xm=with_shape * w_m,
        xs=with_shape * w_s,
        xx=by_w * w_xx - (e * w_x + 2) * w_x,
    )


@leaf
def reduce_values(z: Floats, shape: float, w: Floats) -> bool:
    """Write w for each z, and return whether every z lies in the support."""
    outside = 0
    for i in range(z.size):
        t = 1 + shape * z[i]
        outside += not 0 < t < 1e300
        # Unlike ξz, t - 1 shares the rounding of t, which therefore cancels.
        w[i] = z[i] * (vector_log(t) / (t - 1) if t != 1 else 1.0)
    return outside == 0


@leaf
def reduced_derivatives(z: float, w: float, shape: float) -> tuple[float, float, float]:
    """The derivative of w in z, and its first two in ξ."""
    inverse_shape = 1 / shape if abs(shape) > 1e-300 else 0.0  # only the series is used near 0
    u, w_z = shape * z, 1 / (1 + shape * z)
    q = w_z * z
    w_x = (q - w) * inverse_shape
    w_xx = -(q * q + 2 * w_x) * inverse_shape
    if abs(u) <= _SERIES_RANGE:
        series = 30 / 7 - u * (21 / 4 - u * (56 / 9 - u * (36 / 5)))
        w_xx = z * z * z * (2 / 3 - u * (3 / 2 - u * (12 / 5 - u * (10 / 3 - u * series))))
        w_x = -(q * q + shape * w_xx) / 2
    return w_z, w_x, w_xx


@helper
def growth(w: float, shape: float) -> tuple[float, float, float]:
    """The inverse z = (exp(ξw) - 1) / ξ, and its first two derivatives in ξ."""
    u = shape * w
    if abs(u) > _SERIES_RANGE:
        u = min(u, 700.0)
        value, rise = np.expm1(u) / shape, w * np.exp(u)
        slope = (rise - value) / shape
        return value, slope, (w * rise - 2 * slope) / shape
    value = slope = curve = 0.0
    coefficient = 1 / 362880
    for k in range(8, -1, -1):
        curve = curve * u + 2 * slope
        slope = slope * u + value
        value = value * u + coefficient
        coefficient *= k + 1
    return w * value, w * w * slope, w * w * w * curve
