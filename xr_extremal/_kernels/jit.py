"""How kernels are compiled and cached."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
# Unsigned, so that numba leaves out its test for negative indices in hot loops.
Indices = NDArray[np.uint32]

_Function = TypeVar("_Function", bound=Callable[..., Any])

_SOURCE_DIGEST = hashlib.sha256(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
).hexdigest()[:10]


def kernel(function: _Function, variant: str = "") -> _Function:
    """Compile an entry point on first use, and cache it on disk where that is possible.

    Call each entry point with one signature only: processes that cache different signatures of
    one function at the same time can overwrite each other's files. For the same reason, closures
    over different constants need different ``variant`` names.
    """
    # numba notices a change to the function's own file only, not to the helpers it calls. The
    # qualified name is part of the cache's file name, so this retires every stale entry.
    function.__qualname__ += f"{variant}_{_SOURCE_DIGEST}"
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return cast(_Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no directory is writable
        return cast(_Function, numba.njit(**options)(function))


def helper(function: _Function) -> _Function:
    """Let kernels call a function. Called from Python, it runs uncompiled."""
    return cast(_Function, register_jitable(error_model="numpy")(function))


@helper
def new_indices(size: int) -> Indices:
    return np.empty(size, np.uint32)
