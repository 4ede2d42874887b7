"""What stationarize does to θ̂, and how often the flags for trends and cycles are right."""

from functools import partial

import numpy as np
from scipy.special import gammaincinv, ndtr

from studies.common import PAPER_PROCESSES, flagged, header, normal_margins, row, run_parts
from xr_extremal import Flag, simulate

DAYS, RUNS = 14610, 200
BASES = {
    "independent": partial(simulate.gaussian_ar1, phi=0),
    "maxAR": lambda n, **layout: normal_margins(simulate.max_ar(n, **layout)),
    "Gaussian AR(1)": partial(simulate.gaussian_ar1, phi=0.7),
}
STATIONARY = PAPER_PROCESSES | {
    "maxAR 0.1": partial(simulate.max_ar, theta=0.1),
    "maxAR 0.02": partial(simulate.max_ar, theta=0.02),
    "AR(1) 0.98": partial(simulate.gaussian_ar1, phi=0.98),
    "AR(1) 0.995": partial(simulate.gaussian_ar1, phi=0.995),
}


def season(x):
    return np.sin(2 * np.pi * x.time.dt.decimal_year)


def era(x):
    return x.time.copy(data=np.linspace(0, 1, x.time.size))


def day(x, hours=24.0):
    return np.sin(2 * np.pi * ((x.time - x.time[0]) / np.timedelta64(1, "h")) / hours)


def rain(x):
    wet = 0.35 + 0.25 * season(x)
    amount = gammaincinv(0.8, np.maximum(ndtr(x) - 1 + wet, 0) / wet)
    return amount * (1 + 0.5 * season(x)) * (1 + 0.5 * era(x))


def skewed(x):
    skew = 0.4 * season(x) + 1e-6
    return np.expm1(skew * x) / skew


DISTURBANCES = {
    "none": lambda x: x,
    "cycle in the mean, 3 SD": lambda x: x + 3 * season(x),
    "cycle in the spread": lambda x: x * np.exp(0.5 * season(x)),
    "cycle in skewness": skewed,
    "cycle and accelerating warming, 2.5 SD": lambda x: x + 2 * season(x) + 2.5 * era(x) ** 2,
    "summers warm faster": lambda x: x + 2 * season(x) + era(x) * (1.5 + season(x)),
    "step of 1 SD": lambda x: x + (era(x) > 0.43),
    "seasonal rain with a trend": rain,
    "cycle, warming and rounding to 0.25 SD": lambda x: np.round(4 * (x + 2 * season(x) + era(x))),
}


def mean_theta(data):
    return float(data.extremal.theta(20, clip=False).mean())


def compare(name, records, disturb):
    cells = []
    for data in records:
        disturbed = disturb(data)
        shift = mean_theta(disturbed.extremal.stationarize()) - mean_theta(data)
        cells.append(f"{mean_theta(disturbed):.2f}, {shift:+.3f}")
    row(name, *cells)


def bias():
    records = [make(DAYS, sizes={"run": RUNS}) for make in BASES.values()]
    header(
        "Disturbance", *(f"{k} ({mean_theta(x):.3f})" for k, x in zip(BASES, records, strict=True))
    )
    for name, disturb in DISTURBANCES.items():
        compare(name, records, disturb)
    hourly = [make(24 * DAYS, sizes={"run": 10}, freq="h") for make in BASES.values()]
    compare(
        "hourly, daily and annual cycles",
        hourly,
        lambda x: x + (1.5 + season(x)) * day(x) + 2 * season(x),
    )
    for years in (20, 10, 5, 3):
        short = [make(int(365.25 * years) + 1, sizes={"run": 2 * RUNS}) for make in BASES.values()]
        compare(f"cycle in the mean, {years} years", short, lambda x: x + 3 * season(x))


def long_blocks():
    """The shift in the extrapolated θ̂ at the longest block that is allowed, and at twice that."""
    processes = {name: STATIONARY[name] for name in ("maxAR", "maxAR 0.1", "Gaussian AR(1)")}
    header("Years", "Blocks", *processes)
    for years in (3, 5, 10, 40):
        blocks, cells = [20 + 3 * years, 40 + 6 * years], []
        for make in processes.values():
            data = make(365 * years, sizes={"run": 1000})
            pair = data.extremal.stationarize(), data
            after, before = (x.extremal.theta(blocks, extrapolate=True).mean("run") for x in pair)
            cells.append(", ".join(f"{shift:+.2f}" for shift in (after - before).values))
        row(years, ", ".join(map(str, blocks)), *cells)


def rates(data, flag):
    by_threshold = data.extremal.clusters(threshold_quantile=0.95)
    return flagged(data.extremal.fit(20), flag), flagged(by_threshold, flag)


def batches(make, n, freq="D"):
    return (make(n, sizes={"run": 1000}, freq=freq, seed=seed) for seed in range(4))


def false_alarms():
    header("Flag", "Record", "Worst rate, b = 20", "Threshold at the 0.95 quantile")
    lengths = [(f"{years} years", 365 * years, "D") for years in (3, 10, 40)]
    for label, n, freq in [
        *lengths,
        ("a month, hourly", 744, "h"),
        ("2 years, hourly", 17520, "h"),
    ]:
        flags = [Flag.TREND, Flag.SEASONAL if freq == "D" else Flag.CYCLE]
        found = {
            name: np.mean([[rates(x, flag) for flag in flags] for x in batches(make, n, freq)], 0)
            for name, make in STATIONARY.items()
        }
        for i, flag in enumerate(flags):
            worst = (max((found[name][i][j], name) for name in found) for j in range(2))
            row(f"`{flag.name}`", label, *(f"{rate:.1f}% ({name})" for rate, name in worst))
    yearly = [
        np.mean([flagged(data.extremal.gev(), Flag.TREND) for data in batches(make, DAYS)])
        for make in STATIONARY.values()
    ]
    row("`TREND`", "40 annual maxima", f"{max(yearly):.1f}%", "")


def power():
    header("Added to independent values", "Mean θ̂", "Flag", "b = 20", "Threshold")
    noise = BASES["independent"](DAYS, sizes={"run": 500})
    hourly = BASES["independent"](8760, sizes={"run": 500}, freq="h")
    cases = {
        **{f"annual cycle, {a} SD": (noise + a * season(noise), Flag.SEASONAL) for a in (0.2, 0.3)},
        **{f"trend of {a} SD": (noise + a * era(noise), Flag.TREND) for a in (0.25, 0.5, 1)},
        **{
            f"step of 1 SD after {a:.0%}": (noise + (era(noise) > a), Flag.TREND)
            for a in (0.1, 0.5, 0.9)
        },
        "daily cycle, 0.5 SD, one year": (hourly + 0.5 * day(hourly), Flag.CYCLE),
        "tide, 0.5 SD, one year": (hourly + 0.5 * day(hourly, 12.42), Flag.CYCLE),
    }
    for name, (data, flag) in cases.items():
        row(
            name,
            f"{mean_theta(data):.2f}",
            f"`{flag.name}`",
            *(f"{r:.0f}%" for r in rates(data, flag)),
        )


if __name__ == "__main__":
    run_parts(bias, long_blocks, false_alarms, power)
