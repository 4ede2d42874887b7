"""Jobs that cannot fit in memory say so at the call, and their advice works."""

import contextlib
import logging
import re

import dask
import dask.array
import distributed
import netCDF4
import numpy as np
import pytest
import xarray as xr

from xr_extremal import ExtremalWarning, set_options

pytestmark = pytest.mark.slow


def ensemble(members, cells=1, lazy=True):
    shape = (cells, members, 20_000)
    if lazy:
        values = dask.array.zeros(shape, chunks=(1, 100, -1), dtype="f4")
    else:
        values = np.broadcast_to(np.float32(0), shape)
    return xr.DataArray(values, dims=("cell", "member", "time"))


@pytest.fixture
def memory(monkeypatch):
    return lambda size: monkeypatch.setattr(
        "xr_extremal._engine.capacity.machine_memory", lambda: size
    )


@contextlib.contextmanager
def client(memory_limit, threads=1):
    cluster = distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=threads,
        memory_limit=memory_limit,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address=None,
        silence_logs=logging.CRITICAL,
    )
    with cluster, distributed.Client(cluster) as connected:
        yield connected


def test_a_pool_too_large_for_the_workers():
    with client("1GB"), pytest.warns(ExtremalWarning, match="pool of 2,000 series") as caught:
        ensemble(2000).extremal.theta(20, pool="member")
    assert "(0.16 GB)" in str(caught[0].message) and "a worker has 1.00 GB" in str(
        caught[0].message
    )
    with client(re.search(r"at least ([\d.]+ GB)", str(caught[0].message))[1]):
        ensemble(2000).extremal.theta(20, pool="member")
    with client("1GB"):
        ensemble(500).extremal.theta(20, pool="member")


def test_pools_that_fit_only_one_at_a_time(memory):
    with client("2GB", threads=2), pytest.warns(ExtremalWarning, match="threads_per_worker=1"):
        ensemble(2000, cells=4).extremal.gev(365, pool="member")
    memory(2e9)
    with dask.config.set(num_workers=4), pytest.warns(ExtremalWarning, match="num_workers=1"):
        ensemble(2000, cells=4).extremal.gev(365, pool="member")
    with dask.config.set(num_workers=1):
        ensemble(2000, cells=4).extremal.gev(365, pool="member")


def test_a_pool_in_memory_warns_before_the_work_or_is_refused(memory):
    memory(24e9)
    with pytest.raises(ExtremalWarning, match=r"\(6.0 GB\).*about 51.0 GB.*has 24.0 GB"):
        ensemble(75_000, lazy=False).extremal.theta(20, pool="member")
    with pytest.raises(ValueError, match=r"\(10.0 GB\).*pool fewer series"):
        ensemble(125_000, lazy=False).extremal.theta(20, pool="member")


@pytest.mark.parametrize(
    ("function", "keywords", "each"),
    [
        ("fit", {"block": "auto"}, 84),
        ("fit", {"block": [100, 5]}, 56),
        ("fit", {"block": 10, "extrapolate": True}, 56),
        ("fit", {"block": 5, "quantiles": 0.999}, 56),
        ("gev", {"block": 20}, 30),
        ("gev", {"block": 365}, 22),
    ],
)
def test_the_need_follows_the_shortest_block(function, keywords, each, memory):
    memory(2e9)  # the pool has 1e8 values of 4 bytes
    with pytest.raises(ExtremalWarning, match=f"about {(4 + each) / 10}0? GB"):
        getattr(ensemble(5000, lazy=False).extremal, function)(pool="member", **keywords)


@pytest.mark.parametrize(("size", "expected"), [(1.2e9, 1), (2e9, 2), (1e11, 4)])
def test_large_pools_in_memory_get_fewer_threads(size, expected, memory, monkeypatch):
    used = []

    def count_threads(task, data, threads, progress):
        used.append(threads)
        return np.zeros((len(data), task.width))

    monkeypatch.setattr("xr_extremal._engine.chunks.run_tiles", count_threads)
    memory(size)
    with set_options(threads=4):
        ensemble(1000, cells=4, lazy=False).extremal.theta(20, pool="member")
    assert used == [expected]


@pytest.mark.parametrize("compressed", [True, False])
def test_netcdf_caches_that_would_fill_a_worker(compressed, tmp_path):
    for year in range(10):  # nothing is written, so the files are tiny
        with netCDF4.Dataset(tmp_path / f"{year}.nc", "w") as file:
            for dim, size in {"time": 365, "cell": 100_000}.items():
                file.createDimension(dim, size)
            file.createVariable("time", "i4", "time")[:] = 365 * year + np.arange(365)
            file.createVariable("x", "f4", ("time", "cell"), zlib=compressed)
    usual = netCDF4.get_chunk_cache()
    netCDF4.set_chunk_cache(2**26)
    try:
        with client("1.5GiB") as connected, xr.open_mfdataset(f"{tmp_path}/*.nc") as files:
            if compressed:
                for data in (files.x, files.x - 273.15):
                    with pytest.warns(ExtremalWarning, match="10 files would take 0.67") as caught:
                        data.extremal.theta(20)
                line = str(caught[0].message).split(", run ")[1].removesuffix(".")
                eval(line, {"client": connected, "netCDF4": netCDF4})
            files.x.extremal.theta(20)
    finally:
        netCDF4.set_chunk_cache(*usual)
