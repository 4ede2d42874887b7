"""How rare is a value? The variates at which a fit's limits for its levels pass through it.

Slow twin: ``test_periods_and_their_limits_invert_the_levels`` in tests/tails/test_gpd.py.
"""

from collections.abc import Callable

import numpy as np

from .._arrays import Floats
from .fit import TailFit
from .intervals import level_limits

_TOLERANCE = 1e-7  # of a variate, and so about the relative error of a period
# Of a gap, in units of the sample's spread. At a crossing it ends near the tolerance above.
_JUMP = 1e-5
_MOST_STEPS = 60  # twice what bisection would need
_LONGEST_STRIDE = 32.0  # crosses the whole range of variates
# Each failed search for a limit spends its whole budget, and halves the range that is left.
_MOST_FAILURES = 4
# A search that fails this far below the estimate (3000 times as common) has not run away upwards.
_FAR_BELOW = 8.0


def variate_limits(
    fit: TailFit, values: Floats, lowest: Floats, highest: Floats, confidence: float
) -> tuple[Floats, Floats]:
    """Profile limits for each (row, value), sought between two columns of variates.

    A limit beyond them is infinite, and one that is not found is NaN.
    """
    sides, target = np.repeat([1.0, -1.0], values.shape[1]), np.tile(values, 2)
    estimate = np.tile(fit.variates(values), 2)
    # Far out, the search starts at a variate that the sample can speak of.
    start = np.where(sides > 0, np.minimum(estimate, (lowest + highest) / 2), estimate)
    size = fit.unit[:, None] + np.abs(target - fit.centre[:, None])

    def gap_at(variates: Floats) -> Floats:
        return (level_limits(fit, variates, sides, confidence) - target) / size

    lower, upper = np.hsplit(crossings(gap_at, sides, estimate, start, lowest, highest), 2)
    return lower, upper


def crossings(
    gap_at: Callable[[Floats], Floats],
    sides: Floats,
    estimate: Floats,
    start: Floats,
    lowest: Floats | float,
    highest: Floats | float,
    if_lost: Floats | float = np.nan,
) -> Floats:
    """Where the lower (side -1) or upper (+1) limit of a rising quantity passes through 0.

    An infinite gap stands for a limit of which only the sign is known. A search that cannot go on
    gives ``if_lost``. Where a profile changes ridges the gap jumps over 0, which gives NaN.
    """
    result = np.where((sides < 0) & (estimate >= highest), np.inf, np.nan)
    result[(sides > 0) & (estimate <= lowest)] = -np.inf
    active, trial = np.isnan(result) & ~np.isnan(estimate), np.clip(start, lowest, highest)
    jumped = np.zeros_like(active)

    # Step out until the crossing is bracketed, then close in (the Illinois method).
    low, high = np.full((2, *trial.shape), np.nan)
    low_gap, high_gap, last_side, failures = np.zeros((4, *trial.shape))
    for step in range(_MOST_STEPS):
        if not active.any():
            break
        gap = gap_at(np.where(active, trial, np.nan))
        # An upper limit that runs away lies above the value. Nothing is known of a lower one.
        ran_away = np.isnan(gap) & (sides > 0) & (trial > estimate - _FAR_BELOW)
        gap = np.where(ran_away, np.inf, gap)
        failures += np.isinf(gap)
        active &= ~np.isnan(gap) & (failures <= _MOST_FAILURES)
        side = np.where(gap > 0, 1.0, -1.0)
        low_gap, high_gap = (np.where(side == last_side, g / 2, g) for g in (low_gap, high_gap))
        low, low_gap = np.where(side < 0, trial, low), np.where(side < 0, gap, low_gap)
        high, high_gap = np.where(side > 0, trial, high), np.where(side > 0, gap, high_gap)
        share, unknown = low_gap / (low_gap - high_gap), np.isinf(high_gap - low_gap)
        following = low + (high - low) * np.where(unknown, 0.5, share)
        outward = np.clip(trial - side * min(2.0**step, _LONGEST_STRIDE), lowest, highest)
        bracketed = ~np.isnan(low + high)
        following = np.where(bracketed, following, outward)
        done = active & (np.abs(following - trial) < _TOLERANCE)
        jumped |= done & bracketed & ~unknown & (np.abs(gap) > _JUMP)
        found = np.where(unknown, np.nan, following)
        result[done] = np.where(bracketed, found, -side * np.inf)[done]
        active, trial, last_side = active & ~done, following, side
    return np.where(jumped, np.nan, np.where(np.isnan(result), if_lost, result))
