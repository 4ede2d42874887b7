"""A threshold or a covariate must have a value at each step that the call really uses."""

from collections.abc import Callable, Iterable

import numpy as np
import xarray as xr

from .._arrays import Mask
from .._time.axis import TimeAxis
from .._time.slabs import slabs
from .values import decoded
from .watches import Watch, watch_uncovered

#: From the steps at which there is data, those that no block will hold.
Unused = Callable[[Mask], Mask]

_VALUES_AT_ONCE = 1 << 24


def require_cover(
    name: str,
    uncovered: Mask,
    axis: TimeAxis,
    series: Iterable[xr.DataArray],
    unused: Unused | None = None,
) -> list[Watch]:
    """Lazy data may be masked outside a season, which can be checked only as it is read."""
    if not uncovered.any():
        return []
    series = list(series)
    is_lazy = any(one.chunks is not None for one in series)
    present = np.ones(axis.size, bool) if is_lazy else _steps_with_values(series, axis)
    needed = uncovered & present
    if unused is not None:
        needed &= ~unused(present)
    if not needed.any():
        return []
    first, last = (axis.describe(int(i)) for i in np.flatnonzero(needed)[[0, -1]])
    lack = (
        f"{name} does not cover the record: it has no value for {needed.sum():,} steps, from "
        f"{first} to {last}."
    )
    remedy = "Extend it, or select the part of the record that it covers."
    if not (is_lazy and _is_off_season(needed, uncovered, axis)):
        raise ValueError(f"{lack} {remedy}")
    steps = np.empty_like(needed)
    steps[axis.in_order(np.arange(axis.size))] = needed
    return [watch_uncovered(axis.dim, steps, f"{lack} The data there was left out. {remedy}")]


def _steps_with_values(series: list[xr.DataArray], axis: TimeAxis) -> Mask:
    present = np.zeros(axis.size, bool)
    for one in series:
        for part in slabs(axis.size, max(_VALUES_AT_ONCE * axis.size // max(one.size, 1), 1)):
            values = decoded(one.isel({axis.dim: part})).transpose(axis.dim, ...).values
            present[part] |= np.isfinite(values).any(tuple(range(1, values.ndim)))
    return axis.in_order(present)


def _is_off_season(needed: Mask, uncovered: Mask, axis: TimeAxis) -> bool:
    """Whether the steps lie in months of the year that are never covered, while others are."""
    if axis.dates is None or uncovered.all() or axis.dates.month[-1] - axis.dates.month[0] < 23:
        return False
    month = axis.dates.month % 12
    return not np.isin(month[needed], np.unique(month[~uncovered])).any()
