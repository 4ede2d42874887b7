"""The one place that calls ``apply_ufunc`` and decides chunks."""

import math
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from .runtime import OPTIONS, machine_memory, thread_count
from .tiles import Task, run_tiles

PACKED = "__extremal_packed__"
_BOX = "__extremal_task__"
_CHUNK_BYTES = 48 << 20
_MOST_PIECES = 100_000
_LOCAL_SCHEDULERS = ("threads", "threading", "sync", "synchronous", "single-threaded", "processes")


def map_cells(
    task: Task, values: xr.Variable, dim: Hashable, maps: Mapping[str, xr.Variable]
) -> tuple[xr.Variable, list[str]]:
    """Run the task on each series. Returns its numbers along ``PACKED``, and any warnings."""
    inputs = [values, *maps.values()]
    sizes = {d: size for variable in inputs for d, size in variable.sizes.items() if d != dim}
    lazy = any(variable.chunks is not None for variable in inputs)
    notes = []
    if lazy:
        notes = _memory_notes(values, dim)
        chunks = {dim: -1, **_cell_chunks(values, dim, task)}
        inputs = [_rechunk(v, tuple(chunks.get(d, -1) for d in v.dims)) for v in inputs]
    else:
        _check_result_fits(math.prod(sizes.values()) * task.width * np.dtype(task.dtype).itemsize)

    # As an array, the task and its time axis enter the graph once rather than once per chunk.
    boxed = xr.Variable(_BOX, np.array([task], object))
    packed = xr.apply_ufunc(
        _run_chunk,
        _lazy_box(boxed) if lazy else boxed,
        *inputs,
        input_core_dims=[[_BOX], [dim], *([] for _ in maps)],
        output_core_dims=[[PACKED]],
        kwargs={} if lazy else {"threads": thread_count(), "progress": OPTIONS["progress"]},
        dask="parallelized",
        dask_gufunc_kwargs={
            "output_sizes": {PACKED: task.width},
            "meta": np.empty((0,) * (len(sizes) + 1), task.dtype),
        },
        keep_attrs=False,
    )
    return packed, notes


def _run_chunk(boxed: NDArray[Any], *arrays: NDArray[Any], **how: Any) -> NDArray[Any]:
    return run_tiles(boxed.item(), *arrays, **how)


def _lazy_box(boxed: xr.Variable) -> xr.Variable:
    import dask.array
    from dask.base import tokenize

    name = f"extremal-task-{tokenize(boxed.values.item())}"
    return xr.Variable(_BOX, dask.array.Array({(name, 0): boxed.values}, name, ((1,),), object))


def _cell_chunks(values: xr.Variable, dim: Hashable, task: Task) -> dict[Hashable, int]:
    """Split the source's chunks, outer dimensions first, until whole series fit in one.

    Each dimension gets one size, as Zarr needs.
    """
    source = {d: max(values.chunksizes.get(d, [size])) for d, size in values.sizes.items()}
    chunks = {d: max(size, 1) for d, size in source.items() if d != dim}
    cell_bytes = max(values.sizes[dim] * values.dtype.itemsize, task.width * 8)
    most_cells = max(1, _CHUNK_BYTES // cell_bytes)
    for d, size in chunks.items():
        limit = max(1, most_cells * size // math.prod(chunks.values()))
        if limit < size:
            # A size that divides the source's keeps each new chunk within one column of old ones.
            divisors = (n for n in range(limit, limit // 2, -1) if size % n == 0)
            chunks[d] = next(divisors, math.ceil(size / math.ceil(size / limit)))
    return chunks


def _rechunk(variable: xr.Variable, sizes: tuple[int, ...]) -> xr.Variable:
    """Use plain tasks, in one stage, unless the graph would be huge or the user chose a method.

    A cluster spills their pieces to disk as memory fills. dask's peer-to-peer method buffers up to
    1 GiB per worker out of the memory manager's sight, which kills small workers.
    """
    import dask.config
    from dask.array.core import normalize_chunks

    if variable.chunks is None:
        return variable.chunk(dict(zip(variable.dims, sizes, strict=True)))
    chunks = normalize_chunks(sizes, variable.shape)
    pieces = math.prod(max(len(a), len(b)) for a, b in zip(variable.chunks, chunks, strict=True))
    plain = pieces <= _MOST_PIECES and dask.config.get("array.rechunk.method", None) is None
    how = {"method": "tasks", "threshold": _MOST_PIECES} if plain else {}
    return xr.Variable(variable.dims, variable.data.rechunk(chunks, **how))


def _memory_notes(values: xr.Variable, dim: Hashable) -> list[str]:
    """Without a cluster nothing spills to disk, so joining time chunks holds them all at once."""
    import dask.config

    if values.chunks is None or len(values.chunksizes[dim]) == 1:
        return []
    if (dask.config.get("scheduler", None) or "threads") not in _LOCAL_SCHEDULERS:
        return []
    cells = math.prod(max(chunks) for d, chunks in values.chunksizes.items() if d != dim)
    needed = cells * values.sizes[dim] * values.dtype.itemsize
    if needed <= machine_memory() / 2:
        return []
    return [
        f"Joining the chunks along {dim!r} holds about {needed / 1e9:.1f} GB in memory on dask's "
        f"local schedulers, and this machine has {machine_memory() / 1e9:.1f} GB. Start a "
        "distributed.Client before this call, which moves the data through disk, or open the "
        "files with smaller chunks along the other dimensions."
    ]


def _check_result_fits(n_bytes: int) -> None:
    if n_bytes > machine_memory():
        raise ValueError(
            f"The result would take {n_bytes / 1e9:.1f} GB, over the limit of this machine's "
            f"memory ({machine_memory() / 1e9:.1f} GB). Use shorter lists, or chunk the data and "
            "write the lazy result to disk."
        )
