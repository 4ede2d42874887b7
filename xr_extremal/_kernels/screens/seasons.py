"""Does an annual cycle bunch the extremes enough to bias θ̂?"""

import numpy as np
from scipy.special import fdtrc

from ..._flags import Flag
from ..util.jit import Floats, Ints, kernel

_LEAST_BIAS = 1.1
_SIGNIFICANCE = 0.002


def seasonal_flags(totals: Floats, counts: Floats, months: Ints) -> Ints:
    """Test a rate of extremes, or its inverse, given per row as totals and counts by month.

    If extremes come at a relative rate r in each calendar month, the estimate of θ shrinks by the
    factor mean(r) mean(1 / r). That factor must be large, and the months must differ by more than
    the years do.
    """
    flags = np.zeros(len(totals), np.int64)
    if months.size < 2:
        return flags
    with np.errstate(divide="ignore", invalid="ignore"):
        total, count = _by_calendar_month(totals, months), _by_calendar_month(counts, months)
        inverse = np.where(count > 0, count**2 / total, 0).sum(1)
        biased = total.sum(1) * inverse > _LEAST_BIAS * count.sum(1) ** 2
        if biased.any():
            p_value = _compare_months(totals[biased], counts[biased], months)
            flags[biased] = Flag.SEASONAL.value * (p_value < _SIGNIFICANCE)
    return flags


@kernel
def _by_calendar_month(table: Floats, months: Ints) -> Floats:
    totals = np.zeros((table.shape[0], 12))
    for i in range(months.size):
        month = months[i] % 12
        for row in range(table.shape[0]):
            totals[row, month] += table[row, i]
    return totals


def _compare_months(totals: Floats, counts: Floats, months: Ints) -> Floats:
    """A weighted analysis of variance with years as replicates, which clustering cannot fool."""
    root = np.sqrt(totals / np.maximum(counts, 1))  # the root evens out the variance
    weight = _by_calendar_month(counts, months)
    mean = _by_calendar_month(counts * root, months) / np.maximum(weight, 1)
    overall = (weight * mean).sum(1) / weight.sum(1)
    groups, cells = (weight > 0).sum(1), (counts > 0).sum(1)
    between = (weight * (mean - overall[:, None]) ** 2).sum(1)
    residuals = np.sqrt(counts) * (root - mean[:, months % 12])
    within = np.maximum((residuals**2).sum(1), 1e-300)

    # Persistence from month to month costs degrees of freedom (Satterthwaite, for an AR(1)).
    lagged = (residuals[:, 1:] * residuals[:, :-1] * (np.diff(months) == 1)).sum(1)
    persistence = (lagged / within) ** 2
    df_between = np.maximum((groups - 1) * (1 - persistence) / (1 + persistence), 1)
    replicates = (cells - groups) / (groups - 1)
    p_value = fdtrc(df_between, df_between * replicates, between / within * replicates)
    return np.where(replicates >= 0.5, p_value, 1.0)
