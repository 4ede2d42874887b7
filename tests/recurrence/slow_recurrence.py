"""Recurrence written from the formulas, one state at a time, with no matrix product."""

import itertools

import numpy as np
from scipy.optimize import brentq


def recurrence(states, record, q=0.98, weights=1.0, times=None):
    """θ and the local dimension by state, for arrays of (step, cell). ``times`` counts steps."""
    states, record = np.asarray(states, float), np.asarray(record, float)
    times = np.arange(len(record)) if times is None else np.asarray(times)
    weights = weights * np.ones(record.shape[1])
    used = (weights > 0) & ~np.isnan(record).all(0) & ~np.isnan(states).all(0)
    complete = ~np.isnan(record[:, used]).any(1)
    record, times = record[complete][:, used], times[complete]
    out = np.full((2, len(states)), np.nan)
    for i, state in enumerate(states[:, used]):
        if np.isnan(state).any():
            continue
        distance = np.sqrt((weights[used] * (record - state) ** 2).sum(1))
        g = -np.log(np.where(distance > 0, distance, 1e300))
        u = np.quantile(g, q)
        near = g > u + 1e-12
        without_ties = np.ceil((1 - q) * (g.size - 1) - 1e-9)
        out[:, i] = (
            _theta(near, times, (1 - q) * near.sum() / without_ties),
            1 / (g[near] - u).mean(),
        )
    return out


def _theta(near, times, rate):
    """Go through the pairs of adjacent steps between the first neighbour and the last."""
    first, last = np.flatnonzero(near)[[0, -1]]
    stays = changes = calm = 0
    for s, t in itertools.pairwise(range(first, last + 1)):
        if times[t] == times[s] + 1:
            stays += int(near[s] and near[t])
            changes += int(near[s] != near[t])
            calm += (2 - int(near[s]) - int(near[t])) / 2
    if changes == 0:
        return np.nan

    def score(theta):
        return changes / theta - stays / (1 - theta) - rate * calm

    return 1.0 if score(1 - 1e-13) > 0 else brentq(score, 1e-9, 1 - 1e-13, xtol=1e-14)
