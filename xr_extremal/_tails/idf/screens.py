"""What a gauge leaves in place of rain: codes for missing values, and years of zeros."""

import numpy as np

from ..._arrays import Floats, Mask
from ..._diagnostics.rule import rule
from ..._flags import Flag

_DEPTH_OF_CODES = 0.05  # below 0, as a share of the highest value


def negative_codes(rows: Floats) -> Mask:
    """Values such as -999, which would hide every storm that shares a window with them.

    Negative values that reach down from 0 without a gap are noise, and cancel in the sums.
    """
    limit = -_DEPTH_OF_CODES * np.fmax.reduce(rows, axis=1, keepdims=True, initial=0)
    deep = rows < limit
    if not deep.any():
        return deep
    is_noisy = ((rows < limit / 2) & ~deep).any(1, keepdims=True)
    return deep & ~is_noisy


@rule(Flag.OUTLIER, source="Conventions. The gap spares deserts, whose maxima reach down to 0.")
def year_without_rain(maxima: Floats, *, dry: float = 0.05, wet: float = 0.25) -> Mask:
    """A year's highest rainfall is under {dry:.0%} of the median year's, and none lies between
    that and {wet:.0%}.

    ``maxima`` is (row, duration, year).
    """
    middle = (maxima == maxima).sum(2, keepdims=True) // 2
    median = np.take_along_axis(np.sort(maxima, axis=2), middle, axis=2)
    is_dry = maxima < dry * median
    between = ~is_dry & (maxima < wet * median)
    return np.asarray(np.any(is_dry.any(2) & ~between.any(2), axis=1))
