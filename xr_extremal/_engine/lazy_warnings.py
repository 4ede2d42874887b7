"""Warn about a lazy result as it is computed: once for each flag, however many chunks have it.

The first chunk to show a flag becomes its herald. Only that chunk warns, and does so again
whenever it is computed again.
"""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from .runtime import OPTIONS, current_worker
from .warning import Advice, count_flags, warn

_MOST_REMEMBERED = 10_000
_HERALDS: dict[tuple[str, str], str] = {}


class _Flags(NamedTuple):
    result: str  # dask's name for it
    columns: slice  # of the flags
    advice: Advice


def warn_when_computed(packed: xr.Variable, columns: slice, advice: Advice) -> xr.Variable:
    if packed.chunks is None or not OPTIONS.lazy_warnings:
        return packed
    array = packed.data
    watch = _Flags(array.name, columns, advice)
    return packed.copy(data=array.map_blocks(_announce, watch=watch, meta=array._meta))


def _announce(block: NDArray[Any], watch: _Flags, block_id: tuple[int, ...] = ()) -> NDArray[Any]:
    if not OPTIONS.lazy_warnings:
        return block
    flags = block[..., watch.columns].astype(np.int64)
    for flag, count in count_flags(flags, watch.advice.warns).items():
        worker, key, chunk = current_worker(), (watch.result, str(flag.name)), str(block_id)
        if len(_HERALDS) > _MOST_REMEMBERED:
            _HERALDS.clear()
        if worker is not None and key not in _HERALDS:
            _HERALDS[key] = _herald_on_cluster(worker, key, chunk)
        if _HERALDS.setdefault(key, chunk) != chunk:
            continue
        message = (
            f"{watch.advice.prefix}{flag.name} in {count} of the {flags.size} results of one "
            f"chunk, and perhaps in others: {watch.advice.explain(flag)}"
        )
        warn([message], in_task=True)
    return block


def _herald_on_cluster(worker: Any, key: tuple[str, str], chunk: str) -> str:
    """The scheduler's metadata keeps the order in which chunks sign up."""
    from distributed.utils import sync

    keys = ["xr_extremal", *key]
    sync(worker.loop, worker.scheduler.set_metadata, keys=[*keys, chunk], value=True)
    return next(iter(sync(worker.loop, worker.scheduler.get_metadata, keys=keys)))
