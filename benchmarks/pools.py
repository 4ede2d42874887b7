"""The peak memory of pooled calls beyond their float32 data. It needs Linux.

Run it with MALLOC_MMAP_THRESHOLD_=131072, so that no call reuses memory that an earlier one freed.
"""

import os
import re
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

from benchmarks.timing import STEPS, daily

MEMBERS = int(os.environ.get("MEMBERS", 500))
CALLS = [
    ("theta", {"block": 20}),
    ("fit", {"block": 2}),
    ("fit", {"block": 5}),
    ("fit", {"block": 10}),
    ("fit", {"block": 20}),
    ("fit", {"block": 100}),
    ("fit", {"block": 40, "extrapolate": True}),
    ("fit", {"block": "auto"}),
    ("fit", {"estimator": "kgaps", "threshold_quantile": 0.98}),
    ("gev", {"block": "YS", "return_periods": 100}),
    ("gev", {"block": 20, "return_periods": 100}),
    ("gev", {"block": 100}),
    ("gpd", {"threshold_quantile": 0.98, "return_periods": 100}),
]


def status(name):
    return 1024 * int(re.search(rf"{name}:\s+(\d+)", Path("/proc/self/status").read_text())[1])


def peak(function, data, keywords):
    getattr(data[:, :3].extremal, function)(pool="cell", **keywords)  # compiles
    Path("/proc/self/clear_refs").write_text("5")  # resets the high-water mark
    before = status("VmRSS")
    getattr(data.extremal, function)(pool="cell", **keywords)
    return (status("VmHWM") - before) / data.nbytes


if __name__ == "__main__":
    noise = np.random.default_rng(0).standard_normal((STEPS, MEMBERS))
    pools = [daily(noise), daily(lfilter([1], [1, -0.7], noise, 0))]
    print("| Call | Independent values | Autocorrelation 0.7 |\n| --- | --- | --- |")
    for function, keywords in CALLS:
        call = ", ".join(f"{name}={value!r}" for name, value in keywords.items())
        ratios = " | ".join(f"{peak(function, data, keywords):.1f}" for data in pools)
        print(f"| `{function}({call})` | {ratios} |", flush=True)
