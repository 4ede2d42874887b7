"""All that a kernel's machine code depends on, as one hash.

Numba freezes the leaves and constants that a kernel names, so the hash follows those names. It
leaves out paths, line numbers, comments and the rest of each module.
"""

import dis
import hashlib
import sys
import sysconfig
from collections.abc import Iterator
from enum import Enum
from functools import cache
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from llvmlite import binding

from .._version import __version__

_SETTINGS = ("BOUNDSCHECK", "OPT", "ENABLE_AVX", "LOOP_VECTORIZE", "SLP_VECTORIZE")
_COVERED_BY_VERSION = {"numba", "numpy", *sys.stdlib_module_names}


def fingerprint(*values: Any) -> str:
    """A hash of these functions and values, of all that they use, and of the compiler."""
    versions = (__version__, numba.__version__, llvmlite.__version__, np.__version__)
    python = (sys.implementation.cache_tag, sysconfig.get_platform())
    settings = [getattr(numba.config, name, None) for name in _SETTINGS]
    description = (versions, python, settings, _processor(), _describe(values, []))
    return hashlib.sha256(repr(description).encode()).hexdigest()[:24]


@cache
def _processor() -> tuple[str, str]:
    """The processor that numba compiles for: this one, unless the user has named another."""
    features = numba.config.CPU_FEATURES
    if features is None:
        try:
            features = binding.get_host_cpu_features().flatten()
        except RuntimeError:  # LLVM cannot list them on every system
            features = ""
    return numba.config.CPU_NAME or binding.get_host_cpu_name(), features


def _describe(value: Any, seen: list[FunctionType]) -> Any:
    """Plain values whose repr is complete, and the same in every process."""
    match value:
        case FunctionType() | type() if _from_library(value.__module__):
            return value.__module__, value.__qualname__
        case FunctionType() if value in seen:
            return "function", seen.index(value)
        case FunctionType():
            seen.append(value)
            closure = [cell.cell_contents for cell in value.__closure__ or ()]
            used = _globals_used(value.__code__, value.__globals__)
            parts = (value.__code__, value.__defaults__, closure, list(used))
            return value.__module__, value.__qualname__, _describe(parts, seen)
        case CodeType():
            names = (value.co_names, value.co_varnames, value.co_argcount)
            return value.co_code, names, _describe(value.co_consts, seen)
        case type() if issubclass(value, Enum):
            return value.__module__, value.__qualname__, repr(dict(value.__members__))
        case type():
            fields = [getattr(value, name, None) for name in ("_fields", "_field_defaults")]
            return value.__module__, value.__qualname__, fields
        case tuple() | list():
            return _describe(type(value), seen), [_describe(item, seen) for item in value]
        case frozenset():
            return sorted(map(repr, value))
        case np.ndarray() | np.generic():
            return value.dtype, value.shape, value.tobytes()
        case _:
            return repr(value)


def _from_library(module: str) -> bool:
    return module.partition(".")[0] in _COVERED_BY_VERSION


def _globals_used(code: CodeType, namespace: dict[str, Any]) -> Iterator[Any]:
    """The globals that this code reads, also as ``module.name`` and in its inner functions."""
    value = None
    for step in dis.get_instructions(code):
        if step.opname == "LOAD_GLOBAL":
            value = namespace.get(step.argval)  # None for a builtin
        elif step.opname in ("LOAD_ATTR", "LOAD_METHOD") and _is_own_module(value):
            value = getattr(value, step.argval, None)
        else:
            continue
        yield value.__name__ if isinstance(value, ModuleType) else value
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _globals_used(constant, namespace)


def _is_own_module(value: Any) -> bool:
    return isinstance(value, ModuleType) and not _from_library(value.__name__)
