"""Coverage and flags of ``idf``, on its own model and on moving sums of simulated rain."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy import signal, stats

from studies.common import flagged, header, row, run_parts
from xr_extremal import Flag

HOURS, PERIODS = np.array([1, 2, 3, 6, 12, 24]), np.array([2, 10, 100])
YEAR = 8760  # hours
RUNS_AT_ONCE = 25


def model_maxima(runs, years, correlation, shape=0.1, offset=0.5, exponent=0.7, seed=0):
    """Intensities from the model, with a correlation between neighbouring durations, and truth."""
    apart = np.abs(np.subtract.outer(*2 * [np.arange(HOURS.size)]))
    normal = np.random.default_rng(seed).standard_normal((runs, years, HOURS.size))
    chance = stats.norm.cdf(normal @ np.linalg.cholesky(correlation**apart).T)
    scale, gev = 6 / (HOURS + offset) ** exponent, stats.genextreme(-shape, 3)
    coords = {"year": 1950 + np.arange(years), "duration": pd.to_timedelta(HOURS, "h")}
    maxima = xr.DataArray(scale * gev.ppf(chance), coords, ("run", "year", "duration"))
    truth = xr.DataArray(np.outer(scale, gev.isf(1 / PERIODS)), dims=("duration", "return_period"))
    return maxima.assign_attrs(units="mm/h"), truth


def pulses(rng, n, storms, cells, delay, length, depth):
    """Neyman and Scott's storms, each a cluster of cells of steady rain. Times are in hours."""
    origin = rng.uniform(0, n, rng.poisson(storms * n / YEAR))
    start = np.repeat(origin, 1 + rng.poisson(cells - 1, origin.size))
    start += rng.exponential(delay, start.size)
    rate = depth * rng.weibull(0.8, start.size)
    change = np.zeros(n + 2)
    for time, sign in ((start, 1), (start + rng.exponential(length, start.size), -1)):
        hour, part = np.divmod(np.minimum(time, n), 1)
        np.add.at(change, hour.astype(int), sign * rate * (1 - part))
        np.add.at(change, hour.astype(int) + 1, sign * rate * part)
    return change[:n].cumsum().round(1)


def storms(rng, n):
    return pulses(rng, n, storms=90, cells=5, delay=6, length=0.8, depth=2.2)


def long_storms(rng, n):
    return pulses(rng, n, storms=50, cells=12, delay=12, length=2, depth=0.9)


def showers_and_fronts(rng, n):
    """Showers make the maxima of short durations, and fronts those of long ones."""
    return pulses(rng, n, 15, 2, 1, 0.4, 9) + pulses(rng, n, 60, 14, 10, 2.5, 0.45)


def latent(rng, n):
    """A power of the part of a Gaussian AR(1) above a threshold."""
    z = signal.lfilter([np.sqrt(1 - 0.9**2)], [1, -0.9], rng.standard_normal(n))
    return (2 * np.maximum(z - 1.3, 0) ** 2).round(1)


def columns(fit, truth):
    covered = (fit.intensity_lower <= truth) & (truth <= fit.intensity_upper)
    by_level = 100 * covered.mean("run")
    ranges = (
        f"{one.mean():.1f} ({one.min():.0f}–{one.max():.0f})"
        for one in by_level.transpose("return_period", ...).values
    )
    failed = Flag.NO_INTERVAL | Flag.NOT_CONVERGED
    return *ranges, *(f"{flagged(fit, flag):.1f}" for flag in (Flag.POOR_FIT, Flag.OUTLIER, failed))


def start_table(first):
    header(first, "Years", *(f"{t}-year" for t in PERIODS), "`POOR_FIT`", "`OUTLIER`", "No limit")


def model(runs=500):
    start_table("Model")
    for name, years, how in [
        ("correlation 0.8", 20, {"correlation": 0.8}),
        ("correlation 0.8", 40, {"correlation": 0.8}),
        ("correlation 0.95", 40, {"correlation": 0.95}),
        ("independent", 40, {"correlation": 0.0}),
        ("offset 0, shape 0.25", 40, {"correlation": 0.8, "offset": 0, "shape": 0.25}),
        ("offset 3, exponent 1", 40, {"correlation": 0.8, "offset": 3, "exponent": 1}),
        ("short durations for half the years", 60, {"correlation": 0.8}),
    ]:
        maxima, truth = model_maxima(runs, years, **how)
        if "half" in name:
            maxima[:, : years // 2, :3] = np.nan
        row(name, years, *columns(maxima.extremal.idf(return_periods=PERIODS), truth))


def misfit(runs=300):
    header("Fault, in 40 years", "`POOR_FIT`")
    for name, factors in [
        ("the 1-hour maxima are 13% low", [0.87, 1, 1, 1, 1, 1]),
        ("the 6-hour maxima are 20% high", [1, 1, 1, 1.2, 1, 1]),
        ("the 6-hour maxima are 30% high", [1, 1, 1, 1.3, 1, 1]),
    ]:
        maxima = model_maxima(runs, 40, 0.8, seed=1)[0]
        fit = maxima.copy(data=maxima.values * factors).extremal.idf(return_periods=10)
        row(name, f"{flagged(fit, Flag.POOR_FIT):.1f}")


def simulated_fits(process, runs, years, missing):
    """The truth is a quantile of all runs' yearly maxima, before any value is lost."""
    rng, fits, maxima = np.random.default_rng(0), [], []
    time = xr.date_range("1981", periods=years * YEAR, freq="h", calendar="noleap")
    for _ in range(runs // RUNS_AT_ONCE):
        rain = np.array([process(rng, time.size) for _ in range(RUNS_AT_ONCE)])
        for total in np.pad(rain, ((0, 0), (HOURS[-1], 0))).cumsum(1):
            sums = ((total[d:] - total[:-d])[-time.size :] / d for d in HOURS)
            maxima.append([one.reshape(years, YEAR).max(1) for one in sums])
        days = rain.reshape(-1, 24)
        days[rng.random(len(days)) < missing] = np.nan
        data = xr.DataArray(rain, {"time": time}, ("run", "time"))
        fits.append(data.extremal.idf(HOURS, return_periods=PERIODS))
    truth = np.quantile(maxima, 1 - 1 / PERIODS, axis=(0, 2))
    return xr.concat(fits, "run"), xr.DataArray(truth, dims=("return_period", "duration"))


def rain(runs=300):
    start_table("Hourly rain")
    for name, process, years, missing in [
        ("storms", storms, 20, 0),
        ("storms", storms, 60, 0),
        ("storms, 2% of days missing", storms, 30, 0.02),
        ("latent AR(1)", latent, 30, 0),
        ("long storms", long_storms, 40, 0),
        ("showers and fronts", showers_and_fronts, 30, 0),
    ]:
        row(name, years, *columns(*simulated_fits(process, runs, years, missing)))


if __name__ == "__main__":
    run_parts(model, misfit, rain)
