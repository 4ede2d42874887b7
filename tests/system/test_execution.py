"""Chunks, threads and clusters."""

import logging
import os
import pickle
import subprocess
import sys

import dask
import dask.array
import distributed
import numpy as np
import psutil
import pytest
import xarray as xr

import xr_extremal
from tests.helpers import grid
from xr_extremal import ExtremalWarning, simulate
from xr_extremal._engine.memory import machine_memory

pytestmark = pytest.mark.slow


def zeros(shape, chunks):
    values = dask.array.zeros(shape, chunks=chunks, dtype="f4")
    time = xr.date_range("1980-01-01", periods=shape[0], unit="s")
    return xr.DataArray(values, dims=("time", "lat", "lon"), coords={"time": time})


@pytest.mark.parametrize("chunks", [{}, {"time": 7}, {"time": 400, "lon": (1, 3)}, {"lat": 1}])
@pytest.mark.parametrize("scheduler", ["synchronous", "threads"])
def test_results_do_not_depend_on_chunks_or_scheduler(chunks, scheduler, no_compute):
    data = grid(4400)
    calls = [
        lambda x: x.extremal.fit("auto", quantiles=[0.999]),
        lambda x: x.extremal.gev([10, 20], return_periods=[10], marginal=True),
        lambda x: x.extremal.clusters(threshold_quantile=0.9),
    ]
    for call in calls:
        with no_compute():
            lazy = call(data.chunk(chunks))
        xr.testing.assert_identical(lazy.compute(scheduler=scheduler), call(data))


def test_lazy_text_coordinates_are_not_read(no_compute):
    data = grid().assign_coords(name=("lon", np.array(list("abcd"), object))).chunk(lon=2)
    with no_compute():
        theta = data.extremal.theta(20)
    assert list(theta["name"].values) == list("abcd")


def test_all_outputs_and_lists_share_one_read():
    reads = []
    data = grid().chunk(time=500)
    counted = data.data.map_blocks(lambda x: reads.append(1) or x, meta=data.data._meta)
    data.copy(data=counted).extremal.fit([10, 20], quantiles=[0.99]).compute()
    assert len(reads) == 3


def test_large_input_gets_small_regular_chunks_and_one_copy_of_the_time_axis(monkeypatch):
    monkeypatch.setattr("xr_extremal._engine.capacity.machine_memory", lambda: 10**12)
    result = zeros((14610, 321, 320), (14610, -1, -1))[::-1].extremal.return_level([10])
    sizes = result.chunksizes
    assert max(sizes["lat"]) * max(sizes["lon"]) * 14610 * 4 <= 80 * 2**20
    assert len(set(sizes["lat"][:-1])) == 1
    (optimised,) = dask.optimize(result.data)
    heavy = [task for task in optimised.dask.values() if len(pickle.dumps(task)) > 50_000]
    assert len(heavy) == 1


def test_a_fit_after_stationarize_needs_no_second_rechunk(monkeypatch):
    monkeypatch.setattr("xr_extremal._engine.capacity.machine_memory", lambda: 10**12)
    series = zeros((14610, 320, 320), (365, -1, -1)).extremal.stationarize()
    theta = series.extremal.fit(40, extrapolate=True).theta
    before, after = (
        {name for name in x.data.dask.layers if "rechunk" in name} for x in (series, theta)
    )
    assert before and after == before


def test_warns_if_joining_time_chunks_cannot_fit(monkeypatch, no_compute):
    monkeypatch.setattr("xr_extremal._engine.capacity.machine_memory", lambda: 4 * 10**9)
    with pytest.warns(ExtremalWarning, match=r"6.0 GB.*distributed.Client"):
        zeros((14610, 320, 320), (365, -1, -1)).extremal.theta(20)
    zeros((14610, 320, 320), (365, 40, -1)).extremal.theta(20)


def test_a_result_too_large_for_memory_is_refused():
    data = xr.DataArray(np.broadcast_to(0.0, (2000, 10**9)), dims=("time", "cell"))
    with pytest.raises(ValueError, match="over the limit of this machine's memory"):
        data.extremal.fit(range(1, 1000))


def test_threads_and_progress(capsys):
    data = simulate.max_ar(14610, sizes={"cell": 100})
    with xr_extremal.set_options(threads=1):
        serial = data.extremal.fit(20)
    assert capsys.readouterr().err == ""
    with xr_extremal.set_options(threads=3, progress=True):
        xr.testing.assert_identical(data.extremal.fit(20), serial)
    assert capsys.readouterr().err.endswith("100%\n")


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_stops_a_job_of_hours(threads):
    program = f"""
import signal, threading, xr_extremal
data = xr_extremal.simulate.max_ar(14610, sizes={{"cell": 100}})
data.extremal.se(20, uncertainty="bootstrap", n_resamples=2)
xr_extremal.set_options(threads={threads})
signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Timer(0.3, signal.pthread_kill, [threading.get_ident(), signal.SIGINT]).start()
try:
    data.extremal.se(20, uncertainty="bootstrap", n_resamples=1_000_000)
except KeyboardInterrupt:
    print([thread.name for thread in threading.enumerate() if "extremal" in thread.name])
"""
    assert subprocess.check_output([sys.executable, "-c", program], timeout=300).strip() == b"[]"


def test_a_cluster_of_processes_gives_the_eager_result_even_if_a_worker_dies(tmp_path):
    data = grid()
    settings = {"block": 20, "quantiles": [0.999], "uncertainty": "bootstrap-se", "n_resamples": 30}
    expected = data.extremal.fit(**settings)
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        silence_logs=logging.CRITICAL,
    )
    marker = tmp_path / "died"

    def die_once(block, block_id):
        if block_id == (2, 1, 0) and not marker.exists():
            marker.touch()
            os._exit(1)
        return block

    with cluster, distributed.Client(cluster) as client:
        assert not any(client.run(lambda: "xr_extremal" in sys.modules).values())
        lazy = data.chunk(time=500, lat=1)
        xr.testing.assert_identical(lazy.extremal.fit(**settings).compute(), expected)
        fragile = lazy.copy(data=lazy.data.map_blocks(die_once, meta=lazy.data._meta))
        xr.testing.assert_identical(fragile.extremal.fit(**settings).compute(), expected)
    assert marker.exists()


@pytest.mark.parametrize(
    ("groups", "file"),
    [
        ("0::/slurm/job_7/step_0", "slurm/job_7/memory.max"),
        ("4:memory:/slurm/job_7\n3:cpu:/", "memory/slurm/job_7/memory.limit_in_bytes"),
        ("0::/", "memory.max"),
    ],
)
def test_the_memory_of_a_batch_job_or_container(tmp_path, groups, file):
    assert machine_memory(tmp_path) == psutil.virtual_memory().total
    for name, text in {"proc/self/cgroup": groups, f"sys/fs/cgroup/{file}": "12345\n"}.items():
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).write_text(text)
    assert machine_memory(tmp_path) == 12345


def test_slabs_that_fit_a_worker_are_not_split():
    slabs = zeros((14610, 320, 320), (365, 10, -1))
    theta = slabs.extremal.theta(20)
    assert theta.chunksizes["lat"] == slabs.chunksizes["lat"]
    assert not any("split" in str(key) for key in theta.data.dask)
    assert max(slabs.extremal.stationarize().chunksizes["lat"]) < 10  # its result is large too


def test_the_graph_of_a_pool_holds_no_array_as_long_as_the_pool():
    pool = zeros((14610, 500, 2), (-1, 100, 1))
    assert len(pickle.dumps(pool.extremal.theta(20, pool="lat").data.dask)) < pool.nbytes / 20
