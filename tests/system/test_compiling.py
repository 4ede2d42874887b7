"""How many kernels the main calls compile, which is what a first call waits for."""

import subprocess
import sys
from pathlib import Path

import pytest

from tests.helpers import doubtful
from xr_extremal import simulate
from xr_extremal._jit.decorators import Kernel, type_of

MOST_KERNELS = [
    ("theta", {"block": 20}, 9),
    ("fit", {"block": 20}, 14),
    ("gev", {"return_periods": 100}, 6),
    ("gpd", {"peaks_per_year": 4, "return_periods": 100}, 10),
]


@doubtful
@pytest.mark.parametrize(("function", "arguments", "most"), MOST_KERNELS)
def test_a_main_call_needs_few_kernels(function, arguments, most, monkeypatch):
    data = simulate.gaussian_ar1(30 * 365, sizes={"cell": 4}).astype("f4")
    needed, call = set(), Kernel.__call__

    def record(kernel, *args):
        needed.add((kernel, type_of(args)))
        return call(kernel, *args)

    monkeypatch.setattr(Kernel, "__call__", record)
    getattr(data.extremal, function)(**arguments)
    assert 0 < len(needed) <= most, sorted(kernel.__name__ for kernel, _ in needed)


AFTER_PRECOMPILE = """
import gc, xr_extremal
from xr_extremal._jit.decorators import Kernel

def in_use():
    kernels = (x for x in gc.get_objects() if type(x) is Kernel)
    return {(kernel.__name__, types) for kernel in kernels for types in kernel.compiled}

assert not in_use()
xr_extremal.precompile()
ready = in_use()
from tests.contract.test_invariance import CALLS, has_members, record, run
for function, arguments in CALLS:
    run(function, record(0, has_members(arguments)).astype("f4"), arguments)
print(len(ready), *(name for name, _ in in_use() - ready))
"""


@pytest.mark.slow
def test_precompile_leaves_nothing_to_compile():
    command = [sys.executable, "-c", AFTER_PRECOMPILE]
    n_ready, *late = subprocess.check_output(command, cwd=Path(__file__).parents[2]).split()
    assert int(n_ready) > 20 and not late
