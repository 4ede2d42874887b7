"""Levels as functions ψ(p) of the parameters, which can be held at a value and so profiled.

They are asked for so often that their derivatives are written out. Any other function can be held
through differences.py. Slow twin: ``level`` in tests/tails/slow_tails.py.
"""

from dataclasses import dataclass

import numpy as np

from .._arrays import Floats, Ints
from .density import growth, growth_derivatives, reduced_variate
from .newton import Derivatives
from .parameters import LOCATION, LOG_RATE, LOG_SCALE, LOG_THETA, SHAPE

# Beyond this reduced variate, a level moves more with log σ than with μ / σ or with log ζ, so the
# scale makes the better conditioned pivot.
_FAR = 1.0


def height(p: Floats, w: Floats, w_slope: Floats | float, w_curve: Floats | float) -> Derivatives:
    """σ (exp(ξw) - 1) / ξ, for a w with these first two derivatives in log θ."""
    scale, shape = np.exp(p[:, LOG_SCALE]), p[:, SHAPE]
    z, z_slope, z_curve = growth_derivatives(w, shape)
    value, g, h = found = Derivatives.zeros(*p.shape)
    value += scale * z
    by_w = scale + shape * value
    g[:, LOG_SCALE], g[:, SHAPE], g[:, LOG_THETA] = value, scale * z_slope, by_w * w_slope
    h[:, LOG_SCALE] = h[:, :, LOG_SCALE] = g
    h[:, SHAPE, SHAPE] = scale * z_curve
    h[:, SHAPE, LOG_THETA] = h[:, LOG_THETA, SHAPE] = w * g[:, LOG_THETA]
    h[:, LOG_THETA, LOG_THETA] = by_w * (shape * w_slope**2 + w_curve)
    return found


@dataclass(frozen=True)
class GevLevel:
    """μ + σ (exp(ξw) - 1) / ξ, with w = v - log θ for a Gumbel variate v (Coles 2001, 3.4)."""

    variates: Floats

    def __call__(self, which: Ints, p: Floats) -> Derivatives:
        value, g, _ = found = height(p, self.variates[which] - p[:, LOG_THETA], -1.0, 0.0)
        value += p[:, LOCATION]
        g[:, LOCATION] = 1
        return found

    def pivot(self, which: Ints, p: Floats, value: Floats) -> Ints:
        w = self.variates[which] - p[:, LOG_THETA]
        by_scale = (np.abs(w) > _FAR) & (w * (value - p[:, LOCATION]) > 0)
        return np.where(by_scale, LOG_SCALE, LOCATION)

    def meet(self, which: Ints, p: Floats, value: Floats, pivot: Ints) -> Floats:
        z = growth(self.variates[which] - p[:, LOG_THETA], p[:, SHAPE])
        log_scale, loc = np.log((value - p[:, LOCATION]) / z), value - np.exp(p[:, LOG_SCALE]) * z
        return np.where(pivot == LOG_SCALE, log_scale, loc)


@dataclass(frozen=True)
class ParetoLevel:
    """The excess σ (exp(ξw) - 1) / ξ, with w = log(ζ / P) (Coles 2001, 4.13).

    One value exceeds the level of a Gumbel variate v with probability P = 1 - exp(-exp(-v) / θ).
    """

    variates: Floats

    def _rate_and_probability(self, which: Ints, p: Floats) -> tuple[Floats, Floats]:
        rate = np.exp(-self.variates[which] - p[:, LOG_THETA])
        return rate, -np.expm1(-rate)

    def __call__(self, which: Ints, p: Floats) -> Derivatives:
        rate, probability = self._rate_and_probability(which, p)
        w, w_slope = p[:, LOG_RATE] - np.log(probability), rate * (1 - probability) / probability
        value, g, h = found = height(p, w, w_slope, w_slope * (w_slope + rate - 1))
        shape, with_rate = p[:, SHAPE], h[:, LOG_RATE]
        by_w = g[:, LOG_RATE] = np.exp(p[:, LOG_SCALE]) + shape * value
        with_rate[:, LOG_RATE], with_rate[:, LOG_SCALE] = shape * by_w, by_w
        with_rate[:, SHAPE], with_rate[:, LOG_THETA] = w * by_w, shape * g[:, LOG_THETA]
        h[:, :, LOG_RATE] = with_rate
        return found

    def pivot(self, which: Ints, p: Floats, value: Floats) -> Ints:
        w = p[:, LOG_RATE] - np.log(self._rate_and_probability(which, p)[1])
        return np.where((w > _FAR) & (value > 0), LOG_SCALE, LOG_RATE)

    def meet(self, which: Ints, p: Floats, value: Floats, pivot: Ints) -> Floats:
        log_probability, shape = np.log(self._rate_and_probability(which, p)[1]), p[:, SHAPE]
        log_scale = np.log(value / growth(p[:, LOG_RATE] - log_probability, shape))
        log_rate = log_probability + reduced_variate(value * np.exp(-p[:, LOG_SCALE]), shape)
        return np.where(pivot == LOG_SCALE, log_scale, log_rate)
