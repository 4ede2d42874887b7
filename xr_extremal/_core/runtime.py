"""Settings that affect how work is run, never its result."""

import os
from pathlib import Path
from typing import Any

from .._checks import boolean, whole_number

OPTIONS: dict[str, Any] = {"threads": None, "progress": False}


class set_options:  # noqa: N801 - named like xarray's
    """Set how in-memory arrays are processed, for good or inside a ``with`` block.

    Parameters
    ----------
    threads : int, optional
        How many threads to use. By default this follows dask's ``num_workers`` and ``scheduler``
        settings, and so uses every core.
    progress : bool, optional
        Whether to draw a progress bar on standard error.

    Examples
    --------
    >>> import xr_extremal
    >>> series = xr_extremal.simulate.max_ar(1000)
    >>> with xr_extremal.set_options(threads=1):
    ...     theta = series.extremal.theta(block=20)
    """

    def __init__(self, *, threads: int | None = None, progress: bool | None = None) -> None:
        changes: dict[str, Any] = {}
        if threads is not None:
            changes["threads"] = whole_number("threads", threads, 1, 1024)
        if progress is not None:
            changes["progress"] = boolean("progress", progress)
        self._previous = {name: OPTIONS[name] for name in changes}
        OPTIONS.update(changes)

    def __enter__(self) -> None:
        return None

    def __exit__(self, *exception: object) -> None:
        OPTIONS.update(self._previous)


def thread_count() -> int:
    import dask.config
    import dask.system

    serial = dask.config.get("scheduler", None) in ("sync", "synchronous", "single-threaded")
    from_dask = 1 if serial else dask.config.get("num_workers", None) or dask.system.CPU_COUNT
    return int(OPTIONS["threads"] or from_dask)


def machine_memory() -> int:
    """Bytes of memory that this process may use, or 8 GiB where the system does not say."""
    try:
        limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    except (AttributeError, ValueError):
        return 8 << 30
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        try:
            limits.append(int(Path("/sys/fs/cgroup", name).read_text()))
        except (OSError, ValueError):
            continue
    return min(limits)
