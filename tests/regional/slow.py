"""The regional prior, written straight from its formulas."""

import math

import numpy as np


def l_moment_shape(values):
    y, n = np.sort(values), len(values)
    b0, b1, b2 = (
        np.mean([math.comb(i, r) / math.comb(n - 1, r) * y[i] for i in range(n)]) for r in range(3)
    )
    skewness = (6 * b2 - 6 * b1 + b0) / (2 * b1 - b0)
    c = 2 / (3 + skewness) - math.log(2) / math.log(3)
    return -(7.8590 * c + 2.9554 * c**2)


def jackknife(values):
    """NaN marks a year without a maximum, whose error is 0."""
    years, errors = np.flatnonzero(~np.isnan(values)), np.zeros(len(values))
    without = np.array([l_moment_shape(values[years[years != year]]) for year in years])
    errors[years] = math.sqrt(1 - 1 / len(years)) * (without.mean() - without)
    return errors


def gaussian_means(positions, weights, values):
    squares = ((positions[:, None] - positions) ** 2).sum(2)
    matrix = weights * np.maximum(np.exp(-squares / 2) - math.exp(-(3.5**2) / 2), 0)
    return matrix @ values / matrix.sum(1, keepdims=True)


def regional_prior(maxima, positions):
    """For (cell, year) maxima."""
    n = np.isfinite(maxima).sum(1)
    x = np.array([l_moment_shape(row[np.isfinite(row)]) for row in maxima])
    errors = np.array([jackknife(row) for row in maxima])
    mean = gaussian_means(positions, n, x[:, None])[:, 0]
    mean_errors = gaussian_means(positions, n, errors)
    priors = []
    for i, (own, around) in enumerate(zip(errors, mean_errors, strict=True)):
        rho = min(max(own @ around / (own @ own), 0), 1 - 1e-12)
        m = (mean[i] - rho * x[i]) / (1 - rho)
        v = (around @ around - 2 * rho * around @ own + rho**2 * own @ own + 0.09**2) / (
            1 - rho
        ) ** 2
        variance = 1 / (1 / v + 1 / 0.25**2)
        priors.append((variance * m / v, math.sqrt(variance)))
    return np.transpose(priors)
