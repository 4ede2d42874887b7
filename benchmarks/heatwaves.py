"""`climatology` beside xclim, and its growth with the cells. scale.py has the large archive."""

import tracemalloc

import numpy as np
from scipy.signal import lfilter

from benchmarks.timing import STEPS, best_times, daily, report, run_parts

BASELINE = slice("1980", "2009")


def sea(cells, steps=STEPS, seed=0):
    """A seasonal cycle with persistent anomalies, which give about two heatwaves a year."""
    noise = np.random.default_rng(seed).standard_normal((steps, cells), np.float32)
    anomaly = lfilter(np.float32([0.3]), np.float32([1, -0.9]), noise, axis=0)
    cycle = np.cos(2 * np.pi * np.arange(steps, dtype=np.float32) / 365.25)[:, None]
    return daily(anomaly + 15 + 4 * cycle).assign_attrs(units="degC")


def heatwaves(sst):
    normal = sst.extremal.climatology(0.9, baseline=BASELINE)
    levels = {"threshold": normal.threshold, "relative_to": normal.seasonal_mean}
    return sst.extremal.clusters(**levels, min_duration=5, join=2, freq="YS")


def beside_xclim(cells=1024):
    from xclim.core.calendar import percentile_doy

    sst = sea(cells).sel(time=BASELINE)
    ours, theirs = best_times(
        sst.extremal.climatology, lambda: percentile_doy(sst, window=11, per=90), repeats=3
    )
    detail = f"{ours:.3f} s and {theirs:.2f} s for {cells:,} cells"
    report("`climatology`", "xclim's `percentile_doy`", theirs / ours, 5, True, detail)


def peak_memory(job):
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def linear(cells=512):
    """Four times the cells should cost at most four times as much, give or take a tenth."""
    small, large = sea(cells), sea(4 * cells)
    for name, job in (
        ("`climatology`", lambda x: x.extremal.climatology()),
        ("heatwaves", heatwaves),
    ):
        jobs = (lambda job=job: job(small), lambda job=job: job(large))
        times, peaks = best_times(*jobs, repeats=3), [peak_memory(one) for one in jobs]
        detail = f"{times[0]:.3f} s and {times[1]:.3f} s; peak memory {peaks[0] / 1e6:.0f} MB and "
        detail += f"{peaks[1] / 1e6:.0f} MB"
        report(
            f"{name}, {4 * cells:,} cells",
            f"{cells} cells",
            times[1] / times[0],
            4.4,
            False,
            detail,
        )
        assert peaks[1] < 4.4 * peaks[0]


if __name__ == "__main__":
    run_parts(beside_xclim, linear)
