"""Passes along a whole series that run on the vector units, without a branch for each value.

tests/stats/test_sweeps.py compares each with NumPy.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats, Indices
from .._jit.decorators import leaf
from .vectors import (
    WIDTH,
    Vector,
    bits_not_below,
    bits_unequal,
    filled,
    larger,
    last,
    load,
    slide,
    store,
)

_Sums = tuple[Vector, Vector, Vector]
_IS_SET = (np.arange(2**WIDTH)[:, None] >> np.arange(WIDTH)) & 1
# For each pattern of bits: the lanes that are set, ahead of the others, and their number.
_SET_LANES = np.argsort(1 - _IS_SET, kind="stable").astype(np.uint32).ravel()
_N_SET = _IS_SET.sum(1)


@leaf
def _append(positions: Indices, n: int, first: int, bits: int) -> int:
    store(positions, n, load(_SET_LANES, WIDTH * bits) + first)
    return n + _N_SET[bits]


@leaf
def list_not_below(values: NDArray[Any], limit: Any, positions: Indices) -> int:
    """Write where the values reach the limit or are NaN, and return how many do.

    ``positions`` must be as long as the values.
    """
    n, whole = 0, values.size // WIDTH * WIDTH
    for first in range(0, whole, WIDTH):
        n = _append(positions, n, first, bits_not_below(load(values, first), limit))
    for t in range(whole, values.size):
        if not values[t] < limit:
            positions[n] = t
            n += 1
    return n


@leaf
def list_changes(values: NDArray[Any], begin: int, stop: int, positions: Indices) -> int:
    """Write where each run of equal values starts in a range that is not empty, and count them.

    ``positions`` must be as long as the range.
    """
    positions[0], n = begin, 1
    whole = stop - (stop - begin - 1) % WIDTH
    for first in range(begin + 1, whole, WIDTH):
        n = _append(positions, n, first, bits_unequal(load(values, first), load(values, first - 1)))
    for t in range(whole, stop):
        if values[t] != values[t - 1]:
            positions[n] = t
            n += 1
    return n


@leaf
def _slide_sums(vector: Vector, earlier: _Sums) -> tuple[Vector, _Sums]:
    """For each lane, the sum of the eight values that end there; and ``earlier`` for the next."""
    twos = vector + slide(earlier[0], vector, 1)
    fours = twos + slide(earlier[1], twos, 2)
    return fours + slide(earlier[2], fours, 4), (vector, twos, fours)


@leaf
def accumulate(values: NDArray[Any]) -> None:
    """Replace each value by the sum up to it."""
    whole, totals = values.size // WIDTH * WIDTH, filled(values.dtype.type(0))
    earlier = (totals, totals, totals)
    for first in range(0, whole, WIDTH):
        eights, earlier = _slide_sums(load(values, first), earlier)
        totals = totals + eights
        store(values, first, totals)
    for t in range(max(whole, 1), values.size):
        values[t] += values[t - 1]


@leaf
def _highest_lane(vector: Vector) -> float:
    vector = larger(vector, slide(vector, vector, 4))
    vector = larger(vector, slide(vector, vector, 2))
    return last(larger(vector, slide(vector, vector, 1)))


@leaf
def value_range(values: Floats) -> tuple[float, float]:
    """The lowest and the highest of the values that are not NaN."""
    if values.size < WIDTH:
        low, high = np.inf, -np.inf
        for value in values:
            low, high = value if value < low else low, value if value > high else high
        return low, high
    depths = heights = filled(-np.inf)
    for first in range(0, values.size, WIDTH):
        vector = load(values, min(first, values.size - WIDTH))  # the last overlaps the one before
        depths, heights = larger(vector * -1.0, depths), larger(vector, heights)
    return -_highest_lane(depths), _highest_lane(heights)


@leaf
def squared_differences(values: Floats, lag: int) -> float:
    """The sum of (values[t + lag] - values[t])²."""
    n = max(values.size - lag, 0)
    whole, squares = n // WIDTH * WIDTH, filled(0.0)
    nothing = (squares, squares, squares)
    for first in range(0, whole, WIDTH):
        difference = load(values, first + lag) - load(values, first)
        squares = squares + difference * difference
    total = last(_slide_sums(squares, nothing)[0])
    for t in range(whole, n):
        total += (values[t + lag] - values[t]) ** 2
    return total
