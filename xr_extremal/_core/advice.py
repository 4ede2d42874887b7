"""The one warning that a call may give."""

import inspect
import warnings
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import xarray as xr

from .._flags import Flag, describe

_PACKAGE = Path(__file__).parents[1]


class ExtremalWarning(UserWarning):
    """A result is likely to mislead, or a job is unlikely to fit in memory."""


def flag_notes(flag: xr.DataArray, prefix: str, advice: Mapping[Flag, str]) -> list[str]:
    """Count the doubtful results. Lazy flags are left alone, as is land."""
    if flag.chunks is not None:
        return []
    flags = flag.values[flag.values & Flag.NO_DATA == 0]
    counts = {bit: np.count_nonzero(flags & bit) for bit in Flag if describe(bit).warns}
    return [
        f"{prefix}{bit.name} in {count} of {flag.size} results: {describe(bit).meaning}; "
        f"{advice.get(bit, describe(bit).advice)}."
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
