"""The cost of regional_shape from 10,000 to 100,000 cells: ``python -m benchmarks.regional``."""

from functools import partial

import numpy as np
import xarray as xr

from benchmarks.timing import best_times, report, run_parts

YEARS, GRIDS = 30, ((71, 141), (224, 447))


def globe(n_lat, n_lon):
    """Annual maxima, since reading days is plainly linear and would hide the rest."""
    values = np.random.default_rng(0).gumbel(size=(YEARS, n_lat, n_lon))
    coords = {
        "year": 1991 + np.arange(YEARS),
        "lat": np.linspace(-90, 90, n_lat),
        "lon": np.linspace(0, 360, n_lon, endpoint=False),
    }
    return xr.DataArray(values, coords)


def growth():
    """A radius in km holds ten times the cells on the finer grid, and so does the whole region."""
    grids = [globe(*sizes) for sizes in GRIDS]
    for radius in ("1000km", 3, None):
        jobs = (partial(x.extremal.regional_shape, ["lat", "lon"], radius=radius) for x in grids)
        small, large = best_times(*jobs, repeats=2)
        job, times = f"100,000 cells, radius {radius}", f"{large:.2f} s and {small:.2f} s"
        report(job, "10,000 cells", large / small, 15, at_least=False, detail=times)


if __name__ == "__main__":
    run_parts(growth)
