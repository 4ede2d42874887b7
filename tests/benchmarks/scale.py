"""Time and peak memory for 6 GB on two workers of 1.5 GiB, and the time to build a huge graph.

Needs 18 GB of temporary disk space.
"""

import contextlib
import logging
import pickle
import tempfile
import threading
import time
from pathlib import Path

import dask.array
import distributed
import netCDF4
import numpy as np
import psutil
import xarray as xr
from timing import BLOCK, STEPS

JOBS = {
    "read (`max`)": lambda x: x.max("time", skipna=False),
    "`fit`": lambda x: x.extremal.fit(BLOCK),
    "`stationarize`, extrapolated `fit`": lambda x: x.extremal.stationarize().extremal.fit(
        40, extrapolate=True
    ),
}


def lazy_grid(shape, steps_per_chunk):
    rng = dask.array.random.default_rng(0)
    values = rng.standard_normal(shape, chunks=(steps_per_chunk, -1, -1), dtype=np.float32)
    dates = xr.date_range("1980-01-01", periods=shape[0], unit="s")
    return xr.DataArray(values, dims=("time", "lat", "lon"), coords={"time": dates}, name="x")


def small_cluster():
    return distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        memory_limit="1.5GiB",
        host="127.0.0.1",
        dashboard_address=None,
        silence_logs=logging.ERROR,
    )


def warm_up():
    import xr_extremal

    data = xr_extremal.simulate.max_ar(4000, sizes={"cell": 2}).astype("f4")
    for job in JOBS.values():
        job(data)


def measure(source, job, open_data, compute):
    """Run on a fresh cluster, so that one job's memory is not charged to the next."""
    with small_cluster() as cluster, distributed.Client(cluster) as client:
        client.run(warm_up)
        # By default each open compressed file keeps a cache, and together they fill a worker.
        client.run(netCDF4.set_chunk_cache, 2**20)
        workers = client.run(lambda: psutil.Process().pid)
        processes, done, peak = (
            [psutil.Process(pid) for pid in workers.values()],
            threading.Event(),
            [0],
        )

        def watch():
            with contextlib.suppress(psutil.NoSuchProcess):  # the check below reports it
                while not done.wait(0.05):
                    peak[0] = max(peak[0], *(process.memory_info().rss for process in processes))

        watcher = threading.Thread(target=watch)
        watcher.start()
        try:
            start, data = time.perf_counter(), open_data()
            result = compute(data).compute()
            seconds = time.perf_counter() - start
        finally:
            done.set()
            watcher.join()
        assert client.run(lambda: psutil.Process().pid) == workers, "a worker was killed"
        assert np.isfinite(result.theta if "fit" in job else result).all()
    rate = data.nbytes / seconds / 1e6
    print(
        f"| {source} | {job} | {seconds:.0f} s | {rate:.0f} MB/s | {peak[0] / 2**30:.2f} GiB |",
        flush=True,
    )


def stores(folder):
    data = lazy_grid((STEPS, 320, 320), 365)
    for year, part in data.groupby("time.year"):
        part.compute().to_netcdf(folder / f"{year}.nc")
        packing = {"zlib": True, "complevel": 1, "shuffle": True, "chunksizes": (1, 320, 320)}
        xr.load_dataset(folder / f"{year}.nc").to_netcdf(
            folder / f"{year}.nc4", encoding={"x": packing}
        )
    sources = {
        "40 NetCDF files": lambda: xr.open_mfdataset(sorted(folder.glob("*.nc"))).x,
        "the same, compressed": lambda: (
            xr.open_mfdataset(sorted(folder.glob("*.nc4")), chunks={"time": -1}).x
        ),
    }
    print("| Source | Job | Time | Throughput | Peak per worker |\n| --- | --- | --- | --- | --- |")
    for source, open_data in sources.items():
        for job, compute in JOBS.items():
            measure(source, job, open_data, compute)


def graphs():
    print("| Steps per source chunk | Build | Tasks | Pickled size |\n| --- | --- | --- | --- |")
    with small_cluster() as cluster, distributed.Client(cluster):
        for steps in (1, 31, 365):
            data = lazy_grid((30_000, 721, 1440), steps)
            start = time.perf_counter()
            graph = data.extremal.fit(BLOCK, quantiles=[0.999]).__dask_graph__()
            seconds = time.perf_counter() - start
            size = len(pickle.dumps(graph)) / 1e6
            print(f"| {steps} | {seconds:.1f} s | {len(graph):,} | {size:.0f} MB |", flush=True)


if __name__ == "__main__":
    graphs()
    with tempfile.TemporaryDirectory() as scratch:
        stores(Path(scratch))
