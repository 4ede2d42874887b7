"""Random streams that depend on a seed and a stream number only, never on chunks or threads.

The generator and its constants are SplitMix64 (Steele, Lea and Flood 2014): a counter that goes up
by a fixed odd number, and a function that scrambles it. Its arithmetic wraps round at 2⁶⁴.
Slow twin: ``test_streams_are_splitmix`` in tests/stats/test_streams_and_recursions.py.
"""

import numpy as np
from numpy.typing import NDArray

from .._arrays import Ints
from .._jit.decorators import leaf

States = NDArray[np.uint64]

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # 2⁶⁴ over the golden ratio


@leaf
def _mix(z: np.uint64) -> np.uint64:
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@leaf
def start_stream(seed: int, stream: int) -> np.uint64:
    """The first state of a stream."""
    return _mix(_mix(np.uint64(seed) + _GOLDEN) + np.uint64(np.int64(stream)) * _GOLDEN)


def start_streams(seed: int, streams: Ints) -> States:
    """The same for many streams at once, outside a kernel."""
    with np.errstate(over="ignore"):
        return np.asarray(start_stream(seed, streams))  # type: ignore[arg-type]


@leaf
def draw_uniform(state: np.uint64) -> tuple[float, np.uint64]:
    """A number in [0, 1) from the 53 bits that a float holds, and the next state."""
    state += _GOLDEN
    return np.int64(_mix(state) >> np.uint64(11)) * 2.0**-53, state
