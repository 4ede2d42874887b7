"""This checkout beside an earlier commit, in one run: warm jobs, a cold start, and size.

Usage: python -m benchmarks.against_release COMMIT [warm] [cold] [lines]
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[1]
HIGH = "threshold_quantile=0.98"
JOBS = [
    "x.theta(20)",
    "x.fit(20)",
    "x.fit(365)",
    'x.fit(20, method="disjoint")',
    'x.fit(20, uncertainty="sandwich")',
    "x.fit(20, extrapolate=True)",
    "x.fit([10, 20, 40, 80, 160])",
    'x.fit("auto")',
    'x.fit("auto", extrapolate=True)',
    "x.fit(20, quantiles=0.999)",
    'pool.fit(20, pool="member")',
    'few.se(20, uncertainty="bootstrap-se", n_resamples=50)',
    f'x.fit(estimator="kgaps", {HIGH})',
    f'x.fit(estimator="intervals", uncertainty="influence", {HIGH})',
    "x.theta_trend(20)",
    f"x.clusters({HIGH})",
    f"x.events({HIGH}, largest=10)",
    f"x.gpd({HIGH})",
    f"x.gpd({HIGH}, return_periods=100)",
    f"x.gpd({HIGH}, decluster=True, return_periods=100)",
    "x.gev(20)",
    "x.gev(return_periods=100)",
    "x.gev(values=4.0)",
    'x.gev(covariates="time", return_periods=100)',
    "x.stationarize()",
    "x.deseasonalize()",
    "one.fit(20)",
    "gappy.fit(20)",
    f"gappy.clusters({HIGH})",
    "monthly.fit(6)",
    "monthly.stationarize()",
    "rain.fit(20)",
    f"rain.gpd({HIGH}, return_periods=100)",
    "rain.stationarize()",
    "arid.stationarize()",
    "coarse.stationarize()",
]
# Both versions stay alive and take turns, which evens out any drift of the machine.
TIMER = """
import sys, time, warnings
import numpy as np, xarray as xr, xr_extremal
warnings.simplefilter("ignore")
xr_extremal.set_options(threads=1)
data = xr_extremal.simulate.gaussian_ar1(14610, 0.7, sizes={"cell": 512}).astype("f4")
data = data.reset_coords(drop=True)
x, few, one = data.extremal, data[:, :16].copy().extremal, data[:, 0].copy().extremal
gappy = data.where(np.random.default_rng(0).random(data.shape) > 0.02).extremal
rain = (data.clip(0) ** 2 * 10).round(1).extremal
arid = data[:, :32].clip(1.645 * float(data.std())).extremal
sea = xr_extremal.simulate.gaussian_ar1(14610, 0.97, sizes={"cell": 32}).reset_coords(drop=True)
coarse = (0.7 * sea / sea.std()).round().astype("f4").extremal
months = xr.date_range("1950", periods=840, freq="MS")
monthly = data[:840].copy().assign_coords(time=months).extremal
members = data.values.reshape(14610, -1, 8)
pool = xr.DataArray(members, {"time": data.time}, ["time", "cell", "member"]).extremal
for job in sys.stdin:
    start = time.perf_counter()
    eval(job)
    print(time.perf_counter() - start, flush=True)
"""


def importing_from(tree, **more):
    return os.environ | {"PYTHONPATH": str(tree)} | more


def report(name, turns, unit):
    """The median of each side, and of the ratios within a turn."""
    (old, new), ratio = np.median(turns, 0), np.median([new / old for old, new in turns])
    print(f"| {name} | {old:.0f} {unit} | {new:.0f} {unit} | {ratio:.2f} |", flush=True)


def warm(*trees, repeats=41):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    timers = [
        subprocess.Popen([sys.executable, "-c", TIMER], cwd=tree, env=importing_from(tree), **pipes)
        for tree in trees
    ]

    def seconds(timer, job):
        print(job, file=timer.stdin, flush=True)
        return float(timer.stdout.readline())

    for job in JOBS:
        turns = [[seconds(timer, job) for timer in timers] for _ in range(1 + repeats)]
        report(f"`{job}`", 1e3 * np.array(turns[1:]), "ms")  # the first turn may compile
    for timer in timers:
        timer.communicate()


def cold(*trees, repeats=3):
    def seconds(tree):
        with tempfile.TemporaryDirectory() as empty:
            script, start = tree / "example_notebooks" / "theta_map.py", time.perf_counter()
            environment = importing_from(tree, NUMBA_CACHE_DIR=empty)
            command = [sys.executable, script]
            subprocess.run(command, cwd=empty, env=environment, check=True, capture_output=True)
            return time.perf_counter() - start

    turns = [[seconds(tree) for tree in trees] for _ in range(repeats)]
    report("The README's script, cold", turns, "s")


def lines(*trees):
    def count(tree):
        files = (tree / "xr_extremal" / "_kernels").rglob("*.py")
        return sum(len(file.read_bytes().splitlines()) for file in files)

    report("`_kernels`", [list(map(count, trees))], "lines")


if __name__ == "__main__":
    commit, *parts = sys.argv[1:]
    earlier = Path(tempfile.gettempdir(), f"xr_extremal-{commit}")
    if not earlier.exists():  # kept, so that its compiled kernels serve the next run
        subprocess.run(["git", "clone", "-q", ROOT, earlier], check=True)
        subprocess.run(["git", "checkout", "-q", commit], cwd=earlier, check=True)
    print(f"| Job | {commit} | This checkout | Ratio |\n| --- | --- | --- | --- |")
    for part in (warm, cold, lines):
        if part.__name__ in parts or not parts:
            part(earlier, ROOT)
