"""Two automatic blocks can differ by chance, and θ̂ then differs with them."""

import numpy as np
import xarray as xr

from .._flags import Flag

# A convention. Within it the rule for block="auto" keeps the bias small beside the error, and
# studies/change.py ("automatic") finds no more false changes than for equal blocks.
_MOST_RATIO = 2

UNLIKE_BLOCKS_ADVICE = {
    Flag.SHORT_BLOCK: "a side's block is short, so the change may come from the blocks; fit both "
    "with block=np.fmax(before.block_size, after.block_size)"
}


def unlike_blocks(
    before: xr.Variable, after: xr.Variable, pvalue: xr.Variable, confidence: float
) -> xr.Variable:
    """SHORT_BLOCK where a change is found between blocks of which one is far the shorter."""
    unlike = np.maximum(before, after) > _MOST_RATIO * np.minimum(before, after)
    flag: xr.Variable = (unlike & (pvalue < 1 - confidence)) * Flag.SHORT_BLOCK.value
    return flag
