"""Intervals for θ and tests of change where the climate varies from year to year.

Needs the real files in ../shared.
"""

from functools import cache
from unittest import mock

import numpy as np
import pandas as pd
import xarray as xr

from studies import weather
from studies.change import falling
from studies.common import SHARED, covered, flagged, header, row, run_parts, summers, with_holes
from studies.real_files import RECORDS, load
from xr_extremal import Flag, compare, simulate
from xr_extremal._engine.labels import SETTING
from xr_extremal._index import model as theta
from xr_extremal._index.trend import model as theta_trend

RUNS, MAP = 2000, 50
HIGH = {"threshold_quantile": 0.95}
CALLS = {
    "b = 20": {"block": 20},
    "b = 20, disjoint": {"block": 20, "method": "disjoint"},
    "b = 40, extrapolated": {"block": 40, "extrapolate": True},
    **{
        f"{name}, influence": {"estimator": name, "uncertainty": "influence", **HIGH}
        for name in ("kgaps", "intervals", "runs", "iwls")
    },
    "kgaps, default": {"estimator": "kgaps", **HIGH},
    "dgaps, default": {"estimator": "dgaps", **HIGH},
}


def unscreened(job, *args, **keywords):
    """The result with no allowance for slow variability."""
    with (
        mock.patch.object(theta, "CLEAR_MEMORY", np.inf),
        mock.patch.object(theta_trend, "_CLEAR_SCATTER", 0),
        mock.patch.object(theta_trend, "_CLEAR_COSINES", np.inf),
    ):
        return job(*args, **keywords)


@cache
def records(name):
    """Stationarized records of 40 years."""
    batches = (
        weather.records(getattr(weather, name), 250, 40, 100 + i) for i in range(RUNS // 250)
    )
    return xr.concat([batch.astype("f4").extremal.stationarize() for batch in batches], "run")


def percent(condition):
    return f"{100 * float(condition.mean()):.1f}"


def coverage(fit):
    return f"{covered(fit.lower, fit.upper, fit.theta.mean()):.1f}"


def intervals():
    header(
        "Process", "Call", "Coverage without", "Coverage", "SE / SD", "Widened", "`DEPENDENT_PEAKS`"
    )
    for name in ("enso", "sea", "heat"):
        data = records(name)[:500].extremal
        for label, how in CALLS.items():
            plain, fit = unscreened(data.fit, **how), data.fit(**how)
            ratio = f"{float(fit.se.mean() / fit.theta.std()):.2f}"
            warned = f"{flagged(fit, Flag.DEPENDENT_PEAKS):.1f}"
            row(
                name,
                label,
                coverage(plain),
                coverage(fit),
                ratio,
                percent(fit.se > plain.se),
                warned,
            )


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


def empty_compared(data, **how):
    """``compare`` judges a cell by its map. A dimension marked as a setting parts the maps."""
    rng = np.random.default_rng(0)
    runs = [rng.choice(data.sizes["run"], MAP, replace=False) for _ in range(2000)]
    maps = xr.DataArray(runs, {"map": ("map", np.arange(2000), {SETTING: "map"})}, ("map", "cell"))
    change = compare(*(fit.isel(run=maps) for fit in fit_halves(data, **how)))
    return f"{100 * float((~change.significant.any('cell')).mean()):.0f}"


def trend(data, **how):
    return data.extremal.theta_trend(**how)


def empty_maps(pvalue):
    """Benjamini and Hochberg's rule at the default rate, on maps of 50 runs drawn at random."""
    rng = np.random.default_rng(0)
    maps = np.sort([rng.choice(pvalue, MAP, replace=False) for _ in range(2000)])
    return f"{100 * (maps > 0.1 * np.arange(1, MAP + 1) / MAP).all(1).mean():.0f}"


def tests():
    header(
        "Process",
        "Call",
        "Test",
        "Rejected without",
        "Rejected",
        "Empty maps without",
        "Empty maps",
    )
    for name in ("enso", "sea", "heat"):
        for label in ("b = 20", "b = 40, extrapolated", "kgaps, influence"):
            for test, title in ((trend, "`theta_trend`"), (halves, "`compare`")):
                data, how = records(name), CALLS[label]
                both = [
                    unscreened(test, data, **how).pvalue.values,
                    test(data, **how).pvalue.values,
                ]
                empty = empty_compared(data, **how) if test is halves else empty_maps(both[1])
                rejected = (percent(p < 0.05) for p in both)
                row(name, label, title, *rejected, empty_maps(both[0]), empty)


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
        after = shuffled_years(data.extremal.stationarize(), 2000 if years < 70 else 500, rng)
        before = shuffled_years(data, 600 if years < 70 else 200, rng).extremal.stationarize()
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
        "Widened",
        "By a factor of",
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
        wider = ratio[ratio > 1]
        limits = [series.fit(b, extrapolate=True, max_missing=0.1) for b in (20, 40, "auto")]
        short = (int((one.flag & Flag.SHORT_BLOCK > 0).sum()) for one in limits[:2])
        at_20, *extrapolated = (f"{float(one.theta.median()):.2f}" for one in (fit, *limits))
        factor = f"{np.median(wider):.2f}" if wider.size else ""
        row(label, ratio.size, at_20, wider.size, factor, *short, *extrapolated)


def short_memory():
    """The worst of the calls, for each process."""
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
    header(
        "Process",
        "`fit` keeps its error",
        "`theta_trend` keeps it",
        "`SHORT_BLOCK`",
        "`DEPENDENT_PEAKS`",
    )
    for label, make in cases.items():
        data, kept, flags = make(), [], []
        for name in ("b = 20", "b = 40, extrapolated", "kgaps, influence", "kgaps, default"):
            plain, fit = (
                unscreened(data.extremal.fit, **CALLS[name]),
                data.extremal.fit(**CALLS[name]),
            )
            kept.append(100 - 100 * float((fit.se > plain.se).mean()))
            flags.append([flagged(fit, flag) for flag in (Flag.SHORT_BLOCK, Flag.DEPENDENT_PEAKS)])
        same = trend(data, block=20).se == unscreened(trend, data, block=20).se
        row(label, f"{min(kept):.1f}", percent(same), *(f"{x:.1f}" for x in np.max(flags, 0)))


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
        intervals, lengths, bootstrap, tests, power, shuffled, real, short_memory, short_blocks
    )
