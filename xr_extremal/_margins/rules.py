"""Where the percentiles of ``stationarize`` leave θ in doubt: see docs/methods/stationarize.md.

A pile is a value at one end of the range that many share. Values on it are called dry, and the
others wet.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Mask
from .._diagnostics.rule import rule
from .._flags import Flag

CHANCE_TIES = 2  # so few equal values are no pile, whatever their share
MOST_WET_LOST = 0.25  # of the wet values; a convention for what a dry season may cost


class DrySpells(NamedTuple):
    """Counts for a pile."""

    blocks: Floats
    dry_blocks: Floats  # that hold no wet value
    wet: Floats
    wet_after_wet: Floats


def count_dry_spells(dry: Mask, block: int) -> DrySpells:
    """For the valid values of one row."""
    blocks, wet = dry[: dry.size // block * block].reshape(-1, block), ~dry
    counts = [len(blocks), blocks.all(1).sum(), wet.sum(), (wet[1:] & wet[:-1]).sum()]
    return DrySpells(*np.array(counts, np.float64))


@rule(Flag.HEAVY_TIES, source='studies/laundering.py ("arid"): beyond both, θ̂ moves by 5% or more')
def pile_decides_maxima(spells: DrySpells, *, dry: float = 0.15, persistent: float = 0.4) -> Mask:
    """Over {dry:.0%} of the usual blocks lie wholly on a pile of ties, and over {persistent:.0%} of
    the values off the pile are followed by another.

    The maximum of a block without a wet day is drawn. Where wet days come singly, any order of the
    dry ones gives about the same θ̂. Where they come in spells it depends on the process drawn
    from, and the record cannot say which is right.
    """
    many_dry_blocks = spells.dry_blocks > dry * spells.blocks
    return many_dry_blocks & (spells.wet_after_wet > persistent * spells.wet)


@rule(Flag.HEAVY_TIES, source="a convention, against a θ̂ that describes the order drawn for ties")
def pile_fills_tail(
    tied: Floats, in_window: Floats, weight: Floats, *, tail: float = 0.05, most: float = 0.25
) -> Mask:
    """Values tied at its end fill over {most:.0%} of the outer {tail:.0%} of the percentiles.

    The arrays are (row, slot): the ties and the values in its window, and its own values.
    """
    filled = np.where(tied > CHANCE_TIES, np.minimum(tied / (tail * in_window), 1), 0)
    return (weight * filled).sum(1) > most * weight.sum(1)


@rule(Flag.FEW_EXCEEDANCES, source='a convention, tried in studies/laundering.py ("arid")')
def too_dry_to_rank(wet: Floats, bare: Mask, *, most: float = MOST_WET_LOST) -> Mask:
    """Over {most:.0%} of the values off a pile fall at times of year that have too few to rank."""
    return (wet * bare).sum(1) > most * wet.sum(1)


@rule(Flag.FEW_BLOCKS, source='studies/stationarity.py ("bias"), laundering.py ("forecasts")')
def few_to_rank_among(window_size: Floats, enough: float) -> Mask:
    """A typical value is ranked among those of under ten years, or of under twenty forecasts."""
    return window_size < enough
