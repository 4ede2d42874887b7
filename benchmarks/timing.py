"""What the benchmarks share: the usual job's data, and a fair way to time two things."""

import sys
import time
import warnings

import numpy as np
import xarray as xr

import xr_extremal

STEPS = 14610
BLOCK = 20

warnings.simplefilter("ignore", xr_extremal.ExtremalWarning)


def daily(values):
    """Label (time, cell) values as time-first daily float32 data."""
    time_axis = xr.date_range("1980-01-01", periods=len(values), unit="s")
    values = np.ascontiguousarray(values, np.float32)
    return xr.DataArray(values, dims=("time", "cell"), coords={"time": time_axis})


def gaussian(cells, steps=STEPS):
    return daily(np.random.default_rng(0).standard_normal((steps, cells), np.float32))


def best_times(*jobs, repeats=9):
    """The shortest time of each job after a warm-up. Taking turns evens out any drift."""
    times = np.empty((repeats + 1, len(jobs)))
    for row in times:
        for i, job in enumerate(jobs):
            start = time.perf_counter()
            job()
            row[i] = time.perf_counter() - start
    return times[1:].min(0)


def report(job, beside, ratio, target, at_least, detail=""):
    met = ratio >= target if at_least else ratio <= target
    goal = f"{'≥' if at_least else '≤'} {target}×, {'met' if met else 'missed'}"
    result = f"{ratio:.3g}× {'faster' if at_least else 'the time'}"
    print(f"| {job} | {beside} | {result} | {goal} | {detail} |", flush=True)


def run_parts(*parts):
    """All of them, or those named on the command line."""
    xr_extremal.set_options(threads=1)
    print("| Job | Beside | Result | Target | Times |\n| --- | --- | --- | --- | --- |")
    for part in parts:
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
