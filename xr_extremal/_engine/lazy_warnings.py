"""Warn about a lazy result as it is computed: once for each flag, however many chunks have it.

The first chunk to show a flag becomes its herald, and only that chunk warns. Each computation
elects its own heralds, which it tells apart by a number that one task draws for all its chunks.
"""

import secrets
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from .runtime import OPTIONS, current_worker
from .warning import Advice, count_flags, count_with_data, warn

_MOST_REMEMBERED = 10_000
_HERALDS: dict[tuple[str, str], str] = {}


class _Flags(NamedTuple):
    columns: slice  # of the flags
    advice: Advice


def warn_when_computed(packed: xr.Variable, columns: slice, advice: Advice) -> xr.Variable:
    if packed.chunks is None or not OPTIONS.lazy_warnings:
        return packed
    import dask.array

    array, name = packed.data, f"computation-{packed.data.name}"
    graph, one_chunk = {(name, *[0] * array.ndim): (_draw_number,)}, ((1,),) * array.ndim
    computation = dask.array.Array(graph, name, one_chunk, np.int64)
    watch = _Flags(columns, advice)
    return packed.copy(data=array.map_blocks(_announce, computation, watch=watch, meta=array._meta))


def _draw_number() -> NDArray[np.int64]:
    return np.array(secrets.randbits(63))


def _announce(
    block: NDArray[Any],
    computation: NDArray[np.int64],
    watch: _Flags,
    block_id: tuple[int, ...] = (),
) -> NDArray[Any]:
    if not OPTIONS.lazy_warnings:
        return block
    flags = block[..., watch.columns].astype(np.int64)
    for flag, count in count_flags(flags, watch.advice.warns).items():
        worker, key, chunk = current_worker(), (str(computation), str(flag.name)), str(block_id)
        if len(_HERALDS) > _MOST_REMEMBERED:
            _HERALDS.clear()
        if worker is not None and key not in _HERALDS:
            _HERALDS[key] = _herald_on_cluster(worker, key, chunk)
        if _HERALDS.setdefault(key, chunk) != chunk:
            continue
        message = (
            f"{watch.advice.prefix}{flag.name} in {count} of the {count_with_data(flags)} results "
            f"of one chunk, and perhaps in others: {watch.advice.explain(flag)}"
        )
        warn([message], in_task=True)
    return block


def _herald_on_cluster(worker: Any, key: tuple[str, str], chunk: str) -> str:
    """The scheduler's metadata keeps the order in which chunks sign up."""
    from distributed.utils import sync

    keys = ["xr_extremal", *key]
    sync(worker.loop, worker.scheduler.set_metadata, keys=[*keys, chunk], value=True)
    return next(iter(sync(worker.loop, worker.scheduler.get_metadata, keys=keys)))
