"""The log-likelihoods of the tail models, which are sums of these terms:

    Σ weight_i log f(y_i; μ_i, σ_i, ξ)    the density (density.py), perhaps through a link (link.py)
    + n log ζ + (N - n) log(1 - ζ)        for n Pareto excesses among N values
    + K (log(θ / θ̂) + 1 - θ / θ̂)          θ's adjusted likelihood (Northrop 2015)
    - (ξ - mean)² precision / 2           a prior for the shape

Slow twin: ``log_likelihood`` in tests/tails/slow_tails.py.
"""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple, Protocol

import numpy as np

from .._arrays import Floats, Ints
from .._jit.decorators import kernel
from .density import Samples, log_density
from .newton import Derivatives, Likelihood
from .parameters import LOCATION, LOG_RATE, LOG_SCALE, LOG_THETA, SHAPE, ShapePrior

_SAMPLES_AT_ONCE = 2**13  # each takes about 250 bytes of work arrays, which should stay in cache


@dataclass(frozen=True)
class GevLikelihood:
    """Each row is one sample of maxima."""

    samples: Samples

    @property
    def size(self) -> Ints:
        return self.samples.size

    def __call__(self, rows: Ints, p: Floats) -> Derivatives:
        return log_density(self.samples, rows, p)


@dataclass(frozen=True)
class ParetoLikelihood:
    """Each row is one sample of excesses, and their number is binomial."""

    samples: Samples
    n_values: Ints

    @property
    def size(self) -> Ints:
        return self.samples.size

    def __call__(self, rows: Ints, p: Floats) -> Derivatives:
        at_threshold = p.copy()
        at_threshold[:, LOCATION] = 0
        value, g, h = found = log_density(self.samples, rows, at_threshold)
        n, odds = self.size[rows], 1 / np.expm1(-p[:, LOG_RATE])
        n_below = self.n_values[rows] - n
        value += n * p[:, LOG_RATE] - n_below * np.log1p(odds)
        g[:, LOG_RATE] = n - n_below * odds
        h[:, LOG_RATE] = h[:, :, LOG_RATE] = 0
        h[:, LOG_RATE, LOG_RATE] = -n_below * odds * (1 + odds)
        return found


class Placement(NamedTuple):
    """The distribution of each of a row's samples."""

    parameters: Floats  # (problem, sample, 3): its μ, log σ and ξ
    jacobian: Floats  # (problem, sample, 3, parameter): their derivatives in p


class Placer(Protocol):
    """How p sets the distributions of a row's samples."""

    def place(self, rows: Ints, p: Floats, samples: slice) -> Placement: ...

    def curvature(self, p: Floats, placement: Placement, scores: Floats) -> Floats | float:
        """Σ score · Hessian, over the μ, log σ and ξ of the samples that were placed."""


@dataclass(frozen=True)
class LinkedLikelihood:
    """Each row has several samples in turn. With covariates, each value is a sample of its own."""

    samples: Samples
    placer: Placer
    size: Ints

    def __call__(self, rows: Ints, p: Floats) -> Derivatives:
        total, per_row = Derivatives.zeros(*p.shape), self.samples.size.size // self.size.size
        at_once = max(_SAMPLES_AT_ONCE // per_row, 1)
        for part, samples in product(
            _slices(rows.size, at_once), _slices(per_row, _SAMPLES_AT_ONCE)
        ):
            placement = self.placer.place(rows[part], p[part], samples)
            which = rows[part, None] * per_row + np.arange(samples.start, samples.stop)
            terms = log_density(self.samples, which.ravel(), placement.parameters.reshape(-1, 3))
            _chain_rule(terms, placement.jacobian, Derivatives(*(array[part] for array in total)))
            scores = terms.gradient.reshape(*which.shape, 3)
            total.hessian[part] += self.placer.curvature(p[part], placement, scores)
        return total


def _slices(count: int, length: int) -> list[slice]:
    return [slice(first, min(first + length, count)) for first in range(0, count, length)]


@kernel
def _chain_rule(terms: Derivatives, jacobian: Floats, total: Derivatives) -> None:
    """Add up the values, the J'g and the J'HJ of each problem's samples."""
    value, g, h = terms
    total_value, total_g, total_h = total
    count, per_row, _, n = jacobian.shape
    for k in range(count):
        for sample in range(per_row):
            t, own = k * per_row + sample, jacobian[k, sample]
            total_value[k] += value[t]
            for i in range(n):
                with_loc = with_scale = with_shape = slope = 0.0
                for c in range(3):
                    slope += own[c, i] * g[t, c]
                    with_loc += own[c, i] * h[t, c, LOCATION]
                    with_scale += own[c, i] * h[t, c, LOG_SCALE]
                    with_shape += own[c, i] * h[t, c, SHAPE]
                total_g[k, i] += slope
                for j in range(i + 1):
                    placing = with_loc * own[LOCATION, j] + with_scale * own[LOG_SCALE, j]
                    total_h[k, i, j] += placing + with_shape * own[SHAPE, j]
                    total_h[k, j, i] = total_h[k, i, j]


@dataclass(frozen=True)
class _Amended:
    base: Likelihood

    @property
    def size(self) -> Ints:
        return self.base.size


@dataclass(frozen=True)
class Tempered(_Amended):
    """Each row's likelihood to a power, such as 1 over the design effect of dependent values."""

    power: Floats

    def __call__(self, rows: Ints, p: Floats) -> Derivatives:
        (value, g, h), power = self.base(rows, p), self.power[rows]
        return Derivatives(power * value, power[:, None] * g, power[:, None, None] * h)


@dataclass(frozen=True)
class WithTheta(_Amended):
    """Adds the adjusted likelihood of θ, which has the information K."""

    estimate: Floats
    information: Floats

    def __call__(self, rows: Ints, p: Floats) -> Derivatives:
        value, g, h = found = self.base(rows, p)
        log_ratio = p[:, LOG_THETA] - np.log(self.estimate[rows])
        ratio, information = np.exp(log_ratio), self.information[rows]
        value += information * (log_ratio + 1 - ratio)
        g[:, LOG_THETA] += information * (1 - ratio)
        h[:, LOG_THETA, LOG_THETA] -= information * ratio
        return found


@dataclass(frozen=True)
class _WithPrior(_Amended):
    mean: Floats
    precision: Floats

    def __call__(self, rows: Ints, p: Floats) -> Derivatives:
        value, g, h = found = self.base(rows, p)
        distance, precision = p[:, SHAPE] - self.mean[rows], self.precision[rows]
        value -= precision * distance**2 / 2
        g[:, SHAPE] -= precision * distance
        h[:, SHAPE, SHAPE] -= precision
        return found


def with_prior(base: Likelihood, prior: ShapePrior) -> Likelihood:
    if not np.any(prior.precision):
        return base
    mean, precision, _ = np.broadcast_arrays(prior.mean, prior.precision, base.size)
    return _WithPrior(base, mean, precision)
