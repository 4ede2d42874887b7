"""Map a model over the cells of an array with ``apply_ufunc``, and decide the chunks."""

import math
from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import DTypeLike, NDArray

from .capacity import check_in_memory, lazy_notes, threads_that_fit
from .fields import SLOT
from .memory import retained_heap
from .runtime import OPTIONS, current_worker
from .task import Task
from .tiles import run_tiles

PACKED = "__extremal_packed__"
_CHUNK_BYTES = 80 << 20
_SLAB_BYTES = 200 << 20  # read and written
_ENOUGH_SLABS = 16  # to keep the workers busy
_MOST_AXES = 64
_WORK_BYTES = 32 << 20
_MOST_PIECES = 100_000


def map_cells(
    task: Task, values: xr.Variable, core: tuple[Hashable, ...], fields: Sequence[xr.Variable]
) -> tuple[xr.Variable, list[str]]:
    """Run the task on each cell. Returns its numbers along ``PACKED``, and any warnings.

    The ``core`` dimensions make up one row: the pooled ones, then time.
    """
    inputs = [values, *(_own_slots(field, i) for i, field in enumerate(fields))]
    whole = (*core, *(f"{SLOT}{i}" for i in range(len(fields))))
    sizes = {d: size for variable in inputs for d, size in variable.sizes.items() if d not in whole}
    lazy = any(variable.chunks is not None for variable in inputs)
    if lazy:
        notes = lazy_notes(task, values, core)
        chunks = _cell_chunks(values, core, task)
        for field in fields:
            if SLOT in field.dims:  # one gauge may meet a whole grid of series
                rows = tuple(dim for dim in field.dims if dim in (*core, SLOT))
                chunks = _cell_chunks(field, rows, task) | chunks
        inputs = [rechunk(v, tuple(chunks.get(d, -1) for d in v.dims)) for v in inputs]
    else:
        notes = []
        check_in_memory(task, values, math.prod(sizes.values()))

    core_dims = [[d for d in whole if d in variable.dims] for variable in inputs]
    if lazy:
        run = partial(_map_chunks, task, [len(dims) for dims in core_dims])
    else:
        threads = threads_that_fit(task, values)
        run = partial(run_tiles, task, threads=threads, progress=OPTIONS.progress)
    packed = xr.apply_ufunc(
        run,
        *inputs,
        input_core_dims=core_dims,
        output_core_dims=[[PACKED]],
        dask="allowed",
        keep_attrs=False,
    )
    return packed, notes


def map_whole(
    function: Callable[[NDArray[Any]], NDArray[Any]],
    result: xr.Variable,
    whole: Sequence[Hashable],
    dtype: DTypeLike,
) -> xr.Variable:
    """Map a result to one of its shape, by a function that needs the last axes ``whole``."""
    moved = result.transpose(..., *whole)
    if moved.chunks is None:
        data = function(moved.values)
    else:
        joined = moved.data.rechunk({moved.get_axis_num(dim): -1 for dim in whole})
        data = joined.map_blocks(function, meta=np.empty((0,) * moved.ndim, dtype))
        data = data.rechunk(moved.chunks)
    return xr.Variable(moved.dims, data).transpose(*result.dims)


def _own_slots(field: xr.Variable, number: int) -> xr.Variable:
    return xr.Variable([f"{SLOT}{number}" if d == SLOT else d for d in field.dims], field.data)


def _map_chunks(task: Task, n_core: list[int], *arrays: Any) -> Any:
    """Unlike dask="parallelized", this copies neither each chunk nor the task for each chunk."""
    import dask.array
    from dask.base import tokenize
    from dask.delayed import delayed

    cells = list(range(max(array.ndim - n for array, n in zip(arrays, n_core, strict=True))))
    arguments = [delayed(task, f"extremal-task-{tokenize(task)}", traverse=False), None]
    for i, (array, n) in enumerate(zip(arrays, n_core, strict=True)):
        core = range(-(i + 1) * _MOST_AXES, -(i + 1) * _MOST_AXES + n)
        arguments += [array, (*cells[len(cells) + n - array.ndim :], *core)]
    return dask.array.blockwise(
        _run_chunk,
        (*cells, len(cells)),
        *arguments,
        new_axes={len(cells): task.width},
        concatenate=False,
        meta=np.empty((0,) * (len(cells) + 1), task.dtype),
    )


def _run_chunk(task: Task, *nested: Any) -> NDArray[Any]:
    with retained_heap(_WORK_BYTES if current_worker() else 0):
        return run_tiles(task, *map(_only_chunk, nested))


def _only_chunk(nested: Any) -> NDArray[Any]:
    """dask wraps a chunk in one list for each of its core dimensions."""
    return _only_chunk(nested[0]) if isinstance(nested, list) else nested


def _cell_chunks(
    values: xr.Variable, core: tuple[Hashable, ...], task: Task
) -> dict[Hashable, int]:
    """Split the source's chunks, outer dimensions first, until whole series fit in one.

    Each dimension gets one size, as Zarr needs.
    """
    source = {d: max(values.chunksizes.get(d, [size])) for d, size in values.sizes.items()}
    chunks = {d: max(size, 1) for d, size in source.items() if d not in core}
    read, written = _row_bytes(values, core), task.width * np.dtype(task.dtype).itemsize
    n_slabs = math.prod(math.ceil(values.sizes[d] / size) for d, size in chunks.items())
    if n_slabs >= _ENOUGH_SLABS and math.prod(chunks.values()) * (read + written) <= _SLAB_BYTES:
        return chunks  # splitting would copy all the data, in several tasks for each chunk
    most_cells = max(1, _CHUNK_BYTES // max(read, written))
    for d, size in chunks.items():
        limit = max(1, most_cells * size // math.prod(chunks.values()))
        if limit < size:
            # A size that divides the source's keeps each new chunk within one column of old ones.
            divisors = (n for n in range(limit, limit // 2, -1) if size % n == 0)
            chunks[d] = next(divisors, math.ceil(size / math.ceil(size / limit)))
    return chunks


def _row_bytes(values: xr.Variable, core: tuple[Hashable, ...]) -> int:
    return math.prod(values.sizes[dim] for dim in core) * values.dtype.itemsize


def rechunk(variable: xr.Variable, sizes: tuple[int, ...]) -> xr.Variable:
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
