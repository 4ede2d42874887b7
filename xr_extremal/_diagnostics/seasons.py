"""Does an annual cycle bunch the extremes enough to bias θ̂?

Slow twin: ``months_differ`` in tests/margins/slow_margins.py.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc

from .._arrays import Floats, Ints, Mask
from .._flags import Flag
from .._stats.sums import sum_by
from .rule import rule

#: By convention, the screens pass a disturbance that lowers θ̂ by under a tenth.
LEAST_BIAS = 1.1
#: The source of the screens' cut-offs.
SCREEN_STUDY = "conventions, whose false alarms and power studies/stationarity.py measures"
#: Keeps a sum of squares that is exactly 0 from giving 0 / 0.
TINY = 1e-300

# Conventions for the bounded scale exp(-rate / typical). It is steepest for the months with the
# most extremes: those with a mean score near 0, or with several times the mean rate.
_TYPICAL_SCORE = 1.5
_TYPICAL_MULTIPLE = 4
_FEWEST_REPLICATES = 0.5  # by convention, about half of the calendar months must come twice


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


@rule(Flag.SEASONAL, source=SCREEN_STUDY)
def annual_cycle_in_rate(
    totals: Floats,
    counts: Floats,
    months: Ints,
    weights: MonthWeights,
    are_scores: bool,
    *,
    bias: float = LEAST_BIAS,
    level: float = 0.002,
    short_years: float = 8,
    very_short_years: float = 3.5,
    very_short_level: float = 0.008,
) -> Mask:
    """The months differ in their rate of extremes at the {level:.1%} level ({very_short_level:.1%}
    in under {very_short_years} years), by enough to shrink θ̂ by a factor of {bias}.
    """
    is_large = bias_factor(weights.size * weights.rate, weights.size) > bias
    if not is_large.any():
        return is_large
    months, month = np.unique(months, return_inverse=True)
    totals, counts = totals[is_large], counts[is_large]
    if months.size < month.size:  # a month has several bins
        totals, counts = (sum_by(month, table, months.size) for table in (totals, counts))
    rate = totals / np.maximum(counts, 1)
    is_clear = _compare_months(np.sqrt(rate), counts, months) < level  # evens out the variance

    # A few years show little more than when the peaks come. A bounded scale keeps the calm months,
    # which differ most from year to year, from hiding that.
    years = (counts > 0).sum(1) / (weights.size[is_large] > 0).sum(1)
    is_short = years < short_years
    if (is_short & ~is_clear).any():
        mean_rate = totals.sum(1, keepdims=True) / counts.sum(1, keepdims=True)
        typical = _TYPICAL_SCORE if are_scores else _TYPICAL_MULTIPLE * mean_rate
        p_value = _compare_months(np.exp(-rate / typical), counts, months)
        own_level = np.where(years < very_short_years, very_short_level, level)
        is_clear |= is_short & (p_value < own_level)
    found = np.zeros(is_large.size, bool)
    found[is_large] = is_clear
    return found


def _compare_months(values: Floats, counts: Floats, months: Ints) -> Floats:
    """A weighted analysis of variance with years as replicates, which clustering cannot fool."""
    weight = sum_by(months % 12, counts, 12)
    mean = sum_by(months % 12, counts * values, 12) / np.maximum(weight, 1)
    overall = (weight * mean).sum(1) / weight.sum(1)
    groups, cells = (weight > 0).sum(1), (counts > 0).sum(1)
    between = (weight * (mean - overall[:, None]) ** 2).sum(1)
    residuals = np.sqrt(counts) * (values - mean[:, months % 12])
    within = np.maximum((residuals**2).sum(1), TINY)

    # Persistence from month to month costs degrees of freedom (Satterthwaite, for an AR(1)).
    lagged = (residuals[:, 1:] * residuals[:, :-1] * (np.diff(months) == 1)).sum(1)
    persistence = (lagged / within) ** 2
    df_between = np.maximum((groups - 1) * (1 - persistence) / (1 + persistence), 1)
    replicates = (cells - groups) / (groups - 1)
    p_value = fdtrc(df_between, df_between * replicates, between / within * replicates)
    return np.where(replicates >= _FEWEST_REPLICATES, p_value, 1.0)
