"""How often compare finds a difference between the levels and periods of one GEV."""

import numpy as np
import xarray as xr
from scipy.stats import genextreme, norm

from studies.common import header, row
from xr_extremal import compare

RUNS = 1000


def fitted(n, shape, seed):
    values = genextreme.rvs(-shape, size=(n, RUNS), random_state=seed)
    maxima = xr.DataArray(values, {"year": np.arange(1800, 1800 + n)}, ["year", "run"])
    return maxima.extremal.gev(return_periods=100, values=genextreme.isf(0.05, -shape))


if __name__ == "__main__":
    header("Years", "Shape ξ", "Level, by standard errors", "Level", "Period")
    for lengths in ((30, 200), (50, 50)):
        for shape in (-0.2, 0.1):
            fits = [fitted(n, shape, seed) for seed, n in enumerate(lengths)]
            level, period = (compare(*fits, name) for name in ("return_level", "period"))
            by_errors = abs(level.difference) > norm.isf(0.025) * level.se
            rejected = (by_errors, level.pvalue < 0.05, period.pvalue < 0.05)
            shares = (f"{100 * float(one.mean()):.1f}%" for one in rejected)
            row(" and ".join(map(str, lengths)), shape, *shares)
