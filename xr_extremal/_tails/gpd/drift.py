"""Does the whole distribution drift by enough to matter to the levels of its tail?

Exceedances are too few to show a warming of a degree or two, which the yearly means show clearly.
The slow twin is ``yearly_anomalies`` in tests/tails/slow_peaks.py.
"""

from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Ints, Mask
from ..._diagnostics.rule import rule
from ..._diagnostics.trends import slope_p_value
from ..._flags import Flag
from ..._stats.layout import Layout
from ..._stats.sums import sum_values
from .exposure import calendar_month, months_of_steps

# Conventions, whose power and false alarms studies/thresholds.py measures ("warming").
_FEWEST_YEARS = 10  # in which to tell a trend from persistence
_LEAST_WEIGHT = 0.25  # of the fullest year's; a year with less has too noisy a mean
_CAUTION = 1.0  # how much of the persistence that fitting hides is put back: see slope_p_value


class Drift(NamedTuple):
    change: Floats  # over the record, by least squares
    pvalue: Floats


def drift_flags(
    rows: Floats, layout: Layout, row: Ints, position: Ints, mean_excess: Floats
) -> Ints:
    """``row`` and ``position`` are those of the exceedances."""
    if not layout.bin_months.size or np.ptp(layout.bin_months // 12) + 1 < _FEWEST_YEARS:
        return np.zeros(len(rows), np.int64)
    of_season, of_year = map(_straight_trend, *yearly_anomalies(rows, layout, row, position))
    return yearly_means_drift(of_season, of_year, mean_excess)


@rule(Flag.TREND, source='a convention; studies/thresholds.py ("warming") measures its power')
def yearly_means_drift(
    of_season: Drift,
    of_year: Drift,
    mean_excess: Floats,
    *,
    least: float = 0.4,
    significance: float = 0.002,
    support: float = 0.2,
) -> Mask:
    """The yearly means of the season of the exceedances have a straight trend that adds up to over
    {least} mean excesses, and is significant at {significance:.1%}.

    The whole year shows a trend more clearly, and may supply the evidence if the season agrees
    with it, at the level ``support``.
    """
    agrees = (of_season.pvalue < support) & (of_season.change * of_year.change > 0)
    clear = (of_season.pvalue < significance) | (agrees & (of_year.pvalue < significance))
    return clear & (np.abs(of_season.change) > least * mean_excess)


def _straight_trend(anomaly: Floats, weight: Floats) -> Drift:
    used = weight > _LEAST_WEIGHT * weight.max(1, keepdims=True)
    n, year = used.sum(1), np.arange(used.shape[1])

    def centred(x: Floats) -> Floats:
        x = np.where(used, x, 0)
        return used * (x - (x.sum(1) / n)[:, None])

    t, y = centred(year.astype(np.float64)), centred(anomaly)
    length = np.sqrt((t * t).sum(1))
    slope = (t * y).sum(1) / length**2
    p = slope_p_value(slope * length, y - slope[:, None] * t, n, _CAUTION)
    return Drift(slope * np.ptp(t, axis=1), np.where(n >= _FEWEST_YEARS, p, np.nan))


def yearly_anomalies(
    rows: Floats, layout: Layout, row: Ints, position: Ints
) -> tuple[Floats, Floats]:
    """Each year's mean departure from its calendar months' means, and its weight.

    Both are (2, row, year). In the first table a month counts by its number of exceedances, whose
    rows and positions are given, and in the second all months count alike.
    """
    month = months_of_steps(layout).astype(np.uint32)
    n_years = int(month.max()) // 12 + 1
    sums = sum_values(rows.reshape(-1, layout.n_steps), month, 12 * n_years)
    n, total = (x.reshape(len(rows), -1, n_years, 12).sum(1) for x in (sums.n, sums.total))
    mean = np.einsum("rym->rm", total) / np.maximum(np.einsum("rym->rm", n), 1)
    cell = 12 * row + calendar_month(layout, position)
    exceedances = np.bincount(cell, minlength=mean.size).reshape(-1, 12, 1)
    weights = np.array([exceedances, np.ones_like(exceedances)], np.float64)
    departure, weight = ((x @ weights)[..., 0] for x in (total - n * mean[:, None], n))
    return departure / weight, weight
