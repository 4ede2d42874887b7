"""The one log-likelihood of the tail models, with its gradient g and its Hessian h:

    Σ log f(y_i; μ(x_i), σ(x_i), ξ)       the density (density.py) through the link (link.py)
    + n log ζ + (N - n) log(1 - ζ)        for n Pareto excesses among N values
    + K (log(θ / θ̂) + 1 - θ / θ̂)          θ's adjusted likelihood (Northrop 2015)
    - (ξ - mean)² precision / 2           a prior for the shape

Slow twin: ``log_likelihood`` in tests/tails/slow_tails.py.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Ints
from .._jit.decorators import helper, kernel, leaf
from .._stats.elementary import vector_exp
from .._stats.lanes import LANES, lane_total
from .density import reduce_values, reduced_derivatives, term_of
from .link import NO_LINK, Link, placed
from .parameters import ANCHOR, LOG_SCALE, LOG_THETA, N_SHARED, SHAPE, ShapePrior


class Sample(NamedTuple):
    """All that one row's likelihood depends on."""

    values: Floats  # maxima from G, or excesses
    prior: ShapePrior
    pareto: bool
    n_others: float  # N - n
    powered: Floats  # maxima from G to the power θ, if any
    link: Link
    design: Floats  # (value, slope)
    zero: float  # where the data's own 0 lies
    theta_information: float  # K
    log_theta: float  # log θ̂


class Samples(NamedTuple):
    """The same for many rows, of which each uses its first ``size`` values."""

    values: Floats
    size: Ints
    prior: ShapePrior
    pareto: bool
    n_others: Floats
    powered: Floats
    link: Link
    design: Floats
    zero: Floats
    theta_information: Floats
    log_theta: Floats


def plain_samples(values: Floats, size: Ints, prior: ShapePrior) -> Samples:
    """Maxima from one GEV. Other models replace some of the fields."""
    values, zeros = np.ascontiguousarray(values), np.zeros(len(size))
    powered, design = np.zeros((len(size), 0)), np.zeros((*values.shape, 0))
    return Samples(values, size, prior, False, zeros, powered, NO_LINK, design, zeros, zeros, zeros)


@helper
def sample_of(rows: Samples, row: int) -> Sample:
    return Sample(
        rows.values[row][: rows.size[row]],
        rows.prior,
        rows.pareto,
        rows.n_others[row],
        rows.powered[row][: rows.size[row]],
        rows.link,
        rows.design[row],
        rows.zero[row],
        rows.theta_information[row],
        rows.log_theta[row],
    )


@helper
def log_likelihood(sample: Sample, p: Floats, g: Floats, h: Floats) -> float:
    """It is -inf outside the model, and below ξ = -1, where it would have no bound."""
    if not p[SHAPE] > -1 or (sample.pareto and not p[ANCHOR] < 0):
        return -np.inf
    work = np.empty((4, sample.values.size))
    total = _standardize(sample, sample.values, p, 0.0, work)
    if total == -np.inf:
        return total
    total += _start_sums(sample, p, g, h)
    if sample.link.target.size:
        total += _add_linked_terms(sample, work, p, g, h)
    else:
        total += _add_terms(work, p, g, h)
    if sample.powered.size:
        work = np.empty((4, sample.powered.size))
        total += _standardize(sample, sample.powered, p, p[LOG_THETA], work)
        total += _add_terms(work, p, g, h) + _add_power(work, p, g, h)
    if sample.pareto:
        total += _set_rate(sample, p, g, h)
    mirror_lower_triangle(h)
    return total


@helper
def _standardize(sample: Sample, y: Floats, p: Floats, log_power: float, work: Floats) -> float:
    """Write z, w, e and 1 / σ for each y. Return -Σ log σ, or -inf if one is out of range."""
    z, w, e, inverse_scale = work[0], work[1], work[2], work[3]
    loc, total = 0.0 if sample.pareto else p[ANCHOR], 0.0
    if sample.link.target.size:
        for i in range(y.size):
            own_loc, log_scale = placed(sample.link, p, sample.design[i], loc, sample.zero)
            inverse_scale[i] = np.exp(-log_scale)
            z[i] = (y[i] - own_loc) * inverse_scale[i]
            total -= log_scale
    else:
        shared, total = np.exp(-p[LOG_SCALE]), -y.size * p[LOG_SCALE]
        for i in range(y.size):
            z[i], inverse_scale[i] = (y[i] - loc) * shared, shared
    if not reduce_values(z, p[SHAPE], w):
        return -np.inf
    if sample.pareto:
        for i in range(y.size):
            e[i] = 0.0
    else:
        for i in range(y.size):
            e[i] = vector_exp(log_power - w[i])
    return total


@leaf
def _start_sums(sample: Sample, p: Floats, g: Floats, h: Floats) -> float:
    """With the terms for θ and for the prior."""
    for i in range(p.size):
        g[i] = 0.0
        for j in range(p.size):
            h[i, j] = 0.0
    information, log_ratio = sample.theta_information, p[LOG_THETA] - sample.log_theta
    ratio, distance = np.exp(log_ratio), p[SHAPE] - sample.prior.mean
    g[LOG_THETA], h[LOG_THETA, LOG_THETA] = information * (1 - ratio), -information * ratio
    g[SHAPE], h[SHAPE, SHAPE] = -sample.prior.precision * distance, -sample.prior.precision
    return information * (log_ratio + 1 - ratio) - sample.prior.precision * distance**2 / 2


@helper
def _add_terms(work: Floats, p: Floats, g: Floats, h: Floats) -> float:
    """Without covariates, each field of a Term is simply summed."""
    n, shape, inverse_scale, sums = work.shape[1], p[SHAPE], work[3, 0], np.zeros(10 * LANES)
    for first in range(0, n, LANES):
        z, w, e = work[0, first:], work[1, first:], work[2, first:]
        for i in range(min(LANES, n - first)):
            term = term_of(z[i], w[i], e[i], shape, inverse_scale)
            sums[i] += term.value
            sums[LANES + i] += term.m
            sums[2 * LANES + i] += term.s
            sums[3 * LANES + i] += term.x
            sums[4 * LANES + i] += term.mm
            sums[5 * LANES + i] += term.sm
            sums[6 * LANES + i] += term.ss
            sums[7 * LANES + i] += term.xm
            sums[8 * LANES + i] += term.xs
            sums[9 * LANES + i] += term.xx
    field = 4
    for i in range(SHAPE + 1):
        g[i] += lane_total(sums, i + 1)
        for j in range(i + 1):
            h[i, j] += lane_total(sums, field)
            field += 1
    return lane_total(sums, 0)


@helper
def _add_linked_terms(sample: Sample, work: Floats, p: Floats, g: Floats, h: Floats) -> float:
    """The chain rule, in which m and s hold the derivatives of μ(x) and log σ(x) in p."""
    z, w, e, inverse_scale = work[0], work[1], work[2], work[3]
    (target, proportional), vectors = sample.link, np.zeros((3, p.size))
    m, s, with_shape = vectors[0], vectors[1], vectors[2]
    m[ANCHOR] = s[LOG_SCALE] = 1.0
    loc, total = (0.0 if sample.pareto else p[ANCHOR]) - sample.zero, 0.0
    for i in range(z.size):
        term = term_of(z[i], w[i], e[i], p[SHAPE], inverse_scale[i])
        if proportional:
            m[ANCHOR] = np.exp(-p[LOG_SCALE]) / inverse_scale[i]
        for j in range(target.size):
            if target[j] == ANCHOR:
                m[N_SHARED + j] = sample.design[i, j]
            else:
                s[N_SHARED + j] = sample.design[i, j]
            if proportional:
                m[N_SHARED + j] = loc * m[ANCHOR] * sample.design[i, j]
        total += term.value
        g[SHAPE] += term.x
        h[SHAPE, SHAPE] += term.xx
        for j in range(p.size):
            if j == SHAPE or j == LOG_THETA:  # noqa: SIM109 (numba compiles this faster)
                continue
            g[j] += term.m * m[j] + term.s * s[j]
            with_shape[j] += term.xm * m[j] + term.xs * s[j]
            with_loc, with_scale = term.mm * m[j] + term.sm * s[j], term.sm * m[j] + term.ss * s[j]
            if proportional and j >= N_SHARED:  # μ(x) is curved in these
                with_loc += term.m * s[j]
            for k in range(j + 1):
                h[j, k] += with_loc * m[k] + with_scale * s[k]
    for j in range(p.size):
        h[max(j, SHAPE), min(j, SHAPE)] += with_shape[j]
    return total


@leaf
def _add_power(work: Floats, p: Floats, g: Floats, h: Floats) -> float:
    """A maximum from G to the power θ has e = θ exp(-w), and a further term log θ."""
    z, w, e, inverse_scale = work[0], work[1], work[2], work[3]
    for i in range(z.size):
        w_z, w_x, _ = reduced_derivatives(z[i], w[i], p[SHAPE])
        g[LOG_THETA] += 1 - e[i]
        h[LOG_THETA, ANCHOR] -= e[i] * w_z * inverse_scale[i]
        h[LOG_THETA, LOG_SCALE] -= e[i] * w_z * z[i]
        h[LOG_THETA, SHAPE] += e[i] * w_x
        h[LOG_THETA, LOG_THETA] -= e[i]
    return z.size * p[LOG_THETA]


@leaf
def _set_rate(sample: Sample, p: Floats, g: Floats, h: Floats) -> float:
    """The Pareto model's anchor is log ζ, on which the excesses do not depend."""
    n, odds = sample.values.size, 1 / np.expm1(-p[ANCHOR])
    for j in range(p.size):
        h[j, ANCHOR] = 0.0
    g[ANCHOR], h[ANCHOR, ANCHOR] = n - sample.n_others * odds, -sample.n_others * odds * (1 + odds)
    return n * p[ANCHOR] - sample.n_others * np.log1p(odds)


@leaf
def mirror_lower_triangle(h: Floats) -> None:
    for i in range(h.shape[0]):
        for j in range(i):
            h[j, i] = h[i, j]


@kernel
def score_rows(rows: Samples, parameters: Floats, scores: Floats) -> None:
    """Write the derivatives of each term in its own μ, log σ and ξ, as (3, row, value)."""
    for row in range(rows.size.size):
        sample, p, work = sample_of(rows, row), parameters[row], np.empty((4, rows.size[row]))
        if _standardize(sample, sample.values, p, 0.0, work) > -np.inf:
            z, w, e, inverse_scale, shape = work[0], work[1], work[2], work[3], p[SHAPE]
            by_loc, by_scale, by_shape = scores[0, row], scores[1, row], scores[2, row]
            for i in range(z.size):
                term = term_of(z[i], w[i], e[i], shape, inverse_scale[i])
                by_loc[i], by_scale[i], by_shape[i] = term.m, term.s, term.x
