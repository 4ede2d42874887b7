"""Do clusters come independently of each other, as a return level from a threshold assumes?

The slow twin is ``dispersion`` in tests/tails/slow_peaks.py.
"""

import numpy as np
from scipy.special import chdtrc

from ..._arrays import Floats, Ints, Mask
from ..._stats.years import YearlyRecord, Years

_SIGNIFICANCE = 0.005
_SOON, _MANY_SOON = 0.02, 0.25  # of the mean wait; of all waits
_FEWEST_WAITS = 20


def yearly_dispersion(
    row: Ints, position: Ints, record: YearlyRecord, years: Years
) -> tuple[Floats, Floats]:
    """The variance of the numbers of clusters in whole years over their mean, and its df.

    It is 1 for a Poisson process, whatever the seasons.
    """
    whole, n_steps = record.holding(0.9), years.year.size
    series, (_, n_series, n_years) = position // n_steps, whole.shape
    cell = (row * n_series + series) * n_years + years.year[position - series * n_steps]
    count = whole * np.bincount(cell, minlength=whole.size).reshape(whole.shape)
    n, total = whole.sum((1, 2)), count.sum((1, 2))
    squares = (count**2).sum((1, 2)) - total**2 / n
    return squares / (n - 1) / (total / n), n - 1.0


def come_in_bursts(dispersion: Floats, df: Floats, tolerated: float) -> Mask:
    """Fisher's index of dispersion, which must be both large and beyond chance."""
    return (dispersion > tolerated) & (chdtrc(df, df * dispersion) < _SIGNIFICANCE)


def follow_closely(row: Ints, position: Ints, n_valid: Ints) -> Mask:
    """Whether many peaks come far sooner after another than any season could explain.

    Unlike the yearly counts, this shows a run that is too short in a record of a few years.
    """
    within = np.diff(row) == 0
    row, wait = row[1:][within], np.diff(position)[within]
    n = np.bincount(row, minlength=n_valid.size)
    soon = np.bincount(row[wait < (_SOON * n_valid / n)[row]], minlength=n_valid.size)
    return (soon > _MANY_SOON * n) & (n >= _FEWEST_WAITS)
