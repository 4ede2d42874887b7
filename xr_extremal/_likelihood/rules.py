"""When a sample, or the shape that is fitted to it, makes a fit doubtful."""

import numpy as np

from .._arrays import Floats, Ints, Mask
from .._diagnostics.rule import rule
from .._flags import Flag
from .._stats.blocks import DOUBTFUL_BLOCKS


@rule(
    Flag.IRREGULAR_SHAPE,
    source="Smith (1985) for the lower cut-off. The upper is a convention, against fits to a pile.",
)
def irregular_shape(shape: Floats, *, lowest: float = -0.5, highest: float = 2.0) -> Mask:
    """The shape is {lowest} or less, where the usual errors fail, or above {highest:g}."""
    return (shape <= lowest) | (shape > highest)


@rule(Flag.FEW_BLOCKS, source="A convention, the same as for the blocks of θ.")
def few_maxima(n: Ints, overlap: Ints, *, least: int = DOUBTFUL_BLOCKS) -> Mask:
    """A GEV rests on fewer than {least} disjoint blocks."""
    return n <= (least - 1) * overlap


@rule(
    Flag.NOT_CONVERGED,
    source="A convention. The likelihood grows without bound as a GEV collapses on to the pile.",
)
def maxima_pile_at_lowest(
    n_lowest: Ints, n: Ints, overlap: Ints, *, share: float = 0.25, least: int = 3
) -> Mask:
    """At least {share:.0%} of the maxima, and {least} or more, share the lowest value."""
    return n_lowest >= np.maximum(least * overlap, share * n)
