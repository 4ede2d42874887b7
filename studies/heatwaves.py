"""Heatwaves against the reference, and on real records. Needs the files in ../shared."""

import json

import numpy as np
import pandas as pd
import xarray as xr

from studies.common import SHARED, header, row, run_parts
from studies.real_files import RECORDS, load
from xr_extremal import Flag

BASELINE = slice("1982", "2011")


def sea_temperature(name="wa"):
    table = pd.read_csv(SHARED / f"data/sst_{name}.csv", parse_dates=["t"])
    return xr.DataArray(table.temp.to_numpy(), {"time": table.t.to_numpy()})


def standard_rule(sst):
    normal = sst.extremal.climatology(0.9, baseline=BASELINE)
    levels = {"threshold": normal.threshold, "relative_to": normal.seasonal_mean}
    return levels | {"min_duration": 5, "join": 2}


def reference():
    theirs = json.loads((SHARED / "reference/workflows.json").read_text())["heatwaves"]
    theirs, sst = theirs["sst_wa.csv"], sea_temperature()
    rule, table = standard_rule(sst), pd.DataFrame(theirs["events"])
    found = sst.extremal.events(**rule)
    header("Quantity", "Largest difference")
    row("threshold", f"{abs(rule['threshold'] - theirs['threshold_by_day_of_1984']).max():.1e}")
    for name in ("max", "mean", "cumulative"):
        difference = found[f"{name}_intensity"].values - table[f"intensity_{name}"]
        row(f"{name}_intensity", f"{abs(difference).max():.1e}")


def near_misses():
    sst = sea_temperature()
    rule, plain = standard_rule(sst), sst.sel(time=BASELINE).groupby("time.dayofyear").quantile(0.9)

    def spans(**changes):
        found = sst.extremal.events(**rule | changes)
        return set(zip(found.start.values, found.end.values, strict=True))

    header("Rule", "Events", "With the standard's start and end")
    for name, found in {
        "the standard": spans(),
        "run=3 in place of join=2": spans(run=3, join=None),
        "join=2 and a groupby threshold": spans(threshold=plain),
        "run=3 and a groupby threshold": spans(run=3, join=None, threshold=plain),
    }.items():
        row(name, len(found), len(found & spans()))


def missing_days(repeats=50):
    sst = sea_temperature()
    draws = xr.DataArray(np.random.default_rng(0).random((repeats, sst.size)), dims=("run", "time"))
    header("Missing", "Treatment", "Events", "Days in events", "Flagged")
    for share in (0, 0.01, 0.02, 0.05, 0.1, 0.25):
        holed = sst.where(draws >= share)
        for name, data in {"none": holed, "interpolated": holed.interpolate_na("time")}.items():
            yearly = data.extremal.clusters(**standard_rule(data), freq="YS")
            flagged, yearly = yearly.flag & Flag.FRAGMENTED > 0, yearly.sum("time")
            row(
                f"{share:.0%}",
                name,
                f"{yearly.n_clusters.mean():.0f}",
                f"{yearly.n_steps.mean():.0f}",
                f"{flagged.mean():.0%}",
            )


def exceedance_rates():
    """A threshold at the 0.9 quantile should be exceeded on a tenth of the days, in any month."""
    header("Record", "Days above", "Lowest month", "Highest month", "Cells flagged")
    for name, source in RECORDS.items():
        data = load(*source).reset_index("cell", drop=True)
        normal = data.extremal.climatology(0.9)
        monthly = data.extremal.clusters(threshold=normal.threshold, freq="MS").n_exceedances
        above = monthly.groupby("time.month").sum().sum("cell")
        days = data.notnull().groupby("time.month").sum().sum("cell")
        rates = (above.sum() / days.sum(), (above / days).min(), (above / days).max())
        n_flagged = int((normal.flag & Flag.FEW_BLOCKS > 0).sum())
        row(name, *(f"{rate:.1%}" for rate in rates), f"{n_flagged} of {normal.flag.size}")


def longest():
    header("Record", "min_duration", "Years without an event", "Longest", "50-year level", "Flags")
    for name in ("wa", "med"):
        sst = sea_temperature(name)
        for least in (5, 1):
            rule = standard_rule(sst) | {"min_duration": least}
            years = sst.extremal.clusters(**rule, freq="YS").longest
            fit = years.extremal.gev(return_periods=50)
            limits = f"{fit.return_level_lower:.0f} to {fit.return_level_upper:.0f}"
            level = f"{fit.return_level:.0f} ({limits})"
            row(
                name,
                least,
                int((years == 0).sum()),
                int(years.max()),
                level,
                Flag(int(fit.flag)).name,
            )


if __name__ == "__main__":
    run_parts(reference, near_misses, missing_days, exceedance_rates, longest)
