"""Limits and tests of ``tail_dependence``, ``extremogram`` and ``bunching``.

``python -m studies.dependence [coverage] [rare] [two_series] [one_series] [trends] [ratio]
[discoveries]``
"""

import numpy as np

from studies import weather
from studies.common import covered, flagged, header, row, run_parts, summers, with_holes
from xr_extremal import Flag

YEARS, RUNS = 40, 1000
DAILY = [process for process, hours in weather.HOURS_PER_STEP.items() if hours == 24]


def white(rng, shape, n):
    return rng.standard_normal(shape)


def seasonal(rng, shape, n):
    """Independent values, whose extremes keep to a third of the year."""
    return white(rng, shape, n) + 1.5 * weather.season(shape, n)


def swings(rng, shape, n):
    return seasonal(rng, shape, n) + 0.4 * weather.ar(rng, shape, 0.97)


def records(process, seed, runs=RUNS, years=YEARS):
    return weather.records(process, runs, years, seed, hours=24)


def percent(marks):
    return f"{100 * float(marks.mean()):.1f}"


def coverage():
    """The truth is the estimate from all runs together, at their common threshold."""
    header("Process", "Lag 1", "Lag 10", "Lag 30", "With a sum")
    for process in DAILY:
        first = records(process, 31)
        second = first + records(process, 32)
        own = first.extremal.extremogram([1, 10, 30])
        hits = [holds_truth(own.sel(lag=lag), first, first) for lag in own.lag]
        hits.append(holds_truth(first.extremal.tail_dependence(second), first, second))
        row(process.__name__, *map(percent, hits))


def rare():
    """Coverage at the 0.99 quantile, where the pairs are few."""
    header("Process", "Lag", "Covered", "Flagged", "Missed, not flagged", "Covered if not flagged")
    for process in DAILY:
        data = records(process, 31)
        found = data.extremal.extremogram([1, 3, 10], threshold_quantile=0.99)
        for lag in found.lag.values:
            hits = holds_truth(found.sel(lag=lag), data, data)
            doubt = found.flag.sel(lag=lag) & Flag.FEW_EXCEEDANCES > 0
            rest = percent(hits[~doubt]) if (~doubt).mean() > 0.05 else ""
            row(process.__name__, lag, *map(percent, (hits, doubt, ~hits & ~doubt)), rest)


def holds_truth(found, first, second):
    q, lag = found.attrs["threshold_quantile"], int(found.lag)
    a, b = (one.values > np.quantile(one.values, q) for one in (first, second))
    given = a[:, : a.shape[1] - lag]
    truth = (given & b[:, lag:]).sum() / given.sum()
    return (found.chi_lower <= truth) & (truth <= found.chi_upper)


def lose_stretches(data):
    """Half of the years lose their summer, in every series alike."""
    return data.where((data.time.dt.year % 2 == 0) | (abs(data.time.dt.month - 7) > 2))


CHANGES = {
    "none": lambda data: data,
    "20% missing in both": lambda data: with_holes(data, 0.2),
    "half the summers missing": lose_stretches,
    "summers only": summers,
    "rounded to 0.5": lambda data: np.round(2 * data) / 2,
    "10 years": lambda data: data.isel(time=slice(3650)),
}


RATES = ("Test", "Process", "Change", "p < 0.05", "p < 0.01", "p < 0.001", "TREND")


def report(test, process, change, found):
    rates = (f"{100 * float((found.pvalue < p).mean()):.2f}" for p in (0.05, 0.01, 0.001))
    row(test, process.__name__, change, *rates, f"{flagged(found, Flag.TREND):.1f}")


def two_series():
    header(*RATES)
    apart = range(-60, 61, 30)
    for process in DAILY:
        found = records(process, 3, 400).extremal.tail_dependence(records(process, 4, 400), apart)
        report("tail_dependence", process, "none", found)
    first, second = records(weather.heat, 5, 400), records(weather.heat, 6, 400)
    for name, change in list(CHANGES.items())[1:]:
        found = change(first).extremal.tail_dependence(change(second), [-20, 0, 20])
        report("tail_dependence", weather.heat, name, found)


def one_series():
    header(*RATES)
    data = records(seasonal, 27, runs=3000)
    for name, change in CHANGES.items():
        changed = change(data)
        report("extremogram", seasonal, name, changed[:RUNS].extremal.extremogram(range(1, 11)))
        found = changed.extremal.bunching(21, threshold_quantile=0.98, run=2)
        report("bunching", seasonal, name, found)


def trends():
    header("Test", "Trend in SD", "Rejected", "TREND", "Rejected, not flagged", "Stationarized")
    for rise in (0.25, 0.5, 1.0):
        trend = np.linspace(0, rise, 365 * YEARS)
        pair = [records(weather.gaussian, seed, 300) + trend for seed in (8, 9)]
        single = [records(seasonal, 10, 300) + trend]
        for name, series, test in (
            ("tail_dependence", pair, lambda a, b: a.extremal.tail_dependence(b)),
            ("bunching", single, lambda a: a.extremal.bunching(21, threshold_quantile=0.98, run=2)),
        ):
            found = test(*series)
            cured = test(*(one.extremal.stationarize() for one in series))
            rejected, doubt = found.pvalue < 0.05, found.flag & Flag.TREND > 0
            shares = rejected, doubt, rejected & ~doubt, cured.pvalue < 0.05
            row(name, rise, *map(percent, shares))


def ratio():
    """The truth is the ratio of all runs, pooled."""
    header("Process", "Change", "Quantile", "Ratio", "Covered", "FEW_EXCEEDANCES", "Rejected")
    cases = [(process, "none") for process in (seasonal, swings, weather.rain, weather.heat)]
    cases += [(weather.rain, name) for name in ("20% missing in both", "summers only")]
    for process, change in cases:
        data = CHANGES[change](records(process, 11, 500))
        for q in (0.95, 0.99):
            options = {"window": 21, "threshold_quantile": q, "run": 2}
            truth = float(data.extremal.bunching(**options, pool="run").ratio)
            found = data.extremal.bunching(**options)
            hits = covered(found.ratio_lower, found.ratio_upper, truth)
            few = flagged(found, Flag.FEW_EXCEEDANCES)
            cells = f"{truth:.2f}", f"{hits:.1f}", f"{few:.1f}", percent(found.pvalue < 0.05)
            row(process.__name__, change, q, *cells)


def discoveries():
    """A tenth of 1000 cells are dependent at lag 0, and none at the other lags."""
    header("Maps", "Discoveries", "False ones", "Maps with any")
    first, second = (records(weather.rain, seed, 1000) for seed in (12, 13))
    second[:100] += 0.3 * first[:100]
    found = first.extremal.tail_dependence(second, [0, *range(20, 120)]).significant
    mixed, empty = found.sel(lag=0), found.drop_sel(lag=0)
    row("1, with 100 dependent cells", int(mixed.sum()), int(mixed[100:].sum()), 1)
    row("100, with none", int(empty.sum()), int(empty.sum()), int(empty.any("run").sum()))


if __name__ == "__main__":
    run_parts(coverage, rare, two_series, one_series, trends, ratio, discoveries)
