"""Excesses of rounded values.

A threshold that lies on the grid of recorded values is in truth passed half a step higher, so all
excesses over it are half a step too large. tests/tails/test_gpd.py compares with unrounded values.
"""

import numpy as np

from ..._arrays import Floats, Ints, Mask

_WORTH_MOVING, _COARSE = 0.05, 0.1  # half a step, over the mean excess
_FEWEST_DISTINCT = 4


def coarse_rounding(
    row: Ints, excess: Floats, movable: Mask, rows: Floats, threshold: Floats
) -> tuple[Floats, Mask]:
    """How far to raise each ``movable`` threshold, and where rounding misleads all the same.

    The excesses are those of all rows, in order.
    """
    shift, coarse = np.zeros(len(rows)), np.zeros(len(rows), bool)
    first = np.flatnonzero(np.diff(row, prepend=-1))
    if not first.size:
        return shift, coarse
    size, least = np.diff(first, append=row.size), np.minimum.reduceat(excess, first)
    at_least = np.add.reduceat(excess == np.repeat(least, size), first)
    mean = np.add.reduceat(excess, first) / size
    for i in np.flatnonzero(at_least > np.maximum(2, _WORTH_MOVING * size / 2)):
        one = row[first[i]]
        below = np.max(rows[one], where=rows[one] <= threshold[one], initial=-np.inf)
        # A pile far below, such as the dry days, is no neighbour on a grid.
        distinct = np.unique(excess[first[i] : first[i] + size[i]])
        step = min(least[i] + threshold[one] - below, np.diff(distinct[:5]).max(initial=least[i]))
        error = least[i] - step / 2
        if movable[one] and abs(error) > _WORTH_MOVING * mean[i]:
            shift[one], error = error, 0.0
        coarse[one] = abs(error) > _COARSE * mean[i] or distinct.size < _FEWEST_DISTINCT
    return shift, coarse


def rounding_survives(row: Ints, recorded: Floats, moved: Floats, threshold: Floats) -> Mask:
    """Whether coarsely rounded exceedances were moved too little to fill the steps between them."""
    coarse = np.zeros(threshold.size, bool)
    first = np.searchsorted(row, np.arange(threshold.size + 1))
    for i in np.flatnonzero(np.diff(first)):
        own = slice(first[i], first[i + 1])
        distinct = np.unique(recorded[own])
        if 1 < distinct.size < recorded[own].size / 2:
            step, mean = np.diff(distinct).min(), moved[own].mean() - threshold[i]
            coarse[i] = step / 2 > _COARSE * mean and np.ptp(moved[own] - recorded[own]) < step
    return coarse
