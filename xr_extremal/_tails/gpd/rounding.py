"""Excesses of rounded values.

A threshold that lies on the grid of recorded values is in truth passed half a step higher, so all
excesses over it are half a step too large. tests/tails/test_gpd.py compares with unrounded values.
"""

from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Ints, Mask
from ..._diagnostics.rule import rule
from ..._flags import Flag

# Conventions. An error in the excesses, over their mean, is about the error that the scale gets.
_WORTH_MOVING, _COARSE = 0.05, 0.1
_CHANCE_TIES = 2  # so few equal excesses are no sign of a grid
_LOWEST_DISTINCT = 5  # excesses that show the grid's step; higher up, some of its values are absent
_SINGLE_PRECISION = float(np.finfo(np.float32).eps)


class RoundedExcesses(NamedTuple):
    """Per row. The last two are NaN where the excesses show no grid."""

    shift: Floats  # by which the threshold is raised
    error: Floats  # that is left in each excess, over the mean excess
    n_distinct: Floats


def examine_rounding(
    row: Ints, excess: Floats, movable: Mask, rows: Floats, threshold: Floats
) -> RoundedExcesses:
    """Put each ``movable`` threshold midway between two values of its row's grid, if that matters.

    The excesses are those of all rows, in order.
    """
    found = RoundedExcesses(np.zeros(len(rows)), *np.full((2, len(rows)), np.nan))
    first = np.flatnonzero(np.diff(row, prepend=-1))
    if not first.size:
        return found
    size, least = np.diff(first, append=row.size), np.minimum.reduceat(excess, first)
    tied_at_least = np.add.reduceat(excess == np.repeat(least, size), first)
    mean = np.add.reduceat(excess, first) / size
    # A grid with the step h ties about h / mean of the excesses at the least, and errs by h / 2.
    # So every grid that matters passes this screen, with a factor of 4 to spare.
    for i in np.flatnonzero(tied_at_least > np.maximum(_CHANCE_TIES, _WORTH_MOVING * size / 2)):
        one = row[first[i]]
        below = np.max(rows[one], where=rows[one] <= threshold[one], initial=-np.inf)
        distinct = np.unique(excess[first[i] : first[i] + size[i]])
        # A pile far below, such as the dry days, is no neighbour on a grid.
        widest = np.diff(distinct[:_LOWEST_DISTINCT]).max(initial=least[i])
        error = least[i] - min(least[i] + threshold[one] - below, widest) / 2
        if movable[one] and abs(error) > _WORTH_MOVING * mean[i]:
            found.shift[one], error = error, 0.0
        found.error[one], found.n_distinct[one] = abs(error) / mean[i], distinct.size
        # In float32, 25.6 exceeds a threshold of 25.6. Such excesses of all but 0 lower the mean
        # excess by their share.
        if not movable[one] and least[i] <= _SINGLE_PRECISION * abs(threshold[one]):
            found.error[one] = max(found.error[one], tied_at_least[i] / size[i])
    return found


@rule(Flag.HEAVY_TIES, source="a convention: the scale is off by about as much")
def rounding_shifts_excesses(rounding: RoundedExcesses, *, most: float = _COARSE) -> Mask:
    """Rounding shifts the mean excess over the threshold by more than {most:.0%}."""
    return rounding.error > most


@rule(Flag.HEAVY_TIES, source="a convention: fewer leave nothing to test a scale and a shape by")
def few_distinct_excesses(rounding: RoundedExcesses, *, fewest: int = 4) -> Mask:
    """The excesses are tied at fewer than {fewest} distinct values."""
    return rounding.n_distinct < fewest


@rule(Flag.HEAVY_TIES, source="a convention: the scale is off by about as much")
def rounding_survives(
    row: Ints, recorded: Floats, moved: Floats, threshold: Floats, *, most: float = _COARSE
) -> Mask:
    """Half a step of rounding is over {most:.0%} of the mean excess, and the covariates move the
    values too little to fill the steps between them.

    Exceedances count as rounded if each of their distinct values occurs over twice, on average.
    """
    coarse = np.zeros(threshold.size, bool)
    first = np.searchsorted(row, np.arange(threshold.size + 1))
    for i in np.flatnonzero(np.diff(first)):
        own = slice(first[i], first[i + 1])
        distinct = np.unique(recorded[own])
        if 1 < distinct.size < recorded[own].size / 2:
            step, mean = np.diff(distinct).min(), moved[own].mean() - threshold[i]
            coarse[i] = step / 2 > most * mean and np.ptp(moved[own] - recorded[own]) < step
    return coarse
