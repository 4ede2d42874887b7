"""Slow, obvious versions of the jackknife over stretches, and of the screen for memory."""

import itertools
from dataclasses import replace
from unittest import mock

import numpy as np

from xr_extremal._index.model import ThetaModel


def no_jackknife():
    """A context or decorator in which the default error is that of the influence terms alone."""
    usual = ThetaModel._with_allowance
    return mock.patch.object(
        ThetaModel, "_with_allowance", lambda model: replace(usual(model), n_stretches=None)
    )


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


def stretches(blocks, n_steps=None):
    """The stretch of each position. Pooled series of ``n_steps`` lie end to end."""
    time = np.arange(blocks.x.size) % (n_steps or blocks.x.size)
    covered = np.unique(time[blocks.spans()[0]])
    count = np.clip(covered.size // (2 * blocks.b), 1, 20)
    ends = covered[np.arange(1, count) * covered.size // count - 1] + 1
    return np.searchsorted(ends, time, side="right")


def without_each_stretch(blocks, stretch):
    """θ̂ of a slow.Blocks without each stretch that holds the centre of a block."""
    x, where = blocks.x[blocks.used], stretch[blocks.used]
    centre = stretch[np.add(blocks.starts, blocks.b // 2)]
    rank, levels = blocks.m - blocks.counted.sum(1), np.unique(blocks.maxima)
    band = np.searchsorted(levels, blocks.maxima) // -(-levels.size // 40)
    estimates = []
    for k in np.unique(centre):
        scores, left = blocks.scores.copy(), x[where != k]
        for own in (band == j for j in np.unique(band[centre != k])):
            low, high = blocks.maxima[own].min(), blocks.maxima[own].max()
            mean_rank = np.average(rank[own], weights=blocks.sizes[own])
            part = (mean_rank - (x < low).sum()) / ((x >= low) & (x <= high)).sum()
            before, after = (
                (y < low).mean() + part * ((y >= low) & (y <= high)).mean() for y in (x, left)
            )
            change = before - after if blocks.linear else np.log(before / after)
            scores[own] += blocks.sizes[own] * change
        estimates.append(1 / scores[centre != k].mean())
    return np.array(estimates)


def refitted(x, b):
    """The same from the paper's formula, for the sliding blocks of a whole record without ties."""
    stretch = np.searchsorted(np.arange(1, 20) * x.size // 20, np.arange(x.size), side="right")
    windows = np.lib.stride_tricks.sliding_window_view
    maxima, centre = windows(x, b).max(1), windows(stretch, b)[:, b // 2]
    estimates = []
    for k in range(20):
        left, own = np.sort(x[stretch != k]), windows(stretch != k, b).sum(1)
        below = np.searchsorted(left, maxima, side="right") - own
        share = np.where(below > 0, below / (left.size - own + 1), 1 / (2 * left.size))
        estimates.append(1 / (-b * np.log(share[centre != k])).mean())
    return np.array(estimates)


def jackknife_variance(logs):
    return (logs.size - 1) * logs.var()
