"""The density that the GEV and the generalized Pareto distribution share, exact as ξ → 0.

With z = (y - μ) / σ and the reduced variate w = log(1 + ξz) / ξ,

    log f(y) = -log σ - (1 + ξ) w - e,    e = exposure · exp(-w).

The GEV has an exposure of 1, so that e = -log G(y). The Pareto distribution has none, and its μ is
the threshold (Coles 2001, equations 3.7 and 4.10). Slow twin: ``log_likelihood`` in
tests/tails/slow_tails.py.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from .._arrays import Floats, Ints
from .._jit.decorators import kernel, leaf
from .newton import Derivatives
from .parameters import LOCATION, LOG_SCALE, SHAPE

GEV_EXPOSURE, PARETO_EXPOSURE = 1.0, 0.0
# Below this |ξz| or |ξw|, closed forms lose over four digits, and series that lose fewer take over.
_SERIES_RANGE = 0.02
_NEARLY_GUMBEL = 1e-100  # stands in for ξ = 0, from which no float can tell it
_VALUES_AT_ONCE = 1 << 15  # their work arrays stay in the cache
_LARGEST_EXPONENT = 700.0  # exp overflows at 709.8


class Samples(NamedTuple):
    """Sets of values, each from one distribution, as (sample, value)."""

    values: Floats
    weights: Floats  # the times that each value counts
    size: Ints  # per sample: how many of its first values are used
    exposure: float


def samples_of(
    values: Floats, size: Ints, exposure: float, weights: Floats | None = None
) -> Samples:
    weights = np.ones(values.shape) if weights is None else weights
    values, weights = (np.require(part, np.float64, ["C", "W"]) for part in (values, weights))
    return Samples(values, weights, np.array(size, np.int64), exposure)


class _Variates(NamedTuple):
    """By (sample, value). NumPy takes logarithms many times as fast as a kernel does."""

    z: Floats
    w: Floats
    e: Floats


def _variates(z: Floats, shape: Floats, exposure: float) -> _Variates:
    shape = np.where(np.abs(shape) < _NEARLY_GUMBEL, _NEARLY_GUMBEL, shape)[:, None]
    w = np.log1p(shape * z)
    w *= 1 / shape
    return _Variates(z, w, np.exp(-w) if exposure == GEV_EXPOSURE else np.zeros(z.shape))


def log_density(samples: Samples, which: Ints, p: Floats) -> Derivatives:
    """Σ weight · log f(y) over each chosen sample, for a p that begins with its μ, log σ and ξ.

    Outside the support it is NaN or -inf. So it is below ξ = -1, where it would have no bound.
    """
    found = Derivatives.zeros(*p.shape)
    which, p = np.ascontiguousarray(which), np.ascontiguousarray(p)
    at_once = max(_VALUES_AT_ONCE // max(samples.values.shape[1], 1), 1)
    for first in range(0, which.size, at_once):
        part = slice(first, first + at_once)
        z = samples.values.take(which[part], axis=0)
        z -= p[part, LOCATION, None]
        z *= np.exp(-p[part, LOG_SCALE, None])
        variates = _variates(z, p[part, SHAPE], samples.exposure)
        _sum_terms(samples, which[part], p[part], variates, Derivatives(*(a[part] for a in found)))
    return found


@leaf
def _slopes_of_w(z: float, w: float, shape: float) -> tuple[float, float, float]:
    """Its derivative in z, and its first two in ξ."""
    u = shape * z
    w_z = 1 / (1 + u)
    q = w_z * z
    if abs(u) > _SERIES_RANGE:
        inverse_shape = 1 / shape
        w_x = (q - w) * inverse_shape
        return w_z, w_x, -(q * q + 2 * w_x) * inverse_shape
    rest = 30 / 7 - u * (21 / 4 - u * (56 / 9 - u * (36 / 5)))
    w_xx = z * z * z * (2 / 3 - u * (3 / 2 - u * (12 / 5 - u * (10 / 3 - u * rest))))
    return w_z, -(q * q + shape * w_xx) / 2, w_xx


@kernel
def _sum_terms(
    samples: Samples, which: Ints, p: Floats, variates: _Variates, found: Derivatives
) -> None:
    """The letters m, s and x name derivatives in μ, log σ and ξ."""
    weights, size = samples.weights, samples.size
    value, g, h = found
    for k in range(which.size):
        sample, log_scale, shape = which[k], p[k, LOG_SCALE], p[k, SHAPE]
        inverse_scale = np.exp(-log_scale)
        total = m = s = x = mm = sm = ss = xm = xs = xx = 0.0
        for i in range(size[sample]):
            z, w, e = variates.z[k, i], variates.w[k, i], variates.e[k, i]
            weight, (w_z, w_x, w_xx) = weights[sample, i], _slopes_of_w(z, w, shape)
            by_w, w_m, w_s = e - 1 - shape, -w_z * inverse_scale, -w_z * z
            with_scale = weight * (by_w * w_z + e * w_s)
            with_shape = weight * (by_w * w_s - e * w_x - 1)
            total -= weight * (log_scale + (1 + shape) * w + e)
            m += weight * by_w * w_m
            s += weight * (by_w * w_s - 1)
            x += weight * (by_w * w_x - w)
            mm -= weight * (by_w * shape + e) * w_m * w_m
            sm -= with_scale * w_m
            ss -= with_scale * w_s
            xm += with_shape * w_m
            xs += with_shape * w_s
            xx += weight * (by_w * w_xx - (e * w_x + 2) * w_x)
        value[k] = total if shape > -1 else -np.inf
        g[k, LOCATION], g[k, LOG_SCALE], g[k, SHAPE] = m, s, x
        h[k, LOCATION, LOCATION], h[k, LOG_SCALE, LOG_SCALE], h[k, SHAPE, SHAPE] = mm, ss, xx
        h[k, LOG_SCALE, LOCATION] = h[k, LOCATION, LOG_SCALE] = sm
        h[k, SHAPE, LOCATION] = h[k, LOCATION, SHAPE] = xm
        h[k, SHAPE, LOG_SCALE] = h[k, LOG_SCALE, SHAPE] = xs


def value_scores(z: Floats, size: Ints, shape: Floats, exposure: float) -> Floats:
    """The derivatives of each log f in μ / σ, log σ and ξ, as (3, row, value).

    They are 0 beyond a row's size, and in a row that has no fit or leaves the support.
    """
    scores = np.zeros((3, *z.shape))
    variates = _variates(np.ascontiguousarray(z), shape, exposure)
    _write_scores(variates, np.array(size, np.int64), shape.copy(), scores)
    scores[:, ~np.isfinite(scores[SHAPE]).all(1)] = 0
    return scores


@kernel
def _write_scores(variates: _Variates, size: Ints, shape: Floats, scores: Floats) -> None:
    for row in range(size.size):
        for i in range(size[row]):
            z, w, e = variates.z[row, i], variates.w[row, i], variates.e[row, i]
            w_z, w_x, _ = _slopes_of_w(z, w, shape[row])
            by_w = e - 1 - shape[row]
            scores[LOCATION, row, i] = -by_w * w_z
            scores[LOG_SCALE, row, i] = -by_w * w_z * z - 1
            scores[SHAPE, row, i] = by_w * w_x - w


def reduced_variate(z: Floats, shape: Floats) -> Floats:
    """w = log(1 + ξz) / ξ, which is infinite at and beyond an end of the distribution."""
    u = np.maximum(shape * z, -1)
    return np.where(shape == 0, z, np.log1p(u) / shape)


def growth(w: Floats, shape: Floats) -> Floats:
    """The inverse, z = (exp(ξw) - 1) / ξ."""
    return w * exprel(shape * w)


def growth_derivatives(w: Floats, shape: Floats) -> tuple[Floats, Floats, Floats]:
    """z and its first two derivatives in ξ, from those of E(u) = (exp(u) - 1) / u at u = ξw."""
    u = np.minimum(shape * w, _LARGEST_EXPONENT)
    value, power, near = exprel(u), np.exp(u), np.abs(u) <= _SERIES_RANGE
    series = 1 / 3 + u * (1 / 4 + u * (1 / 10 + u * (1 / 36 + u * (1 / 168 + u / 960))))
    slope = np.where(near, (power - u * series) / 2, (power - value) / u)
    curve = np.where(near, series, (power - 2 * slope) / u)
    return w * value, w * w * slope, w * w * w * curve
