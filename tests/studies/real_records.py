"""What gaps do to each estimator, and how often the seasonal flag is right."""

import numpy as np
from common import PAPER_PROCESSES, header, row, summers, with_holes

from xr_extremal import Flag, simulate

BY_QUANTILE = {"threshold_quantile": 0.98}


def gaps():
    data = simulate.max_ar(14610, sizes={"run": 500})
    records = {"complete": data, "summers": summers(data), "2% missing": with_holes(data, 0.02)}
    calls = {
        "northrop, sliding": {"block": 20},
        "northrop, disjoint": {"block": 20, "method": "disjoint"},
        **{name: {"estimator": name, **BY_QUANTILE} for name in ("runs", "intervals", "iwls")},
        **{
            f"{name}, `censored={censored!r}`": {
                "estimator": name,
                "censored": censored,
                **BY_QUANTILE,
            }
            for name in ("kgaps", "dgaps")
            for censored in (True, "all")
        },
    }
    header("Estimator", *records)
    for name, settings in calls.items():
        row(name, *(f"{float(x.extremal.theta(**settings).mean()):.3f}" for x in records.values()))


def flagged(result):
    return 100 * float((result.flag & Flag.SEASONAL > 0).mean())


def seasons():
    processes = PAPER_PROCESSES | {
        "maxAR 0.1": lambda n, **layout: simulate.max_ar(n, 0.1, **layout),
        "AR(1) 0.98": lambda n, **layout: simulate.gaussian_ar1(n, 0.98, **layout),
    }
    header("Years", "Worst false-alarm rate, b = 20", "Threshold at the 0.95 quantile")
    for years in (3, 10, 40):
        rates = []
        for process in processes.values():
            data = process(365 * years, sizes={"run": 2000})
            by_threshold = data.extremal.clusters(threshold_quantile=0.95)
            rates.append((flagged(data.extremal.fit(20)), flagged(by_threshold)))
        row(years, *(f"{rate:.1f}%" for rate in np.max(rates, axis=0)))

    header("Amplitude in SD", "Mean θ̂", "Flagged", "Mean θ̂ of the anomalies")
    noise = simulate.gaussian_ar1(14610, 0, sizes={"run": 500})
    for amplitude in (0, 0.1, 0.2, 0.3, 0.5, 2):
        data = noise + amplitude * np.sin(2 * np.pi * noise.time.dt.decimal_year)
        fit = data.extremal.fit(20, clip=False)
        after = data.extremal.deseasonalize().extremal.theta(20, clip=False)
        row(
            amplitude,
            f"{float(fit.theta.mean()):.2f}",
            f"{flagged(fit):.0f}%",
            f"{float(after.mean()):.2f}",
        )


if __name__ == "__main__":
    gaps()
    seasons()
