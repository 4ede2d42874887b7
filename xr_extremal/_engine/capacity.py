"""Say at the call whether a job fits in the memory of this machine, or of the client's workers."""

import contextlib
import math
import os
import sys
from collections.abc import Hashable
from typing import Any, NamedTuple

import netCDF4
import numpy as np
import xarray as xr

from .memory import machine_memory
from .runtime import thread_count
from .task import Task
from .warning import warn

_LOCAL_SCHEDULERS = ("threads", "threading", "sync", "synchronous", "single-threaded", "processes")
_USABLE = 0.8  # of a limit; a worker pauses there
_LIBRARY_BYTES = 300_000_000  # Python, with the packages loaded
_NEGLIGIBLE_BYTES = 100_000_000
_TOLERATED_CACHE = 0.3  # of a worker's limit
# By length of block, a little above the peaks that a test measures at an autocorrelation of 0.7.
_BLOCK_BYTES = {2: 84, 5: 56, 10: 40, 20: 30, 100: 22}


class Workers(NamedTuple):
    client: Any
    number: int
    memory: int  # of the one with the least for each thread
    threads: int


def bytes_for_blocks(shortest: float) -> int:
    """The memory for each value of a row. It follows the shortest block, which has most maxima."""
    return round(float(np.interp(shortest, [*_BLOCK_BYTES], [*_BLOCK_BYTES.values()])))


def check_in_memory(task: Task, values: xr.Variable, n_cells: int) -> None:
    """Warn now, since a process that runs out of memory is killed before it can say why."""
    result, memory = n_cells * task.width * np.dtype(task.dtype).itemsize, machine_memory()
    if result > memory:
        raise ValueError(
            f"The result would take {_gb(result)}, over the limit of this machine's memory "
            f"({_gb(memory)}). Use shorter lists, or chunk the data and write the lazy result to "
            "disk."
        )
    row = _row_values(task) * values.dtype.itemsize
    needed = min(values.nbytes, memory // 2) + _work_bytes(task)  # a larger array is on disk
    if _work_bytes(task) > _NEGLIGIBLE_BYTES and needed > _USABLE * memory:
        message = _too_large(task, row, needed, f"this machine has {_gb(memory)}", "a machine")
        if row + 8 * _row_values(task) > memory:  # not even the row and its float64 copy fit
            raise ValueError(message)
        warn([message])


def threads_that_fit(task: Task, values: xr.Variable) -> int:
    """Each thread works on a row of its own."""
    if _work_bytes(task) <= _NEGLIGIBLE_BYTES:
        return thread_count()
    room = _USABLE * machine_memory() - values.nbytes
    return max(1, min(thread_count(), int(room // _work_bytes(task))))


def lazy_notes(task: Task, values: xr.Variable, core: tuple[Hashable, ...]) -> list[str]:
    """These only warn, since the result may yet be computed on a larger cluster."""
    row = _row_values(task) * values.dtype.itemsize
    joined = [dim for dim in core if len(values.chunksizes.get(dim, ())) > 1]
    one = row * (2 if joined else 1) + _work_bytes(task)  # the pieces outlive their joining
    notes = _row_notes(task, row, one, values.nbytes // row) if one > _NEGLIGIBLE_BYTES else []
    if notes or not joined or not _runs_locally():
        return notes
    # Without a cluster nothing spills to disk, so joining time chunks holds them all at once.
    held = row * math.prod(max(chunks) for d, chunks in values.chunksizes.items() if d not in core)
    if held <= machine_memory() / 2:
        return []
    return [
        f"Joining the chunks along {joined[-1]!r} holds about {_gb(held)} in memory on dask's "
        f"local schedulers, and this machine has {_gb(machine_memory())}. Start a "
        "distributed.Client before this call, which moves the data through disk, or open the "
        "files with smaller chunks along the other dimensions."
    ]


def _row_notes(task: Task, row: int, one: int, n_rows: int) -> list[str]:
    import dask.config
    import dask.system

    if workers := _workers():
        memory, threads = workers.memory, min(workers.threads, math.ceil(n_rows / workers.number))
        owner, larger, fewer = (
            "a worker has",
            "workers",
            "Start the workers with threads_per_worker",
        )
    elif _runs_locally():
        serial = str(dask.config.get("scheduler", None)).startswith("s")
        threads = 1 if serial else dask.config.get("num_workers", None) or dask.system.CPU_COUNT
        memory, threads = machine_memory(), min(threads, n_rows)
        owner, larger, fewer = (
            "this machine has",
            "a machine",
            "Use dask.config.set with num_workers",
        )
    else:
        return []
    fitting = int((_USABLE * memory - _LIBRARY_BYTES) // one)
    if fitting < 1:
        return [_too_large(task, row, one + _LIBRARY_BYTES, f"{owner} {_gb(memory)}", larger)]
    if fitting < threads:
        return [
            f"Each of {threads} threads would need about {_gb(one)} for its own cell, and {owner} "
            f"{_gb(memory)}. {fewer}={fitting}."
        ]
    return []


def _too_large(task: Task, row: int, needed: int, available: str, larger: str) -> str:
    layout = task.loader.layout
    what = f"series of {layout.n_steps:,} steps"
    less = "analyse a shorter period"
    if layout.pool_shape:
        what, less = f"pool of {layout.n_series:,} {what}", "pool fewer series at a time"
    return (
        f"One {what} ({_gb(row)}) is analysed in one piece, which needs about {_gb(needed)}, and "
        f"{available}. Use {larger} with at least {_gb(needed / _USABLE + 1e7)}, or {less}. "
        "Smaller chunks do not help."
    )


def cache_notes(data: xr.DataArray) -> list[str]:
    """netCDF keeps unpacked data for each open file, which a worker can neither see nor spill."""
    graph = data.__dask_graph__()
    layers = getattr(graph, "layers", ())
    n_files = sum(str(name).startswith("open_dataset-") for name in layers)
    if n_files < 2 or not (workers := _workers()):
        return []
    if data.data.npartitions <= n_files:  # each file is then opened by one worker only
        n_files = math.ceil(n_files / workers.number)
    n_open = min(n_files, xr.get_options()["file_cache_maxsize"])
    budget = _TOLERATED_CACHE * workers.memory / n_open
    if netCDF4.get_chunk_cache()[0] <= budget or (per_file := _cacheable_bytes(data)) <= budget:
        return []
    caches = workers.client.run(netCDF4.get_chunk_cache).values()
    per_file = min(per_file, max((size for size, *_ in caches), default=0))
    if per_file <= budget:
        return []
    return [
        f"netCDF keeps up to {per_file / 1e6:.0f} MB for each open file that is compressed or "
        f"stored in chunks. {n_open} files would take {_gb(n_open * per_file)} of a worker's "
        f"{_gb(workers.memory)}, and may stall it for good. Before the workers read any, run "
        "client.run(netCDF4.set_chunk_cache, 2**20)."
    ]


def _cacheable_bytes(data: xr.DataArray) -> int:
    """The largest variable in the first file that is stored in chunks.

    Arithmetic drops the data's encoding, but its coordinates still name the file.
    """
    for part in (data, *data.coords.values()):
        if os.path.isfile(source := str(part.encoding.get("source"))):
            with contextlib.suppress(OSError, ValueError):
                with xr.open_dataset(source, engine="netcdf4", decode_cf=False) as file:
                    sizes = [v.nbytes for v in file.values() if v.encoding.get("chunksizes")]
                return max(sizes, default=0)
    return 0


def _runs_locally() -> bool:
    import dask.config

    return (dask.config.get("scheduler", None) or "threads") in _LOCAL_SCHEDULERS


def _workers() -> Workers | None:
    """Those of the default client, if it has any with a memory limit."""
    try:
        client = sys.modules["distributed"].default_client()
    except (KeyError, ValueError):
        return None
    if _runs_locally() or client.asynchronous or client.status != "running":
        return None
    info = client.scheduler_info()
    sizes = [(one["memory_limit"], one["nthreads"]) for one in info["workers"].values()]
    limited = [(memory, threads) for memory, threads in sizes if memory]
    if not limited:
        return None
    tightest = min(limited, key=lambda size: size[0] / size[1])
    return Workers(client, info.get("n_workers", len(sizes)), *tightest)


def _row_values(task: Task) -> int:
    return task.loader.layout.n_series * task.loader.layout.n_steps


def _work_bytes(task: Task) -> int:
    return task.work_bytes * _row_values(task)


def _gb(n_bytes: float) -> str:
    return f"{n_bytes / 1e9:.{1 if n_bytes >= 3e9 else 2}f} GB"
