"""How kernels are compiled."""

import threading
from collections.abc import Callable, Hashable
from functools import update_wrapper
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable

from .cache import load_or_compile
from .fingerprint import fingerprint

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {"error_model": "numpy"}  # a division by zero gives NaN, not an error
_KERNEL_OPTIONS = _OPTIONS | {"nogil": True}
_LEAF_OPTIONS = _OPTIONS | {"forceinline": True}
_LOCK = threading.RLock()


def kernel(function: _Function) -> _Function:
    """Compile a loop on first use, and cache it on disk where that is possible.

    Python calls it, with every argument given by position. Each new set of types compiles it again.
    """
    return cast(_Function, Kernel(cast(FunctionType, function)))


def leaf(function: _Function) -> _Function:
    """A small function that is merged into the kernels that call it. Python runs it uncompiled."""
    return cast(_Function, register_jitable(**_LEAF_OPTIONS)(function))


class Kernel:
    """A function, and its machine code for each set of types that it has been called with."""

    def __init__(self, function: FunctionType) -> None:
        update_wrapper(self, function)
        self.py_func = function
        self.compiled: dict[Hashable, Callable[..., Any]] = {}

    def __call__(self, *args: Any) -> Any:
        if numba.config.DISABLE_JIT:
            return self.py_func(*args)
        types = type_of(args)
        if types not in self.compiled:
            with _LOCK:
                if types not in self.compiled:  # another thread may have been first
                    key = fingerprint(self.py_func, types, _KERNEL_OPTIONS, _LEAF_OPTIONS)
                    signature = tuple(map(numba.typeof, args))
                    self.compiled[types] = load_or_compile(
                        self.py_func, signature, _KERNEL_OPTIONS, key
                    )
        return self.compiled[types](*args)

    def __reduce__(self) -> str:
        """Travel to a worker by name, as a plain function does."""
        return self.py_func.__qualname__


def type_of(value: Any) -> Hashable:
    """Tell values apart as ``numba.typeof`` does, without its cost for arrays and tuples."""
    if type(value) is np.ndarray:
        flags = value.flags
        layout = "C" if flags.c_contiguous else "F" if flags.f_contiguous else "strided"
        return value.dtype, value.ndim, layout, flags.writeable
    if isinstance(value, tuple):
        return type(value), *map(type_of, value)
    return numba.typeof(value)
