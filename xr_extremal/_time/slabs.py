"""Work through a long time axis in pieces, so that temporary arrays stay small."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

_STEPS = 1 << 16  # half a megabyte of float64; it changes no result


def slabs(size: int, length: int = _STEPS) -> Iterator[slice]:
    return (slice(first, first + length) for first in range(0, size, length))


def by_slab(function: Callable[..., NDArray[Any]], *arrays: Any) -> NDArray[Any]:
    """The result of a function that treats each step by itself."""
    size = len(arrays[0])
    first = function(*(array[:_STEPS] for array in arrays))
    result = np.empty(size, first.dtype)
    for part in slabs(size):
        result[part] = function(*(array[part] for array in arrays)) if part.start else first
    return result


def run_starts(function: Callable[[Any], NDArray[Any]], array: Any) -> NDArray[np.int64]:
    """The first step, and each at which the function's result differs from the one before."""
    starts = [np.zeros(1, np.int64)]
    for first in range(0, len(array), _STEPS):
        changes = np.diff(function(array[first : first + _STEPS + 1]))
        starts.append(first + 1 + np.flatnonzero(changes))
    return np.concatenate(starts)
