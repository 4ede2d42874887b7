"""How kernels are compiled, and the types of their arrays."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba.extending import register_jitable

from .cache import CachedKernel

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {"error_model": "numpy"}


def kernel(function: _Function) -> _Function:
    """Compile an entry point on first use, and cache it on disk where that is possible.

    Call each entry point with one signature only. Others would share the first one's folder, where
    processes that compile at the same time can overwrite each other's files.
    """
    return cast(_Function, CachedKernel(function, _OPTIONS | {"nogil": True}))


def helper(function: _Function) -> _Function:
    """Let kernels and their helpers call a function. Called from Python, it runs uncompiled."""
    return cast(_Function, register_jitable(**_OPTIONS)(function))


def leaf(function: _Function) -> _Function:
    """A small helper that is merged into its callers, so that their loops can use vector units."""
    return cast(_Function, register_jitable(**_OPTIONS, forceinline=True)(function))
