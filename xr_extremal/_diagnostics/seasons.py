"""Does an annual cycle bunch the extremes enough to bias θ̂?

Slow twin: ``months_differ`` in tests/margins/slow_margins.py.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc

from .._arrays import Floats, Ints, Mask
from .._stats.sums import sum_by

LEAST_BIAS = 1.1
_SIGNIFICANCE, _LOOSER = 0.002, 0.008
_SHORT_RECORD, _VERY_SHORT = 8, 3.5  # years


class MonthWeights(NamedTuple):
    """Arrays of (row, calendar month)."""

    rate: Floats
    size: Floats


def bias_factor(totals: Floats, counts: Floats) -> Floats:
    """mean(r) mean(1 / r) over the parts of each row, whose rates are r = totals / counts."""
    inverse = np.where(counts > 0, counts**2 / totals, 0).sum(1)
    return totals.sum(1) * inverse / counts.sum(1) ** 2


def month_weights(totals: Floats, counts: Floats, months: Ints) -> MonthWeights:
    total, count = sum_by(months % 12, totals, 12), sum_by(months % 12, counts, 12)
    return MonthWeights(total / np.maximum(count, 1), count)


def are_seasonal(
    totals: Floats, counts: Floats, months: Ints, weights: MonthWeights, are_scores: bool
) -> Mask:
    rate, count = weights
    biased = bias_factor(count * rate, count) > LEAST_BIAS
    if not biased.any():
        return biased
    months, month = np.unique(months, return_inverse=True)
    totals, counts = totals[biased], counts[biased]
    if months.size < month.size:  # a month has several bins
        totals, counts = (sum_by(month, table, months.size) for table in (totals, counts))
    rate = totals / np.maximum(counts, 1)
    clear = _compare_months(np.sqrt(rate), counts, months) < _SIGNIFICANCE  # evens out the variance
    # A few years show little more than when the peaks come. A bounded scale keeps the calm months,
    # which differ most from year to year, from hiding that.
    years = (counts > 0).sum(1) / (count[biased] > 0).sum(1)
    short = years < _SHORT_RECORD
    if (short & ~clear).any():
        typical = 1.5 if are_scores else 4 * totals.sum(1, keepdims=True) / counts.sum(1)[:, None]
        p_value = _compare_months(np.exp(-rate / typical), counts, months)
        clear |= short & (p_value < np.where(years < _VERY_SHORT, _LOOSER, _SIGNIFICANCE))
    biased[biased] = clear
    return biased


def _compare_months(values: Floats, counts: Floats, months: Ints) -> Floats:
    """A weighted analysis of variance with years as replicates, which clustering cannot fool."""
    weight = sum_by(months % 12, counts, 12)
    mean = sum_by(months % 12, counts * values, 12) / np.maximum(weight, 1)
    overall = (weight * mean).sum(1) / weight.sum(1)
    groups, cells = (weight > 0).sum(1), (counts > 0).sum(1)
    between = (weight * (mean - overall[:, None]) ** 2).sum(1)
    residuals = np.sqrt(counts) * (values - mean[:, months % 12])
    within = np.maximum((residuals**2).sum(1), 1e-300)

    # Persistence from month to month costs degrees of freedom (Satterthwaite, for an AR(1)).
    lagged = (residuals[:, 1:] * residuals[:, :-1] * (np.diff(months) == 1)).sum(1)
    persistence = (lagged / within) ** 2
    df_between = np.maximum((groups - 1) * (1 - persistence) / (1 + persistence), 1)
    replicates = (cells - groups) / (groups - 1)
    p_value = fdtrc(df_between, df_between * replicates, between / within * replicates)
    return np.where(replicates >= 0.5, p_value, 1.0)
