"""How often compare finds a difference that is not there, and how its limits in percent cover."""

import sys

import numpy as np
import xarray as xr
from scipy.stats import genextreme, norm

from studies.common import header, row
from xr_extremal import compare

RUNS = 1000
RAIN = {"loc": 40, "scale": 12}  # yearly maxima of daily rain in mm, with a usual spread
RISE = 1.2


def maxima(n, shape, seed, **where):
    values = genextreme.rvs(-shape, size=(n, RUNS), random_state=seed, **where)
    return xr.DataArray(values, {"year": np.arange(1800, 1800 + n)}, ["year", "run"])


def fitted(n, shape, seed):
    value = genextreme.isf(0.05, -shape)
    return maxima(n, shape, seed).extremal.gev(return_periods=100, values=value)


def share(happened):
    return f"{100 * float(happened.mean()):.1f}%"


def false_differences():
    header("Years", "Shape ξ", "Level, by standard errors", "Level", "Period")
    for lengths in ((30, 200), (50, 50)):
        for shape in (-0.2, 0.1):
            fits = [fitted(n, shape, seed) for seed, n in enumerate(lengths)]
            level, period = (compare(*fits, name) for name in ("return_level", "period"))
            by_errors = abs(level.difference) > norm.isf(0.025) * level.se
            rejected = (by_errors, level.pvalue < 0.05, period.pvalue < 0.05)
            row(" and ".join(map(str, lengths)), shape, *map(share, rejected))


def coverage(change, truth):
    """A missing limit counts as a miss."""
    by_errors = abs(change.difference - truth) <= norm.isf(0.025) * change.se
    covered = (change.lower <= truth) & (truth <= change.upper)
    return map(share, (by_errors, covered, change.lower > truth, change.upper < truth))


def in_percent():
    header("Years", "Shape ξ", "Covers, by standard errors", "Covers", "Too high", "Too low")
    for lengths, shape in (((30, 30), 0.1), ((30, 200), 0.1), ((50, 50), 0.3), ((50, 50), -0.2)):
        before, after = (maxima(n, shape, seed, **RAIN) for seed, n in enumerate(lengths))
        fits = (x.extremal.gev(return_periods=100) for x in (before, RISE * after))
        change = compare(*fits, relative=True)
        row(" and ".join(map(str, lengths)), shape, *coverage(change, 100 * (RISE - 1)))

    steady, level = maxima(70, 0.1, 2, **RAIN), genextreme.isf(0.01, -0.1, **RAIN)
    warming = steady.year.copy(data=np.linspace(0, 1, 70))
    how = {"covariates": {"g": warming}, "at": {"g": [0, 1]}, "return_periods": 100}
    for vary, data in (
        ("proportional", steady * RISE**warming),
        ("loc", steady + (RISE - 1) * level * warming),
    ):
        fit = data.extremal.gev(vary=vary, **how)
        change = compare(fit.sel(g=0), fit.sel(g=1), relative=True)
        row(f'70, one fit with `vary="{vary}"`', 0.1, *coverage(change, 100 * (RISE - 1)))


if __name__ == "__main__":
    in_percent() if "percent" in sys.argv else false_differences()
