"""Slow, obvious versions of the threshold kernels, for one series with whole-number times."""

import numpy as np

from tests.index import slow
from tests.index.slow import clusters


def automatic_run(values):
    """Ferro and Segers (2003), for a series without gaps."""
    times = np.diff(np.flatnonzero(values > np.quantile(values, 0.95)))
    n_clusters = int(slow.intervals(times) * (times.size + 1)) + 1
    return sorted(times, reverse=True)[n_clusters - 1] if n_clusters <= times.size else 1


def threshold_for(record, wanted, run):
    """Lower the threshold from one value to the next until there are enough clusters."""
    levels = np.unique(record.dropna("time"))[::-1]
    for u in (levels[:-1] + levels[1:]) / 2:
        if len(clusters(record, u, run)) >= wanted:
            return u
    return np.nan


def rate_by_month(data, u):
    """For a calendar without leap years."""
    by_month = (data > u).where(data.notnull()).groupby("time.month").mean()
    return np.average(by_month, weights=[31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


def yearly_anomalies(data, u):
    month = data.time.dt.month
    weight = (data > u).groupby(month).sum().sel(month=month) * data.notnull()
    anomaly = data.groupby(month) - data.groupby(month).mean()
    return (weight * anomaly).groupby("time.year").sum() / weight.groupby("time.year").sum()


def dispersion(years_of_peaks, years):
    counts = [np.sum(years_of_peaks == year) for year in years]
    return np.var(counts, ddof=1) / np.mean(counts)
