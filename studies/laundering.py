"""What stationarize makes of rounding, arid cells, ensembles and hindcasts, and MIXED on maxima."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats
from scipy.special import ndtri

from studies.common import SHARED, covered, flagged, header, normal_margins, row, run_parts
from xr_extremal import Flag, simulate

DAYS = 14610
RUNS = ["member", "init"]


def season(x):
    return np.sin(2 * np.pi * x.time.dt.decimal_year)


def sea(runs, seed=0, days=DAYS):
    """In degrees, with the spread and persistence of sea temperature."""
    x = simulate.gaussian_ar1(days, 0.97, sizes={"run": runs}, seed=seed)
    return 20 + 0.7 * (x + 2 * season(x))


def rounded_at_first(x):
    """To whole degrees for half of the record, and then to tenths."""
    return x.round().where(x.time < x.time[x.time.size // 2], x.round(1))


def hindcasts(theta, members, starts, runs, seed=0):
    """Runs of 46 days that are stationary, and the same with seasons, drift and warming."""
    init = pd.date_range("2000", periods=starts, freq="MS")
    sizes = {"run": runs, "member": members, "init": starts}
    z = normal_margins(simulate.max_ar(46, theta=theta, sizes=sizes, seed=seed))
    z = z.reset_coords(drop=True).rename(time="lead")
    z = z.assign_coords(init=init, lead=pd.to_timedelta(np.arange(46), "D"))
    year = (z.init + z.lead).dt.decimal_year
    return z, z - 3 * np.cos(2 * np.pi * year) + (year - 2000) / 20 + z.lead.dt.days / 40


def maxima(spread, sites, years, runs, seed=0):
    """Annual maxima at sites whose locations span ``spread`` scales."""
    x = stats.genextreme.rvs(0.2, size=(runs, sites, years), random_state=seed)
    x += spread * np.linspace(-0.5, 0.5, sites)[:, None]
    return xr.DataArray(x, {"year": 1950 + np.arange(years)}, ["run", "site", "year"])


def mean(fit):
    return f"{float(fit.theta.mean()):.3f}"


def rounding():
    air = simulate.gaussian_ar1(DAYS, 0.7, sizes={"run": 20})
    peaky = normal_margins(simulate.max_ar(DAYS, sizes={"run": 20}))
    records = {
        "Gaussian AR(1), φ = 0.7": (air + 2 * season(air), 1),
        "maxAR, θ = 0.5": (peaky + 2 * season(peaky), 1),
        "Simulated sea temperature": (sea(20), 1),
        "NOAA OISST, 4 cells": (xr.load_dataset(SHARED / "data/oisst.nc").oisst_short, 1),
        "SPARTACUS daily maximum": (xr.load_dataset(SHARED / "data/spartacus.nc").Tx, 4),
    }
    header("Record", "Step", "Tied", "Unrounded", "Random order", "Rounded", "`HEAVY_TIES`")
    for name, (x, step) in records.items():
        coarse = step * (x / step).round()
        shuffled = coarse + 1e-3 * np.random.default_rng(0).random(x.shape)
        fits = [each.extremal.stationarize().extremal.fit(20) for each in (x, shuffled, coarse)]
        tied = float((coarse.diff("time") == 0).mean())
        row(
            name, step, f"{tied:.0%}", *map(mean, fits), f"{flagged(fits[2], Flag.HEAVY_TIES):.0f}%"
        )
    x = sea(100, 1)
    changed = rounded_at_first(x)
    shuffled = changed + 1e-3 * np.random.default_rng(0).random(x.shape)
    header("Sea temperature", "`theta_trend` rejects")
    for name, each in {"unrounded": x, "random order": shuffled, "as drawn": changed}.items():
        trend = each.extremal.stationarize().extremal.theta_trend(20)
        row(name, f"{float((trend.pvalue < 0.05).mean()):.0%}")


def arid():
    shares, sizes = (0.7, 0.9, 0.95, 0.97, 0.99), {"run": 20}
    header("Process", "Block", "Never dry", *(f"{share:.0%} dry" for share in shares))
    for name, z in {
        "Gaussian AR(1), φ = 0.5": simulate.gaussian_ar1(DAYS, 0.5, sizes=sizes),
        "Gaussian AR(1), φ = 0.8": simulate.gaussian_ar1(DAYS, 0.8, sizes=sizes),
        "Gaussian AR(1), φ = 0.97": simulate.gaussian_ar1(DAYS, 0.97, sizes=sizes),
        "maxAR, θ = 0.5": normal_margins(simulate.max_ar(DAYS, sizes=sizes)),
    }.items():
        records = (z, *(z.clip(min=ndtri(share)) for share in shares))
        ranked = [x.extremal.stationarize() for x in records]
        doubt = Flag.FEW_EXCEEDANCES | Flag.HEAVY_TIES
        for block in (20, 40):
            fits = (u.extremal.fit(block, extrapolate=block == 40) for u in ranked)
            row(name, block, *(f"{mean(f)} ({flagged(f, doubt):.0f}%)" for f in fits))


def ensembles():
    header("Members", "Years", "Undisturbed", "Ranked singly", "Together", "`RANKED_APART`")
    for members, years in ((5, 20), (30, 20)):
        sizes = {"run": 50, "member": members}
        z = normal_margins(simulate.max_ar(365 * years, theta=0.1, sizes=sizes))
        x = z + 3 * season(z)
        records = z, x.extremal.stationarize(), x.extremal.stationarize(pool="member")
        fits = [u.extremal.fit(40, extrapolate=True, pool="member") for u in records]
        cells = (f"{mean(f)} ({covered(f.lower, f.upper, 0.1):.0f}%)" for f in fits)
        row(members, years, *cells, f"{flagged(fits[1], Flag.RANKED_APART):.0f}%")


def forecasts():
    header("Members", "Years", "θ", "Undisturbed", "Raw", "Flagged", "Stationarized")
    for members, years, theta in ((11, 20, 0.5), (1, 20, 0.5), (1, 20, 1), (1, 10, 1)):
        z, x = hindcasts(theta, members, 12 * years, 20)
        records = z, x, x.extremal.stationarize(pool=RUNS)
        plain, raw, ranked = (u.extremal.fit(10, pool=RUNS, clip=False) for u in records)
        caught = f"{flagged(raw, Flag.SEASONAL):.0f}%"
        row(members, years, theta, mean(plain), mean(raw), caught, mean(ranked))
    header("Stationary runs", "`SEASONAL` or `TREND`")
    for starts in (36, 240):
        fit = hindcasts(0.1, 2, starts, 300)[0].extremal.fit(10, pool=RUNS)
        row(f"{starts} starts", f"{flagged(fit, Flag.SEASONAL | Flag.TREND):.1f}%")


def mixed():
    spreads = (0, 1, 2)
    header("Sites", "Years", *(f"Spread of {spread}" for spread in spreads))
    for sites, years in ((10, 40), (3, 40), (10, 10)):
        fits = (maxima(s, sites, years, 400).extremal.gev(pool="site") for s in spreads)
        row(sites, years, *(f"{flagged(fit, Flag.MIXED):.1f}%" for fit in fits))


def real_records():
    header("Record", "Cells", "Upper tail flagged", "Lower tail flagged")
    for file, name in [
        ("oisst", "oisst_short"),
        ("spartacus", "Tx"),
        ("ahccd", "tasmax"),
        ("ahccd", "pr"),
        ("pcic_pr", "pr"),
        ("canesm5_prsn", "prsn"),
        ("vic_runoff", "Streaminputs"),
        ("hydobs", "streamflow"),
    ]:
        u = xr.load_dataset(SHARED / f"data/{file}.nc")[name].extremal.stationarize()
        flags = [u[f"{name}_{tail}_tail_flag"] for tail in ("upper", "lower")]
        counts = (
            int((flag & (Flag.HEAVY_TIES | Flag.FEW_EXCEEDANCES) > 0).sum()) for flag in flags
        )
        row(f"{file} {name}", int(u.notnull().any("time").sum()), *counts)


if __name__ == "__main__":
    run_parts(real_records, rounding, mixed, forecasts, arid, ensembles)
