"""The time and memory of ``recurrence``. Run it with OMP_NUM_THREADS=1.

The parts ``product``, ``cells`` and ``memory`` run by default. ``workers`` takes 100,000 cells
through two small workers, and needs about ten minutes and 20 GB of disk. STEPS and CELLS in the
environment change the sizes.
"""

import os
import sys
import tracemalloc

import dask.array
import numpy as np
import xarray as xr

from benchmarks.cluster import measure, small_cluster
from benchmarks.timing import best_times, gaussian, report, run_parts

STEPS = int(os.environ.get("STEPS", 14610))
CELLS = int(os.environ.get("CELLS", 1060))


def job(data):
    return lambda: data.extremal.recurrence("cell")


def product():
    """NumPy sees that ``x @ x.T`` is symmetric and does half the work, which strips cannot."""
    data = gaussian(CELLS, STEPS)
    x = data.values.astype(np.float64)
    twin = x.copy()
    ours, full, half = best_times(job(data), lambda: x @ twin.T, lambda: x @ x.T, repeats=1)
    for beside, seconds in {"the whole float64 product": full, "the symmetric one": half}.items():
        detail = f"{ours:.1f} s and {seconds:.1f} s"
        report(f"{STEPS:,} steps of {CELLS:,} cells", beside, ours / seconds, 1.3, False, detail)


def cells():
    """On a quarter of the steps, which takes a sixteenth of the time."""
    small, large = (gaussian(n, STEPS // 4) for n in (CELLS, 10 * CELLS))
    one, ten = best_times(job(small), job(large), repeats=1)
    report(
        "Ten times the cells", f"{CELLS:,}", ten / one, 10, False, f"{ten:.1f} s and {one:.1f} s"
    )


def memory():
    data = gaussian(CELLS, STEPS)
    tracemalloc.start()
    job(data)()
    peak = tracemalloc.get_traced_memory()[1] / 1e9
    tracemalloc.stop()
    verdict = "met" if peak < 0.5 else "missed"
    print(f"| Memory beyond the data | | {peak:.2f} GB | < 0.5 GB, {verdict} | |")


def workers():
    shape = (STEPS, round(CELLS * 100_000 / 1060))
    rng = dask.array.random.default_rng(0)
    values = rng.standard_normal(shape, chunks=(365, -1), dtype=np.float32)
    with small_cluster() as client:
        lazy = xr.DataArray(values, dims=("time", "cell")).extremal.recurrence("cell")
        result, cost = measure(client, lazy.compute)
    assert np.isfinite(result.theta).all()
    print(
        f"| {shape[1]:,} cells on two workers of 1.5 GiB | | peak {cost['peak'] / 2**30:.2f} GiB, "
        f"{cost['spilled'] / 1e9:.1f} GB written to disk | no worker killed | "
        f"{cost['seconds']:.0f} s |"
    )


if __name__ == "__main__":
    run_parts(product, cells, memory, *([workers] if "workers" in sys.argv else []))
