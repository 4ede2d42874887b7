"""Choose a block length for each series by weighing bias against variance.

If θ_b = θ + c / b and the variance grows like b, the mean squared error is least where the bias
is 1 / √2 standard errors. c comes from a block an eighth as long, whose estimate is far less noisy.
The slow twin is ``auto_block`` in tests/index/slow.py.
"""

from collections.abc import Sequence

import numpy as np

from .._arrays import Floats, Ints
from .tuning import ThetaEstimate

# These constants were tuned together, on the processes of studies/auto_block.py.
LEAST_BLOCKS = 20  # in the record; fewer give too noisy a standard error to choose by
SHORTEST_BLOCK = 6  # the shortest block that can be chosen
_LOOK_BACK = 6  # places in the ladder, each a factor of √2, to the block that shows the bias
_CLEAR_FALL = 3.5  # standard errors
_MARGIN = 3  # places in the ladder
_AGREE_NEAR, _AGREE_FAR = 1.1, 4.0  # standard errors, within the margin and beyond it
_LEAST_FACTOR = 1.3  # times the cube root of the number of values, the rate of the best block


def block_ladder(longest: int, n_values: int, extrapolate: bool) -> Ints:
    """For extrapolation, half of each block is on the ladder too."""
    ladder = np.round(2 ** (np.arange(2, 62) / 2)).astype(np.int64)
    if extrapolate:
        ladder = np.outer(2 ** np.arange(1, 30), [3, 4]).ravel()
        least = np.searchsorted(ladder, min(_LEAST_FACTOR * np.cbrt(n_values), longest))
        ladder = ladder[max(least - _MARGIN, 0) :]  # shorter ones could not change the choice
    return ladder[ladder <= longest]


def _tables(fits: Sequence[ThetaEstimate]) -> tuple[Floats, Floats]:
    """θ̂ and its standard error by (row, block), with NaN where blocks are too few."""
    theta = np.column_stack([fit.theta for fit in fits])
    theta[~(np.column_stack([fit.more["n_disjoint"] for fit in fits]) >= LEAST_BLOCKS)] = np.nan
    unknown = np.full(len(theta), np.nan)
    information = [fit.uncertainty.information if fit.uncertainty else unknown for fit in fits]
    return theta, theta / np.sqrt(np.column_stack(information))


def choose_blocks(fits: Sequence[ThetaEstimate], ladder: Ints) -> Ints:
    """The shortest block whose bias is small enough, or else the longest with 20 blocks of data."""
    theta, se = _tables(fits)
    place = np.arange(ladder.size)
    shorter = np.maximum(place - _LOOK_BACK, 0)
    bias = (theta[:, shorter] - theta) / (ladder / ladder[shorter] - 1)
    # An oscillating process can look settled at short blocks and fall later.
    falls = np.triu(theta[:, :, None] - theta[:, None] > _CLEAR_FALL * se[:, None], 1)
    usable = ~np.isnan(theta) & (ladder >= SHORTEST_BLOCK)
    settled = usable & (bias < se / np.sqrt(2)) & ~falls.any(2)
    longest = np.where(usable, ladder, SHORTEST_BLOCK).max(1)
    return np.where(settled.any(1), ladder[settled.argmax(1)], longest)


def choose_to_extrapolate(fits: Sequence[ThetaEstimate], ladder: Ints) -> Ints:
    """Go somewhat beyond the shortest block that agrees with all longer ones.

    That leaves a bias which is small beside the standard error, so that the interval holds.
    """
    theta, se = _tables(fits)
    place = np.arange(ladder.size)
    ahead = place - place[:, None]
    allowed = np.where(ahead <= _MARGIN, _AGREE_NEAR, _AGREE_FAR) * se[:, None]
    differs = (np.abs(theta[:, :, None] - theta[:, None]) > allowed) & (ahead > 0)
    known = ~np.isnan(theta)
    settled = np.argmax(known & ~differs.any(2), axis=1)
    n_values = np.nan_to_num(fits[0].more["n_disjoint"]) * ladder[0]
    least = np.searchsorted(ladder, _LEAST_FACTOR * np.cbrt(n_values))
    return ladder[np.minimum(np.maximum(settled + _MARGIN, least), (known * place).max(1))]
