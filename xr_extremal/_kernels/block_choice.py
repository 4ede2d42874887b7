"""Choose a block length for each series by weighing bias against variance.

If θ_b = θ + c / b and the variance grows like b, the mean squared error is least where the bias
is 1 / √2 standard errors. c comes from a block an eighth as long, whose estimate is far less noisy.
"""

from collections.abc import Callable

import numpy as np

from .jit import Ints
from .record import Results

LEAST_BLOCKS = 20
SHORTEST = 6
_LOOK_BACK = 6  # places in the ladder, each a factor of √2
_CLEAR_FALL = 3.5  # standard errors


def block_ladder(longest: int) -> Ints:
    ladder = np.round(2 ** (np.arange(2, 62) / 2)).astype(np.int64)
    return ladder[ladder <= longest]


def choose_blocks(estimate: Callable[[int], Results], ladder: Ints) -> Ints:
    """The shortest block whose bias is small enough, or else the longest with 20 blocks of data."""
    fits = [estimate(int(block)) for block in ladder]
    theta, information, n_disjoint = (
        np.column_stack([fit[name] for fit in fits])
        for name in ("theta", "information", "n_disjoint")
    )
    theta[~(n_disjoint >= LEAST_BLOCKS)] = np.nan
    se = theta / np.sqrt(information)
    chosen = np.full(len(theta), SHORTEST)
    settled = np.zeros(len(theta), bool)
    for j in np.flatnonzero(ladder >= SHORTEST):
        i = max(int(j) - _LOOK_BACK, 0)
        bias = (theta[:, i] - theta[:, j]) / (ladder[j] / ladder[i] - 1)
        # An oscillating process can look settled at short blocks and fall later.
        falls = (theta[:, j, None] - theta[:, j:] > _CLEAR_FALL * se[:, j:]).any(1)
        chosen[~settled & ~np.isnan(theta[:, j])] = ladder[j]
        settled |= (bias < se[:, j] / np.sqrt(2)) & ~falls
    return chosen
