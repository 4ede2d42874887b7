"""Six durations with their limits, beside one ``gev`` with limits on the same record."""

import numpy as np
import xarray as xr

from benchmarks.timing import best_times, report, run_parts

YEARS = 40
RECORDS = {
    "hourly": ("h", 8766, 24, [1, 2, 3, 6, 12, 24]),
    "daily": ("D", 365.25, 512, [1, 2, 3, 5, 7, 10]),
}


def idf():
    rng = np.random.default_rng(0)
    for name, (freq, per_year, cells, durations) in RECORDS.items():
        time = xr.date_range("1980", periods=int(YEARS * per_year), freq=freq)
        amounts = rng.standard_exponential((time.size, cells), np.float32) ** 1.5
        rain = xr.DataArray(np.maximum(amounts - 1, 0), {"time": time}, ("time", "cell"))
        for periods in ([100], [2, 10, 100]):
            own, other = best_times(
                lambda x=rain, d=durations, t=periods: x.extremal.idf(d, return_periods=t),
                lambda x=rain, t=periods: x.extremal.gev(return_periods=t),
                repeats=3,
            )
            job = f"`idf`, six durations, {name}, return periods {periods}"
            report(job, "`gev`", own / other, 8, False, f"{own:.2f} s and {other:.2f} s")


if __name__ == "__main__":
    run_parts(idf)
