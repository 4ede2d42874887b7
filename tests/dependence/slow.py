"""Slow, obvious versions. A series maps each time that has a value to whether it is extreme."""

import itertools

import numpy as np
from scipy import stats


def marks(series, threshold):
    return {
        int(t): bool(x > threshold)
        for t, x in zip(series.time.values, series.values, strict=True)
        if not np.isnan(x)
    }


def pair_counts(a, b, lag, starts, stops):
    """For each year: a's extremes with a partner, those with an extreme one, and those expected."""
    counts = np.zeros((3, len(starts)))
    for year, (start, stop) in enumerate(zip(starts, stops, strict=True)):
        for t in range(start, stop):
            if a.get(t) and t + lag in b:
                days = (other + t - start + lag for other in starts if other != start)
                others = [b[day] for day in days if day in b] or list(b.values())
                counts[:, year] += 1, b[t + lag], np.mean(others)
    return counts


def year_by_year(a, b, lag, starts, stops):
    """The joint extremes of each year of a with each year of b, where both have values."""
    years = list(zip(starts, stops, strict=True))
    days = range(max(stop - start for start, stop in years))

    def filled(table):
        table = np.array(table, float)
        rate = np.nansum(table, 0) / np.maximum((table == table).sum(0), 1)
        return np.where(table == table, table, rate)

    first = filled([[a.get(s + d) if s + d < stop else None for d in days] for s, stop in years])
    second = filled([[b.get(s + d + lag) for d in days] for s in starts])
    used = [all(any(t in one for t in range(*year)) for one in (a, b)) for year in years]
    return first[used] @ second[used].T


def all_orders(joint):
    """The observed excess, and its variance and third moment over every order of the years."""
    rows = np.arange(len(joint))
    totals = np.array([joint[rows, order].sum() for order in itertools.permutations(rows)])
    excess = totals - totals.mean()
    return excess[0], (excess**2).mean(), (excess**3).mean()


def limits(joint, given, level):
    """The limits of χ at fixed thresholds, from the counts of each year."""
    n, chi = len(joint), joint.sum() / given.sum()
    squares = ((joint.sum() - joint) / (given.sum() - given) - chi) ** 2
    variance = (n - 1) * squares.mean()
    df = min(2 * n * squares.mean() ** 2 / squares.var(ddof=1), n - 1)
    t = stats.t.ppf(0.5 + level / 2, round(df, 1))

    def wilson(estimate, variance):
        """The roots of (p - estimate)² = t² p (1 - p) / trials."""
        p, trials = np.polynomial.Polynomial([0, 1]), estimate * (1 - estimate) / variance
        return ((p - estimate) ** 2 - t**2 * p * (1 - p) / trials).roots()

    raised = max((joint.sum() + j) / (given.sum() + g) for j, g in zip(joint, given, strict=True))
    return wilson(chi, variance).min(), wilson(raised, variance + (raised - chi) ** 2).max()


def event_starts(a, run):
    times = [t for t in sorted(a) if a[t]]
    return [t for before, t in zip([-np.inf, *times], times, strict=False) if t - before > run]
