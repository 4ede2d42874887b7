"""Slow, obvious versions of the tail kernels, written from their formulas with SciPy."""

import numpy as np
from scipy.optimize import minimize
from scipy.stats import genextreme, genpareto, norm

from tests.index import slow


def placed(p, x, target, proportional, zero):
    """μ(x) and σ(x), for x as (value, slope)."""
    shift, stretch = (x @ (p[4:] * (target == kind)) for kind in (0, 1))
    loc = zero + (p[0] - zero) * np.exp(stretch) if proportional else p[0] + shift
    return loc, np.exp(p[1] + stretch)


def log_likelihood(y, p, *, loc=None, scale=None, weights=1, n_below=None):
    """Of maxima, or of excesses if ``n_below`` values stay below the threshold."""
    loc, scale = (p[0], np.exp(p[1])) if loc is None else (loc, scale)
    if n_below is None:
        return np.sum(weights * genextreme.logpdf(y, -p[2], loc, scale))
    of_rate = y.size * p[0] + n_below * np.log(1 - np.exp(p[0]))
    return genpareto.logpdf(y, p[2], 0, scale).sum() + of_rate


def powered_log_likelihood(y, p):
    """Of maxima from G to the power θ."""
    one = genextreme(-p[2], p[0], np.exp(p[1]))
    return np.sum(p[3] + one.logpdf(y) + np.expm1(p[3]) * one.logcdf(y))


def level(p, variate, pareto):
    below = np.exp(-np.exp(-variate))
    if pareto:
        return genpareto.isf((1 - below ** np.exp(-p[3])) / np.exp(p[0]), p[2], 0, np.exp(p[1]))
    return genextreme.ppf(below ** np.exp(p[3]), -p[2], p[0], np.exp(p[1]))


def threshold_slopes(t, x, share):
    """The slope of the smoothed quantile regression on one covariate."""
    start = np.polyfit(x, t, 1)[0]
    residuals = t - start * x
    height = np.quantile(residuals, 1 - share, method="lower")
    b = np.median(residuals[residuals > height] - height) / 3

    def loss(line):
        threshold = line[0] + line[1] * x
        return (b * np.logaddexp(0, (t - threshold) / b) + share * threshold).sum()

    return minimize(loss, [height, start], method="Nelder-Mead", tol=1e-9).x[1]


def attribution_deviance(
    y, x, fit, proportional, *, event=None, period=None, ratio=None, change=None
):
    """Twice the fall of the profile likelihood at this ratio or change, with x = 0 as the factual
    climate and x = -1 as the other. The event's two chances fix both locations, and so the slope.
    """

    def log_likelihood(p):
        first, scale, shape = p  # the factual location
        now = genextreme(-shape, first, scale)
        z = now.isf(1 / period) if event is None else event
        level, chance = (z - change, now.sf(z)) if ratio is None else (z, now.sf(z) / ratio)
        if not (scale > 0 and 0 < chance < 1):
            return -np.inf
        if proportional:
            factor = (now.isf(chance) / level) ** x
            return genextreme.logpdf(y, -shape, first * factor, scale * factor).sum()
        return genextreme.logpdf(y, -shape, first + (now.isf(chance) - level) * x, scale).sum()

    loc, scale, shape = (float(fit[name]) for name in ("loc", "scale", "shape"))
    starts = [(loc, 1.2 * scale, shape / 2), (loc, 1.5 * scale, 0.05)]
    found = slow.best(log_likelihood, max(starts, key=log_likelihood))
    return 2 * (float(fit.log_likelihood) + found.fun)


def persistence(residuals, covariate):
    """The factor on the standard error of a slope, given the residuals' probabilities."""

    def lag_one(v):
        v = v - v.mean()
        return v[1:] @ v[:-1] / (v @ v)

    found = lag_one(norm.ppf(residuals))
    product = (found + (2 + 4 * found) / residuals.size) * lag_one(covariate)
    return np.sqrt((1 + product) / (1 - product))


def spread_statistic(y, x, loc, scale, shape):
    def slope(by_loc, by_scale):
        up, down = (
            genextreme.logpdf(y, -shape, loc + h * by_loc, scale * np.exp(h * by_scale))
            for h in (1e-6, -1e-6)
        )
        return (up - down) / 2e-6

    a, b = slope(1, 0), slope(0, 1)
    score = b - a * (a @ b) / (a @ a)
    return (x - x.mean()) / x.std() @ score / np.sqrt(score @ score)
