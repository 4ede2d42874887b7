"""The tables of docs/validation/levels.md. Name parts on the command line to run only those."""

import numpy as np
import xarray as xr

from studies import weather
from studies.common import SHARED, covered, flagged, header, row, run_parts
from xr_extremal import Flag

RUNS, PERIODS = 200, [2, 10, 100]
HIGH = {"threshold_quantile": 0.98}
ROUTES = {
    "`gev`": None,
    "all excesses": HIGH,
    "peaks, run of 1 step": {"decluster": True, **HIGH},
    "peaks, run of 2 days": {"decluster": True, "run": "2D", **HIGH},
    "`peaks_per_year=4`": {"peaks_per_year": 4},
}


def records(process, runs, years, seed):
    """As float32, a few runs at a time, since 200 hourly records are large."""
    n, rng = 8760 // weather.HOURS_PER_STEP[process], np.random.default_rng(seed)
    parts = [process(rng, (20, n * years), n).astype("f4") for _ in range(runs // 20)]
    time = weather.records(process, 1, years, 0).time
    return xr.DataArray(np.concatenate(parts), {"time": time}, ["run", "time"])


def holds(fit, name, truth):
    return (fit[f"{name}_lower"] <= truth) & (truth <= fit[f"{name}_upper"])


def percent(hits):
    return [f"{100 * x:.1f}" for x in np.atleast_1d(hits.mean("run"))]


def routes():
    years = [f"{period} y" for period in PERIODS]
    header(
        "Process",
        "Route",
        *(f"Covers, {y}" for y in years),
        "Warns",
        "Covers or warns, worst period",
        "Error at 100 y",
    )
    for process in weather.HOURS_PER_STEP:
        data = records(process, RUNS, 30, seed=2)
        truth = xr.DataArray(weather.true_levels(process, PERIODS), dims="return_period")
        for name, how in ROUTES.items():
            model = data.extremal.gpd if how else data.extremal.gev
            fit = model(return_periods=PERIODS, **(how or {}))
            right, warns = holds(fit, "return_level", truth), fit.flag & Flag.WARNS > 0
            worst = min(percent(right | warns), key=float)
            error = float(abs(fit.return_level - truth).sel(return_period=100).mean())
            row(process.__name__, name, *percent(right), *percent(warns), worst, f"{error:.3f}")


def light_tail():
    """The process whose coverage is lowest, with enough runs to tell it closely."""
    data = records(weather.gaussian, 2000, 30, seed=8)
    truth = xr.DataArray(weather.true_levels(weather.gaussian, PERIODS), dims="return_period")
    header("Route", *(f"Covers, {period} y" for period in PERIODS), "Truth above the 100 y limits")
    for name, how in list(ROUTES.items())[1:]:
        fit = data.extremal.gpd(return_periods=PERIODS, **how)
        above = percent(truth > fit.return_level_upper)[-1]
        row(name, *percent(holds(fit, "return_level", truth)), above)


def low_thresholds():
    """Light tails above thresholds that leave many clusters a year."""
    titles = ("Clusters a year", "Covers 100 y", "`UNSTABLE_LEVEL`", "Covers where flagged")
    header("Process", "Route", "Quantile", *titles, "Covers or warns")
    for process, names in (
        (weather.gaussian, ("all excesses", "peaks, run of 2 days")),
        (weather.wind, ("peaks, run of 2 days",)),
    ):
        data, truth = records(process, 400, 30, seed=9), weather.true_levels(process, 100)
        for name, q in ((name, q) for name in names for q in (0.9, 0.95, 0.98)):
            how = ROUTES[name] | {"threshold_quantile": q}
            fit = data.extremal.gpd(return_periods=100, **how)
            right, unstable = holds(fit, "return_level", truth), fit.flag & Flag.UNSTABLE_LEVEL > 0
            shares = (right, unstable, right.where(unstable), right | (fit.flag & Flag.WARNS > 0))
            clusters = f"{float((fit.n_exceedances * fit.theta).mean()) / 30:.0f}"
            row(process.__name__, name, q, clusters, *(percent(share)[0] for share in shares))


def temperature(seed, runs=400):
    data = records(weather.gaussian, runs, 40, seed)
    return 3.5 * data - 10 * np.cos(2 * np.pi * data.time.dt.dayofyear / 365)


def warming():
    """The covariate rises as the square of time, and the truth is that of the last year."""
    year = np.arange(1980, 2020)
    rise = xr.DataArray(((year - 1980) / 39) ** 2 - 1, {"year": year})
    quantiles, steady = [0.99, 0.999], temperature(3)
    by_day = rise.sel(year=steady.time.dt.year).drop_vars("year")
    rain, ocean = (records(process, 400, 40, 4) for process in (weather.rain, weather.enso))
    cases = [
        ("temperature, no warming", steady, steady, "loc"),
        ("temperature, 1 K", steady, steady + by_day, "loc"),
        ("temperature, 2 K", steady, steady + 2 * by_day, "loc"),
        ("enso, no warming", ocean, ocean, "loc"),
        ("enso, 2 K", ocean, ocean + 2 * by_day, "loc"),
        ("rain, no warming", rain, rain, "proportional"),
        ("rain, 2 K at 7% per K", rain, rain * np.exp(0.14 * by_day), "proportional"),
    ]
    covers = (f"With covariates: covers {q}" for q in quantiles)
    header("Record", "Without: covers 0.99", "Without: `TREND`", *covers, "Warns", "p < 0.05")
    for name, today, data, vary in cases:
        truth = xr.DataArray(np.quantile(today, quantiles), dims="quantile")
        plain = data.extremal.gpd(quantiles=0.99, **HIGH)
        fit = data.extremal.gpd(quantiles=quantiles, covariates={"rise": rise}, vary=vary, **HIGH)
        row(
            name,
            *percent(holds(plain, "marginal_quantile", truth[0])),
            f"{flagged(plain, Flag.TREND):.1f}",
            *percent(holds(fit, "marginal_quantile", truth)),
            f"{flagged(fit, Flag.WARNS):.1f}",
            *percent(fit.pvalue < 0.05),
        )


def seasonal_gaps():
    data = temperature(5)
    early, summer = data.time.dt.year < 2000, data.time.dt.month.isin(range(5, 10))
    truth = np.quantile(data, 0.99)
    titles = ("Covers the 0.99 quantile", "Warns", "With a trend: covers", "p < 0.05")
    header("Missing in 20 of 40 years", *titles)
    for name, lost in (("October to April", ~summer), ("May to September", summer)):
        gappy, how = data.where(~(early & lost)), {"quantiles": 0.99, "censored": "all", **HIGH}
        fit, trend = gappy.extremal.gpd(**how), gappy.extremal.gpd(covariates="time", **how)
        right = covered(fit.marginal_quantile_lower, fit.marginal_quantile_upper, truth)
        by_time = percent(holds(trend, "marginal_quantile", truth)) + percent(trend.pvalue < 0.05)
        row(name, f"{right:.1f}", f"{flagged(fit, Flag.WARNS):.1f}", *by_time)


def errors():
    header("Process", "`shape_se` over the true spread", "`scale_se` over the true spread")
    for process in (weather.gaussian, weather.rain, weather.heat):
        fit = records(process, 400, 30, 6).extremal.gpd(
            threshold={"rain": 3.3, "heat": 3.6}.get(process.__name__, 2.05)
        )
        ratios = (float(fit[f"{name}_se"].mean() / fit[name].std()) for name in ("shape", "scale"))
        row(process.__name__, *(f"{ratio:.2f}" for ratio in ratios))


def pools():
    """Twenty members, which share a part of each year's anomaly, as hindcasts do."""
    rng, runs = np.random.default_rng(7), 200
    routes = {name: ROUTES[name] for name in ("`gev`", "all excesses", "`peaks_per_year=4`")}
    titles = (f"{name}: {what}" for name in routes for what in ("covers", "or warns"))
    header("Years", "Shared standard deviation", *titles)
    maxima = weather.gaussian(rng, (20_000, 365), 365).max(1)
    for years in (3, 6, 12):
        own = records(weather.gaussian, 20 * runs, years, years)
        own = xr.DataArray(own.values.reshape(runs, 20, -1), own.coords, ["run", "member", "time"])
        for shared in (0, 0.15, 0.3):
            anomaly = shared * rng.standard_normal((runs, 1, years)).repeat(365, 2).astype("f4")
            truth = np.quantile(maxima + shared * rng.standard_normal(maxima.size), 0.9)
            data, cells = own + anomaly, []
            for how in routes.values():
                model = data.extremal.gpd if how else data.extremal.gev
                fit = model(return_periods=10, pool="member", **(how or {}))
                right = holds(fit, "return_level", truth)
                cells += percent(right) + percent(right | (fit.flag & Flag.WARNS > 0))
            row(years, shared, *cells)


def real_records():
    """The 5-year level against the share of whole years whose maximum passes it."""
    files = {
        "Rain, AHCCD": ("ahccd.nc", "pr"),
        "Rain, CanESM2": ("pcic_pr.nc", "pr"),
        "Snow, CanESM5": ("canesm5_prsn.nc", "prsn"),
        "Daily maximum, AHCCD": ("ahccd.nc", "tasmax"),
        "Daily maximum, SPARTACUS": ("spartacus.nc", "Tx"),
        "Sea temperature, OISST": ("oisst.nc", "oisst_short"),
        "Runoff, VIC": ("vic_runoff.nc", "Streaminputs"),
    }
    routes = {name: ROUTES[name] for name in ("`gev`", "all excesses", "`peaks_per_year=4`")}
    header(
        "Record", "Cells", "Route", "Years above the 5-year level", "`DEPENDENT_PEAKS`", "`TREND`"
    )
    for title, (file, variable) in files.items():
        data = xr.load_dataset(SHARED / "data" / file)[variable]
        data = data.where(data < 1e30)
        years = data.groupby("time.year")
        maxima = years.max().where(years.count() > 0.9 * years.count().max())
        used = maxima.notnull().any("year")
        for name, how in routes.items():
            fit = (data.extremal.gpd if how else data.extremal.gev)(return_periods=5, **(how or {}))
            above = (maxima > fit.return_level).where((maxima + fit.return_level).notnull())
            flags = (int((fit.flag & f > 0).sum()) for f in (Flag.DEPENDENT_PEAKS, Flag.TREND))
            row(title, int(used.sum()), name, f"{100 * float(above.mean()):.0f}%", *flags)


if __name__ == "__main__":
    run_parts(
        routes, light_tail, low_thresholds, warming, seasonal_gaps, errors, pools, real_records
    )
