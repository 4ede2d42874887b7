"""6 GB on two workers of 1.5 GiB by several routes, and the time to build a huge graph.

Name the parts to run; by default all do. Each route is timed on a fresh cluster, beside the kernels
alone on the same workers, and beside the first route of the run. The archives take 6 GB of disk for
each format, and the workers up to as much again. To share archives between runs, set FOLDER in the
environment. LATS changes their size.
"""

import os
import pickle
import sys
import tempfile
import time
from pathlib import Path

import dask.array
import netCDF4
import numpy as np
import xarray as xr

from benchmarks.cluster import measure, small_cluster
from benchmarks.timing import BLOCK, STEPS, gaussian

LATS, LONS, SLAB = int(os.environ.get("LATS", 320)), 320, 10
DIMS, DATES = ("time", "lat", "lon"), xr.date_range("1980-01-01", periods=STEPS, unit="s")
COMPRESSED = {"zlib": True, "complevel": 1, "shuffle": True, "chunksizes": (1, LATS, LONS)}
TIMES = []


def fit(data):
    return data.extremal.fit(BLOCK)


def stationarize_and_fit(data):
    return data.extremal.stationarize().extremal.fit(40, extrapolate=True)


def yearly_heatwaves(data):
    normal = data.extremal.climatology()
    levels = {"threshold": normal.threshold, "relative_to": normal.seasonal_mean}
    yearly = data.extremal.clusters(**levels, min_duration=5, join=2, freq="YS")
    return yearly[["n_clusters", "n_steps", "longest", "cumulative_intensity"]]


def yearly_files(folder, name="plain", **encoding):
    """One year of noise, moved on by a cell each year, is much faster to make than forty."""
    files = [folder / f"{name}_{year}.nc" for year in DATES.year.unique()]
    if not files[-1].exists():
        noise = np.random.default_rng(0).standard_normal((366, LATS, LONS), np.float32)
        for file, year in zip(files, DATES.year.unique(), strict=True):
            dates = DATES[DATES.year == year]
            data = xr.DataArray(np.roll(noise[: dates.size], year), {"time": dates}, DIMS, "x")
            data.to_netcdf(file, encoding={"x": encoding})
    return files


def kernels_alone(job, repeats):
    """The seconds that one worker takes for each cell in memory."""
    data, times = gaussian(1280), []
    for _ in range(repeats):
        start = time.perf_counter()
        job(data)
        times.append(time.perf_counter() - start)
    return min(times) / 1280


def route(name, open_data, job=fit):
    with small_cluster() as client:
        client.run(netCDF4.set_chunk_cache, 2**20)
        per_cell = max(client.run(kernels_alone, job, 3).values())
        result, cost = measure(client, lambda: job(open_data().x).compute())
    assert np.isfinite(next(iter(result.values()))).all()
    seconds, alone = cost["seconds"], per_cell * LATS * LONS / 2
    TIMES.append(seconds)
    print(
        f"| {name} | {seconds:.0f} s | {seconds / alone:.1f} | {seconds / TIMES[0]:.2f} "
        f"| {cost['tasks']:,} | {cost['moved'] / 1e9:.1f} GB | {cost['spilled'] / 1e9:.1f} GB "
        f"| {cost['peak'] / 2**30:.2f} GiB |",
        flush=True,
    )


def maps(folder):
    files = yearly_files(folder)
    route("Yearly files, read whole", lambda: xr.open_mfdataset(files))


def slabs(folder):
    """The route that the manual recommends."""
    files = yearly_files(folder)
    route("Yearly files, in slabs", lambda: xr.open_mfdataset(files, chunks={"lat": SLAB}))


def zarr(folder):
    store = folder / "series.zarr"
    if not store.exists():
        rng = dask.array.random.default_rng(0)
        values = rng.standard_normal((STEPS, LATS, LONS), chunks=(-1, 4, -1), dtype=np.float32)
        xr.DataArray(values, {"time": DATES}, DIMS, "x").to_zarr(store, consolidated=False)
    route("Zarr with whole series", lambda: xr.open_zarr(store, consolidated=False))


def compressed(folder):
    files = yearly_files(folder, "compressed", **COMPRESSED)
    route("Compressed yearly files", lambda: xr.open_mfdataset(files, chunks={"time": -1}))


def stationarize(folder):
    files = yearly_files(folder)
    route(
        "Slabs, with `stationarize` and an extrapolated `fit`",
        lambda: xr.open_mfdataset(files, chunks={"lat": SLAB}),
        stationarize_and_fit,
    )


def heatwaves(folder):
    files = yearly_files(folder)
    route(
        "Slabs, with `climatology` and heatwaves for each year",
        lambda: xr.open_mfdataset(files, chunks={"lat": SLAB}),
        yearly_heatwaves,
    )


def graphs(folder):
    print("\n| Steps per source chunk | Build | Tasks | Pickled size |\n| --- | --- | --- | --- |")
    dates = xr.date_range("1980-01-01", periods=30_000, unit="s")
    shape = (dates.size, 721 * LATS // 320, 1440)
    with small_cluster():
        for steps in (1, 31, 365):
            values = dask.array.zeros(shape, chunks=(steps, -1, -1), dtype="f4")
            data = xr.DataArray(values, {"time": dates}, DIMS)
            start = time.perf_counter()
            graph = data.extremal.fit(BLOCK, quantiles=[0.999]).__dask_graph__()
            seconds = time.perf_counter() - start
            size = len(pickle.dumps(graph)) / 1e6
            print(f"| {steps} | {seconds:.1f} s | {len(graph):,} | {size:.0f} MB |", flush=True)


if __name__ == "__main__":
    routes = (maps, slabs, zarr, compressed, stationarize, heatwaves, graphs)
    parts = {part.__name__: part for part in routes}
    print("| Route | Time | Over the kernels' | Over the first | Tasks | Moved | Spilled | Peak |")
    print("| --- " * 8 + "|")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(os.environ.get("FOLDER", scratch))
        folder.mkdir(parents=True, exist_ok=True)
        for name in sys.argv[1:] or parts:
            parts[name](folder)
