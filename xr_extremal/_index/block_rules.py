"""What can be wrong with the blocks behind an estimate of θ."""

import numpy as np

from .._arrays import Floats, Mask
from .._diagnostics.rule import rule
from .._flags import Flag
from .._stats.blocks import DOUBTFUL_BLOCKS, are_piled


@rule(Flag.FEW_BLOCKS, source="a convention: ten independent scores give θ an error of 40%")
def few_blocks_for_theta(n_disjoint: Floats, *, least: float = DOUBTFUL_BLOCKS) -> Mask:
    """The record holds under {least} blocks' worth of values."""
    return n_disjoint < least


@rule(Flag.HEAVY_TIES, source="a convention that guards against the bias of tied ranks")
def ties_inflate_theta(tie_effect: Floats, mean_score: Floats, *, most: float = 0.05) -> Mask:
    """With ties="max", tied maxima raise θ̂ by over {most:.0%}."""
    return tie_effect > most * mean_score


@rule(Flag.HEAVY_TIES, source="a convention that guards against dry blocks and coarse rounding")
def tied_block_maxima(blocks_per_level: Floats, overlap: int) -> Mask:
    """A tenth of the blocks share the lowest maximum, or a quarter share any one maximum."""
    lowest = np.argmax(blocks_per_level > 0, axis=1)
    at_lowest = blocks_per_level[np.arange(lowest.size), lowest]
    return are_piled(at_lowest, blocks_per_level.max(1), blocks_per_level.sum(1), overlap)


@rule(Flag.SHORT_BLOCK, source="the bias of max-autoregression; studies/slow_variability.py")
def short_block(theta: Floats, b: Floats, *, most: float = 0.36) -> Mask:
    """Over {most:.0%} of θ̂ comes from clusters that the edges of the blocks cut.

    If θ_b = θ + (1 - θ) / b, this asks for a block about 1.8 times as long as a cluster.
    """
    from_edges = (1 - theta) / (b - 1)  # which equals (1 - θ) / b
    return (b > 1) & (from_edges > most * theta)
