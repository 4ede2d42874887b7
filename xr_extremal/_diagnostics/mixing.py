"""Do pooled series differ enough in their rate of extremes to bias the result?

Slow twin: ``series_differ`` in tests/margins/slow_margins.py.
"""

import numpy as np
from scipy.special import fdtrc

from .._arrays import Floats, Mask
from .seasons import LEAST_BIAS, bias_factor

_PARTS = 8
_SIGNIFICANCE = 0.002
_SHORTEST_PART = 60  # values: in shorter ones a single cluster makes neighbours alike


def are_mixed(totals: Floats, counts: Floats, pool_shape: tuple[int, ...], yearly: bool) -> Mask:
    """For tables of (row, series, bin). Parts of the record serve as replicates.

    Short runs have no independent parts, so there the other pooled dimensions serve, and only
    dimensions but the longest are tested: runs that share a start are alike by design. No
    cluster spans the parts of a ``yearly`` sample, however few values it has.
    """
    n_parts = min(_PARTS, totals.shape[2])
    starts = np.arange(n_parts) * totals.shape[2] // n_parts
    total, count = (np.add.reduceat(table, starts, axis=2) for table in (totals, counts))
    long_enough = yearly | (count.sum(2).max(1) >= _SHORTEST_PART * _PARTS)
    # Of a record that fills few of these parts, every bin serves.
    found = np.where((count.sum(1) > 0).sum(1) >= 4, _differ(total, count), _differ(totals, counts))
    found &= long_enough
    for axis in range(len(pool_shape)):
        if axis != np.argmax(pool_shape):
            tables = (t.sum(2).reshape(-1, *pool_shape) for t in (total, count))
            by_level = (
                np.moveaxis(t, axis + 1, 1).reshape(len(t), pool_shape[axis], -1) for t in tables
            )
            found |= _differ(*by_level)
    return found


def _differ(total: Floats, count: Floats) -> Mask:
    """A weighted analysis of variance for (row, group, replicate), and the size of the effect."""
    weight, root = count.sum(2), np.sqrt(total / np.maximum(count, 1))
    mean = (count * root).sum(2) / np.maximum(weight, 1)
    overall = (weight * mean).sum(1) / weight.sum(1)
    groups, cells = (weight > 0).sum(1), (count > 0).sum((1, 2))
    between = (weight * (mean - overall[:, None]) ** 2).sum(1) / (groups - 1)
    within = (count * (root - mean[..., None]) ** 2).sum((1, 2)) / (cells - groups)
    p_value = fdtrc(groups - 1, cells - groups, between / np.maximum(within, 1e-300))

    factor = bias_factor(total.sum(2), weight)
    beyond_chance = np.maximum(1 - within / between, 1e-9)
    return (p_value < _SIGNIFICANCE) & (beyond_chance * (factor - 1) > LEAST_BIAS - 1)
