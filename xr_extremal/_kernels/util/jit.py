"""How kernels are compiled and cached."""

import contextlib
import hashlib
import pickle
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from .shortcuts import FOR_HELPERS, FOR_KERNELS

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]
# Unsigned, so that numba leaves out its test for negative indices in hot loops.
Indices = NDArray[np.uint32]

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Array = TypeVar("_Array", Floats, Indices)
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
_RELATIVE_IMPORT = re.compile(rb"^from (\.+)([\w.]+) import", re.MULTILINE)


def kernel(function: _Function, variant: str = "") -> _Function:
    """Compile an entry point on first use, and cache it on disk where that is possible.

    Call each entry point with one signature only: processes that cache different signatures of
    one function at the same time can overwrite each other's files. For the same reason, closures
    over different constants need different ``variant`` names.
    """
    # numba notices a change to the function's own file only, not to the helpers it calls. The
    # qualified name is part of the cache's file name, so this retires every stale entry.
    function.__qualname__ += f"{variant}_{_digest(function.__code__.co_filename)}"
    options = _OPTIONS | FOR_KERNELS | {"nogil": True}
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except (RuntimeError, OSError):  # no directory is writable
        return cast(_Function, numba.njit(**options)(function))
    if hasattr(compiled, "_cache"):  # not with NUMBA_DISABLE_JIT
        for name in ("load_overload", "save_overload"):
            setattr(compiled._cache, name, _best_effort(getattr(compiled._cache, name)))
    return cast(_Function, compiled)


def _best_effort(access: Callable[..., Any]) -> Callable[..., Any]:
    """A full disk, or a file that one left cut short, only costs the time to compile."""

    def attempt(*args: Any) -> Any:
        with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
            return access(*args)

    return attempt


def helper(function: _Function) -> _Function:
    """Let kernels and their helpers call a function. Called from Python, it runs uncompiled."""
    return cast(_Function, register_jitable(**_OPTIONS, **FOR_HELPERS)(function))


def leaf(function: _Function) -> _Function:
    """A helper that makes and returns no array, and that is merged into its callers.

    It counts no references, so it compiles faster, and loops that call it can use vector units.
    """
    options = _OPTIONS | FOR_HELPERS | {"_nrt": False, "forceinline": True}
    return cast(_Function, register_jitable(**options)(function))


@cache
def _digest(file: str) -> str:
    """A hash of a module's source, and of all that it imports from this package."""
    digest = hashlib.sha256(str(numba.config.BOUNDSCHECK).encode())
    with contextlib.suppress(OSError):  # a package has no file of that name
        source = Path(file).read_bytes()
        digest.update(source)
        for dots, name in _RELATIVE_IMPORT.findall(source):
            module = Path(file).parents[len(dots) - 1].joinpath(*name.decode().split("."))
            digest.update(_digest(f"{module}.py").encode())
    return digest.hexdigest()[:10]


# NumPy's own functions are compiled anew for each way of calling them, which slows a cold start.
@helper
def new_indices(size: int) -> Indices:
    return np.empty(size, np.uint32)


@helper
def new_floats(size: int) -> Floats:
    return np.empty(size, np.float64)


@helper
def filled_with(values: _Array, value: float) -> _Array:
    for i in range(values.size):
        values[i] = value
    return values
