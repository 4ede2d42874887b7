"""Times jobs for against_release.py, on whichever version of the package PYTHONPATH names.

Each line of input holds a number of threads and a job. The records are made without the package,
so that both versions get the same values and nothing is compiled before the first job.
"""

import os
import sys
import time
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.signal import lfilter

import xr_extremal

STEPS = 14610


@cache
def weather(cells=512, phi=0.7):
    """Forty daily years of a Gaussian autoregression with unit variance, in float32."""
    noise = np.random.default_rng(0).standard_normal((STEPS + 500, cells))
    values = lfilter([np.sqrt(1 - phi**2)], [1, -phi], noise, axis=0)[500:]
    return dated(np.ascontiguousarray(values, "f4"))


def dated(values, freq="D", dims=("time", "cell")):
    dates = xr.date_range("1980", periods=len(values), freq=freq)
    return xr.DataArray(values, {"time": dates}, dims)


def random(*shape):
    return np.random.default_rng(1).random(shape)


RECORDS = {
    "x": weather,
    "wide": lambda: weather(2048),
    "few": lambda: weather(16),
    "one": lambda: weather(1)[:, 0],
    "lazy": lambda: weather().chunk(cell=256),
    "pool": lambda: dated(weather().values.reshape(STEPS, -1, 8), dims=("time", "cell", "member")),
    "annual": lambda: weather(128).resample(time="YS").max(),
    "monthly": lambda: dated(weather().values[:840].copy(), "MS"),
    "hourly": lambda: dated(weather().values, "h"),
    "gappy": lambda: weather().where(random(STEPS, 512) > 0.02),
    "staggered": lambda: weather().where(np.arange(STEPS)[:, None] > 7000 * random(512)),
    "skewed": lambda: np.exp(6 * weather()),
    "rain": lambda: (weather().clip(0) ** 2 * 10).round(1),
    "arid": lambda: weather(32).clip(1.645),
    "coarse": lambda: (0.7 * weather(32, 0.97)).round(),
}


@cache
def subject(name):
    return xr_extremal if name == "package" else RECORDS[name]().extremal


def main():
    assert Path(xr_extremal.__file__).is_relative_to(os.environ["PYTHONPATH"])
    warnings.simplefilter("ignore")
    for line in sys.stdin:
        threads, job = line.split(maxsplit=1)
        name = job.partition(".")[0]
        names = {name: subject(name)}
        with xr_extremal.set_options(threads=int(threads)):
            start = time.perf_counter()
            eval(job, names)
            print(time.perf_counter() - start, flush=True)


if __name__ == "__main__":
    main()
