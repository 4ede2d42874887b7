"""Screen a rate of extremes, or its inverse, that is given as totals and counts by bin.

Whatever makes extremes come at a varying relative rate r shrinks the estimate of θ by the factor
mean(r) mean(1 / r). Each screen asks that this factor be large, and beyond chance.
"""

import numpy as np
from scipy.special import ndtri

from ..._flags import Flag
from ..samples.layout import Layout
from ..samples.quantiles import average_ranks
from ..util.jit import Floats, Ints
from .mixing import are_mixed
from .seasons import are_seasonal, month_weights
from .trends import have_trend, scores_have_trend


def record_flags(
    rows: Floats, totals: Floats, counts: Floats, layout: Layout, are_scores: bool
) -> Ints:
    """The totals are of the blocks' scores, or else of exceedances."""
    flag = np.zeros(len(totals), np.int64)
    if layout.n_series > 1:
        totals, counts = (
            table.reshape(len(flag), layout.n_series, -1) for table in (totals, counts)
        )
        flag |= are_mixed(totals, counts, layout.pool_shape) * Flag.MIXED
        totals, counts = totals.sum(1), counts.sum(1)
    if layout.bin_months.size:
        weights = month_weights(totals, counts, layout.bin_months)
        flag |= are_seasonal(totals, counts, layout.bin_months, weights, are_scores) * Flag.SEASONAL
        if np.ptp(layout.bin_months) >= 23:  # a shorter record cannot tell the two apart
            counts = counts * weights.rate.take(layout.bin_months % 12, axis=1)
    return flag | have_trend(rows, totals, counts, layout.n_series) * Flag.TREND


def maxima_flags(maxima: Floats, start: Ints, size: Floats, layout: Layout) -> Ints:
    """Screen a sample of maxima, or of their residuals, whose blocks hold ``size`` values."""
    used = maxima == maxima
    share = np.where(used, average_ranks(maxima) / (used.sum(1, keepdims=True) + 1), 0.5)
    flag = scores_have_trend(ndtri(share), used, start % layout.n_steps) * Flag.TREND
    if layout.n_series > 1:
        n_bins = layout.bin_edges.size - 1
        cell = np.searchsorted(layout.bin_edges, start, side="right") - 1
        cell += n_bins * np.arange(len(start))[:, None]
        weight = used * size[:, None]
        totals, counts = (
            np.bincount(cell[used], table[used], len(start) * n_bins).reshape(
                len(start), layout.n_series, -1
            )
            for table in (-np.log(share) * weight, weight)
        )
        flag |= (
            are_mixed(totals.astype(float), counts.astype(float), layout.pool_shape) * Flag.MIXED
        )
    return flag
