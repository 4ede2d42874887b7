"""What users run around ``fit``, as ratios within one run. One thread."""

from functools import partial
from unittest import mock

import dask
import numpy as np
import pandas as pd
import xarray as xr
from pyextremes import EVA
from scipy.optimize import minimize

from benchmarks.timing import BLOCK, STEPS, best_times, daily, gaussian, report, run_parts
from xr_extremal import simulate
from xr_extremal._index.tuning import Tuning

CELLS = 1024
HIGH = {"threshold_quantile": 0.98}
LEVEL = {**HIGH, "return_periods": 100}


def beside_fit():
    data = gaussian(CELLS)
    skewed = daily(np.exp(6 * simulate.gaussian_ar1(STEPS, sizes={"cell": CELLS}).values))
    lazy, x = data.chunk(cell=512), data.extremal

    def influence(name):
        return lambda: x.fit(estimator=name, uncertainty="influence", **HIGH)

    jobs = {
        "K-gaps `fit`": (lambda: x.fit(estimator="kgaps", **HIGH), 0.8),
        "`clusters`": (lambda: x.clusters(**HIGH), 0.8),
        **{f"{name}, influence": (influence(name), 1) for name in ("intervals", "runs", "iwls")},
        "five blocks": (lambda: x.fit([10, 20, 40, 80, 160]), 3),
        '`block="auto"`': (lambda: x.fit("auto"), 8),
        '`block="auto"`, extrapolated': (lambda: x.fit("auto", extrapolate=True), 8),
        "`fit` with a quantile": (lambda: x.fit(BLOCK, quantiles=0.999), 2.5),
        "`fit`, values over 30 decades": (lambda: skewed.extremal.fit(BLOCK), 1.5),
        "`fit` on dask chunks": (lambda: lazy.extremal.fit(BLOCK).compute(), 1.1),
        "`stationarize`": (x.stationarize, 6),
        "`extrapolate=True`": (lambda: x.fit(BLOCK, extrapolate=True), 1.8),
        "`gpd` with a level": (lambda: x.gpd(**LEVEL), 2),
    }
    with dask.config.set(scheduler="synchronous"):
        for name, (job, target) in jobs.items():
            own, usual = best_times(job, lambda: x.fit(BLOCK))
            report(name, "`fit(20)`", own / usual, target, False, f"{own / data.size * 1e9:.1f} ns")


def screening():
    data, usual = gaussian(CELLS), Tuning.__init__

    def unscreened():
        def init(self, *args, **options):
            usual(self, *args, **options | {"screen": False})

        with mock.patch.object(Tuning, "__init__", init):
            return data.extremal.fit(BLOCK)

    own, bare = best_times(lambda: data.extremal.fit(BLOCK), unscreened, repeats=15)
    report("`fit`", "the same without screening", own / bare, 1.1, False)


def against_peers():
    data = gaussian(CELLS)

    def pyextremes():
        for column in data.values.T[:4]:
            model = EVA(pd.Series(column, data.indexes["time"], np.float64))
            model.get_extremes("POT", threshold=np.quantile(column, 0.98), r="24h")
            model.fit_model(distribution="genpareto")
            model.get_return_value(100)

    own, other = best_times(lambda: data.extremal.gpd(**LEVEL), pyextremes) / [CELLS, 4]
    report("`gpd` with a level and limits", "pyextremes, no limits", other / own, 100, True)

    maxima = data.groupby("time.year").max()
    decades = np.linspace(-2, 2, 40) * 39 / 40

    def deviance(p, y):
        t = 1 + p[3] * (y - p[0] - p[1] * decades) / np.exp(p[2])
        if t.min() <= 0:
            return 1e10
        return y.size * p[2] + ((1 + 1 / p[3]) * np.log(t) + t ** (-1 / p[3])).sum()

    def scipy():
        return [
            minimize(deviance, [y.mean(), 0, np.log(y.std()), 0.1], (y,), "Nelder-Mead").fun
            for y in maxima.values.T[:16].astype(float)
        ]

    def trend():
        return maxima.extremal.gev(covariates="time")

    np.testing.assert_array_less(-trend().log_likelihood[:16] - 1e-6, scipy())
    own, other = best_times(trend, scipy) / [CELLS, 16]
    report("`gev` with a trend, 40 maxima", "SciPy's optimiser", other / own, 50, True)


def growth():
    usual = gaussian(128)
    longer, wider = gaussian(128, 10 * STEPS), gaussian(1280)
    few, many = (
        xr.DataArray(x.values.reshape(STEPS, 32, -1), x.coords, ("time", "cell", "member"))
        for x in (usual, wider)
    )
    jobs = {
        "`fit`": lambda x, **pool: x.fit(BLOCK, **pool),
        '`block="auto"`': lambda x, **pool: x.fit("auto", extrapolate=True, **pool),
        "K-gaps": lambda x, **pool: x.fit(estimator="kgaps", **HIGH, **pool),
        "`gev`": lambda x, **pool: x.gev(covariates="time", return_periods=100, **pool),
        "`gpd`": lambda x, **pool: x.gpd(**LEVEL, **pool),
        "`theta_trend`": lambda x, **pool: x.theta_trend(BLOCK, **pool),
        "`events`": lambda x: x.events(**HIGH),
        "`stationarize`": lambda x: x.stationarize(),
    }
    for name, job in jobs.items():
        pairs = {"record": (usual, longer, {}), "cells": (usual, wider, {})}
        if name not in ("`events`", "`stationarize`"):
            pairs["members"] = (few, many, {"pool": "member"})
        for grown, (*sizes, pool) in pairs.items():
            calls = (partial(job, data.extremal, **pool) for data in sizes)
            small, large = best_times(*calls, repeats=3)
            report(f"{name}, 10× the {grown}", "the usual size", large / small, 13, False)


if __name__ == "__main__":
    run_parts(beside_fit, screening, against_peers, growth)
