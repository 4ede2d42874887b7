"""Doubts about an argument that only the data's values can settle.

Data in memory is looked at during the call. Lazy data is looked at chunk by chunk, as it is read.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from .runtime import OPTIONS
from .warning import warn

_MOST_VALUES = 1 << 22  # a sample this large shows where the data lies


class Watch(NamedTuple):
    is_wrong: Callable[..., bool]  # of the data and the arguments
    arguments: tuple[xr.Variable, ...]  # that broadcast against the data
    message: str


def watched(values: xr.Variable, watches: Sequence[Watch]) -> tuple[xr.Variable, list[str]]:
    """The same values, and the warnings that are known now."""
    notes = []
    for watch in watches:
        arguments = [one.set_dims(values.dims) if one.ndim else one for one in watch.arguments]
        if any(one.chunks is not None for one in (values, *arguments)):
            import dask.array

            values = values if values.chunks is not None else values.chunk()
            check = partial(_check_chunk, watch.is_wrong, watch.message)
            axes = tuple(range(values.ndim))
            pairs = [x for one in (values, *arguments) for x in (one.data, axes[: one.ndim])]
            checked = dask.array.blockwise(check, axes, *pairs, meta=values.data._meta)
            values = values.copy(deep=False, data=checked)
        elif watch.is_wrong(values.values, *(one.values for one in arguments)):
            notes.append(watch.message)
    return values, notes


def _check_chunk(
    is_wrong: Callable[..., bool], message: str, chunk: NDArray[Any], *arguments: NDArray[Any]
) -> NDArray[Any]:
    if OPTIONS.lazy_warnings and is_wrong(chunk, *arguments):
        warn([message], in_task=True)
    return chunk


def watch_conversion(
    data: xr.DataArray, name: str, given: xr.DataArray, converted: xr.Variable, sign: float
) -> Watch:
    """Arithmetic keeps the attribute ``units``, so ``kelvin - 273.15`` still claims to be in K."""
    message = (
        f"{name} was converted from {given.attrs['units']!r} to the units of "
        f"{data.name or 'the data'!s}, {data.attrs['units']!r}, and then misses the data's tail, "
        "though it would not as given. Arithmetic leaves the units attribute as it was, so correct "
        'that with assign_attrs(units=...), or mark anomalies with units_metadata="temperature: '
        'difference".'
    )
    levels = (one.astype(float).mean() for one in (given.variable, converted))
    return Watch(partial(_conversion_misses, sign), tuple(levels), message)


def _conversion_misses(sign: float, values: NDArray[Any], given: Any, converted: Any) -> bool:
    stride = int(values.size // _MOST_VALUES) * 2 + 1
    sample = sign * np.ma.filled(values.flat[::stride].astype(float), np.nan)
    sample = sample[np.abs(sample) < 1e19]  # neither missing nor a fill value
    if not sample.size:
        return False
    low, middle, high = sample.min(), sample.mean(), sample.max()
    reach = high - low
    in_tail = middle < sign * converted <= high + reach
    return bool(not in_tail and middle <= sign * given <= high + reach) or bool(
        not low - reach <= sign * converted <= high + reach and low <= sign * given <= high
    )


def watch_uncovered(dim: Any, uncovered: NDArray[np.bool_], message: str) -> Watch:
    """``uncovered`` marks the steps, in the data's own order, at which it should have no value."""
    return Watch(_has_values_at, (xr.Variable((dim,), uncovered),), message)


def _has_values_at(values: NDArray[Any], steps: NDArray[np.bool_]) -> bool:
    return bool((np.isfinite(values) & steps).any())
