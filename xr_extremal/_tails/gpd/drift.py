"""Does the whole distribution drift by enough to matter to the levels of its tail?

Exceedances are too few to show a warming of a degree or two, which the yearly means show clearly.
The slow twin is ``yearly_anomalies`` in tests/tails/slow_peaks.py.
"""

import numpy as np

from ..._arrays import Floats, Ints, Mask
from ..._diagnostics.trends import slope_p_value
from ..._stats.layout import Layout
from ..._stats.sums import sum_values

_FEWEST_YEARS = 10
_SIGNIFICANCE, _SUPPORT = 0.002, 0.2
_LEAST_CHANGE = 0.4  # over the whole record, in mean excesses


def drifts(rows: Floats, layout: Layout, row: Ints, position: Ints, scale: Floats) -> Mask:
    """Test the yearly anomalies for a straight trend. ``scale`` is each row's mean excess.

    The season of the exceedances must change by much. The whole year shows a trend more clearly,
    and may supply the evidence if that season agrees with it.
    """
    if not layout.bin_months.size or np.ptp(layout.bin_months // 12) + 1 < _FEWEST_YEARS:
        return np.zeros(len(rows), bool)
    tables = map(np.concatenate, yearly_anomalies(rows, layout, row, position))
    (change, change_of_year), (p, p_of_year) = (x.reshape(2, -1) for x in _trend(*tables))
    agrees = (p < _SUPPORT) & (change * change_of_year > 0)
    clear = (p < _SIGNIFICANCE) | (agrees & (p_of_year < _SIGNIFICANCE))
    return clear & (np.abs(change) > _LEAST_CHANGE * scale)


def _trend(anomaly: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """The change over the record by least squares, and its p-value."""
    used = weight > weight.max(1, keepdims=True) / 4
    n, year = used.sum(1), np.arange(used.shape[1])

    def centred(x: Floats) -> Floats:
        x = np.where(used, x, 0)
        return used * (x - (x.sum(1) / n)[:, None])

    t, y = centred(year.astype(np.float64)), centred(anomaly)
    length = np.sqrt((t * t).sum(1))
    slope = (t * y).sum(1) / length**2
    p = slope_p_value(slope * length, y - slope[:, None] * t, n, 1.0)
    return slope * np.ptp(t, axis=1), np.where(n >= _FEWEST_YEARS, p, np.nan)


def yearly_anomalies(
    rows: Floats, layout: Layout, row: Ints, position: Ints
) -> tuple[Floats, Floats]:
    """Each year's mean departure from its calendar months' means, and its weight.

    Both are (2, row, year). In the first table a month counts by its number of exceedances, whose
    rows and positions are given, and in the second all months count alike.
    """
    month = (layout.bin_months - layout.bin_months.min() // 12 * 12).astype(np.uint32)
    month, n_years = month[layout.series_bins], int(month.max()) // 12 + 1
    sums = sum_values(rows.reshape(-1, layout.n_steps), month, 12 * n_years)
    n, total = (x.reshape(len(rows), -1, n_years, 12).sum(1) for x in (sums.n, sums.total))
    mean = np.einsum("rym->rm", total) / np.maximum(np.einsum("rym->rm", n), 1)
    cell = 12 * row + layout.calendar_months[layout.bin_of_step[position]]
    exceedances = np.bincount(cell, minlength=mean.size).reshape(-1, 12, 1)
    weights = np.array([exceedances, np.ones_like(exceedances)], np.float64)
    departure, weight = ((x @ weights)[..., 0] for x in (total - n * mean[:, None], n))
    return departure / weight, weight
