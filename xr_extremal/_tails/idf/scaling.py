"""How the distribution of the yearly highest intensity shrinks with the duration d.

After Koutsoyiannis et al. (1998), it is a GEV with location μ f(d), scale σ f(d) and one shape:

    f(d) = ((d + offset) / (reference + offset)) ** -exponent.

The reference lies amid the durations, so that μ and σ hardly depend on the other two. The solver
moves the log of the exponent and u = log(1 + offset / shortest duration), in which the valley
between the two is nearly straight. Slow twins:
``slow_log_likelihood`` and ``slow_intensity`` in tests/tails/test_idf.py.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Ints
from ..._likelihood.likelihood import Placement
from ..._likelihood.newton import Derivatives
from ..._likelihood.parameters import LOCATION, LOG_SCALE, N_SHARED, SHAPE
from ..._likelihood.quantities import GevLevel

LOG_EXPONENT, OFFSET = N_SHARED, N_SHARED + 1
N_PARAMETERS = N_SHARED + 2


class LogFactor(NamedTuple):
    """log f and its derivatives in u. A derivative in the log of the exponent changes nothing."""

    value: Floats
    by_offset: Floats
    by_offset_twice: Floats


@dataclass(frozen=True)
class DurationScaling:
    """The ``Placer`` of a row's samples, which are its durations."""

    hours: Floats  # rising

    @property
    def reference(self) -> float:
        return float(np.sqrt(self.hours[0] * self.hours[-1]))

    def offset(self, u: Floats) -> Floats:
        offset: Floats = self.hours[0] * np.expm1(u)
        return offset

    def log_factor(self, hours: Floats, log_exponent: Floats, u: Floats) -> LogFactor:
        exponent, offset = np.exp(log_exponent), self.offset(u)
        log_ratio = np.log((hours + offset) / (self.reference + offset))
        own, shared = ((self.hours[0] + offset) / (d + offset) for d in (hours, self.reference))
        slope = own - shared
        curve = slope * (1 - own - shared)
        return LogFactor(-exponent * log_ratio, -exponent * slope, -exponent * curve)

    def of_each(self, p: Floats) -> LogFactor:
        """As (problem, duration)."""
        return self.log_factor(self.hours, p[:, LOG_EXPONENT, None], p[:, OFFSET, None])

    def place(self, rows: Ints, p: Floats, samples: slice) -> Placement:
        """A call has so few durations that ``samples`` holds them all."""
        log_f = self.of_each(p)
        factor = np.exp(log_f.value)
        parameters = np.empty((*factor.shape, 3))
        loc = parameters[..., LOCATION] = p[:, LOCATION, None] * factor
        parameters[..., LOG_SCALE] = p[:, LOG_SCALE, None] + log_f.value
        parameters[..., SHAPE] = p[:, SHAPE, None]

        jacobian = np.zeros((*parameters.shape, N_PARAMETERS))
        jacobian[..., LOCATION, LOCATION] = factor
        jacobian[..., LOG_SCALE, LOG_SCALE] = jacobian[..., SHAPE, SHAPE] = 1
        for k, slope in ((LOG_EXPONENT, log_f.value), (OFFSET, log_f.by_offset)):
            jacobian[..., LOCATION, k], jacobian[..., LOG_SCALE, k] = loc * slope, slope
        return Placement(parameters, jacobian)

    def curvature(self, p: Floats, placement: Placement, scores: Floats) -> Floats:
        log_f, found = self.of_each(p), np.zeros((*p.shape, N_PARAMETERS))
        by_mu = scores[..., LOCATION] * placement.jacobian[..., LOCATION, LOCATION]
        through_loc = by_mu * p[:, LOCATION, None]
        by_log_f = through_loc + scores[..., LOG_SCALE]
        e, u = log_f.value, log_f.by_offset
        for i, j, terms in (
            (LOCATION, LOG_EXPONENT, by_mu * e),
            (LOCATION, OFFSET, by_mu * u),
            (LOG_EXPONENT, LOG_EXPONENT, through_loc * e * e + by_log_f * e),
            (LOG_EXPONENT, OFFSET, through_loc * e * u + by_log_f * u),
            (OFFSET, OFFSET, through_loc * u * u + by_log_f * log_f.by_offset_twice),
        ):
            found[:, i, j] = found[:, j, i] = terms.sum(1)
        return found


@dataclass(frozen=True)
class ScaledLevel:
    """The intensity f(d) times a GEV level, as a quantity that can be held."""

    scaling: DurationScaling
    hours: Floats  # for each numbered function
    level: GevLevel

    def _log_factor(self, which: Ints, p: Floats) -> LogFactor:
        return self.scaling.log_factor(self.hours[which], p[:, LOG_EXPONENT], p[:, OFFSET])

    def __call__(self, which: Ints, p: Floats) -> Derivatives:
        (level, g, h), log_f = self.level(which, p), self._log_factor(which, p)
        slopes = np.column_stack([log_f.value, log_f.by_offset])
        g[:, LOG_EXPONENT:] = level[:, None] * slopes
        h[:, LOG_EXPONENT:] = slopes[:, :, None] * g[:, None]
        h[:, :LOG_EXPONENT, LOG_EXPONENT:] = h[:, LOG_EXPONENT:, :LOG_EXPONENT].swapaxes(1, 2)
        h[:, LOG_EXPONENT, LOG_EXPONENT:] += g[:, LOG_EXPONENT:]
        h[:, OFFSET, LOG_EXPONENT] += g[:, OFFSET]
        h[:, OFFSET, OFFSET] += level * log_f.by_offset_twice
        factor = np.exp(log_f.value)
        return Derivatives(factor * level, factor[:, None] * g, factor[:, None, None] * h)

    def _at_reference(self, which: Ints, p: Floats, value: Floats) -> Floats:
        return value * np.exp(-self._log_factor(which, p).value)

    def pivot(self, which: Ints, p: Floats, value: Floats) -> Ints:
        return self.level.pivot(which, p, self._at_reference(which, p, value))

    def meet(self, which: Ints, p: Floats, value: Floats, pivot: Ints) -> Floats:
        return self.level.meet(which, p, self._at_reference(which, p, value), pivot)
