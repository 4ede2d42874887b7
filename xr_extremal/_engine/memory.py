"""How much memory this process may use, and how it keeps what it has."""

import contextlib
import sys
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

import numpy as np

_HEAP_PIECE = 120_000  # bytes; larger blocks do not come from the heap


def machine_memory(root: Path = Path("/")) -> int:
    """Bytes: the machine's memory, or the limit of a container, a batch job or ``ulimit -v``."""
    import psutil

    limits = [psutil.virtual_memory().total]
    if sys.platform != "win32":
        import resource

        if (soft := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            limits.append(soft)
    for file in _limit_files(root):
        with contextlib.suppress(OSError, ValueError):  # absent, or "max"
            limits.append(int(file.read_text()))
    return min(limits)


def _limit_files(root: Path) -> Iterator[Path]:
    """Those of the process's control group and of each group above it, in both versions."""
    lines = ["0::/", "0:memory:/"]
    with contextlib.suppress(OSError):
        lines += (root / "proc/self/cgroup").read_text().splitlines()
    for _, controllers, path in (line.split(":", 2) for line in lines):
        group = PurePosixPath(path.lstrip("/"))
        for folder in (group, *group.parents):
            if not controllers:
                yield root / "sys/fs/cgroup" / folder / "memory.max"
            elif "memory" in controllers.split(","):
                yield root / "sys/fs/cgroup/memory" / folder / "memory.limit_in_bytes"


@contextlib.contextmanager
def retained_heap(n_bytes: int) -> Iterator[None]:
    """Keep this much freed memory with the thread, for work arrays that come and go.

    dask's workers tell glibc to hand freed memory back at once, so that each work array is paged
    in anew, which triples the time of a kernel. Memory below a block that is in use stays.
    """
    pieces = [np.empty(_HEAP_PIECE, np.uint8) for _ in range(n_bytes // _HEAP_PIECE + 1)]
    highest = max(pieces, key=lambda piece: piece.__array_interface__["data"][0])
    del pieces
    yield
    del highest
