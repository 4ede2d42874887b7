"""Intervals for θ and tests of change where the climate varies from year to year.

Needs the real files in ../shared.
"""

from dataclasses import replace
from functools import lru_cache
from unittest import mock

import numpy as np
import pandas as pd
import xarray as xr

from studies import weather
from studies.change import falling
from studies.common import SHARED, covered, flagged, header, row, run_parts, summers, with_holes
from studies.real_files import RECORDS, load
from xr_extremal import Flag, compare, simulate
from xr_extremal._index.model import ThetaModel
from xr_extremal._index.trend import model as theta_trend

RUNS, MAP = 1000, 50
STATIONARY = ("gaussian", "enso", "recession", "cyclones")
DAILY = (*STATIONARY, "rain", "heat", "sea", "river", "decades")
HIGH = {"threshold_quantile": 0.95}
CALLS = {
    "b = 20": {"block": 20},
    "b = 20, jackknife": {"block": 20, "uncertainty": "jackknife"},
    "b = 20, disjoint": {"block": 20, "method": "disjoint"},
    "b = 40, extrapolated": {"block": 40, "extrapolate": True},
    **{
        f"{name}, influence": {"estimator": name, "uncertainty": "influence", **HIGH}
        for name in ("kgaps", "intervals", "runs", "iwls")
    },
    "kgaps, default": {"estimator": "kgaps", **HIGH},
}


def unscreened(job, *args, **keywords):
    """The result from the influence terms alone."""
    usual = ThetaModel._with_allowance
    with (
        mock.patch.object(
            ThetaModel, "_with_allowance", lambda model: replace(usual(model), n_stretches=None)
        ),
        mock.patch.object(theta_trend, "_CLEAR_SCATTER", 0),
    ):
        return job(*args, **keywords)


@lru_cache(1)
def records(name):
    """Of 40 years, stationarized unless they are stationary."""
    seeds = range(100, 100 + RUNS // 250)
    batches = (weather.records(getattr(weather, name), 250, 40, i).astype("f4") for i in seeds)
    return xr.concat(
        [x if name in STATIONARY else x.extremal.stationarize() for x in batches], "run"
    )


def percent(condition):
    return f"{100 * float(condition.mean()):.1f}"


def coverage(fit):
    return f"{covered(fit.lower, fit.upper, fit.theta.mean()):.1f}"


def intervals():
    header("Process", "b = 20, without", *CALLS)
    for name in DAILY:
        data = records(name).extremal
        fits = [unscreened(data.fit, 20), *(data.fit(**how, clip=False) for how in CALLS.values())]
        row(name, *map(coverage, fits))


def lengths():
    header("Years of `enso`", "Coverage without", "Coverage", "Widened")
    for years in (5, 10, 20):
        data = weather.records(weather.enso, 500, years, 9).extremal.stationarize().extremal
        plain, fit = unscreened(data.fit, 20), data.fit(20)
        row(years, coverage(plain), coverage(fit), percent(fit.se > plain.se))


def bootstrap():
    header("Process", "Estimator", 'Coverage of `"bootstrap-se"`')
    for name in ("enso", "sea"):
        for estimator in ("intervals", "iwls"):
            fit = records(name)[:150].extremal.fit(estimator=estimator, n_resamples=60, **HIGH)
            row(name, estimator, coverage(fit))


def fit_halves(data, **how):
    middle = data.sizes["time"] // 2
    parts = slice(middle), slice(middle, None)
    return [data.isel(time=part).extremal.fit(**how) for part in parts]


def halves(data, **how):
    return compare(*fit_halves(data, **how))


def trend(data, **how):
    return data.extremal.theta_trend(**how)


def empty_maps(pvalue):
    """Benjamini and Hochberg's rule at the default rate, on maps of 50 runs drawn at random."""
    rng = np.random.default_rng(0)
    maps = np.sort([rng.choice(pvalue, MAP, replace=False) for _ in range(2000)])
    return f"{100 * (maps > 0.1 * np.arange(1, MAP + 1) / MAP).all(1).mean():.0f}"


def tests():
    header("Process", "`theta_trend`", "`compare`")
    for name in DAILY:
        data = weather.records(getattr(weather, name), 500, 40, 1)
        data = data if name in STATIONARY else data.extremal.stationarize()
        row(name, *(percent(test(data, block=20).pvalue < 0.05) for test in (trend, halves)))


def maps():
    """For more calls, and in brackets the share of maps on which nothing is significant."""
    labels = "b = 20", "b = 40, extrapolated", "kgaps, influence"
    titles = (f"{test}, {label}" for label in labels for test in ("`theta_trend`", "`compare`"))
    header("Process", *titles)
    for name in DAILY:
        results = (test(records(name), **CALLS[how]) for how in labels for test in (trend, halves))
        row(name, *(f"{percent(r.pvalue < 0.05)} ({empty_maps(r.pvalue.values)})" for r in results))


def power():
    """How often a true change is found."""
    runs, rng = 500, np.random.default_rng(5)
    fast = rng.standard_normal((14600, runs))
    for t, phi in enumerate(np.linspace(0.6, 0.8, 14599), 1):
        fast[t] = phi * fast[t - 1] + np.sqrt(1 - phi**2) * fast[t]
    slow = weather.ar(rng, (runs, 14600), np.exp(-1 / 180))
    like = weather.records(weather.enso, runs, 40, 0)
    cases = {
        "maxAR, θ falls from 0.50 to 0.37": falling(runs),
        "AR(1), φ rises from 0.6 to 0.8": like.copy(data=fast.T).extremal.stationarize(),
        "The same with El Niño-like swings": like.copy(
            data=0.7**0.5 * fast.T + 0.3**0.5 * slow
        ).extremal.stationarize(),
    }
    header("Series", "`theta_trend` without", "`theta_trend`", "`compare` without", "`compare`")
    for label, data in cases.items():
        results = (
            r
            for test in (trend, halves)
            for r in (unscreened(test, data, block=20), test(data, block=20))
        )
        row(label, *(percent(result.pvalue < 0.05) for result in results))


def long_records():
    for label, source in RECORDS.items():
        yield label, load(*source)
    for label, file in (
        ("daily maximum, Uccle", "uccle"),
        ("sea temperature, Western Australia", "sst_wa"),
        ("sea temperature, Mediterranean", "sst_med"),
    ):
        table = pd.read_csv(SHARED / "data" / f"{file}.csv")
        time = np.asarray(table.iloc[:, 0], "M8[s]")
        yield label, xr.DataArray(table.iloc[:, [1]].to_numpy(), {"time": time}, ("time", "cell"))


def shuffled_years(data, count, rng):
    """Series of (run, time) in which whole years, cut to one length, come in random order."""
    values, years = data.transpose("cell", "time").values, data.time.dt.year.values
    _, starts, sizes = np.unique(years, return_index=True, return_counts=True)
    length = sizes[sizes > 0.98 * sizes.max()].min()
    steps = starts[sizes >= length, None] + np.arange(length)
    runs = [values[i % len(values), rng.permutation(steps).ravel()] for i in range(count)]
    return xr.DataArray(
        np.array(runs, "f4"), {"time": data.time.values[: steps.size]}, ("run", "time")
    )


def shuffled():
    """Years are shuffled after ``stationarize``, or before it."""
    header("Record", "Years", "Cells", "Rejected without", "Rejected", "Shuffled first: rejected")
    rng = np.random.default_rng(7)
    for label, data in long_records():
        years = np.unique(data.time.dt.year).size
        if years < 10:
            continue
        after = shuffled_years(data.extremal.stationarize(), 1000 if years < 70 else 300, rng)
        before = shuffled_years(data, 300 if years < 70 else 100, rng).extremal.stationarize()
        results = (
            unscreened(trend, after, block=20),
            trend(after, block=20),
            trend(before, block=20),
        )
        row(
            label,
            years,
            data.sizes["cell"],
            *(percent(r.pvalue.dropna("run") < 0.05) for r in results),
        )


def real():
    """Medians over the cells of each record, after ``stationarize``."""
    header(
        "Record",
        "Cells",
        "θ̂ at b = 20",
        "Error raised by",
        "`SHORT_BLOCK` at b = 20",
        "At b = 40",
        "Extrapolated: b = 20",
        "b = 40",
        '`"auto"`',
    )
    for label, data in long_records():
        series = data.extremal.stationarize().extremal
        fit, plain = series.fit(20), unscreened(series.fit, 20)
        ratio = (fit.se / plain.se).values
        limits = [series.fit(b, extrapolate=True, max_missing=0.1) for b in (20, 40, "auto")]
        short = (int((one.flag & Flag.SHORT_BLOCK > 0).sum()) for one in limits[:2])
        at_20, *extrapolated = (f"{float(one.theta.median()):.2f}" for one in (fit, *limits))
        row(label, ratio.size, at_20, f"{np.nanmedian(ratio):.2f}", *short, *extrapolated)


def short_memory():
    """By how many percent the jackknife raises the mean error."""
    layout = {"n": 14610, "sizes": {"run": 400}}
    gaussian = simulate.gaussian_ar1(phi=0.7, **layout)
    cases = {
        "independent": lambda: simulate.max_ar(theta=1, **layout),
        "maxAR, θ = 0.5": lambda: simulate.max_ar(**layout),
        "maxAR, θ = 0.2": lambda: simulate.max_ar(theta=0.2, **layout),
        "maxAR, θ = 0.1": lambda: simulate.max_ar(theta=0.1, **layout),
        "logistic Markov": lambda: simulate.logistic_markov(**layout),
        "Gaussian AR(1), φ = 0.7": lambda: gaussian,
        "The same, 10 years": lambda: gaussian.isel(time=slice(3653)),
        "The same, summers": lambda: summers(gaussian),
        "The same, 2% missing": lambda: with_holes(gaussian, 0.02),
        "The same, rounded to 0.5 SD": lambda: (2 * gaussian / gaussian.std()).round(),
        "rain, stationarized": lambda: weather.records(
            weather.rain, 400, 40, 3
        ).extremal.stationarize(),
    }
    labels = "b = 20", "b = 20, disjoint", "b = 40, extrapolated"
    header("Process", *labels, "`theta_trend`", "`SHORT_BLOCK`")
    for label, make in cases.items():
        data = make().extremal
        jobs = [(data.fit, CALLS[how]) for how in labels] + [(data.theta_trend, {"block": 20})]
        rises = (job(**how).se.mean() / unscreened(job, **how).se.mean() - 1 for job, how in jobs)
        short = flagged(data.fit(20), Flag.SHORT_BLOCK)
        row(label, *(f"{100 * float(rise):.1f}" for rise in rises), f"{short:.1f}")


def rise():
    """The mean error at b = 20, over that from the influence terms alone."""
    header("Process", "Ratio")
    for name in ("gaussian", "rain", "cyclones"):
        data = weather.records(getattr(weather, name), 500, 40, 1)
        series = (data if name in STATIONARY else data.extremal.stationarize()).extremal
        row(name, f"{float(series.se(20).mean() / unscreened(series.se, 20).mean()):.3f}")


def winters():
    """The mean θ̂ of the winters of a Gaussian AR(1) process, which needs no ``stationarize``."""

    def winter(data):
        return data.sel(time=data.time.dt.season == "DJF")

    data = weather.records(weather.gaussian, 200, 40, 1)
    cases = {
        "Raw": winter(data),
        "Stationarized, then winters selected": winter(data.extremal.stationarize()),
        "Winters selected, then stationarized": winter(data).extremal.stationarize(),
        "The same with `trend=False`": winter(data).extremal.stationarize(trend=False),
    }
    header("Data", "b = 20", "b = 40")
    for label, one in cases.items():
        row(label, *(f"{float(one.extremal.theta(b).mean()):.3f}" for b in (20, 40)))


def short_blocks():
    """Gaussian AR(1) series after ``stationarize``."""
    blocks = [20, 40, 80, 140]
    header("φ", *(f"{what}, b = {b}" for what in ("θ̂", "Flagged") for b in blocks))
    for phi in (0.9, 0.95, 0.97, 0.99):
        data = simulate.gaussian_ar1(14610, phi, sizes={"run": 100}).extremal.stationarize()
        fits = [data.extremal.fit(b, extrapolate=True) for b in blocks]
        shares = (f"{flagged(fit, Flag.SHORT_BLOCK):.0f}" for fit in fits)
        row(phi, *(f"{float(fit.theta.mean()):.3f}" for fit in fits), *shares)


if __name__ == "__main__":
    run_parts(
        intervals,
        lengths,
        bootstrap,
        tests,
        maps,
        power,
        shuffled,
        real,
        short_memory,
        rise,
        winters,
        short_blocks,
    )
