"""Random streams that depend on a seed and a stream number only, never on chunks or threads.

Slow twin: ``test_streams_are_splitmix`` in tests/stats/test_small_kernels.py.
"""

import numpy as np

from .._jit.decorators import helper

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@helper
def _mix(z: np.uint64) -> np.uint64:
    """The output function of SplitMix64 (Steele, Lea and Flood 2014)."""
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@helper
def start_stream(seed: int, stream: int) -> np.uint64:
    return _mix(_mix(np.uint64(seed) + _GOLDEN) + np.uint64(np.int64(stream)) * _GOLDEN)


@helper
def draw_uniform(state: np.uint64) -> tuple[float, np.uint64]:
    """A number in [0, 1), and the next state."""
    state += _GOLDEN
    return np.int64(_mix(state) >> np.uint64(11)) * 2.0**-53, state
