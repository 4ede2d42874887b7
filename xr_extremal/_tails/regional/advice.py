"""Advice for the flags of ``regional_shape``. A flagged cell still gets a prior."""

from ..._flags import Flag, describe

REGIONAL_ADVICE = {
    Flag.FEW_BLOCKS: "under 5 maxima, so the cell adds nothing to its neighbours' priors; raise "
    "max_missing if its years have gaps",
    Flag.HEAVY_TIES: "many maxima are tied, so the cell adds nothing to its neighbours' priors; "
    "use longer blocks",
    Flag.INVALID_VALUES: f"{describe(Flag.INVALID_VALUES).meaning}, or a cell has no valid "
    "position and so no neighbours; set such values to NaN, and mend the coordinates",
}
