"""Quantiles of a fitted GEV, with delta-method standard errors and profile-likelihood limits.

A level is named by its Gumbel variate y = -log(-log G). With θ it lies at y - log θ.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import exprel, ndtri

from .gev_fit import GevFit
from .gev_likelihood import Sample, log_likelihood, quantile
from .gev_newton import maximise
from .jit import Floats, Ints, helper, kernel

_MAX_SOLVES = 120


class Theta(NamedTuple):
    """What is known of θ in each row."""

    estimate: Floats  # not capped
    log_variance: Floats  # 0 where θ is fixed
    information: Floats  # K of its adjusted log-likelihood; 0 where θ is fixed
    cap: float


def fixed_theta(theta: Floats) -> Theta:
    return Theta(theta, np.zeros_like(theta), np.zeros_like(theta), np.inf)


def levels(fit: GevFit, variates: Floats, theta: Theta) -> Floats:
    """The level for each (row, variate)."""
    y = variates - np.log(np.minimum(theta.estimate, theta.cap))[:, None]
    return fit.loc[:, None] + fit.scale[:, None] * y * exprel(fit.shape[:, None] * y)


def level_uncertainty(
    fit: GevFit, variates: Floats, theta: Theta, confidence: float | None
) -> tuple[Floats, Floats, Floats]:
    """Standard errors and, given a confidence level, lower and upper limits (NaN if not found)."""
    parameters, covariance = fit.parameters.copy(), fit.covariance.copy()
    log_theta, cap = np.log(theta.estimate), math.log(theta.cap)
    parameters[:, 3] = np.minimum(log_theta, cap)
    covariance[:, 3, 3] = theta.log_variance
    out = np.full((3, *variates.shape), np.nan)
    root = 0.0 if confidence is None else float(ndtri(0.5 + confidence / 2))
    fitted = (fit.standardized, fit.n_blocks, parameters, covariance)
    known = (log_theta, np.array(theta.information, np.float64), cap)
    _uncertainty_rows(*fitted, *known, np.array(variates, order="C"), root, out)
    se, lower, upper = out * fit.unit[:, None]
    return se, lower + fit.centre[:, None], upper + fit.centre[:, None]


def implied_marginal(fit: GevFit, block: Floats, theta: Theta) -> dict[str, Floats]:
    """Location and scale of G to the power 1 / (bθ), the GEV implied for a block of one."""
    variates = -np.log(block)[:, None]
    y = variates[:, 0] - np.log(np.minimum(theta.estimate, theta.cap))
    scale = fit.scale * np.exp(fit.shape * y)
    c = fit.covariance
    log_variance = c[:, 1, 1] + 2 * y * c[:, 1, 2] + y * y * c[:, 2, 2]
    return {
        "marginal_loc": levels(fit, variates, theta)[:, 0],
        "marginal_loc_se": level_uncertainty(fit, variates, theta, None)[0][:, 0],
        "marginal_scale": scale,
        "marginal_scale_se": scale * np.sqrt(log_variance + fit.shape**2 * theta.log_variance),
    }


@kernel
def _uncertainty_rows(
    maxima: Floats,
    n_blocks: Ints,
    parameters: Floats,
    covariance: Floats,
    log_theta: Floats,
    information: Floats,
    cap: float,
    variates: Floats,
    root: float,
    out: Floats,
) -> None:
    g, tangent, h = np.zeros(4), np.zeros(4), np.zeros((4, 4))
    for row in range(maxima.shape[0]):
        p = parameters[row]
        y = maxima[row][: n_blocks[row]]
        sample = Sample(y, y[:0], information[row], log_theta[row])
        peak = log_likelihood(sample, p, g, h) if root > 0 else 0.0
        for k in range(variates.shape[1]):
            level = quantile(p, variates[row, k], g, h)
            variance = 0.0
            for i in range(4):
                tangent[i] = 0.0
                for j in range(4):
                    tangent[i] += covariance[row, i, j] * g[j]
                variance += tangent[i] * g[i]
            if not (0 < variance < np.inf and peak > -np.inf):
                continue
            se = out[0, row, k] = math.sqrt(variance)
            for i in range(4):
                tangent[i] /= variance
            for side in range(2 if root > 0 else 0):
                reach = (2 * side - 1) * root * se
                limit = _limit(sample, p, tangent, cap, variates[row, k], level, reach, peak, root)
                out[1 + side, row, k] = limit


@helper
def _limit(
    sample: Sample,
    optimum: Floats,
    tangent: Floats,
    cap: float,
    variate: float,
    level: float,
    step: float,
    peak: float,
    root: float,
) -> float:
    """Follow the profile from its peak until the root of the deviance reaches ``root``.

    That root is close to linear in the level, so Newton's method needs few steps. A step that
    fails or lands far outside is shortened, which keeps the path on the ridge it started on.
    """
    vectors, h = np.zeros((3, 4)), np.zeros((4, 4))
    p, slope, trial = vectors[0], vectors[1], vectors[2]
    for i in range(4):
        p[i], slope[i] = optimum[i], tangent[i]
    inside, outside = level, math.copysign(np.inf, step)
    smallest = 1e-9 * abs(step)
    for _ in range(_MAX_SOLVES):
        value = derivative = np.nan
        for extrapolate in range(1, -1, -1):
            for i in range(4):
                trial[i] = p[i] + extrapolate * step * slope[i]
            value, derivative = maximise(sample, trial, h, cap, variate, level + step)
            if value == value:
                break
        if value > peak + 1e-6:
            return np.nan  # a higher maximum: the fit is not the one to measure from
        distance = math.sqrt(2 * max(peak - value, 0.0))
        if value != value or distance > root + 1.5:
            step /= 2
            if abs(step) < smallest:
                return np.nan
            continue
        level += step
        for i in range(4):
            slope[i] = (trial[i] - p[i]) / step
            p[i] = trial[i]
        if distance < root:
            inside = level
        else:
            outside = level
        previous, step = step, (distance - root) * distance / derivative
        if abs(distance - root) < 1e-5:
            return level + step
        if not min(inside, outside) < level + step < max(inside, outside):
            step = (inside + outside) / 2 - level if abs(outside) < np.inf else 2 * previous
    return np.nan
