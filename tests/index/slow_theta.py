"""Slow, obvious versions of the screen for slow variability and of its remedy."""

import itertools

import numpy as np


def memory(u):
    p = np.array([u[i] * (u[i - 2] + u[i - 3] + u[i - 4]) for i in range(4, len(u))])
    return p.sum() / np.sqrt((p**2).sum())


def memory_of_scores(blocks):
    """For a slow.Blocks without ties, whose sliding neighbours with one maximum form a group."""
    length = max(blocks.b, 20)
    u, excess = np.zeros(blocks.x.size // length + 1), blocks.scores - blocks.scores.mean()

    def group(i):
        return blocks.maxima[i], blocks.sizes[i], blocks.starts[i] - i

    for _, members in itertools.groupby(range(blocks.n), group):
        members = list(members)
        u[(blocks.starts[members[0]] + len(members) // 2) // length] += excess[members].sum()
    return memory(u)


def memory_of_exceedances(x, threshold, run):
    """For (series, step) values."""
    rate = (x > threshold).sum() / np.isfinite(x).sum()
    length = max(run, 20)
    excess = np.where(np.isnan(x), 0, (x > threshold) - rate).sum(0)
    return memory([excess[t : t + length].sum() for t in range(0, x.shape[1] + 1, length)])


def cosine_variance(terms, n_cosines):
    """Of the sum of equally spaced terms, from their lowest frequencies."""
    time = (np.arange(len(terms)) + 0.5) / len(terms)
    return np.mean([2 * (terms @ np.cos(np.pi * k * time)) ** 2 for k in range(1, n_cosines + 1)])


def slow_variance(blocks, df):
    """The cosines' variance of θ̂ for a slow.Blocks, with no factor, and its degrees of freedom."""
    terms = blocks.errors()[blocks.spans()[0]]
    sums = [part.sum() for part in np.split(terms, np.arange(1, 64) * terms.size // 64)]
    n_cosines = int(min(df // 4, 20))
    return cosine_variance(np.array(sums), n_cosines), n_cosines
