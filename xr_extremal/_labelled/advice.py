"""The one warning that a call may give."""

import inspect
import warnings
from pathlib import Path

import numpy as np
import xarray as xr

from .._kernels.flags import Flag

_PACKAGE = Path(__file__).parents[1]

_ADVICE = {
    Flag.SEASONAL: "an annual cycle reads as clustering; use deseasonalize() or select one season "
    '(for return levels, block="YS")',
    Flag.HEAVY_TIES: "many block maxima are tied (dry spells or coarse rounding); use a longer "
    'block or the wet season, and keep ties="spread"',
    Flag.FEW_BLOCKS: "too few usable blocks; use a shorter block, or raise max_missing if values "
    "are missing",
    Flag.FEW_EXCEEDANCES: "too few exceedances or clusters; use a less extreme threshold",
    Flag.GAP_BIAS: 'stretches without an exceedance were left out; use censored="all"',
    Flag.INVALID_VALUES: "infinities or undeclared fill values were counted as missing",
    Flag.NOT_CONVERGED: "a fit found no optimum, and its results are NaN",
    Flag.IRREGULAR_SHAPE: "the GEV shape is at most -0.5 or above 2; distrust the fit",
    Flag.NO_INTERVAL: "a standard error or limit was not found, and is NaN",
}
DOUBTFUL = sum(flag.value for flag in _ADVICE)


class ExtremalWarning(UserWarning):
    """A result is likely to mislead, or a job is unlikely to fit in memory."""


def flag_notes(flag: xr.DataArray, name: str = "") -> list[str]:
    """Count the doubtful results. Lazy flags are left alone, as is land."""
    if flag.chunks is not None:
        return []
    flags = flag.values[flag.values & Flag.NO_DATA == 0]
    counts = {bit: np.count_nonzero(flags & bit) for bit in _ADVICE}
    return [
        f"{name}{bit.name} in {count} of {flag.size} results: {_ADVICE[bit]}."
        for bit, count in counts.items()
        if count
    ]


def warn(notes: list[str]) -> None:
    if not notes:
        return
    level, frame = 1, inspect.currentframe()
    while frame is not None and Path(frame.f_code.co_filename).is_relative_to(_PACKAGE):
        level, frame = level + 1, frame.f_back
    warnings.warn("\n".join(dict.fromkeys(notes)), ExtremalWarning, stacklevel=level)
