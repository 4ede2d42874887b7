"""Tail fits beside other tools, and how each job grows with its data. One thread."""

from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from pyextremes import EVA
from scipy.optimize import minimize

from benchmarks.timing import BLOCK, STEPS, best_times, gaussian, report, run_parts

CELLS = 1024
HIGH = {"threshold_quantile": 0.98}
LEVEL = {**HIGH, "return_periods": 100}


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
    run_parts(against_peers, growth)
