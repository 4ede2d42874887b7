"""Pooled intervals, and the size and power of the tests for change."""

import numpy as np
import xarray as xr
from scipy import signal

from studies import weather
from studies.common import covered, flagged, header, normal_margins, row, run_parts
from xr_extremal import Flag, compare, simulate

DAYS = 14610


def members(n, count, runs, correlation, seed):
    own = simulate.gaussian_ar1(n, 0.7, sizes={"run": runs, "member": count}, seed=seed)
    shared = simulate.gaussian_ar1(n, 0.7, sizes={"run": runs}, seed=seed + 1000)
    return (np.sqrt(1 - correlation) * own + np.sqrt(correlation) * shared).astype("f4")


def in_batches(fit, n, count, correlation, runs=1000):
    batches = (fit(members(n, count, 100, correlation, seed)) for seed in range(runs // 100))
    return xr.concat(batches, "run")


def summary(fit, name="theta", prefix=""):
    value, se, lower, upper = (
        fit[key] for key in (name, *(prefix + s for s in ("se", "lower", "upper")))
    )
    cells = f"{float(se.mean()):.4f}", f"{float(se.mean() / value.std()):.2f}"
    return *cells, f"{covered(lower, upper, value.mean()):.1f}", f"{flagged(fit, Flag.MIXED):.1f}"


def pooled():
    header(
        "Call", "Members", "Correlation", "Mean SE", "SE / SD", "Coverage of the mean", "`MIXED`"
    )
    by_threshold = {"threshold_quantile": 0.98, "pool": "member"}
    calls = {
        "θ, b = 20, 10 years": (3653, lambda x: x.extremal.fit(20, pool="member")),
        "θ extrapolated, b = 40": (
            3653,
            lambda x: x.extremal.fit(40, extrapolate=True, pool="member"),
        ),
        "K-gaps": (3653, lambda x: x.extremal.fit(estimator="kgaps", **by_threshold)),
        "100-year level, `gev`, 40 years": (
            DAYS,
            lambda x: x.extremal.gev(return_periods=100, pool="member"),
        ),
        "100-year level, `gpd`": (
            DAYS,
            lambda x: x.extremal.gpd(return_periods=100, **by_threshold),
        ),
    }
    for label, (n, fit) in calls.items():
        names = ("return_level", "return_level_") if "level" in label else ()
        sizes = [(1, 0), (4, 0), (16, 0), (9, 0.8)] if "b = 20" in label else [(9, 0), (9, 0.8)]
        for count, correlation in sizes:
            row(label, count, correlation, *summary(in_batches(fit, n, count, correlation), *names))


def hindcasts():
    """Runs of 46 days, whose members depend on each other but not on those of other starts."""
    header("Call", "Correlation", "Mean SE", "SE / SD", "Coverage of the mean", "`MIXED`")
    for correlation in (0, 0.8):
        own = simulate.gaussian_ar1(46, 0.7, sizes={"run": 1000, "member": 5, "init": 60})
        shared = simulate.gaussian_ar1(46, 0.7, sizes={"run": 1000, "init": 60}, seed=1)
        data = np.sqrt(1 - correlation) * own + np.sqrt(correlation) * shared
        calls = {"θ, b = 10": {"block": 10}, "runs": {"estimator": "runs", "threshold": 1.8}}
        for label, how in calls.items():
            row(label, correlation, *summary(data.extremal.fit(pool=["member", "init"], **how)))


def halves(data):
    early, late = (
        data.isel(time=part).extremal.fit(20) for part in (slice(7305), slice(7305, None))
    )
    return compare(early, late)


def falling(runs):
    """θ falls from 0.50 to 0.37 in 40 yearly steps."""
    rng, values = np.random.default_rng(3), np.empty((DAYS, runs))
    previous = 1 / rng.standard_exponential(runs)
    for t, theta in enumerate(np.linspace(0.5, 0.37, DAYS)):
        previous = values[t] = np.maximum(
            (1 - theta) * previous, theta / rng.standard_exponential(runs)
        )
    return simulate.max_ar(DAYS, sizes={"run": runs}).copy(data=values)


def tests():
    header("Series", "`compare`: rejected", "flagged", "`theta_trend`: rejected", "flagged")
    layout = {"n": DAYS, "sizes": {"run": 2000}}
    base = normal_margins(simulate.max_ar(**layout))
    warming = base + 2.5 * base.time.copy(data=np.linspace(0, 1, DAYS) ** 2)
    cases = {
        "maxAR": lambda: base,
        "Gaussian AR(1)": lambda: simulate.gaussian_ar1(phi=0.7, **layout),
        "accelerating warming": lambda: warming,
        "the same, after `stationarize`": warming.extremal.stationarize,
        "θ falls from 0.50 to 0.37": lambda: falling(1000),
    }
    for name, make in cases.items():
        data, cells = make(), []
        for result in (halves(data), data.extremal.theta_trend(20)):
            cells += [
                f"{100 * float((result.pvalue < 0.05).mean()):.1f}",
                f"{flagged(result, Flag.TREND):.1f}",
            ]
        row(name, *cells)


def maps():
    empty = np.zeros(2)
    for seed in range(400):
        data = simulate.max_ar(DAYS, sizes={"cell": 50}, seed=seed)
        empty += [not r.significant.any() for r in (halves(data), data.extremal.theta_trend(20))]
    header("Maps of 50 unchanged cells with nothing significant", "`compare`", "`theta_trend`")
    row("400 maps", *(f"{100 * n / 400:.1f}" for n in empty))


def spells_on_noise(runs):
    """Spells of 12 days come every 60, so "auto" chooses a short block or a long one by chance."""
    rng = np.random.default_rng(0)
    draws, spell = rng.random((DAYS, runs)), np.zeros((DAYS, runs), bool)
    for t in range(1, DAYS):
        spell[t] = draws[t] < np.where(spell[t - 1], 11 / 12, 1 / 48)
    values = 3.1 * weather.ar(rng, (runs, DAYS), 0.6) + signal.lfilter([2.5], [1, -0.5], spell.T)
    return xr.DataArray(values, dims=("run", "time"))


def automatic():
    """``compare`` on 500 pairs of unchanged series, each with its own extrapolated block."""
    header("Series", "Rejected", "Rejected with no flag", "With the longer block in both")
    layout = {"n": DAYS, "sizes": {"run": 1000}}
    cases = {
        "Spells on noise": spells_on_noise(1000),
        "Gaussian AR(1)": simulate.gaussian_ar1(phi=0.7, **layout),
        "maxAR": simulate.max_ar(**layout),
    }
    for name, data in cases.items():
        sides = [data.isel(run=part).extremal for part in (slice(500), slice(500, None))]
        fits = [side.fit("auto", extrapolate=True) for side in sides]
        change, block = compare(*fits), np.fmax(*(fit.block_size for fit in fits))
        again = compare(*(side.fit(block, extrapolate=True) for side in sides))
        found = change.pvalue < 0.05
        shares = found, found & (change.flag & Flag.WARNS == 0), again.pvalue < 0.05
        row(name, *(f"{100 * float(share.mean()):.1f}" for share in shares))


if __name__ == "__main__":
    run_parts(pooled, hindcasts, tests, maps, automatic)
