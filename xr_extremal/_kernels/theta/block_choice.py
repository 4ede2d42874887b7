"""Choose a block length for each series by weighing bias against variance.

If θ_b = θ + c / b and the variance grows like b, the mean squared error is least where the bias
is 1 / √2 standard errors. c comes from a block an eighth as long, whose estimate is far less noisy.
"""

from collections.abc import Sequence

import numpy as np

from ..util.jit import Ints
from .tuning import ThetaEstimate

LEAST_BLOCKS = 20
SHORTEST = 6
_LOOK_BACK = 6  # places in the ladder, each a factor of √2
_CLEAR_FALL = 3.5  # standard errors


def block_ladder(longest: int) -> Ints:
    ladder = np.round(2 ** (np.arange(2, 62) / 2)).astype(np.int64)
    return ladder[ladder <= longest]


def choose_blocks(fits: Sequence[ThetaEstimate], ladder: Ints) -> Ints:
    """The shortest block whose bias is small enough, or else the longest with 20 blocks of data."""
    theta = np.column_stack([fit.theta for fit in fits])
    theta[~(np.column_stack([fit.more["n_disjoint"] for fit in fits]) >= LEAST_BLOCKS)] = np.nan
    information = [fit.uncertainty.information for fit in fits if fit.uncertainty]
    se = theta / np.sqrt(np.column_stack(information))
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
