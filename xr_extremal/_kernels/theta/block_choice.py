"""Choose a block length for each series by weighing bias against variance.

If θ_b = θ + c / b and the variance grows like b, the mean squared error is least where the bias
is 1 / √2 standard errors. c comes from a block an eighth as long, whose estimate is far less noisy.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..util.jit import Floats, Ints, kernel, leaf
from .tuning import ThetaEstimate

LEAST_BLOCKS = 20
SHORTEST = 6
UNTRIED = -1.0  # in a table of estimates or standard errors
_LOOK_BACK = 6  # places in the ladder, each a factor of √2
_CLEAR_FALL = 3.5  # standard errors
_MARGIN = 3  # places in the ladder
_AGREE_NEAR, _AGREE_FAR = 1.1, 4.0  # standard errors, within the margin and beyond it
_LEAST_FACTOR = 1.3  # times the cube root of the number of values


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
    chosen = np.empty(len(fits[0].theta), np.int64)
    _choose_rows(*_tables(fits), ladder, chosen)
    return chosen


@kernel
def _choose_rows(theta: Floats, se: Floats, ladder: Ints, chosen: Ints) -> None:
    for row in range(chosen.size):
        chosen[row] = weigh_blocks(theta[row], se[row], ladder).block


class Choice(NamedTuple):
    """The block, unless an untried entry is in the way."""

    block: int
    wanted: int  # the place in the ladder to try next, or -1
    error_below: float  # its standard error matters only if its estimate is below this


@leaf
def weigh_blocks(theta: Floats, se: Floats, ladder: Ints) -> Choice:
    """The shortest block whose bias is small enough, or else the longest with 20 blocks of data."""
    block = SHORTEST
    for j in range(ladder.size):
        i = max(j - _LOOK_BACK, 0)
        if ladder[j] < SHORTEST:
            continue
        if theta[i] == UNTRIED:
            return Choice(block, i, 0.0)
        if se[j] == UNTRIED:
            return Choice(block, j, np.inf)
        block = ladder[j] if theta[j] == theta[j] else block
        bias = (theta[i] - theta[j]) / (ladder[j] / ladder[i] - 1)
        if bias < se[j] / np.sqrt(2):
            # An oscillating process can look settled at short blocks and fall later.
            for k in range(j + 1, ladder.size):
                if theta[k] < theta[j] and se[k] == UNTRIED:
                    return Choice(block, k, theta[j])
                if theta[k] < theta[j] and theta[j] - theta[k] > _CLEAR_FALL * se[k]:
                    break
            else:
                break
    return Choice(block, -1, 0.0)


def choose_to_extrapolate(fits: Sequence[ThetaEstimate], ladder: Ints) -> Ints:
    """Go somewhat beyond the shortest block that agrees with all longer ones.

    That leaves a bias which is small beside the standard error, so that the interval holds. The
    constants were tuned on the processes of tests/studies/auto_block.py.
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
