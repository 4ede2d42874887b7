"""The margins' kernels and the screen for cycles, beside the usual fit.

Run it at two commits to compare them. Coarse and arid cells take extra sweeps by design.
"""

import sys

import numpy as np
import xarray as xr
from scipy.signal import lfilter

import xr_extremal
from benchmarks.timing import BLOCK, best_times, daily, gaussian

CELLS = 2 if "tiny" in sys.argv else 256


def main():
    xr_extremal.set_options(threads=1)
    x = gaussian(CELLS)
    sea = daily(lfilter([0.17], [1, -0.97], x.values[:, :32], axis=0))
    start = np.random.default_rng(0).integers(7000, size=CELLS)
    stations = x.where(np.arange(len(x))[:, None] > start)
    monthly = x[:1200].assign_coords(time=xr.date_range("1900", periods=1200, freq="MS"))
    hourly = x.assign_coords(time=xr.date_range("1980", periods=len(x), freq="h"))
    tenths, rain, arid, whole = (2 * x).round(1), x.clip(0.3), x[:, :32].clip(1.645), sea.round()
    jobs = {
        "`stationarize`": x.extremal.stationarize,
        "rounded to 0.05 SD": tenths.extremal.stationarize,
        "rain": rain.extremal.stationarize,
        "records that start apart": stations.extremal.stationarize,
        "monthly": monthly.extremal.stationarize,
        "32 arid cells": arid.extremal.stationarize,
        "32 cells in whole degrees": whole.extremal.stationarize,
        "`deseasonalize`": x.extremal.deseasonalize,
        "`deseasonalize(detrend=True)`": lambda: x.extremal.deseasonalize(detrend=True),
        "hourly `fit`": lambda: hourly.extremal.fit(BLOCK),
    }
    repeats = 0 if "tiny" in sys.argv else 3
    if not repeats:
        return [job() for job in jobs.values()]
    usual, *times = best_times(lambda: x.extremal.fit(BLOCK), *jobs.values(), repeats=repeats)
    print("| Job | Seconds | Over the usual fit |\n| --- | --- | --- |")
    for name, seconds in zip(jobs, times, strict=True):
        print(f"| {name} | {seconds:.3f} | {seconds / usual:.2f} |")


if __name__ == "__main__":
    main()
