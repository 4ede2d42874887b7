"""Memory for a long time axis, in bytes a step and as a ratio to one float32 series.

Usage: python -m benchmarks.time_axis [steps] [compute]
"""

import sys
import tracemalloc
import warnings

import dask.array
import numpy as np
import pandas as pd
import xarray as xr

import xr_extremal

CALLS = {
    "theta": lambda x: x.extremal.theta(20),
    "gev": lambda x: x.extremal.gev(),
    "gpd": lambda x: x.extremal.gpd(threshold=0.99),
    "clusters, monthly threshold": lambda x: x.extremal.clusters(
        threshold=xr.DataArray(np.full(12, 0.99), {"month": np.arange(1, 13)})
    ),
    "gev, trend": lambda x: x.extremal.gev(covariates="time"),
}


def record(n, axis):
    """Forty years in n steps."""
    values = dask.array.random.default_rng(0).random(n, dtype="f4", chunks=-1)
    data, step = xr.DataArray(values, dims="time"), 40 * 365 * 86400 // n
    if axis == "no coordinate":
        return data
    zone = "Europe/Paris" if axis == "time zone" else None
    return data.assign_coords(time=pd.date_range("1980", periods=n, freq=f"{step}s", tz=zone))


def peak_bytes(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def main(n, compute):
    warnings.simplefilter("ignore", xr_extremal.ExtremalWarning)
    cases = [("theta", "no coordinate"), ("theta", "time zone"), *((c, "dates") for c in CALLS)]
    for name, axis in cases:
        data = record(n, axis)

        def work(data=data, call=CALLS[name]):
            return call(data).compute() if compute else call(data)

        work(record(20_000, axis))  # imports and compiles
        per_step = peak_bytes(work) / n
        print(f"{name:28} {axis:14} {per_step:4.0f} bytes a step, {per_step / 4:4.1f} x the series")


if __name__ == "__main__":
    main(int(float(sys.argv[1])) if sys.argv[1:] else 4_204_800, "compute" in sys.argv)
