"""Compiling, and the cache of compiled kernels in every state that a machine can leave it."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import xr_extremal
from xr_extremal import simulate

pytestmark = pytest.mark.slow
AFTER_PRECOMPILE = """
import gc, numba, xr_extremal
from tests.contract.test_invariance import CALLS, record, run

def kernels_in_use():
    compiled = (x for x in gc.get_objects() if type(x) is numba.core.registry.CPUDispatcher)
    return {x.__qualname__ for x in compiled if x.signatures and x.stats.cache_path}

xr_extremal.precompile()
ready = kernels_in_use()
for function, arguments in CALLS:
    run(function, record(0, "pool" in arguments).astype("f4"), arguments)
print(len(ready), *kernels_in_use() - ready)
"""


def test_precompile_leaves_nothing_to_compile():
    process = start(os.environ, Path(__file__).parents[2], AFTER_PRECOMPILE)
    n_ready, *late = process.communicate(timeout=500)[0].split()
    assert int(n_ready) > 20 and not late


COUNT_COMPILES = """
from numba.core import event
with event.install_recorder("numba:compile") as on_import:
    import xr_extremal
with event.install_recorder("numba:compile") as on_call:
    value = float(xr_extremal.simulate.max_ar(100).sum())
print(len(on_import.buffer), len(on_call.buffer) > 0, value)
"""


def start(environment, directory=None, program=COUNT_COMPILES):
    command = [sys.executable, "-c", program]
    return subprocess.Popen(
        command, env=environment, cwd=directory, stdout=subprocess.PIPE, text=True
    )


def finish(process):
    on_import, compiled, value = process.communicate(timeout=300)[0].split()
    assert process.returncode == 0
    assert (on_import, float(value)) == ("0", float(simulate.max_ar(100).sum()))
    return compiled == "True"


@pytest.fixture
def package_copy(tmp_path):
    source = Path(xr_extremal.__file__).parent
    return shutil.copytree(
        source, tmp_path / source.name, ignore=shutil.ignore_patterns("__pycache__")
    )


def test_processes_compile_at_once_and_cache_until_an_imported_module_changes(
    package_copy, tmp_path
):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    racing = [start(environment, tmp_path) for _ in range(2)]
    assert sum(finish(process) for process in racing) > 0
    assert not finish(start(environment, tmp_path))
    with (package_copy / "_kernels" / "util" / "jit.py").open("a") as source:
        source.write("# changed\n")
    assert finish(start(environment, tmp_path))


def test_runs_where_no_cache_can_be_written(package_copy, tmp_path):
    # Files where the directories would go stop even root, whom permissions do not.
    blocker = package_copy / "_kernels" / "__pycache__"
    blocker.touch()
    blocked = dict.fromkeys(("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"), str(blocker))
    assert finish(start(os.environ | blocked, tmp_path))
    assert not list(tmp_path.rglob("*.nbi"))


def test_runs_on_a_full_disk(package_copy, tmp_path):
    # A file size limit of 0 fails each write, as a full disk does.
    limit = "import resource as r; r.setrlimit(r.RLIMIT_FSIZE, (0, 0))"
    assert finish(start(os.environ, tmp_path, limit + COUNT_COMPILES))


@pytest.mark.parametrize("suffix", ["nbc", "nbi"])
def test_a_cache_file_that_was_cut_short_costs_one_compilation(tmp_path, suffix):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    finish(start(environment))
    for file in tmp_path.rglob(f"*.{suffix}"):
        file.write_bytes(file.read_bytes()[:100])
    assert [finish(start(environment)) for _ in range(2)] == [True, False]


@pytest.mark.skipif(sys.platform != "linux", reason="XDG_CACHE_HOME is Linux's")
@pytest.mark.parametrize("zipped", [False, True])
def test_the_cache_lies_outside_the_installed_package(package_copy, tmp_path, zipped):
    home, path = tmp_path / "home", tmp_path
    if zipped:
        path = shutil.make_archive(tmp_path / "package", "zip", tmp_path, package_copy.name)
    environment = os.environ | {"XDG_CACHE_HOME": str(home), "PYTHONPATH": str(path)}
    environment.pop("NUMBA_CACHE_DIR", None)
    home.mkdir()
    program = COUNT_COMPILES + f"assert xr_extremal.__file__.startswith({str(path)!r})"
    assert [finish(start(environment, home, program)) for _ in range(2)] == [True, False]
    assert list(home.rglob("*.nbi")) and not list(package_copy.rglob("*.nb?"))


def test_threads_that_start_together_compile_once(tmp_path):
    program = """
from concurrent.futures import ThreadPoolExecutor
from xr_extremal import simulate
sums = ThreadPoolExecutor(8).map(lambda _: float(simulate.max_ar(100).sum()), range(8))
print(*set(sums))
"""
    process = start(os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}, program=program)
    assert float(process.communicate(timeout=300)[0]) == float(simulate.max_ar(100).sum())
    assert len(list(tmp_path.rglob("*.nbc"))) == len(list(tmp_path.rglob("*.nbi"))) > 0


@pytest.mark.parametrize(("terminal", "messages"), [(True, 1), (False, 0)])
def test_compiling_is_announced_once_on_a_terminal(tmp_path, terminal, messages):
    program = f"""
import sys, xr_extremal
sys.stderr.isatty = lambda: {terminal}
xr_extremal.simulate.max_ar(100), xr_extremal.simulate.logistic_markov(100)
"""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    for expected in (messages, 0):
        run = subprocess.run([sys.executable, "-c", program], env=environment, capture_output=True)
        assert (run.returncode, run.stderr.count(b"is compiling")) == (0, expected)
