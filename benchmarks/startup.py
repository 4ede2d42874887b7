"""Seconds to the first result beyond importing xarray, without and with compiled code cached."""

import os
import subprocess
import sys
import tempfile

PROGRAM = """
import time
import numpy as np, xarray as xr
dates = xr.date_range("1980-01-01", periods=14610)
values = np.random.default_rng(0).standard_normal((14610, 16), "f4")
data = xr.DataArray(values, {{"time": dates, "x": range(16)}})
start = time.perf_counter()
import xr_extremal
data.extremal.{call}
print(time.perf_counter() - start)
"""


def seconds(call, cache):
    environment = os.environ | {"NUMBA_CACHE_DIR": cache}
    program = PROGRAM.format(call=call)
    return float(subprocess.check_output([sys.executable, "-c", program], env=environment))


if __name__ == "__main__":
    print("| Call | Cold | Warm |\n| --- | --- | --- |")
    for call in ("theta(20)", "fit(20)", "fit(20, quantiles=[0.999])"):
        runs = []
        for _ in range(3):
            with tempfile.TemporaryDirectory() as cache:
                runs.append((seconds(call, cache), seconds(call, cache)))
        cold, warm = map(min, zip(*runs, strict=True))
        print(f"| `{call}` | {cold:.1f} s | {warm:.1f} s |", flush=True)
