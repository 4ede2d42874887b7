"""The cost of choosing each cell's run and threshold, and of covariates.

Give a number of cells in the environment variable CELLS to run at another size.
"""

import os

import numpy as np
from scipy.signal import lfilter

from benchmarks.timing import best_times, daily, report, run_parts

CELLS = int(os.environ.get("CELLS", 500))


def peaks():
    noise = np.random.default_rng(0).standard_normal((14610, CELLS))
    gpd = daily(lfilter([1], [1, -0.7], noise, axis=0)).extremal.gpd
    plain, by_peaks, by_time = best_times(
        lambda: gpd(threshold_quantile=0.98, return_periods=100),
        lambda: gpd(peaks_per_year=4, return_periods=100),
        lambda: gpd(threshold_quantile=0.98, return_periods=100, covariates="time"),
        repeats=5,
    )
    detail = f"{by_peaks:.2f} s and {plain:.2f} s; {by_time:.2f} s with a covariate"
    report("`gpd(peaks_per_year=4)`", "all excesses", by_peaks / plain, 3, False, detail)


if __name__ == "__main__":
    run_parts(peaks)
