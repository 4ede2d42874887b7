"""A cell's attribution with all its limits, beside the 1000 SciPy refits of a bootstrap."""

import numpy as np
import xarray as xr
from scipy.optimize import minimize
from scipy.stats import genextreme

from benchmarks.timing import best_times, report, run_parts

CELLS, YEARS, REFITS = 128, 70, 10


def attribution():
    rng = np.random.default_rng(0)
    gmst = xr.DataArray(1.2 * np.linspace(0, 1, YEARS) ** 2, {"year": 1950 + np.arange(YEARS)})
    noise = genextreme.rvs(0.2, size=(CELLS, YEARS), random_state=rng)
    heat = 30 + 1.5 * (xr.DataArray(noise, gmst.coords, ("cell", "year")) + gmst)
    how = {"covariates": {"gmst": gmst}, "counterfactual": {"gmst": 0}}

    def refits():
        for picks in rng.integers(YEARS, size=(REFITS, YEARS)):
            y, x = heat.values[0, picks], gmst.values[picks]

            def cost(p, y=y, x=x):
                return min(-genextreme.logpdf(y, -p[3], p[0] + p[1] * x, np.exp(p[2])).sum(), 1e9)

            minimize(cost, [30, 1.5, np.log(1.5), -0.1], method="Nelder-Mead")

    grid, alone, other = best_times(
        lambda: heat.extremal.attribution(35.0, **how),
        lambda: heat[0].extremal.attribution(35.0, **how),
        refits,
        repeats=3,
    ) / [CELLS, 1, REFITS / 1000]
    for job, own in (("a cell of a grid", grid), ("one series", alone)):
        detail = f"{1e3 * own:.1f} ms and {other:.1f} s"
        report(f"`attribution`, {job}", "1000 SciPy refits", other / own, 100, True, detail)


if __name__ == "__main__":
    run_parts(attribution)
