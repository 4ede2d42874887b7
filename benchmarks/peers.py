"""The same jobs written as a careful NumPy user would, one series at a time."""

import numpy as np
from scipy.ndimage import maximum_filter1d


def scores(x, b):
    maxima = maximum_filter1d(x, b)[b // 2 : b // 2 + x.size - b + 1]
    outside = np.searchsorted(np.sort(x), maxima, side="right") - b
    share = np.where(outside > 0, outside / (x.size - b + 1), 1 / (x.size - b + maxima.size + 1))
    return -b * np.log(share), maxima


def theta_and_sandwich(x, b):
    v, maxima = scores(x, b)
    theta, n = 1 / v.mean(), v.size
    u = np.where(maxima == maxima.max(), 0, 1 - theta * v)
    running = np.cumsum(u)
    following = np.concatenate([running[b - 1 :], np.full(b - 1, running[-1])]) - running
    apart = (n - b) * (n - b + 1) * (theta * b * b / ((x.size - b + 1) * (b * theta + 1))) ** 2
    return theta, theta * np.sqrt(u @ (u + 2 * following) - apart) / n


def bootstrap_se(x, b, mean_length, n_resamples):
    rng, position = np.random.default_rng(0), np.arange(x.size)
    estimates = np.empty(n_resamples)
    for i in range(n_resamples):
        restarts = rng.random(x.size) < 1 / mean_length
        restarts[0] = True
        first = np.flatnonzero(restarts)
        shift = (rng.integers(x.size, size=first.size) - first)[np.cumsum(restarts) - 1]
        estimates[i] = 1 / scores(x.take(position + shift, mode="wrap"), b)[0].mean()
    return estimates.std(ddof=1)
