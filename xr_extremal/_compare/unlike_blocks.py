"""Two automatic blocks can differ by chance, and θ̂ then differs with them."""

import xarray as xr

from .._flags import Flag

# A convention. studies/change.py ("automatic") finds few false changes that it leaves unflagged.
_MOST_RATIO = 2

UNLIKE_BLOCKS_ADVICE = {
    Flag.SHORT_BLOCK: "a side's block is short, so the change may come from the blocks; fit both "
    "with block=np.fmax(before.block_size, after.block_size)"
}


def unlike_blocks(
    before: xr.Variable, after: xr.Variable, pvalue: xr.Variable, confidence: float
) -> xr.Variable:
    """SHORT_BLOCK where a change is found between blocks of which one is far the shorter."""
    unlike = (before > _MOST_RATIO * after) | (after > _MOST_RATIO * before)
    return (unlike & (pvalue < 1 - confidence)) * Flag.SHORT_BLOCK.value
