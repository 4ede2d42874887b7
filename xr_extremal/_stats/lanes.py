"""Sums in lanes, which use the processor's vector units and always add in the same order.

Letting the compiler reorder sums (``fastmath``) makes the last digits differ between processes.
"""

from .._arrays import Floats
from .._jit.decorators import leaf

LANES = 16


@leaf
def lane_total(sums: Floats, k: int) -> float:
    """Add up the k-th group of lanes."""
    lanes = sums[k * LANES :]
    a = b = c = d = 0.0
    for i in range(0, LANES, 4):
        a, b, c, d = a + lanes[i], b + lanes[i + 1], c + lanes[i + 2], d + lanes[i + 3]
    return (a + b) + (c + d)
