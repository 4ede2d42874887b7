"""Settings that affect how work is run, never its result."""

import sys
from dataclasses import dataclass, replace
from typing import Any

from .._checks import boolean, whole_number


@dataclass
class _Runtime:
    threads: int | None = None
    progress: bool = False
    lazy_warnings: bool = True


OPTIONS = _Runtime()


class set_options:  # noqa: N801 - named like xarray's
    """Set how work is run, for good or inside a ``with`` block.

    Parameters
    ----------
    threads : int, optional
        How many threads work on an array in memory. By default this follows dask's
        ``num_workers`` and ``scheduler`` settings, and so uses every core.
    progress : bool, optional
        Whether to draw a progress bar on standard error, for arrays in memory.
    lazy_warnings : bool, optional
        Whether a lazy result warns about its flags when it is computed, as it does by default. On
        a cluster, the setting at the time of the call counts.

    Examples
    --------
    >>> import xr_extremal
    >>> series = xr_extremal.simulate.max_ar(1000)
    >>> with xr_extremal.set_options(threads=1):
    ...     theta = series.extremal.theta(block=20)
    """

    def __init__(
        self,
        *,
        threads: int | None = None,
        progress: bool | None = None,
        lazy_warnings: bool | None = None,
    ) -> None:
        self._previous, new = replace(OPTIONS), replace(OPTIONS)
        if threads is not None:
            new.threads = whole_number("threads", threads, 1, 1024)
        if progress is not None:
            new.progress = boolean("progress", progress)
        if lazy_warnings is not None:
            new.lazy_warnings = boolean("lazy_warnings", lazy_warnings)
        vars(OPTIONS).update(vars(new))

    def __enter__(self) -> None:
        return None

    def __exit__(self, *exception: object) -> None:
        vars(OPTIONS).update(vars(self._previous))


def thread_count() -> int:
    import dask.config
    import dask.system

    serial = dask.config.get("scheduler", None) in ("sync", "synchronous", "single-threaded")
    from_dask = 1 if serial else dask.config.get("num_workers", None) or dask.system.CPU_COUNT
    return int(OPTIONS.threads or from_dask)


def current_worker() -> Any:
    """The cluster's worker that runs this code, or None."""
    try:
        return sys.modules["distributed"].get_worker()
    except (KeyError, ValueError):
        return None
