"""Compiled kernels on disk: one checked file for each kernel, signature and processor.

Numba's own cache must be writable, is tied to the path and date of the source, and runs a damaged
file unchecked. So numba sees only a temporary folder, which is filled from our file beforehand and
packed into it afterwards. A bad cache costs time and nothing else.
"""

import hashlib
import os
import pickle
import tempfile
import uuid
from collections.abc import Callable
from contextlib import nullcontext, suppress
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
import platformdirs

from .notice import compiling

_Files = dict[str, bytes]
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_FIXED_DATE = 10**9  # any will do: older numba checks that the source has kept its date


def load_or_compile(
    function: FunctionType, signature: tuple[Any, ...], options: dict[str, Any], key: str
) -> Callable[..., Any]:
    """Machine code for one signature. The key must cover all that this code depends on."""
    name = f"{function.__name__.strip('_')}-{key}.kernel"
    stored = _read(name)
    # This fails with no temporary folder, or a full one. An error in the kernel itself is raised
    # again below, where it points to the real source.
    with suppress(Exception), nullcontext() if stored else compiling():
        compiled, files = _compile_beside(stored, function, signature, options)
        if files != stored:
            _write(name, files)
        return compiled
    with compiling():
        return numba.njit([signature], **options)(function)


def _compile_beside(
    files: _Files, function: FunctionType, signature: tuple[Any, ...], options: dict[str, Any]
) -> tuple[Callable[..., Any], _Files]:
    """Compile with these files as numba's cache, and return what that cache then holds."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        source, folder = Path(scratch, "kernel.py"), Path(scratch, "__pycache__")
        source.touch()
        os.utime(source, (_FIXED_DATE, _FIXED_DATE))
        folder.mkdir()
        for name, content in files.items():
            (folder / name).write_bytes(content)
        # With no folder of the user's choice, numba caches beside the source.
        users_choice, numba.config.CACHE_DIR = numba.config.CACHE_DIR, ""
        try:
            compiled = numba.njit([signature], cache=True, **options)(_moved(function, source))
        finally:
            numba.config.CACHE_DIR = users_choice
        return compiled, {file.name: file.read_bytes() for file in folder.iterdir()}


def _moved(function: FunctionType, source: Path) -> FunctionType:
    """The same function, as if it stood at the top of that file."""
    code = function.__code__.replace(co_filename=str(source), co_firstlineno=1)
    return FunctionType(
        code, function.__globals__, argdefs=function.__defaults__, closure=function.__closure__
    )


def _folder() -> Path:
    return Path(numba.config.CACHE_DIR or platformdirs.user_cache_dir(), "xr_extremal")


def _read(name: str) -> _Files:
    """The files that were stored under this name, or none if they are missing or damaged."""
    try:
        content = (_folder() / name).read_bytes()
    except (OSError, RuntimeError):  # the second if the user has no home
        return {}
    checksum, packed = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
    return pickle.loads(packed) if hashlib.sha256(packed).digest() == checksum else {}


def _write(name: str, files: _Files) -> None:
    """Store the files where that is possible, in one step, since other processes may be reading."""
    packed = pickle.dumps(files)
    with suppress(OSError, RuntimeError):
        folder = _folder()
        folder.mkdir(parents=True, exist_ok=True)
        draft = folder / f"{uuid.uuid4().hex}.draft"  # tempfile's would be closed to other users
        try:
            draft.write_bytes(hashlib.sha256(packed).digest() + packed)
            draft.replace(folder / name)
        finally:
            draft.unlink(missing_ok=True)
