"""Give each step of the record the mean of the values whose intervals overlap its own."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import Any, Literal

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from .._arrays import Floats, Ints
from .intervals import Intervals
from .slabs import slabs

#: What a step takes of several values that overlap it.
Summary = Literal["mean", "highest"]

_SLIVER = 1e-3  # of the shorter interval; less is rounding and no overlap
_ONE_LENGTH = 0.1  # relative; months differ by this much, and other steps by far more
_VALUES_AT_ONCE = 1 << 22


def match_intervals(
    values: xr.DataArray,
    dim: Hashable,
    position: Ints,
    offered: Intervals,
    wanted: Callable[[slice], Intervals],
    n_steps: int,
    summary: Summary = "mean",
) -> tuple[xr.DataArray, Ints]:
    """The values or their summaries, and the place along ``dim`` that each step takes, or -1.

    Each offered interval holds the value at its ``position``. ``wanted`` gives the intervals of
    some steps of the record.
    """
    order = np.argsort(offered.start, kind="stable")
    offered, position = Intervals(offered.start[order], offered.end[order]), position[order]
    slots = np.empty(n_steps, np.int64)
    for part in slabs(n_steps):
        steps = wanted(part)
        first, stop = _overlapping(offered, steps)
        if (stop - first > 1).any():
            return _summaries(values, dim, position, offered, wanted(slice(None)), summary)
        slots[part] = np.where(stop > first, position[first % position.size], -1)
    return values, slots


def _length(intervals: Intervals) -> float:
    return float(np.median(intervals.end[:99] - intervals.start[:99]))


def _have_one_length(offered: Intervals, wanted: Intervals) -> bool:
    return abs(_length(offered) / _length(wanted) - 1) < _ONE_LENGTH


def _overlapping(offered: Intervals, wanted: Intervals) -> tuple[Ints, Ints]:
    """For each wanted interval, the range of offered ones."""
    sliver = _SLIVER * min(_length(offered), _length(wanted))
    first = np.searchsorted(offered.end, wanted.start + sliver, side="right")
    return first, np.maximum(np.searchsorted(offered.start, wanted.end - sliver), first)


def _summaries(
    values: xr.DataArray,
    dim: Hashable,
    position: Ints,
    offered: Intervals,
    wanted: Intervals,
    summary: Summary,
) -> tuple[xr.DataArray, Ints]:
    """In a mean, finer values count equally, as in ``resample``, and others by their overlap."""
    from scipy.sparse import csr_array

    first, stop = _overlapping(offered, wanted)
    step = np.repeat(np.arange(first.size), stop - first)
    piece = first[step] + np.arange(step.size) - np.searchsorted(step, step)
    start, end = offered.start[piece], offered.end[piece]
    shared = np.minimum(end, wanted.end[step]) - np.maximum(start, wanted.start[step])
    weight = shared / np.minimum(end - start, (wanted.end - wanted.start)[step])
    weights = csr_array((weight, (step, position[piece])), (first.size, values.sizes[dim]))
    # A quarter of a year does not stand for the next year, though some months may for their own.
    least = 0.5 if _have_one_length(offered, wanted) else 0.0

    bare = values.drop_vars([name for name in values.coords if dim in values[name].dims])
    bare = bare.transpose(..., dim)
    summarize = (
        partial(_weighted_mean, weights=weights, least=least)
        if summary == "mean"
        else partial(_highest, weights=weights)
    )
    if bare.chunks is None:
        found = summarize(bare.values)
    else:
        joined = bare.data.rechunk(("auto",) * (bare.ndim - 1) + (-1,))
        chunks = (*joined.chunks[:-1], (first.size,))
        found = joined.map_blocks(summarize, chunks=chunks, meta=np.empty((0,) * bare.ndim))
    slots = np.where(np.bincount(step, weight, first.size) > least, np.arange(first.size), -1)
    return xr.DataArray(found, bare.coords, bare.dims, attrs=bare.attrs), slots


def _weighted_mean(values: NDArray[Any], weights: Any, least: float) -> Floats:
    """Along the last axis, without the missing values."""
    rows = values.reshape(-1, values.shape[-1])
    means = np.full((len(rows), weights.shape[0]), np.nan)
    for part in slabs(len(rows), max(_VALUES_AT_ONCE // rows.shape[1], 1)):
        known = np.isfinite(rows[part].T)
        total, weight = weights @ np.where(known, rows[part].T, 0.0), weights @ known.astype(float)
        np.divide(total.T, weight.T, out=means[part], where=least < weight.T)
    return means.reshape(*values.shape[:-1], -1)


def _highest(values: NDArray[Any], weights: Any) -> Floats:
    """Along the last axis, of the values that have a weight and are not missing."""
    rows = values.reshape(-1, values.shape[-1])
    highest = np.full((len(rows), weights.shape[0]), np.nan)
    has_values = np.diff(weights.indptr) > 0
    for part in slabs(len(rows), max(_VALUES_AT_ONCE // rows.shape[1], 1)):
        by_step = rows[part][:, weights.indices]
        known = np.where(np.isfinite(by_step), by_step, np.nan)
        highest[part, has_values] = np.fmax.reduceat(known, weights.indptr[:-1][has_values], axis=1)
    return highest.reshape(*values.shape[:-1], -1)
