"""Do pooled series differ enough in their rate of extremes to bias the result?

Slow twin: ``series_differ`` in tests/margins/slow_margins.py.
"""

import numpy as np
from scipy.special import fdtrc

from .._arrays import Floats, Mask
from .._flags import Flag
from .rule import rule
from .seasons import LEAST_BIAS, TINY, bias_factor

# Conventions for the parts of a record that serve as replicates.
_N_PARTS = 8
_SHORTEST_PART = 60  # values: in shorter ones a single cluster makes neighbours alike
_FEWEST_FILLED_PARTS = 4  # with data in fewer, the bins serve instead


@rule(Flag.MIXED, source="conventions, measured by studies/laundering.py and studies/change.py")
def pooled_series_differ(
    totals: Floats,
    counts: Floats,
    pool_shape: tuple[int, ...],
    yearly: bool,
    *,
    bias: float = LEAST_BIAS,
    level: float = 0.002,
) -> Mask:
    """The pooled series differ in their rate of extremes at the {level:.1%} level, by enough to
    shrink θ̂ by a factor of {bias}.

    The tables are of (row, series, bin), and parts of the record serve as replicates. Short runs
    have no independent parts, so there the other pooled dimensions serve, and only dimensions but
    the longest are tested: runs that share a start are alike by design. No cluster spans the parts
    of a ``yearly`` sample, however few values it has.
    """

    def differ(total: Floats, count: Floats) -> Mask:
        p_value, factor = _compare_groups(total, count)
        return (p_value < level) & (factor > bias)

    n_parts = min(_N_PARTS, totals.shape[2])
    starts = np.arange(n_parts) * totals.shape[2] // n_parts
    total, count = (np.add.reduceat(table, starts, axis=2) for table in (totals, counts))
    fills_parts = (count.sum(1) > 0).sum(1) >= _FEWEST_FILLED_PARTS
    is_long = yearly | (count.sum(2).max(1) >= _SHORTEST_PART * _N_PARTS)
    found = is_long & np.where(fills_parts, differ(total, count), differ(totals, counts))
    for axis in range(len(pool_shape)):
        if axis != np.argmax(pool_shape):
            found |= differ(_by_label(total, pool_shape, axis), _by_label(count, pool_shape, axis))
    return found


def _by_label(table: Floats, pool_shape: tuple[int, ...], axis: int) -> Floats:
    """Each series' total, as (row, label along one pooled dimension, series with that label)."""
    by_series = table.sum(2).reshape(-1, *pool_shape)
    return np.moveaxis(by_series, axis + 1, 1).reshape(len(table), pool_shape[axis], -1)


def _compare_groups(total: Floats, count: Floats) -> tuple[Floats, Floats]:
    """A weighted analysis of variance for (row, group, replicate).

    Returns its p-value, and the factor of bias less the part that chance explains.
    """
    weight, root = count.sum(2), np.sqrt(total / np.maximum(count, 1))
    mean = (count * root).sum(2) / np.maximum(weight, 1)
    overall = (weight * mean).sum(1) / weight.sum(1)
    groups, cells = (weight > 0).sum(1), (count > 0).sum((1, 2))
    between = (weight * (mean - overall[:, None]) ** 2).sum(1) / (groups - 1)
    within = (count * (root - mean[..., None]) ** 2).sum((1, 2)) / (cells - groups)
    p_value = fdtrc(groups - 1, cells - groups, between / np.maximum(within, TINY))
    beyond_chance = 1 - within / between
    return p_value, 1 + beyond_chance * (bias_factor(total.sum(2), weight) - 1)
