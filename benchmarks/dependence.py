"""The speed of the extremogram and of tail dependence.

``python -m benchmarks.dependence [lags] [first_call] [cluster]``
"""

import os
import subprocess
import sys
import tempfile

import dask.array
import xarray as xr

import xr_extremal
from benchmarks.cluster import measure, small_cluster
from benchmarks.timing import BLOCK, STEPS, best_times, gaussian, report, run_parts

LAGS = range(1, 31)
FIRST_CALL = """
import sys, time
from benchmarks.timing import gaussian
data = gaussian(8)
start = time.perf_counter()
eval(sys.argv[1])
print(time.perf_counter() - start)
"""


def lags():
    data = gaussian(500)
    other = data.roll(time=1000)
    jobs = {
        "extremogram": lambda: data.extremal.extremogram(LAGS),
        "tail_dependence": lambda: data.extremal.tail_dependence(other, LAGS),
    }
    fit, *times = best_times(lambda: data.extremal.fit(BLOCK), *jobs.values(), repeats=5)
    for name, seconds in zip(jobs, times, strict=True):
        detail = f"{seconds:.2f} s, {fit:.2f} s"
        report(f"`{name}`, 30 lags", "`fit(20)`", seconds / fit, 4, False, detail)


def first_call():
    """Each starts with an empty cache."""

    def seconds(call):
        with tempfile.TemporaryDirectory() as cache:
            command = [sys.executable, "-c", FIRST_CALL, f"data.extremal.{call}"]
            environment = os.environ | {"NUMBA_CACHE_DIR": cache}
            return float(subprocess.check_output(command, env=environment))

    fit, own = seconds(f"fit({BLOCK})"), seconds(f"extremogram({LAGS})")
    goal = f"≤ 3 s more, {'met' if own - fit <= 3 else 'missed'}"
    cells = "first `extremogram`", "first `fit(20)`", f"{own - fit:+.1f} s", goal
    print(f"| {' | '.join(cells)} | {own:.1f} s, {fit:.1f} s |", flush=True)


def cluster():
    """A worker's peak must not grow with the grids."""
    time = xr.date_range("1980-01-01", periods=STEPS)

    def lazy(seed, cells):
        values = dask.array.random.default_rng(seed).random(
            (STEPS, cells), dtype="f4", chunks=(-1, 500)
        )
        return xr.DataArray(values, {"time": time}, ["time", "cell"])

    with small_cluster() as client, xr_extremal.set_options(lazy_warnings=False):
        lazy(0, 1000).extremal.tail_dependence(lazy(1, 1000), LAGS).compute()
        for cells in (4_000, 16_000):
            found = lazy(0, cells).extremal.tail_dependence(lazy(1, cells), LAGS)
            _, cost = measure(client, found.compute)
            job = f"two lazy grids of {4e-9 * STEPS * cells:.2f} GB each, on two workers"
            peak = f"{cost['peak'] / 1e6:.0f} MB in a worker"
            print(f"| {job} | | {peak} | no growth | {cost['seconds']:.1f} s |", flush=True)


if __name__ == "__main__":
    run_parts(lags, first_call, cluster)
