"""Screen a rate of extremes, or its inverse, that is given as totals and counts by bin.

Whatever makes extremes come at a varying relative rate r shrinks the estimate of θ by the factor
mean(r) mean(1 / r). Each screen asks that this factor be large, and beyond chance.
"""

import numpy as np
from scipy.special import ndtri

from .._arrays import Floats, Ints
from .._stats.layout import Layout
from .._stats.quantiles import average_ranks
from .._stats.sums import sum_by
from .mixing import pooled_series_differ
from .seasons import annual_cycle_in_rate, month_weights
from .trends import trend_in_maxima, trend_in_rate

_FEWEST_YEARS = 4  # by convention, for their maxima to serve as replicates


def record_flags(
    rows: Floats, totals: Floats, counts: Floats, layout: Layout, are_scores: bool
) -> Ints:
    """The totals are of the blocks' scores, or else of exceedances."""
    flag = np.zeros(len(totals), np.int64)
    if layout.n_series > 1:
        totals, counts = (t.reshape(len(flag), layout.n_series, -1) for t in (totals, counts))
        flag |= pooled_series_differ(totals, counts, layout.pool_shape, _is_yearly(layout))
        if layout.start_months is not None:  # the runs, by their starts, are a record too
            months, month = np.unique(layout.start_months, return_inverse=True)
            total, count = (sum_by(month, t.sum(2), months.size) for t in (totals, counts))
            flag |= _season_and_trend(rows, total, count, months, 1, are_scores)
        totals, counts = totals.sum(1), counts.sum(1)
    months, n_series = layout.bin_months, layout.n_series
    return flag | _season_and_trend(rows, totals, counts, months, n_series, are_scores)


def _season_and_trend(
    rows: Floats, totals: Floats, counts: Floats, months: Ints, n_series: int, are_scores: bool
) -> Ints:
    if not months.size:
        if totals.shape[1] == 1:  # a plain layout, as for the periods of theta_trend
            return np.zeros(len(totals), np.int64)
        return trend_in_rate(rows, totals, counts, n_series)
    weights = month_weights(totals, counts, months)
    seasonal = annual_cycle_in_rate(totals, counts, months, weights, are_scores)
    # Under two years cannot tell a cycle from a trend, so there the cycle is not taken out.
    has_two_years = np.ptp(months) + 1 >= 24
    expected = counts * weights.rate.take(months % 12, axis=1) if has_two_years else counts
    return seasonal | trend_in_rate(rows, totals, expected, n_series)


def _is_yearly(layout: Layout) -> bool:
    """Whether the values always lie over half a year apart."""
    return layout.bin_months.size > 1 and bool(np.diff(layout.bin_months).min() > 6)


def maxima_flags(maxima: Floats, start: Ints, size: Floats, layout: Layout) -> Ints:
    """Screen a sample of maxima, or of their residuals, whose blocks hold ``size`` values."""
    used = maxima == maxima
    share = np.where(used, average_ranks(maxima) / (used.sum(1, keepdims=True) + 1), 0.5)
    flag = trend_in_maxima(ndtri(share), used, start % layout.n_steps)
    if layout.n_series > 1:
        bins = np.searchsorted(layout.bin_edges, np.where(used, start, 0), side="right") - 1
        weight = np.where(used, size[:, None], 0)
        totals, counts = (
            sum_by(bins, t, layout.bin_edges.size - 1).reshape(len(start), layout.n_series, -1)
            for t in (-np.log(share) * weight, weight)
        )
        spans_years = layout.bin_months.size > 0 and np.ptp(layout.bin_months) >= 12 * _FEWEST_YEARS
        flag |= pooled_series_differ(totals, counts, layout.pool_shape, bool(spans_years))
    return flag
