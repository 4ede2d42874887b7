"""Do the yearly rate of storms and the number of usable years depend on how a record is sampled?

Run with ``python -m studies.sampling``. The table is in docs/validation/gaps.md.
"""

import warnings

import numpy as np
import pandas as pd
import xarray as xr

import xr_extremal

RUNS, YEARS = 4, 12
HOURS = pd.date_range("2001", "2012-12-31 23:00", freq="h")


def every(step):
    return pd.date_range(HOURS[0], HOURS[-1], freq=step)


def joined(early, late, at="2008-05-10"):
    return early[early < at].append(late[late >= at])


SCHEDULES = {
    "Hourly": HOURS,
    "At 07, 13 and 18": HOURS[HOURS.hour.isin([7, 13, 18])],
    "Hourly, then every 20 minutes": joined(HOURS, every("20min")),
    "Daily, then hourly": joined(every("D"), HOURS),
    "At 07, 14 and 21, then 6-hourly": joined(HOURS[HOURS.hour.isin([7, 14, 21])], every("6h")),
    "Daily, then hourly by day": joined(every("D"), HOURS[(HOURS.hour > 5) & (HOURS.hour < 18)]),
    "High and low waters": every("745min").union(every("745min")[:-1] + pd.Timedelta("470min")),
}


def one_run(rng, times, lost):
    """Storms last for two days, so that nearly every one is seen."""
    starts = every("D")[3:-5:7]
    starts = starts[rng.random(starts.size) < 0.3]
    heights = pd.Series(10 + rng.exponential(2, starts.size), starts)
    heights = pd.concat([heights, heights.shift(1, "D")])
    times = times[rng.random(times.size) >= lost]
    values = np.fmax(heights.reindex(times.floor("D")).values, rng.random(times.size))
    data = xr.DataArray(values, {"time": times})
    options = {"threshold": 10.0, "run": "3D", "decluster": True, "convention": "recurrence"}
    rate = 1 / xr_extremal.return_period(data, 10 + 1e-9, **options).item()
    return 100 * (rate * YEARS / starts.size - 1), xr_extremal.gev(data).n_blocks.item()


def main():
    warnings.simplefilter("ignore", xr_extremal.ExtremalWarning)
    print("| Readings | Complete | 2% lost | 20% lost |\n" + "| --- " * 4 + "|")
    for name, times in SCHEDULES.items():
        cells = []
        for lost in (0, 0.02, 0.2):
            rng = np.random.default_rng(0)
            error, years = np.mean([one_run(rng, times, lost) for _ in range(RUNS)], 0)
            cells.append(f"{error:+.1f}% ({years:.1f})")
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
