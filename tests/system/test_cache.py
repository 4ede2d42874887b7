"""The cache of compiled kernels, in every state that a machine can leave it.

A tiny package stands in for the real kernels. Importing it afresh forgets all that is not on disk.
"""

import importlib
import logging
import os
import pickle
import shutil
import stat
import subprocess
import sys
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numba
import numpy as np
import pytest
from numba.core import event

import xr_extremal
from xr_extremal._jit import notice

SOURCES = {
    "__init__": "",
    "words": """
import enum

ADVICE = "Use longer blocks."
OFFSET = 1.0

class Flag(enum.IntEnum):
    EMPTY = 4
""",
    "leaves": """
from typing import NamedTuple
import numpy as np
from xr_extremal._jit.decorators import leaf

POWER = 2
TABLE = np.zeros(2000)

class Pair(NamedTuple):
    low: float; high: float

@leaf
def inner(x, factor=1.0):
    return factor * x**POWER + TABLE[1000]

@leaf
def outer(x):
    return inner(x) + 0.0
""",
    "loops": """
from xr_extremal._jit.decorators import kernel
from . import words
from .leaves import Pair, outer
from .words import Flag

@kernel
def total(x):
    return outer(x) + words.OFFSET + Flag.EMPTY.value + 10

@kernel
def low(pair):
    return pair.low

@kernel
def first(x, shift):
    return x[0] + shift

@kernel
def wrong(x):
    return x.no_such_thing
""",
}
X = np.array([3.0, 5.0])


class Install:
    def __init__(self, root, monkeypatch):
        self.folder, self.cache = root / "site" / "tiny", root / "cache" / "xr_extremal"
        self.folder.mkdir(parents=True)
        for name, source in SOURCES.items():
            (self.folder / f"{name}.py").write_text(source)
        monkeypatch.syspath_prepend(self.folder.parent)
        monkeypatch.setattr(sys, "dont_write_bytecode", True)
        monkeypatch.setattr(numba.config, "CACHE_DIR", str(self.cache.parent))

    def forget(self):
        for name in [name for name in sys.modules if name.partition(".")[0] == "tiny"]:
            del sys.modules[name]

    def load(self):
        self.forget()
        importlib.invalidate_caches()
        return importlib.import_module("tiny.loops")

    def compiles(self):
        """Whether a new session has to compile, given that its answer is right."""
        with event.install_recorder("numba:compile") as compiled:
            assert self.load().first(X, 1.0) == 4.0
        return bool(compiled.buffer)

    def edit(self, module, old, new):
        file = self.folder / f"{module}.py"
        assert old in file.read_text()
        file.write_text(file.read_text().replace(old, new))

    def files(self):
        return {file.name: file.stat().st_mtime_ns for file in self.cache.iterdir()}


@pytest.fixture
def tiny(tmp_path, monkeypatch):
    install = Install(tmp_path, monkeypatch)
    yield install
    install.forget()


def test_a_kernel_compiles_once_into_one_file_outside_the_package(tiny):
    assert tiny.compiles()
    stored = tiny.files()
    assert not tiny.compiles()
    assert len(stored) == 1 and tiny.files() == stored
    assert {file.suffix for file in tiny.folder.rglob("*")} == {".py"}
    assert list(tiny.cache.parent.iterdir()) == [tiny.cache]
    assert str(tiny.cache.parent) == numba.config.CACHE_DIR


@pytest.mark.skipif(sys.platform != "linux", reason="XDG_CACHE_HOME is Linux's")
def test_the_default_place_is_the_users_cache(tiny, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tiny.cache.parent))
    assert tiny.compiles() and len(tiny.files()) == 1


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")
def test_other_users_may_read_the_cache(tiny):
    before = os.umask(0o022)
    try:
        tiny.compiles()
    finally:
        os.umask(before)
    assert [stat.S_IMODE(file.stat().st_mode) for file in tiny.cache.iterdir()] == [0o644]


@pytest.mark.parametrize("zipped", [False, True])
def test_a_moved_install_reads_a_moved_cache(tiny, tmp_path, monkeypatch, zipped):
    tiny.compiles()
    moved = tiny.folder.parent.rename(tmp_path / "elsewhere")
    for file in moved.rglob("*.py"):
        os.utime(file, (1.5e9, 1.5e9))
    monkeypatch.syspath_prepend(shutil.make_archive(moved, "zip", moved) if zipped else moved)
    copy = shutil.copytree(tiny.cache.parent, tmp_path / "copy", copy_function=shutil.copyfile)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(copy))
    assert not tiny.compiles()


def zero_a_block(content, start):
    return content[:start] + bytes(512) + content[start + 512 :]


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: zero_a_block(content, 0),
        lambda content: zero_a_block(content, content.index(b"kernel.first") + 1024),
        lambda content: zero_a_block(content, len(content) - 512),
        lambda content: content[:100],
        lambda content: b"",
    ],
    ids=["start", "middle", "end", "cut", "empty"],
)
def test_a_damaged_file_costs_one_compilation(tiny, damage):
    tiny.compiles()
    (file,) = tiny.cache.iterdir()
    file.write_bytes(damage(file.read_bytes()))
    assert [tiny.compiles(), tiny.compiles()] == [True, False]


def test_runs_where_no_cache_can_be_made(tiny):
    tiny.cache.parent.touch()  # a file where the folder would go stops even root
    assert [tiny.compiles(), tiny.compiles()] == [True, True]


def test_runs_with_no_temporary_folder(tiny, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    assert tiny.compiles()


def test_each_signature_has_its_own_code(tiny):
    frozen = X.copy()
    frozen.flags.writeable = False
    calls = [(X, 1), (X, 0.5), (X.astype("f4"), 0.5), (frozen, 0.5), (X[::-1], 0.5)]
    expected = [4.0, 3.5, 3.5, 3.5, 5.5]
    first = tiny.load().first
    assert [first(*call) for call in calls] == expected
    first(X[:1], np.float64(2))  # no new signature
    first = tiny.load().first
    with event.install_recorder("numba:compile") as compiled:
        assert [first(*call) for call in calls[::-1]] == expected[::-1]
    assert not compiled.buffer and len(tiny.files()) == len(calls)


def total(tiny):
    return tiny.load().total(3.0)


def test_only_what_a_kernel_uses_compiles_it_again(tiny):
    assert total(tiny) == 24
    stored = tiny.files()
    tiny.edit("words", "Use longer blocks.", "Try a longer block.")
    tiny.edit("leaves", "@leaf", "# A remark.\n@leaf")
    tiny.edit("loops", "@kernel", "\n\n@kernel")
    assert total(tiny) == 24 and tiny.files() == stored
    for module, old, new, expected in [
        ("words", "OFFSET = 1.0", "OFFSET = 2.0", 25),
        ("words", "EMPTY = 4", "EMPTY = 8", 29),
        ("leaves", "POWER = 2", "POWER = 3", 47),
        ("leaves", "+ 0.0", "+ 1.0", 48),
        ("leaves", "factor=1.0", "factor=2.0", 75),
        ("leaves", "np.zeros(2000)", "np.zeros(2000); TABLE[1000] = 1", 76),
        ("leaves", "factor * x", "factor + x", 51),
    ]:
        n_before = len(tiny.files())
        tiny.edit(module, old, new)
        assert (total(tiny), len(tiny.files())) == (expected, n_before + 1), new


def test_the_fields_of_a_named_tuple_belong_to_the_signature(tiny):
    loops = tiny.load()
    assert loops.low(loops.Pair(low=1.0, high=2.0)) == 1
    tiny.edit("leaves", "low: float; high: float", "high: float; low: float")
    loops = tiny.load()
    assert loops.low(loops.Pair(low=1.0, high=2.0)) == 1
    assert len(tiny.files()) == 2


def test_bounds_checks_are_not_lost_to_the_cache(tiny, monkeypatch):
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", 0)
    tiny.compiles()
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", 1)
    with pytest.raises(IndexError):
        tiny.load().first(X[:0], 1.0)


def test_an_error_in_a_kernel_shows_its_source(tiny):
    with pytest.raises(numba.TypingError, match=r"(?s)loops\.py.*return x\.no_such_thing"):
        tiny.load().wrong(1.0)


def test_a_kernel_is_pickled_by_name(tiny):
    first = tiny.load().first
    assert pickle.loads(pickle.dumps(first)) is first


def test_threads_that_start_together_compile_once(tiny):
    first = tiny.load().first
    with event.install_recorder("numba:compile") as compiled, ThreadPoolExecutor(8) as threads:
        assert set(threads.map(lambda _: first(X, 1.0), range(8))) == {4.0}
    started = [e.data["dispatcher"].py_func.__name__ for _, e in compiled.buffer if e.is_start]
    assert started.count("first") == 1


SESSION = """
import numpy as np
from numba.core import event
with event.install_recorder("numba:compile") as on_import:
    from tiny import loops
assert not on_import.buffer
{before}
with event.install_recorder("numba:compile") as compiled:
    for dtype in {dtypes}:
        assert loops.first(np.array([3, 5], dtype), 0.5) == 3.5
    assert loops.total(3.0) == 24 and loops.low(loops.Pair(1.0, 2.0)) == 1
print(bool(compiled.buffer))
"""
# Permissions do not stop root, so this refuses each write as a read-only file system does.
READ_ONLY = """
import errno, os, sys
def refuse(event, args):
    opens_to_write = event == "open" and args[2] & (os.O_WRONLY | os.O_RDWR)
    if opens_to_write or event in ("os.mkdir", "os.rename", "os.remove", "os.utime"):
        if str(args[0]).startswith(os.environ["NUMBA_CACHE_DIR"]):
            raise OSError(errno.EROFS, "Read-only file system")
sys.addaudithook(refuse)
"""


def start(tiny, before="", dtypes=("f4", "f8")):
    paths = [tiny.folder.parent, Path(xr_extremal.__file__).parents[1]]
    return subprocess.Popen(
        [sys.executable, "-c", SESSION.format(before=before, dtypes=dtypes)],
        env=os.environ
        | {
            "NUMBA_CACHE_DIR": str(tiny.cache.parent),
            "PYTHONPATH": os.pathsep.join(map(str, paths)),
        },
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def finish(process):
    """Whether the process compiled, and what it logged."""
    output, log = process.communicate(timeout=300)
    assert process.returncode == 0, log
    return output.strip() == "True", log


@pytest.mark.slow
def test_processes_that_compile_at_once_fill_a_cache_that_serves_read_only(tiny):
    racing = [start(tiny, dtypes=dtypes) for dtypes in [("f4", "f8"), ("f8", "f4")]]
    assert any([finish(process)[0] for process in racing])  # noqa: C419 (both must finish)
    stored = tiny.files()
    assert len(stored) == 4
    assert finish(start(tiny, READ_ONLY)) == (False, "")
    assert finish(start(tiny, READ_ONLY, dtypes=["i8"]))[0] and tiny.files() == stored


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs POSIX resource limits")
def test_runs_on_a_full_disk(tiny):
    # A file size limit of 0 fails each write, as a full disk does.
    limit = "import resource as r; r.setrlimit(r.RLIMIT_FSIZE, (0, 0))"
    assert finish(start(tiny, limit))[0]


@pytest.mark.slow
def test_a_batch_job_is_told_once_and_only_if_it_compiles(tiny):
    impatient = "from xr_extremal._jit import notice; notice.PATIENCE_SECONDS = 0"
    logs = [finish(start(tiny, impatient))[1] for _ in range(2)]
    assert [log.count("is compiling") for log in logs] == [1, 0]


@pytest.mark.parametrize(
    ("n_kernels", "seconds_each", "pause", "n_messages"),
    [(10, 0.25, 0.1, 0), (40, 0.25, 0.1, 1), (40, 0.25, 60, 0), (3, 10, 60, 1)],
)
def test_only_a_long_wait_is_announced(
    n_kernels, seconds_each, pause, n_messages, monkeypatch, caplog
):
    now = 100.0
    monkeypatch.setattr(notice, "monotonic", lambda: now)
    monkeypatch.setattr(notice, "_wait", notice._Wait())
    for _ in range(n_kernels):
        with notice.compiling():
            now += seconds_each
        now += pause
    assert len(caplog.records) == n_messages


def test_the_wait_is_announced_while_it_lasts(monkeypatch):
    told = threading.Event()
    monkeypatch.setattr(notice, "PATIENCE_SECONDS", 0.01)
    monkeypatch.setattr(notice, "_wait", notice._Wait())
    monkeypatch.setattr(logging.getLogger("xr_extremal"), "warning", lambda message: told.set())
    with notice.compiling():
        assert told.wait(timeout=30)
