"""Two small workers, and what a job costs on them."""

import collections
import contextlib
import logging
import threading
import time

import distributed
import psutil


@contextlib.contextmanager
def small_cluster():
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        memory_limit="1.5GiB",
        host="127.0.0.1",
        dashboard_address=None,
        silence_logs=logging.ERROR,
    )
    with cluster, distributed.Client(cluster) as client:
        yield client


def _counters(dask_worker):
    return {
        "tasks": dask_worker.state.executed_count,
        "moved": dask_worker.transfer_outgoing_bytes_total,
        "spilled": dask_worker.data.cumulative_metrics.get(("disk-write", "bytes"), 0),
    }


def measure(client, job):
    """The job's result, and its seconds, tasks, bytes moved and spilled, and a worker's peak."""
    pids = client.run(lambda: psutil.Process().pid)
    processes, done = [psutil.Process(pid) for pid in pids.values()], threading.Event()
    cost = collections.Counter()

    def watch():
        with contextlib.suppress(psutil.NoSuchProcess):  # the check below reports it
            while not done.wait(0.05):
                cost["peak"] = max(cost["peak"], *(one.memory_info().rss for one in processes))

    for counts in client.run(_counters).values():
        cost.subtract(counts)
    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        start = time.perf_counter()
        result = job()
        cost["seconds"] = time.perf_counter() - start
    finally:
        done.set()
        watcher.join()
    assert client.run(lambda: psutil.Process().pid) == pids, "a worker was killed"
    for counts in client.run(_counters).values():
        cost.update(counts)
    return result, cost
