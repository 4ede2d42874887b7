"""Where compiled kernels are kept, and what happens when that fails.

Each kernel has a folder of its own in the user's cache, never in the installed package. Its name
covers the processor and the source of the kernel's helpers, whose changes numba alone would miss.
"""

import hashlib
import os
import re
import shutil
import sys
import tempfile
import threading
from collections.abc import Callable
from functools import cache
from importlib import import_module, util
from pathlib import Path
from typing import Any

import numba
import platformdirs
from llvmlite import binding

_RELATIVE_IMPORT = re.compile(r"^from (\.[\w.]*) import", re.MULTILINE)
_LOCK = threading.RLock()


class CachedKernel:
    """A function that numba compiles on its first call. A bad cache only costs time."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        self.py_func, self._options = function, options
        self.compiled: Callable[..., Any] | None = None

    def __call__(self, *args: Any) -> Any:
        if self.compiled is None:
            with _LOCK:
                self.compiled = self.compiled or self._compile(tuple(map(numba.typeof, args)))
        return self.compiled(*args)

    def _compile(self, signature: tuple[Any, ...]) -> Callable[..., Any]:
        if numba.config.DISABLE_JIT:
            return self.py_func
        for _ in range(2):  # the second try renews a damaged cache
            try:
                folder = _writable_folder(self.py_func, signature)
            except (OSError, RuntimeError):  # a read-only home, or none at all
                break
            if not any(folder.iterdir()):
                _announce()
            try:
                return self._compile_into(folder, signature)
            except numba.NumbaError:
                raise
            except Exception:  # a damaged file can raise anything as it is unpickled
                shutil.rmtree(folder, ignore_errors=True)
        _announce()
        return numba.njit(**self._options)(self.py_func)

    def _compile_into(self, folder: Path, signature: tuple[Any, ...]) -> Callable[..., Any]:
        users_own, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            compiled = numba.njit(cache=True, **self._options)(self.py_func)
        finally:
            numba.config.CACHE_DIR = users_own
        try:
            compiled.compile(signature)
        except OSError:
            if not compiled.signatures:  # otherwise it is compiled, and only the disk is full
                raise
        return compiled


def _writable_folder(function: Callable[..., Any], signature: tuple[Any, ...]) -> Path:
    """Given any other folder, numba would write beside the source instead."""
    root = numba.config.CACHE_DIR or platformdirs.user_cache_dir()
    key = hashlib.sha256(f"{_target()} {signature} {_source_digest(function.__module__)}".encode())
    folder = Path(root, "xr_extremal", f"{function.__name__.strip('_')}-{key.hexdigest()[:16]}")
    folder.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=folder).close()
    return folder


@cache
def _target() -> str:
    """All else that the machine code depends on."""
    settings = [os.environ.get(f"NUMBA_{name}") for name in ("CPU_NAME", "CPU_FEATURES")]
    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list them on every system
        features = ""
    processor = (binding.get_host_cpu_name(), features)
    return str((numba.__version__, numba.config.BOUNDSCHECK, processor, settings))


@cache
def _source_digest(name: str) -> str:
    """A hash of a module's source, and of all that it imports from this package."""
    module: Any = import_module(name)
    source = module.__spec__.loader.get_data(module.__file__)  # this works in a zip file too
    digest = hashlib.sha256(source)
    for imported in _RELATIVE_IMPORT.findall(source.decode(errors="replace")):
        digest.update(_source_digest(util.resolve_name(imported, module.__package__)).encode())
    return digest.hexdigest()


@cache
def _announce() -> None:
    """Explain the wait, once, to a person who is watching."""
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    if in_notebook or (sys.stderr is not None and sys.stderr.isatty()):
        print("xr_extremal is compiling its kernels; later runs reuse them.", file=sys.stderr)
