"""With NUMBA_DISABLE_JIT=1 the kernels run as plain Python, and give the same numbers."""

import os
import pickle
import subprocess
import sys
from pathlib import Path

import pytest
import xarray as xr

from tests.contract.test_invariance import CALLS, has_members, record, run
from tests.helpers import doubtful


def results():
    calls = [*CALLS, ("stationarize", {}), ("deseasonalize", {})]
    for function, arguments in calls:
        data = record(0, has_members(arguments)).isel(cell=[3, 0])
        data[:, 1] = 1.0
        few = {"n_resamples": 2} if "n_resamples" in arguments else {}
        yield run(function, data, arguments | few)


@doubtful
@pytest.mark.slow
def test_every_function_runs_uncompiled():
    program = """
import pickle, sys
from tests.system import test_without_jit
pickle.dump(list(test_without_jit.results()), sys.stdout.buffer)
"""
    output = subprocess.check_output(
        [sys.executable, "-c", program],
        cwd=Path(__file__).parents[2],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
    )
    for plain, compiled in zip(pickle.loads(output), results(), strict=True):
        xr.testing.assert_allclose(plain, compiled, rtol=1e-5)
