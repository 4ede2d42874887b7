"""A shape from the neighbours, on fields whose cells share storms: docs/validation/regional.md."""

from functools import cache
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy import signal
from scipy.special import log_ndtr

from studies.common import SHARED, covered, run_parts
from studies.weather import ar

SIDE, RADIUS, PERIOD, RUNS = 16, 3, 100, 100
GRID, WEAK = ["y", "x"], (0, 0.25)
X = xr.DataArray(np.linspace(-1, 1, SIDE), dims="x")
CELLS = np.indices((SIDE, SIDE)).reshape(2, -1).T
SQUARED_DISTANCE = ((CELLS[:, None] - CELLS) ** 2).sum(2)


class Weather(NamedTuple):
    """A daily Gaussian field, whose margins are then made generalized Pareto."""

    reach: float  # cells, of its Gaussian correlation
    memory: float  # the correlation from day to day
    shape: xr.DataArray


WEATHER = {
    "rain": Weather(3, 0.5, 0.1 + 0.05 * X),
    "heat": Weather(6, 0.7, -0.2 + 0.05 * X),
    "step": Weather(3, 0.5, xr.where(X > 0, 0.25, 0.0)),
}


def gaussian_days(weather, years, run):
    spectrum, patterns = np.linalg.eigh(np.exp(-SQUARED_DISTANCE / (2 * weather.reach**2)))
    kept = spectrum > 1e-4
    weights = ar(np.random.default_rng([years, run]), (kept.sum(), 365 * years), weather.memory)
    days = weights.T @ (patterns[:, kept] * np.sqrt(spectrum[kept])).T
    return xr.DataArray(days.reshape(-1, SIDE, SIDE), dims=["time", *GRID])


def by_year(values, dims=("run", "year", *GRID)):
    return xr.DataArray(values, {"year": 1971 + np.arange(np.shape(values)[1])}, dims)


@cache
def gaussian_maxima(reach, memory, years):
    runs = (gaussian_days(Weather(reach, memory, X), years, run).values for run in range(RUNS))
    return by_year([days.reshape(years, 365, SIDE, SIDE).max(1) for days in runs])


@cache
def gaussian_level(memory):
    rng = np.random.default_rng(0)
    maxima = [ar(rng, (10_000, 365), memory).max(1) for _ in range(40)]
    return np.quantile(maxima, 1 - 1 / PERIOD)


def growth(variate, shape):
    return xr.where(shape == 0, variate, np.expm1(shape * variate) / shape.where(shape != 0))


def pareto(gaussian, shape):
    return growth(-log_ndtr(-gaussian), shape)


def field(name, years):
    """Annual maxima and their true levels."""
    reach, memory, shape = WEATHER[name]
    return tuple(
        pareto(z, shape) for z in (gaussian_maxima(reach, memory, years), gaussian_level(memory))
    )


def storm_field(years, roughness, reach=2.0):
    """Smith's max-stable storms, which stay shared however extreme, and a patchy true shape."""
    rng, margin = np.random.default_rng([years, 1]), 3.5 * reach
    width, maxima = SIDE - 1 + 2 * margin, np.empty((RUNS, years, SIDE, SIDE))
    for one in maxima.reshape(-1, SIDE, SIDE):
        strength = width**2 / (2 * np.pi * reach**2) / rng.exponential(size=400).cumsum()
        centres = rng.uniform(-margin, width - margin, (2, 400, 1))
        north, east = np.exp(-((np.arange(SIDE) - centres) ** 2) / (2 * reach**2))
        one[:] = ((strength[:, None] * north)[:, :, None] * east[:, None]).max(0)
    noise = signal.fftconvolve(
        rng.normal(size=(RUNS, SIDE + 1, SIDE + 1)), np.ones((1, 2, 2)), "valid"
    )
    shape = xr.DataArray(0.1 + roughness * noise / 2, dims=["run", *GRID])
    return growth(np.log(by_year(maxima)), shape), growth(-np.log(-np.log1p(-1 / PERIOD)), shape)


def squared_rain(years):
    """Far from its limit: the shape of its maxima is that of no tail."""
    z = gaussian_maxima(6, 0.7, years), gaussian_level(0.7)
    return tuple((one - 0.25) ** (2 + X / 2) for one in z)


def uneven_records():
    """Each cell has one stretch of 15 to 60 years."""
    maxima, truth = field("rain", 60)
    rng, year = np.random.default_rng(2), maxima.year - maxima.year[0]
    length = xr.DataArray(rng.integers(15, 61, (RUNS, SIDE, SIDE)), dims=["run", *GRID])
    first = np.floor((61 - length) * rng.random(length.shape))
    return maxima.where((year >= first) & (year < first + length)), truth


def header(*columns):
    print(f"\n| {' | '.join(columns)} |\n|{' --- |' * len(columns)}")


def report(label, fits, truth, variable="return_level"):
    """Errors relative to the first fit's, in the cells that all could fit, and then coverage."""
    fitted = np.isfinite(sum(fit[variable] for fit in fits))
    errors = [abs(fit[variable] - truth).where(fitted) for fit in fits]
    squares = [(error**2).mean([d for d in error.dims if d != "run"]).values for error in errors]
    ratios = [f"{np.sqrt(one.mean() / squares[0].mean()):.2f}" for one in squares[1:]]
    typical = f"{float(errors[-1].mean() / errors[0].mean()):.2f}"
    cover = [covered(fit[f"{variable}_lower"], fit[f"{variable}_upper"], truth) for fit in fits]
    print(f"| {' | '.join([label, *ratios, typical, *(f'{c:.0f}' for c in cover)])} |", flush=True)


def table():
    errors = ("RMSE, weak", "RMSE, regional", "Mean error, regional")
    header("Field", *errors, "Covers, plain", "Weak", "Regional")


def three_fits(maxima, radius=RADIUS, **options):
    priors = None, WEAK, maxima.extremal.regional_shape(GRID, radius=radius)
    return [maxima.extremal.gev(return_periods=PERIOD, shape_prior=p, **options) for p in priors]


def fields():
    table()
    for name in WEATHER:
        for years in (30, 60):
            maxima, truth = field(name, years)
            fits = three_fits(maxima)
            report(f"{name}, {years} years", fits, truth)
            for side, x in {"light": [6, 7], "heavy": [8, 9]}.items() if name == "step" else ():
                report(f"the two cells on its {side} side", [f.isel(x=x) for f in fits], truth[x])


def untuned():
    table()
    cases = {
        "max-stable storms, ξ patchy by 0.05": storm_field(30, 0.05),
        "max-stable storms, ξ patchy by 0.1": storm_field(30, 0.1),
        "storms wider than the radius": storm_field(30, 0.0, reach=8.0),
        "powers of a Gaussian": squared_rain(30),
        "rain, records of 15 to 60 years": uneven_records(),
        "rain, 15 years": field("rain", 15),
    }
    for label, (maxima, truth) in cases.items():
        report(label, three_fits(maxima), truth)


def radii():
    table()
    for name in WEATHER:
        for radius in (1, 6, None):
            maxima, truth = field(name, 30)
            report(f"{name}, radius {radius}", three_fits(maxima, radius), truth)


def bias():
    header("Field", "Prior", "Mean bias (%)", "Median bias (%)", "Truth above the limits", "Below")
    for name in ("rain", "heat"):
        maxima, truth = field(name, 30)
        for label, fit in zip(("none", "weak", "regional"), three_fits(maxima), strict=True):
            error = fit.return_level / truth - 1
            misses = truth > fit.return_level_upper, truth < fit.return_level_lower
            shares = error.mean(), error.median(), *(one.mean() for one in misses)
            print(f"| {name} | {label} | {' | '.join(f'{100 * float(s):.1f}' for s in shares)} |")


def covariates():
    """The prior comes from the raw maxima, with their trend. Levels are those of the last year."""
    table()
    for name, vary in (("rain", "proportional"), ("heat", "loc")):
        maxima, truth = field(name, 30)
        time, spread = (maxima.year - maxima.year[-1]) / 29, maxima.std(["run", "year"])
        for size in (1, 3):
            rise = size * spread * time
            moved = (
                maxima + rise
                if vary == "loc"
                else maxima * np.exp(rise / maxima.mean(["run", "year"]))
            )
            fits = three_fits(moved, covariates="time", vary=vary)
            report(f"{name}, rising by {size} SD", fits, truth)


def peaks():
    table()
    time = xr.date_range("1971", periods=30 * 365, calendar="noleap", use_cftime=True)
    for name in ("rain", "heat"):
        weather, runs = WEATHER[name], []
        for run in range(RUNS // 2):
            days = pareto(gaussian_days(weather, 30, run), weather.shape).assign_coords(time=time)
            prior = days.extremal.regional_shape(GRID, radius=RADIUS)
            some = {"y": slice(1, None, 3), "x": slice(1, None, 3)}
            days, options = days.isel(some), {"peaks_per_year": 4, "return_periods": PERIOD}
            priors = None, WEAK, prior.isel(some)
            runs.append([days.extremal.gpd(shape_prior=one, **options) for one in priors])
        fits = [xr.concat(each, "run") for each in zip(*runs, strict=True)]
        report(name, fits, pareto(gaussian_level(weather.memory), weather.shape)[1::3])


def swiss():
    """Fit 20 random years, and take the 0.99 quantile score of the other 27."""
    rain = xr.load_dataset(SHARED / "data" / "swiss_rain_maxima.nc").set_coords(["x", "y"]).rx1
    rain.x.attrs["units"] = rain.y.attrs["units"] = "km"
    order = np.random.default_rng(0).random((200, rain.year.size)).argsort(1)
    chosen = xr.DataArray(order < 20, dims=["run", "year"])
    seen, unseen = rain.where(chosen), rain.where(~chosen)
    priors = {"none": None, "(0, 0.25)": WEAK}
    for radius in ("15km", "30km", None):
        priors[f"radius {radius}"] = seen.extremal.regional_shape("station", radius=radius)
    levels = {k: seen.extremal.return_level(PERIOD, shape_prior=p) for k, p in priors.items()}
    fitted = np.isfinite(sum(levels.values()))
    header("Prior", "Score", "Unseen years above the level (%)", "Highest level (mm)")
    scores = {}
    for label, level in levels.items():
        excess = (unseen - level).where(fitted)
        scores[label] = float((excess * (1 - 1 / PERIOD - (excess < 0))).mean())
        above = 100 * float((excess > 0).sum() / excess.count())
        ratio = scores[label] / scores["none"]
        print(f"| {label} | {ratio:.2f} | {above:.1f} | {float(level.max()):,.0f} |")


if __name__ == "__main__":
    run_parts(fields, untuned, radii, bias, covariates, peaks, swiss)
